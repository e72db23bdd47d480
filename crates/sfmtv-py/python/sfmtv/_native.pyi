from collections.abc import Callable
from typing import SupportsFloat

import numpy as np
from numpy.typing import NDArray

from ._inputs import Floats, Indices, Mask, Options
from ._penalty import Terms
from ._results import Report

__version__: str

class Penalty:
    def __init__(self, terms: Terms, threads: int | None) -> None: ...
    def offsets(self) -> list[list[int]]: ...
    def segments(self, values: Floats) -> int: ...

class Coverage:
    def __init__(self, items: Indices, sizes: Indices, weights: Floats | None) -> None: ...
    def value(self, mask: Mask) -> float: ...
    def minimize(self, s: Floats) -> Mask: ...

class WarmStart:
    def has_flows(self) -> bool: ...
    def flows(self, listed: tuple[Indices, Floats] | None) -> Floats: ...

def denoise(
    penalty: Penalty,
    u: Floats,
    weights: Floats | None,
    lam: float | None,
    fidelity: tuple[str, float, float, float],
    start: WarmStart | None,
    options: Options,
) -> tuple[tuple[Floats, Report], float, WarmStart]: ...
def constant_lambda(penalty: Penalty, u: Floats, weights: Floats | None, options: Options) -> float: ...
def labels(penalty: Penalty, fit: Floats) -> NDArray[np.int64]: ...
def isotonic_labels(
    fit: Floats, order: tuple[Floats | None, Indices | None, Indices | None]
) -> NDArray[np.int64]: ...
def predict(x: Floats, fit: Floats, new: Floats) -> Floats: ...
def lambda_for_segments(
    penalty: Penalty,
    u: Floats,
    weights: Floats | None,
    most: int,
    fidelity: tuple[str, float, float, float],
    options: Options,
) -> float: ...
def denoise_by_group(
    penalty: Penalty,
    u: Floats,
    weights: Floats | None,
    groups: Indices,
    fidelity: tuple[str, float, float, float],
    options: Options,
) -> tuple[tuple[Floats, Report], list[float]]: ...
def cut(
    penalty: Penalty, u: Floats, lam: float, side: str | None, start: WarmStart | None, options: Options
) -> tuple[tuple[Mask, Report], WarmStart]: ...
def find_flows(
    penalty: Penalty,
    u: Floats,
    weights: Floats | None,
    lam: float,
    fidelity: tuple[str, float, float, float] | None,
    options: Options,
) -> tuple[WarmStart, float]: ...
def max_flow(
    nodes: int,
    arcs: tuple[Indices, Floats],
    terminals: tuple[list[int], list[int]],
    side: str | None,
    start: WarmStart | None,
    options: Options,
) -> tuple[tuple[Mask, Report], Floats, WarmStart]: ...
def isotonic(
    y: Floats,
    weights: Floats | None,
    order: tuple[Floats | None, Indices | None, Indices | None, bool],
    bounds: tuple[float, float],
    loss: str,
    options: Options,
) -> tuple[Floats, Report]: ...
def segment(
    pixels: Floats,
    size: tuple[int, int, tuple[int, list[float]] | None],
    window: list[int] | None,
    scribbles: NDArray[np.int8] | None,
    model: tuple[float | None, int | None, float | None, int | None, int | None],
    options: Options,
) -> tuple[tuple[Mask, Report], float]: ...
def minimize(
    function: Callable[[Mask], SupportsFloat],
    chain: Callable[[Indices], Floats] | None,
    size: int,
    side: str | None,
    options: Options,
) -> tuple[Mask, Report]: ...
