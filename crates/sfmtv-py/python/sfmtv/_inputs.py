"""From whatever users pass to the arrays and numbers that the compiled half takes."""

from __future__ import annotations

import math
import operator
import sys
import warnings
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _networks, _objects

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uintp]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]
Bounds: TypeAlias = tuple[float | None, float | None]
Method: TypeAlias = Literal["auto", "active-set", "min-norm", "ap", "aar", "dap", "active-decomp", "sgd-p"]
Inner: TypeAlias = Literal["qp", "dykstra"]
Side: TypeAlias = Literal["smallest", "largest"]
Options: TypeAlias = tuple[str, str, bool, float | None, float | None, int | None]

MOST_THREADS = 1024


class Sparse(Protocol):
    """A SciPy sparse matrix or array."""

    def tocoo(self, copy: bool = ...) -> Any: ...


Graph: TypeAlias = Sparse | _networks.Network | ArrayLike


def floats(name: str, value: Any) -> Floats:
    """Aligned float64 in C order, copied only if it is not that already. Masked entries become NaN."""
    array = _array(name, value)
    if array.dtype.kind == "O":
        # Python integers past 64 bits, fractions, decimals, or None and its like for a missing value.
        numbers = [math.nan if _objects.is_missing(item) else number(name, item) for item in array.flat]
        array = np.array(numbers).reshape(array.shape)
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.asarray(array, dtype=np.float64, order="C")
    if _is_masked(value):
        return np.asarray(np.where(np.ma.getmaskarray(value), np.nan, array), order="C")
    return array if array.flags.aligned else array.copy()


def labels(name: str, value: Any, shapes: list[Shape]) -> Indices:
    """A number for each distinct label. A missing entry is alone with its own."""
    array = _array(name, value)
    if array.shape not in shapes:
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {shapes[0]}")
    if array.dtype.kind in "biu" and not _is_masked(value):
        return array.astype(np.uintp, order="C")
    if array.dtype.kind == "f" and getattr(getattr(value, "dtype", None), "kind", "") in ("i", "u"):
        # pandas rounds integers to floats when one of them is missing.
        array = np.asarray(value, dtype=object)
    if array.dtype.kind == "O":
        codes, alone = _objects.codes(array)
    else:
        codes = np.unique(array.ravel(), return_inverse=True)[1].astype(np.uintp)
        alone = np.ravel(array != array)
    if _is_masked(value):
        alone = alone | np.ravel(np.ma.getmaskarray(value))
    codes[alone] = codes.size + np.flatnonzero(alone)
    return codes


def warn_if_scattered(groups: Indices, values: Floats) -> None:
    """Along one axis only neighbours are joined, so a group that comes back later starts afresh."""
    if groups.size != values.size:
        return
    present = np.flatnonzero(~np.isnan(values.ravel()))
    own = groups.ravel()[present]
    starts = np.flatnonzero(np.r_[own.size > 0, own[1:] != own[:-1]])
    again = np.delete(starts, np.unique(own[starts], return_index=True)[1])
    if again.size:
        warnings.warn(
            f"by: the group of element {present[again[0]]} has come before, but each run of equal labels is "
            "fitted by itself; sort by the labels to fit whole groups",
            stacklevel=3,
        )


def keys(name: str, value: Any, shape: Shape | None = None) -> _objects.Keys:
    """Numbers, dates, times or ordered categories, in a form that keeps their order exactly."""
    array = _array(name, value)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {shape}")
    found = _objects.keys(name, value, array)
    if found is None:
        return _objects.Keys("numbers", floats(name, value), np.zeros(array.shape))
    if _is_masked(value):
        return found._replace(high=np.where(np.ma.getmaskarray(value), np.nan, found.high))
    return found


def broadcast(name: str, value: Any, shapes: list[Shape]) -> Floats:
    """Floats in the one of `shapes` that they have, or else stretched to the first."""
    array = floats(name, value)
    if array.shape in shapes:
        return array
    try:
        return np.ascontiguousarray(np.broadcast_to(array, shapes[0]))
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit shape {shapes[0]}") from None


def number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    if type(value) is int or not (isinstance(value, str | bytes) or np.ndim(value) or np.iscomplexobj(value)):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"{name} is too large for a float") from None
        except TypeError:
            pass
    raise TypeError(f"{name}: expected a real number, not {type(value).__name__}")


def integer(name: str, value: Any, least: int = 0, most: int = sys.maxsize) -> int:
    try:
        index = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not least <= index <= most:
        limit = f"at least {least}" if index < least else f"at most {most}"
        raise ValueError(f"{name} must be {limit}, but is {index}")
    return index


def interval(bounds: Bounds | None) -> tuple[float, float]:
    try:
        lo, hi = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise TypeError("bounds must be a pair (lo, hi), with None for no bound") from None
    return -math.inf if lo is None else number("bounds", lo), math.inf if hi is None else number("bounds", hi)


def options(
    method: str = "auto",
    inner: str = "qp",
    cold: bool = False,
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Options:
    if not isinstance(method, str) or not isinstance(inner, str):
        raise TypeError(f"method and inner must be names, not {method!r} and {inner!r}")
    return (
        method,
        inner,
        bool(cold),
        None if tol is None else number("tol", tol),
        None if time_limit is None else number("time_limit", time_limit),
        None if threads is None else integer("threads", threads, 1, MOST_THREADS),
    )


def nodes(name: str, value: Any) -> Indices:
    if _is_integer_array(value) and value.size > 0:
        # Negative numbers wrap round to large ones, and are then refused below.
        numbers: Indices = value.astype(np.uintp, order="C")
        if numbers.max() < 2**53:
            return numbers
    array = floats(name, value)
    wrong = ~((array >= 0) & (array < 2.0**53) & (array == np.floor(array)))
    if wrong.any():
        raise ValueError(f"{name}: {array[wrong][0]:g} is not a node; nodes are numbered 0, 1, 2, …")
    return array.astype(np.uintp)


def arcs(graph: Any, for_flow: bool = False) -> tuple[int | None, Indices, Floats]:
    """The number of nodes, if the graph has one, and the ends and weight of each entry, edge or row."""
    if _networks.is_network(graph):
        pairs, stated = _networks.arcs(graph, for_flow)
        return len(graph.nodes), pairs, floats("graph", stated)
    if hasattr(graph, "columns") and hasattr(graph, "iloc"):
        graph = _edge_columns(graph)
    if hasattr(graph, "tocoo"):
        if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
            raise ValueError(f"graph must be a square matrix, but has shape {graph.shape}")
        entries = graph.tocoo()
        ends = np.column_stack([entries.row, entries.col]).astype(np.uintp, order="C")
        return graph.shape[0], ends, floats("graph", entries.data).copy()
    rows = graph if _is_integer_array(graph) else floats("graph", graph)
    if rows.size == 0:
        rows = rows.reshape(0, 2)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ValueError(
            f"graph must be sparse, from NetworkX or rows (i, j[, weight]), but has shape {rows.shape}"
        )
    third = rows[:, 2].astype(np.float64) if rows.shape[1] == 3 else np.ones(len(rows))
    return None, nodes("graph", rows[:, :2]), third


def edges(graph: Any, size: int, directed: bool) -> tuple[Indices, Floats]:
    """The edges among `size` elements. A matrix means what SciPy means: repeats add up, zeros are absent."""
    if hasattr(graph, "tocoo"):
        graph = graph.tocsr(copy=True)
        graph.sum_duplicates()
        graph.eliminate_zeros()
    side, ends, weights = arcs(graph)
    if side not in (None, size):
        raise ValueError(f"graph has {side} nodes, but there are {size} values")
    if _networks.is_network(graph) and directed and not graph.is_directed():
        raise ValueError("graph: this NetworkX graph is undirected, but the problem needs directions")
    if _networks.is_network(graph) and not directed and graph.is_multigraph():
        weights = _networks.summed(ends, weights)
    # A matrix's diagonal may hold anything, as a loop is ignored.
    weights[ends[:, 0] == ends[:, 1]] = 0
    return ends, weights


def _edge_columns(table: Any) -> Any:
    """A DataFrame's ends and weights, by name where it has the usual ones."""
    own = {str(name).lower(): name for name in table.columns}
    pairs = (("source", "target"), ("from", "to"), ("src", "dst"), ("tail", "head"), ("i", "j"), ("u", "v"))
    ends: tuple[str, ...] | None = next((pair for pair in pairs if set(pair) <= set(own)), None)
    ends = ends or tuple(name for name in own if name not in ("weight", "capacity", "w"))[:2]
    others = [name for name in own if name not in ends]
    weight = [name for name in ("weight", "capacity", "w", "2") if name in others][:1]
    if others and not weight:
        raise ValueError(
            f"graph: column {own[others[0]]!r} may or may not hold the weights; call it 'weight' or drop it"
        )
    return table[[own[name] for name in (*ends, *weight)]]


def _array(name: str, value: Any) -> NDArray[Any]:
    if getattr(getattr(value, "dtype", None), "tz", None) is not None:
        # pandas would make an object of each date with a time zone.
        return np.asarray(value, dtype=value.dtype.base)
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array: {error}") from None


def _is_integer_array(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype.kind in "iu"


def _is_masked(value: Any) -> bool:
    # The first test spares plain arrays the import of numpy.ma.
    return hasattr(value, "_mask") and isinstance(value, np.ma.MaskedArray)
