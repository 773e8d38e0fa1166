"""Lamps that point anywhere, and measured patterns."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

import orwp_sim
from orwp_sim import InputError, channel_at
from orwp_sim.benchmark.accuracy import errors, fast_against_exact
from orwp_sim.channel.lamps import lamps_of
from orwp_sim.inputs.photometry import read_photometry
from orwp_sim.simulation.plan import make_plan

from helpers import DATA, POSES, PUBLIC_DATA, assert_same_numbers, cli, needs_public_data, scenario

ONE_EYE = {
    "device.elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}],
    "body.self_blockage": False,
    "device.fov_deg": 90,
}
GAMMA = np.arange(0, 91, 1.0)


def ies(planes, gamma, values, kind=1, first="IESNA:LM-63-2002\n[TEST] made up", tilt="NONE"):
    numbers = " ".join(f"{value:.7g}" for value in np.concatenate([gamma, planes, np.ravel(values)]))
    return f"{first}\nTILT={tilt}\n1 -1 1 {len(gamma)} {len(planes)} {kind} 2 0 0 0\n1 1 10\n{numbers}\n"


def ldt(symmetry, planes, gamma, values):
    head = [
        "Maker",
        1,
        symmetry,
        len(planes),
        0,
        len(gamma),
        0,
        "",
        "Lämpchen",
        "",
        "a.ldt",
        "",
        *[0] * 9,
        100,
        100,
        1,
        0,
    ]
    lamp = [1, 1, "LED", 1000, 3000, 80, 10, *[0] * 10]
    return "\n".join(map(str, [*head, *lamp, *planes, *gamma, *np.ravel(values)])) + "\n"


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def shaped(form, planes):
    return np.outer(form(np.radians(planes)), np.cos(np.radians(GAMMA)).clip(0))


def intensity(keys, towards):
    """Of one lamp in the middle of the room, measured by a photodiode that faces it from 1 m."""
    towards = np.array(towards, float) / np.linalg.norm(towards)
    keys = ONE_EYE | keys | {"access_points.positions_m": [[2.5, 2.5, 1.5]], "channel.diffuse": "off"}
    keys["device.elements"] = [{"offset_m": [0, 0, 0], "normal": -towards}]
    return channel_at(scenario(keys), towards + np.array([2.5, 2.5, 1.5]), 0, [0, 0, 0]).downlink_los.item() / 0.25e-4


def test_a_lamp_and_its_photodiode_point_where_they_are_told():
    lamps, directions = np.array([[0, 2, 2], [4, 4, 2.5], [3, 1, 0.5]]), np.array([[2, 0, -1], [1, 1, 0], [0, 1, 3]])
    keys = {"access_points": {"positions_m": lamps, "direction": directions, "half_angle_deg": 45, "fov_deg": 50}}
    keys |= ONE_EYE | {"device.elements": [{"offset_m": [0, 0, 0], "normal": lamp - [2, 2, 1.4]} for lamp in lamps]}
    gains, away = channel_at(scenario(keys), [2, 2, 1.4], 0, [0, 0, 0]), [2, 2, 1.4] - lamps
    squared = (away**2).sum(1)
    cos = ((away * directions).sum(1) / np.sqrt(squared) / np.linalg.norm(directions, axis=1)).clip(0)
    np.testing.assert_allclose(gains.downlink_los.diagonal(), 3 / (2 * np.pi) * cos**2 * 0.25e-4 / squared, rtol=1e-5)
    np.testing.assert_allclose(
        gains.uplink.diagonal(), cos * (cos > np.cos(np.radians(50))) * 0.25e-4 / np.pi / squared, rtol=1e-5
    )
    assert [np.count_nonzero(gain.diagonal()) for gain in (gains.downlink_los, gains.uplink)] == [2, 2]


@pytest.mark.parametrize("mode", ["fast", "exact"])
def test_a_room_upside_down_is_lit_alike(mode):
    keys = ONE_EYE | {"channel.diffuse": mode, "room.reflectivity": {"walls": 0.6, "floor": 0.3, "ceiling": 0.7}}
    down = channel_at(scenario(keys | {"access_points.height_m": 2.5}), [2, 2.2, 1], 0, [0, 30, 0])
    keys |= {
        "access_points": {"height_m": 0.5, "direction": [0, 0, 1]},
        "room.reflectivity": {"walls": 0.6, "floor": 0.7, "ceiling": 0.3},
    }
    up = channel_at(scenario(keys), [2, 2.2, 2], 0, [0, 150, 0])
    np.testing.assert_allclose(up.downlink_los, down.downlink_los, rtol=1e-5)
    assert errors(up.downlink_diffuse[None], down.downlink_diffuse[None])[0] < 0.03


@pytest.mark.parametrize("mode", ["fast", "exact"])
@pytest.mark.parametrize("kind", ["ies", "ldt"])
def test_a_cos_cubed_table_is_the_lambertian_lamp_of_order_3(mode, kind):
    values = 123 * np.cos(np.radians(GAMMA)).clip(0) ** 3
    file = written(f"lamp.{kind}", ies([0], GAMMA, values) if kind == "ies" else ldt(1, [0], GAMMA, values))
    table, formula = (
        scenario({"channel.diffuse": mode, "access_points.direction": [0.2, 0.1, -1]} | keys)
        for keys in (
            {"access_points.pattern": file},
            {"access_points.half_angle_deg": np.degrees(np.arccos(0.5 ** (1 / 3)))},
        )
    )
    for pose in POSES[:4]:
        ours, true = (
            channel_at(each, *(pose[key] for key in ("position_m", "heading_deg", "orientation_deg", "other_bodies")))
            for each in (table, formula)
        )
        np.testing.assert_allclose(ours.downlink_los, true.downlink_los, rtol=2e-3, atol=1e-4 * true.downlink_los.max())
        np.testing.assert_allclose(ours.downlink_diffuse, true.downlink_diffuse, rtol=2e-3)


FORMS = {
    "none": lambda c: 3 + np.cos(c) + 0.5 * np.sin(c),
    "about C0": lambda c: 3 + np.cos(c),
    "about C90": lambda c: 3 + np.sin(c),
    "both": lambda c: 3 + np.cos(2 * c),
}
EVERY = np.arange(0, 360, 5)


@pytest.mark.parametrize(
    ("form", "symmetry", "planes"),
    [
        ("none", None, np.arange(0, 361, 5)),
        ("none", None, EVERY),
        ("about C0", None, np.r_[0:60:2.5, 60:181:5]),
        ("about C90", None, np.arange(90, 271, 5)),
        ("both", None, np.r_[0:30:3, 30:91:5]),
        ("none", 0, EVERY),
        ("about C0", 2, np.arange(0, 181, 5)),
        ("about C90", 3, np.arange(270, 451, 5)),
        ("both", 4, np.arange(0, 91, 5)),
    ],
)
def test_every_symmetry_is_expanded_and_turns_anticlockwise(form, symmetry, planes):
    values = shaped(FORMS[form], planes)
    file = written("lamp.txt", ies(planes, GAMMA, values) if symmetry is None else ldt(symmetry, EVERY, GAMMA, values))
    for azimuth in np.radians([17, 101, 208, 333]):
        keys = {"access_points.pattern": file, "access_points.rotation_deg": 40}
        expected = FORMS[form](azimuth - np.radians(40)) / 3 * 0.5**0.5 / np.pi
        assert intensity(keys, [np.cos(azimuth), np.sin(azimuth), -1]) == pytest.approx(expected, rel=2e-3)


def test_a_tipped_lamp_keeps_its_sides():
    keys = {
        "access_points.pattern": written("a.ies", ies(EVERY, GAMMA, shaped(FORMS["none"], EVERY))),
        "access_points.direction": [1, 0, 0],
    }
    measured = [
        intensity(keys, towards) * np.pi * 2**0.5 * 3 for towards in ([1, 0, 1], [1, 1, 0], [1, 0, -1], [1, -1, 0])
    ]
    assert measured == pytest.approx([4, 3.5, 2, 2.5], rel=2e-3)  # C0 was +x, and is now up


@pytest.mark.parametrize("mode", ["fast", "exact"])
@pytest.mark.parametrize(("rotation", "wall"), [(0, 0), (90, 1), (180, 2)])
def test_diffuse_light_comes_from_the_wall_that_a_pattern_faces(mode, rotation, wall):
    file = written("a.ies", ies(EVERY, GAMMA, shaped(lambda c: np.cos(c).clip(0) ** 4, EVERY)))
    eyes = [{"offset_m": [0, 0, 0], "normal": normal} for normal in ([1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0])]
    keys = {"access_points": {"positions_m": [[2.5, 2.5, 2.9]], "pattern": file, "rotation_deg": [rotation]}}
    keys |= {"device.elements": eyes, "body.self_blockage": False, "channel.diffuse": mode}
    seen = channel_at(scenario(keys), [2.5, 2.5, 1.4], 0, [0, 0, 0]).downlink_diffuse[:, 0]
    assert seen[wall] > 2 * np.delete(seen, wall).max()


def test_light_sent_upwards_counts():
    keys = {"access_points.pattern": written("globe.ies", ies([0], [0, 90, 180], [7, 7, 7]))}
    assert [intensity(keys, way) for way in ([0, 0, 1], [1, 2, 0], [0, 0, -1])] == pytest.approx(
        [1 / (4 * np.pi)] * 3, rel=1e-4
    )
    relative, signed = fast_against_exact(keys | {"access_points.height_m": 2.3}, 30)
    assert np.median(relative) < 0.05
    assert abs(signed.mean()) < 0.03
    only_ceiling = (
        keys | ONE_EYE | {"room.reflectivity": {"walls": 0, "floor": 0, "ceiling": 0.8}, "access_points.height_m": 2.3}
    )
    assert channel_at(scenario(only_ceiling), [2, 2, 1], 0, [0, 0, 0]).downlink_diffuse.all()


def test_a_pattern_travels_with_the_plan_and_the_trace():
    Path("in").mkdir()
    lamp = Path(written("in/lamp.ies", ies(EVERY, GAMMA, shaped(FORMS["none"], EVERY))))
    written("in/s.toml", 'duration_s = 3\n[access_points]\npattern = "lamp.ies"')
    assert f'pattern = "{lamp.absolute().as_posix()}"' in cli("check", "in/s.toml", "--full").stdout
    assert cli("run", "in/s.toml", "-o", lamp, "--force").exit_code == 2
    trace, sent = orwp_sim.run("in/s.toml", "a.h5"), pickle.dumps(make_plan("in/s.toml"))
    with orwp_sim.Simulation("in/s.toml", "part.h5") as sim:
        sim.run(until_s=1)
    written(lamp, ies([0], GAMMA, np.ones(91)))
    with pytest.raises(InputError, match=r"access_points\.pattern"):
        orwp_sim.run("in/s.toml", "part.h5", resume=True)
    lamp.unlink()
    assert_same_numbers(orwp_sim.rerun("a.h5", "b.h5"), trace)
    assert_same_numbers(orwp_sim.run(pickle.loads(sent).scenario, "c.h5"), trace)
    assert_same_numbers(orwp_sim.run(written("again.toml", trace.scenario.to_toml()), "d.h5"), trace)
    assert_same_numbers(
        orwp_sim.rerun("a.h5", "e.h5", {"access_points.half_angle_deg": 60}), orwp_sim.run(scenario(duration_s=3))
    )


GOOD = ies([0], [0, 45, 90], [4, 2, 0])


@pytest.mark.parametrize(
    "text",
    [
        ies([0], [0, 45, 90], [4, 2, 0], first="IESNA91\n[MANUFAC] Müller"),
        ies([0], [0, 45, 90], [4, 2, 0], first="no version, as in 1986", tilt="INCLUDE\n1\n3\n0 45 90\n1 .9 .8"),
        GOOD.replace(" ", ", ").replace("\n", "\r\n").replace("TILT=", "TILT = ") + "END\n\x1a",
        ldt(1, [0], ["0,0", "45,0", "90,0"], ["400,0", "200,0", "0,0"]),
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_files_as_makers_write_them(text, encoding):
    Path("lamp").write_bytes(text.encode(encoding))
    table = read_photometry(Path("lamp"))
    assert (table.gamma_deg.tolist(), table.values.tolist()) == ([0, 45, 90], [[1, 0.5, 0]])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ies", ies([0], [0, 90], [1, 0], kind=2), "photometric type B are not supported"),
        ("a.ies", ies([0], [0, 90], [1, 0], kind=3), "photometric type A are not supported"),
        ("a.gldf", "PK", "GLDF files are not supported"),
        ("a.xml", "<IESTM33/>", "TM-33"),
        ("a.ies", "angle,cd\n0,1\n", "is neither IES"),
        ("a.ies", GOOD[:-3], "19 numbers after TILT=, where its counts call for 20"),
        ("a.ies", GOOD.replace(" 4 2 0", " 4,5 2 0"), "21 numbers"),
        ("a.ies", GOOD.replace(" 4 2 0", " 0 0 0"), "gives no light"),
        ("a.ies", GOOD.replace(" 4 2 0", " 4 nan 0"), "not a number"),
        ("a.ies", GOOD.replace(" 4 2 0", " 4 -2 0"), "negative"),
        ("a.ies", ies([0], [0, 90, 45], [4, 2, 0]), "do not ascend"),
        ("a.ies", ies([0, 60], [0, 90], [4, 0, 4, 0]), "end at 60"),
        ("a.ldt", ldt(0, EVERY, GAMMA, np.ones(500)), "ends before its last intensity"),
        ("a.ldt", ldt(2, range(0, 361, 45), [0, 90], np.ones(10)), "needs C angles all round"),
        ("a.ldt", ldt(4, [0, 30, 60, 90], [0, 90], np.ones(8)), "needs C angles all round"),
        ("a.ldt", ldt(7, [0], GAMMA, np.ones(91)), "symmetry must be 0 to 4"),
    ],
)
def test_a_bad_file_is_refused_by_name(name, text, message):
    written("s.toml", f'[access_points]\npattern = "{written(name, text)}"')
    result = cli("check", "s.toml")
    assert result.exit_code == 2
    assert all(part in result.stderr for part in ("s.toml, line 2", name, message))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"direction": [0, 0, 0]}, "points nowhere"),
        ({"direction": [[0, 0, -1]] * 3}, "has 3 entries, and the room has 16"),
        ({"rotation_deg": [0, 90]}, "has 2 entries"),
        ({"pattern": "a.ies", "half_angle_deg": 30}, "cannot be given together"),
        ({"pattern": "absent.ies"}, "no such file"),
        ({"pattern": {"read_from": "a.ies", "table": "AAAA"}}, "is damaged"),
    ],
)
def test_bad_keys(keys, message):
    written("a.ies", GOOD)
    with pytest.raises(InputError, match=message):
        orwp_sim.Scenario(access_points=keys)


@needs_public_data
def test_makers_files_send_one_watt():
    files = sorted(PUBLIC_DATA.glob("photometry/*.[il][ed][st]"))
    assert len(files) == 5
    for file in files:
        settings = scenario({"access_points.pattern": file})
        table = lamps_of((settings.lamp_groups[0].beams,)).pattern[:-2, :-1]
        gamma = np.linspace(0, np.pi, table.shape[1])
        assert 2 * np.pi * integrate.simpson(table.mean(0) * np.sin(gamma), x=gamma) == pytest.approx(1, rel=2e-3)
    bega = PUBLIC_DATA / "photometry/bega_50975_1995_axial.ies"
    candela = float(bega.read_text("latin-1").partition("TILT=NONE")[2].split()[13 + 73 + 1])
    assert candela / intensity({"access_points.pattern": bega}, [0, 0, -1]) == pytest.approx(321, rel=0.01)


@pytest.mark.parametrize("mode", ["fast", "exact"])
@pytest.mark.parametrize("gap_m", [0.05, 0.1, 0.2])
def test_an_uplight_close_under_the_ceiling_matches_a_plain_integral(mode, gap_m):
    room = {"reflectivity": {"walls": 0, "floor": 0, "ceiling": 0.8}}
    lamp = {"positions_m": [[2.5, 2.5, 3 - gap_m]], "direction": [0, 0, 1]}
    keys = {"device": {"elements": [{"offset_m": [0, 0, 0], "normal": [0, 0, 1]}]}, "body": {"self_blockage": False}}
    uplit = orwp_sim.Scenario(room=room, access_points=lamp, channel={"diffuse": mode}, **keys)
    u, v = np.random.default_rng(0).random((2, 200_000))
    spot = 2.5 + 2.5j + gap_m * np.sqrt(u / (1 - u)) * np.exp(2j * np.pi * v)
    on_ceiling = (abs(spot.real - 2.5) < 2.5) & (abs(spot.imag - 2.5) < 2.5)
    for x in np.arange(2.5, 4, 0.13):
        squared = abs(spot - x - 2.5j) ** 2 + 4
        expected = np.mean(on_ceiling * (squared < 16) * 0.8 / np.pi * 4 / squared**2 * 0.25e-4)
        gain = orwp_sim.channel_at(uplit, [x, 2.5, 1], 0, [0, 0, 0]).downlink_diffuse.item()
        assert gain == pytest.approx(expected, rel=0.05)


def test_a_remark_after_a_whole_ies_table_is_passed_over_and_one_after_a_short_table_is_not():
    assert read_photometry(DATA / "cases/trailing_words.ies").values.tolist() == [[1, 0.8, 0.3, 0]]
    Path("short.ies").write_text((DATA / "cases/trailing_words.ies").read_text().replace("30 0\n", "30\n"))
    with pytest.raises(InputError, match="21 numbers after TILT=, where its counts call for 22"):
        read_photometry(Path("short.ies"))
