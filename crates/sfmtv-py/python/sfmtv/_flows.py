"""The flows that prove a result, which cost nothing until somebody asks for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from . import _inputs, _native
from ._inputs import Floats, Indices, Shape
from ._penalty import Terms

Reader: TypeAlias = Callable[[float, float], Floats]
"""Given a result's objective and gap, returns its flows."""


def reader(
    terms: Terms,
    penalty: _native.Penalty,
    state: _native.WarmStart,
    problem: tuple[Floats, Floats | None, float, tuple[str, float, float, float] | None],
    threads: int | None,
) -> Reader:
    """`problem` is u, m, λ and, for a fit, the l1 weight and the bounds. It is kept only if it is needed."""
    if terms.edges is None:
        read = partial(_read, None, (len(penalty.offsets()), *terms.shape))
    else:
        channels = () if terms.channel_axis is None else (terms.shape[terms.channel_axis],)
        read = partial(_read, terms.edges, (*channels, len(terms.edges[1])))
    if state.has_flows():
        return lambda _objective, _gap: read(state)

    def solve_again(objective: float, gap: float) -> Floats:
        found, least = _native.find_flows(penalty, *problem, _inputs.options(threads=threads))
        slack = 1e-9 * abs(least)
        if not least - slack <= objective <= least + gap + slack:
            raise ValueError("flows: u or the weights have been changed since the solve")
        return read(found)

    return solve_again


def _read(edges: tuple[Indices, Floats] | None, shape: Shape, state: _native.WarmStart) -> Floats:
    return state.flows(edges).reshape(shape)
