"""Results as tables for a terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from orwp_sim.analysis.records import RunSummary, link_of
from orwp_sim.analysis.wording import FOOTNOTE, access_notes, caption_of, summary_rows, user_columns

_LINKS = ("downlink", "uplink")


def print_table(titles: Sequence[str], rows: Iterable[Sequence[Any]], *, left: int = 1) -> None:
    """The first `left` columns are aligned left. Cells are plain text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(titles):
        table.add_column(Text(title), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def print_summaries(summaries: dict[str, RunSummary], *, brief: bool = False) -> None:
    """One trace with its links side by side, or for each link several traces side by side.

    With `brief`, only the main rows are printed, and no notes.
    """
    for label, summary in summaries.items():
        print(caption_of(summary["name"] if len(summaries) == 1 else label, summary))
    shared = any(summary["users"] > 1 for summary in summaries.values())
    if len(summaries) == 1:
        (only,) = summaries.values()
        tables = {"mean user" if shared else "": {link: link_of(only, link)["overall"] for link in _LINKS}}
    else:
        tables = {
            link: {label: link_of(summary, link)["overall"] for label, summary in summaries.items()} for link in _LINKS
        }
    for title, columns in tables.items():
        print()
        print_table([title, *columns], summary_rows(list(columns.values()), shared, brief))
    if brief:
        print("\n± and [ ] are 95% intervals. Add --full for every row, and for each user.")
        return
    print(f"\n{FOOTNOTE}")
    for label, summary in summaries.items():
        for note in access_notes(summary):
            print(f"{label}: {note}" if len(summaries) > 1 else note)


def print_users(summaries: dict[str, RunSummary]) -> None:
    """A table for each link of each trace that has several users."""
    for label, summary in summaries.items():
        for link in _LINKS if summary["users"] > 1 else ():
            print(f"\n{label}, {link}, by user")
            columns = user_columns(link_of(summary, link)["users"])
            print_table(["user", *columns], zip(range(summary["users"]), *columns.values(), strict=True))
