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


def food_chain(peer: Any, b1: Any, d2: Any) -> list[tuple[Any, Any]]:
    x, y, z = peer.make_vars("x", "y", "z")
    first, second = 5 * x / (1 + b1 * x) * y, 0.1 * y / (1 + 2 * y) * z
    return [(x, x * (1 - x) - first), (y, first - second - 0.4 * y), (z, second - d2 * z)]


def scan() -> None:
    """A point is not chaotic if runs at the tolerances 1e-12 and 1e-16 agree to 1e-9."""
    peer, numpy = (importlib.import_module(name) for name in ("heyoka", "numpy"))
    axes = numpy.linspace(2, 6, 64), numpy.linspace(0.005, 0.015, 64)
    grid = numpy.stack(numpy.meshgrid(*axes, indexing="ij")).reshape(2, -1)
    start = numpy.repeat([[0.8], [0.2], [8.0]], 8, axis=1)

    def theirs(tolerance: float) -> tuple[float, Any]:
        equations = food_chain(peer, peer.par[0], peer.par[1])
        solver = peer.taylor_adaptive_batch(equations, start, tol=tolerance)
        ends = numpy.empty((3, grid.shape[1]))

        def work() -> None:
            for first in range(0, grid.shape[1], 8):
                solver.state[:], solver.pars[:] = start, grid[:, first : first + 8]
                solver.set_time(0.0)
                solver.propagate_until(1000.0)
                ends[:, first : first + 8] = solver.state

        return statistics.median(timed(work) for _ in range(5)), ends.T

    (seconds, rough), (_, good), (_, exact) = (theirs(own) for own in (1e-8, 1e-12, 1e-16))
    is_regular = abs(good - exact).max(axis=1) < 1e-9
    one, two = ours("scan"), ours("scan", threads=2)
    found = numpy.reshape(one.values, (-1, 3))
    errors = [abs(ends - exact).max(axis=1)[is_regular] for ends in (found, rough)]
    medians = float(numpy.median(errors[0])), float(numpy.median(errors[1]))
    report("64 by 64 scan, one thread", "heyoka", (one.seconds, seconds), medians)
    print(
        f"  errors are medians over {is_regular.sum()} regular points; the largest are "
        f"{errors[0].max():.1e} and {errors[1].max():.1e}; "
        f"two threads gain {one.seconds / two.seconds:.2f} times"
    )


def basins() -> None:
    for side in (500, 1000):
        own = ours(f"basins-{side}", threads=2)
        memory = "".join(f", peak memory {peak:.0f} MB" for peak in own.values)
        print(f"{side} by {side} basins with their picture: {own.seconds:.2f} s{memory}")


def ring() -> None:
    for points in (32, 320, 3200):
        own = ours(f"ring-{points}")
        error, steps = own.values
        print(f"ring of {points} points: {own.seconds:.2f} s, {steps:.0f} steps, error {error:.1e}")


RACES = {"mackey-glass": mackey_glass, "scan": scan, "basins": basins, "ring": ring}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or RACES:
        RACES[chosen]()
