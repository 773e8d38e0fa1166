"""The server's side of a worker, with a program that starts at once in the place of the simulator."""

import asyncio
import gc
import json
import subprocess
import sys
import time

import pytest

from orwp_sim.lab.workers import Worker

from helpers import in_own_loop

ANSWERS_ONCE_MORE = """
import pathlib, sys, time
def send(line): sys.stdout.buffer.write(line + b"\\n"); sys.stdout.flush()
send(b'{"end": true}')
sys.stdin.readline()
send(b'{"progress": 0.1}')
while not pathlib.Path("asked").exists(): time.sleep(0.001)
send(b'{"progress": 0.2}')
pathlib.Path("answered").touch()
sys.stdin.read()
"""


@pytest.mark.parametrize("turns", range(8))
def test_a_worker_stops_cleanly_at_every_turn_of_the_loop_while_an_answer_arrives(monkeypatch, tmp_path, turns):
    create = asyncio.create_subprocess_exec
    monkeypatch.setattr(
        asyncio, "create_subprocess_exec", lambda *_, **how: create(sys.executable, "-c", ANSWERS_ONCE_MORE, **how)
    )

    async def stop_during_a_job():
        complaints = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: complaints.append(context))
        worker = Worker()
        answers = worker.answers("run", {}, 60, ())
        assert json.loads(await anext(answers)) == {"progress": 0.1}
        (tmp_path / "asked").touch()
        deadline = time.monotonic() + 60
        while not (tmp_path / "answered").exists():
            assert time.monotonic() < deadline
            time.sleep(0.001)  # this holds the loop, so the answer waits in the pipe
        for _ in range(turns):
            await asyncio.sleep(0)
        async with asyncio.timeout(30):
            await worker.stop()
            rest = [json.loads(line) async for line in answers]
        gc.collect()  # a task that has failed complains when it is freed
        return rest, complaints

    rest, complaints = in_own_loop(stop_during_a_job())
    assert complaints == []
    assert rest in ([], [{"progress": 0.2}])


def test_a_worker_whose_server_has_gone_ends_without_a_word():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "orwp_sim.lab.jobs"], **pipes) as worker:
        worker.stdout.close()  # it finds this out by writing, because its input is still open
        assert (worker.wait(60), worker.stderr.read()) == (0, b"")
