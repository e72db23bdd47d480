"""Seeded flow networks of the kinds that people solve, and of the families that are known to be hard."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, spatial

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Network:
    """Rows (tail, head, capacity) on `inner` nodes, which the source and then the sink follow."""

    inner: int
    arcs: Integers

    @classmethod
    def of(cls, inner: int, *parts: tuple[ArrayLike, ArrayLike, ArrayLike]) -> "Network":
        columns = ([array.ravel() for array in np.broadcast_arrays(*part)] for part in parts)
        return cls(inner, np.concatenate([np.column_stack(part) for part in columns]).astype(np.int64))

    def shuffled(self) -> "Network":
        return Network(self.inner, np.random.default_rng(9).permutation(self.arcs))

    def capacity(self, inside: NDArray[np.bool_]) -> int:
        return int(self.arcs[inside[self.arcs[:, 0]] & ~inside[self.arcs[:, 1]], 2].sum())


def open_pit(side: int) -> Network:
    """A closure: digging up a block takes all blocks that lie above it within 45°."""
    random, shape = np.random.default_rng(10), (side // 4, side, side)
    field = ndimage.gaussian_filter(random.standard_normal(shape), side / 25)
    gains = np.round(900 * (field / field.std() + random.normal(0, 0.3, shape) - 0.8).clip(min=0) - 150)
    index, n = np.arange(gains.size).reshape(shape), gains.size
    reach = range(-5, 6)
    cone = {
        (z, y, x) for z, y, x in itertools.product(reach, reach, reach) if z > 0 and x * x + y * y <= z * z
    }
    # A step that is the sum of two others says nothing new.
    steps = sorted(a for a in cone if not any((a[0] - b[0], a[1] - b[1], a[2] - b[2]) in cone for b in cone))

    def part(step: Iterator[int]) -> Integers:
        return index[
            tuple(slice(max(-k, 0), max(size - max(k, 0), 0)) for k, size in zip(step, shape, strict=True))
        ]

    never = np.abs(gains).sum()
    needs = [(part(iter(step)), part(-k for k in step), never) for step in steps]
    return Network.of(
        n, *needs, (n, index[gains > 0], gains[gains > 0]), (index[gains < 0], n + 1, -gains[gains < 0])
    )


def matching(side: int) -> Network:
    """Each node on the left may be matched to one of five on the right."""
    left, n = np.arange(side), 2 * side
    choices = np.random.default_rng(11).integers(side, n, (side, 5))
    return Network.of(n, (n, left, 1), (left[:, None], choices, 1), (side + left, n + 1, 1))


def roads(n: int) -> Network:
    """Half of the edges of a triangulation, both ways, between two districts that lie far apart."""
    random = np.random.default_rng(12)
    points = random.random((n, 2))
    points = points[np.lexsort((points[:, 0], (points[:, 1] * np.sqrt(n) / 2).astype(int)))]
    corners = spatial.Delaunay(points).simplices
    sides = np.unique(np.sort(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    is_short = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1) < 6 / np.sqrt(n)
    i, j = sides[is_short & (random.random(len(sides)) < 0.5)].T
    lanes = random.choice([1, 1, 1, 2, 4, 10], len(i)) * random.integers(400, 600, len(i))
    start, end = (np.flatnonzero(np.linalg.norm(points - centre, axis=1) < 0.1) for centre in (0.25, 0.75))
    return Network.of(n, (i, j, lanes), (j, i, lanes), (n, start, 10**8), (end, n + 1, 10**8))


def genrmf(side: int, frames: int) -> Network:
    """Square grids of wide arcs, each matched at random to the next by narrow ones."""
    random, index = np.random.default_rng(13), np.arange(frames * side * side).reshape(frames, side, side)
    wide, n, flat = 10**4 * side * side, index.size, index.reshape(frames, -1)
    pairs = [(index[:, 1:], index[:, :-1]), (index[:, :, 1:], index[:, :, :-1])]
    within = [(a, b, wide) for pair in pairs for a, b in (pair, pair[::-1])]
    between = (flat[:-1], random.permuted(flat[1:], axis=1), random.integers(1, 10**4, flat[1:].shape))
    return Network.of(n, *within, between, (n, 0, 2 * wide), (n - 1, n + 1, 2 * wide))


def layered(width: int, layers: int) -> Network:
    """Layers in which each node feeds three random nodes of the next."""
    random, n = np.random.default_rng(14), width * layers
    tails = np.arange(n - width).repeat(3)
    heads = (tails // width + 1) * width + random.integers(0, width, len(tails))
    inner = (tails, heads, random.integers(1, 10**4, len(tails)))
    return Network.of(n, (n, np.arange(width), 30_000), inner, (np.arange(n - width, n), n + 1, 30_000))


def all_kinds(reduction: int) -> Iterator[tuple[str, Network]]:
    pit = open_pit(96 // min(reduction, 4))
    yield "open pit", pit
    yield "open pit, arcs shuffled", pit.shuffled()
    yield "matching", matching(40_000 // reduction**2)
    yield "roads", roads(200_000 // reduction**2)
    yield "GENRMF, long", genrmf(23, 512 // reduction**2)
    yield "GENRMF, wide", genrmf(128 // reduction, 8)
    yield "layered, long", layered(64, 4096 // reduction**2)
    yield "layered, wide", layered(4096 // reduction**2, 64)
