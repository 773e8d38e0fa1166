"""The link controller's process, which decides block k at k·block_s."""

from collections.abc import Mapping
from time import monotonic

import numpy as np
import simpy

from orwp_sim.arrays import Array
from orwp_sim.interrupts import Interrupt
from orwp_sim.link.controller import LinkController
from orwp_sim.link.custom import LinkState, SelectionRule
from orwp_sim.scenario.schema import LINKS
from orwp_sim.simulation.clock import LAST, At, Process
from orwp_sim.simulation.decisions import Decisions
from orwp_sim.simulation.lookahead import BATCH_S, Batch, Foresee, Lookahead
from orwp_sim.simulation.recorder import Recorder
from orwp_sim.simulation.stage import Stage

Rules = Mapping[str, SelectionRule | None]


class Controller:
    """Decides both links in each block, wakes those who wait for it, and hands it to the recorder, if there is one."""

    def __init__(
        self,
        stage: Stage,
        foresee: Foresee,
        blocks: int,
        rules: Rules,
        recorder: Recorder | None,
        threads: int,
        batch_blocks: int | None = None,
    ) -> None:
        self._stage, self._env, self._blocks, self._recorder = stage, stage.env, blocks, recorder
        self._links = {name: LinkController(stage.scenario, name, rules.get(name)) for name in LINKS}
        self._make_lookahead = lambda: Lookahead(stage.scenario, self._links, foresee, blocks, threads, batch_blocks)
        self._lookahead: Lookahead | None = None
        self._decisions: Decisions | None = None
        self._rest: Batch | None = None
        """What a pause or a checkpoint left of the last batch."""
        self._commands, self._settle_by = 0, 0.0
        self._after: simpy.Event | None = None
        self._before: simpy.Event | None = None
        self.end_s = min(stage.scenario.duration_s, blocks * stage.scenario.block_s)
        self.batches = 0
        """Grows for as long as the run gets on."""
        self.undisturbed = False
        """True while the clock runs to the end in one go, so that only events can have any effect."""
        self.interrupt = Interrupt()
        self.process = simpy.Process(stage.env, self._control())

    def _control(self) -> Process:
        env, block_s, first = self._env, self._stage.scenario.block_s, self._open()
        block = first
        while block < self._blocks:
            yield At(env, block * block_s, LAST)
            while self._stage.journal.own_processes and env.peek() <= block * block_s * (1 + 1e-12):
                yield At(env, env.peek(), LAST)  # only rounding has put it later, as 0.9 after 3 × 0.3
            if self._before:
                self._decisions_for(block)
                self._before.succeed()
                self._before = None
                yield At(env, env.now, LAST)
            decisions = self._decisions_for(block)
            decisions.decide()
            if self._after:
                self._after.succeed(decisions.block())
                self._after = None
            block += 1
            if self.undisturbed and not self._stage.journal.own_processes:
                # Nothing can happen before the next event. Going at most twice as far keeps the clock exact.
                quiet = min(int(min(env.peek(), self.end_s) / block_s), 2 * block - 2) - block
                block += decisions.decide_ahead(quiet) if quiet > 0 else 0
        if first < self._blocks:
            yield At(env, self.end_s, LAST)
        self._settle()
        if self._recorder:
            self._recorder.report()
            self._recorder.finish()
        self.close()

    def next_block(self) -> simpy.Event:
        """Fires with the next block, once it is decided."""
        self._after = self._after or self._env.event()
        return self._after

    def before_block(self) -> simpy.Event:
        """Fires when the next block's channel is known, before it is decided."""
        self._before = self._before or self._env.event()
        return self._before

    def tell(self, link: str, user: int) -> LinkState:
        """After `before_block`: what the link's Python rule will be told about a user."""
        assert self._decisions
        return self._decisions.tell(link, user)

    def _state(self) -> list[Array]:
        """The bytes of all that the links carry from block to block, as views."""
        return [array.reshape(-1).view(np.uint8) for link in self._links.values() for array in link.state.values()]

    def _open(self) -> int:
        """The first block to decide. People catch up with a resumed run by themselves, as the clock goes there."""
        if not self._recorder:
            return 0
        arrays = self._state()
        first, saved = self._recorder.open(np.concatenate(arrays))
        for array, part in zip(arrays, np.split(saved, np.cumsum([len(array) for array in arrays])), strict=False):
            array[:] = part
        return first

    def _decisions_for(self, block: int) -> Decisions:
        """Those of the batch at hand while it lasts and holds, and otherwise those of the next."""
        decisions, steered = self._decisions, self._commands != self._stage.journal.commands
        if self.interrupt.requested:
            raise KeyboardInterrupt
        if decisions and not steered and decisions.decided < decisions.size and monotonic() < self._settle_by:
            return decisions
        if self._lookahead is None:
            if self._recorder:
                self._recorder.require_resumable()
            self._lookahead = self._make_lookahead()
        elif self._settle() and self._recorder:
            self._recorder.report()
        if self._commands != self._stage.journal.commands:
            self._commands, self._rest = self._stage.journal.commands, None
            self._lookahead.discard(block)
        with self.interrupt.at_once():  # all is settled, and a block can take minutes
            batch = self._rest or self._lookahead.take(block)
        self._decisions, self.batches = Decisions(block, batch, self._links), self.batches + 1
        self._rest, self._settle_by = None, monotonic() + BATCH_S
        return self._decisions

    def _settle(self) -> bool:
        """Record the blocks decided so far, if there are any."""
        if not (decisions := self._decisions):
            return False
        datasets, rest = decisions.settle()
        if self._recorder and decisions.decided:
            self._recorder.append(decisions.first, datasets, np.concatenate(self._state()))
        self._decisions, self._rest = None, rest
        self.interrupt.deferred = True  # not before the first batch, which may spend half a minute compiling
        return decisions.decided > 0

    def save(self) -> None:
        """Make every block decided so far safe."""
        self._settle()
        if self._recorder:
            self._recorder.save()

    def close(self) -> None:
        """End the run where it is."""
        self._stage.over = True
        if self._lookahead:
            self._lookahead.close()
        if self._recorder:
            self._recorder.close()
