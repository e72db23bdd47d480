"""The keywords that describe F, checked against the array's shape."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _native, _terms
from ._inputs import Floats, Graph, Indices, Shape


class Terms(NamedTuple):
    """F as the compiled half takes it."""

    shape: Shape
    channel_axis: int | None
    axis_weights: Floats | None
    edge_weights: tuple[Floats, ...] | None
    edges: tuple[Indices, Floats] | None
    directed: bool
    hyperedges: tuple[Indices, Indices, Floats] | None
    regions: Indices | None
    region_weight: float
    groups: Indices | None
    neighbours: int | None
    own: tuple[_terms.Given, ...]

    def shapes(self) -> list[Shape]:
        return _shapes(self.shape, self.channel_axis)


class Start(NamedTuple):
    """What a result keeps for the next solve."""

    terms: Terms | None
    penalty: _native.Penalty
    state: _native.WarmStart | None


def terms(
    shape: Shape,
    axis_weights: ArrayLike | None = None,
    edge_weights: Sequence[ArrayLike | None] | None = None,
    graph: Graph | None = None,
    directed: bool = False,
    hypergraph: Iterable[Iterable[int]] | None = None,
    hyperedge_weights: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    region_weight: float = 1.0,
    by: ArrayLike | None = None,
    channel_axis: int | None = None,
    neighbours: int | None = None,
    terms: Iterable[_terms.Term] | None = None,
) -> Terms:
    if channel_axis is not None:
        channel_axis = _inputs.integer("channel_axis", channel_axis, -len(shape), len(shape) - 1) % len(shape)
    if directed and graph is None:
        raise ValueError("directed needs a graph")
    if hyperedge_weights is not None and hypergraph is None:
        raise ValueError("hyperedge_weights needs a hypergraph")
    shapes = _shapes(shape, channel_axis)
    return Terms(
        shape,
        channel_axis,
        None if axis_weights is None else _axis_weights(axis_weights, len(shapes[-1])),
        None if edge_weights is None else _edge_weights(edge_weights, shape, channel_axis, neighbours),
        None if graph is None else _inputs.edges(graph, math.prod(shapes[-1]), bool(directed)),
        bool(directed),
        None if hypergraph is None else _hyperedges(hypergraph, hyperedge_weights),
        None if regions is None else _inputs.labels("regions", regions, shapes),
        _inputs.number("region_weight", region_weight),
        None if by is None else _inputs.labels("by", by, shapes[-1:]),
        None if neighbours is None else _inputs.integer("neighbours", neighbours),
        () if terms is None else _terms.given(terms, shapes[-1]),
    )


def penalty(terms: Terms, start: Start | None, threads: int | None) -> _native.Penalty:
    """The earlier solve's penalty if it is the same, as building a graph can cost more than a warm solve."""
    if start is not None and _same(terms, start.terms):
        return start.penalty
    return _native.Penalty(terms, threads)


def start(terms: Terms, penalty: _native.Penalty, state: _native.WarmStart | None) -> Start:
    # Edge weights are the only arrays that may be the user's own, and so may change before the next solve.
    # So may whatever the user's terms depend on.
    return Start(terms if terms.edge_weights is None and not terms.own else None, penalty, state)


def member_lists(hypergraph: Iterable[Iterable[int]]) -> list[list[int]]:
    try:
        return [list(members) for members in hypergraph]
    except TypeError:
        raise TypeError("hypergraph must be a list of lists of nodes") from None


def _shapes(shape: Shape, channel_axis: int | None) -> list[Shape]:
    """The shape, and that of one channel if there are channels."""
    return [shape] if channel_axis is None else [shape, shape[:channel_axis] + shape[channel_axis + 1 :]]


def _axis_weights(value: ArrayLike, axes: int) -> Floats:
    weights = _inputs.floats("axis_weights", value)
    if weights.ndim > 1:
        raise ValueError(f"axis_weights must have a number for each axis, but has shape {weights.shape}")
    return weights.copy() if weights.ndim else np.full(axes, weights)


def _edge_weights(
    arrays: Sequence[ArrayLike | None], shape: Shape, channel_axis: int | None, neighbours: int | None
) -> tuple[Floats, ...]:
    axes = [axis for axis in range(len(shape)) if axis != channel_axis]
    if not hasattr(arrays, "__len__"):
        raise TypeError("edge_weights must be a list with an array for each axis")
    if len(axes) == 1 and all(np.isscalar(item) for item in arrays[:1]) and len(arrays) == shape[axes[0]] - 1:
        arrays = [np.asanyarray(arrays)]
    offsets = _native.Penalty(terms(shape, channel_axis=channel_axis, neighbours=neighbours), 1).offsets()
    diagonals = list(range(len(shape), len(offsets) if len(arrays) > len(shape) else 0))
    if len(arrays) - len(diagonals) not in (len(axes), len(shape)):
        more = f" and perhaps {len(offsets) - len(shape)} diagonals" if len(offsets) > len(shape) else ""
        raise ValueError(
            f"edge_weights must have an array for each of {len(axes)} axes{more}, but has {len(arrays)}"
        )
    checked = []
    for position, k in enumerate(axes + diagonals):
        given = arrays[k if len(arrays) - len(diagonals) == len(shape) else position]
        shorter = tuple(max(side - abs(step), 0) for side, step in zip(shape, offsets[k], strict=True))
        name = (
            f"edge_weights for axis {k}" if k < len(shape) else f"edge_weights for the diagonal {offsets[k]}"
        )
        checked.append(
            _inputs.broadcast(name, 1.0 if given is None else given, _shapes(shorter, channel_axis))
        )
    return tuple(checked)


def _hyperedges(
    hypergraph: Iterable[Iterable[int]], weights: ArrayLike | None
) -> tuple[Indices, Indices, Floats]:
    sets = member_lists(hypergraph)
    members = _inputs.nodes("hypergraph", [member for members in sets for member in members])
    if members.ndim != 1:
        raise TypeError("hypergraph must be a list of lists of nodes")
    sizes = np.array([len(members) for members in sets], dtype=np.uintp)
    return (
        members,
        sizes,
        _inputs.broadcast("hyperedge_weights", 1.0 if weights is None else weights, [sizes.shape]).copy(),
    )


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    return type(a) is type(b) and bool(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b)
