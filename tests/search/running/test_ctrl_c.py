"""Ctrl-C, at the moments when it is least welcome."""

import signal
import subprocess
import sys
import threading

import pytest

from ucac.clock import Clock
from ucac.search.running.supervisor import Supervisor

STARTING_WORKERS = """
import os, signal, time
from ucac.search.running import workers

signal.signal(signal.SIGINT, signal.default_int_handler)
team = workers.Workers(2)
team.count = 1
team._start_processes()
while not team._ready.done():
    for pid in list(team._processes._processes):
        os.kill(pid, signal.SIGINT)
    time.sleep(0.01)
assert team._ready.result() == 0
assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())
team.close()
"""


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs POSIX signals")
def test_workers_ignore_it_from_their_first_instant():
    run = subprocess.run(
        [sys.executable, "-c", STARTING_WORKERS], capture_output=True, text=True, check=False
    )
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize("method", ["start", "is_alive"])
def test_it_never_escapes_the_supervisor(monkeypatch, method):
    real, presses = getattr(threading.Thread, method), [KeyboardInterrupt]

    def pressed(thread):
        answer = real(thread)
        if thread.name == "ucac-search" and presses:
            raise presses.pop()
        return answer

    monkeypatch.setattr(threading.Thread, method, pressed)
    supervisor = Supervisor(Clock(), print)
    supervisor.run(lambda: None)
    assert supervisor.interrupted and not supervisor.abandoned
