"""What a sweep and its report say about a user's scheme beside a built-in link."""

from functools import partial

import numpy as np
import pytest
from structlog.testing import capture_logs

import orwp_sim
from orwp_sim.reports.sections import limit_section
from orwp_sim.sweeps.columns import SettingMean, telling

from reading import Page

LINK = {"scheme": "ofdm", "handover_delay_s": 0.02}
SITTER = {"activity": "sitting", "position_m": [1, 2]}
ROOM = orwp_sim.Scenario(duration_s=8, channel={"diffuse": "off"}, users=[{}, SITTER], downlink=LINK)


def cells(state, share=1.0, pays=True):
    strength = (state.known_gain**2).sum(axis=1)
    lamp = np.where(strength.max(axis=1) > 0, strength.argmax(axis=1), -1)
    sinr = state.sinr(1.0 * (lamp[:, None] == np.arange(strength.shape[1])), cell=lamp)
    return orwp_sim.Allocation(share * state.rate(sinr), selected=lamp if pays else None, cell=lamp)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    cases = {
        "OFDM": {},
        "copy": {"downlink_scheme": cells},
        "half": {"downlink_scheme": partial(cells, share=0.5)},
        "free": {"downlink_scheme": partial(cells, pays=False)},
    }
    folder = tmp_path_factory.mktemp("fair")
    result = orwp_sim.sweep(ROOM, {"users.0.count": [1, 3]}, folder, cases=cases, replications=2, jobs=1)
    return Page(orwp_sim.report(result, folder / "r.html"))


def test_a_scheme_that_ties_with_the_built_in_link_is_said_to(page):
    assert "The figures are the same in the cases “OFDM” and “copy”." in page.text


def test_a_scheme_without_handovers_is_not_said_to_pay_for_them(page):
    assert "In the case “OFDM”: On the downlink, each lamp" in page.text
    assert page.text.count("The downlink works with") == 1
    assert "In the case “free”: The downlink's scheme never changed the sources that it named" in page.text


def test_a_schemes_parameters_are_in_its_name(page):
    assert ["downlink_scheme", "-", "cells", "cells(share=0.5)", "cells(pays=False)"] in page.rows


def test_tables_count_the_users_as_the_figure_does(page):
    first = next(index for index, row in enumerate(page.rows) if row[0] == "Users in the room")
    assert [row[:2] for row in page.rows[first + 1 : first + 3]] == [["2", "OFDM"], ["4", "OFDM"]]


def test_a_seat_that_no_seed_changes_is_a_limit(page):
    assert "Every seed has 1 user in the same place" in page.text


def test_a_sweep_says_once_what_a_scheme_replaces():
    keys = {"duration_s": 0.5, "downlink.hysteresis_db": 3, "downlink.adaptation": "reported"}
    with capture_logs() as logs:
        orwp_sim.sweep(ROOM, {"blockers.count": [0, 1]}, overrides=keys, downlink_scheme=cells, jobs=1)
    events = [log["event"] for log in logs]
    of_the_sweep = events[: events.index("run started") - 2]  # in this process, each run gives its two notes too
    for words in ("takes the place of downlink.adaptation, downlink.hysteresis_db", "an unfair advantage"):
        assert sum(words in event for event in of_the_sweep) == 1


@pytest.mark.parametrize("change", [0, 0.2])
def test_three_shares_do_not_crowd_out_the_throughput(change):
    names = ("late_or_lost_share", "outage_share", "satisfied_share", "throughput_bit_s")
    rows = [SettingMean(k, f"downlink_{name}", 1, 0.5 + change * k, 0, 1, 0, 0, 0) for k in (0, 1) for name in names]
    assert tuple(column.metric.key for column in telling(rows)) == names


def test_many_values_of_one_sentence_are_given_as_a_range():
    vary = {"downlink.handover_delay_s": [0.3, 0.02, 0.1, 0.05]}
    result = orwp_sim.sweep(ROOM, vary, overrides={"duration_s": 0.5}, jobs=1)
    assert "a pause of 0.02 to 0.3 s at each handover" in Page(orwp_sim.report(result)).text


def test_many_versions_are_listed_because_they_are_no_numbers():
    _, items = limit_section([[f"Version 0.{minor}.0 wrote the trace."] for minor in (1, 2, 3, 4)], str)
    assert items.texts == ["Version 0.1.0, 0.2.0, 0.3.0 or 0.4.0 wrote the trace."]


def test_a_second_table_of_a_link_has_its_own_caption():
    metric = ["outage_share", "handovers_per_s", "air_time_share", "throughput_bit_s"]
    text = Page(orwp_sim.report(orwp_sim.sweep(ROOM, metric=metric, jobs=1))).text
    assert text.count("The downlink: means") == text.count("The downlink, continued: means") == 2
