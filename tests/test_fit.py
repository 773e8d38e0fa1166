"""`fit` on logs that the simulator wrote, and on a real one."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import orwp_sim
from orwp_sim import InputError
from orwp_sim.arrays import wrap_deg
from orwp_sim.mobility.orientation_log import read_orientation_log
from orwp_sim.scenario.people import MEASURED

from helpers import PUBLIC_DATA, cli, motion, needs_public_data, strict_json


def simulated(activity, duration_s=1500):
    time, poses = motion({"users.0.activity": activity, "blockers.count": 0}, block_s=0.02, duration_s=duration_s)
    return time, poses.orientation[:, 0]


def write(header, *columns):
    np.savetxt("log.csv", np.column_stack(columns), "%.9f", ",", header=header, comments="")
    return "log.csv"


def assert_recovers(result, activity):
    model = MEASURED[activity]
    assert result.law == model.law
    assert result.mean_deg == pytest.approx(model.mean_deg, abs=0.2)
    assert result.std_deg == pytest.approx(model.std_deg, rel=0.06)
    assert result.coherence_s == pytest.approx(model.coherence_s, rel=0.12)


@pytest.mark.parametrize("activity", MEASURED)
def test_table_i_comes_back_from_quaternions_whatever_the_angle_columns_say(activity):
    time, angles = simulated(activity)
    quaternions = Rotation.from_euler("ZXY", angles, degrees=True).as_quat()
    result = orwp_sim.fit(write("seconds_elapsed,qx,qy,qz,qw,yaw,pitch,roll", time, quaternions, -np.radians(angles)))
    assert_recovers(result, activity)
    assert result.warnings == ()


@pytest.mark.parametrize("activity", MEASURED)
def test_uneven_unsorted_samples_and_a_turning_heading(activity):
    time, angles = simulated(activity)
    angles[:, 0] = wrap_deg(angles[:, 0] + 3 * time + 60 * np.sin(time / 8))
    kept = np.random.default_rng(0).permutation(len(time))[: len(time) // 2]
    assert_recovers(orwp_sim.fit(write("Time (ms),Yaw,Pitch,Roll", 1000 * time[kept], angles[kept])), activity)


def test_a_swinging_phone_is_called_a_bad_fit():
    time = np.arange(6000) / 50
    swing = 20 * np.sin(2 * np.pi * time)
    warnings = " ".join(orwp_sim.fit(write("time,yaw,pitch,roll", time, swing, 30 + swing, swing)).warnings)
    assert "autocorrelation" in warnings
    assert "not close to" in warnings


def test_a_log_of_several_phones_is_refused():
    time, angles = simulated("walking", 20)
    with pytest.raises(InputError, match="one phone's rows"):
        orwp_sim.fit(write("time,yaw,pitch,roll", time[:500].repeat(2), angles))


def test_unclear_units_are_asked_for():
    time, angles = simulated("sitting", 20)
    write("time,yaw,pitch,roll", 1000 * time, np.radians(wrap_deg(angles)))
    with pytest.raises(InputError, match=r"line 1.*--time-unit"):
        orwp_sim.fit("log.csv")
    with pytest.raises(InputError, match=r"line 1.*--unit"):
        orwp_sim.fit("log.csv", time_unit="ms")
    assert orwp_sim.fit("log.csv", time_unit="ms", unit="rad").mean_deg[1] == pytest.approx(
        angles[:, 1].mean(), abs=0.01
    )


def test_the_printed_table_is_a_scenario_and_a_spreadsheet_copy_gives_the_same():
    clean = cli("fit", write("time,yaw,pitch,roll", *simulated("sitting", 60)))
    Path("fitted.toml").write_text("[[users]]\n" + clean.stdout)
    assert (
        list(orwp_sim.load_scenario("fitted.toml").users[0].orientation.std_deg)
        == strict_json(cli("fit", "log.csv", "--json").stdout)["std_deg"]
    )
    text = Path("log.csv").read_text().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    Path("excel.csv").write_bytes(("Messung;;;\r\n\r\n" + text).encode("utf-16"))
    assert cli("fit", "excel.csv").stdout == clean.stdout


@needs_public_data
def test_a_real_sensor_logger_export():
    file = PUBLIC_DATA / "Orientation.csv"
    logged = np.degrees(np.genfromtxt(file, delimiter=",", names=True)[["yaw", "pitch", "roll"]].tolist())
    assert abs(wrap_deg(read_orientation_log(file, None, None)[1] - logged)).max() < 0.1
    result = orwp_sim.fit(file)
    assert result.mean_deg[1] == pytest.approx(logged[:, 1].mean(), abs=0.01)
    assert min(result.std_deg) > 0
    assert any("gimbal lock" in warning for warning in result.warnings)
