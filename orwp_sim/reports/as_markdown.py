"""A report as Markdown, with its figures in a folder beside it."""

import re
from collections.abc import Sequence
from pathlib import Path

from orwp_sim.reports.document import (
    Block,
    Code,
    Document,
    Heading,
    Illustration,
    Items,
    Paragraph,
    References,
    TextTable,
)

_MARKS = re.compile(r"[\\`*{}\[\]#]|(?<![^\W_])_|_(?![^\W_])")
"""An underscore between two letters or digits means nothing, so the keys of a scenario stay readable."""
_UNSURE = re.compile(r"[&<>|$~^@]|:(?=//)|(?<=www)\.")
"""Not every dialect takes a backslash before these. The last three could make a link."""


def _text(words: str) -> str:
    escaped = _MARKS.sub(r"\\\g<0>", " ".join(words.split()))
    return _UNSURE.sub(lambda found: f"&#{ord(found[0])};", escaped)


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(_text, cells)) + " |"


def _code(text: str) -> str:
    """The fence is longer than any run of backticks in the text."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text.rstrip()}\n{fence}"


def _block(block: Block, folder: Path) -> str:
    match block:
        case Heading(text):
            return f"## {_text(text)}"
        case Paragraph():
            return _text(block.plain)
        case Code(text):
            return _code(text)
        case References(works):
            entries = (_text(f"[{work.number}] {work.text}") for work in works)
            return "\n\n".join(["## References", *entries, _code(block.bibtex)])
        case Items(texts):
            return "\n".join(f"- {_text(text)}" for text in texts)
        case TextTable(titles, rows):
            return "\n".join([_text(block.caption), "", _row(titles), "|---" * len(titles) + "|", *map(_row, rows)])
        case Illustration(file, caption):
            return f"![]({folder.name}/{file})\n\n{_text(caption)}"


def written(document: Document, folder: Path) -> str:
    """It refers to the figures in the `folder`."""
    blocks = (_block(block, folder) for block in document.labelled())
    return "\n\n".join([f"# {_text(document.title)}", *blocks]) + "\n"
