"""The benchmark's inputs: shipped photographs, and seeded stand-ins for what is too large to ship."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, spatial

Array = NDArray[np.float64]

SAMPLES = Path(__file__).resolve().parents[2] / "docs" / "samples"


def with_noise(clean: Array, sigma: float) -> Array:
    return np.asarray(np.random.default_rng(1).normal(clean, sigma))


def photograph(name: str, reduction: int) -> Array:
    """A sample in grey, from 0 to 255."""
    return np.asarray(Image.open(SAMPLES / name).convert("L").reduce(reduction), dtype=np.float64)


def own_pictures(folder: Path, reduction: int) -> Iterator[tuple[str, Array]]:
    """The name and the grey values of each picture in a folder. Deep grey pictures keep their units."""
    for path in sorted(path for path in folder.iterdir() if path.is_file()):
        try:
            with Image.open(path) as picture:
                grey = picture.convert("F" if picture.mode[0] in "IF" else "L").reduce(reduction)
        except (OSError, ValueError, Image.DecompressionBombError) as error:
            print(f"skipped {path.name}: {error}", file=sys.stderr)
            continue
        values = np.asarray(grey, dtype=np.float64)
        if min(values.shape) > 1 and np.isfinite(values).all() and np.ptp(values) > 0:
            yield path.name, values
        else:
            print(f"skipped {path.name}: it is flat, one pixel wide, or has missing values", file=sys.stderr)


def out_of_focus(shape: tuple[int, int]) -> Array:
    """Blurred discs in whole grey levels, like a photograph's background."""
    blurred = ndimage.gaussian_filter(dead_leaves(shape), min(shape) / 60)
    return np.asarray(np.round(with_noise(blurred, 0.4)))


def landscape(shape: tuple[int, int]) -> Array:
    """A clear sky in whole grey levels, above a strip of detail."""
    y, x = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    sky = 230 - 70 * np.hypot(y - 0.7, 0.6 * (x - 0.3))
    return np.asarray(np.round(with_noise(np.where(y < 0.75, sky, dead_leaves(shape)), 0.4)))


def dead_leaves(shape: tuple[int, ...]) -> Array:
    """Overlapping shaded balls with radii from a power law, from 0 to 255.

    Such pictures have the edges and the flat areas of photographs at every scale.
    """
    random, axes = np.random.default_rng(2), len(shape)
    values = np.full(shape, 128.0)
    # Radii from 3 up, with density r^-(axes + 1); the largest are painted first.
    count = max(values.size // 10**axes, 4)
    radii = np.minimum(3 * (1 - random.random(count)) ** (-1 / axes), min(shape) / 3)
    for radius in np.sort(radii)[::-1]:
        centre = random.uniform(0, shape)
        box = tuple(
            slice(max(int(c - radius), 0), min(int(c + radius) + 1, n))
            for c, n in zip(centre, shape, strict=True)
        )
        offsets = [(axis - c) / radius for axis, c in zip(np.ogrid[box], centre, strict=True)]
        shade = random.uniform(20, 235) + random.uniform(-20, 20) * offsets[0]
        np.copyto(values[box], shade, where=sum(offset**2 for offset in offsets) <= 1)
    return values


def surface_gains(side: int) -> Array:
    """Integer gains for fitting a surface to a scan with holes.

    They are positive just inside a lumpy ball, negative just outside it, and zero elsewhere.
    """
    random, shape = np.random.default_rng(3), (side,) * 3

    def smooth_noise(scale: float) -> Array:
        field = ndimage.gaussian_filter(random.standard_normal(shape), scale, mode="wrap")
        return np.asarray(field / field.std())

    radius = np.linalg.norm(np.indices(shape) - side / 2, axis=0)
    depth = side * (0.34 + 0.035 * smooth_noise(side / 12)) - radius
    is_scanned = (np.abs(depth) < 2.5) & (smooth_noise(side / 30) > -0.7)
    return np.asarray(np.round(is_scanned * random.normal(14 * np.sign(depth), 8)))


def steps(length: int) -> Array:
    """A level that jumps every 500 samples on average."""
    random = np.random.default_rng(4)
    return np.asarray(np.cumsum(random.standard_normal(length) * (random.random(length) < 1 / 500)))


def nearest_neighbours(count: int, neighbours: int) -> tuple[Array, Array]:
    """The heights of random points on a sphere, and the edges from each to its nearest."""
    points = np.random.default_rng(7).standard_normal((count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    nearest = spatial.KDTree(points).query(points, neighbours + 1)[1][:, 1:]
    edges = np.column_stack([np.arange(count).repeat(neighbours), nearest.ravel()])
    return points[:, 0], edges.astype(np.float64)


def power_law(count: int, links: int) -> Array:
    """Each node's edges to earlier ones, which are drawn so that degrees follow a power law of exponent 3."""
    later = np.arange(1, count).repeat(links)
    earlier = np.floor(later * np.random.default_rng(8).random(later.size) ** 2)
    return np.column_stack([earlier, later])
