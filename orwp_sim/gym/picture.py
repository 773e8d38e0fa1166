"""One block of an episode, drawn from above."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from orwp_sim.analysis.plots.backdrop import Backdrop
from orwp_sim.analysis.plots.style import BLUE, COLOURS, VERMILION, draw_room, own_look, room_height, shared_legend
from orwp_sim.arrays import Array
from orwp_sim.scenario.schema import Scenario


class Picture:
    """Of the room, for the link of one user."""

    def __init__(self, scenario: Scenario, user: int, link: str) -> None:
        self._user, self._link = user, link
        self._sources = np.array(scenario.source_positions)[:, :2]
        with own_look():
            size = 4.8, round(room_height(scenario, 4) + 1.7, 1)
            figure = Figure(size, 100, layout=ConstrainedLayoutEngine(h_pad=0.12))
            room = figure.subplots()
            draw_room(room, scenario)
            (self._paths,) = room.plot([], [], color=COLOURS[2], linewidth=2, label="in use")
            (self._others,) = room.plot([], [], "s", color="0.5", markersize=8, label="other people")
            (self._agent,) = room.plot([], [], "s", color=BLUE, markersize=9, label="the agent's user")
            self._title = room.set_title("Before the first block")
            shared_legend(figure, room, 3)
            self._backdrop = Backdrop(figure, [self._paths, self._others, self._agent, self._title])
        self._empty = self._backdrop.frame()

    def _place(self, block: Mapping[str, Any], in_use: Array) -> None:
        phones, sources = block["users/position"][:, :2], self._sources[in_use]
        phone, mbit = phones[self._user], np.nan_to_num(block[f"{self._link}/throughput"][self._user]) / 1e6
        self._paths.set_data(*np.reshape([[phone, source] for source in sources], (-1, 2)).T)
        self._others.set_data(*np.vstack([np.delete(phones, self._user, 0), block["blockers/position"]]).T)
        self._agent.set(data=phone[:, None], color=BLUE if mbit else VERMILION)
        self._title.set_text(f"{block['time']:.1f} s: {mbit:.0f} Mbit/s on the {self._link}")

    def of(self, block: Mapping[str, Any] | None, in_use: Array) -> Array:
        """[height, width, 3]. `in_use` flags the lamps and then WiFi's access points."""
        if block is None:
            return self._empty.copy()
        self._place(block, in_use)
        return self._backdrop.frame()
