"""The limits that apply to a run. They are for a reader of the results, so they give no advice."""

from collections.abc import Iterator

from orwp_sim.analysis.rare import few_events
from orwp_sim.base.version import __version__
from orwp_sim.base.words import counted
from orwp_sim.network.carriers.own import on_missing_cells
from orwp_sim.reports.prices import on_prices
from orwp_sim.reports.run import Run, Setup
from orwp_sim.scenario.bodies import USUAL_SIZE_M
from orwp_sim.scenario.room import shiny_among
from orwp_sim.simulation.remarks import Caveat, on_clipping, remarks
from orwp_sim.trace.reader import identity_of

_SHORT_S = 60
_SILICON_A_W = 0.48
"""One electron for each photon gives wavelength / 1,240 nm, which is at most this in the light of a white LED."""
_OF_LOADINGS = {
    "bits": "The {}'s model of OFDM has no overhead for preambles, gaps or acknowledgements.",
    "shannon": "The {}'s model of OFDM has Shannon's rate, an upper bound which no real link reaches.",
    "802.11ax": "The {}'s model of OFDM has 802.11ax's rates and timing. IEEE 802.11bb has those rates too, "
    "in infrared light, but this is no model of that standard.",
}


def of_the_trace(run: Run) -> Iterator[str]:
    """Those that a sweep does not have."""
    if not run.trace.complete:
        yield f"The run is incomplete: it stopped after {run.seconds:g} of {run.scenario.duration_s:g} s."
    if (version := identity_of(run.trace).software_version) != __version__:
        yield (
            f"Version {version} wrote the trace, and version {__version__} summarised it. "
            "A later version may have corrected a result."
        )
    yield from few_events(run.summary)
    yield from of_one_seed(run)


def of_one_seed(run: Setup) -> Iterator[str]:
    """For intervals that come from within a run."""
    yield (
        "The intervals cover the changes within one run. They leave out what is drawn once for a run, such as a "
        "seat, a habit or WiFi's shadowing."
    )
    if run.seconds < _SHORT_S:
        yield f"A run of {run.seconds:g} s is short, so even its intervals are uncertain."


def of_many_seeds(run: Setup) -> Iterator[str]:
    """For intervals that come from several runs."""
    staying = [group for group in run.scenario.users if not (group.walks or group.itinerary or group.trajectories)]
    if placed := sum(group.count or 0 for group in staying if group.position_m):
        yield f"Every seed has {counted(placed, 'user')} in the same place, so the intervals do not cover other places."


def _of_the_queues(run: Setup) -> Iterator[str]:
    for link in run.busy_links:
        if run.mean(link, "waiting_share") > 0.05:
            yield (
                f"Over 5% of the {link}'s packets were still waiting at the end. The delays describe only the packets "
                "that arrived, and would be longer in a longer run."
            )


def _of_the_light(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    channel = run.scenario.channel
    is_shiny = bool(shiny_among(scenario.boxes))
    if channel.responsivity_a_w > _SILICON_A_W and not scenario.is_infrared:
        yield (
            f"A responsivity of {channel.responsivity_a_w:g} A/W is more than a plain silicon photodiode gives in "
            f"the light of a white LED, which is at most {_SILICON_A_W} A/W."
        )
    if channel.noise == "constant":
        yield "The noise does not follow the light in the room, and outages depend strongly on its value."
    if channel.diffuse == "off":
        yield "Reflected light is left out, so a shadow is darker than in a real room."
    elif channel.diffuse == "fast" and is_shiny:
        yield "With glass or flat mirrors, the diffuse light has a median error of 4 to 10% in our test rooms."
    elif channel.diffuse == "fast":
        yield "The reflected light has a median error of 2 to 4% in our test rooms."
    if scenario.outdoors and scenario.windows:
        yield "The sun stands still, the sky is evenly bright, and daylight causes only shot noise."
    elif channel.noise == "physical" and not channel.daylight_w_m2:
        yield "There is no daylight."
    if is_shiny:
        yield "Light that glass or mirrors reflect twice in a row, straight from a lamp, is left out."
    if scenario.mirror_arrays:
        yield (
            "Steered mirrors turn at once and exactly, do not shade each other, and serve only the downlink. "
            "They choose their user and lamp with full knowledge of the channel."
        )
    shapes = {body.shape for body in run.bodies}
    boxes = "people and furniture are boxes" if shapes == {"box"} else "furniture is made of boxes"
    yield (
        f"All other surfaces are matt, and {boxes}."
        if scenario.has_specular_light
        else f"Surfaces are matt, lamps are points, and {boxes}."
    )
    if USUAL_SIZE_M["box"] in {body.size_m for body in run.bodies if body.shape == "box"}:
        yield "The paper's box blocks three to five times as many direct paths as a real person does."
    if "human" in shapes:
        yield "People have no hands or arms, and they do not bounce as they walk."
    modelled = [group for group in scenario.users if not (group.trajectories and group.trajectories.pose)]
    without_habits = [
        group for group in modelled if any(group.orientation.std_deg or ()) and not any(group.orientation.habit_deg)
    ]
    if without_habits:
        whose = "The users" if len(without_habits) == len(scenario.users) else "Some users"
        yield f"{whose} have no habit of their own in holding the device. Real people differ by about 7°."


def _of_its_knowledge(run: Setup, name: str) -> Iterator[str]:
    link = run.scenario.link(name)
    if name in run.schemes:
        if name not in run.conduct.with_verdicts:
            yield f"Every rate of the {name}'s scheme counts as delivered, as if it were chosen with perfect knowledge."
        if link.is_reported and link.margin_db:
            yield (
                f"The {name}'s scheme is told the margin of {link.margin_db:g} dB and the old report. Whether it uses "
                "them is up to its own code, and the simulator does not record that."
            )
        if link.handover_delay_s and not run.mean(name, "handovers"):
            yield f"The {name}'s scheme never changed the sources that it named, so it paid for no handover."
        if name not in run.conduct.with_cells and run.scenario.user_count > 1 and on_missing_cells(run.scenario, name):
            yield (
                f"The rates of the {name}'s scheme are frozen for a step, and air that one user does not need goes to "
                "no other. So its packets may wait longer than on a built-in link."
            )
    elif link.scheme == "sm" and not link.feedback_delay_s:
        yield f"The {name}'s sources and rates are chosen with perfect knowledge of the present channel."
    elif link.scheme == "ofdm" and not (link.is_reported and link.feedback_delay_s):
        yield f"The {name}'s rates are chosen with perfect knowledge of the present channel, so none is ever too high."
    elif not link.is_reported and link.access == "turns":
        yield f"The {name}'s scheduler has perfect knowledge of which steps will fail, and spends no air on them."
    if old := run.mean(name, "old_report_share"):
        yield (
            f"The {name} failed in {100 * old:.3g}% of its steps because its report was old. A failure lasts a "
            "whole step, and the receiver keeps nothing of a failed attempt."
        )
        if run.scenario.block_s > link.feedback_delay_s * (1 + 1e-9):
            yield f"A step is longer than the {name}'s feedback delay, so its failures last longer than real ones."


def _of_the_links(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    built_in = [link for link in run.light_links if link not in run.schemes]
    if built_in or any(scenario.link(link).scheme == "ofdm" for link in run.light_links):
        yield "The model's receiver knows the channel exactly. A real one must measure it about every millisecond."
    if "downlink" in built_in and scenario.downlink.scheme == "sm" and scenario.channel.diffuse != "off":
        yield "Spatial modulation ignores that reflected light arrives late, as if the receiver had an equaliser."
    for link in run.light_links:
        yield from _of_its_knowledge(run, link)
        if scenario.link(link).scheme == "ofdm":
            yield _OF_LOADINGS[scenario.link(link).loading].format(link)
        if median_db := run.mean(link, "median_sinr_db"):
            yield from (caveat.limit for caveat in on_clipping(scenario, link, median_db))
        if scenario.link(link).reuse == "spatial" and link in built_in:
            yield f"On the {link}, the light of other users counts as Gaussian noise."
        if not scenario.link(link).handover_delay_s and run.mean(link, "handovers"):
            yield f"The {link}'s handovers cost nothing."
    if scenario.wifi:
        yield "WiFi has one stream, and no collisions or fast fading. People do not block it."
    if scenario.flows:
        may_fail = any(run.mean(link, "wasted_air_share") for link in run.busy_links)
        again = "" if may_fail else ", are never sent again,"
        yield f"Packets have no headers{again} and have no congestion control."
    if run.functions or run.is_commanded:
        yield "The scenario alone does not repeat these results, because they depend on our own Python code."


def limits(run: Setup) -> list[str]:
    """Those of the model, as whole sentences, the most pressing first."""
    caveats = [remark.limit for remark in remarks(run.scenario, run.schemes) if isinstance(remark, Caveat)]
    return [*_of_the_queues(run), *caveats, *on_prices(run), *_of_the_light(run), *_of_the_links(run)]
