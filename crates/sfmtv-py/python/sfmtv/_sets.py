"""The problems whose answer is a set."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from . import _flows, _inputs, _native, _networks, _objects, _penalty
from ._inputs import Floats, Graph, Indices, Inner, Mask, Method, Side
from ._results import MaxFlow, SetSolution, Solution, start_of
from ._terms import Term


def cut(
    u: ArrayLike,
    lam: float = 1.0,
    *,
    side: Side | None = None,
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
    start: Solution | SetSolution | None = None,
    method: Method = "auto",
    inner: Inner = "qp",
    cold: bool = False,
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> SetSolution:
    """Minimize lam·cut(A) − u(A) over sets A: positive values want to be in the set.

    An entry that is NaN or masked has no edges and is never in the set. One of +inf is pinned inside the
    set and one of -inf outside, and neither adds to the objective. `side` says which minimizer:
    by default the smallest, though a method that only converges returns any. The other keywords are
    those of `denoise`; with `start`, the earlier flows are reused.

    Examples
    --------
    >>> cut([3, 0, -3], 1).mask
    array([ True, False, False])
    >>> cut([3, 0, -3], 1, side="largest")
    SetSolution(shape=(3,), inside=2, status='optimal', objective=-2, gap=0, lam=1)
    """
    began = time.perf_counter()
    _objects.check_order("u", u, graph=graph, regions=regions, by=by)
    u, lam = _inputs.floats("u", u), _inputs.number("lam", lam)
    earlier = start_of(start, u.shape)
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
    options = _inputs.options(method, inner, cold, tol, time_limit, threads)
    penalty = _penalty.penalty(parts, earlier, options[-1])
    (mask, report), state = _native.cut(penalty, u, lam, side, earlier.state if earlier else None, options)
    least = SetSolution(
        mask.reshape(u.shape), report, method, began, lam, _penalty.start(parts, penalty, state)
    )
    least._read_flows = _flows.reader(parts, penalty, state, (u, None, lam, None), options[-1])
    return least


def max_flow(
    graph: Graph,
    source: Hashable | Iterable[Hashable],
    sink: Hashable | Iterable[Hashable],
    *,
    side: Side = "smallest",
    start: MaxFlow | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> MaxFlow:
    """Find a maximum flow and a minimum cut.

    Parameters
    ----------
    graph
        Capacities of directed arcs: a SciPy sparse matrix, or rows (tail, head, capacity). They may be
        real or infinite, and parallel arcs add up. Integers are exact up to 2⁵³. A NetworkX graph gives
        its edges' `capacity`; if it is undirected, a flow against an edge's listed direction is negative.
    source, sink
        Nodes, numbered from 0, or by name in a NetworkX graph. Either may be a list or a set of nodes.
    side
        Which of the minimum cuts' source sides `mask` is.
    start
        An earlier result whose flow to begin with. It saves time if the arcs are in the same order and few
        capacities have changed.
    time_limit, threads
        As for `denoise`.

    Examples
    --------
    >>> most = max_flow([(0, 1, 5), (1, 2, 2), (0, 2, 1)], 0, 2)
    >>> most.objective, most.flows, most.mask
    (3.0, array([2., 2., 1.]), array([ True,  True, False]))
    """
    began = time.perf_counter()
    network: Any = graph if _networks.is_network(graph) else None
    sources, sinks = _terminals("source", source, network), _terminals("sink", sink, network)
    if start is not None and not isinstance(start, MaxFlow):
        raise TypeError(f"start must be an earlier result of max_flow, not {type(start).__name__}")
    nodes, ends, capacities = _inputs.arcs(graph, for_flow=True)
    is_undirected = network is not None and not network.is_directed()
    if is_undirected:
        ends, capacities = np.concatenate([ends, ends[:, ::-1]]), np.tile(capacities, 2)
    if nodes is None:
        nodes = 1 + max([int(ends.max(initial=0)), *sources, *sinks])
    options = _inputs.options(time_limit=time_limit, threads=threads)
    (mask, report), flows, state = _native.max_flow(
        nodes, (ends, capacities), (sources, sinks), side, None if start is None else start._state, options
    )
    if is_undirected:
        flows = flows[: len(ends) // 2] - flows[len(ends) // 2 :]
    result = MaxFlow(mask, report, "auto", began)
    result._flows, result._state = flows, state
    return result


def _terminals(name: str, nodes: Any, network: Any) -> list[int]:
    """The numbers of one node or of several. In a NetworkX graph, a tuple may be the name of one."""
    is_several = (
        isinstance(nodes, Iterable) and not isinstance(nodes, str | bytes) and getattr(nodes, "ndim", 1) > 0
    )
    if network is None:
        return [_inputs.integer(name, node) for node in (nodes if is_several else [nodes])]
    is_named = not is_several or (isinstance(nodes, Hashable) and nodes in network.nodes)
    return _networks.numbers(network, name, [nodes] if is_named else list(nodes))


def segment(
    picture: ArrayLike,
    *,
    box: Sequence[int] | None = None,
    scribbles: ArrayLike | None = None,
    spacing: ArrayLike | None = None,
    neighbours: int | None = None,
    superpixels: int | None = None,
    lam: float | None = None,
    region_weight: float | None = None,
    rounds: int | None = None,
    method: Method = "auto",
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> SetSolution:
    """Cut an object out of a picture or a volume, from a box around it, scribbles, or both.

    Parameters
    ----------
    picture
        Height × width, with grey, RGB or RGBA channels last, in any units. Alpha is ignored.
    box
        (x, y, width, height). The object lies inside it.
    scribbles
        Height × width: 1 for object, −1 for background, and 0 elsewhere. With three axes they make the
        picture a volume, which takes no box or superpixels.
    spacing
        For a volume, the distance between voxels along each axis.
    neighbours
        4, the default, or 8, with which the outline does not prefer the axes. In a volume 6, 18 or 26.
    superpixels
        About how many regions should each keep together. Default: 500.
    lam
        The weight of the outline: more gives a smoother one. Default: 80, at any size of picture.
    region_weight
        The cost of one pixel leaving its superpixel. Default: 1.
    rounds
        The most rounds of fitting the colours and cutting. Default: 5.
    method, tol, time_limit, threads
        As for `denoise`.

    Examples
    --------
    >>> picture = np.zeros((20, 20))
    >>> picture[8:12, 7:13] = 1
    >>> np.array_equal(segment(picture, box=(4, 4, 12, 12)).mask, picture == 1)
    True
    """
    began = time.perf_counter()
    pixels = _inputs.floats("picture", picture)
    axes = 3 if spacing is not None or np.ndim(0 if scribbles is None else scribbles) == 3 else 2
    size, channels = pixels.shape[:axes], pixels.shape[axes:]
    if len(size) != axes or channels not in ((), (1,), (2,), (3,), (4,)):
        sides = "height × width" if axes == 2 else "a volume"
        raise ValueError(f"picture must be {sides} with up to 4 channels, but has shape {pixels.shape}")
    if channels in ((2,), (4,)):
        pixels = np.ascontiguousarray(pixels[..., :-1])
    sizes = _inputs.broadcast("spacing", 1.0 if spacing is None else spacing, [(3,)]).tolist()
    if box is not None and np.shape(box) != (4,):
        raise ValueError(f"box must be (x, y, width, height), but is {box}")
    signs = None if scribbles is None else np.nan_to_num(_inputs.floats("scribbles", scribbles))
    if signs is not None and (signs.shape != size or not np.isin(signs, (-1, 0, 1)).all()):
        raise ValueError(f"scribbles must have shape {size} and hold 1 for object, -1 for background, else 0")
    model = (
        None if lam is None else _inputs.number("lam", lam),
        None if superpixels is None else _inputs.integer("superpixels", superpixels),
        None if region_weight is None else _inputs.number("region_weight", region_weight),
        None if rounds is None else _inputs.integer("rounds", rounds),
        None if neighbours is None else _inputs.integer("neighbours", neighbours),
    )
    (mask, report), lam = _native.segment(
        pixels,
        (size[0], size[1], (size[2], sizes) if axes == 3 else None),
        None if box is None else [_inputs.integer("box", entry) for entry in box],
        None if signs is None else signs.astype(np.int8),
        model,
        _inputs.options(method, tol=tol, time_limit=time_limit, threads=threads),
    )
    return SetSolution(mask.reshape(size), report, method, began, lam)


def minimize(
    f: Callable[[Mask], SupportsFloat],
    n: int,
    *,
    chain: Callable[[Indices], ArrayLike] | None = None,
    side: Side | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> SetSolution:
    """Minimize a submodular function of a boolean mask of `n` elements, by the minimum-norm point.

    `f` is called on this thread, about n times for each round, and an exception in it comes back as itself.
    Evidence that f is not submodular raises ValueError; the gap holds only if it is. Without a `side` the
    result is any minimizer.

    `chain(order)` replaces a round's n calls by one. It is given all indices in some order, and returns what
    each adds to f of those before it, in that order.

    Examples
    --------
    >>> gain = np.array([3, 0.1, 2])
    >>> minimize(lambda a: 2 * np.sqrt(a.sum()) - gain[a].sum(), 3).mask
    array([ True, False,  True])
    """
    began = time.perf_counter()
    if not callable(f):
        raise TypeError(f"f must be a function of a mask, not {type(f).__name__}")
    options = _inputs.options(tol=tol, time_limit=time_limit)
    size = _inputs.integer("n", n)

    def gains(order: Indices) -> Floats:
        found = _inputs.floats("chain's result", chain and chain(order.astype(np.intp)))
        if found.shape != (size,):
            raise ValueError(f"chain must return {size} gains, but gave an array of shape {found.shape}")
        return found

    mask, report = _native.minimize(f, None if chain is None else gains, size, side, options)
    return SetSolution(mask, report, "min-norm", began)
