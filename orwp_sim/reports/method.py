"""The sentences on the method. Each is said only of a run for which it is true.

A comparison sorts them by the runs that they hold for, so none may refer to the one before it.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath

from orwp_sim.base.words import counted, listed
from orwp_sim.reports.run import Setup
from orwp_sim.scenario.devices import Device
from orwp_sim.scenario.links import Link, whole_blocks
from orwp_sim.scenario.people import UserGroup
from orwp_sim.scenario.room import shiny_among
from orwp_sim.scenario.schema import LINKS, Scenario
from orwp_sim.scenario.traffic import Flow
from orwp_sim.sweeps.wording import in_quotes

_KOMINE = "IEEE Transactions on Consumer Electronics 50(1), 2004"
_DIFFUSE = {
    "off": "The downlink has only direct light",
    "fast": "The downlink has direct light, and diffuse reflections of all orders from a mesh of patches",
    "exact": "The downlink has direct light, and diffuse reflections of all orders from traced rays",
}
_SELECTIONS = {
    "asm": "the adaptive rule of Soltani et al",
    "min_power": "the least transmit power, among sets of the strongest sources",
    "best": "the least transmit power, in a wider search",
    "considerate": "the least transmit power, sparing the sources that disturb others",
    "fixed": "taking a fixed number of the strongest",
    "mimo": "taking a fixed number of the strongest",
}
_LOADINGS = {
    "bits": "loads whole bits on each subcarrier, with no overhead",
    "802.11ax": "has the rates and the overheads of IEEE 802.11ax",
    "shannon": "is given Shannon's rate",
}
_STEERING = {
    "fallback": "whenever their light does not work",
    "best_rate": "whenever it offers them the higher rate",
    "balanced": "so as to balance high and fair rates",
    "always": "all the time",
}
_SERVED: dict[str | int, str] = {
    "weakest": "serves the user with the least light",
    "all": "is shared among the users",
    "nobody": "serves a user only on command",
}
_SHAPES = {
    "box": "are boxes of {:g} × {:g} × {:g} m that block the light",
    "human": "block the light with an elliptical column of {:g} × {:g} m and a head, {:g} m high in all",
    "none": "block no light",
}
_LAYOUTS = {
    "mdr": "one on the screen and three on the edges",
    "sr": "in a row on the screen",
    "single": "facing the same way as the screen",
    "pyramid": "on the faces of a pyramid",
}


def _values(numbers: Iterable[float]) -> str:
    """One number, or the range of several."""
    found = sorted(set(numbers))
    return f"{found[0]:g}" if len(found) == 1 else f"{found[0]:g} to {found[-1]:g}"


def _room(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    x, y, z = scenario.room.size_m
    shape = f"measures {x:g} × {y:g} × {z:g} m"
    if scenario.room.outline_m:
        shape = f"has a floor of {scenario.room.floor_m2:.4g} m² and is {z:g} m high"
    lamps = counted(len(scenario.ap_positions), "lamp")
    walls = f", {counted(len(scenario.walls), 'inner wall')}" if scenario.walls else ""
    obstacles = counted(len(scenario.obstacles), "obstacle")
    yield f"The room {shape}, and holds {lamps}{walls} and {obstacles}."
    powers = _values(group.optical_power_w * group.level for group in scenario.lamp_groups if group.beams.positions)
    yield f"Each lamp has a mean optical power of {powers} W{', in the infrared' if scenario.is_infrared else ''}."
    if scenario.windows:
        area = sum(math.prod(window.size_m) for window in scenario.windows)
        passing = _values(100 * window.transmission for window in scenario.windows)
        windows = counted(len(scenario.windows), "window")
        yield f"The walls have {windows} with {area:.3g} m² of glass, which lets {passing}% of the daylight in."
    if scenario.pattern_files:
        yield f"Lamp patterns were read from {listed(dict.fromkeys(file.name for file in scenario.pattern_files))}."
    if due := [event for event in scenario.events if event.at_s < run.seconds]:
        yield f"Access points are switched or dimmed at {counted(len(due), 'planned event')}."


def _doing(group: UserGroup) -> str:
    if group.trajectories:
        return "on recorded paths"
    if group.itinerary:
        return "on an itinerary"
    return "walking between random waypoints" if group.walks else group.activity


def _holding(group: UserGroup) -> str:
    if group.trajectories and group.trajectories.pose:
        return "follow recorded poses"
    models = [posture.orientation for posture in group.postures.values()]
    about = "each person's own mean" if any(any(model.habit_deg) for model in models) else "a mean"
    if not any(any(model.std_deg or ()) for model in models):
        return f"keep still at {about} angle"
    process = "a smooth random process" if group.orientation.process == "smooth" else "an AR(1) process"
    return f"wobble about {about} angle, by {process}"


def _receiver(device: Device) -> str:
    where = _LAYOUTS.get(device.layout or "", "in a layout of our own")
    area = _values(element.area_cm2 or 0 for element in device.optics)
    view = _values(element.fov_deg or 0 for element in device.optics)
    return f"{counted(device.element_count, 'photodiode')} of {area} cm² with a field of view of {view}°, {where}"


def _bodies(run: Setup) -> Iterator[str]:
    shapes = list(dict.fromkeys(_SHAPES[body.shape].format(*body.size_m) for body in run.bodies))
    yield f"People {shapes[0]}." if len(shapes) == 1 else f"Some people {'; others '.join(shapes)}."
    of_users = run.scenario.bodies[: len(run.scenario.users)]
    if spared := sum(not body.self_blockage for body in of_users):
        yield f"{'The' if spared == len(of_users) else 'Some'} users do not block their own device's light."


def _people(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    doing: Counter[str] = Counter()
    for group in scenario.users:
        doing[_doing(group)] += group.count or 0
    users = listed(f"{counted(count, 'user')} {what}" for what, count in doing.items())
    yield f"The room has {users}, as well as {counted(scenario.blocker_count, 'blocker')} without a device."
    ways = list(dict.fromkeys(map(_holding, scenario.users)))
    yield f"The devices {ways[0]}." if len(ways) == 1 else f"Some devices {'; others '.join(ways)}."
    receivers = list(dict.fromkeys(map(_receiver, scenario.devices)))
    yield f"{'Each device has' if len(receivers) == 1 else 'Some devices have'} {'; others have '.join(receivers)}."
    yield from _bodies(run)
    if run.is_commanded:
        whom = "people, lamps or mirrors" if scenario.mirror_arrays else "people or lamps"
        yield f"A Python program also gave commands to {whom} during the run."


def _channel(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    yield f"{_DIFFUSE[scenario.channel.diffuse]}."
    if "uplink" in run.light_links:
        yield f"The uplink has direct light, with a mean optical power of {scenario.uplink.optical_power_w:g} W."
    if shiny_among(scenario.boxes):
        yield "Light also arrives by one specular reflection in glass or a flat mirror."
    for array in scenario.mirror_arrays:
        whom = _SERVED.get(array.serves, f"serves user {array.serves}")
        age = f"where the device was {array.aim_delay_s:g} s before" if array.aim_delay_s else "where the device is"
        mirrors = f"{counted(array.count, 'steered mirror')} of {array.mirror_size_m:g} m"
        yield f"An array of {mirrors} {whom}, and aims at {age}."
    if scenario.mirror_arrays:
        yield "For steered mirrors a lamp is a bright square, so that they conserve energy."
    if rule := run.functions.get("channel_rule"):
        yield f"Our own function {rule} then changed the channel's gains or its noise."
    yield f"The photodiodes have a responsivity of {scenario.channel.responsivity_a_w:g} A/W."
    yield from _noise(run)


def _noise(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    channel = scenario.channel
    filters = {"devices": [device.filter for device in scenario.devices]}
    if "uplink" in run.light_links:
        filters["lamps"] = [group.filter for group in scenario.lamp_groups]
    for owners, own in filters.items():
        signal, daylight = _values(100 * each.signal for each in own), _values(100 * each.daylight for each in own)
        if (signal, daylight) != ("100", "100"):
            yield f"The {owners}' filters pass {signal}% of the signal and {daylight}% of the daylight."
    if channel.noise == "constant":
        yield f"The noise is constant, at {channel.noise_psd_a2_hz:g} A²/Hz."
        return
    amplifier = f"{channel.amplifier_psd_a2_hz:g} A²/Hz from its amplifier"
    if channel.amplifier == "fet":
        amplifier = f"that of the FET amplifier of Komine and Nakagawa ({_KOMINE}), which grows with the band"
    yield f"The noise is the shot noise of the light on each photodiode, and {amplifier}."
    if channel.daylight_w_m2:
        yield f"Daylight of {channel.daylight_w_m2:g} W/m² adds to the shot noise."
    if (outdoors := scenario.outdoors) and scenario.windows:
        bearing, height = outdoors.sun_deg
        yield (
            f"Outdoors, the sky gives {outdoors.sky_w_m2:g} W/m² and the sun {outdoors.sun_w_m2:g} W/m², from "
            f"{height:g}° above the horizon and {bearing:g}° from the x axis. Their light adds to the shot noise."
        )


def _waveform(link: Link, name: str, has_scheme: bool) -> Iterator[str]:
    """A scheme can ask for the rates of this model, but nothing records whether it does."""
    if link.scheme != "ofdm":
        return
    led = f", and its LEDs have a cutoff of {link.led_cutoff_hz / 1e6:g} MHz" if link.led_cutoff_hz else ""
    yield (
        f"The {name}'s model of OFDM has {counted(link.channels, 'channel')} of {link.band_hz / 1e6:g} MHz and a "
        f"clipping ratio of {link.clipping_ratio:g}{led}."
    )
    if link.clipping_noise:
        yield f"The {name}'s model of OFDM counts the loss and the noise of clipping, by Bussgang's theorem."
    if has_scheme:
        yield f"The scheme may use the rates of our OFDM, in which a cell {_LOADINGS[link.loading]}."


def _ofdm(link: Link, name: str, rule: str | None) -> Iterator[str]:
    place = "lamp" if name == "downlink" else "access point"
    yield f"On the {name}, each {place} is an OFDM cell, which {_LOADINGS[link.loading]}."
    if name == "uplink":
        senders = "its users" if link.idle_interference else "those of its users who have something to send"
        yield f"On the uplink, every other cell on a channel interferes with the mean power of {senders}."
        if rule:
            yield f"Our own function {rule} chooses each user's LED, and the access point that hears it best serves it."
        else:
            yield "Each user sends on the strongest pair of an LED and an access point."
        return
    interfering = "that is on" if link.idle_interference else "that has something to send"
    yield f"Every other lamp on a cell's channel {interfering} interferes."
    strongest = "Each user takes the strongest lamp" + (", subject to the hysteresis." if link.hysteresis_db else ".")
    yield f"Our own function {rule} chooses each user's lamp." if rule else strongest


def _spatial(link: Link, name: str, rule: str | None) -> Iterator[str]:
    kind = "spatial multiplexing" if link.selection == "mimo" else "spatial modulation"
    bits = listed(map(str, link.rates), "or")
    yield (
        f"The {name} sends {bits} bits a symbol by {kind}, at {link.bandwidth_hz / 1e6:g} million symbols a "
        f"second, and is in outage when the union bound on its bit error ratio is above {link.target_ber:g}."
    )
    sources = "lamps" if name == "downlink" else "LEDs"
    how = f"our own function {rule}" if rule else _SELECTIONS[link.selection]
    yield f"The {name}'s {sources} are chosen by {how}."


def _signal(run: Setup, name: str) -> Iterator[str]:
    link = run.scenario.link(name)
    if scheme := run.functions.get(f"{name}_scheme"):
        yield f"Our own scheme {in_quotes(scheme)} gives the {name}'s rates."
        if not all(run.scenario.has_flow(name)):
            yield f"The {name}'s overall outage leaves out the users who have no traffic on it."
        if name in run.conduct.with_verdicts:
            yield f"A step of the {name} is an outage if the scheme's rate is above the one that it finds supported."
        return
    describe = _ofdm if link.scheme == "ofdm" else _spatial
    yield from describe(link, name, run.functions.get(f"{name}_rule"))
    if link.is_reported:
        yield (
            f"The {name}'s rate is chosen for the last reported channel. If the present channel supports less, the "
            "step is an outage, its air time is wasted, and its packets are sent again."
        )
        yield f"The {name} lowers the reported SINR by a margin of {link.margin_db:g} dB."


def _sharing(run: Setup, name: str) -> Iterator[str]:
    link = run.scenario.link(name)
    has_scheme = name in run.schemes
    if run.scenario.user_count == 1:
        return
    if has_scheme and name not in run.conduct.with_cells:
        yield f"The scheme itself shares the {name} among the users."
        return
    several = ", with spatial reuse" if link.access == "reuse" and not has_scheme else ""
    has_deadlines = run.scenario.has_traffic or link.sharing != "earliest_deadline"
    sharing = link.sharing.replace("_", "-") if has_deadlines else "round-robin"
    yield f"The {name} has {sharing} scheduling{several}."


def _timing(scenario: Scenario, name: str, has_scheme: bool) -> Iterator[str]:
    link = scenario.link(name)

    def in_blocks(seconds: float) -> float:
        return whole_blocks(seconds, scenario.block_s) * scenario.block_s

    if has_scheme:
        if delay_s := in_blocks(link.feedback_delay_s):
            yield f"The {name}'s scheme is given the present channel, and a report of it that is {delay_s:g} s old."
        if link.handover_delay_s:
            yield f"A handover that the {name}'s scheme reports costs a pause of {link.handover_delay_s:g} s."
        return
    values = {
        "a feedback delay of {:g} s": in_blocks(link.feedback_delay_s),
        "a hysteresis of {:g} dB": link.hysteresis_db,
        "a time to trigger of {:g} s": in_blocks(link.time_to_trigger_s),
        "a pause of {:g} s at each handover": link.handover_delay_s,
    }
    if said := [words.format(value) for words, value in values.items() if value]:
        yield f"The {name} works with {listed(said)}."


def _wifi(run: Setup) -> Iterator[str]:
    if not (wifi := run.scenario.wifi):
        return
    radios = counted(len(run.scenario.wifi_positions), "WiFi access point")
    yield f"Beside the light, the room has {radios} of IEEE 802.11ax, with {wifi.bandwidth_hz / 1e6:g} MHz."
    steering = f"users are sent to WiFi {_STEERING[wifi.steering]}"
    if rule := run.functions.get("steering_rule"):
        steering = f"our own function {rule} says who uses WiFi"
    if run.conduct.steered_share == 1:
        yield "The downlink's scheme says who uses WiFi."
    elif run.conduct.steered_share:
        yield f"In some steps, the downlink's scheme says who uses WiFi. In the others, {steering}."
    else:
        yield f"{steering[0].upper()}{steering[1:]}."
    yield "The figures on outages, SNRs and selections describe the light, also while a user is on WiFi."
    if wifi.uplink == "radio" and "uplink" in run.busy_links:
        yield "The uplink always uses WiFi."
    if wifi.time_to_trigger_s:
        yield f"A move happens only after it has been asked for during {wifi.time_to_trigger_s:g} s."
    if wifi.handover_delay_s:
        yield f"A move between light and WiFi takes {wifi.handover_delay_s:g} s."
    if wifi.ap_handover_delay_s and len(run.scenario.wifi_positions) > 1:
        yield f"A handover within WiFi takes {wifi.ap_handover_delay_s:g} s."


def _stream(flow: Flow) -> str:
    rate = f"{(flow.rate_bit_s or 0) / 1e6:g} Mbit/s"
    size = f"{flow.size_bytes or 0:,} bytes"
    return {
        "xr": f"XR video at {rate} and {flow.frame_rate or 0:g} frames a second",
        "pose": f"poses, with {size} every {1000 * (flow.period_s or 0):g} ms",
        "call": "a video call at 25 frames a second",
        "voice": "a voice call",
        "files": f"files of {size} at random times, with a mean of {rate}",
        "poisson": f"packets of {size} at random times, with a mean of {rate}",
        "constant": f"packets of {size} at a constant {rate}",
        "recorded": f"the packets recorded in {PureWindowsPath(flow.file or '').name}",
    }[flow.model]


def _traffic(run: Setup) -> Iterator[str]:
    scenario = run.scenario
    if all(all(scenario.saturated(link)) for link in LINKS):
        yield "Every user always has data to receive and to send."
    else:
        for link in LINKS:
            if saturated := sum(scenario.saturated(link)):
                yield f"The {link} always has data for {counted(saturated, 'user')}."
    for flow, count in Counter(each.settings for each in scenario.flows).items():
        budget = f"a delay budget of {1000 * flow.budget_s:g} ms" if flow.budget_s else "no delay budget"
        yield (
            f"The {flow.link} carries {counted(count, 'flow')} of {_stream(flow)}. Such a packet has {budget}, "
            f"and is dropped after {flow.discard_s:g} s in its queue."
        )
    for link in LINKS:
        if link not in run.busy_links:
            yield f"The {link} has no traffic."


def _link(run: Setup, name: str) -> Iterator[str]:
    if name in run.light_links:
        yield from _signal(run, name)
        yield from _waveform(run.scenario.link(name), name, name in run.schemes)
        yield from _sharing(run, name)
        yield from _timing(run.scenario, name, name in run.schemes)


def method(run: Setup) -> dict[str, list[str]]:
    """The sentences of each paragraph, by its subject. Some may have none."""
    return {
        "room": list(_room(run)),
        "people": list(_people(run)),
        "light": list(_channel(run)),
        **{link: list(_link(run, link)) for link in LINKS},
        "wifi": list(_wifi(run)),
        "traffic": list(_traffic(run)),
        "statistics": [f"A run lasts {run.seconds:g} s, in steps of {run.scenario.block_s:g} s."],
    }
