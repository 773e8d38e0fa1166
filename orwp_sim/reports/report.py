"""Putting a report together, and writing it."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, cast

from orwp_sim.analysis.plots.gallery import Traces, by_name
from orwp_sim.base.display import Page
from orwp_sim.base.errors import InputError
from orwp_sim.base.files import output_folder, replacing
from orwp_sim.reports import as_html, as_latex, as_markdown
from orwp_sim.reports.document import Document
from orwp_sim.reports.figures import Illustrator
from orwp_sim.reports.of_sweep import document_of_sweep
from orwp_sim.reports.of_traces import document_of_traces
from orwp_sim.reports.references import REFERENCES
from orwp_sim.scenario.loading import FilePath
from orwp_sim.sweeps.record import FILE, SweepRecord
from orwp_sim.sweeps.sweep import SweepResult, record_of

_BIBTEX_FILE = "references.bib"


class _Form(NamedTuple):
    write: Callable[[Document, Path], str]
    image_format: str
    holds_its_figures: bool = False


_FORMS = {
    ".html": _Form(as_html.written, "png", holds_its_figures=True),
    ".md": _Form(as_markdown.written, "png"),
    ".tex": _Form(as_latex.written, "pdf"),
}


def _subject(given: Traces | SweepResult) -> tuple[Callable[[Illustrator], Document], list[Path], Path]:
    """What makes the document, the files that it is made from, and its default path."""
    every: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    sweeps = [each for each in every if isinstance(each, SweepResult) or _is_a_folder(each)]
    if not sweeps:
        named = by_name(cast(Traces, given), "report on")
        paths = [trace.path for trace in named.values()]
        return partial(document_of_traces, named), paths, paths[0].with_name(f"{paths[0].stem}-report.html")
    if len(every) > 1:
        raise InputError("a report takes several traces, or one sweep alone; name only the sweep")
    (sweep,) = sweeps
    folder = sweep.folder if isinstance(sweep, SweepResult) else Path(sweep)
    record = record_of(sweep) if isinstance(sweep, SweepResult) else SweepRecord.load(folder)
    if not record.means:
        raise InputError(f"{folder}: no run of this sweep has finished; runs.csv gives the errors")
    return partial(document_of_sweep, record), [folder / FILE], folder / "report.html"


def _is_a_folder(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).is_dir()


def _folder_beside(path: Path) -> Path:
    """Its name needs no escaping in Markdown or LaTeX, and no two reports share it."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem).strip("-_")
    if stem != path.stem:
        stem += hashlib.sha256(os.fsencode(path.stem)).hexdigest()[:6]
    return path.with_name(f"{stem}-figures")


def report(traces: Traces | SweepResult, path: FilePath | None = None, *, force: bool = False) -> Path:
    """Write the method, parameters, room, results and limits of a trace, of several, or of a sweep.

    For a sweep, give its result or its folder. The end of `path` chooses the form: .html is one page that holds its
    figures; .md and .tex have theirs in a folder beside them, with references.bib. The default is
    `<first trace>-report.html`, or report.html in the sweep's folder. An existing `path` needs `force`.
    """
    make_document, inputs, default_path = _subject(traces)
    target = Path(path or default_path)
    if not (form := _FORMS.get(target.suffix.lower())):
        raise InputError(f"{target}: a report's name must end in .html, .md or .tex; for a PDF, compile the .tex")
    with ExitStack() as held:
        draft = held.enter_context(replacing(target, inputs, force=force or path is None))
        if form.holds_its_figures:
            folder = Path(held.enter_context(TemporaryDirectory()))
        else:
            folder = output_folder(_folder_beside(target), f"figure-*.{form.image_format}", _BIBTEX_FILE)
        document = make_document(Illustrator(folder, form.image_format))
        with replacing(folder / _BIBTEX_FILE) as entries:
            entries.write_text(REFERENCES.bibtex, encoding="utf-8")
        draft.write_text(form.write(document, folder), encoding="utf-8", errors="replace")
    return Page(target)
