"""The channel of a scenario: poses in, gains out."""

from dataclasses import dataclass
from functools import cache, partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orwp_sim.arrays import Array
from orwp_sim.channel import geometry
from orwp_sim.channel.exact import PATHS, Setting, Surfaces, exact_diffuse, sobol_samples
from orwp_sim.channel.fast.model import FastDiffuse
from orwp_sim.channel.lamps import ceiling_spot, lambertian_order, lamps_of
from orwp_sim.channel.line_of_sight import SMALL_GAIN, keep_within_walls, line_of_sight
from orwp_sim.errors import InputError, quoted
from orwp_sim.poses import Activity, Poses
from orwp_sim.scenario.access_points import AccessPoints
from orwp_sim.scenario.loading import FilePath, load_scenario
from orwp_sim.scenario.schema import Scenario


@dataclass(frozen=True)
class Gains:
    """DC channel gains (received over sent optical power) between E phone elements and A access points."""

    downlink_los: Array
    """[..., E, A]"""
    downlink_diffuse: Array
    """[..., E, A]"""
    uplink: Array
    """[..., A, E], line of sight only."""

    @property
    def downlink(self) -> Array:
        """[..., E, A], line of sight plus diffuse light."""
        return self.downlink_los + self.downlink_diffuse


class Channel:
    """A scenario's room, lamps and phone, prepared once. After its first call, `gains` may run on several threads."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._lamps = lamps_of(scenario.access_points, scenario.ap_positions, scenario.room.size_m[2])
        self._walls = geometry.wall_boxes(scenario.room)
        self._ap, self._phone = geometry.optics(scenario.access_points), geometry.optics(scenario.device)
        self._frames = geometry.element_frames(scenario)
        self._led_order = lambertian_order(scenario.device.half_angle_deg)
        self._fast = cache(partial(FastDiffuse, scenario))
        self.stop = Event()
        """Once it is set, long calls on other threads give up."""
        self.glow = _glow_of(scenario) if scenario.channel.diffuse != "off" else None
        if self.glow:
            self.glow.channel.stop = self.stop

    def setting(self, paths: int = PATHS) -> Setting:
        """For the path tracer."""
        room = Surfaces(self._scenario.room.size_m, *self._scenario.room.reflectivity.faces)
        return Setting(self._lamps, self._phone, room, sobol_samples(self._phone.cos_fov, paths))

    def place(self, poses: Poses) -> tuple[Array, geometry.Crowd]:
        """Where the phones' elements are, and what blocks their light."""
        crowd = geometry.crowd(self._scenario, poses)
        frames = np.empty((*crowd.phone.shape[:2], *self._frames.shape))
        geometry.place_elements(self._frames, crowd.phone, np.array(poses.orientation, float, order="C"), frames)
        if len(self._walls):
            keep_within_walls(frames, crowd.phone, self._walls)
        return frames, crowd

    def direct(self, frames: Array, crowd: geometry.Crowd) -> tuple[Array, Array]:
        """The downlink's and the uplink's gains by line of sight."""
        return line_of_sight(frames, crowd, self._lamps, self._ap, self._phone, self._led_order)

    def gains(self, poses: Poses, on: Array | None = None) -> Gains:
        """Gains with leading axes [T, U], in float32; zero for an absent user, or an AP that is not `on` [T, A]."""
        return self.gains_of(*self.place(poses), on)

    def gains_of(self, frames: Array, crowd: geometry.Crowd, on: Array | None = None) -> Gains:
        """The same, for poses that `place` has placed."""
        down, up = self.direct(frames, crowd)
        match self._scenario.channel.diffuse:
            case "fast":
                diffuse = self._fast(crowd.people.shape[1])(frames, crowd)
            case "exact":
                diffuse = exact_diffuse(frames, crowd, self.setting(), self.stop)
            case _:
                diffuse = np.zeros_like(down)
        diffuse = diffuse[..., : down.shape[-1]]
        if self.glow:
            diffuse = diffuse + np.float32(self.glow.share) * self.glow.channel.gains_of(frames, crowd).downlink
        if diffuse.max(initial=0) > SMALL_GAIN:  # a huge photodiode cannot get more than was sent either
            diffuse = np.minimum(diffuse, 1 - down)
        if on is not None and not on.all():
            lit = on[:, None, None]
            return Gains(down * lit, diffuse * lit, up * on[:, None, :, None])
        return Gains(down, diffuse, up)


class Glow(NamedTuple):
    """The spots on the ceiling just above the lamps, as Lambertian lamps of their own. See `lamps.ceiling_spot`."""

    channel: Channel
    share: float
    """Of each lamp's light."""
    path_m: float
    """From a lamp to its spot."""


def _glow_of(scenario: Scenario) -> Glow | None:
    aps, ceiling_m = scenario.access_points, scenario.room.size_m[2]
    if not (spot := ceiling_spot(aps, scenario.ap_positions, ceiling_m)):
        return None
    spots = AccessPoints(positions_m=tuple((x, y, ceiling_m) for x, y, _ in scenario.ap_positions))
    channel = Channel(scenario.model_copy(update={"access_points": spots}))
    return Glow(channel, spot.share * scenario.room.reflectivity.ceiling, spot.path_m)


def _numbers(name: str, value: ArrayLike, shape: tuple[int, ...], expected: str) -> Array:
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if -1 in shape and array.size == 0:
        return np.empty((0, *shape[1:]))
    fits = array.ndim == len(shape) and all(want in (-1, got) for want, got in zip(shape, array.shape, strict=True))
    if not (fits and np.isfinite(array).all()):
        raise InputError(f"{name} must be {expected}, all finite, not {quoted(value)}")
    return array


def one_pose(
    scenario: Scenario, position_m: Any, heading_deg: Any, orientation_deg: Any, other_bodies: Any, seated: bool
) -> Poses:
    """A user's arguments, checked."""
    position = _numbers("position_m", position_m, (3,), "[x, y, z]")
    if not ((position >= 0) & (position <= scenario.room.size_m)).all():
        raise InputError(f"position_m {position.tolist()} is outside the room of {list(scenario.room.size_m)} m")
    if not scenario.room.within_outline(*position[:2]):
        raise InputError(f"position_m {position.tolist()} is outside room.outline_m")
    heading = _numbers("heading_deg", heading_deg, (), "one number")
    orientation = _numbers("orientation_deg", orientation_deg, (3,), "[yaw, pitch, roll]")
    others = _numbers("other_bodies", other_bodies, (-1, 3), "rows of [x, y, heading]")[None]
    activity = np.array([[Activity.SITTING if seated else Activity.STANDING]])
    own = position[None, None], heading[None, None], orientation[None, None]
    return Poses(*own, others[..., :2], others[..., 2], activity)


def channel_at(
    scenario: Scenario | FilePath,
    position_m: ArrayLike,
    heading_deg: float,
    orientation_deg: ArrayLike,
    other_bodies: ArrayLike = (),
    *,
    seated: bool = False,
) -> Gains:
    """The gains of one phone at (x, y, z), turned by (yaw, pitch, roll), whose user faces `heading_deg`.

    `other_bodies` are rows of (x, y, heading) before personal space is applied. The scenario gives the room, the
    optics and the body; its own users and blockers play no part. With `seated`, the user's body has its seated height.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    poses = one_pose(scenario, position_m, heading_deg, orientation_deg, other_bodies, seated)
    gains = Channel(scenario).gains(poses)
    return Gains(*(part[0, 0].astype(float) for part in (gains.downlink_los, gains.downlink_diffuse, gains.uplink)))
