"""Runs lotka and its peers on the same work, and prints the times with the errors achieved.

    python3 -m venv target/peers
    target/peers/bin/pip install -r benches/requirements.txt
    target/peers/bin/python benches/peers.py [NAME...]
"""

import importlib
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Outcome:
    seconds: float
    values: list[float]


def ours(name: str, threads: int = 1) -> Outcome:
    command = ["cargo", "bench", "--quiet", "--bench", "ours", "--", name]
    environment = os.environ | {"LOTKA_THREADS": str(threads)}
    return Outcome(**json.loads(subprocess.check_output(command, cwd=ROOT, env=environment)))


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(work: str, peer: str, seconds: tuple[float, float], errors: tuple[float, float]) -> None:
    print(
        f"{work}: lotka {1e3 * seconds[0]:.3g} ms (error {errors[0]:.1e}), "
        f"{peer} {1e3 * seconds[1]:.3g} ms (error {errors[1]:.1e}); "
        f"ratio {seconds[1] / seconds[0]:.1f}"
    )


def mackey_glass() -> None:
    """The run is chaotic, so its error is taken at t = 300."""
    peer = importlib.import_module("jitcdde")
    past = peer.y(0, peer.t - 17)
    solver = peer.jitcdde([0.2 * past / (1 + past**10) - 0.1 * peer.y(0)], verbose=False)
    solver.compile_C()

    def restarted(tolerance: float) -> Any:
        solver.purge_past()
        solver.constant_past([1.2])
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance / 100, min_step=1e-14)
        solver.adjust_diff(shift_ratio=1e-9)
        return solver

    def once() -> float:
        ready = restarted(1e-8)
        return timed(lambda: ready.integrate(1e4))

    seconds = statistics.median(once() for _ in range(7))
    theirs, exact = (restarted(tolerance).integrate(300.0)[0] for tolerance in (1e-8, 1e-13))
    own = ours("mackey-glass")
    errors = abs(own.values[0] - exact), abs(theirs - exact)
    report("Mackey-Glass to t = 1e4", "jitcdde", (own.seconds, seconds), errors)


RACES = {"mackey-glass": mackey_glass}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or RACES:
        RACES[chosen]()
