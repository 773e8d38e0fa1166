"""A Gymnasium environment for learning handover. It needs the "gym" extra."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from orwp_sim.arrays import Array, decibels
from orwp_sim.errors import InputError, Unsupported, install_hint, quoted
from orwp_sim.link.custom import LinkState, OneUsersRule, usable
from orwp_sim.locks import Busy
from orwp_sim.scenario.fields import checked, choice, whole
from orwp_sim.scenario.loading import FilePath, Source
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.simulation.recorder import Output
from orwp_sim.simulation.runs import Simulation

try:
    import gymnasium
    from gymnasium import spaces
except ImportError:
    raise ImportError(f"orwp_sim.gym needs Gymnasium; {install_hint('gym')}") from None

__all__ = ["HandoverEnv"]

_SNR_DB = -30.0, 120.0
Observation = dict[str, Array]


class HandoverEnv(gymnasium.Env[Observation, Array]):
    """In each block an agent picks one user's sources on one link. Other users keep the scenario's rule.

    The agent stands where a Python rule would, so feedback delay, hysteresis, handover cost, rates and sharing apply.

    - Observation: "snr_db" [receivers, sources], each path's gain² times the transmit SNR, held between −30 and 120 dB
      and as old as the feedback delay; and "selected" [sources], the set that was in use a block ago.
    - Action: 0 or 1 for each source. If the link cannot send on that many, the strongest of them that it can are used.
    - Reward: the user's throughput in that block, in Mbit/s; 0 while they are away.
    - An episode is one run of the scenario, and ends by truncation. `reset(seed=n)` gives the run with `seed = n`.
      Without a seed, the first episode has the scenario's and later ones draw theirs from that. So seed a vector
      environment, or its copies are alike.

    No file is written, unless `traces` names a folder for episode-0.h5, episode-1.h5 and so on.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]
    simulation: Simulation
    """That of the present episode, to which processes may be added."""

    def __init__(
        self,
        scenario: Scenario | FilePath,
        *,
        user: int = 0,
        link: str = "downlink",
        traces: FilePath | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise Unsupported("HandoverEnv does not render; leave out render_mode, and replay one of its traces")
        self._source, self._recordings = Source.of(scenario), dict[Any, Any]()
        self._scenario = scenario = make_plan(self._source, cache=self._recordings).scenario
        self._user = checked("user", user, whole(0, scenario.user_count - 1))
        self._link, self._traces = checked("link", link, choice(*LINKS)), traces
        shape = scenario.matrix_shape(self._link)
        self.action_space = spaces.MultiBinary(shape[1])
        self.observation_space: Any = spaces.Dict(
            snr_db=spaces.Box(*_SNR_DB, shape, np.float32), selected=spaces.MultiBinary(shape[1])
        )
        self._picked, self._blocks_left, self._episodes = np.empty(0, int), 0, 0

    def _agent(self, state: LinkState) -> list[int]:
        picked = np.setdiff1d(self._picked, state.switched_off) if state.switched_off else self._picked
        return list(usable(self._scenario.link(self._link), state.gain, picked).tolist())

    def _start(self, plan: Plan, output: Output | None) -> None:
        rules = {self._link: OneUsersRule(self._agent, self._user)}
        self.simulation = Simulation._of(plan, output, rules, threads=1)
        self._look()

    def _start_in(self, folder: FilePath, plan: Plan) -> None:
        """The copies in a vector environment share the folder, so one may take a name just before another does."""
        while True:
            path = Path(folder, f"episode-{self._episodes}.h5")
            try:
                if not path.exists():
                    return self._start(plan, Output(path))
            except InputError as error:
                if not (isinstance(error, Busy) or path.exists()):
                    raise
            self._episodes += 1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode. The info holds its "seed"."""
        seed = self._scenario.seed if seed is None and self._np_random is None else seed
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        plan = make_plan(self._source, {"seed": seed}, self._recordings)
        if self._traces is None:
            self._start(plan, None)
        else:
            self._start_in(self._traces, plan)
        self._blocks_left = plan.scenario.block_count
        return self._observe(np.zeros(self._gain.shape[1])), {"seed": seed}

    def _look(self) -> None:
        """Run up to the next block's decision."""
        engine = self.simulation._engine
        engine.run_to(engine.controller.before_block())
        self._gain = engine.controller.tell(self._link, self._user).gain

    def _observe(self, selected: Array) -> Observation:
        snr_db = decibels(self._scenario.tx_snr(self._link) * self._gain**2).clip(*_SNR_DB)
        return {"snr_db": snr_db.astype(np.float32), "selected": selected.astype(np.int8)}

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide one block. The info holds its "time_s", and whether the user had an "outage" or a "handover"."""
        if not self._blocks_left:
            raise InputError("no episode is running; call reset first")
        picks = np.asarray(action)
        if picks.shape != self._gain.shape[1:] or not ((picks == 0) | (picks == 1)).all():
            raise InputError(f"an action is a 0 or a 1 for each of {self._gain.shape[1]} sources, not {quoted(action)}")
        self._picked, decided = picks.nonzero()[0], self.simulation.next_block()
        self._blocks_left -= 1
        if self._blocks_left:
            self._look()
        elif trace := self.simulation._engine.run():
            trace.close()
        block: Any = decided.value
        selected, throughput, outage, handover = (
            block[f"{self._link}/{name}"][self._user] for name in ("selected", "throughput", "outage", "handover")
        )
        info = {"time_s": block.time_s, "outage": bool(outage), "handover": bool(handover)}
        reward = float(throughput) / 1e6 if throughput > 0 else 0.0
        return self._observe(selected), reward, False, not self._blocks_left, info

    def __getstate__(self) -> dict[str, Any]:
        if self._blocks_left:
            raise Unsupported(
                "a HandoverEnv cannot be copied or pickled during an episode, because SimPy processes are running in "
                "it; close() it first, or make a new one from the same scenario"
            )
        return {name: value for name, value in vars(self).items() if name != "simulation"}

    def close(self) -> None:
        """End the present episode. Its trace, if there is one, holds the blocks so far."""
        if self._blocks_left:
            self._blocks_left = 0
            self.simulation.close()


gymnasium.register("orwp_sim/Handover-v0", "orwp_sim.gym:HandoverEnv")
