"""Access points that are switched off and on, by a scenario's events or by commands."""

from collections import deque

import numpy as np

from orwp_sim.arrays import Array
from orwp_sim.errors import Uncopyable
from orwp_sim.scenario.links import on_block
from orwp_sim.simulation.clock import At, Process
from orwp_sim.simulation.events import switch_event, switchings
from orwp_sim.simulation.stage import Stage


class Switchboard:
    """Which access points are on: the lamps, and then WiFi's. Its process carries out the scenario's events."""

    def __init__(self, stage: Stage) -> None:
        self._stage, block_s = stage, stage.scenario.block_s
        self.positions = (*stage.scenario.ap_positions, *stage.scenario.wifi_positions)
        self._on = np.ones(len(self.positions), bool)
        self._due = deque((on_block(time, block_s), ap, on) for time, ap, on in switchings(stage.scenario))
        stage.env.start(self._keep_to_the_schedule())

    def _keep_to_the_schedule(self) -> Process:
        while self._due:
            yield At(self._stage.env, self._due[0][0], foreseen=True)
            self.now()

    def now(self) -> Array:
        """[A], with every event that is due carried out, so that those of the scenario come before a command."""
        while self._due and self._due[0][0] <= self._stage.env.now:
            _, ap, self._on[ap] = self._due.popleft()
        return self._on

    def switch(self, ap: int, on: bool, name: str) -> None:
        """A command."""
        stage = self._stage
        stage.require_running(name)
        if self.now()[ap] != on:
            self._on[ap] = on
            stage.journal.command()
            stage.journal.event(switch_event(stage.scenario, stage.env.now, ap, on))

    def foresee(self, time: Array) -> Array:
        """[T, A + W] at ascending times from now on, unless a command intervenes."""
        state = np.tile(self._on, (len(time), 1))
        for at_s, ap, on in self._due:
            if at_s > time[-1]:
                break
            state[np.searchsorted(time, at_s) :, ap] = on
        return state


class AccessPoint(Uncopyable):
    """One lamp of a Simulation, or one of its WiFi access points. While it is off it neither sends nor receives."""

    def __init__(self, board: Switchboard, index: int, first: int = 0) -> None:
        self._board, self._index, self._number = board, first + index, index
        self._name = f"{'wifi' if first else 'access_points'}[{index}]"

    @property
    def position_m(self) -> tuple[float, float, float]:
        """Its x, y and z."""
        return self._board.positions[self._index]

    @property
    def on(self) -> bool:
        """Whether it is switched on now."""
        return bool(self._board.now()[self._index])

    def switch_off(self) -> None:
        """Silence it from the next block on. The controller learns that of a lamp after its feedback delay."""
        self._board.switch(self._index, False, self._name)

    def switch_on(self) -> None:
        """Undo `switch_off`."""
        self._board.switch(self._index, True, self._name)

    def __repr__(self) -> str:
        return f"<AccessPoint {self._number}, {'on' if self.on else 'off'}>"
