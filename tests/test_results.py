"""Working with results: notebooks, tables, MATLAB, animations, and advice."""

import ast
import json
import pydoc
import shlex
import shutil
import subprocess
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.io import loadmat

import orwp_sim
from orwp_sim import InputError
from orwp_sim.studies.sweep_figure import in_words

from helpers import ROOT, cli, scenario


def test_the_tutorial_runs_and_each_result_shows_itself():
    cells, variables, shown = json.loads((ROOT / "docs/tutorial.ipynb").read_text())["cells"], {}, []
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        *body, last = ast.parse("".join(cell["source"])).body
        exec(compile(ast.Module(body, []), "cell", "exec"), variables)
        result = eval(compile(ast.Expression(last.value), "cell", "eval"), variables)
        shown.append(result._repr_html_())
    marks = ["Scenario tutorial", "downlink/ber", "per user", "<table", "SINR", "<img", "<iframe", "<img"]
    assert [mark in page for mark, page in zip(marks, shown, strict=True)] == [True] * 8
    total = pd.DataFrame(result.means).query("metric == 'downlink_total_throughput_bit_s'")["mean"].to_numpy()
    assert (total[0] < total[1], total[4] > total[5]) == (True, True)


def test_a_name_stays_text_in_a_notebook():
    trace = orwp_sim.run(scenario(name="<script>alert(1)</script>", duration_s=1), "<b>.h5")
    for shown in (trace, trace.scenario, trace.summary(), orwp_sim.replay(trace)):
        assert "<script>" not in shown._repr_html_()
        assert "<b>.h5" not in shown._repr_html_()


def test_the_dataframe_is_the_csvs_table(visitors):
    table, csv = visitors.to_dataframe(), pd.read_csv(orwp_sim.export(visitors, "a.csv"))
    assert list(table) == list(csv)
    assert table.downlink_outage.dtype == bool
    there = table.present
    pd.testing.assert_frame_equal(table[there], csv[there].astype(table.dtypes), rtol=1e-6)


def test_python_is_told_of_arguments_and_the_command_line_of_flags(office):
    Path("--force.h5").touch()
    with pytest.raises(InputError, match=r"^--force.h5: exists; add force=True .* or resume=True"):
        orwp_sim.run(office.scenario, "--force.h5")
    assert "add --force" in cli("export", office.path, "-o", "./--force.h5").stderr


def test_help_explains_each_field_of_a_link_state():
    assert [
        field.name for field in fields(orwp_sim.LinkState) if f"{field.name}: " not in orwp_sim.LinkState.__doc__
    ] == []
    assert "as old as the link's feedback delay" in pydoc.render_doc(orwp_sim.LinkState)


def test_a_mat_file_holds_every_dataset(network):
    content = loadmat(orwp_sim.export(network, "a.mat"), simplify_cells=True)
    for name in network:
        group, _, member = name.partition("/")
        np.testing.assert_array_equal(content[group][member] if member else content[group], network[name], name)
    assert content["scenario"] == network.scenario.to_toml()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_loads_it(network):
    assert cli("export", network.path, "--format", "mat", "-o", "a.mat").exit_code == 0
    script = "t = load('a.mat'); printf('%.9g %.9g', t.downlink.gain(8, 2, 3, 5), mean(t.downlink.outage(:)))"
    printed = subprocess.run(["octave-cli", "--eval", script], capture_output=True, text=True, check=True).stdout
    expected = network["downlink/gain"][7, 1, 2, 4], network["downlink/outage"].mean()
    assert np.array(printed.split(), float) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_gif_keeps_to_real_time_and_moves(network):
    with Image.open(orwp_sim.replay(network, "a.gif", start_s=3, end_s=5)) as gif:
        first = np.array(gif.convert("RGB"))
        gif.seek(gif.n_frames - 1)
        assert (gif.n_frames, gif.info["duration"]) == (16, 130)
        assert 0.005 < (np.array(gif.convert("RGB")) != first).any(-1).mean() < 0.2


def test_an_mp4_needs_ffmpeg_and_says_so(network, monkeypatch):
    if shutil.which("ffmpeg"):
        assert orwp_sim.replay(network, "a.mp4", end_s=1).read_bytes()[4:8] == b"ftyp"
    monkeypatch.setenv("PATH", "")
    result = cli("replay", network.path, "-o", "b.mp4")
    assert (result.exit_code, "needs the program ffmpeg" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("text", "link", "cause"),
    [
        ("room.size_m = [10, 10, 4]\naccess_points.grid = [3, 3]", "downlink", "too little power"),
        ('device.layout = "sr"', "uplink", "cannot tell apart"),
    ],
)
def test_high_outage_gets_its_cause_and_a_cure_that_works(text, link, cause):
    Path("s.toml").write_text(f"duration_s = 30\n{text}")
    (hint,) = (line for line in cli("run", "s.toml", "-o", "a.h5").stdout.splitlines() if f"The {link} is" in line)
    assert cause in hint
    cured = cli("run", "s.toml", "-o", "b.h5", *shlex.split(hint.partition(" Try ")[2].partition(", which")[0]))
    before, after = (orwp_sim.open_trace(name)[f"{link}/outage"].mean() for name in ("a.h5", "b.h5"))
    assert (before > 0.5, after < 0.25, f"The {link} is" in cured.stdout) == (True, True, False)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_compares_rules_on_the_same_seeds_and_notices_a_new_one(jobs):
    def rules(ap):
        calls = []
        return {"one": lambda state: [ap], "counting": lambda state: [calls.append(0) or len(calls) % 16], "own": None}

    room = scenario(duration_s=3)
    runs = orwp_sim.sweep(room, folder="out", downlink_rule=rules(5), replications=2, jobs=jobs).runs
    for row in runs:
        trace = orwp_sim.run(scenario(duration_s=3, seed=row["seed"]), downlink_rule=rules(5)[row["downlink_rule"]])
        assert row["downlink_throughput_bit_s"] == pytest.approx(trace["downlink/throughput"].mean())
    assert len(runs) == 6
    assert orwp_sim.sweep(room, folder="out", downlink_rule=rules(6), replications=2, jobs=1).reused == 4


def test_keys_in_words():
    assert [in_words(key) for key in ("users.0.speed_m_s", "downlink.active_aps", "blockers.density_per_m2")] == [
        "Users: speed (m/s)",
        "Downlink: active APs",
        "Blockers: density (1/m²)",
    ]


def test_the_citation_has_this_version():
    assert f"\nversion: {orwp_sim.__version__}\n" in (ROOT / "CITATION.cff").read_text()
