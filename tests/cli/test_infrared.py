"""The scenario that we tell people to start from goes through the commands that read a trace."""

import numpy as np
import pandas as pd
import pytest

import orwp_sim
from orwp_sim.scenario.bundled import bundled_path

from helpers import cli


@pytest.fixture(scope="module")
def infrared(tmp_path_factory):
    room = orwp_sim.load_scenario(bundled_path("infrared"), {"duration_s": 0.2})
    return orwp_sim.run(room, tmp_path_factory.mktemp("infrared") / "infrared.h5")


def test_its_table_has_a_row_for_each_block_and_user_and_nothing_of_single_photodiodes(infrared):
    table = pd.read_csv(orwp_sim.export(infrared, "a.csv"))
    assert list(table) == list(infrared.to_dataframe())
    assert infrared["downlink/ambient_w"].shape[2] > 1
    assert not [title for title in table if "ambient" in title or "noise" in title]
    np.testing.assert_allclose(table.downlink_throughput_bit_s, infrared["downlink/throughput"].ravel(), rtol=1e-6)


@pytest.mark.parametrize(
    "command",
    [
        "export -o a.mat",
        "export -o a.down",
        "export -o a.movements",
        "export -o a.csv --format packets",
        "replay -o a.html",
        "replay -o a.gif --end 0.1",
    ],
)
def test_a_command_writes_its_file(infrared, command, tmp_path):
    assert cli(*command.split(), infrared.path).exit_code == 0
    assert (tmp_path / command.split()[2]).stat().st_size > 100
