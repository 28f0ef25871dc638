"""What the races share: our side of them, timing, and the line that each prints."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Outcome:
    seconds: float
    values: list[float]


def ours(name: str, threads: int = 1) -> Outcome:
    command = ["cargo", "bench", "--quiet", "--bench", "ours", "--", name]
    environment = os.environ | {"LOTKA_THREADS": str(threads)}
    return Outcome(**json.loads(subprocess.check_output(command, cwd=ROOT, env=environment)))


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    """The least time of some repeats, in seconds."""

    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def race(name: str, theirs: Callable[[], float], rounds: int = 5) -> tuple[float, float]:
    """The least time of each side. They take turns, since a shared machine's speed drifts."""
    times = [(ours(name).seconds, theirs()) for _ in range(rounds)]
    return min(own for own, _ in times), min(other for _, other in times)


def report(
    work: str, peer: str, seconds: tuple[float, float], errors: tuple[float, ...] = ()
) -> None:
    own, other = [f" (error {error:.1e})" for error in errors] or ["", ""]
    print(
        f"{work}: lotka {1e3 * seconds[0]:.4g} ms{own}, {peer} {1e3 * seconds[1]:.4g} ms{other}; "
        f"ratio {seconds[1] / seconds[0]:.2f}",
        flush=True,
    )
