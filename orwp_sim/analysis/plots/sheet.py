"""The size at which a trace's figures are drawn: their own, or a width that the user asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, Self

import matplotlib as mpl
from matplotlib.figure import Figure

from orwp_sim.analysis.plots.style import own_look, shared_legend
from orwp_sim.base.files import replacing
from orwp_sim.scenario.fields import checked, real

_CM_PER_INCH = 2.54
_NARROW_IN = 5
_SMALL_LETTERS: Any = {
    "font.size": 7,
    "axes.titlesize": 7,
    "figure.titlesize": 7.5,
    "legend.fontsize": 7,
    "legend.columnspacing": 1,
    "lines.linewidth": 1,
}


@dataclass(frozen=True)
class Sheet:
    """A figure of a given width is laid out at that width, and not scaled. So its letters have their stated size."""

    width_in: float | None = None
    dpi: int | None = None

    @classmethod
    def of(cls, width_cm: float | None) -> Self:
        """Raises InputError for a width at which the figures could not be read."""
        if width_cm is None:
            return cls()
        return cls(checked("the width in centimetres", width_cm, real(7, 100)) / _CM_PER_INCH)

    @property
    def is_narrow(self) -> bool:
        """Whether it is one column of a journal, in which at most two panels fit side by side."""
        return self.width_in is not None and self.width_in < _NARROW_IN

    @property
    def inner_in(self) -> float:
        """About what is left of a narrow sheet's width beside the labels of an axis."""
        return (self.width_in or _NARROW_IN) - 0.5

    @contextmanager
    def look(self) -> Iterator[None]:
        """Matplotlib's settings, for both making and saving a figure."""
        with own_look(), mpl.rc_context(_SMALL_LETTERS if self.is_narrow else {}):
            yield

    def figure(
        self, rows: int, columns: int, size: tuple[float, float], narrow_height: float, **layout: Any
    ) -> tuple[Figure, Any]:
        """With its [rows, columns] axes. `size` is its own, in inches. In a column, it has the `narrow_height`."""
        width = self.width_in or size[0]
        height = narrow_height if self.is_narrow else size[1] * width / size[0]
        canvas = Figure((width, height), layout="constrained")
        return canvas, canvas.subplots(rows, columns, squeeze=False, **layout)

    def grid(
        self, rows: int, columns: int, size: tuple[float, float], narrow_row: float, **layout: Any
    ) -> tuple[Figure, Any]:
        """The same for at most two rows, which become columns on a narrow sheet. The axes keep their indices."""
        if not self.is_narrow:
            return self.figure(rows, columns, size, 0, **layout)
        canvas, axes = self.figure(columns, rows, size, 0.6 + columns * narrow_row, **layout)
        return canvas, axes.T

    def finish(self, canvas: Figure, axes: Any, title: str = "", legend_columns: int = 4) -> Figure:
        """Add the legend and a title, so that they fit."""
        if title:
            canvas.suptitle(title, wrap=self.width_in is not None)
        shared_legend(canvas, axes, 2 if self.is_narrow else legend_columns)
        return canvas

    def save(self, canvas: Figure, path: Path) -> None:
        """Without a width, the file is cut to what is drawn.

        It is drawn in memory first, because Matplotlib's PDF writer hides a full disk behind an error of its own.
        """
        options: Any = {"dpi": 300} if self.width_in else {"bbox_inches": "tight", "dpi": self.dpi}
        image = BytesIO()
        with self.look():
            canvas.savefig(image, format=path.suffix[1:], **options)
        with replacing(path) as draft:
            draft.write_bytes(image.getvalue())


@contextmanager
def figure(
    path: Path,
    rows: int,
    columns: int,
    size: tuple[float, float],
    title: str = "",
    legend: int = 4,
    dpi: int | None = None,
    **layout: Any,
) -> Iterator[Any]:
    """The axes of a figure that is saved at the end of the block. Its `legend` has so many columns, or is left out."""
    sheet = Sheet(dpi=dpi)
    with sheet.look():
        canvas, axes = sheet.figure(rows, columns, size, 0, **layout)
        yield axes
        sheet.save(sheet.finish(canvas, axes if legend else [], title, legend), path)
