"""The studies by name, and running them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from orwp_sim.analysis.csv_file import Row
from orwp_sim.analysis.plots.style import image_format
from orwp_sim.base.errors import InputError, OrwpError, suggest
from orwp_sim.base.files import output_folder
from orwp_sim.base.log import Progress, logger
from orwp_sim.scenario.fields import checked, choice, real, several, tidy, vector
from orwp_sim.scenario.loading import FilePath
from orwp_sim.scenario.schema import SEED, Scenario
from orwp_sim.studies import (
    barry,
    bodies,
    capacity,
    dispersion,
    estimation,
    hybrid,
    interference,
    komine,
    mirrors,
    published,
    realism,
    xr,
)
from orwp_sim.studies.design import LAYOUTS, SPOTS, Setup, Spot, Study, StudyFiles, SweptStudy
from orwp_sim.studies.paper import mimo, orientation, spots, uplink_ber, uplink_efficiency, whole_room
from orwp_sim.sweeps.executors import Executor, Failure
from orwp_sim.sweeps.sweep import sweep
from orwp_sim.trace.destination import DEFAULT_FOLDER

STUDIES: dict[str, Study | SweptStudy] = {
    "orientation": orientation.STUDY,
    "ber-spot": spots.BER_AT_A_SPOT,
    "ber-aps": spots.BER_BY_AP_COUNT,
    "sitting": whole_room.SITTING,
    "walking": whole_room.WALKING,
    "mimo": mimo.STUDY,
    "uplink-ber": uplink_ber.STUDY,
    "uplink-efficiency": uplink_efficiency.STUDY,
    "barry": barry.STUDY,
    "komine": komine.STUDY,
    "dispersion": dispersion.STUDY,
    "estimation": estimation.STUDY,
    "capacity": capacity.STUDY,
    "interference": interference.STUDY,
    "xr": xr.STUDY,
    "hybrid": hybrid.STUDY,
    "mirrors": mirrors.STUDY,
    "published": published.STUDY,
    "bodies": bodies.STUDY,
    "realism": realism.STUDY,
}
_AT_SPOTS = {"ber-spot", "ber-aps"}


def study_folder(folder: FilePath | None, quick: bool) -> Path:
    """Quick results have a default folder of their own, so that they never replace full ones."""
    return Path(folder or DEFAULT_FOLDER / ("studies-quick" if quick else "studies"))


def _checked_spots(given: Sequence[Sequence[float]], names: list[str]) -> tuple[Spot, ...]:
    places = checked("a spot", given, several(0, 100, vector("x, y, heading", real(-360, 360))))
    x_m, y_m, _ = Scenario().room.size_m
    for x, y, _ in places:
        if not (0 <= x <= x_m and 0 <= y <= y_m):
            raise InputError(f"the spot ({x:g}, {y:g}) is outside the paper's room of {x_m:g} × {y_m:g} m")
    if places and not _AT_SPOTS & set(names):
        raise InputError("only ber-spot and ber-aps take a spot; leave it out")
    if not places and _AT_SPOTS & set(names):
        logger().info(
            f"the paper's spots are in a lost figure; ours are (x, y, heading) = {SPOTS}, and --spot takes others"
        )
    return tuple(dict.fromkeys(places))


def study(
    name: str,
    folder: FilePath | None = None,
    *,
    quick: bool = False,
    seed: int = 1,
    spots: Sequence[Sequence[float]] = (),
    layout: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    format: str = "png",
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Run one of the studies, or "all", writing figures and CSV into `folder` (default: outputs/studies).

    `spots` are rows of (x, y, heading), and `layout` keeps only "sr" or "mdr". Without either, the result lists the
    paper's claims, each with its value there, ours, and whether it holds.
    """
    name = tidy(name).replace("_", "-")
    if name not in (*STUDIES, "all"):
        raise InputError(f"there is no study {name!r}; {suggest(name, [*STUDIES, 'all'])}")
    names = list(STUDIES) if name == "all" else [name]
    executor = Executor(jobs, scheduler)
    suffix = image_format(format)
    layouts = (checked("layout", layout, choice(*LAYOUTS)),) if layout else LAYOUTS
    setup = Setup(quick, checked("seed", seed, SEED), _checked_spots(spots, names), layouts)
    folder = output_folder(
        study_folder(folder, quick), *(f"{name}*.{end}" for name in names for end in (suffix, "csv"))
    )
    studies = {name: STUDIES[name] for name in names}
    tasks = {name: each.tasks(setup) for name, each in studies.items() if isinstance(each, Study)}
    order = [(name, key) for name in tasks for key in tasks[name]]
    results = {name: dict.fromkeys(own) for name, own in tasks.items()}  # so they keep the order of the tasks
    missing = Counter(name for name, _ in order)
    findings: dict[str, list[Row]] = {}
    failures = {}
    with closing(executor.results(tasks[name][key] for name, key in order)) as outcomes:
        for done, (index, outcome) in enumerate(outcomes, 1):
            name, key = order[index]
            if isinstance(outcome, Failure):
                failures[name] = f"study {name} failed at {key}: {outcome.message}"
            else:
                results[name][key] = outcome
                missing[name] -= 1
                if not missing[name]:
                    findings[name] = _conclude(setup, results[name], StudyFiles(folder, name, suffix))
            if progress:
                progress(done, len(order))
    for name, each in studies.items():
        if isinstance(each, SweptStudy):
            where: dict[str, Any] = {"folder": folder / f"{name}-sweep", "jobs": jobs, "scheduler": scheduler}
            result = sweep(**each.sweep(setup), **where, format=suffix, progress=progress)
            if errors := [run["error"] for run in result.runs if "error" in run]:
                failures[name] = f"study {name} failed: {errors[0]}"
            else:
                findings[name] = _conclude(setup, result, StudyFiles(folder, name, suffix))
    if failures:
        raise OrwpError("\n".join(failures.values()))
    return [row for name in names for row in findings[name]]


def _conclude(setup: Setup, results: Any, output: StudyFiles) -> list[Row]:
    design = STUDIES[output.study]
    design.report(setup, results, output)
    findings = design.findings(setup, results) if setup.as_in_paper else ()
    rows = [{"study": output.study, **asdict(finding)} for finding in findings]
    if rows:
        output.table(rows, "claims")
    else:  # an earlier call's claims would not describe these figures
        output.figure("claims").with_suffix(".csv").unlink(missing_ok=True)
    logger().info("study finished", study=output.study)
    return rows
