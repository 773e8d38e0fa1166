"""Distributions of the required received SNR, as a figure and as tables."""

from collections.abc import Mapping, Sequence
from itertools import product

from orwp_sim.analysis.csv_file import rows_from
from orwp_sim.analysis.plots.sheet import figure
from orwp_sim.analysis.plots.style import draw_cdf, line_style
from orwp_sim.analysis.statistics import Distribution
from orwp_sim.studies.design import StudyFiles

_PERCENTS = range(1, 100)


def report_cdfs(by_layout: Mapping[str, Distribution], schemes: Sequence[str], title: str, output: StudyFiles) -> None:
    """A panel for each layout and a curve for each scheme. The table holds every percentile from 1 to 99."""
    rows = []
    for (layout, distribution), (series, scheme) in product(by_layout.items(), enumerate(schemes)):
        snr_db = [distribution.percentile(percent, series) for percent in _PERCENTS]
        rows += rows_from({"percent": _PERCENTS, "required_rx_snr_db": snr_db}, {"layout": layout, "scheme": scheme})
    output.table(rows)
    low = min(distribution.percentile(0.05) for distribution in by_layout.values())
    high = max(distribution.percentile(99) for distribution in by_layout.values())
    with figure(output.figure(), 1, len(by_layout), (7.4, 3.9), title, legend=3, sharex=True, sharey=True) as axes:
        for axis, (layout, distribution) in zip(axes.flat, by_layout.items(), strict=True):
            for series, scheme in enumerate(schemes):
                bold = {"color": "black", "linestyle": "-", "linewidth": 2.2, "zorder": 1.9}
                look = bold if scheme == "adaptive" else line_style(series)
                draw_cdf(axis, distribution, series, label=scheme, **look)
            axis.set(title=layout.upper(), xlabel="Required received SNR (dB)", xlim=(low - 2, min(high + 2, 120)))
            axis.label_outer()
