"""The report of a sweep."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.analysis.plots.style import draw_room, room_height
from orwp_sim.analysis.rare import FEW
from orwp_sim.base.words import counted, listed
from orwp_sim.reports.document import Block, Code, Document, Heading, Paragraph, TextTable
from orwp_sim.reports.figures import Illustrator
from orwp_sim.reports.limits import limits, of_many_seeds, of_one_seed
from orwp_sim.reports.parameters import effective_values, parameters, shown
from orwp_sim.reports.references import REFERENCES
from orwp_sim.reports.run import Setup
from orwp_sim.reports.sections import WITHIN_A_RUN, limit_section, method_section, parameter_section
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.sweeps.call import told_apart
from orwp_sim.sweeps.columns import Column
from orwp_sim.sweeps.effects import on_effects
from orwp_sim.sweeps.figure import figure_of_means, in_words, labels_of
from orwp_sim.sweeps.grid import CASE
from orwp_sim.sweeps.record import SweepRecord
from orwp_sim.sweeps.wording import Cells, in_brief, in_quotes, on_few_events, on_steady_metrics, whose

_COLUMN_CM = 8.8
"""Of an IEEE journal."""
_MOST_SIDE_BY_SIDE = 3
"""Metrics in one table, or panels in one figure."""
_OF_FEW_EVENTS = (
    f"With under {FEW} events, a share's upper bound is that of a gamma distribution, which allows for one more event "
    "of about a second or more. So a difference of two such shares can be real, although its interval contains zero."
)


def _setups(record: SweepRecord) -> list[Setup]:
    means: dict[int, dict[str, float]] = defaultdict(dict)
    for row in record.means:
        means[row.setting][row.metric] = row.mean
    return [
        Setup(each.scenario, each.functions, each.conduct, each.scenario.duration_s, False, means[index])
        for index, each in enumerate(record.settings)
    ]


def _varied_values(record: SweepRecord) -> dict[str, list[str]]:
    """Of each key that has several, and of the case."""
    every = [setting.values for setting in record.settings]
    taken = {key: list(dict.fromkeys(in_brief(values[key]) for values in every)) for key in every[0]}
    return {key: values for key, values in taken.items() if len(values) > 1}


def _baseline(record: SweepRecord) -> str:
    case = record.settings[record.settings[0].baseline].case
    if not case:
        return "the first setting"
    return f"the case {in_quotes(case)}" + (" at the same varied values" if len(_varied_values(record)) > 1 else "")


def _statistics(record: SweepRecord) -> str:
    seeds = record.seeds
    if len(seeds) == 1:
        return f"Each setting was run once, with the seed {seeds[0]}. {WITHIN_A_RUN}"
    text = (
        f"Each setting was run with the same {len(seeds)} seeds, {seeds[0]} to {seeds[-1]}. The 95% confidence "
        "intervals come from Student's t distribution over the seeds. They are wider where events are rare, or where "
        "all seeds gave a built-in metric the same value."
    )
    if any(setting.few_events for setting in record.settings):
        text += f" {_OF_FEW_EVENTS}"
    if len(record.settings) == 1:
        return text
    return f"{text} A difference from {_baseline(record)} is taken seed by seed, so the luck that both share cancels."


def _varied(record: SweepRecord) -> Iterator[Block]:
    rows = [[in_words(key), key, "; ".join(values)] for key, values in _varied_values(record).items() if key != CASE]
    if rows:
        yield TextTable(["Parameter", "Key", "Values"], rows, [1, 1, 1], "What the sweep varies.", "varied")


def _values_by_key(setups: list[Setup]) -> dict[str, dict[int, str]]:
    """Each key's value in each setting that uses it. Values that would look the same are told apart."""
    given: dict[str, dict[int, Any]] = defaultdict(dict)
    for index, setup in enumerate(setups):
        for key, value in effective_values(setup).items():
            given[key][index] = value
    found = {}
    for key, values in given.items():
        names = told_apart({repr(value): shown(key, value) for value in values.values()})
        found[key] = {index: names[repr(value)] for index, value in values.items()}
    return found


def _cases(record: SweepRecord, setups: list[Setup], by_key: dict[str, dict[int, str]]) -> Iterator[Block]:
    """A row for each key or function in which the cases differ."""
    names = _varied_values(record).get(CASE, [])
    values: dict[tuple[str, str], list[str]] = defaultdict(list)
    for key, by_setting in by_key.items():
        for index, value in by_setting.items():
            values[key, record.settings[index].case].append(value)
    keys = {kind for setup in setups for kind in setup.functions}
    keys |= {row.key for setup in setups for row in parameters(setup)}
    rows = [[key, *("; ".join(dict.fromkeys(values[key, name])) or "-" for name in names)] for key in sorted(keys)]
    if rows := [row for row in rows if len(set(row[1:])) > 1]:
        caption = "What differs between the cases. A dash marks what a case does not use, or leaves to its scheme."
        yield TextTable(["Key", *names], rows, [2] + [1] * len(names), caption, "cases")


def _room(scenario: Scenario) -> Figure:
    sheet = Sheet.of(_COLUMN_CM)
    canvas, axes = sheet.figure(1, 1, (1, 1), room_height(scenario, sheet.inner_in) + 0.9)
    draw_room(axes[0, 0], scenario)
    return sheet.finish(canvas, axes)


def _parameters(record: SweepRecord, setups: list[Setup], illustrator: Illustrator) -> Iterator[Block]:
    rooms = [(each.scenario.room, each.scenario.boxes, each.scenario.source_positions) for each in setups]
    is_one_room = all(room == rooms[0] for room in rooms)
    caption = "The room from above." if is_one_room else "The room of the first setting, from above."
    yield illustrator.draw(partial(_room, setups[0].scenario), caption, "room", _COLUMN_CM)
    by_key = _values_by_key(setups)
    shared = {key for key, values in by_key.items() if len(values) == len(setups) and len(set(values.values())) == 1}
    common = [row for row in parameters(setups[0]) if row.key in shared]
    yield from parameter_section(common, "The parameters that all settings share.")
    yield from _varied(record)
    yield from _cases(record, setups, by_key)


def _table(
    record: SweepRecord,
    cells: Cells,
    idle: dict[int, set[str]],
    columns: list[Column],
    cell: Callable[[int, Column], str],
    caption: str,
    label: str,
) -> TextTable:
    """`idle` has the keys without effect, for each setting that is shown. Settings with one result share a row."""
    keys = list(_varied_values(record))
    labels = [dict(zip(record.settings[0].values, own, strict=True)) for own in labels_of(record.settings)]
    titles = [*(labels[0][key][0] for key in keys), *map(cells.title, columns)]
    rows = []
    cases = [setting.case for setting in record.settings]
    for index in sorted(idle, key=lambda index: cases.index(cases[index])):
        start = ["any" if key in idle[index] else in_brief(labels[index][key][1]) for key in keys]
        rows.append((*start, *(cell(index, column) for column in columns)))
    return TextTable(titles, list(dict.fromkeys(rows)), [1] * len(keys) + [1.6] * len(columns), caption, label)


def _groups(record: SweepRecord, setups: list[Setup]) -> Iterator[list[Column]]:
    """The shown metrics, a few of one link at a time."""
    for link in ("", *LINKS):
        own = [column for column in record.columns if column.link == link]
        if not link or any(link in setup.busy_links for setup in setups):
            yield from (own[start : start + _MOST_SIDE_BY_SIDE] for start in range(0, len(own), _MOST_SIDE_BY_SIDE))


def _results(record: SweepRecord, setups: list[Setup], illustrator: Illustrator) -> Iterator[Block]:
    yield Heading("Results")
    notes = [*on_effects(record), *on_steady_metrics(record, record.columns)]
    yield Paragraph(" ".join(["These are some of the metrics; the sweep's file means.csv has them all.", *notes]))
    cells = Cells(record)
    settings = record.settings
    alone = {index: set(each.idle_keys) for index, each in enumerate(settings)}
    paired = {
        index: alone[index] & alone[each.baseline] for index, each in enumerate(settings) if each.baseline != index
    }
    has_seeds = len(record.seeds) > 1
    how = f"means over {len(record.seeds)} seeds" if has_seeds else "means of one run"
    for columns in _groups(record, setups):
        link = columns[0].link
        subject = f"The {link}" if link else "Our own metrics"
        if columns[0] != next(column for column in record.columns if column.link == link):
            subject += ", continued"
        label = link or "own"
        caption = f"{subject}: {how}, with 95% intervals."
        yield _table(record, cells, alone, columns, cells.mean, caption, f"{label}-means")
        if paired:
            words = f"{subject}: differences from {_baseline(record)}, on the same seeds."
            star = " A star marks one whose 95% interval leaves out zero." if has_seeds else ""
            yield _table(record, cells, paired, columns, cells.difference, words + star, f"{label}-differences")
        if rare := [column for column in columns if any(column.name in each.few_events for each in settings)]:
            words = (
                f"{subject}: the number of events behind each mean. A dash stands for {FEW} or more, or for no data."
            )
            table = _table(record, cells, alone, rare, cells.events, words, f"{label}-events")
            yield replace(table, titles=[title.removesuffix(" (%)") for title in table.titles])
        if any(next(iter(setting.values), "") in setting.idle_keys for setting in settings):
            caption += " A level line without points is one result, which does not depend on the horizontal axis."
        drawing = partial(figure_of_means, Sheet.of(_COLUMN_CM), record, columns, titled=False)
        yield illustrator.draw(drawing, caption, f"{label}-means", _COLUMN_CM)


def _limits(record: SweepRecord, setups: list[Setup]) -> Iterator[Block]:
    every = []
    for setting, setup in zip(record.settings, setups, strict=True):
        own = list(of_one_seed(setup)) if len(record.seeds) == 1 else list(of_many_seeds(setup))
        if setting.failed_runs:
            own.append(
                f"Of {counted(len(record.seeds), 'run')}, {setting.failed_runs} failed. The means leave them out."
            )
        every.append(own + limits(setup))
    return limit_section(every, partial(whose, record), list(on_few_events(record)))


def document_of_sweep(record: SweepRecord, illustrator: Illustrator) -> Document:
    """It draws the figures too."""
    setups = _setups(record)
    names = listed(dict.fromkeys(setup.scenario.name for setup in setups))
    blocks = [
        *method_section(setups, partial(whose, record), [record.version], _statistics(record)),
        *_parameters(record, setups, illustrator),
        *_results(record, setups, illustrator),
        *_limits(record, setups),
        Heading("How to repeat it"),
        Paragraph("This repeats the sweep, given the files and the functions that it names."),
        Code(record.call),
        REFERENCES,
    ]
    return Document(f"LiFi simulations: {names}", blocks)
