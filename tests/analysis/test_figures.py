"""Figures at a given width, and as Matplotlib's objects."""

import re
from pathlib import Path

import matplotlib as mpl
import pytest
from matplotlib.image import imread

import orwp_sim
from orwp_sim import InputError

from helpers import cli

READS_PIXELS = True


def test_at_a_columns_width_everything_fits_and_can_be_read(queued):
    before = dict(mpl.rcParams)
    figures = orwp_sim.figures(queued, width_cm=8.8)
    assert list(figures) == ["floor-plan", "time-series", "floor-maps", "orientation", "required-snr-cdf", "delay-tail"]
    assert dict(mpl.rcParams) == before
    for name, figure in figures.items():
        drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert width == pytest.approx(8.8 / 2.54)
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.01, name
        assert {label.get_fontsize() for label in figure.axes[0].get_yticklabels()} == {7}


def test_the_files_have_exactly_that_width(office):
    for file in cli("plot", office.path, "--width", 8.8, "--format", "pdf", "-o", "column").stdout.splitlines():
        points = float(re.search(rb"/MediaBox \[ *0 0 ([\d.]+)", Path(file).read_bytes())[1])
        assert points == pytest.approx(8.8 / 2.54 * 72)
    with pytest.raises(InputError, match="width in centimetres must be from 7"):
        orwp_sim.plot(office, width_cm=3.5)


def test_a_figure_can_be_restyled_and_saved(office):
    figure = orwp_sim.figures(office)["required-snr-cdf"]
    figure.axes[0].lines[0].set(color="#ff00ff", linewidth=4)
    figure.savefig("mine.png")
    assert (imread("mine.png")[..., :3] == (1, 0, 1)).all(-1).sum() > 100
