"""What processes can tell people and lamps to do."""

from math import hypot
from pathlib import Path

import numpy as np
import pytest

import orwp_sim
from orwp_sim import InputError, Simulation
from orwp_sim.simulation.plan import make_plan
from orwp_sim.simulation.recorder import Output

from helpers import (
    BUSY,
    SCRIPTED,
    assert_same_numbers,
    assert_waypoints_give_the_positions,
    events,
    scenario,
    with_traffic,
)

SEAT = {"users": [{"activity": "sitting", "position_m": [1, 2.5], "heading_deg": 0}], "blockers.count": 0}
BOX = {"centre_m": [2.5, 2.5], "size_m": [1, 2, 2]}
CUPBOARD = [{"centre_m": [4.5, 4], "size_m": [1, 0.1, 2]}, {"centre_m": [4, 4.5], "size_m": [0.1, 1, 2]}]
COUNTER = {"centre_m": [1, 0.5], "size_m": [1, 1, 1.1]}


def steered(keys, process, path="run.h5", **top_level):
    sim = Simulation(scenario(keys, **top_level), path)
    sim.env.process(process(sim, sim.users[0]))
    return sim.run()


def test_commands_give_the_trace_of_the_same_script():
    def by_hand(sim, user):
        yield sim.env.timeout(2)
        assert (yield user.walk_to([4, 2.5])) is True
        assert (sim.env.now, user.position_m) == (pytest.approx(2 + 2 * hypot(0.9, 1.1) + 1.2), (4, 2.5))
        user.stand(heading_deg=90)
        sim.access_points[6].switch_off()
        yield sim.env.timeout(1)
        yield user.walk_to([4, 0])
        user.leave()
        assert (user.activity, np.isnan(user.position_m).all()) == ("away", True)
        yield sim.env.timeout(2)
        user.enter()
        yield user.walk_to([1, 1])
        user.sit(heading_deg=180)

    stops = [
        {"at_m": [1, 2.5], "activity": "sitting", "heading_deg": 0, "stay_s": 2},
        {"at_m": [4, 2.5], "heading_deg": 90, "stay_s": 1},
        {"at_m": [4, 0], "activity": "away", "stay_s": 2},
        {"at_m": [1, 1], "activity": "sitting", "heading_deg": 180},
    ]
    common = SEAT | {"obstacles": [BOX], "block_s": 0.131, "duration_s": 20, "body.seated_height_m": 1.2}
    script = {"users.0.itinerary": stops, "events": [{"at_s": 6.04, "switch_off": 6}]}
    one, other = steered(common, by_hand), orwp_sim.run(scenario(common | script), "script.h5")
    for name in one:
        if not name.startswith(("waypoints", "events")):
            np.testing.assert_array_equal(one[name], other[name], err_msg=name)


def meddle(sim, log):
    """Random commands to everyone, some in answer to blocks and some between them."""
    rng, people = np.random.default_rng(5), [*sim.users, *sim.blockers]
    while True:
        yield sim.env.timeout(rng.exponential(0.4))
        if rng.random() < 0.3 and (yield sim.next_block())["downlink/outage"].any():
            yield sim.env.timeout(0.01)
        person = people[rng.integers(len(people))]
        lamp = sim.access_points[rng.integers(16)]
        place = rng.uniform(0, 5, 2)
        commands = [(person.walk_to, place), (person.enter, place), (person.sit, 10), (person.stand,), (person.leave,)]
        command, *arguments = [
            *commands,
            (person.carry_on,),
            (person.carry_on,),
            (lamp.switch_off,),
            (lamp.switch_on,),
        ][rng.integers(9)]
        try:
            command(*arguments)
            log.append(command.__name__)
        except InputError:
            log.append("refused")


@pytest.mark.parametrize("routes", ["straight", "shortest"])
def test_the_lookahead_changes_no_number_of_a_steered_run(routes):
    Path("paths.csv").write_text("time,id,x (m),y (m)\n5,1,1,1\n30,1,4,1\n50,1,4,4\n")
    more = {"users.2.trajectories.file": "paths.csv", "users.3.activity": "sitting", "room.routes": routes}
    plan, traces = make_plan(scenario(SCRIPTED | more, duration_s=120)), []
    for batch_blocks, threads, pauses in ((1, 1, []), (None, 2, []), (5, 3, [7, 60.5]), (1000, 1, [])):
        sim = Simulation._of(plan, Output(f"{batch_blocks}.h5"), {}, threads, batch_blocks=batch_blocks)
        log = []
        sim.env.process(meddle(sim, log))
        for time_s in pauses:
            assert_waypoints_give_the_positions(sim.run(until_s=time_s))
        traces.append(sim.run())
    assert len(set(log)) == 9
    assert len({trace.path.read_bytes() for trace in traces}) == 1
    trace = traces[0]
    assert_waypoints_give_the_positions(trace)
    assert_same_numbers(orwp_sim.rerun(trace, "again.h5"), trace)
    on = np.ones_like(trace["access_points/on"])
    for time_s, kind, ap in events(trace):
        if kind.startswith("switch"):
            on[trace["time"] > time_s + 1e-6, ap] = kind == "switch_on"
    np.testing.assert_array_equal(on, trace["access_points/on"])
    assert not (trace["downlink/gain"].any(axis=(1, 2)) & ~trace["access_points/on"]).any()


@pytest.mark.parametrize("keys", [{}, with_traffic(BUSY)], ids=["office", "packets"])
def test_a_command_in_every_block_shows_in_the_next_and_every_block_reaches_the_trace(keys):
    """A rerun works the same poses out in large batches, and an unsteered run says where everyone else goes."""
    sim, seen = Simulation(scenario(keys, duration_s=30), "steered.h5"), []

    def turn():
        while True:
            block = yield sim.next_block()
            seen.append(dict(block))
            sim.users[0].stand(heading_deg=block.index)

    sim.env.process(turn())
    with sim.run(until_s=10) as paused:
        np.testing.assert_array_equal(paused["downlink/gain"], [block["downlink/gain"] for block in seen])
    trace, unsteered = sim.run(), orwp_sim.run(sim.scenario, "unsteered.h5")
    np.testing.assert_array_equal(trace["users/heading"][1:, 0], np.arange(trace.blocks - 1))
    np.testing.assert_array_equal(trace["blockers/position"], unsteered["blockers/position"])
    for name in seen[0]:
        np.testing.assert_array_equal(trace[name], [block[name] for block in seen], err_msg=name)
    assert_same_numbers(orwp_sim.rerun(trace, "again.h5"), trace)


def test_steering_one_person_moves_nobody_else(office):
    def restless(sim, user):
        while True:
            yield sim.env.timeout(3)
            yield sim.blockers[0].walk_to([1, 1])
            sim.blockers[0].carry_on()

    trace = steered({}, restless, duration_s=200)
    for name, rows in (("users/orientation", ...), ("users/position", ...), ("blockers/position", np.s_[:, 1:])):
        np.testing.assert_array_equal(trace[name][rows], office[name][rows])
    assert len(np.unique(trace["blockers/heading"][:, 0])) > 70


def test_a_walk_that_is_cut_short_says_so():
    answers = []

    def walker(sim, user):
        walk = user.walk_to([4, 2.5], speed_m_s=2)
        yield sim.env.timeout(0.5)
        user.sit()
        answers.extend([(yield walk), sim.env.now, (yield user.walk_to(user.position_m))])

    trace = steered(SEAT, walker, duration_s=2)
    assert answers == [False, 0.5, True]
    assert trace["users/position"][-1, 0].tolist() == [2, 2.5, 1.4]
    assert events(trace) == [(0, "walk", 0), (0.5, "sit", 0), (0.5, "stand", 0)]


def detour(sim, user):
    """From 1 s on: two seconds' walk north, where the scenario takes over again."""
    yield sim.env.timeout(1)
    x, y = user.position_m
    yield user.walk_to([x, y + 2])
    user.carry_on()
    user.carry_on()


def test_carry_on_returns_a_sitter_to_their_seat():
    trace = steered(SEAT, detour, duration_s=9)
    assert events(trace)[-4:] == [(3, "carry_on", 0), (3, "walk", 0), (5, "arrive", 0), (5, "sit", 0)]
    assert (*trace["users/position"][-1, 0], trace["users/heading"][-1, 0]) == (1, 2.5, 0.8, 0)


@pytest.mark.parametrize(("stay_s", "expected"), [(4, [(5, 1), (9, 2)]), (0, [(3 + hypot(2, 2), 4)])])
def test_carry_on_takes_up_an_itinerary_where_it_was_left(stay_s, expected):
    stops = [{"at_m": [1, 1], "stay_s": stay_s}, {"at_m": [2 if stay_s else 4, 1]}]
    trace = steered({"users.0.itinerary": stops}, detour, duration_s=20)
    arrivals = np.array([kind == "arrive" for _, kind, _ in events(trace)])
    found = np.column_stack([trace["events/time"], trace["events/position"][:, 0]])[arrivals][1:]
    np.testing.assert_allclose(found, expected)


def test_carry_on_rejoins_a_recording():
    Path("paths.txt").write_text("0 1 1 10 4 1\n")
    trace = steered({"users.0.trajectories.file": "paths.txt"}, detour, block_s=0.4)
    np.testing.assert_allclose(trace["users/position"][[7, 8, 20], 0, :2], [[1.3, 2.8], [1.96, 1], [3.4, 1]])


def test_carry_on_gets_a_straight_walker_out_of_a_margin():
    def to_the_box(sim, user):
        yield user.walk_to([1.95, 2.5])
        user.carry_on()

    assert np.ptp(steered({"obstacles": [BOX]}, to_the_box, duration_s=60)["users/position"][-300:, 0, 1]) > 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            lambda user: user.walk_to([2.5, 2.5]),
            r"users\[0\].walk_to at 1 s: \[2.5, 2.5\] puts the phone inside obstacles.0",
        ),
        (lambda user: user.walk_to([5.1, 1]), "outside the room"),
        (lambda user: user.walk_to([4.6, 4.6]), "no route leads"),
        (lambda user: user.walk_to([1, np.nan]), "position_m y must be"),
        (lambda user: user.walk_to("door"), "must be a list of 2"),
        (lambda user: user.walk_to([1, 2], speed_m_s=0), "speed_m_s must be"),
        (lambda user: user.stand(heading_deg="north"), "heading_deg must be"),
        (lambda user: user.sit(), "inside obstacles.3"),
        (lambda user: user.enter([1, 2]), "already in the room"),
    ],
)
def test_a_command_that_cannot_be_obeyed_is_refused_and_changes_nothing(command, message):
    keys = {"users": [{"activity": "standing", "position_m": [1, 0.9]}], "obstacles": [BOX, *CUPBOARD, COUNTER]}
    sim = Simulation(scenario(keys, duration_s=2), "run.h5")
    sim.run(until_s=1)
    with pytest.raises(InputError, match=message):
        command(sim.users[0])
    assert sim.run().path.read_bytes() == orwp_sim.run(sim.scenario, "plain.h5").path.read_bytes()
    with pytest.raises(InputError, match="has ended"):
        sim.users[0].leave()


def test_someone_who_is_away_must_enter_first():
    sim = Simulation(scenario(SEAT, duration_s=1), "run.h5")
    sim.users[0].leave()
    with pytest.raises(InputError, match="call enter first"):
        sim.users[0].walk_to([1, 1])
    sim.users[0].enter([3, 3], heading_deg=450)
    assert (sim.users[0].position_m, sim.users[0].heading_deg, sim.users[0].activity) == ((3, 3), 90, "standing")
    assert [kind for _, kind, _ in events(sim.run())] == ["leave", "enter", "stand"]


def test_rerun_refuses_to_lose_a_switched_access_point():
    sim = Simulation(scenario(duration_s=1), "run.h5")
    sim.access_points[9].switch_off()
    trace = sim.run()
    with pytest.raises(InputError, match="access point 9 was switched"):
        orwp_sim.rerun(trace, "fewer.h5", {"access_points.grid": [2, 2]})
    assert orwp_sim.rerun(trace, "fewer.h5", {"access_points.grid": [2, 2], "events": []})["access_points/on"].all()


def test_a_command_that_only_rounding_puts_after_a_block_shows_in_it():
    sim = orwp_sim.Simulation(scenario(duration_s=3, block_s=0.3), "a.h5")

    def script():
        yield sim.env.timeout(0.9)
        sim.access_points[5].switch_off()
        sim.users[0].sit()

    sim.env.process(script())
    trace = sim.run()
    assert trace["access_points/on"][:5, 5].tolist() == [True, True, True, False, False]
    assert trace["users/activity"][:5, 0].tolist() == [1, 1, 1, 3, 3]


@pytest.mark.parametrize("until_s", [None, 8])
def test_a_process_can_end_the_run(until_s):
    sim = orwp_sim.Simulation(scenario(duration_s=20, block_s=0.5), "a.h5")

    def stop():
        yield sim.env.timeout(5.2)
        sim.close()

    sim.env.process(stop())
    trace = sim.run(until_s)
    assert (trace.blocks, trace.complete, sim.env.now) == (11, False, 5.2)


def test_nobody_stands_up_into_a_cupboard_and_a_shuffle_over_a_desk_is_straight():
    things = [{"centre_m": [0.3, 2, 1.6], "size_m": [0.6, 1.5, 0.6]}, {"centre_m": [3, 3], "size_m": [2, 1.4, 0.72]}]
    users = [{"activity": "sitting", "position_m": [0.3, 2]}, {"activity": "standing", "position_m": [3, 2.6]}]
    with orwp_sim.Simulation(scenario(obstacles=things, users=users, duration_s=2), "a.h5") as sim:
        with pytest.raises(InputError, match=r"inside obstacles\.0"):
            sim.users[0].stand()
        sim.users[1].walk_to([3.1, 2.6], 1)
        sim.run(until_s=0.11)
        assert sim.users[1].position_m == pytest.approx((3.1, 2.6))
