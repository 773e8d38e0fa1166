"""The commands that make many runs."""

from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

import orwp_sim
from orwp_sim.base import log
from orwp_sim.base.errors import InputError, OrwpError, quoted
from orwp_sim.base.words import pasteable
from orwp_sim.cli import shared
from orwp_sim.cli.shared import ImageFormat, Jobs, ScenarioFile, Scheduler, Seed, Settings, Vary, output_option
from orwp_sim.cli.tables import print_table


def _command(words: list[str], options: dict[str, list[Any] | None]) -> str:
    """An option is given once for each of its values that is not None."""
    pairs = [(option, value) for option, values in options.items() for value in values or () if value is not None]
    return " ".join(map(pasteable, [*words, *chain.from_iterable(pairs)]))


def sweep(
    scenario: ScenarioFile,
    vary: Vary = None,
    case: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME={KEY=VALUE}",
            help='A named set of keys, such as --case "sticky={downlink.hysteresis_db=6}". Repeatable. '
            '--case "plain={}" changes nothing. The file of --with may define `cases` too.',
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The case that the others are compared with.", show_default="the first"),
    ] = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Print and draw only this metric, such as downlink_outage_share. Repeatable.",
            show_default="a few that change",
        ),
    ] = None,
    replications: Annotated[int, typer.Option(help="Seeds for each setting; all settings get the same ones.")] = 1,
    output: Annotated[Path | None, output_option("DIR", "The folder for the results.", "outputs/<name>-sweep")] = None,
    settings: Settings = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    code: shared.With = None,
    traces: Annotated[bool, typer.Option("--traces", help="Keep each run's trace.")] = False,
    image_format: ImageFormat = "png",
    full: Annotated[bool, typer.Option("--full", help="Print all the headline metrics of both links.")] = False,
) -> None:
    """Compare named cases, or every combination of some values. Repeating the command skips finished runs."""
    from orwp_sim.cli.sweep_tables import print_means
    from orwp_sim.own.functions import NAMES
    from orwp_sim.own.loading import CASES, METRICS
    from orwp_sim.sweeps.columns import headlines, named
    from orwp_sim.sweeps.grid import settings_of

    values = shared.varied_values(vary)
    cases = shared.cases(case)
    fixed = shared.overrides(settings, seed)
    settings_of(values, fixed, replications, cases)  # refuses a bad grid before Numba and Matplotlib load
    own = shared.functions_in(code, (*NAMES, METRICS, CASES))
    of_the_file = own.pop(CASES, {})
    for name in of_the_file.keys() & cases.keys():
        raise InputError(f"--case {quoted(name)} is a case of {code} too; give each case its own name")
    asked_for = named(metric, own[METRICS] if isinstance(own.get(METRICS), dict) else ())
    from orwp_sim.sweeps.call import without_private_folder
    from orwp_sim.sweeps.sweep import record_of

    with shared.progress_bar("runs") as progress:
        result = orwp_sim.sweep(
            scenario,
            values,
            output,
            cases={**of_the_file, **cases},
            baseline=baseline,
            overrides=fixed,
            replications=replications,
            jobs=jobs,
            scheduler=scheduler,
            traces=traces,
            metric=metric,
            format=image_format,
            progress=progress,
            **own,
        )
    options: dict[str, list[Any] | None] = {
        "--with": [without_private_folder(code)] if code else None,
        "--set": settings,
        "--vary": vary,
        "--case": case,
        "--baseline": [baseline],
        "--seed": [seed],
        "--replications": [replications],
        "--metric": metric,
    }
    record = record_of(result)
    record.call = _command(["orwp-sim", "sweep", without_private_folder(scenario)], options)
    record.save(result.folder)
    metrics = record.columns
    if full:
        of_the_user = [column for column in metrics if not column.link]
        metrics = list(dict.fromkeys(asked_for + of_the_user + headlines(record.means)))
    print_means(record, metrics)
    if not (full or asked_for):
        print("Add --full for more metrics, or choose one with --metric.")
    print(f"{len(result.runs)} runs, {result.reused} of them finished earlier.")
    print(f"runs.csv, means.csv and the figure are in {result.folder}")
    if failed := sum("error" in row for row in result.runs):
        raise OrwpError(
            f"{failed} of {len(result.runs)} runs failed (see runs.csv); repeat the command to try only those again"
        )


def study(
    name: Annotated[
        str,
        typer.Argument(
            help="orientation, ber-spot, ber-aps, sitting, walking, mimo, uplink-ber, uplink-efficiency; "
            "barry, komine, dispersion, estimation, capacity, interference, xr, hybrid, mirrors, published, "
            "bodies, realism; or all."
        ),
    ],
    quick: Annotated[bool, typer.Option("--quick", help="Far fewer samples, for a first look.")] = False,
    output: Annotated[
        Path | None,
        output_option("DIR", "The folder for figures and CSV.", "outputs/studies, or outputs/studies-quick"),
    ] = None,
    spot: Annotated[
        list[str] | None, typer.Option(metavar="X,Y,HEADING", help="A seat for ber-spot and ber-aps. Repeatable.")
    ] = None,
    layout: Annotated[str | None, typer.Option(metavar="sr|mdr", help="Only this layout.", show_default="both")] = None,
    seed: Annotated[int, typer.Option(help="The seed of all random draws.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    image_format: ImageFormat = "png",
) -> None:
    """Reproduce a result of the paper (arXiv:1812.03109) or of the field, and set it against the published one."""
    from orwp_sim.scenario.toml import parse_value
    from orwp_sim.studies.catalogue import study_folder

    spots = [[parse_value(value) for value in text.split(",")] for text in spot or ()]
    with shared.progress_bar("tasks") as progress:
        findings = orwp_sim.study(
            name,
            output,
            quick=quick,
            seed=seed,
            spots=spots,
            layout=layout,
            jobs=jobs,
            scheduler=scheduler,
            format=image_format,
            progress=progress,
        )
    if findings:
        rows = ([row["claim"], row["paper"], row["ours"], "yes" if row["holds"] else "no"] for row in findings)
        print_table(["claim", "paper", "ours, from few samples" if quick else "ours", "holds"], rows, left=4)
        print()
    else:
        print("The paper's claims are listed only for both layouts at the default spots.")
    print(f"Figures and CSV are in {study_folder(output, quick)}")


def benchmark(
    full: Annotated[
        bool,
        typer.Option("--full", help="Add long runs, large rooms, the sitting study and a cold start: ten minutes."),
    ] = False,
) -> None:
    """Measure this machine's speed and the diffuse modes' error, in about two minutes."""
    from orwp_sim.benchmark.suite import measurements

    log.configure(quiet=True)
    for title, rows in measurements(full):
        print_table([title, ""], rows)
        print(flush=True)
