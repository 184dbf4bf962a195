"""Shares the time, and the cores, between the two ends of the gap."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

from ucac.search import tuning
from ucac.search.running.run import Run
from ucac.solvers.mip import Goal, Solution

Step = Callable[[], bool]  # A short piece of work. False once it has nothing left to try.


@dataclass(eq=False)
class End:
    """What one end of the gap has had, and what it has given of late."""

    step: Step
    seconds: float = 0.0
    rate: float = math.inf


def take_turns(run: Run, *steps: Step) -> None:
    """Give the next turn to the step that closes the gap fastest, but starve none."""
    ends = [End(step) for step in steps]
    while ends and not run.done:
        least = tuning.LEAST_TURNS * sum(end.seconds for end in ends)
        end = max(ends, key=lambda end: (end.seconds < least, end.rate))
        cost, bound, started = run.cost, run.bound, run.clock.elapsed
        if not end.step():
            ends.remove(end)
        seconds = max(run.clock.elapsed - started, 1e-3)
        gains = (gain for gain in (cost - run.cost, run.bound - bound) if math.isfinite(gain))
        rate = sum(gains) / seconds
        # A trial that failed says little about the next, so a rate only fades.
        end.rate = rate if end.seconds == 0 else max(rate, tuning.FADING * end.rate)
        end.seconds += seconds


def beside(
    run: Run, solve: Callable[[Goal], Solution], goal: Goal, step: Step, after_s: float,
    heard: Callable[[Solution], None],
) -> Solution:  # fmt: skip
    """Solve a MILP, whose tree takes one core, and take steps on the others if it lasts.

    Its solution is `heard` even if a step fails or runs out of time.
    """
    failed, wanted = threading.Event(), goal.stop or (lambda *_: False)
    goal = replace(goal, stop=lambda bound, value: failed.is_set() or wanted(bound, value))
    with ThreadPoolExecutor(1, "ucac-master") as thread:
        future = thread.submit(solve, goal)
        try:
            wait([future], after_s)
            while run.workers.count > 1 and not future.done() and not run.done and step():
                pass
        except BaseException:
            failed.set()
            raise
        finally:
            heard(future.result())
    return future.result()
