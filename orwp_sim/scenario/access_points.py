"""The table of a scenario that describes the lamps."""

import base64
import math
import zlib
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from orwp_sim import limits
from orwp_sim.errors import InputError
from orwp_sim.inputs.photometry import Intensities, read_photometry
from orwp_sim.scenario.fields import Conflict, Table, must, plain, real, several, vector, whole, words
from orwp_sim.scenario.room import Area, FieldOfView, Triple, coordinate


class Pattern(Table):
    """A lamp's measured table, as part of the scenario, so that it goes wherever the scenario goes."""

    read_from: Annotated[str, must(words)]
    table: str
    """In base64, deflated float32: the two counts, the C angles, the gamma angles and the values."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_file(cls, data: Any) -> Any:
        if isinstance(data, dict | cls):
            return data
        file = words(str(data) if isinstance(data, Path) else data)
        try:
            c, gamma, values = read_photometry(Path(file))
        except InputError as error:
            raise ValueError(f"cannot be used: {error}") from None
        numbers = np.concatenate([values.shape, c, gamma, values.ravel()]).astype("<f4")
        return {"read_from": file, "table": base64.b64encode(zlib.compress(numbers.tobytes())).decode()}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        try:
            self.intensities.check()
        except (ValueError, OverflowError, zlib.error):
            raise Conflict("table", 'is damaged; name the lamp\'s file instead, as in pattern = "lamp.ies"') from None
        return self

    @property
    def intensities(self) -> Intensities:
        """The table, unpacked."""
        packed = zlib.decompressobj().decompress(base64.b64decode(self.table), 5 * limits.PATTERN_ANGLES**2)
        numbers = np.frombuffer(packed, "<f4").astype(float)
        planes, angles = map(int, numbers[:2])
        c, gamma, values = np.split(numbers[2:], [planes, planes + angles])
        return Intensities(c, gamma, values.reshape(planes, angles))


def _direction(value: Any) -> Any:
    direction = vector("x, y, z", real(-1e6, 1e6))(value)
    if math.hypot(*direction) < 1e-9:
        raise ValueError("points nowhere; [0, 0, -1] is straight down")
    return direction


def _directions(value: Any) -> Any:
    value = plain(value)
    each = isinstance(value, list | tuple) and any(isinstance(plain(entry), list | tuple) for entry in value)
    return several(1, limits.ACCESS_POINTS, _direction)(value) if each else _direction(value)


def _rotations(value: Any) -> Any:
    angle = real(-360, 360)
    return several(1, limits.ACCESS_POINTS, angle)(value) if isinstance(plain(value), list | tuple) else angle(value)


CLOSE_M = 0.25
"""A lamp that shines on a surface nearer than this makes a spot that is hard to sample."""


class AccessPoints(Table):
    grid: Annotated[tuple[int, int] | None, must(vector("columns, rows", whole(1, limits.ACCESS_POINTS)))] = None
    positions_m: Annotated[
        tuple[Triple, ...] | None, must(several(1, limits.ACCESS_POINTS, vector("x, y, z", coordinate)))
    ] = None
    height_m: Annotated[float | None, must(real(0, limits.ROOM_SIDE_M, above=True))] = None
    direction: Annotated[Triple | tuple[Triple, ...], must(_directions)] = (0, 0, -1)
    half_angle_deg: Annotated[float | None, must(real(1, 90, below=True))] = None
    pattern: Pattern | None = None
    rotation_deg: Annotated[float | tuple[float, ...], must(_rotations)] = 0
    fov_deg: FieldOfView = 60
    area_cm2: Area = 0.25

    @model_validator(mode="after")
    def _one_arrangement(self) -> Self:
        self._at_most_one("grid", "positions_m")
        self._at_most_one("positions_m", "height_m")
        self._at_most_one("half_angle_deg", "pattern")
        if self.positions_m is None:
            self._fill(grid=(4, 4))
        if self.pattern is None:
            self._fill(half_angle_deg=60.0)
        if self.grid and math.prod(self.grid) > limits.ACCESS_POINTS:
            raise Conflict("grid", f"makes {math.prod(self.grid)} access points; the limit is {limits.ACCESS_POINTS}")
        return self

    def common_upright(self, positions: tuple[Triple, ...]) -> int:
        """1 if all hang at one height and point straight up, −1 if straight down, and otherwise 0."""
        axes = np.atleast_2d(self.direction)
        alike = not axes[:, :2].any() and np.ptp(np.sign(axes[:, 2])) == 0 and np.ptp(np.array(positions)[:, 2]) < 1e-3
        return int(np.sign(axes[0, 2])) if alike else 0

    def check_lists(self, count: int) -> None:
        """Refuse a list that does not have an entry for each access point."""
        for key, depth in (("direction", 2), ("rotation_deg", 1)):
            if np.ndim(given := getattr(self, key)) == depth and len(given) != count:
                message = (
                    f"has {len(given)} entries, and the room has {count} access points; give one for each, or one value"
                )
                raise Conflict(f"access_points.{key}", message)
