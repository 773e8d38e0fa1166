"""Signs of life."""

import time

from orwp_sim import log
from orwp_sim.compiled.jit import kernel


def test_a_stalled_job_says_so_and_a_busy_one_does_not(monkeypatch, capsys):
    monkeypatch.setattr(log, "PATIENCE_S", 0.01)
    with log.still_working("getting on", time.perf_counter), log.still_working("stuck"):
        said = ""
        while said.count("still stuck") < 3:
            said += capsys.readouterr().err
    assert "getting on" not in said


def test_a_job_that_waits_for_the_compiler_says_so(monkeypatch, capsys):
    monkeypatch.setattr(log, "PATIENCE_S", 0.01)

    def add_one(x):
        return x + 1

    add_one.__qualname__ += str(time.time_ns())  # so that an earlier run has not stored it
    with log.still_working("simulating"):
        assert kernel(add_one)(1) == 2
    assert "still compiling" in capsys.readouterr().err
    assert log.interludes == []
