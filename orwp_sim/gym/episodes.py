"""What the environments share: runs of a scenario in which agents stand where a Python rule would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from gymnasium import spaces

from orwp_sim.analysis.service import Service
from orwp_sim.base.arrays import Array
from orwp_sim.base.errors import InputError, Unsupported, quoted, suggest
from orwp_sim.base.locks import Busy
from orwp_sim.gym.observations import Observer
from orwp_sim.network.steering_rules import LIGHT
from orwp_sim.own.functions import Functions
from orwp_sim.own.states import Agents
from orwp_sim.scenario.fields import checked, choice, flag, whole
from orwp_sim.scenario.loading import FilePath, GivenKeys
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.simulation.block import Block
from orwp_sim.simulation.decisions import Outlook
from orwp_sim.simulation.plan import Plan, make_plan
from orwp_sim.simulation.recorder import Output
from orwp_sim.simulation.runs import Simulation

if TYPE_CHECKING:
    from orwp_sim.gym.picture import Renderer
Info = dict[str, float | bool]
"""Of one agent in one step: the time, and some flags. Gymnasium asks for a plain dict."""


@dataclass(frozen=True)
class Options:
    """The arguments of an environment."""

    scenario: Any
    user: int | None
    """The only one with an agent; None for all."""
    link: str
    traces: FilePath | None
    actions: str
    flat: bool
    render_mode: str | None

    def unpacked(self) -> "Options":
        """With those that came in one dict, in the place of the scenario."""
        if not isinstance(self.scenario, Mapping):
            return self
        if "scenario" not in self.scenario:
            raise InputError('a dict of arguments needs a "scenario", as in {"scenario": "office.toml", "flat": True}')
        known = [field.name for field in fields(self) if field.name != "user" or self.user is not None]
        for key in self.scenario.keys() - set(known):
            raise InputError(f"the argument {quoted(key)} is unknown; {suggest(str(key), known)}")
        return replace(self, **self.scenario)


class Episodes:
    """Lists and arrays are by agent. The agents' users are `users`."""

    def __init__(self, options: Options) -> None:
        options = options.unpacked()
        if options.render_mode not in (None, "rgb_array"):
            problem = f'render_mode can only be "rgb_array", not {quoted(options.render_mode)}'
            raise Unsupported(f"{problem}; or replay a trace")
        self.render_mode = options.render_mode
        self._source = GivenKeys.of(options.scenario)
        self._recordings: dict[Any, Any] = {}
        self.scenario = scenario = make_plan(self._source, cache=self._recordings).scenario
        self.users = list(range(scenario.user_count))
        if options.user is not None:
            self.users = [checked("user", options.user, whole(0, scenario.user_count - 1))]
        self._link = checked("link", options.link, choice(*LINKS))
        self._traces = None if options.traces is None else Path(options.traces).absolute()
        """An episode may be cleared away long after the program has changed its folder."""
        self._picks_one = checked("actions", options.actions, choice("set", "one")) == "one"
        if self._picks_one:
            _check_one_source(scenario, self._link)
        self._lamps = scenario.matrix_shape(self._link)[1]
        self._sources = self._lamps + len(scenario.wifi_positions)
        self._service = Service(scenario, self._link)
        flat = checked("flat", options.flat, flag)
        self.observer = Observer(scenario, self._link, by_source=self._picks_one, flat=flat)
        self._picked = np.zeros((scenario.user_count, self._lamps), bool)
        self._wishes = np.full(scenario.user_count, LIGHT)
        self._number = 0
        """Of the next trace."""
        self.blocks_left = 0
        self.simulation: Simulation | None = None
        self._block: Block | None = None
        self._picture: Renderer | None = None

    def action_space(self) -> spaces.Space[Any]:
        """A new one, for one agent."""
        return spaces.Discrete(self._sources) if self._picks_one else spaces.MultiBinary(self._lamps)

    def start(self, seed: int) -> list[Any]:
        """Begin an episode, and return the first observations."""
        self.close()
        plan = make_plan(self._source, {"seed": seed}, self._recordings)
        if self._traces is None:
            self._start(plan, None)
        else:
            self._start_in(self._traces, plan)
        self._block = None
        self.blocks_left = plan.scenario.block_count
        return self._observations()

    def _start(self, plan: Plan, output: Output | None) -> None:
        agents = Agents(tuple(self.users), self._picked)
        functions = Functions(downlink_rule=agents) if self._link == "downlink" else Functions(uplink_rule=agents)
        if self._picks_one and self.scenario.wifi:
            functions["steering_rule"] = Agents(agents.users, self._wishes)
        self.simulation = Simulation._of(plan, output, functions, threads=1)
        self._look(self.simulation, to_the_end=False)

    def _start_in(self, folder: FilePath, plan: Plan) -> None:
        """The copies in a vector environment share the folder, so one may take a name just before another does."""
        while True:
            path = Path(folder, f"episode-{self._number}.h5")
            try:
                if not path.exists():
                    return self._start(plan, Output(path))
            except InputError as error:
                if not (isinstance(error, Busy) or path.exists()):
                    raise
            self._number += 1

    def _look(self, simulation: Simulation, to_the_end: bool) -> None:
        """Run up to the next block's decision, or to the end after the last block."""
        engine = simulation._engine
        coming = engine.controller.before_block()
        if not to_the_end:
            engine.run_to(coming)
        elif trace := engine.run():
            trace.close()
        outlook = cast(Outlook, coming.value)
        self._gain = outlook.gain[self._link][self.users].astype(float)
        self._wifi_db = outlook.wifi_snr_db[self.users]

    def _in_use(self) -> Array:
        """A flag for each source in the last block."""
        if self._block is None:
            return np.zeros((len(self.users), self._sources), bool)
        return np.asarray(self._service.sources_in_use(self._block)[self.users])

    def _observations(self) -> list[Any]:
        return self.observer(self._gain, self._wifi_db, self._in_use(), first=self._block is None)

    def _take(self, agent: int, action: Any) -> None:
        """On WiFi, the strongest source of the light is tracked."""
        user = self.users[agent]
        picks = np.asarray(action)
        if not self._picks_one:
            if picks.shape != (self._lamps,) or not set(picks.tolist()) <= {0, 1}:
                raise InputError(f"an action is a 0 or a 1 for each of {self._lamps} sources, not {quoted(action)}")
            self._picked[user] = picks
            return
        source = checked("an action", picks, whole(0, self._sources - 1))
        self._wishes[user] = LIGHT if source < self._lamps else source - self._lamps
        self._picked[user] = False
        self._picked[user, source if source < self._lamps else (self._gain[agent] ** 2).sum(0).argmax()] = True

    def require_running(self) -> Simulation:
        """That of the present episode."""
        if not (self.blocks_left and self.simulation):
            raise InputError("no episode is running; call reset first")
        return self.simulation

    def step(self, actions: Sequence[Any]) -> tuple[list[Any], list[float], list[Info]]:
        """Decide one block. Returns the observations, the rewards and the infos."""
        simulation = self.require_running()
        for agent, action in enumerate(actions):
            self._take(agent, action)
        decided = simulation.next_block()
        self.blocks_left -= 1
        self._look(simulation, to_the_end=not self.blocks_left)
        self._block = block = cast(Block, decided.value)._frozen()
        names = {"outage": f"{self._link}/outage", "handover": f"{self._link}/handover"}
        if self.scenario.wifi:
            names |= {"on_wifi": f"{self._link}/on_wifi", "moved": "wifi/handover"}
        flags = {key: block[name].tolist() for key, name in names.items()}
        infos: list[Info] = [
            {"time_s": block.time_s} | {key: own[user] for key, own in flags.items()} for user in self.users
        ]
        throughput = block[f"{self._link}/throughput"].tolist()
        rewards = [throughput[user] / 1e6 if throughput[user] > 0 else 0.0 for user in self.users]
        return self._observations(), rewards, infos

    def render(self) -> Array | None:
        """With render_mode="rgb_array": the room from above in the last block."""
        if not self.render_mode:
            return None
        from orwp_sim.gym.picture import Renderer

        self._picture = self._picture or Renderer(self.scenario, self.users, self._link)
        in_use = self._in_use()
        if self._link == "uplink" and self._block:  # its sources are LEDs; draw the path to the lamp that hears best
            heard = (self._block["uplink/gain"][self.users] * in_use[:, None, : self._lamps]).sum(-1)
            in_use = np.hstack([(heard == heard.max(1, keepdims=True)) & (heard > 0), in_use[:, self._lamps :]])
        return self._picture.of(self._block, in_use)

    def __getstate__(self) -> dict[str, Any]:
        if self.blocks_left:
            raise Unsupported(
                "an environment cannot be copied or pickled during an episode, because SimPy processes are running in "
                "it; close() it first, or make a new one from the same scenario"
            )
        return vars(self) | {"simulation": None, "_block": None, "_picture": None}

    def close(self) -> None:
        """End the present episode. Its trace, if there is one, holds the blocks so far."""
        if self.blocks_left and self.simulation:
            self.blocks_left = 0
            self.simulation.close()


def _check_one_source(scenario: Scenario, link: str) -> None:
    settings = scenario.link(link)
    if settings.selection == "mimo" and settings.active > 1:
        raise InputError(f'actions="one" picks one source, and MIMO needs more; change {link}.selection')
    if scenario.wifi and scenario.wifi.uplink == "radio" and link == "uplink":
        raise InputError('with wifi.uplink = "radio", the uplink has nothing to pick; set it to "together"')
