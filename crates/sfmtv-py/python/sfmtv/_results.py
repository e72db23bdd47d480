"""What the functions return."""

from __future__ import annotations

import time
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._flows import Reader
from ._inputs import Floats, Mask, Shape, floats
from ._native import WarmStart
from ._order import Order
from ._penalty import Start

Status: TypeAlias = Literal["optimal", "tolerance", "time-limit"]
Report: TypeAlias = tuple[Status, float, float, int, int, float]


class Result:
    """What all results have.

    Attributes
    ----------
    status
        "optimal" (exact up to rounding), "tolerance" or "time-limit".
    objective
        The objective at the result.
    gap
        A certified upper bound on objective − optimum, whatever the status.
    lam
        The λ that was used, or None where there is none.
    method, seconds, rounds, oracle_calls, oracle_complexity
        How it was solved, and what that took.
    """

    _flows: Floats | None = None
    _read_flows: Reader | None = None

    def __init__(
        self,
        array: NDArray[Any],
        report: Report,
        method: str,
        began: float,
        lam: float | None = None,
        start: Start | None = None,
    ) -> None:
        self.status, self.objective, self.gap, self.rounds, self.oracle_calls, self.oracle_complexity = report
        self.lam = lam
        self.method = method
        self.seconds = time.perf_counter() - began
        self._array = array
        self._start = start

    @property
    def flows(self) -> Floats:
        """The flow on each edge, which proves the result. It is worked out when first asked for.

        On a grid, `flows[k][i]` goes from i to the next element along axis k; the diagonals follow the axes.
        On a graph or a network there is one flow for each row (i, j), from i to j. Raises ValueError where
        flows on edges prove nothing, as with regions or bounds.
        """
        if self._flows is None:
            if self._read_flows is None:
                raise ValueError(
                    "flows: only denoise, cut and max_flow find them, and pickling drops unread ones"
                )
            self._flows, self._read_flows = self._read_flows(self.objective, self.gap), None
        return self._flows

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        array = np.asarray(self._array, dtype=dtype)
        if copy is False and array is not self._array:
            raise ValueError(f"converting to {array.dtype} needs a copy")
        return array.copy() if copy else array

    def __getstate__(self) -> dict[str, Any]:
        """All but the warm start, which lives in the compiled half."""
        return {**self.__dict__, "_start": None, "_read_flows": None}

    def __repr__(self) -> str:
        lam = "" if self.lam is None else f", lam={self.lam:.6g}"
        numbers = f"status={self.status!r}, objective={self.objective:.12g}, gap={self.gap:.2g}{lam}"
        return f"{type(self).__name__}({self._summary()}, {numbers})"

    def _summary(self) -> str:
        return f"shape={self._array.shape}"


class Solution(Result):
    """A fitted array, with `status`, `objective`, `gap` and counts. `np.asarray` gives its values."""

    group_lams: dict[Any, float] | None = None
    """With `lam_per_group`, the λ of each label of `by`."""
    _segments: int | None = None
    _labels: NDArray[np.int64] | None = None
    _order: Order | None = None

    @property
    def values(self) -> Floats:
        """The fit, as float64 in the input's shape, with NaN where the input was missing."""
        return self._array

    @property
    def segments(self) -> int:
        """The number of connected sets with one value; for `isotonic`, of distinct values."""
        if self._segments is None:
            values = floats("values", self._array)
            if self._start is None:
                self._segments = np.unique(values[~np.isnan(values)]).size
            else:
                self._segments = self._start.penalty.segments(values)
        return self._segments

    @property
    def labels(self) -> NDArray[np.int64]:
        """Each element's segment, numbered from 0 in the order of their first elements; −1 where missing."""
        if self._labels is None:
            values = floats("values", self._array)
            if self._order is not None:
                labels = self._order.labels(values)
            elif self._start is not None:
                labels = _native.labels(self._start.penalty, values)
            else:
                raise ValueError("labels: pickling drops those that were not asked for before")
            self._labels = labels.reshape(values.shape)
        return self._labels

    def predict(self, x: ArrayLike, *, by: ArrayLike | None = None) -> Floats:
        """A monotone fit at new x: linear between the known x, and constant beyond them.

        If the fit was made with `by`, that gives each new x its group.
        """
        if self._order is None:
            raise ValueError("predict is for the results of isotonic")
        return self._order.predict(floats("values", self._array), x, by)

    def __getstate__(self) -> dict[str, Any]:
        return {
            **super().__getstate__(),
            "_segments": self._segments if self._start is None else self.segments,
        }


class SetSolution(Result):
    """A set, with `status`, `objective`, `gap` and counts. `np.asarray` gives its mask."""

    @property
    def mask(self) -> Mask:
        """For each element, whether it is in the set."""
        return self._array

    def _summary(self) -> str:
        return f"{super()._summary()}, inside={np.count_nonzero(self._array)}"


class MaxFlow(SetSolution):
    """A maximum flow. `mask` is the source's side of a minimum cut, and `objective` the flow's value.

    `flows` is in the order of the rows, or of the entries of `graph.tocoo()`.
    """

    _state: WarmStart | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_state": None}


def start_of(result: Result | None, shape: Shape) -> Start | None:
    if result is None:
        return None
    if not isinstance(result, Result):
        raise TypeError(f"start must be an earlier result, not {type(result).__name__}")
    if result._array.shape != shape:
        raise ValueError(f"start has shape {result._array.shape}, but u has shape {shape}")
    return result._start
