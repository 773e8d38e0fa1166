"""The report of one trace, or of several side by side."""

from collections.abc import Collection, Iterator

from orwp_sim.analysis.plots.gallery import Drawing, drawings
from orwp_sim.analysis.plots.sheet import Sheet
from orwp_sim.base.words import listed
from orwp_sim.reports import results
from orwp_sim.reports.document import Block, Document, Heading, Paragraph, TextTable
from orwp_sim.reports.figures import Illustrator
from orwp_sim.reports.limits import limits, of_the_trace
from orwp_sim.reports.parameters import OURS, YOURS, parameters, shown, values_of
from orwp_sim.reports.references import REFERENCES
from orwp_sim.reports.run import Run
from orwp_sim.reports.sections import WITHIN_A_RUN, limit_section, method_section, parameter_section
from orwp_sim.trace.reader import TraceFile, identity_of

_FIGURES = {
    "required-snr-cdf": "How good the links were, over all users and steps.",
    "delay-tail": "The share of the packets that took longer than each time.",
}


def _differences(runs: list[Run]) -> Iterator[Block]:
    """How each run differs from the first."""
    first = runs[0]
    rows = []
    before = values_of(first.scenario)
    listed_before = {"seed", *(parameter.key for parameter in parameters(first))}
    for run in runs[1:]:
        after = values_of(run.scenario)
        origins = {parameter.key: parameter.origin for parameter in parameters(run)}
        for key in before | after:
            if before.get(key) == after.get(key) or not (key in listed_before or key in origins):
                continue
            old, new = (shown(key, values[key]) if key in values else "-" for values in (before, after))
            origin = origins.get(key, YOURS if key == "seed" else OURS) if key in after else "-"
            rows.append([run.name, key, old, f"{new}, but not the same" if new == old else new, origin])
    if not rows:
        yield Paragraph("The runs have the same parameters.")
        return
    titles = ["Run", "Key", f"In {first.name}", "In this run", "From"]
    yield TextTable(titles, rows, [1, 2.2, 1.2, 1.2, 0.9], "What the other runs change.", "differences")


def _rooms(runs: list[Run], drawn: dict[str, Drawing], illustrator: Illustrator) -> Iterator[Block]:
    seen = []
    for run in runs:
        room = run.scenario.room, run.scenario.boxes, run.scenario.source_positions
        if room not in seen:
            seen.append(room)
            caption = f"The room of {run.name} from above, with the start of each person's path."
            yield illustrator.draw(drawn[f"{run.name}-floor-plan"], caption, "room")


def _results(runs: list[Run], drawn: dict[str, Drawing], illustrator: Illustrator) -> Iterator[Block]:
    yield Heading("Results")
    if len(runs) > 1:
        yield Paragraph(
            "Each interval is for one run alone. If two runs share their walks, a difference can be "
            "real although the intervals overlap."
        )
        yield from results.comparison(runs)
    for run in runs:
        of = f" in {run.name}" if len(runs) > 1 else ""
        yield from results.overall(run, of)
        if run.scenario.user_count > 1:
            yield from results.by_user(run, of)
    for name, caption in _FIGURES.items():
        if name in drawn:
            yield illustrator.draw(drawn[name], caption, name)


def _provenance(runs: list[Run]) -> TextTable:
    rows = []
    for run in runs:
        identity = identity_of(run.trace)
        functions = "; ".join(f"{kind}: {signature}" for kind, signature in identity.functions.items()) or "-"
        rows.append(
            [run.trace.path.name, run.scenario.name, identity.software_version, str(run.scenario.seed), functions]
        )
    titles = ["Trace", "Scenario", "Version", "Seed", "Own functions (digests)"]
    return TextTable(titles, rows, [1.5, 1.3, 0.7, 0.7, 2.2], "Where the results come from.", "traces")


def document_of_traces(traces: dict[str, TraceFile], illustrator: Illustrator) -> Document:
    """It draws the figures too."""
    runs = [Run.of(name, trace) for name, trace in traces.items()]

    def whose(indices: Collection[int]) -> str:
        return f"In {listed(runs[index].name for index in sorted(indices))}"

    drawn = drawings(Sheet(), traces)
    versions = {identity_of(run.trace).software_version for run in runs}
    title = f"LiFi simulation: {runs[0].scenario.name}"
    caption = "The parameters of the simulation."
    if len(runs) > 1:
        title = f"LiFi simulations: {listed(traces)}"
        caption = f"The parameters of {runs[0].name}."
    blocks = [
        *method_section(runs, whose, versions, WITHIN_A_RUN),
        *_rooms(runs, drawn, illustrator),
        *parameter_section(parameters(runs[0]), caption),
        *(_differences(runs) if len(runs) > 1 else ()),
        _provenance(runs),
        *_results(runs, drawn, illustrator),
        *limit_section([[*of_the_trace(run), *limits(run)] for run in runs], whose),
        REFERENCES,
    ]
    return Document(title, blocks)
