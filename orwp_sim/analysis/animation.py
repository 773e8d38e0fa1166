"""A trace as a GIF or an MP4 for slides: the room from above, and the downlink's total throughput."""

import errno
import math
import shutil
import subprocess
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from PIL import Image

from orwp_sim.analysis.plots.style import (
    BLUE,
    COLOURS,
    VERMILION,
    draw_room,
    literal,
    own_look,
    room_height,
    shared_legend,
)
from orwp_sim.analysis.service import Service
from orwp_sim.analysis.window import blocks_between
from orwp_sim.arrays import Array
from orwp_sim.channel.geometry import crowd
from orwp_sim.errors import InputError, OrwpError
from orwp_sim.files import replacing
from orwp_sim.log import Progress, logger
from orwp_sim.poses import Activity
from orwp_sim.trace.reader import TraceFile, read, read_poses

_SHORTEST_FRAME_S = 0.04
_MOST_FRAMES = {".gif": 400, ".mp4": 20_000}
_DEFAULT_S = 20
_CLOSED_PIPE = errno.EPIPE, errno.EINVAL
"""The second is what Windows reports."""
_DPI = {".gif": 100, ".mp4": 160}
_GREEN, _GREY, _YELLOW = COLOURS[2], "#6b7480", "#f0c020"


class _Scene:
    """What never moves is drawn once, and each frame is drawn over a copy of it."""

    def __init__(self, trace: TraceFile, blocks: range, dpi: int) -> None:
        self._trace, scenario = trace, trace.scenario
        size = 7.2, round(room_height(scenario, 6) + 2.6, 1)
        self._canvas: Any = FigureCanvasAgg(Figure(size, dpi, layout="constrained"))
        room, curve = self._canvas.figure.subplots(2, height_ratios=[size[1] - 2.4, 0.9])
        draw_room(room, scenario)
        total = [np.nansum(read(trace, "downlink/throughput", slice(t, t + 1))) / 1e6 for t in blocks]
        curve.plot(np.array(blocks) * scenario.block_s, total, color=BLUE, linewidth=1, drawstyle="steps-post")
        curve.set(xlabel="Time (s)", ylabel="Downlink\n(Mbit/s)", ylim=(0, 1.1 * max(*total, 0.1)), xmargin=0)
        self._bodies = PolyCollection([], linewidths=1.2)
        self._links = LineCollection([], colors=_GREEN, label="served")
        for collection in (self._bodies, self._links):
            room.add_collection(collection, autolim=False)
        (self._used,) = room.plot([], [], "o", color=_YELLOW, markeredgecolor="black", markersize=6, label="in use")
        (self._off,) = room.plot([], [], "o", color="black", markersize=6, label="off")
        for colour, label in (
            (BLUE, "user"),
            (VERMILION, "no service" if scenario.wifi else "in outage"),
            (_GREY, "others (hollow: sitting)"),
        ):
            room.plot([], [], "s", color=colour, label=label)
        with own_look():
            shared_legend(self._canvas.figure, room)
        self._title = room.set_title("t", fontsize=10)
        self._cursor = curve.axvline(blocks.start * scenario.block_s, color="black")
        self._moving = self._bodies, self._links, self._used, self._off, self._title, self._cursor
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._still = self._canvas.copy_from_bbox(self._canvas.figure.bbox)

    def frame(self, block: int) -> Array:
        """[height, width, 3]"""
        trace, rows, scenario = self._trace, slice(block, block + 1), self._trace.scenario
        poses, lamps = read_poses(trace, rows), np.array([*scenario.ap_positions, *scenario.wifi_positions])[:, :2]
        selected, air, outage = (
            read(trace, f"downlink/{name}", rows)[0] for name in ("selected", "air_time", "outage")
        )
        if scenario.wifi:  # its access points are drawn as further lamps
            service = Service(scenario, "downlink")
            outage = service.missing({name: read(trace, name, rows)[0] for name in service.names}) == 1
            on_wifi, own = (read(trace, name, rows)[0][:, None] for name in ("downlink/on_wifi", "wifi/ap"))
            selected = np.hstack([selected & ~on_wifi, on_wifi & (own == np.arange(len(scenario.wifi_positions)))])
        x, y, cos, sin, _ = crowd(scenario, poses).people[0].T
        half = complex(*scenario.body.size_m[1::-1]) / 2
        corners = (x + 1j * y)[:, None] + (cos + 1j * sin)[:, None] * [half, -half.conjugate(), -half, half.conjugate()]
        tones = np.append(np.where(outage, VERMILION, BLUE), [_GREY] * scenario.blocker_count)
        seated = np.append(poses.activity, poses.blocker_activity) == Activity.SITTING
        self._bodies.set_verts(list(np.dstack([corners.real, corners.imag])))
        self._bodies.set(edgecolor=tones.tolist(), facecolor=np.where(seated, "#ffffff", tones).tolist())
        user, ap = np.nonzero(selected & (air > 0)[:, None])
        self._links.set_segments(list(np.stack([poses.position[0, user, :2], lamps[ap]], axis=1)))
        self._used.set_data(*lamps[ap].T)
        on = np.hstack([read(trace, name, rows)[0] for name in ("access_points/on", "wifi/on") if name in trace])
        self._off.set_data(*lamps[~on].T)
        self._title.set_text(f"{literal(scenario.name)}, {block * scenario.block_s:.1f} s")
        self._cursor.set_xdata([block * scenario.block_s] * 2)
        self._canvas.restore_region(self._still)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())[..., :3]


def _write_gif(frames: Iterator[Array], frame_s: float, path: Path) -> None:
    first = Image.fromarray(next(frames))
    colours = first.quantize(64, Image.Quantize.FASTOCTREE)
    pictures = (Image.fromarray(frame).quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames)
    colours.save(path, "GIF", save_all=True, append_images=pictures, duration=round(100 * frame_s) * 10, loop=0)


def _write_mp4(frames: Iterator[Array], frame_s: float, path: Path) -> None:
    first = next(frames)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.shape[1]}x{first.shape[0]} -r {1 / frame_s:.6f} -i -"
    options = f"-y -loglevel error {source} -vf pad=ceil(iw/2)*2:ceil(ih/2)*2 -pix_fmt yuv420p -f mp4"
    encoder = subprocess.Popen(["ffmpeg", *options.split(), f"file:{path}"], stdin=subprocess.PIPE)
    try:
        with encoder:
            assert encoder.stdin
            encoder.stdin.writelines(frame.tobytes() for frame in chain([first], frames))
    except OSError as error:
        if error.errno not in _CLOSED_PIPE or not encoder.returncode:
            raise
    if encoder.returncode:
        raise OrwpError("ffmpeg failed, as it says above; write a .gif instead")


def animate(
    trace: TraceFile, path: Path, start_s: float | None, end_s: float | None, force: bool, progress: Progress | None
) -> Path:
    """In real time, leaving out blocks where there would be over 25 frames a second."""
    kind, block_s, blocks = path.suffix.lower(), trace.scenario.block_s, blocks_between(trace, start_s, end_s)
    if kind == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: MP4 needs the program ffmpeg; install it from ffmpeg.org, or write a .gif")
    shown = blocks[:: math.ceil(_SHORTEST_FRAME_S / block_s)]
    frame_s, most = shown.step * block_s, _MOST_FRAMES[kind]
    if end_s is None and len(shown) > (default := min(math.ceil(_DEFAULT_S / frame_s), most)):
        shown = shown[:default]
        logger().info(f"the animation shows {default * frame_s:.0f} s; choose another part with --start and --end")
    if len(shown) > most:
        raise InputError(f"{path}: holds at most {most * frame_s:.0f} s of this trace; lower --end")

    def frames() -> Iterator[Array]:
        scene = _Scene(trace, shown, _DPI[kind])
        for done, block in enumerate(shown, 1):
            yield scene.frame(block)
            if progress:
                progress(done, len(shown))

    with replacing(path, [trace.path], force=force) as draft:
        (_write_gif if kind == ".gif" else _write_mp4)(frames(), frame_s, draft)
    return path
