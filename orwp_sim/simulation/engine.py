"""Running a controller's clock: pausing, going on, and ending well whatever stops it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, cast

import simpy
from simpy.events import URGENT

from orwp_sim.analysis.results import Trace
from orwp_sim.base.errors import InputError, OrwpError
from orwp_sim.base.interrupts import Interrupt, watching_for_interrupt
from orwp_sim.base.log import still_working
from orwp_sim.own.answers import WrongAnswer, raised_by_a_user
from orwp_sim.scenario.fields import checked, real
from orwp_sim.simulation.block import Block
from orwp_sim.simulation.clock import ROUNDING, At
from orwp_sim.simulation.controller import Controller
from orwp_sim.trace.destination import CANNOT_RESUME


class _Closed(Exception):
    """A process has ended the run."""


def _stop(_: simpy.Event) -> NoReturn:
    raise _Closed


class Engine:
    """The one engine behind Simulation, `run`, `rerun` and the Gymnasium environment."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self._stage = controller.stage
        self._recorder = controller.recorder
        self._running = False
        self._failed: simpy.Event | None = None
        self._watch(self.controller.process)
        self._stage.env.start_users_process = self._own_process

    def _own_process(self, generator: Any) -> simpy.Process:
        """`env.process`, which only the user's program calls."""
        self._stage.require_running("env.process")
        process = self._watch(self._stage.env.start(generator))
        self._stage.journal.watched_or_steered = True
        return process

    def _watch(self, process: simpy.Process) -> simpy.Process:
        def note_failure(ended: simpy.Event) -> None:
            self._failed = self._failed if ended.ok else ended

        process.callbacks.append(note_failure)
        return process

    def run(self, until_s: float | None = None) -> Trace | None:
        """To the end, or to a pause. Returns the trace as far as it goes."""
        env = self._stage.env
        controller = self.controller
        if self._running:
            raise InputError("run was called from inside the simulation; a process waits with yield")
        if until_s is not None and checked("until_s", until_s, real(0, float("inf"))) * ROUNDING < env.now:
            raise InputError(f"until_s = {until_s:g} is in the past; the clock is at {env.now:g} s")
        if not (controller.process.triggered and controller.process.ok):
            self._stage.require_running("run")
            if until_s is None or until_s * ROUNDING >= controller.end_s:
                self._guarded(self._to_the_end)
            else:
                self._guarded(lambda: self._pause_at(until_s))
        return self._recorder.trace() if self._recorder else None

    def _to_the_end(self) -> None:
        self.controller.undisturbed = True
        self._step_until(self.controller.process)

    def _pause_at(self, time_s: float) -> None:
        self._stage.env.run_until(time_s)
        self.controller.save()

    def _step_until(self, event: simpy.Event) -> None:
        """Or to the end of the run."""
        step = self._stage.env.step
        control = self.controller.process
        interrupt = self.controller.interrupt
        while not (event.processed or control.processed or interrupt.requested):
            step()

    def run_to(self, event: simpy.Event) -> None:
        """For a caller that goes block by block: no checkpoint, and Ctrl-C is left to that caller."""
        self._stage.require_running("step")
        if error := self._failure_of(lambda: self._step_until(event)):
            self._give_up(error)

    def step(self) -> Block | None:
        """To the next block's decision, or else to the end. There is no checkpoint but the usual ones."""
        control = self.controller.process
        if self._running:
            raise InputError("step was called from inside the simulation; a process waits with yield sim.next_block()")
        if control.triggered and control.ok:
            return None
        self._stage.require_running("step")
        decided = self.controller.next_block()
        self._running = True
        error = self._failure_of(lambda: self._step_until(decided))
        self._running = False
        if isinstance(error, _Closed):
            self.close()
        elif error:
            self._give_up(error)
        return cast(Block, decided.value)._frozen() if decided.triggered else None

    def _give_up(self, error: BaseException) -> NoReturn:
        with suppress(OrwpError):  # the first failure is the one to tell
            self.close()
        if self._recorder and isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(self._recorder.what_is_left()) from None
        if self._recorder and (isinstance(error, WrongAnswer) or raised_by_a_user(error)):
            error.add_note(f"orwp-sim stopped there; {self._recorder.what_is_left(can_go_on=False)}")
        elif self._recorder and self._stage.journal.watched_or_steered and CANNOT_RESUME not in str(error):
            error.add_note(f"orwp-sim stopped at {self._stage.env.now:g} s; {self._recorder.what_is_left()}")
        raise error

    def _guarded(self, advance: Callable[[], None]) -> None:
        try:
            with watching_for_interrupt() as interrupt, still_working("simulating", lambda: self.controller.batches):
                interrupt.deferred = self.controller.interrupt.deferred
                self._running = True
                self.controller.interrupt = interrupt
                error = self._failure_of(advance)
                if error or interrupt.requested:
                    raise error or KeyboardInterrupt
        except _Closed:
            self._running = False
            self.close()
        except BaseException as error:
            self._running = False
            self._give_up(error)
        finally:
            self._running = False
            self.controller.interrupt = Interrupt(self.controller.interrupt.deferred)

    def _failure_of(self, advance: Callable[[], None]) -> BaseException | None:
        """SimPy raises a copy of a process's exception, without its traceback. The user should get the real one."""
        try:
            advance()
        except BaseException as error:
            return self._failed.value if self._failed and not self._failed.defused else error
        return None

    def close(self) -> None:
        """Save the blocks decided so far, and release the trace."""
        if self._running:
            At(self._stage.env, self._stage.env.now, URGENT).callbacks.append(_stop)
        elif not self._stage.over:
            try:
                self.controller.save()
            finally:
                self.controller.close()
