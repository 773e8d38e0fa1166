"""Writing CSV that pandas and spreadsheets read."""

import csv
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from orwp_sim.base.files import replacing
from orwp_sim.scenario.fields import plain

Row = dict[str, str | float | None]
"""Cells by the names of their columns, for a table whose columns depend on what was asked for."""


def rows_from(columns: Mapping[str, Any], common: Row | None = None) -> list[Row]:
    """From columns of one length. Each row starts with the `common` cells."""
    lists = (plain(values) for values in columns.values())
    return [(common or {}) | dict(zip(columns, cells, strict=True)) for cells in zip(*lists, strict=True)]


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return "" if value != value else value


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> Path:
    """One row for each mapping, under the union of their keys. None and NaN are empty cells."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = chain(names, *(row.values() for row in rows))
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "utf-8" if all(str(cell).isascii() for cell in cells) else "utf-8-sig"
    with replacing(path) as draft, draft.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return path
