"""A scenario over the product of some values and several seeds."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

from matplotlib.figure import Figure

from orwp_sim.analysis.ceilings import ceilings
from orwp_sim.analysis.conduct import Conduct
from orwp_sim.analysis.csv_file import Row, write_rows
from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.analysis.plots.style import image_format
from orwp_sim.base.display import Picture
from orwp_sim.base.errors import InputError
from orwp_sim.base.files import file_stem, output_folder, require_space
from orwp_sim.base.locks import exclusive
from orwp_sim.base.log import Progress, logger
from orwp_sim.base.version import __version__
from orwp_sim.network.carriers.own import OwnScheme
from orwp_sim.own.functions import links_with_schemes, require_a_job
from orwp_sim.scenario.fields import checked, tidy_key
from orwp_sim.scenario.loading import FilePath, GivenKeys
from orwp_sim.scenario.schema import LINKS, SEED, Scenario
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.sweeps.call import call_of
from orwp_sim.sweeps.columns import Column, SettingMean, column_named, named, to_show
from orwp_sim.sweeps.effects import foreign_keys, idle_keys, on_effects
from orwp_sim.sweeps.executors import Executor, Failure, Task
from orwp_sim.sweeps.figure import figure_of_means, plot_means
from orwp_sim.sweeps.grid import CASE, Cases, Setting, baselines_of, check_cases, settings_of
from orwp_sim.sweeps.means import as_row, describe, few_events_in, setting_means, shown
from orwp_sim.sweeps.own_functions import Given, OwnCode, keys_in
from orwp_sim.sweeps.own_metrics import OwnMetrics
from orwp_sim.sweeps.points import Measured, Point, digest, measure, scratch_folder
from orwp_sim.sweeps.record import FILE, SettingRecord, SweepRecord, Values
from orwp_sim.sweeps.store import Store
from orwp_sim.trace.destination import DEFAULT_FOLDER


@dataclass(frozen=True)
class SweepResult:
    """What a sweep wrote into `folder`. `report` takes it."""

    folder: Path
    runs: list[dict[str, Any]]
    """The rows of runs.csv: one for each run. A failed one has an `error` in place of metrics."""
    means: list[dict[str, Any]]
    """The rows of means.csv: one for each setting and metric."""
    reused: int
    """Runs that an earlier call had finished."""
    settings: list[Setting] = field(default_factory=list, repr=False)
    """Every combination of the varied values, the cases and the labels of your functions."""
    _record: SweepRecord | None = field(default=None, repr=False, compare=False)

    def figure(self, metric: str | Iterable[str] | None = None, *, width_cm: float | None = None) -> Figure:
        """The means as Matplotlib's figure. `metric` is as for `sweep`, and `width_cm` as for `plot`."""
        record = record_of(self)
        own = {mean.metric for mean in record.means if not column_named(mean.metric).link}
        columns = _to_draw(record.means, named(metric, own)) if metric else record.columns
        sheet = Sheet.of(width_cm)
        with sheet.look():
            return figure_of_means(sheet, record, columns)

    def _repr_html_(self) -> str | None:
        return Picture(self.folder / "means.png")._repr_html_()


def record_of(result: SweepResult) -> SweepRecord:
    """Its own, even if a later sweep has used the same folder."""
    return result._record or SweepRecord.load(result.folder)


def sweep(
    scenario: Scenario | FilePath,
    vary: Mapping[str, Iterable[Any]] | None = None,
    folder: FilePath | None = None,
    *,
    cases: Cases | None = None,
    baseline: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    replications: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    metric: str | Iterable[str] | None = None,
    metrics: OwnMetrics | None = None,
    format: str = "png",
    progress: Progress | None = None,
    **functions: Given,
) -> SweepResult:
    """Run a scenario with every combination of the values in `vary`, such as {"device.layout": ["sr", "mdr"]}.

    Each combination runs `replications` times, with the scenario's seed and the seeds after it.

    `cases` are named sets of overrides, such as {"plain": {}, "sticky": {"downlink.hysteresis_db": 6}}. A case may
    also hold your functions, as in {"downlink_scheme": mine}. What it holds wins over the other arguments. Each case
    runs with every combination, and is compared with the case that `baseline` names, or else with the first.
    `metric` names what the figure shows, such as "downlink_outage_share". By default it shows a few that change.

    Your own functions are as for `run`. To compare several of one kind on the same seeds, give a list, or a dict such
    as {"mine": scheme, "built in": None}; they are then varied like a key. `metrics`, such as {"name": function}, adds
    a column for each function that turns a run's Trace into one number.

    Writes runs.csv, means.csv, a figure and a record for `report` into `folder` (default: `outputs/<name>-sweep`), and
    skips runs that are already finished there. Raises InputError before anything runs if any setting is invalid. A run
    that fails later is reported in its row, and tried again by the next call.
    """
    source = GivenKeys.of(scenario)
    fixed = dict(overrides or {})
    executor = Executor(jobs, scheduler)
    suffix = image_format(format)
    vary = dict(vary or {})
    cases = cases or {}
    if cases:
        check_cases(cases, ())
    own = OwnCode(functions, metrics, [*map(tidy_key, vary), *([CASE] if cases else [])], cases)
    settings = settings_of(vary | own.labels, fixed, replications, cases)
    baselines = baselines_of(settings, baseline)
    foreign = foreign_keys(source, fixed, cases, settings[0])
    recordings = dict[Any, Any]()
    asked_for = named(metric, own.metrics)

    def plan_of(setting: int, **seed: int) -> Plan:
        try:
            case = settings[setting].get(CASE, "")
            left_out = {CASE, *own.labels, *foreign.get(case, ())}
            keys = {key: value for key, value in settings[setting].items() if key not in left_out}
            return make_plan(source, fixed | keys_in(cases.get(case, {})) | keys | seed, recordings)
        except InputError as error:
            raise InputError(f"{error}\n    (at the point {describe(settings[setting]) or 'as given'})") from None

    points = []
    sizes = []
    rooms = []
    schemes = [links_with_schemes(own.chosen(setting)) for setting in settings]
    notes: list[str] = []
    for setting in range(len(settings)):
        plan = plan_of(setting)
        require_a_job(plan.scenario, own.chosen(settings[setting]))
        seeds = range(plan.scenario.seed, plan.scenario.seed + int(replications))
        checked("the last seed", seeds[-1], SEED)
        points += [
            Point(setting, replication, seed, digest(plan, seed, own.extras(settings[setting])))
            for replication, seed in enumerate(seeds)
        ]
        sizes.append(plan.trace_bytes)
        rooms.append(plan.scenario)
        for link in schemes[setting]:
            notes += OwnScheme.remarks(plan.scenario, link)
    folder = Path(folder or DEFAULT_FOLDER / f"{file_stem(plan.scenario.name)}-sweep")
    output_folder(folder, "runs.csv", "means.csv", f"means.{suffix}", FILE)
    output_folder(folder / "points")
    store = Store(folder, traces)

    def task(point: Point) -> Task:
        plan = plan_of(point.setting, seed=point.seed)
        extras = own.extras(settings[point.setting])
        return partial(measure, point.name, plan, extras, None if scheduler else scratch, traces)

    with exclusive(folder / "points"), scratch_folder(output_folder(folder / "traces") if traces else None) as scratch:
        results: dict[str, Measured | Failure] = dict(store.finished(points, own.present))
        todo = list({point.name: point for point in points if point.name not in results}.values())
        reused = sum(point.name in results for point in points)
        if traces:
            require_space(folder / "traces", sum(sizes[point.setting] for point in todo))
        logger().info("sweep started", points=len(points), already_finished=reused, folder=str(folder))
        for note in dict.fromkeys(notes):
            logger().info(note)
        with closing(executor.results(map(task, todo))) as outcomes:
            results |= _collect(outcomes, todo, settings, store, own, progress)
        runs = [_run_row(point, settings[point.setting], results[point.name], traces) for point in points]
        finished: list[dict[int, Measured]] = [{} for _ in settings]
        for point in points:
            if isinstance(result := results[point.name], Measured):
                finished[point.setting][point.replication] = result
        most = [{link: ceilings(room, link, its) for link in LINKS} for room, its in zip(rooms, schemes, strict=True)]
        measured = [{replication: run.metrics for replication, run in each.items()} for each in finished]
        means = setting_means(baselines, most, measured)
        mean_rows = [as_row(mean, settings) for mean in means]
        write_rows(folder / "runs.csv", runs)
        write_rows(folder / "means.csv", mean_rows)
        names = [column.name for column in _to_draw(means, asked_for)]
        arguments = {
            "vary": vary,
            "cases": cases,
            "baseline": baseline,
            "overrides": fixed,
            "replications": int(replications),
            "metric": [column.name for column in asked_for],
            "metrics": metrics,
        }
        idle = idle_keys(settings, [list(each.values()) for each in measured])
        records = [
            SettingRecord(
                values=cast(Values, shown(settings[index])),
                baseline=baselines[index],
                scenario=rooms[index],
                functions=own.names(settings[index]),
                conduct=Conduct.of_all([run.conduct for run in each.values()]),
                failed_runs=len(seeds) - len(each),
                idle_keys=idle[index],
                few_events=few_events_in(list(measured[index].values()), names),
            )
            for index, each in enumerate(finished)
        ]
        record = SweepRecord(
            version=__version__,
            seeds=list(seeds),
            call=call_of(source, arguments | functions),
            metrics=names,
            settings=records,
            means=means,
        )
        record.save(folder)
        for sentence in on_effects(record):
            logger().warning(sentence)
        plot_means(folder / f"means.{suffix}", record)
    return SweepResult(folder, runs, mean_rows, reused, settings, record)


def _to_draw(means: list[SettingMean], asked_for: list[Column]) -> list[Column]:
    metrics = to_show(means, asked_for)
    for column in asked_for:
        if column not in metrics:
            logger().warning(f"no run has a value of {column.name}, so it is left out; means.csv lists their metrics")
    return metrics


def _collect(
    outcomes: Iterable[tuple[int, Any]],
    todo: list[Point],
    settings: list[Setting],
    store: Store,
    own: OwnCode,
    progress: Progress | None,
) -> dict[str, Measured | Failure]:
    results: dict[str, Measured | Failure] = {}
    told: set[str] = set()
    try:
        for index, outcome in outcomes:
            point = todo[index]
            if not isinstance(outcome, Failure):
                outcome = own.failure_of(outcome[0].loaded) or outcome
            if isinstance(outcome, Failure):
                results[point.name] = outcome
                setting = describe(settings[point.setting])
                logger().error("point failed", setting=setting, seed=point.seed, reason=outcome.message)
                if outcome.traceback and outcome.traceback not in told:
                    told.add(outcome.traceback)
                    logger().error(f"Traceback of that failure (most recent call last):\n{outcome.traceback}")
            else:
                store.save(*outcome)
                results[point.name] = outcome[0]
            if progress:
                progress(len(results), len(todo))
    except KeyboardInterrupt:
        raise KeyboardInterrupt("finished runs are kept; repeat the command to do the rest") from None
    return results


def _run_row(point: Point, setting: Setting, result: Measured | Failure, traces: bool) -> Row:
    row = shown(setting)
    row["replication"] = point.replication
    row["seed"] = point.seed
    if isinstance(result, Failure):
        row["error"] = result.message
        return row
    row.update({name: values[0] for name, values in result.metrics.items()})
    if traces:
        row["trace"] = f"traces/{result.name}.h5"
    return row
