"""Races against heyoka, jitcdde, SciPy and AUTO-07p, each on one thread."""

import importlib
import json
import runpy
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from measure import ROOT, ours, race, report, timed

# The peers have no type annotations, and are loaded only for their own races.
Peer: TypeAlias = Any
START = [0.8, 0.2, 8.0]


def mackey_glass() -> None:
    """The run is chaotic, so its error is taken at t = 300."""
    peer = importlib.import_module("jitcdde")
    past = peer.y(0, peer.t - 17)
    solver = peer.jitcdde([0.2 * past / (1 + past**10) - 0.1 * peer.y(0)], verbose=False)
    solver.compile_C()

    def restarted(tolerance: float) -> Peer:
        solver.purge_past()
        solver.constant_past([1.2])
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance / 100, min_step=1e-14)
        solver.adjust_diff(shift_ratio=1e-9)
        return solver

    def once() -> float:
        ready = restarted(1e-8)
        return timed(lambda: ready.integrate(1e4))

    seconds = race("mackey-glass", lambda: min(once(), once()))
    theirs, exact = (restarted(tolerance).integrate(300.0)[0] for tolerance in (1e-8, 1e-13))
    own = ours("mackey-glass")
    errors = abs(own.values[0] - exact), abs(theirs - exact)
    report("Mackey-Glass to t = 1e4", "jitcdde", seconds, errors)


def chain_equations(peer: Peer, b1: Peer, d2: Peer) -> list[tuple[Peer, Peer]]:
    x, y, z = peer.make_vars("x", "y", "z")
    first, second = 5 * x / (1 + b1 * x) * y, 0.1 * y / (1 + 2 * y) * z
    return [(x, x * (1 - x) - first), (y, first - second - 0.4 * y), (z, second - d2 * z)]


def scan() -> None:
    """A point is not chaotic if runs at the tolerances 1e-12 and 1e-16 agree to 1e-9."""
    peer, numpy = (importlib.import_module(name) for name in ("heyoka", "numpy"))
    axes = numpy.linspace(2, 6, 64), numpy.linspace(0.005, 0.015, 64)
    grid = numpy.stack(numpy.meshgrid(*axes, indexing="ij")).reshape(2, -1)
    start = numpy.repeat([[0.8], [0.2], [8.0]], 8, axis=1)

    def theirs(tolerance: float) -> Callable[[], Peer]:
        equations = chain_equations(peer, peer.par[0], peer.par[1])
        solver = peer.taylor_adaptive_batch(equations, start, tol=tolerance)
        ends = numpy.empty((3, grid.shape[1]))

        def work() -> Peer:
            for first in range(0, grid.shape[1], 8):
                solver.state[:], solver.pars[:] = start, grid[:, first : first + 8]
                solver.set_time(0.0)
                solver.propagate_until(1000.0)
                ends[:, first : first + 8] = solver.state

            return ends.T

        return work

    rough, good, exact = (theirs(own)() for own in (1e-8, 1e-12, 1e-16))
    work = theirs(1e-8)
    seconds = race("scan", lambda: timed(work, 5))
    is_regular = abs(good - exact).max(axis=1) < 1e-9
    one, two = ours("scan"), min(ours("scan", threads=2).seconds for _ in range(5))
    found = numpy.reshape(one.values, (-1, 3))
    errors = [abs(ends - exact).max(axis=1)[is_regular] for ends in (found, rough)]
    medians = float(numpy.median(errors[0])), float(numpy.median(errors[1]))
    report("64 by 64 scan, one thread", "heyoka", seconds, medians)
    print(
        f"  errors are medians over {is_regular.sum()} regular points; the largest are "
        f"{errors[0].max():.1e} and {errors[1].max():.1e}; "
        f"two threads gain {seconds[0] / two:.2f} times"
    )


def basins() -> None:
    for side in (500, 1000):
        own = ours(f"basins-{side}", threads=2)
        memory = "".join(f", peak memory {peak:.0f} MB" for peak in own.values)
        print(f"{side} by {side} basins with their picture: {own.seconds:.2f} s{memory}")


def food_chain() -> None:
    """The run is chaotic, so its error is taken at t = 100. heyoka keeps only its last state."""
    peer, scipy = (importlib.import_module(name) for name in ("heyoka", "scipy.integrate"))
    peer.llvm_state.set_diskcache_enabled(False)
    started = time.perf_counter()
    solver = peer.taylor_adaptive(chain_equations(peer, 3.0, 0.01), START, tol=1e-10)
    set_up = time.perf_counter() - started

    def taylor(own: Peer, end: float, is_dense: bool = False) -> Peer:
        own.state[:], own.time = START, 0.0
        own.propagate_until(end, c_output=is_dense)
        return own.state.copy()

    def rates(_: float, state: list[float]) -> list[float]:
        x, y, z = state
        first, second = 5 * x / (1 + 3 * x) * y, 0.1 * y / (1 + 2 * y) * z
        return [x * (1 - x) - first, first - second - 0.4 * y, second - 0.01 * z]

    def explicit(end: float) -> Peer:
        return scipy.solve_ivp(rates, (0, end), START, "DOP853", rtol=1e-10, atol=1e-13).y[:, -1]

    exact = taylor(peer.taylor_adaptive(chain_equations(peer, 3.0, 0.01), START), 100.0)
    own, work = ours("food-chain"), "food chain to t = 1e4"
    error, theirs, scipys = (
        abs(end / exact - 1).max()
        for end in (own.values[2:], taylor(solver, 100.0), explicit(100.0))
    )
    for label, is_dense in [(work, False), ("  with its dense output", True)]:
        seconds = race("food-chain", partial(timed, partial(taylor, solver, 1e4, is_dense), 101))
        report(label, "heyoka", seconds, (error, theirs))
    report("  its set-up", "heyoka", (own.values[0], set_up))
    report(
        f"  in {own.values[1]:.0f} steps",
        "SciPy",
        (own.seconds, timed(lambda: explicit(1e4), 3)),
        (error, scipys),
    )


def cycles() -> None:
    """AUTO is given the Hopf point. With long steps it misplaces folds, so it is asked again."""
    models = json.loads((ROOT / "tests/auto/models.json").read_text())
    model = next(own for own in models if "chain" in own["name"]) | {"range": [0.5, 3.0]}
    with tempfile.TemporaryDirectory() as folder:
        auto = runpy.run_path(str(ROOT / "tests/auto/record.py"))["Auto"](model, Path(folder))
        *state, value = (
            x / unit for x, unit in zip(model["starts"][1], model["units"], strict=True)
        )
        start = {"U": dict(enumerate(state, 1)), "PAR": {1: value}}
        hopf = auto.run(None, IPS=1, ICP=[1], DS=1e-3, NMX=9000, **start)[0][-1]

        def branch(intervals: int, error: float = 1e-7, longest: float = 0.0044) -> list[float]:
            steps = {"DS": 1e-3, "DSMAX": longest, "NMX": 9000, "EPSL": error, "EPSU": error}
            found = auto.run(hopf, IPS=2, ICP=[1, 11], NTST=intervals, NCOL=4, **steps)[0]
            return [point.parameter for point in found]

        fine, seconds, theirs = (
            branch(100, 1e-10, 1e-3),
            race("cycles", lambda: timed(lambda: branch(50), 3)),
            branch(50),
        )
        count = sum(line.split()[0] != "0" for line in (Path(folder) / "fort.7").open())
    # Our first point is the Hopf point.
    own = ours("cycles").values[1:]
    report("the food chain's cycles", f"AUTO ({count} cycles)", seconds)
    for run, found in [("in that run", theirs), ("with shorter steps", fine)]:
        same = sum(min(abs(a - b) for b in found) < 1e-6 for a in own)
        print(f"  of our {len(own)} points, AUTO has {same} to 1e-6 {run}")


def stiff(
    work: str, name: str, problem: dict[str, Peer], methods: dict[str, dict[str, Peer]]
) -> None:
    """Races SciPy's fastest method at the tolerance 1e-8. Errors are against its Radau at 1e-12."""
    solve = importlib.import_module("scipy.integrate").solve_ivp

    def end(method: str, tolerance: float = 1e-8) -> Peer:
        return solve(method=method, rtol=tolerance, **problem, **methods[method]).y[:, -1]

    def time_of(method: str) -> tuple[float, str]:
        return timed(lambda: end(method), 3), method

    (_, best), exact, own = min(map(time_of, methods)), end("Radau", 1e-12), ours(name)
    errors = tuple(abs(found / exact - 1).max() for found in (own.values, end(best)))
    report(work, f"SciPy {best}", race(name, lambda: time_of(best)[0], 3), errors)


def robertson() -> None:
    def rates(_: float, state: list[float]) -> list[float]:
        a, b, c = state
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]

    def jacobian(_: float, state: list[float]) -> list[list[float]]:
        _, b, c = state
        return [[-0.04, 1e4 * c, 1e4 * b], [0.04, -1e4 * c - 6e7 * b, -1e4 * b], [0, 6e7 * b, 0]]

    problem = {"fun": rates, "t_span": (0, 1e11), "y0": [1.0, 0, 0], "atol": 1e-24, "jac": jacobian}
    stiff(
        "Robertson to t = 1e11",
        "robertson",
        problem,
        {own: {} for own in ("Radau", "BDF", "LSODA")},
    )


def ring() -> None:
    """The scheme of docs/space.md for the ring of benches/models, in NumPy."""
    numpy, sparse = (importlib.import_module(name) for name in ("numpy", "scipy.sparse"))
    n, (places, weights) = 320, numpy.polynomial.legendre.leggauss(8)
    angles = 2 * numpy.pi * (numpy.arange(1, n + 1)[:, None] + places / 2) / n
    p = 2 / ((1 / (1 - 0.1 * numpy.cos(angles) + 0.2 * numpy.cos(2 * angles))) @ weights)
    k, beta = numpy.array([[0.006], [0.04], [0.08]]), numpy.array([[0], [0.01], [0.01]])

    def rates(_: float, state: Peer) -> Peer:
        u, v, w = here = state.reshape(3, n)
        cue = p + beta * u
        there, next_cue = numpy.roll(here, -1, 1), numpy.roll(cue, -1, 1)
        flux = k * n * ((here + there) * (next_cue - cue) / (next_cue + cue) - (there - here))
        growth = [1 - (u + v + w) / p, -2.2 + (5 * u - w) / p, -3.2 + (6 * u + v) / p]
        return (n * (numpy.roll(flux, 1, 1) - flux) + here * growth).ravel()

    start = numpy.concatenate([share * p for share in (0.59, 0.36, 0.35)])
    neighbours = sparse.diags([1.0] * 5, [1 - n, -1, 0, 1, n - 1], (n, n))
    pattern = {"jac_sparsity": sparse.kron(numpy.ones((3, 3)), neighbours)}
    problem = {"fun": rates, "t_span": (0, 1e4), "y0": start, "atol": 1e-12}
    stiff("ring of 320 points to t = 1e4", "ring-320", problem, {"Radau": pattern, "BDF": pattern})
    for points in (32, 3200):
        print(f"  {points} points: {ours(f'ring-{points}').seconds:.3f} s")
