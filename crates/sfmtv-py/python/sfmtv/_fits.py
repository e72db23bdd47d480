"""The problems whose answer is an array of values."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _flows, _inputs, _native, _objects, _penalty
from ._inputs import Bounds, Graph, Inner, Method
from ._order import Order
from ._results import SetSolution, Solution, start_of
from ._terms import Term


def denoise(
    u: ArrayLike,
    lam: float | None = None,
    *,
    max_segments: int | None = None,
    lam_per_group: bool = False,
    weights: ArrayLike | None = None,
    neighbours: int | None = None,
    axis_weights: ArrayLike | None = None,
    edge_weights: Sequence[ArrayLike | None] | None = None,
    graph: Graph | None = None,
    directed: bool = False,
    hypergraph: Iterable[Iterable[int]] | None = None,
    hyperedge_weights: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    region_weight: float = 1.0,
    terms: Iterable[Term] | None = None,
    by: ArrayLike | None = None,
    channel_axis: int | None = None,
    loss: str = "squared",
    l1: float = 0.0,
    bounds: Bounds | None = None,
    method: Method = "auto",
    inner: Inner = "qp",
    cold: bool = False,
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    start: Solution | SetSolution | None = None,
) -> Solution:
    """Minimize ½ Σ mᵢ(wᵢ − uᵢ)² + lam·Σ aᵢⱼ|wᵢ − wⱼ| + l1·Σ mᵢ|wᵢ| within bounds, exactly.

    The edges are those of u's own grid, each once, unless a graph or a hypergraph replaces them.

    Parameters
    ----------
    u
        Real values of any shape and dtype. Nothing is rescaled. An entry that is NaN or masked is
        missing: it has no edges and comes back as NaN.
    lam
        The strength λ ≥ 0, in u's units. By default it is chosen from the noise; see the result's `lam`.
    max_segments
        In place of `lam`, the least λ that gives at most so many segments. Off a plain series, where
        segments can also split, it is a λ at which their number falls to that.
    lam_per_group
        In place of `lam`, a λ for each group of `by` from its own noise; see the result's `group_lams`.
    weights
        m ≥ 0, broadcast to u. Where it is zero the value is filled in from its neighbours.
    neighbours
        4 or 8 on a picture; 6, 18 or 26 on a volume. An edge's weight falls with its length.
    axis_weights
        a for each axis. Zero switches an axis off.
    edge_weights
        a for each edge: an array for each axis, one shorter along that axis, or None for ones.
        With `neighbours`, an array for each diagonal may follow.
    graph, directed
        Edges instead of the grid's, on u's elements in C order: a SciPy sparse matrix, a NetworkX graph
        (whose nodes are the elements, in the order of `graph.nodes`), or rows
        (i, j) or (i, j, weight). A pair repeated with the same weight, in either direction, counts once.
        If `directed`, i → j costs weight·max(wᵢ − wⱼ, 0), and repeats add up.
    hypergraph, hyperedge_weights
        Sets of elements instead of the grid's edges. Each costs weight·(max w − min w).
    regions, region_weight
        A label for each element. Each pair within a region counts as an edge of `region_weight`.
    terms
        Further terms of the penalty, each a `Term` on some of the elements.
    by
        A label for each element. Edges between different labels are dropped.
    channel_axis
        The axis that holds channels, which are solved separately. The other inputs may leave it out.
    loss
        What a miss r = u − w costs in place of ½r²: "absolute", "quantile:τ", "huber:δ" or "poisson".
        It needs a `lam`. Of several solutions the least comes back.
    l1
        The pull towards zero.
    bounds
        (lo, hi), with None for no bound.
    method, inner, cold
        "auto" is the fastest exact way. The others are the paper's algorithms by name; `inner` is the
        inner solver of "active-decomp", and `cold` forbids all warm starts.
    tol
        Stop at gap ≤ tol·|objective|. Default: exact, or 1e-6 for methods that only converge.
    time_limit
        Seconds after which the best result so far is returned, with its true gap.
    threads
        Default: all cores.
    start
        An earlier result of the same shape, for another λ or another u. It changes only the time taken.

    Examples
    --------
    >>> denoise([[0, 9], [0, 9]], 1).values
    array([[1., 8.],
           [1., 8.]])
    >>> denoise([1, 7, 5], 1, graph=[(0, 2)])
    Solution(shape=(3,), status='optimal', objective=3, gap=0, lam=1)
    """
    began = time.perf_counter()
    _objects.check_order("u", u, weights=weights, graph=graph, regions=regions, by=by)
    u = _inputs.floats("u", u)
    if isinstance(lam, list | tuple) or getattr(lam, "ndim", 0) > 0:
        raise TypeError("lam must be one number: denoise_path takes several")
    lam = None if lam is None else _inputs.number("lam", lam)
    if (lam is not None) + (max_segments is not None) + bool(lam_per_group) > 1:
        raise ValueError("give only one of lam, max_segments and lam_per_group")
    options = _inputs.options(method, inner, cold, tol, time_limit, threads)
    parts = _penalty.terms(
        u.shape,
        axis_weights,
        edge_weights,
        graph,
        directed,
        hypergraph,
        hyperedge_weights,
        regions,
        region_weight,
        by,
        channel_axis,
        neighbours,
        terms,
    )
    if parts.groups is not None and u.ndim == 1 and graph is None and hypergraph is None:
        _inputs.warn_if_scattered(parts.groups, u)
    m = None if weights is None else _inputs.broadcast("weights", weights, parts.shapes())
    fidelity = (_loss(loss), _inputs.number("l1", l1), *_inputs.interval(bounds))
    earlier = start_of(start, u.shape)
    penalty = _penalty.penalty(parts, earlier, options[-1])
    if max_segments is not None:
        most = _inputs.integer("max_segments", max_segments, 1)
        lam = _native.lambda_for_segments(penalty, u, m, most, fidelity, options)
        left = None if time_limit is None else max(0.0, float(time_limit) - (time.perf_counter() - began))
        options = _inputs.options(method, inner, cold, tol, left, threads)
    if lam_per_group:
        if parts.groups is None:
            raise ValueError("lam_per_group needs by")
        (values, report), lams = _native.denoise_by_group(penalty, u, m, parts.groups, fidelity, options)
        fit = Solution(
            values.reshape(u.shape), report, method, began, None, _penalty.start(parts, penalty, None)
        )
        firsts = np.sort(np.unique(parts.groups, return_index=True)[1])
        fit.group_lams = dict(zip(np.ravel(np.asarray(by))[firsts].tolist(), lams, strict=True))
        return fit
    (values, report), lam, state = _native.denoise(
        penalty, u, m, lam, fidelity, earlier.state if earlier else None, options
    )
    fit = Solution(values.reshape(u.shape), report, method, began, lam, _penalty.start(parts, penalty, state))
    fit._read_flows = _flows.reader(parts, penalty, state, (u, m, lam, fidelity), options[-1])
    return fit


def denoise_path(
    u: ArrayLike,
    lams: ArrayLike,
    *,
    time_limit: float | None = None,
    start: Solution | SetSolution | None = None,
    **keywords: Any,
) -> list[Solution]:
    """`denoise` for each λ in the order given, each started from the one before.

    It takes the keywords of `denoise`. One time limit covers the whole path.

    Examples
    --------
    >>> np.asarray(denoise_path([0, 10], [9, 2]))
    array([[5., 5.],
           [2., 8.]])
    """
    began = time.perf_counter()
    _objects.check_order("u", u, **keywords)
    u, lams = _inputs.floats("u", u), _inputs.floats("lams", lams)
    if lams.ndim != 1 or not np.all(np.isfinite(lams) & (lams >= 0)):
        raise ValueError(f"lams must be a list of lambdas that are finite and not negative, but is {lams}")
    if keywords.get("hypergraph") is not None:
        keywords["hypergraph"] = _penalty.member_lists(keywords["hypergraph"])
    if keywords.get("terms") is not None:
        keywords["terms"] = list(keywords["terms"])
    fits, left = [], time_limit
    for lam in lams:
        start = denoise(u, lam, time_limit=left, start=start, **keywords)
        fits.append(start)
        if time_limit is not None:
            left = max(0.0, float(time_limit) - (time.perf_counter() - began))
    return fits


def constant_lambda(
    u: ArrayLike, *, weights: ArrayLike | None = None, threads: int | None = None, **keywords: Any
) -> float:
    """The least λ from which `denoise` is constant on each connected part: where a path can begin.

    It takes the keywords of `denoise` from `weights` to `channel_axis`.

    Examples
    --------
    >>> constant_lambda([0, 10])
    5.0
    """
    u = _inputs.floats("u", u)
    terms, options = _penalty.terms(u.shape, **keywords), _inputs.options(threads=threads)
    m = None if weights is None else _inputs.broadcast("weights", weights, terms.shapes())
    return _native.constant_lambda(_native.Penalty(terms, options[-1]), u, m, options)


def isotonic(
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    x: ArrayLike | None = None,
    graph: Graph | None = None,
    by: ArrayLike | None = None,
    decreasing: bool = False,
    loss: str = "squared",
    bounds: Bounds | None = None,
    method: Method = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Solution:
    """Minimize ½ Σ mᵢ(wᵢ − yᵢ)² over w that do not fall.

    Parameters
    ----------
    y
        Real values along one axis, or of any shape with a graph. An entry that is NaN or masked is left
        out and comes back as NaN.
    x
        Numbers, dates or times that order the values. They need not be sorted, and equal x get equal fits.
    graph
        A partial order: each row (i, j), or entry of a sparse matrix, asks for wᵢ ≤ wⱼ.
    by
        A label for each value. Each run of equal labels is fitted by itself; with `x`, each whole group.
    decreasing
        Reverses the order.
    weights, loss, bounds, method, tol, time_limit, threads
        As for `denoise`. The method is "auto" or "active-set".

    Examples
    --------
    >>> isotonic([1, 5, 3, 9]).values
    array([1., 4., 4., 9.])
    >>> isotonic([6, 9, 2], graph=[(0, 1), (0, 2)]).values
    array([4., 9., 4.])
    """
    began = time.perf_counter()
    _objects.check_order("y", y, weights=weights, x=x, graph=graph, by=by)
    y = _inputs.floats("y", y)
    if y.ndim != 1 and graph is None:
        raise ValueError(f"y must have one axis unless a graph orders it, but has shape {y.shape}")
    pairs = None
    if graph is not None:
        ends, strengths = _inputs.edges(graph, y.size, directed=True)
        pairs = np.ascontiguousarray(ends[strengths != 0])
    keys = None if x is None else _inputs.keys("x", x, y.shape)
    groups = None if by is None else _inputs.labels("by", by, [y.shape])
    if groups is not None and graph is None and x is None:
        _inputs.warn_if_scattered(groups, y)
    values, report = _native.isotonic(
        y,
        None if weights is None else _inputs.broadcast("weights", weights, [y.shape]),
        (None if keys is None else keys.ranks(), pairs, groups, bool(decreasing)),
        _inputs.interval(bounds),
        _loss(loss),
        _inputs.options(method, tol=tol, time_limit=time_limit, threads=threads),
    )
    fit = Solution(values.reshape(y.shape), report, method, began)
    # The arrays may be the user's own, which may change.
    kept = None if keys is None else keys._replace(high=keys.high.copy())
    fit._order = Order(kept, pairs, groups, None if by is None or x is None else np.array(by))
    return fit


def _loss(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f'loss must be a name such as "absolute" or "huber:10", not {type(name).__name__}')
    return name
