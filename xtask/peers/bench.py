"""Measures sfmtv beside the solvers that install from PyPI, and prints a Markdown table.

The part `survey` is a second table, of sfmtv alone on many kinds of input.
Objectives are computed here from each solver's result, so no solver is taken at its word.
"""

import argparse
import dataclasses
import math
import re
import statistics
import tempfile
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

import maxflow
import networks
import numpy as np
import prox_tv
import survey
from inputs import (
    Array,
    dead_leaves,
    landscape,
    out_of_focus,
    own_pictures,
    photograph,
    steps,
    surface_gains,
    with_noise,
)
from measure import Bench, Ours
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.optimize import isotonic_regression

HEADER = """\
| problem | sfmtv (s) | peer | peer (s) | speed-up | peer's excess objective | peer's largest error | sfmtv's bytes per element |
| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: |"""

# From hardly any effect on an 8-bit picture to nearly a constant.
LAMBDAS = (1.0, 10.0, 100.0, 1000.0, 10000.0)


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
        f"{name}, λ = {lam:g}", u, ours, "proxTV", bench.theirs(peer), lambda w: tv_objective(u, w, lam)
    )


def pictures(bench: Bench, reduction: int) -> Iterator[Row]:
    for name in ("camera", "coffee"):
        clean = photograph(f"{name}.png", reduction)
        for kind, u in (("clean", clean), ("noisy", with_noise(clean, 20))):
            for lam in (5, 25, 125):
                yield denoise(bench, f"{name}, {kind}", u, lam)


def sweep(bench: Bench, pictures: Iterable[tuple[str, Array]], lambdas: Iterable[float]) -> Iterator[Row]:
    """Each picture at each λ. Those of over a megapixel are timed once."""
    for name, u in pictures:
        fitting = dataclasses.replace(bench, repeats=1) if u.size > 10**6 else bench
        for lam in lambdas:
            yield denoise(fitting, as_text(name), u, lam)


def as_text(name: str) -> str:
    """A file's name, such that Markdown shows it as it is."""
    return re.sub(
        r"([^\w ,.-]|_)", lambda mark: f"\\{mark[0]}" if mark[0].isascii() else mark[0], printable(name)
    )


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def smooth(bench: Bench, reduction: int) -> Iterator[Row]:
    shape = (1000 // reduction, 1500 // reduction)
    wide = {
        "dandelion": photograph("dandelion.jpg", 3 * reduction),
        "out of focus": out_of_focus(shape),
        "landscape": landscape(shape),
    }
    yield from sweep(bench, wide.items(), LAMBDAS)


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


def graphs(bench: Bench, reduction: int) -> Iterator[Row]:
    """OR-Tools' time includes building its graph, as ours does. It also finds a flow, and has one thread."""

    def compare_cuts(name: str, network: networks.Network) -> Row:
        arcs, source, file = network.arcs, network.inner, bench.scratch / "network.max"

        def peer() -> int:
            solver = SimpleMaxFlow()
            solver.add_arcs_with_capacity(*arcs.T)
            solver.solve(source, source + 1)
            return int(solver.optimal_flow())

        with file.open("w") as lines:
            lines.write(f"p max {source + 2} {len(arcs)}\nn {source + 1} s\nn {source + 2} t\n")
            for rows in np.array_split(arcs + np.array([1, 1, 0]), 64):
                lines.write("a %d %d %d\n" * len(rows) % tuple(rows.ravel().tolist()))
        ours, (flow, seconds) = bench.on_file("cut", str(file)), bench.theirs(peer)
        inside = ours.result > 0
        if not inside[source] or inside[source + 1] or network.capacity(inside) != flow:
            raise RuntimeError(f"{name}: our set is no cut of the capacity {flow} that OR-Tools finds")
        return Row(f"{name}, {len(arcs):,} arcs", ours, "OR-Tools", seconds, 0, None, len(arcs))

    for name, network in networks.all_kinds(reduction):
        yield compare_cuts(name, network)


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


PARTS = {part.__name__: part for part in (pictures, smooth, large, volume, cut, graphs, line, isotonic, path)}
NAMES = [*PARTS, "survey"]


def print_comparison(threads: int, parts: dict[str, Iterator[Row]]) -> None:
    peers = ", ".join(f"{name} {version(name)}" for name in ("prox-tv", "PyMaxflow", "ortools", "scipy"))
    print(f"{threads} threads; {peers}\n\n{HEADER}")
    summary = ["| part | speed-up in geometric mean | worst | where |", "| --- | ---: | ---: | --- |"]
    for name, rows in parts.items():
        speed_ups = []
        for row in rows:
            print(row, flush=True)
            speed_ups.append((row.speed_up, row.problem))
        if not speed_ups:
            raise SystemExit("--pictures: the folder holds no picture that can be used")
        mean, (worst, where) = statistics.geometric_mean(ratio for ratio, _ in speed_ups), min(speed_ups)
        summary.append(f"| {name} | {mean:.1f}× | {worst:.2f}× | {where} |")
    print("", *summary, "", sep="\n")


def lambdas(text: str) -> list[float]:
    values = [float(word) for word in text.split(",")]
    if not all(0 < value < math.inf for value in values):
        raise argparse.ArgumentTypeError("each λ must be finite and above 0")
    return values


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench-peers", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument(
        "--pictures",
        type=Path,
        metavar="FOLDER",
        help="time these pictures, in grey, and only the parts named",
    )
    parser.add_argument(
        "--lambdas", type=lambdas, metavar="L[,L…]", help="for --pictures (default: 1,10,100,1000,10000)"
    )
    parser.add_argument("--small", action="store_true", help="small inputs, to try the benchmark in seconds")
    parser.add_argument("--threads", type=int, default=2, help="for sfmtv and proxTV (default: 2)")
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts (default: 3)")
    parser.add_argument("--sfmtv", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in NAMES]:
        parser.error(f"no part is called {unknown[0]}; choose from {', '.join(NAMES)}")
    if min(options.threads, options.repeats) < 1:
        parser.error("--threads and --repeats must be at least 1")
    if options.pictures and not options.pictures.is_dir():
        parser.error(f"--pictures: {options.pictures} is not a folder")
    if options.lambdas and not options.pictures:
        parser.error("--lambdas needs --pictures")

    names, reduction = options.parts or ([] if options.pictures else NAMES), 8 if options.small else 1
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.sfmtv, Path(scratch), options.threads, options.repeats)
        parts = {name: PARTS[name](bench, reduction) for name in names if name in PARTS}
        if options.pictures:
            own = own_pictures(options.pictures, reduction)
            parts["your pictures"] = sweep(bench, own, options.lambdas or LAMBDAS)
        if parts:
            print_comparison(bench.threads, parts)
        if "survey" in names:
            for row in survey.table(bench, reduction):
                print(row, flush=True)


if __name__ == "__main__":
    main()
