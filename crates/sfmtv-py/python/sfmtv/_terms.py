"""Terms of F that users bring: their own functions and oracles, and the built-in ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _native
from ._inputs import Floats, Indices, Mask, Shape

# A term as the compiled half takes it: its values, perhaps its minimizers, its size and its members.
Given = tuple[Any, Callable[[Floats], Mask] | None, int, Indices | None]


class Oracle(Protocol):
    """A submodular function that can be minimized."""

    def value(self, mask: Mask, /) -> SupportsFloat:
        """F of the set."""

    def minimize(self, s: Floats, /) -> ArrayLike:
        """The mask of any set A that minimizes F(A) − s[A].sum()."""


@dataclass(frozen=True, eq=False)
class Term:
    """A further submodular term of F, for `terms=` of `denoise` and `cut`. λ multiplies it like the others.

    Parameters
    ----------
    f
        A built-in oracle such as `Coverage`; an object with `value(mask)` and `minimize(s)`, which returns
        the mask of any set A that minimizes value(A) − s[A].sum(); or a function of a mask, which suits up
        to a few hundred members. Its value on the empty set is left out of the objective. It may be called
        from any thread, and an exception in it comes back as it was raised.
    members
        The elements that it is on: indices in C order within a channel, or a boolean array of a channel's
        shape. f sees them in that order. Default: all.

    Examples
    --------
    >>> from sfmtv import denoise
    >>> peak = Term(lambda mask: 4.0 * mask.any(), members=[0, 1, 2])
    >>> denoise([0, 12, 2, 20], 1, terms=[peak]).values
    array([ 1.,  6.,  4., 19.])
    """

    f: Oracle | Callable[[Mask], SupportsFloat]
    members: ArrayLike | None = None


class Coverage:
    """The total weight of the items that the chosen elements cover.

    Parameters
    ----------
    sets
        For each element, its items: whole numbers from 0, or any names that can be hashed.
    weights
        Each item's weight, as an array for numbered items or a mapping for named ones. Default: 1.

    Examples
    --------
    >>> words = Coverage(line.split() for line in ["to be", "not to be", "the question"])
    >>> words.value([True, True, False]), words.minimize([2, 2, 1])
    (3.0, array([ True,  True, False]))
    """

    def __init__(
        self, sets: Iterable[Iterable[Hashable]], weights: ArrayLike | Mapping[Any, float] | None = None
    ) -> None:
        try:
            lists = [_listed(items) for items in sets]
        except TypeError:
            raise TypeError("sets must be a list with a list of items for each element") from None
        items: Any = [item for items in lists for item in items]
        if weights is None or isinstance(weights, Mapping):
            numbers: dict[Hashable, int] = {}
            items = [numbers.setdefault(item, len(numbers)) for item in items]
            if weights is not None:
                if absent := [name for name in numbers if name not in weights]:
                    raise ValueError(f"weights has no entry for the item {absent[0]!r}")
                weights = [weights[name] for name in numbers]
        costs = None if weights is None else _inputs.floats("weights", weights)
        if costs is not None and costs.ndim != 1:
            raise ValueError(f"weights must have a number for each item, but has shape {costs.shape}")
        self._size = len(lists)
        sizes = np.array([len(items) for items in lists], dtype=np.uintp)
        self._oracle = _native.Coverage(_inputs.nodes("sets", items), sizes, costs)

    def value(self, mask: ArrayLike) -> float:
        """The weight of the items that the elements in `mask` cover."""
        return self._oracle.value(_mask("mask", mask, self._size))

    __call__ = value

    def minimize(self, s: ArrayLike) -> Mask:
        """The mask of a set A that minimizes value(A) − s[A].sum()."""
        s = _inputs.floats("s", s)
        if s.shape != (self._size,) or not np.isfinite(s).all():
            raise ValueError(f"s must hold {self._size} finite numbers")
        return self._oracle.minimize(s)

    def __repr__(self) -> str:
        return f"Coverage(elements={self._size})"


def given(terms: Iterable[Term], shape: Shape) -> tuple[Given, ...]:
    """The terms on a channel of this shape."""
    listed = list(terms) if isinstance(terms, Iterable) else None
    if listed is None or not all(isinstance(term, Term) for term in listed):
        raise TypeError("terms must be a list of sfmtv.Term")
    return tuple(_given(f"terms[{index}]", term, shape) for index, term in enumerate(listed))


def _given(name: str, term: Term, shape: Shape) -> Given:
    members = None if term.members is None else _members(name, term.members, shape)
    size = math.prod(shape) if members is None else len(members)
    f: Any = term.f
    if isinstance(f, Coverage):
        return f._oracle, None, f._size, members
    function = getattr(f, "value", f)
    if not callable(function):
        raise TypeError(f"{name} must be a function of a mask or have value(mask), but is {type(f).__name__}")

    def finite(mask: Mask) -> float:
        if not math.isfinite(value := float(function(mask))):
            raise ValueError(f"{name} gave {value}, but its values must be finite")
        return value

    def minimize(s: Floats) -> Mask:
        return _mask(f"what {name}.minimize returns", f.minimize(s), size)

    offset = finite(np.zeros(size, dtype=bool))
    return lambda mask: finite(mask) - offset, minimize if hasattr(f, "minimize") else None, size, members


def _members(name: str, value: Any, shape: Shape) -> Indices:
    array = np.asarray(sorted(value) if isinstance(value, set | frozenset) else value)
    if array.dtype == bool and array.shape in (shape, (math.prod(shape),)):
        return np.flatnonzero(array).astype(np.uintp)
    if array.dtype == bool or array.ndim != 1:
        raise ValueError(f"{name}.members must be a list of indices, or a boolean array of shape {shape}")
    return _inputs.nodes(f"{name}.members", array)


def _mask(name: str, value: Any, size: int) -> Mask:
    array = np.asarray(value)
    if array.shape != (size,) or (array.dtype != bool and not np.isin(array, (0, 1)).all()):
        raise ValueError(f"{name} must be a mask of {size} booleans, but is {value!r:.80}")
    return np.ascontiguousarray(array, dtype=bool)


def _listed(items: Iterable[Hashable]) -> list[Hashable]:
    if isinstance(items, str | bytes):
        raise TypeError
    return list(items.tolist() if isinstance(items, np.ndarray) else items)
