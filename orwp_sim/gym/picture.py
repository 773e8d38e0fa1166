"""One block of an episode, drawn from above."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from orwp_sim.analysis.plots.style import BLUE, COLOURS, VERMILION, draw_room, own_look, room_height, shared_legend
from orwp_sim.arrays import Array
from orwp_sim.scenario.schema import Scenario


class Picture:
    """The room is drawn once, and each block over a copy of it."""

    def __init__(self, scenario: Scenario, user: int, link: str) -> None:
        self._user, self._link = user, link
        self._sources = np.array([*scenario.ap_positions, *scenario.wifi_positions])[:, :2]
        with own_look():
            size = 4.8, round(room_height(scenario, 4) + 1.7, 1)
            self._canvas: Any = FigureCanvasAgg(Figure(size, 100, layout=ConstrainedLayoutEngine(h_pad=0.12)))
            room = self._canvas.figure.subplots()
            draw_room(room, scenario)
            (self._paths,) = room.plot([], [], color=COLOURS[2], linewidth=2, label="in use")
            (self._others,) = room.plot([], [], "s", color="0.5", markersize=8, label="other people")
            (self._agent,) = room.plot([], [], "s", color=BLUE, markersize=9, label="the agent's user")
            self._title = room.set_title("Before the first block")
            shared_legend(self._canvas.figure, room, 3)
            self._moving = self._paths, self._others, self._agent, self._title
            for artist in self._moving:
                artist.set_animated(True)
            self._canvas.draw()
        self._still = self._canvas.copy_from_bbox(self._canvas.figure.bbox)

    def _place(self, block: Mapping[str, Any], in_use: Array) -> None:
        phones, sources = block["users/position"][:, :2], self._sources[in_use]
        phone, mbit = phones[self._user], np.nan_to_num(block[f"{self._link}/throughput"][self._user]) / 1e6
        self._paths.set_data(*np.reshape([[phone, source] for source in sources], (-1, 2)).T)
        self._others.set_data(*np.vstack([np.delete(phones, self._user, 0), block["blockers/position"]]).T)
        self._agent.set(data=phone[:, None], color=BLUE if mbit else VERMILION)
        self._title.set_text(f"{block['time']:.1f} s: {mbit:.0f} Mbit/s on the {self._link}")

    def of(self, block: Mapping[str, Any] | None, in_use: Array) -> Array:
        """[height, width, 3]. `in_use` flags the lamps and then WiFi's access points."""
        self._canvas.restore_region(self._still)
        if block:
            self._place(block, in_use)
            for artist in self._moving:
                self._canvas.figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())[..., :3]
