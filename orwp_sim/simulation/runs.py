"""Simulation, and `run`, which is a Simulation with nothing added."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, Unpack, overload

import simpy

from orwp_sim.analysis.results import Trace
from orwp_sim.base.errors import Uncopyable
from orwp_sim.base.log import Progress
from orwp_sim.channel.route import Route
from orwp_sim.network.network import Network
from orwp_sim.own.functions import Functions, checked_functions
from orwp_sim.own.identity import identified
from orwp_sim.scenario.loading import FilePath
from orwp_sim.scenario.schema import Scenario
from orwp_sim.simulation.block import Block
from orwp_sim.simulation.controller import Controller
from orwp_sim.simulation.engine import Engine
from orwp_sim.simulation.events import planned_events, planned_waypoints
from orwp_sim.simulation.lamps import AccessPoint, Lamp
from orwp_sim.simulation.lookahead import Foresee
from orwp_sim.simulation.mirrors import Hindsight, SteeredArray
from orwp_sim.simulation.people import Person
from orwp_sim.simulation.plan import Plan, expected_waypoints, make_plan
from orwp_sim.simulation.processes import Motion, planned_poses
from orwp_sim.simulation.recorder import Contents, Output, Recorder


class Simulation(Uncopyable):
    """A run that your own SimPy processes can watch and steer. The arguments are those of `run`.

    ```python
    def fail_a_lamp():
        yield sim.env.timeout(30)
        sim.access_points[5].switch_off()

    sim = Simulation("office.toml", "out.h5")
    sim.env.process(fail_a_lamp())
    trace = sim.run()
    ```
    """

    scenario: Scenario
    env: simpy.Environment
    """Its clock is in seconds."""
    users: tuple[Person, ...]
    blockers: tuple[Person, ...]
    access_points: tuple[Lamp, ...]
    wifi: tuple[AccessPoint, ...]
    mirror_arrays: tuple[SteeredArray, ...]

    def __init__(
        self,
        scenario: Scenario | FilePath,
        path: FilePath | None = None,
        *,
        force: bool = False,
        resume: bool = False,
        threads: int | None = None,
        progress: Progress | None = None,
        **functions: Unpack[Functions],
    ) -> None:
        plan = make_plan(scenario)
        plan.log_what_was_read()
        checked = checked_functions(plan.scenario, functions)
        if recorder := self._set_up(plan, Output(path, force, resume, progress), checked, threads):
            with recorder.claim():  # refuses a bad path now; the path is held only once the run starts
                pass

    @classmethod
    def _of(cls, plan: Plan, output: Output | None, functions: Functions, threads: int | None, **options: Any) -> Self:
        """From a plan that is already made. Without `output`, no trace is written."""
        simulation = cls.__new__(cls)
        simulation._set_up(plan, output, functions, threads, **options)
        return simulation

    def _set_up(
        self,
        plan: Plan,
        output: Output | None,
        functions: Functions,
        threads: int | None,
        batch_blocks: int | None = None,
    ) -> Recorder | None:
        motion = Motion(plan)
        scenario = plan.scenario
        recorder = None
        self._stage = motion.stage
        self.scenario = scenario
        self.env = motion.stage.env
        self.users = motion.users
        self.blockers = motion.blockers
        self.access_points = tuple(Lamp(motion.switchboard, *each) for each in enumerate(scenario.ap_positions))
        self.wifi = tuple(AccessPoint(motion.switchboard, *each) for each in enumerate(scenario.wifi_positions))
        arrays = range(len(scenario.mirror_arrays))
        self.mirror_arrays = tuple(SteeredArray(motion.stage, motion.orders, number) for number in arrays)
        foresee: Foresee = motion.foresee
        if scenario.aim_delay_blocks:
            foresee = Hindsight(motion.stage, motion.foresee, partial(planned_poses, plan))
        if output:
            functions, signatures, loaded = identified(functions)
            identity = plan.identity(signatures, loaded)
            tables = planned_waypoints(plan), expected_waypoints(plan), planned_events(plan)
            recorder = Recorder(
                output,
                Contents(identity, plan.inputs, *tables, scenario.block_count, plan.sources),
                motion.stage.journal,
            )
        network = Network(scenario, functions, plan.sources)
        route = Route(scenario, functions.get("channel_rule"))
        self._engine = Engine(
            Controller(motion.stage, foresee, scenario.block_count, route, network, recorder, threads, batch_blocks)
        )
        return recorder

    def next_block(self) -> simpy.Event:
        """An event for a process to yield. It fires at the next block's time, once that block is decided.

        Its value is the block: `block.time_s`, `block.index`, and `block["downlink/outage"]` for that dataset's row of
        the trace. What the process then does shows from the block after. After the last block it never fires.
        """
        self._stage.journal.watched_or_steered = True
        return self._engine.controller.next_block()

    def step(self) -> Block | None:
        """Decide one block and return it, or None after the last. `run` then gives the trace.

        The block is as for `next_block`, and its arrays are read-only. A command shows from the next block on.
        """
        self._stage.journal.watched_or_steered = True
        return self._engine.step()

    @overload
    def run(self, until_s: None = None) -> Trace: ...

    @overload
    def run(self, until_s: float) -> Trace | None: ...

    def run(self, until_s: float | None = None) -> Trace | None:
        """Run to the end and return the trace, or pause at `until_s`, before anything that is due at that time.

        Call it again to go on; a pause changes no number. It returns the trace so far, or None before the first block.
        An exception in a process is raised here, and ends the run with every block so far in the trace.
        """
        return self._engine.run(until_s)

    def close(self) -> None:
        """Give up the run, and release its trace's path. The trace stays, incomplete.

        From inside a process, it makes `run` return with the blocks so far.
        """
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = ", ended" if self._stage.over else ""
        return f"<Simulation {self.scenario.name}: at {self.env.now:g} of {self.scenario.duration_s:g} s{state}>"


def run(
    scenario: Scenario | FilePath,
    path: FilePath | None = None,
    *,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **functions: Unpack[Functions],
) -> Trace:
    """Simulate a scenario, or a scenario file, and return its trace.

    Without `path` the trace goes to the first free `outputs/<name>.h5`. An existing `path` is replaced only with
    `force`, and only once the new run has finished; `resume` finishes an interrupted one. `progress` is told the blocks
    done and their total.

    You may pass functions of your own, which docs/own.md explains:

    - `downlink_scheme` and `uplink_scheme` take a NetworkState, and return an Allocation or just the users' rates.
    - `channel_rule` takes a ChannelState, and returns the downlink's gains, or those of both links.
    - `downlink_rule` and `uplink_rule` replace a link's selection. They take a LinkState, and return source indices.
    - `steering_rule` takes a SteeringState, and returns for each user whether they should be on WiFi.

    Raises InputError for bad input, and OrwpError if the trace cannot be written.
    """
    return Simulation(scenario, path, force=force, resume=resume, threads=threads, progress=progress, **functions).run()


def run_plan(
    plan: Plan,
    path: FilePath | None,
    *,
    functions: Functions | None = None,
    threads: int | None = None,
    batch_blocks: int | None = None,
    **output: Any,
) -> Trace:
    """`run` for a plan that is already made."""
    return Simulation._of(plan, Output(path, **output), functions or {}, threads, batch_blocks=batch_blocks).run()


@contextmanager
def scratch_run(plan: Plan, **options: Any) -> Iterator[Trace]:
    """`run_plan`, with a trace that lasts only until the end of the block."""
    with TemporaryDirectory(prefix="orwp-sim-") as folder, run_plan(plan, Path(folder, "run.h5"), **options) as trace:
        yield trace
