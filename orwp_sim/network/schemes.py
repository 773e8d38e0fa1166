"""A link that a user's own scheme carries:

feedback → the scheme, asked in each block → handovers → each user gets their rate, or their queue drains at it
"""

import copy
from collections.abc import Mapping

import numpy as np

from orwp_sim.base.arrays import Array, decibels, rows_of
from orwp_sim.link.selection import Choice
from orwp_sim.network.allocations import Allocations
from orwp_sim.network.carriers.own import record_path
from orwp_sim.network.controller import unless_away
from orwp_sim.network.feedback import Feedback
from orwp_sim.network.handover import Handover
from orwp_sim.network.parts import Blocks, Part, Questions
from orwp_sim.network.records import PASSED_OVER, Demand
from orwp_sim.network.serving import Server
from orwp_sim.own.answers import Call, read_only
from orwp_sim.own.states import NetworkState, Scheme
from orwp_sim.scenario.links import whole_blocks
from orwp_sim.scenario.schema import Scenario


class SchemePart(Part):
    """Without the `server` of its queues, everyone is saturated."""

    def __init__(self, scenario: Scenario, name: str, scheme: Scheme, server: Server | None) -> None:
        super().__init__({}, {})
        users = scenario.user_count
        receivers, sources = scenario.matrix_shape(name)
        self.names = (name,)
        self.name = name
        self.scheme = scheme
        self.block_s = scenario.block_s
        self.server = server
        self.link = scenario.link(name)
        self.tx_snr = scenario.tx_snr(name)
        self.saturated = np.array(scenario.saturated(name))
        self.feedback = Feedback(whole_blocks(self.link.feedback_delay_s, scenario.block_s), users, receivers, sources)
        self._handover = Handover(self.link, None, scenario.block_s, users, sources)
        self.last = Allocations.empty(1, users, sources, {})
        """Of the last block that was stepped. A checkpoint needs no record, because the trace holds that."""
        self.state = [self.last.rate, self.last.selected, self.last.outage]
        for owner in (self.feedback, self._handover, server):
            self.state += owner.state.values() if owner else ()

    def restore_records(self, rows: Mapping[str, Array]) -> None:
        start = record_path(self.name, "")
        self.last.record.update({path.removeprefix(start): row for path, row in rows.items() if path.startswith(start)})

    def questions(self, blocks: Blocks) -> Questions:
        return _SchemeQuestions(self, blocks)

    def off(self, blocks: Blocks) -> Array:
        """[T, sources]. On the uplink an access point is a receiver, and its zero gains say all."""
        gain, on, _ = blocks.seen[self.name]
        return ~on if self.name == "downlink" else np.zeros((len(gain), gain.shape[-1]), bool)

    def step(self, blocks: Blocks) -> dict[str, Array]:
        given = blocks.allocations
        assert given is not None
        gain = blocks.seen[self.name].gain
        present = blocks.present
        self.feedback.advance(gain, self.off(blocks), present)
        sources = given.selected.sum(-1)
        datasets, ready = self._handover.count(Choice(given.selected, sources), present)
        received = (gain * given.selected[:, :, None]).sum(-1, float) / np.maximum(sources, 1)[..., None]
        datasets |= {
            "selected": given.selected,
            "outage": given.outage,
            "rate": given.rate,
            "rx_snr_db": decibels(self.tx_snr * (received**2).sum(-1)),
        }
        datasets |= self._carry(blocks.first, given, ready, present)
        self._remember(given)
        found = {f"{self.name}/{key}": values for key, values in unless_away(datasets, present).items()}
        return found | {record_path(self.name, name): values for name, values in given.record.items()}

    def _carry(self, first: int, given: Allocations, ready: Array, present: Array) -> dict[str, Array]:
        """All the rates hold at once, so each user is a cell of their own."""
        if not self.server:
            return {"air_time": (given.rate > 0) * (1 - ready), "throughput": given.rate * (1 - ready)}
        rate = np.where((given.rate > 0) | given.outage, given.rate, PASSED_OVER)
        cell = np.arange(rate.shape[1])[None].repeat(len(rate), axis=0)
        return self.server.serve(first, Demand(rate, ready, cell), present)

    def _remember(self, given: Allocations) -> None:
        last = self.last.remembering(given)
        self.last.rate[:] = last.rate
        self.last.selected[:] = last.selected
        self.last.outage[:] = last.outage
        self.last.record.update(last.record)


class _SchemeQuestions(Questions):
    def __init__(self, part: SchemePart, blocks: Blocks) -> None:
        gain = blocks.seen[part.name].gain
        present = blocks.present
        known = part.feedback.known(gain, part.off(blocks), present)
        super().__init__({part.name: known})
        self.needs_the_past = part.server is not None
        self._part = part
        self._first = blocks.first
        self._time = blocks.time.tolist()
        self._present = read_only(present)
        self._position = read_only(blocks.position)
        self._gain = read_only(gain.astype(float))
        self._known_gain = self._gain if known.gain is gain else read_only(known.gain.astype(float))
        self._off = None if known.off is None else np.asarray((known.off & present[..., None]).any(1))
        self._endless_bits = read_only(np.where(present & part.saturated, np.inf, 0))
        self._tx_snr_db = float(decibels(part.tx_snr))
        self._given = Allocations.empty(len(gain), present.shape[1], gain.shape[-1], part.last.record)
        self._previous = copy.deepcopy(part.last)

    def _queues(self, row: int) -> tuple[Array, Array]:
        """[U] each: the bits that wait, and who has data in this block."""
        server = self._part.server
        present = self._present[row]
        if not server:
            return self._endless_bits[row], present
        backlog_bits = self._endless_bits[row] + server.backlog_bits() * present
        return read_only(backlog_bits), read_only(server.busy_in(self._first + row) & present)

    def ask(self, row: int) -> None:
        part = self._part
        present = self._present[row]
        backlog_bits, has_data = self._queues(row)
        state = NetworkState(
            time_s=self._time[row],
            present=present,
            position_m=self._position[row],
            switched_off=() if self._off is None else tuple(self._off[row].nonzero()[0].tolist()),
            tx_snr_db=self._tx_snr_db,
            bandwidth_hz=part.link.bandwidth_hz,
            target_ber=part.link.target_ber,
            previous=self._previous.as_previous(),
            gain=self._gain[row],
            known_gain=self._known_gain[row],
            backlog_bits=backlog_bits,
            has_data=has_data,
            block_s=part.block_s,
        )
        call = Call(f"{part.name}_scheme", part.scheme, self._first + row, state.time_s)
        self._given.take(row, call.answer(state), call, present, has_data)
        self._previous = self._previous.remembering(rows_of(self._given, slice(row, row + 1)))

    def answered(self, blocks: Blocks, rows: slice) -> Blocks:
        return blocks._replace(allocations=rows_of(self._given, rows))
