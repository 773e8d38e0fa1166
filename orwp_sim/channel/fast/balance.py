"""The light on every zone with people in the room, for one bank of lamps.

Without people a zone sends out F + M: its first and its later light. People change that in three ways.

- Shadows leave F·lit.
- Cut lines take O from M. What a line carried is its source's F·lit + κ·clear·M, so O = O₁ + κ·O₂. Here
  `clear` is the share of the source's own lines that is not cut.
- Those losses are also missing from all further reflections. The regions' `transfer` spreads them, which leaves a
  share `kept` of each region's M.

So the later light is M·kept − O. κ is the one unknown for each lamp. That κ·clear·M must add up to the same watts as
the result is a linear equation for it, and so all orders of absorption are summed at once.

The package's docstring draws the zones, regions, lines and banks.
"""

from typing import NamedTuple

import numpy as np

from orwp_sim.base.arrays import Array
from orwp_sim.channel.fast.lines import Lines
from orwp_sim.channel.fast.mesh import Mesh
from orwp_sim.channel.fast.radiosity import Radiosity, averaging
from orwp_sim.channel.fast.shadows import words_for
from orwp_sim.compiled.jit import helper, stage
from orwp_sim.compiled.lanes import WIDTH, Lanes, splat
from orwp_sim.compiled.memory import blank
from orwp_sim.compiled.tables import add_to_row, by_banks, row, set_row

PLAIN, WITH_KAPPA = range(2)
"""Light that depends on κ takes two rows of a table. Item i is row 2·i + PLAIN, plus κ times the other."""


class RoomLight(NamedTuple):
    """The room without people. Tables with a column for each lamp are `by_banks`; zone Z, past the last, is dark."""

    first: Array
    """[Z + 1, A]: F."""
    later: Array
    """[Z + 1, A]: M."""
    per_line: Array
    """[Z + 1, A]: M over all that the zone's lines carry, so that cutting them all takes exactly M."""
    area: Array
    """[Z]"""
    region_of: Array
    """[Z]"""
    zones: Array
    """[Z], region by region."""
    starts: Array
    """[R + 1]: where each region's are."""
    transfer: Array
    """[R padded, R]. The padding lets four rows be worked on at once."""
    echo: Array
    """[R]: the later watts that follow from one watt that leaves a region."""
    per_later: Array
    """[R + 1, A]: one over each region's mean M. The last row holds the later watts of the whole room."""


class Changes(NamedTuple):
    """Working space for one bank of lamps. Rows past the zones' are for the cells of `clothes`."""

    lit: Array
    """One between banks."""
    left: Array
    """The later light that is left."""
    taken: Array
    """[2·zones]: O₁ and O₂ in turn. Zero between banks."""
    lost: Array
    """[2·R]: watts lost in each region, as a part without κ and one with it."""
    kept: Array
    clear: Array
    """[Z + 1], for all banks: the share of each zone's lines that is not cut."""
    words: Array
    """For `cast_shadow`."""


def light_of(mesh: Mesh, light: Radiosity, lines: Lines) -> RoomLight:
    """The tables."""
    first, later = (np.pad(table, ((0, 1), (0, 0))) for table in (light.zone_first, light.later))
    area = mesh.zones.area
    carried = np.zeros_like(later)
    sent = first + later
    for sources in lines.source.reshape(-1, 1 << lines.shift).T:
        carried[:-1] += sent[sources]
    per_line = np.divide(later, carried, np.zeros_like(later), where=carried > 1e-25)
    mean = averaging(mesh.region_of, area) @ light.later
    per_later = np.vstack(
        [np.divide(1, mean, np.zeros_like(mean), where=mean > 1e-25), (area[:, None] * light.later).sum(0)]
    )
    echo = (np.bincount(mesh.region_of, area)[:, None] * light.transfer).sum(0)
    return RoomLight(
        by_banks(first),
        by_banks(later),
        by_banks(per_line),
        area.astype(np.float32),
        mesh.region_of.astype(np.uint32),
        np.argsort(mesh.region_of, kind="stable").astype(np.uint32),
        np.append(0, np.bincount(mesh.region_of).cumsum()),
        np.pad(light.transfer, ((0, -len(echo) % 4), (0, 0))).astype(np.float32, order="C"),
        echo.astype(np.float32),
        by_banks(per_later),
    )


def changes_for(light: RoomLight, more_rows: int) -> Changes:
    """Working space."""
    zones = light.first.shape[1] + more_rows
    regions = len(light.echo)
    lit, left, taken, lost, kept = (
        blank(rows, WIDTH) for rows in (zones, zones, 2 * zones, 2 * regions, len(light.transfer))
    )
    lit[: light.first.shape[1]] = 1
    return Changes(lit, left, taken, lost, kept, np.ones(zones, np.float32), words_for(zones))


@helper
def count_clear(lines: Lines, cut: Array, absorbed: float, changes: Changes) -> None:
    """Fill `clear`. A cut line counts for as much as bodies absorb."""
    changes.clear.fill(1)
    each = np.float32(absorbed / (1 << lines.shift))
    for line in cut:
        changes.clear[np.uint32(line >> lines.shift)] -= each


@stage
def cut_lines(light: RoomLight, lines: Lines, bank: int, cut: Array, changes: Changes) -> None:
    """Fill `taken`."""
    first = light.first[bank]
    later = light.later[bank]
    per_line = light.per_line[bank]
    for line in cut:
        zone = np.uint32(line >> lines.shift)
        source = lines.source[line]
        add_to_row(changes.taken, 2 * zone + PLAIN, row(per_line, zone) * row(first, source) * row(changes.lit, source))
        add_to_row(
            changes.taken, 2 * zone + WITH_KAPPA, row(per_line, zone) * (changes.clear[source] * row(later, source))
        )


@helper
def _whole(table: Array, item: int, kappa: Lanes) -> Lanes:
    """Both parts together."""
    return row(table, 2 * item + PLAIN) + kappa * row(table, 2 * item + WITH_KAPPA)


@helper
def _share_left(light: RoomLight, bank: int, changes: Changes) -> Lanes:
    """κ, from κ·Σ area·clear·M = Σ area·(M − O) − Σ echo·lost. Fills `lost`."""
    first = light.first[bank]
    later = light.later[bank]
    plain = splat(0.0)
    with_kappa = splat(0.0)
    for region in range(len(light.echo)):
        one = two = shaded = clear = splat(0.0)
        for zone in light.zones[light.starts[region] : light.starts[region + 1]]:
            area = light.area[zone]
            unshaded = row(first, zone)
            one += area * row(changes.taken, 2 * zone + PLAIN)
            two += area * row(changes.taken, 2 * zone + WITH_KAPPA)
            shaded += area * (unshaded - unshaded * row(changes.lit, zone))
            clear += area * changes.clear[zone] * row(later, zone)
        set_row(changes.lost, 2 * region + PLAIN, one + shaded)
        set_row(changes.lost, 2 * region + WITH_KAPPA, two)
        plain += one + light.echo[region] * (one + shaded)
        with_kappa += two + clear + light.echo[region] * two
    watts = row(light.per_later[bank], len(light.echo))
    return max(watts - plain, 0.0) / (max(with_kappa, 0.01 * watts) + 1e-30)


@stage
def settle(light: RoomLight, bank: int, bodies_rows: int, changes: Changes) -> None:
    """Put the later light in `left`, and that of so many rows of clothes after the zones'."""
    kappa = _share_left(light, bank, changes)
    regions = len(light.echo)
    later = light.later[bank]
    per_later = light.per_later[bank]
    for region in range(regions):
        set_row(changes.lost, region, _whole(changes.lost, region, kappa))
    for region in range(0, regions, 4):
        one = two = three = four = splat(0.0)
        for source in range(regions):
            lost = row(changes.lost, source)
            one += light.transfer[region, source] * lost
            two += light.transfer[region + 1, source] * lost
            three += light.transfer[region + 2, source] * lost
            four += light.transfer[region + 3, source] * lost
        for k, missing in enumerate((one, two, three, four)):
            set_row(changes.kept, region + k, missing)
    for region in range(regions):
        set_row(changes.kept, region, 1.0 - row(changes.kept, region) * row(per_later, region))
    for zone in range(len(light.area)):
        taken = _whole(changes.taken, zone, kappa)
        set_row(changes.left, zone, max(row(later, zone) * row(changes.kept, light.region_of[zone]) - taken, 0.0))
        set_row(changes.taken, 2 * zone + PLAIN, 0.0)
        set_row(changes.taken, 2 * zone + WITH_KAPPA, 0.0)
    for cell in range(len(later), len(later) + bodies_rows):
        set_row(changes.left, cell, _whole(changes.taken, cell, kappa))
