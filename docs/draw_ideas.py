"""Draw the pictures of ideas.md and model.md. Those with numbers come from the simulator itself."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.patches import Arc, Circle, Ellipse, Polygon, Rectangle
from scipy.spatial.transform import Rotation

import orwp_sim
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import BLUE, COLOURS, VERMILION, draw_map

FOLDER = Path(__file__).with_name("pictures")
GREEN, GREY, YELLOW = COLOURS[2], "#6b7480", "#f0c020"
SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


def along(degrees, length=1.0):
    return length * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def arrow(axis, start, end, colour="black", label=""):
    axis.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})
    place = end + 0.17 * np.subtract(end, start) / np.linalg.norm(np.subtract(end, start))
    axis.text(*place, label, color=colour, ha="center", va="center")


def angle(axis, start, end, radius, label, colour):
    axis.add_patch(Arc((0, 0), 2 * radius, 2 * radius, theta1=start, theta2=end, color=colour, linewidth=1.5))
    axis.text(*along((start + end) / 2, radius + 0.08), label, color=colour, va="center")


def slab(axis, length, width, degrees):
    corners = [along(degrees, a * length / 2) + along(degrees + 90, b * width / 2) for a, b in SQUARE]
    axis.add_patch(Polygon(corners, color="#222", zorder=3))


def angles():
    with figure(FOLDER / "angles.png", 1, 3, (9, 3), legend=0) as ((above, side, behind),):
        above.add_patch(Ellipse(along(130, -0.75), 0.3, 0.9, angle=130, color=BLUE))
        above.add_patch(Circle(along(130, -0.75), 0.14, color="#3b2f2a"))
        slab(above, 0.5, 0.26, 130)
        arrow(above, (0, 0), along(0, 1.1), GREY, "x")
        arrow(above, (0, 0), along(90, 1.1), GREY, "y")
        arrow(above, (0, 0), along(130, 1.05), BLUE, "facing")
        angle(above, 0, 130, 0.5, "", BLUE)
        above.text(0.45, 0.33, "heading", color=BLUE)
        angle(above, 90, 130, 0.8, "", VERMILION)
        above.text(-0.42, 0.9, "yaw", color=VERMILION)
        above.set_title("From above: on average, yaw = heading − 90°")
        side.add_patch(Circle((-0.85, 0.6), 0.2, color=BLUE))
        side.add_patch(Rectangle((-1.0, -1.1), 0.3, 1.45, color=BLUE))
        side.plot([-0.85, -0.6, -0.25], [0.2, -0.4, -0.2], color=BLUE, linewidth=6, solid_capstyle="round")
        for axis, name, tilt in ((side, "pitch", 29), (behind, "roll", -20)):
            slab(axis, 0.8 if axis is side else 0.5, 0.06, tilt)
            axis.plot([0, 1.1], [0, 0], ":", color=GREY)
            axis.plot(*np.transpose([(0, 0), along(tilt, 1.1)]), ":", color=GREY)
            arrow(axis, (0, 0), along(tilt + 90, 0.85), GREEN, "screen")
            angle(axis, min(tilt, 0), max(tilt, 0), 0.7, name, VERMILION)
        side.set_title("From the side: pitch tilts it to the face")
        behind.set_title("As the user sees it: roll tilts it to the right")
        for axis in (above, side, behind):
            axis.set(xlim=(-1.3, 1.4), ylim=(-1.1, 1.4), aspect="equal")
            axis.axis("off")


def layouts():
    names = {"sr": "on the screen", "mdr": "four directions", "single": "one element", "pyramid": "four tilted faces"}
    view = Rotation.from_euler("zx", [-35, -58], degrees=True)

    def seen(point_mm):
        return view.apply(point_mm)[..., :2]

    with figure(FOLDER / "layouts.png", 1, 4, (9, 2.4), legend=0) as (axes,):
        for axis, (layout, words) in zip(axes, names.items(), strict=True):
            (device,) = orwp_sim.Scenario(device={"layout": layout}).devices
            half = (35, 70) if layout in ("sr", "mdr") else (22, 22)
            for z, shade in ((-5, "#8b929c"), (5 if layout in ("sr", "mdr") else 0, "#dfe3e8")):
                axis.add_patch(Polygon(seen([(a * half[0], b * half[1], z) for a, b in SQUARE]), fc=shade, ec=GREY))
            for element in device.optics:
                place = 1000 * np.array(element.offset_m)
                axis.plot(*seen(place), "o", color=VERMILION)
                arrow(axis, seen(place), seen(place + 42 * np.array(element.normal)), VERMILION)
            axis.set(xlim=(-75, 105), ylim=(-50, 85), aspect="equal", title=f"{layout}: {words}")
            axis.axis("off")


def shadow():
    """A level photodiode that sees the whole ceiling, and one person who stands still."""
    room = orwp_sim.Scenario(
        room={"size_m": [5, 4, 3]},
        access_points={"positions_m": [[1.5, 2, 2.95]]},
        device={"layout": "single", "fov_deg": 90},
        body={"self_blockage": False, "personal_space_m": 0},
    )
    power = np.zeros((40, 50))
    for j, i in np.ndindex(power.shape):
        gains = orwp_sim.channel_at(room, [0.1 * i + 0.05, 0.1 * j + 0.05, 0.75], 90, [0, 0, 0], [[2.7, 2, 0]])
        power[j, i] = 4000 * (gains.downlink_los + gains.downlink_diffuse).sum()
    power[power == 0] = np.nan
    with figure(FOLDER / "shadow.png", 1, 1, (5.5, 3.6), legend=0) as ((axis,),):
        draw_map(axis, room, 10 * np.log10(power), "Received power (dBm)", higher_is_better=True)
        axis.add_patch(Rectangle((2.6, 1.6), 0.2, 0.8, color=VERMILION))
        axis.text(1.5, 2.15, "lamp", ha="center")
        axis.text(2.55, 2.5, "person", ha="right")
        axis.text(3.4, 2, "diffuse\nlight only", ha="center", va="center", color="white")


def spatial_modulation():
    with figure(FOLDER / "sm.png", 1, 4, (9, 2.5), legend=0) as (axes,):
        for axis, (lamp, level) in zip(axes, [(0, 1), (2, 0), (3, 1), (1, 0)], strict=True):
            axis.add_patch(Polygon([(lamp, 2), (1.1, 0), (1.9, 0)], color=YELLOW, alpha=0.9 if level else 0.3, lw=0))
            for number in range(4):
                axis.add_patch(Circle((number, 2), 0.18, fc=YELLOW if number == lamp else "white", ec="black"))
                axis.text(number, 2.3, f"{number:02b}", ha="center", color=BLUE)
            axis.add_patch(Rectangle((1.1, -0.12), 0.8, 0.12, color="#222"))
            axis.text(1.6, 2.9, f"{lamp:02b}", ha="right", color=BLUE, fontsize=17, family="monospace")
            axis.text(1.65, 2.9, f"{level}", color=VERMILION, fontsize=17, family="monospace")
            axis.text(1.45, -0.55, f"lamp {lamp},", ha="right", color=BLUE)
            axis.text(1.55, -0.55, "bright" if level else "dim", color=VERMILION)
            axis.set(xlim=(-0.6, 3.6), ylim=(-0.7, 3.4), aspect="equal")
            axis.axis("off")


def handover():
    """Someone walks from below one lamp to below another, with a level phone that does not wobble."""
    still = {"mean_deg": [0, 0, 0], "std_deg": [0, 0, 0]}
    link = {"selection": "fixed", "active_aps": 1, "spectral_efficiency": 2}
    room = orwp_sim.Scenario(
        duration_s=2,
        block_s=0.01,
        access_points={"positions_m": [[1.5, 2.5, 2.95], [3.5, 2.5, 2.95]]},
        device={"layout": "single"},
        users=[{"itinerary": [{"at_m": [1.8, 2.5]}, {"at_m": [4, 2.5]}], "orientation": still}],
        blockers={"count": 0},
        body={"self_blockage": False},
        downlink=link | {"hysteresis_db": 3, "time_to_trigger_s": 0.3, "handover_delay_s": 0.3},
    )
    with tempfile.TemporaryDirectory() as folder, orwp_sim.run(room, Path(folder, "walk.h5")) as trace:
        time, mbit = np.array(trace["time"]), trace["downlink/throughput"][:, 0] / 1e6
        snr_db = 10 * np.log10(room.tx_snr("downlink") * trace["downlink/gain"][:, 0, 0].astype(float) ** 2)
        change = time[trace["downlink/handover"][:, 0].argmax()]
    equal, ahead = (time[(snr_db[:, 1] - snr_db[:, 0] >= margin).argmax()] for margin in (0, 3))
    stages = [
        (equal, ahead, "hysteresis:\nunder 3 dB", GREY),
        (ahead, change, "time to\ntrigger", COLOURS[4]),
        (change, change + 0.3, "handover\ndelay", VERMILION),
    ]
    with figure(FOLDER / "handover.png", 2, 1, (7.5, 3.8), legend=0, sharex=True, height_ratios=[3, 1]) as axes:
        top, low = axes.flat
        for lamp, (name, colour) in enumerate([("old lamp", BLUE), ("new lamp", GREEN)]):
            top.plot(time, snr_db[:, lamp], color=colour)
            top.text(0.03, snr_db[0, lamp] - 2.5, name, color=colour)
        for start, end, name, colour in stages:
            for axis in (top, low):
                axis.axvspan(start, end, color=colour, alpha=0.2, lw=0)
            top.text((start + end) / 2, 1.02, name, ha="center", fontsize=8, transform=top.get_xaxis_transform())
        low.fill_between(time, mbit, step="post", color=BLUE)
        top.set(ylabel="Received SNR (dB)")
        low.set(xlabel="Time (s)", ylabel="Data\n(Mbit/s)", xlim=(0, 2), ylim=(0, 50))


def light_paths():
    lamp, phone, normal_deg = np.array([3.4, 2.8]), np.array([2.3, 0.9]), 100
    image = np.array([-lamp[0], lamp[1]])
    on_the_mirror = phone + (image - phone) * phone[0] / (phone[0] - image[0])
    paths = [
        ([lamp, phone], VERMILION, "-"),
        ([lamp, on_the_mirror, phone], BLUE, "-"),
        ([lamp, (6, 1.5), (4.7, 3), phone], GREEN, "--"),
    ]
    with figure(FOLDER / "light-paths.png", 1, 1, (7, 3.7), legend=0) as ((axis,),):
        axis.add_patch(Rectangle((0, 0), 6, 3, fill=False, edgecolor=GREY))
        axis.plot([0, 0], [1.2, 2.2], color=BLUE, linewidth=5, solid_capstyle="butt")
        for points, colour, dash in paths:
            axis.plot(*np.transpose(points), dash, color=colour)
        axis.add_patch(Circle(lamp, 0.09, fc=YELLOW, ec="black", zorder=3))
        axis.plot(*np.transpose([phone + along(normal_deg + side, 0.25) for side in (-90, 90)]), "k", linewidth=4)
        to_lamp_deg = np.degrees(np.arctan2(*(lamp - phone)[::-1]))
        for centre, axis_deg, ray_deg, name in (
            (lamp, 270, to_lamp_deg + 180, "φ"),
            (phone, normal_deg, to_lamp_deg, "ψ"),
        ):
            axis.plot(*np.transpose([centre, centre + along(axis_deg, 0.8)]), ":", color="black")
            low, high = sorted([axis_deg, ray_deg])
            axis.add_patch(Arc(centre, 1, 1, theta1=low, theta2=high))
            axis.text(*centre + along((low + high) / 2, 0.65), name, ha="center", va="center", fontsize=12)
        axis.text(2.75, 1.85, "direct, d", color=VERMILION, ha="right")
        axis.text(0.8, 1.1, "specular", color=BLUE)
        axis.text(4.9, 1.6, "diffuse", color=GREEN)
        axis.text(0.08, 2.25, "mirror", color=BLUE)
        axis.text(2.9, 2.82, "lamp")
        axis.text(2.3, 0.62, "photodiode", ha="center")
        axis.set(xlim=(-0.1, 6.1), ylim=(-0.05, 3.05), aspect="equal")
        axis.axis("off")


def wobble():
    with figure(FOLDER / "wobble.png", 1, 2, (8, 2.4), sharey=True, legend=0) as (axes,):
        for axis, process in zip(axes, ("ar1", "smooth"), strict=True):
            room = orwp_sim.Scenario(duration_s=1, block_s=0.001, users=[{"orientation": {"process": process}}])
            with tempfile.TemporaryDirectory() as folder, orwp_sim.run(room, Path(folder, "walk.h5")) as trace:
                axis.plot(np.array(trace["time"]), np.array(trace["users/orientation"][:, 0, 1]), linewidth=1)
            axis.set(title=process, xlabel="Time (s)", xlim=(0, 1))
        axes[0].set_ylabel("Pitch (°)")


if __name__ == "__main__":
    for draw in (angles, layouts, shadow, spatial_modulation, handover, light_paths, wobble):
        draw()
