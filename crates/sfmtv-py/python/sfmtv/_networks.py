"""NetworkX graphs, as arrays. The library is recognized by its behaviour and never imported."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class Network(Protocol):
    """A NetworkX graph. Its elements are in the order of `nodes`."""

    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...
    def is_directed(self) -> bool: ...


def is_network(graph: Any) -> bool:
    return all(hasattr(graph, name) for name in ("nodes", "edges", "is_directed", "is_multigraph"))


def arcs(graph: Any, for_flow: bool) -> tuple[NDArray[np.uintp], list[Any]]:
    """The ends and the weight of each edge, in the order of `graph.edges`.

    As in NetworkX, an edge without a weight has 1 and one without a capacity has no limit. Where no edge
    has the attribute that the problem asks for, the other one stands in.
    """
    number = {node: k for k, node in enumerate(graph.nodes)}
    edges = list(graph.edges(data=True))
    names = ("capacity", "weight") if for_flow else ("weight", "capacity")
    name = next((name for name in names if any(name in data for _, _, data in edges)), None)
    if name is None and for_flow and edges:
        raise ValueError("graph: no edge has a 'capacity' or a 'weight'")
    absent = math.inf if name == "capacity" and for_flow else 1.0
    ends = np.array([(number[i], number[j]) for i, j, _ in edges], dtype=np.uintp).reshape(-1, 2)
    return ends, [data.get(name, absent) for _, _, data in edges]


def summed(ends: NDArray[np.uintp], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each edge with the total weight of those parallel to it, which as repeats then count once."""
    pair = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
    return np.asarray(np.bincount(pair, weights)[pair], dtype=np.float64)


def numbers(graph: Any, name: str, labels: list[Hashable]) -> list[int]:
    number = {node: k for k, node in enumerate(graph.nodes)}
    for label in labels:
        if label not in number:
            raise ValueError(f"{name}: the graph has no node {label!r}")
    return [number[label] for label in labels]
