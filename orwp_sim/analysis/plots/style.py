"""What every figure shares: its look, how it is saved, and the floor plan that maps are drawn on."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle, Wedge

from orwp_sim.analysis.statistics import Distribution
from orwp_sim.base.arrays import Array
from orwp_sim.base.guest import ignoring_warnings
from orwp_sim.scenario.fields import checked, choice
from orwp_sim.scenario.room import Obstacle
from orwp_sim.scenario.schema import Scenario
from orwp_sim.scenario.walls import WallBox

# Okabe and Ito's palette, which stays distinct with the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
WIFI = COLOURS[3]
DASHES = ("-", "--", "-.", ":")
# The fill lies under a map's cells, and the outline over them.
_OBSTACLE_LAYERS: dict[str, Any] = {
    "matt": (
        {"facecolor": "#d9cbb0", "zorder": -1, "label": "obstacle"},
        {"fill": False, "edgecolor": "#a9853f", "linewidth": 1},
    ),
    "wall": ({"facecolor": "#555555", "edgecolor": "#555555", "linewidth": 1, "zorder": 1.9, "label": "wall"},),
    "glass": ({"fill": False, "edgecolor": "#1fb5a5", "linewidth": 2, "label": "glass"},),
    "mirror": ({"facecolor": "#7a5cd6", "edgecolor": "#7a5cd6", "linewidth": 3, "label": "mirror"},),
}
_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


def image_format(name: str) -> str:
    """A valid file type for figures."""
    return str(checked("format", name, choice("png", "svg", "pdf")))


def literal(text: str) -> str:
    """A user's words, safe from Matplotlib's reading of $...$ as mathematics and of a leading _ as "hide me"."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


class LineStyle(TypedDict):
    """Keywords for Matplotlib."""

    color: str
    linestyle: str | tuple[int, tuple[float, ...]]


def line_style(index: int) -> LineStyle:
    """Curves differ in both colour and dash, so that they survive greyscale printing."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def without_font_warnings() -> AbstractContextManager[None]:
    """Matplotlib warns of each letter of a name that its font lacks, and of each script that it cannot lay out."""
    return ignoring_warnings("Glyph .* missing|Matplotlib currently does not support .* natively")


@contextmanager
def own_look() -> Iterator[None]:
    """Matplotlib's settings for our figures."""
    with without_font_warnings(), mpl.rc_context(_LOOK):
        yield


def shared_legend(canvas: Figure, axes: Any, columns: int = 4) -> None:
    """One legend below the figure, from the labels in all of its axes."""
    entries = {
        label: handle
        for axis in np.ravel(axes)
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    if entries:
        canvas.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def draw_cdf(
    axis: Any, distribution: Distribution, series: Any = slice(None), in_db: bool = True, **style: Any
) -> None:
    """A CDF that ends below 1 by the share for which no SNR is enough."""
    values, share = distribution.cdf(series)
    values = np.r_[values[:-1][:1], values[:-1]]
    share = np.r_[np.zeros(len(share[:-1][:1])), share[:-1]]
    (line,) = axis.plot(values if in_db else 10 ** (values / 10), share, drawstyle="steps-post", **style)
    if len(values) and in_db:  # the level goes on to the right edge without widening the axis
        look = {"color": line.get_color(), "linestyle": line.get_linestyle()}
        axis.add_artist(mpl.lines.Line2D([values[-1], 1e3], [share[-1]] * 2, **look))
    axis.set(ylim=(0, 1.02), ylabel="Cumulative share")


def _draw_box(axis: Any, box: Obstacle) -> None:
    """A door is drawn as on an architect's plan: open, with the arc that it swings through."""
    x, y, _ = box.centre_m
    width, depth, _ = box.size_m
    turn = box.rotation_deg
    part = box.part if isinstance(box, WallBox) else None
    if part == "door":
        hinge = x - width / 2 * np.cos(np.radians(turn)), y - width / 2 * np.sin(np.radians(turn))
        axis.add_patch(
            Wedge(hinge, width, turn, turn + 90, fill=False, edgecolor="#555555", linestyle=":", label="door")
        )
        return
    for layer in _OBSTACLE_LAYERS[part if part and box.material == "matt" else box.material]:
        corner = x - width / 2, y - depth / 2
        axis.add_patch(Rectangle(corner, width, depth, angle=turn, rotation_point="center", **layer))


def draw_room(axis: Any, scenario: Scenario) -> None:
    """Walls, windows, obstacles, mirrors and access points, to scale."""
    if scenario.room.outline_m:
        axis.add_patch(Polygon(scenario.room.corners, fill=False, edgecolor="black", zorder=2.5, clip_on=False))
        axis.spines[:].set_visible(False)
    for box in scenario.boxes:
        _draw_box(axis, box)
    for window in scenario.windows:
        seat = window.seat_in(scenario.room)
        ends = seat.place + 0.5j * window.size_m[0] * seat.inwards * np.array([-1, 1])
        look = {"linewidth": 4, "solid_capstyle": "butt", "clip_on": False, "zorder": 2.7}
        axis.plot(ends.real, ends.imag, color="#56b4e9", label="window", **look)
    for array in scenario.mirror_arrays:
        x_m, y_m, _ = array.corners_m[:2].T
        axis.plot(x_m, y_m, color="#7a5cd6", linewidth=4, dashes=(1, 0.4), label="steered mirrors", zorder=2.6)
    x_m, y_m, _ = np.array(scenario.ap_positions).T
    size = 5 if len(x_m) <= 36 and max(scenario.room.size_m) < 10 else 2.5
    edge = {"markeredgecolor": "black", "markeredgewidth": 0.7}
    axis.plot(x_m, y_m, "o", markersize=size, markerfacecolor="white", label="access point", **edge)
    if scenario.wifi:
        x_m, y_m, _ = np.array(scenario.wifi_positions).T
        axis.plot(x_m, y_m, "^", color=WIFI, markersize=8, label="WiFi", **edge)
    x, y, _ = scenario.room.size_m
    is_a_corridor = max(x, y) > 4 * min(x, y)  # to scale, it would be a line
    axis.set(xlim=(0, x), ylim=(0, y), xlabel="x (m)", ylabel="y (m)", aspect="auto" if is_a_corridor else "equal")
    axis.grid(False)


def room_height(scenario: Scenario, width: float) -> float:
    """How tall a floor plan of this width is on the page, within reason."""
    x, y, _ = scenario.room.size_m
    return width * min(max(y / x, 0.5), 1.3)


def usual_range(values: Array) -> tuple[float, float]:
    """From the 2nd to the 98th percentile, so that a few cells do not set a colour scale."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, (2, 98)) if finite.size else (0, 1)
    return float(low), float(high)


def draw_cells(axis: Any, scenario: Scenario, values: Array, colours: Any, low: float, high: float) -> Any:
    """Values [y, x] within the walls, under the room's plan. NaN cells are white."""
    x, y, _ = scenario.room.size_m
    image = axis.imshow(
        values, colours, vmin=low, vmax=high, origin="lower", extent=(0, x, 0, y), interpolation="nearest"
    )
    image.set_clip_path(Polygon(scenario.room.corners, transform=axis.transData))
    draw_room(axis, scenario)
    return image


def draw_map(
    axis: Any,
    scenario: Scenario,
    values: Array,
    label: str,
    limits: tuple[float, float] | None = None,
    *,
    higher_is_better: bool,
    bar_below: bool = False,
) -> None:
    """`draw_cells` with a colour bar, which is pointed where values go beyond it.

    In every map, yellow is good and blue is bad. Infinite cells are vermilion.
    """
    finite = np.where(np.isinf(values), np.nan, values)
    infinite = np.isinf(values)
    low, high = limits or usual_range(values)
    high = max(high, low + 0.1)
    image = draw_cells(axis, scenario, finite, "cividis" if higher_is_better else "cividis_r", low, high)
    if infinite.any():
        draw_cells(axis, scenario, np.where(infinite, 0, np.nan), mpl.colors.ListedColormap([VERMILION]), 0, 1)
        label += "\n(red: infinite)" if np.isposinf(values).any() else "\n(red: no light)"
    if (finite < low).any():
        extend = "both" if (finite > high).any() else "min"
    else:
        extend = "max" if (finite > high).any() else "neither"
    axis.figure.set_layout_engine("compressed")  # the bar is then as tall as the map
    bar = axis.figure.colorbar(
        image, ax=axis, label=label, extend=extend, aspect=16, location="bottom" if bar_below else "right"
    )
    bar.formatter.set_useOffset(False)
