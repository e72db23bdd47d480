"""pandas columns and Python objects, as plain arrays. pandas itself is never imported."""

from __future__ import annotations

import datetime
import decimal
import math
import numbers
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

_EPOCH = datetime.datetime(1970, 1, 1)
# Integers are split at this power of two, so that both parts are exact as floats.
_SPLIT = 2**32


class Keys(NamedTuple):
    """Ordered values, each as the sum of two floats, since one would make false ties. NaN is missing."""

    sort: Literal["numbers", "dates", "times or durations", "categories"]
    high: NDArray[np.float64]
    low: NDArray[np.float64]

    def ranks(self) -> NDArray[np.float64]:
        """Floats in the same order, with the same ties."""
        if not self.low.any():
            return self.high
        # Rounding keeps the order, and what it loses breaks the ties that it makes.
        with np.errstate(invalid="ignore"):
            total = (self.high + self.low).ravel()
            rest = np.nan_to_num(self.high.ravel() - total + self.low.ravel())
        order = np.lexsort((rest, total))
        total, rest, ranks = total[order], rest[order], np.empty(total.size)
        ranks[order] = np.cumsum(np.r_[False, (total[1:] != total[:-1]) | (rest[1:] != rest[:-1])])
        return np.where(np.isnan(self.high), np.nan, ranks.reshape(self.high.shape))


def is_missing(item: Any) -> bool:
    if item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return isinstance(item, numbers.Number | np.generic) and bool(item != item)


def codes(array: NDArray[Any]) -> tuple[NDArray[np.uintp], NDArray[np.bool_]]:
    """A number for each distinct object, which need not be comparable, and where the objects are missing."""
    known: dict[Any, int] = {}
    found = np.fromiter((known.setdefault(item, len(known)) for item in array.flat), np.uintp, array.size)
    return found, np.array([is_missing(item) for item in known], dtype=bool)[found]


def keys(name: str, value: Any, array: NDArray[Any]) -> Keys | None:
    """The keys of `value`, whose array is `array`, unless they are plain floats."""
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "ordered", False) and np.asarray(dtype.categories).dtype.kind not in "biufmM":  # type: ignore[union-attr]
        ranks = np.asarray(getattr(value, "cat", value).codes)
        return Keys("categories", np.where(ranks < 0, np.nan, ranks), np.zeros(ranks.shape))
    if getattr(dtype, "kind", "") in ("i", "u") and array.dtype.kind == "f":
        # pandas rounds integers to floats when one of them is missing.
        array = np.asarray(value, dtype=object)
    if array.dtype.kind in "mM":
        unit = f"{array.dtype.kind}8[s]"
        seconds, sort = array.astype(unit), "dates" if array.dtype.kind == "M" else "times or durations"
        high = np.where(np.isnat(array), np.nan, seconds.astype(np.int64))
        return Keys(sort, high, np.nan_to_num((array - seconds) / np.timedelta64(1, "s")))  # type: ignore[arg-type]
    if array.dtype.kind in "iu" and array.dtype.itemsize == 8:
        is_wide = array.size > 0 and max(-int(array.min()), int(array.max())) > 2**53
        low = array % np.array(_SPLIT, array.dtype)
        return Keys("numbers", np.asarray(array - low, float), np.asarray(low, float)) if is_wide else None
    if array.dtype.kind not in "OU":
        return None
    parts = [_parts(name, item) for item in array.flat]
    sorts = {sort for sort, _, _ in parts if sort is not None}
    if len(sorts) > 1:
        raise TypeError(f"{name} mixes {' and '.join(sorted(sorts))}, which cannot be compared")
    high, low = (np.array([part[k] for part in parts], dtype=float).reshape(array.shape) for k in (1, 2))
    return Keys(sorts.pop() if sorts else "numbers", high, low)


def _parts(name: str, item: Any) -> tuple[Any, float, float]:
    if is_missing(item):
        return None, math.nan, 0.0
    if isinstance(item, str):
        try:
            item = datetime.datetime.fromisoformat(item.replace("Z", "+00:00"))
        except ValueError:
            raise TypeError(
                f"{name} must hold numbers or dates, but has the text {str(item)!r}; convert it first, "
                "as pandas.to_datetime or to_numeric does"
            ) from None
    item = getattr(item, "start_time", item)  # a pandas Period
    if isinstance(item, np.datetime64 | np.timedelta64) and (one := keys(name, item, np.asarray(item))):
        return one.sort, float(one.high), float(one.low)
    if isinstance(item, datetime.datetime):
        since = item.replace(tzinfo=None) - _EPOCH - (item.utcoffset() or datetime.timedelta())
        return "dates", *_seconds(since)
    if isinstance(item, datetime.date):
        return "dates", *_seconds(item - _EPOCH.date())
    if isinstance(item, datetime.time):
        item = datetime.datetime.combine(_EPOCH, item.replace(tzinfo=None)) - _EPOCH
    if isinstance(item, datetime.timedelta):
        return "times or durations", *_seconds(item)
    if not isinstance(item, numbers.Real | decimal.Decimal | np.bool_):
        raise TypeError(f"{name} must hold numbers or dates, not {type(item).__name__}")
    try:
        high = float(item)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    return "numbers", high, float(int(item) - int(high)) if isinstance(item, numbers.Integral) else 0.0


def _seconds(span: datetime.timedelta) -> tuple[float, float]:
    nanoseconds = 1000 * span.microseconds + getattr(span, "nanoseconds", 0)
    return 86400.0 * span.days + span.seconds, nanoseconds / 1e9


def check_order(name: str, values: Any, **others: Any) -> None:
    """Refuses a column or a graph that has the labels of `values` in another order."""
    index: Any = getattr(values, "index", None)
    if not hasattr(index, "equals"):
        return
    for other_name, other in others.items():
        labels = getattr(other, "index", None)
        if hasattr(other, "is_directed") and type(index).__name__ != "RangeIndex":
            labels, remedy = list(other.nodes), f"{name}.loc[list(graph.nodes)]"
        elif hasattr(labels, "equals") and not index.equals(labels):
            labels, remedy = list(other.index), f"{other_name}.loc[{name}.index]"
        else:
            continue
        if len(labels) == len(index) and labels != list(index) and set(labels) == set(index):
            raise ValueError(
                f"{other_name} has the labels of {name} in another order, but matching is by position; "
                f"pass {remedy}"
            )
