"""Where a valid scenario may not do what its author expects."""

from collections.abc import Iterator
from itertools import product

from orwp_sim.scenario.links import whole_blocks
from orwp_sim.scenario.people import Orientation
from orwp_sim.scenario.schema import LINKS, Scenario

_STEPS_TO_DECORRELATE = 4
"""With more steps than this in a coherence time, an AR(1) angle's roughness sets the handover rate."""


def _on_links(scenario: Scenario) -> Iterator[str]:
    for link, key in product(LINKS, ("feedback_delay_s", "time_to_trigger_s")):
        given = getattr(scenario.link(link), key)
        if (acts_as := whole_blocks(given, scenario.block_s) * scenario.block_s) > 1.25 * given:
            yield (
                f"{link}.{key} = {given:g} acts as {acts_as:g} s, a whole number of blocks; lower block_s to resolve it"
            )
    for name in LINKS:
        settings = scenario.link(name)
        default = type(settings).model_fields[settings.ACTIVE_KEY].default
        if settings.selection in ("asm", "min_power") and settings.active != default:
            yield f'{name}.{settings.ACTIVE_KEY} has no effect unless {name}.selection is "fixed" or "mimo"'


def _stepped_too_finely(model: Orientation, block_s: float) -> bool:
    times = [coherence for _, std, coherence in map(model.of, range(3)) if std]
    return model.process == "ar1" and _STEPS_TO_DECORRELATE * block_s < min(times, default=0)


def _on_users(scenario: Scenario) -> Iterator[str]:
    rough = []
    for index, group in enumerate(scenario.users):
        if not group.walks and (group.speed_m_s not in (0, 1) or group.pause_s):
            yield f"users.{index} walk no random waypoints, so speed_m_s and pause_s have no effect"
        if _stepped_too_finely(group.orientation, scenario.block_s):
            rough.append(f"users.{index}")
    if rough:
        yield (
            f"block_s = {scenario.block_s:g} is far below the coherence time of the AR(1) wobble of "
            f"{', '.join(rough[:3])}{' and others' * (len(rough) > 3)}, so handover counts measure the step and not "
            f'the phone; set {rough[0]}.orientation.process = "smooth"{" and so on" * (len(rough) > 1)}'
        )


def remarks(scenario: Scenario) -> list[str]:
    """What `check` and `run` say about a scenario."""
    found = [*_on_links(scenario), *_on_users(scenario)]
    if scenario.channel.diffuse == "fast" and any(obstacle.reflectivity for obstacle in scenario.obstacles):
        found.append('obstacles block light but reflect none with channel.diffuse = "fast"; "exact" lets them reflect')
    return found
