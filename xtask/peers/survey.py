"""Times sfmtv alone on inputs of many kinds, with one thread and with several."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from inputs import Array, dead_leaves, nearest_neighbours, photograph, power_law, with_noise
from measure import Bench

HEADER = """\
| input | elements | seconds | ns per element | speed-up over one thread |
| --- | ---: | ---: | ---: | ---: |"""

# A name, a subcommand, its input and its flags.
Case = tuple[str, str, Array, list[str]]


def denoise(name: str, u: Array, lam: float, *flags: str) -> Case:
    return f"{name}, λ = {lam:g}", "denoise", u, ["--lambda", str(lam), *flags]


def grids(bench: Bench, reduction: int) -> Iterator[Case]:
    clean, random = photograph("camera.png", reduction), np.random.default_rng(6)
    noisy, (height, width) = with_noise(clean, 20), clean.shape
    for lam in (0.01, 25, 1e3, 1e4, 1e9):
        yield denoise("camera", clean, lam)
    yield denoise("dandelion", photograph("dandelion.jpg", 2 * reduction), 10)
    yield denoise("pure noise", with_noise(np.zeros_like(clean), 20), 20)
    yield denoise("a ramp", np.indices(clean.shape).sum(axis=0) * 255 / (height + width), 20)
    yield denoise("black and white", np.where(clean > 100, 255.0, 0.0), 20)
    yield denoise("noisy balls", with_noise(dead_leaves((128 // reduction,) * 3), 10), 6)
    yield denoise("noisy camera", noisy, 20)

    contrasts = [bench.saved(f"axis{k}", np.exp(-np.abs(np.diff(clean, axis=k)) / 30)) for k in (0, 1)]
    yield denoise("the same with edge weights", noisy, 20, "--edge-weights", ",".join(contrasts))
    for name, weights in (
        ("uneven weights", random.lognormal(0, 1, clean.shape)),
        ("half the weights zero", random.integers(0, 2, clean.shape).astype(np.float64)),
    ):
        yield denoise(f"the same with {name}", noisy, 20, "--weights", bench.saved("weights", weights))
    rows, columns = np.indices(clean.shape) // 24
    regions = bench.saved("regions", (rows * width + columns).astype(np.float64))
    yield denoise("the same with square regions", noisy, 20, "--regions", regions, "--region-weight", "0.002")


def graphs(bench: Bench, reduction: int) -> Iterator[Case]:
    count = 250_000 // reduction**2
    heights, edges = nearest_neighbours(count, 10)
    for lam in (4, 20):
        flags = ("--graph", bench.saved("graph", edges))
        yield denoise("10 nearest neighbours on a sphere", with_noise(100 * heights, 20), lam, *flags)
    flags = ("--graph", bench.saved("graph", power_law(count, 4)))
    yield denoise("a power-law graph", with_noise(np.zeros(count), 20), 4, *flags)

    side = 512 // reduction
    nodes = np.arange(side * side, dtype=np.float64).reshape(side, side)
    order = np.concatenate([np.column_stack([n[:-1].ravel(), n[1:].ravel()]) for n in (nodes, nodes.T)])
    slope = with_noise(np.indices(nodes.shape).sum(axis=0).ravel() / (2 * side), 0.3)
    yield "a monotone fit along both axes", "isotonic", slope, ["--graph", bench.saved("graph", order)]


def table(bench: Bench, reduction: int) -> Iterator[str]:
    yield HEADER
    alone = dataclasses.replace(bench, threads=1)
    for cases in (grids, graphs):
        for name, command, u, flags in cases(bench, reduction):
            one, many = (b.ours(command, u, *flags).seconds for b in (alone, bench))
            yield f"| {name} | {u.size:,} | {many:.3g} | {many / u.size * 1e9:.0f} | {one / many:.1f}× |"
