"""Measures sfmtv beside the solvers that install from PyPI, and prints a Markdown table.

The part `survey` is a second table, of sfmtv alone on many kinds of input.
Objectives are computed here from each solver's result, so no solver is taken at its word.
"""

import argparse
import dataclasses
import statistics
import tempfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

import maxflow
import numpy as np
import prox_tv
import survey
from inputs import Array, dead_leaves, photograph, steps, surface_gains, with_noise
from measure import Bench, Ours
from scipy.optimize import isotonic_regression

HEADER = """\
| problem | sfmtv (s) | peer | peer (s) | speed-up | peer's excess objective | peer's largest error | sfmtv's bytes per element |
| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: |"""


@dataclasses.dataclass(frozen=True)
class Row:
    problem: str
    ours: Ours
    peer: str
    peer_seconds: float
    # The peer's objective over ours, less 1.
    excess: float
    # The largest difference between the results, as a share of the data's range, where the optimum is unique.
    error: float | None
    elements: int

    @property
    def speed_up(self) -> float:
        return self.peer_seconds / self.ours.seconds

    def __str__(self) -> str:
        cells = [
            self.problem,
            f"{self.ours.seconds:.3g}",
            self.peer,
            f"{self.peer_seconds:.3g}",
            f"{self.speed_up:.1f}×",
            f"{self.excess:.0e}" if self.excess else "0",
            "" if self.error is None else f"{self.error:.0e}",
            # Below this size the process's own few megabytes would dominate.
            f"{self.ours.peak_bytes / self.elements:.0f}" if self.elements >= 10**6 else "",
        ]
        return f"| {' | '.join(cells)} |"


def compare(
    problem: str,
    u: Array,
    ours: Ours,
    peer: str,
    theirs: tuple[Array, float],
    objective: Callable[[Array], float],
) -> Row:
    result, seconds = theirs
    best = objective(ours.result)
    excess = (objective(result) - best) / abs(best)
    if excess < -1e-10:
        raise RuntimeError(f"{problem}: {peer} beats our objective by a share of {-excess:.1e}")
    error = float(np.abs(result - ours.result).max() / np.ptp(u))
    size = "×".join(f"{length:,}" for length in u.shape)
    return Row(f"{problem}, {size}", ours, peer, seconds, excess, error, u.size)


def variation(w: Array) -> float:
    return sum(float(np.abs(np.diff(w, axis=axis)).sum()) for axis in range(w.ndim))


def tv_objective(u: Array, w: Array, lam: float) -> float:
    return float(np.square(w - u).sum()) / 2 + lam * variation(w)


def denoise(bench: Bench, name: str, u: Array, lam: float) -> Row:
    """Against proxTV with its default method and stopping rule."""

    def peer() -> Array:
        if u.ndim == 1:
            return np.asarray(prox_tv.tv1_1d(u, lam))
        if u.ndim == 2:
            return np.asarray(prox_tv.tv1_2d(u, lam, n_threads=bench.threads))
        axes = list(range(1, u.ndim + 1))
        return np.asarray(prox_tv.tvgen(u, [lam] * u.ndim, axes, [1] * u.ndim, n_threads=bench.threads))

    ours = bench.ours("denoise", u, "--lambda", str(lam))
    return compare(
        f"{name}, λ = {lam}", u, ours, "proxTV", bench.theirs(peer), lambda w: tv_objective(u, w, lam)
    )


def pictures(bench: Bench, reduction: int) -> Iterator[Row]:
    for name in ("camera", "coffee"):
        clean = photograph(f"{name}.png", reduction)
        for kind, u in (("clean", clean), ("noisy", with_noise(clean, 20))):
            for lam in (5, 25, 125):
                yield denoise(bench, f"{name}, {kind}", u, lam)


def large(bench: Bench, reduction: int) -> Iterator[Row]:
    once = dataclasses.replace(bench, repeats=1)
    for part in (4 * reduction, reduction):
        yield denoise(once, "noisy discs", with_noise(dead_leaves((3744 // part, 5616 // part)), 20), 20)


def volume(bench: Bench, reduction: int) -> Iterator[Row]:
    u = with_noise(dead_leaves((128 // reduction,) * 3), 10)
    yield denoise(dataclasses.replace(bench, repeats=1), "noisy balls", u, 6)


def cut(bench: Bench, reduction: int) -> Iterator[Row]:
    """PyMaxflow's time includes building its graph, as ours does."""
    lam = 10

    def compare_cuts(u: Array) -> Row:
        gains = u.astype(np.int64)

        def peer() -> Array:
            graph = maxflow.Graph[int](u.size, u.ndim * u.size)
            nodes = graph.add_grid_nodes(u.shape)
            neighbours = maxflow.vonNeumann_structure(u.ndim, directed=True)
            graph.add_grid_edges(nodes, weights=lam, structure=neighbours, symmetric=True)
            graph.add_grid_tedges(nodes, gains.clip(min=0), (-gains).clip(min=0))
            graph.maxflow()
            return np.asarray(~graph.get_grid_segments(nodes), dtype=np.float64)

        def objective(inside: Array) -> float:
            return lam * variation(inside) - float((u * inside).sum())

        ours = bench.ours("cut", u, "--lambda", str(lam))
        row = compare(f"surface fit, λ = {lam}", u, ours, "PyMaxflow", bench.theirs(peer), objective)
        return dataclasses.replace(row, error=None)

    for side in (96, 184):
        yield compare_cuts(surface_gains(side // min(reduction, 3)))


def line(bench: Bench, reduction: int) -> Iterator[Row]:
    yield denoise(bench, "noisy steps", with_noise(steps(10**7 // reduction**2), 1), 5)


def isotonic(bench: Bench, reduction: int) -> Iterator[Row]:
    length = 10**7 // reduction**2
    u = with_noise(40 * np.sqrt(np.linspace(0, 1, length)), 1)
    weights = np.random.default_rng(5).uniform(0.25, 4, length)
    ours = bench.ours("isotonic", u, "--weights", bench.saved("weights", weights))
    theirs = bench.theirs(lambda: isotonic_regression(u, weights=weights).x)
    yield compare(
        "weighted monotone fit", u, ours, "SciPy", theirs, lambda w: float((weights * (w - u) ** 2).sum()) / 2
    )


def path(bench: Bench, reduction: int) -> Iterator[Row]:
    u = with_noise(photograph("camera.png", reduction), 20)
    lambdas = [float(lam) for lam in np.geomspace(100, 16, 12)]
    flags = ("--lambda", ",".join(map(str, lambdas)))
    warm, cold = bench.ours("denoise", u, *flags), bench.ours("denoise", u, *flags, "--cold")

    def objective(stack: Array) -> float:
        return sum(tv_objective(u, w, lam) for w, lam in zip(stack, lambdas, strict=True))

    yield compare(
        "camera, noisy, a path of 12 λ", u, warm, "sfmtv --cold", (cold.result, cold.seconds), objective
    )


PARTS = {part.__name__: part for part in (pictures, large, volume, cut, line, isotonic, path)}
NAMES = [*PARTS, "survey"]


def print_comparison(bench: Bench, parts: list[str], reduction: int) -> None:
    peers = ", ".join(f"{name} {version(name)}" for name in ("prox-tv", "PyMaxflow", "scipy"))
    print(f"{bench.threads} threads; {peers}\n\n{HEADER}")
    means = []
    for name in parts:
        speed_ups = []
        for row in PARTS[name](bench, reduction):
            print(row, flush=True)
            speed_ups.append(row.speed_up)
        means.append(f"{name} {statistics.geometric_mean(speed_ups):.1f}×")
    print(f"\nSpeed-up in geometric mean: {', '.join(means)}\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench-peers", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument("--small", action="store_true", help="small inputs, to try the benchmark in seconds")
    parser.add_argument("--threads", type=int, default=2, help="for sfmtv and proxTV (default: 2)")
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts (default: 3)")
    parser.add_argument("--sfmtv", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in NAMES]:
        parser.error(f"no part is called {unknown[0]}; choose from {', '.join(NAMES)}")
    if min(options.threads, options.repeats) < 1:
        parser.error("--threads and --repeats must be at least 1")

    names, reduction = options.parts or NAMES, 8 if options.small else 1
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.sfmtv, Path(scratch), options.threads, options.repeats)
        if parts := [name for name in names if name in PARTS]:
            print_comparison(bench, parts, reduction)
        if "survey" in names:
            for row in survey.table(bench, reduction):
                print(row, flush=True)


if __name__ == "__main__":
    main()
