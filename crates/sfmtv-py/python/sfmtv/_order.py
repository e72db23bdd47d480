"""The order along which a monotone fit was made, kept for its labels and its predictions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _inputs, _native
from ._inputs import Floats, Indices
from ._objects import Keys


class Order(NamedTuple):
    x: Keys | None
    pairs: Indices | None
    groups: Indices | None
    names: NDArray[Any] | None
    """The labels of `by` as they were given."""

    def labels(self, fit: Floats) -> NDArray[np.int64]:
        return _native.isotonic_labels(
            fit, (None if self.x is None else self.x.high, self.pairs, self.groups)
        )

    def predict(self, fit: Floats, x: Any, by: Any) -> Floats:
        if self.x is None:
            raise ValueError("predict needs a fit that was made with x")
        if (by is None) != (self.names is None):
            raise ValueError("predict needs `by` if the fit was made with it, and only then")
        new = _inputs.keys("x", x)
        if self.x.sort == "categories":
            raise TypeError("predict: categories have an order but no distances")
        if new.sort != self.x.sort and not np.isnan(new.high).all():
            raise TypeError(f"x must hold {self.x.sort}, as the fit's did, not {new.sort}")
        known, wanted = _positions(self.x, new)
        if self.names is None:
            return _native.predict(known, fit, wanted).reshape(new.high.shape)

        rows: dict[Any, tuple[list[int], list[int]]] = {}
        for row, name in enumerate(self.names.tolist()):
            rows.setdefault(name, ([], []))[0].append(row)
        for row, name in enumerate(np.broadcast_to(np.asarray(by), new.high.shape).ravel().tolist()):
            if name not in rows:
                raise ValueError(f"by: the fit has no group {name!r}")
            rows[name][1].append(row)
        predicted = np.empty(wanted.size)
        for own, asked in rows.values():
            predicted[asked] = _native.predict(known[own], fit[own], wanted[asked])
        return predicted.reshape(new.high.shape)


def _positions(known: Keys, new: Keys) -> tuple[Floats, Floats]:
    """Both as floats on one scale, on which keys that differ are still apart."""
    both = Keys(known.sort, np.append(known.high, new.high), np.append(known.low, new.low))
    positions, finite = both.high, np.flatnonzero(np.isfinite(both.high))
    if both.low.any() and finite.size:
        positions = (both.high - both.high[finite[0]]) + (both.low - both.low[finite[0]])
        _, first, tie = np.unique(both.ranks()[finite], return_index=True, return_inverse=True)
        distinct = positions[finite][first]
        if not (np.diff(distinct) > 0).all():
            for k in range(1, distinct.size):
                distinct[k] = max(distinct[k], np.nextafter(distinct[k - 1], np.inf))
        positions[finite] = distinct[tie]
    return positions[: known.high.size], positions[known.high.size :]
