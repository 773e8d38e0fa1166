"""The datasets that older traces lack, worked out from those that they have.

In format 1, nobody changed activity and no lamp was off. Before orwp-sim 0.5, no lamp was dimmed and the noise was
constant. Before format 4, handovers within WiFi were free, and were not recorded. Before format 5, the schedulers did
not record why packets waited, no block of a scheme could fail, and all daylight
came evenly from all sides.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.base.poses import Activity, Poses
from orwp_sim.network.records import NOT_GIVEN, Reason
from orwp_sim.scenario.links import whole_blocks
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.trace.layout import POSE_DATASETS, WAYPOINT_COLUMNS
from orwp_sim.trace.packets import longest_wait_s

Read = Callable[[str, slice], Array]

LATE_IN_FORMAT_3 = ("access_points/level", "downlink/direct_path", "downlink/noise_psd")
"""orwp-sim 0.4 wrote format 3 without these."""
_OF_OLD_SCHEMES = {"sent_rate": 1, "supported_rate": np.nan, "wasted_air": 0}
"""As multiples of the link's rate."""
_POSES_AT_ONCE = 20_000


class Missing:
    """For one trace. `read` gives rows of its datasets."""

    def __init__(self, scenario: Scenario, read: Read) -> None:
        self._scenario = scenario
        self._read = read

    def rows(self, name: str, rows: slice) -> Array:
        """Some rows of a dataset that the file does not hold."""
        scenario = self._scenario
        group, _, quantity = name.partition("/")
        if quantity == "activity":
            return self._activities.of(group, rows)
        if quantity == "direct_path":
            return self._direct_paths(rows)
        if quantity == "wifi_handover":
            return self._wifi_handovers[group][rows]
        if quantity == "backlog_reason":
            return self._backlog_reasons(group, rows)
        if quantity in _OF_OLD_SCHEMES:
            return self._read(f"{group}/rate", rows) * _OF_OLD_SCHEMES[quantity]
        present = self._read("users/present", rows)
        if quantity == "cell":
            return np.full(present.shape, NOT_GIVEN, np.int32)
        if quantity == "ambient_w":
            even_w = scenario.even_daylight_w[scenario.group_of(range(scenario.user_count))]
            return np.asarray(even_w * present[..., None], np.float32)
        if quantity == "noise_psd":
            noise = np.where(present, scenario.channel.noise_psd_a2_hz, np.nan).astype(np.float32)
            return noise[..., None].repeat(scenario.element_count, -1)
        return np.ones((len(present), len(scenario.ap_positions)), bool if quantity == "on" else np.float32)

    @cached_property
    def _activities(self) -> "_Activities":
        return _Activities(self._scenario, self._read)

    @cached_property
    def _wifi_handovers(self) -> dict[str, Array]:
        from orwp_sim.network.roaming import Roaming  # opening a trace must not load Numba

        ap = self._read("wifi/ap", slice(None))
        on_wifi = {link: self._read(f"{link}/on_wifi", slice(None)) for link in LINKS}
        return {link: Roaming(self._scenario).follow(ap, on_wifi[link]).handover for link in LINKS}

    def _time_spent(self, link: str, rows: slice) -> Array:
        """[T, U, reasons]: an estimate of what each block went on."""
        read = self._read
        paused = np.nan_to_num(read(f"{link}/interrupted_s", rows)) / self._scenario.block_s
        air = np.nan_to_num(read(f"{link}/air_time", rows))
        has_no_rate = read(f"{link}/rate", rows) == 0
        is_down = has_no_rate & read(f"{link}/outage", rows)
        if self._scenario.wifi:
            has_no_rate = is_down = np.where(read(f"{link}/on_wifi", rows), read("wifi/rate", rows) == 0, is_down)
        working = (1 - paused) * ~is_down
        waiting = np.where(has_no_rate, working, np.clip(working - air, 0, air.sum(1, keepdims=True) - air))
        return np.stack([0 * air, 1 - paused - working, paused, waiting, working - waiting], axis=-1)

    def _backlog_reasons(self, link: str, rows: slice) -> Array:
        """From the time since each queue was empty, but no further back than a packet can have waited."""
        scenario = self._scenario
        longest = whole_blocks(longest_wait_s(scenario), scenario.block_s)
        start = rows.indices(scenario.block_count)[0]
        wider = slice(max(start - longest, 0), rows.stop)
        waits = self._read(f"{link}/backlog_bits", wider) > 0
        block = np.arange(len(waits))[:, None]
        since = np.maximum(np.maximum.accumulate(np.where(waits, 0, block + 1)), block + 1 - longest)
        totals = np.pad(self._time_spent(link, wider).cumsum(0), ((1, 0), (0, 0), (0, 0)))
        spent = totals[1:] - np.take_along_axis(totals, since[..., None], 0)
        losses = spent[..., : Reason.OWN_RATE]
        reason = np.where(losses.sum(-1) >= spent[..., Reason.OWN_RATE], losses.argmax(-1), Reason.OWN_RATE)
        return np.asarray((reason * waits)[start - wider.start :], np.int8)

    def _direct_paths(self, rows: slice) -> Array:
        from orwp_sim.channel.model import Channel  # opening a trace must not load Numba

        channel = Channel(self._scenario)
        poses = Poses(**{field: self._read(path, rows) for field, path in POSE_DATASETS.items()})
        step = max(_POSES_AT_ONCE // self._scenario.user_count, 1)
        parts = (poses.at(slice(start, start + step)) for start in range(0, max(len(poses.heading), 1), step))
        return np.concatenate([channel.direct(*channel.place(part)).downlink_path for part in parts])


class _Activities:
    """People sit if their group does, stand during a waypoint's pause, and otherwise walk."""

    def __init__(self, scenario: Scenario, read: Read) -> None:
        self._read = read
        self._users = scenario.user_count
        self._sitters = np.array(
            [group.activity == "sitting" for group in scenario.users for _ in range(group.count or 0)]
        )
        person, _, arrival, departure = (read(name, slice(None)) for name in WAYPOINT_COLUMNS)
        self._pauses = np.column_stack([person, arrival, departure])[departure > arrival]

    def of(self, group: str, rows: slice) -> Array:
        """Some rows of the activity of "users" or "blockers"."""
        time = self._read("time", rows)
        heading = self._read(f"{group}/heading", rows)
        activity = np.full(heading.shape, Activity.WALKING, np.int8)
        first_of_group = self._users if group == "blockers" else 0
        person = self._pauses[:, 0].astype(int) - first_of_group
        start, end = np.searchsorted(time, self._pauses[:, 1:].T)
        for i in np.flatnonzero((start < end) & (person >= 0) & (person < heading.shape[1])):
            activity[start[i] : end[i], person[i]] = Activity.STANDING
        if group == "users":
            activity[:, self._sitters] = Activity.SITTING
        activity[np.isnan(heading)] = Activity.AWAY
        return activity
