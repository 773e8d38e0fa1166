"""Taking one part of the network through one batch.

A step changes the part's state, but the clock may reach only some of a batch's blocks. So the state from before the
batch is kept. If more was stepped than the clock reached, that state is put back, and the blocks that count are
stepped again. A user's function is never asked twice, because its answers are kept.
"""

from collections.abc import Mapping

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.network.feedback import Known
from orwp_sim.network.parts import Blocks, Part, Questions

Row = tuple[Mapping[str, Array], int]
"""Datasets, and the row of them that is meant."""


class Stepper:
    """What both kinds of part share: stepping, and going back."""

    def __init__(self, part: Part, blocks: Blocks) -> None:
        self._part = part
        self._blocks = blocks
        self._state_before = [array.copy() for array in part.state]
        self._stepped = range(0)
        """The rows of the last step. The part's state is that after them."""
        self._datasets: dict[str, Array] = {}
        """Of those rows."""
        self._was_cut_short = False
        """An error or Ctrl-C in a step leaves a state that belongs to no block."""

    def _told(self, rows: slice) -> Blocks:
        """What the part is told of some rows."""
        is_whole = rows.stop - rows.start == len(self._blocks.time)
        return self._blocks if is_whole else self._blocks.rows(rows)

    def _step(self, start: int, stop: int) -> None:
        blocks = self._told(slice(start, stop))
        self._was_cut_short = True
        self._datasets = self._part.step(blocks)
        self._was_cut_short = False
        self._stepped = range(start, stop)

    def _step_up_to(self, stop: int) -> None:
        if self._stepped.stop < stop:
            self._step(self._stepped.stop, stop)

    def row(self, row: int) -> Row:
        """The results of the block that was decided last."""
        self._step_up_to(row + 1)
        return self._datasets, row - self._stepped.start

    def keep(self, count: int) -> dict[str, Array]:
        """Leave the part as it is after the first `count` blocks, and return their datasets.

        Only the last step's datasets are at hand. So blocks that were stepped in several pieces are stepped again too.
        """
        if self._stepped == range(count) and not self._was_cut_short:
            return self._datasets
        for array, before in zip(self._part.state, self._state_before, strict=True):
            array[...] = before
        if count == 0:
            return {}
        self._step(0, count)
        return self._datasets


class BuiltIn(Stepper):
    """A built-in rule is a function of the gains, so the whole batch is stepped at once, ahead of the clock."""

    def __init__(self, part: Part, blocks: Blocks) -> None:
        super().__init__(part, blocks)
        self._step(0, len(blocks.time))


class Asked(Stepper):
    """A user's function may look at anything, so it is asked about each block at that block's time.

    Stepping many blocks together is quicker. So a step waits until someone needs its results.
    """

    def __init__(self, part: Part, blocks: Blocks, questions: Questions | None) -> None:
        super().__init__(part, blocks)
        self._questions = questions
        self._wishes: list[Array] = []
        """What a steering rule has answered in each block so far."""
        self.known: Mapping[str, Known] = questions.known if questions else {}

    def ask(self, row: int) -> None:
        """The clock has reached this row."""
        if self._questions:
            if self._questions.needs_the_past:
                self._step_up_to(row)
            self._questions.ask(row)
        if self._part.has_steering_rule:
            # That rule needs the block's own offers, so the step itself asks it.
            self._step(row, row + 1)
            self._wishes.append(self._part.last_wishes)

    def _told(self, rows: slice) -> Blocks:
        blocks = super()._told(rows)
        if self._questions:
            blocks = self._questions.answered(blocks, rows)
        if wishes := self._wishes[rows]:
            blocks = blocks._replace(wishes=np.array(wishes))
        return blocks


def stepper_for(part: Part, blocks: Blocks) -> Stepper:
    """For a part without functions of the user's, this does all the work."""
    questions = part.questions(blocks)
    if questions or part.has_steering_rule:
        return Asked(part, blocks, questions)
    return BuiltIn(part, blocks)
