"""Terms of one's own, losses, and chains of marginal values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import sfmtv

Mask = NDArray[np.bool_]


class Pairs:
    """The cut of a clique, plus a constant."""

    def value(self, mask: Mask) -> float:
        return 7 + 0.25 * float(mask.sum() * (~mask).sum())

    def minimize(self, s: NDArray[np.float64]) -> Any:
        order, k = np.argsort(-s), np.arange(len(s) + 1)
        best = np.argmin(0.25 * k * (len(s) - k) - np.r_[0, np.cumsum(s[order])])
        return np.isin(np.arange(len(s)), order[:best])


@pytest.mark.parametrize("side", [12, 80], ids=["on this thread", "in a pool"])
@pytest.mark.parametrize("f", [Pairs(), Pairs().value], ids=["oracle", "function"])
def test_a_clique_is_a_region(f: Any, side: int) -> None:
    u = np.random.default_rng(0).normal(0, 5, (side, side))
    members = np.zeros(u.shape, dtype=bool)
    members[2:5, 3:7] = True
    labels = np.where(members, -1, np.arange(u.size).reshape(u.shape))
    for solve in (sfmtv.denoise, sfmtv.cut):
        ours = solve(u, 2, terms=[sfmtv.Term(f, members)])
        theirs = solve(u, 2, regions=labels, region_weight=0.25)
        assert ours.status == "optimal"
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-12)
        assert np.allclose(np.asarray(ours), np.asarray(theirs), rtol=0, atol=1e-10)


@pytest.mark.parametrize("side", [6, 80], ids=["on this thread", "in a pool"])
@pytest.mark.parametrize("last", [0, 5, 80])
def test_an_exception_comes_back_as_it_was_raised(last: int, side: int) -> None:
    raised, calls = KeyError("mine"), iter(range(10**6))

    def value(mask: Mask) -> float:
        if next(calls) >= last:
            raise raised
        return Pairs().value(mask)

    with pytest.raises(KeyError) as caught:
        sfmtv.denoise(np.arange(side**2).reshape(side, side) % 7, 1, terms=[sfmtv.Term(value, range(6))])
    assert caught.value is raised
    assert next(calls) == last + 1


def test_bad_terms_are_refused() -> None:
    class Indices(Pairs):
        def minimize(self, s: NDArray[np.float64]) -> Any:
            return [2]

    for term, words in [
        (sfmtv.Term(lambda mask: mask.sum() ** 2), r"adds 1 to \{\}, but 3 to the larger set \{1\}"),
        (sfmtv.Term(lambda mask: np.nan), "must be finite"),
        (sfmtv.Term(Indices()), "mask of 4 booleans"),
        (sfmtv.Term(Pairs(), [0, 9]), "only 4"),
        (sfmtv.Term(sfmtv.Coverage([[0], [1]])), "function of 2 elements"),
    ]:
        with pytest.raises(ValueError, match=words):
            sfmtv.denoise([1, 5, 2, 9], 1, terms=[term])


def test_coverage_is_its_function() -> None:
    rng = np.random.default_rng(0)
    sets, weights, u = rng.integers(0, 60, (40, 3)), rng.uniform(0, 2, 60), rng.uniform(0, 2.5, 40)
    best = sfmtv.cut(u, graph=[], terms=[sfmtv.Term(sfmtv.Coverage(sets, weights))])
    plain = sfmtv.minimize(lambda mask: weights[np.unique(sets[mask])].sum() - u[mask].sum(), 40)
    assert best.status == plain.status == "optimal"
    assert np.array_equal(best.mask, plain.mask)
    assert best.mask.any()
    assert sfmtv.Coverage([["a", "b"], ["b"]], {"a": 2, "b": 5}).value([False, True]) == 5


def test_a_chain_replaces_most_calls() -> None:
    gains, calls = np.random.default_rng(0).uniform(0, 1, 60), [0]

    def value(mask: Mask) -> float:
        calls[0] += 1
        return 4 * float(np.sqrt(mask.sum())) - float(gains[mask].sum())

    plain, before = sfmtv.minimize(value, 60), calls[0]
    chained = sfmtv.minimize(
        value, 60, chain=lambda order: 4 * np.diff(np.sqrt(np.arange(61))) - gains[order]
    )
    assert chained.status == "optimal"
    assert np.array_equal(chained.mask, plain.mask)
    assert calls[0] - before < before
    with pytest.raises(ValueError, match="60 gains"):
        sfmtv.minimize(value, 60, chain=lambda order: [0.0])


def test_losses_reach_both_fits() -> None:
    fit = sfmtv.denoise([3, 90, 3, 3, 8, 8, 8], 0.8, loss="absolute")
    assert fit.values.tolist() == [3, 3, 3, 3, 8, 8, 8]
    assert fit.objective == 91
    assert sfmtv.isotonic([1, 90, 2, 3, 9], loss="quantile:0.5").values.tolist() == [1, 2, 2, 3, 9]
    with pytest.raises(ValueError, match="prove nothing"):
        _ = fit.flows
    with pytest.raises(ValueError, match="huber"):
        sfmtv.denoise([1, 2], 1, loss="l1")
