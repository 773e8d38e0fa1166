"""The commands that look at a room without running it."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import orwp_sim
from orwp_sim.base.errors import InputError
from orwp_sim.cli import shared
from orwp_sim.cli.shared import ImageFormat, ScenarioFile, Seed, Settings, Threads, output_option
from orwp_sim.cli.tables import print_table


def _folder(output: Path | None, name: str, kind: str, *files: str) -> Path:
    from orwp_sim.base.files import file_stem, output_folder
    from orwp_sim.trace.destination import DEFAULT_FOLDER

    return output_folder(output or DEFAULT_FOLDER / f"{file_stem(name)}-{kind}", *files)


def map(
    scenario: ScenarioFile,
    activity: Annotated[
        str | None,
        typer.Option(metavar="walking|standing|sitting", help="How phones are held.", show_default="the first user's"),
    ] = None,
    height: Annotated[float | None, typer.Option(help="The phone's, in metres.", show_default="the activity's")] = None,
    level: Annotated[bool, typer.Option("--level", help="A level phone, with nobody there.")] = False,
    cell: Annotated[float | None, typer.Option(help="A cell's side in metres.", show_default="0.25, or more")] = None,
    samples: Annotated[int | None, typer.Option(help="Poses at each point.", show_default="96")] = None,
    user: Annotated[int | None, typer.Option(help="Whose device.", show_default="the first with the activity")] = None,
    work_plane: Annotated[
        float | None, typer.Option(help="The height for lux, in metres.", show_default="0.75")
    ] = None,
    output: Annotated[Path | None, output_option("DIR", "The folder to write.", "outputs/<name>-map")] = None,
    settings: Settings = None,
    seed: Seed = None,
    threads: Threads = None,
    code: shared.With = None,
    image_format: ImageFormat = "png",
) -> None:
    """Draw floor maps of the downlink's power, best access point, SNR, rate and outage, and of lux and daylight."""
    import numpy as np

    from orwp_sim.analysis.plots import style
    from orwp_sim.simulation.plan import make_plan
    from orwp_sim.survey.files import describe, describe_lighting, describe_targets, write_coverage

    suffix = style.image_format(image_format)
    plan = make_plan(scenario, shared.overrides(settings, seed))
    own = shared.functions_in(code, ("channel_rule",))
    folder = _folder(output, plan.scenario.name, "map", f"coverage.{suffix}", "coverage.csv")
    with shared.progress_bar("poses") as progress:
        maps = orwp_sim.coverage(
            plan,
            activity=activity,
            height_m=height,
            cell_m=cell,
            samples=samples,
            user=user,
            work_plane_m=work_plane,
            level=level,
            threads=threads,
            progress=progress,
            **own,
        )
    shown = {
        "received power (dBm)": maps.power_dbm,
        "received SNR (dB)": maps.rx_snr_db,
        "rate with all the air time (Mbit/s)": maps.rate_bit_s / 1e6,
        "outage (%)": 100 * maps.outage,
    }
    if maps.throughput_bit_s is not None:
        shown["throughput per user (Mbit/s)"] = maps.throughput_bit_s / 1e6
    if maps.wifi_rate_bit_s is not None:
        shown["WiFi's rate with all the air (Mbit/s)"] = maps.wifi_rate_bit_s / 1e6
    if maps.daylight_dbm is not None:
        shown["daylight (dBm)"] = maps.daylight_dbm
    print(describe(maps), end="\n\n")
    print_table(
        ["over the floor", "least", "5%", "median", "95%", "most"],
        (
            [name, *(f"{x:.1f}" for x in np.nanpercentile(values, (0, 5, 50, 95, 100), method="nearest"))]
            for name, values in shown.items()
        ),
    )
    print("", describe_lighting(maps), describe_targets(maps), "", *write_coverage(maps, folder, suffix), sep="\n")


def _numbers(text: str | None) -> Any:
    from orwp_sim.scenario.toml import parse_value

    return None if text is None else [parse_value(part) for part in text.strip("[]() ").split(",")]


def _cells(values: Iterable[float], scale: float, form: str) -> list[str]:
    return ["-" if math.isnan(x) else "over 1000" if math.isinf(x) else format(x * scale, form) for x in values]


def response(
    source: Annotated[
        Path, typer.Argument(metavar="SCENARIO|TRACE", help="A scenario with --at, or a trace with --time.")
    ],
    at: Annotated[str | None, typer.Option(metavar="X,Y,Z", help="The phone's place, in metres.")] = None,
    heading: Annotated[float | None, typer.Option(help="Which way its user faces.", show_default="90")] = None,
    orientation: Annotated[
        str | None, typer.Option(metavar="YAW,PITCH,ROLL", help="In degrees.", show_default="the user's mean")
    ] = None,
    seated: Annotated[bool, typer.Option("--seated", help="The user sits.")] = False,
    time: Annotated[float | None, typer.Option(help="A moment of the trace, in seconds.")] = None,
    user: Annotated[int, typer.Option(help="Whose device, or whose phone in the trace.")] = 0,
    ap: Annotated[int | None, typer.Option(help="The access point to draw.", show_default="the strongest")] = None,
    max_reflections: Annotated[int | None, typer.Option(help="Leave out later ones.", show_default="all")] = None,
    bin_s: Annotated[float, typer.Option("--bin", help="The step of time, in seconds.")] = 0.5e-9,
    output: Annotated[Path | None, output_option("DIR", "The folder to write.", "outputs/<name>-response")] = None,
    settings: Settings = None,
    image_format: ImageFormat = "png",
) -> None:
    """Draw the downlink's impulse and frequency response, and give its delay spread and bandwidth."""
    import numpy as np

    from orwp_sim.analysis.plots import style
    from orwp_sim.scenario.fields import checked, whole
    from orwp_sim.survey.files import write_response
    from orwp_sim.survey.responses import is_trace

    suffix = style.image_format(image_format)
    recorded = is_trace(source)
    if recorded and settings:
        raise InputError("--set is for a scenario; `orwp-sim rerun` changes a trace's settings")
    given = source if recorded else orwp_sim.load_scenario(source, shared.overrides(settings))
    name = source.stem if isinstance(given, Path) else given.name
    folder = _folder(output, name, "response", f"response.{suffix}", "impulse.csv", "frequency.csv", "links.csv")
    pose = _numbers(at), heading, _numbers(orientation)
    found = orwp_sim.impulse_response(given, *pose, (), bin_s, max_reflections, seated=seated, time_s=time, user=user)
    strength = found.dc_gain.sum(0)
    ap = int(strength.argmax()) if ap is None else checked("--ap", ap, whole(0, len(strength) - 1))
    where = f"user {user} at {time:g} s" if recorded else f"a phone at ({', '.join(f'{x:g}' for x in pose[0])}) m"
    title = f"{name}: from access point {ap} to {where}"
    files = write_response(found, ap, title, folder, suffix)
    print(title, end="\n\n")
    gain = found.dc_gain[:, ap]
    columns: dict[str, Any] = {
        "photodiode": range(len(gain)),
        "DC gain": [f"{value:.3e}" for value in gain],
        "direct (%)": _cells(found.direct_gain[:, ap] / np.where(gain, gain, math.nan), 100, ".0f"),
        "RMS delay spread (ns)*": _cells(found.delay_spread_s[:, ap], 1e9, ".2f"),
        "3 dB bandwidth (MHz)": _cells(found.bandwidth_hz[:, ap], 1e-6, ".1f"),
    }
    print_table(list(columns), zip(*columns.values(), strict=True))
    print("\n* Weighted by optical power.\n", *files, sep="\n")
