"""MATLAB files and animations."""

import errno
import shutil
import subprocess
from unittest.mock import MagicMock, Mock

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

import orwp_sim

from helpers import cli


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


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
def test_an_encoder_that_closes_its_pipe_gets_a_sentence(office, monkeypatch, code):
    """Windows reports EINVAL."""
    encoder = MagicMock(returncode=1)
    encoder.stdin.writelines.side_effect = OSError(code, "closed")
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("orwp_sim.analysis.animation.subprocess", Mock(Popen=lambda *_, **__: encoder))
    with pytest.raises(orwp_sim.OrwpError, match="ffmpeg failed"):
        orwp_sim.replay(office, "a.mp4", end_s=1)
