"""A receiver that estimates the channel, against closed forms and Monte Carlo."""

import numpy as np
import pytest
from scipy import stats

from orwp_sim import InputError, monte_carlo_ber, required_snr, union_bound

GAIN = np.array([[9, 2], [1, 7], [4, 0]]) * 1e-7


@pytest.mark.parametrize("pilots", [1, 4])
def test_two_levels_on_one_source_match_the_closed_form(pilots):
    """The levels 2/3 and 4/3 are told apart at the estimate itself, so its error adds to the noise."""
    expected = stats.norm.sf(10 / 3 / np.sqrt(1 + 1 / pilots))
    assert union_bound([[1]], 1, 20, pilots=pilots) == pytest.approx(expected)
    assert monte_carlo_ber([[1]], 1, 20, pilots=pilots, symbols=2_000_000) == pytest.approx(expected, rel=0.06)


def test_a_wrong_estimate_moves_the_threshold():
    expected = (stats.norm.sf(10 * (1.1 - 2 / 3)) + stats.norm.sf(10 * (4 / 3 - 1.1))) / 2
    assert monte_carlo_ber([[1]], 1, 20, estimate=[[1.1]], symbols=1_000_000) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("bits", "levels"), [(3, None), (5, None), (4, "zero_based")])
def test_the_bound_with_pilots_is_near_monte_carlo(bits, levels):
    snr_db, scheme = required_snr(GAIN, bits, mimo_levels=levels).tx_db + 1, {"mimo_levels": levels}
    perfect = union_bound(GAIN, bits, snr_db, **scheme)
    bounds = [union_bound(GAIN, bits, snr_db, pilots=pilots, **scheme) for pilots in (1, 4, 16, 10**9)]
    measured = [monte_carlo_ber(GAIN, bits, snr_db, pilots=pilots, **scheme) for pilots in (1, 4, 16, 10**9)]
    assert bounds == pytest.approx(measured, rel=0.2)
    assert bounds[0] > 3 * perfect
    assert bounds[-1] == pytest.approx(perfect, rel=1e-4)
    assert union_bound(GAIN, bits, [snr_db] * 2, pilots=4, **scheme).tolist() == [bounds[1]] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilots": 0}, "pilots must be a whole number from 1"),
        ({"estimate": GAIN.T}, r"the shape of gain, \(3, 2\)"),
        ({"estimate": GAIN * np.nan}, "estimate must be a matrix of finite"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        monte_carlo_ber(GAIN, 3, 140, **options)
