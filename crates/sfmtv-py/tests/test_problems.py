"""Each function against SciPy, brute force, or an answer worked out by hand."""

import itertools
import pickle
from typing import Any

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.sparse.csgraph
from numpy.testing import assert_allclose, assert_array_equal

import sfmtv

NOISY = np.kron(np.eye(4), np.ones((20, 20))) + np.random.default_rng(0).normal(scale=0.2, size=(80, 80))


def test_denoise_agrees_with_the_dual_least_squares_problem() -> None:
    u = NOISY[17:23, 17:24]
    pixels = np.eye(u.size).reshape(u.size, *u.shape)
    differences = np.hstack([np.diff(pixels, axis=axis).reshape(u.size, -1) for axis in (1, 2)])
    flows = scipy.optimize.lsq_linear(differences, u.ravel(), (-0.1, 0.1), tol=1e-14).x
    fit = sfmtv.denoise(u, 0.1)
    assert_allclose(fit.values.ravel(), u.ravel() - differences @ flows, atol=1e-5)
    variation = np.abs(fit.values.ravel() @ differences).sum()
    assert fit.objective == pytest.approx(0.5 * np.sum((fit.values - u) ** 2) + 0.1 * variation)
    assert (fit.status, fit.method, fit.lam) == ("optimal", "auto", 0.1)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"l1": 3, "bounds": (None, 4)}, [0, 2, 4]),
        ({"by": ["a", "a", "b"]}, [1, 4, 9]),
        ({"graph": [(0, 1), (2, 1)], "directed": True}, [0, 6, 8]),
        ({"hypergraph": [{0, 1, 2}], "hyperedge_weights": 2}, [2, 5, 7]),
        ({"regions": [-4, 8, -4], "region_weight": 0.5}, [1.5, 5, 7.5]),
        ({"weights": [4, 1, 1], "method": "active-decomp"}, [0.25, 5, 8]),
    ],
)
def test_each_keyword_has_its_effect(keywords: dict[str, Any], expected: list[float]) -> None:
    assert_allclose(sfmtv.denoise([0, 5, 9], 1, **keywords).values, expected, atol=1e-12)


def test_lambda_from_the_noise() -> None:
    fit = sfmtv.denoise(NOISY)
    assert fit.lam is not None
    assert 0.1 < fit.lam < 0.3
    assert_allclose(fit.values, sfmtv.denoise(NOISY, fit.lam).values, atol=1e-12)


def test_a_path_from_the_constant_result() -> None:
    top = sfmtv.constant_lambda(NOISY)
    fits = sfmtv.denoise_path(NOISY, [top * 1.001, top * 0.999, 0.1, 0])
    assert fits[0].segments == 1 < fits[1].segments < fits[2].segments < fits[3].segments == NOISY.size
    assert_allclose(fits[2].values, sfmtv.denoise(NOISY, 0.1).values, atol=1e-12)


def test_a_start_saves_work_and_can_be_used_twice() -> None:
    first = sfmtv.denoise(NOISY, 0.2, method="active-set")
    for u in NOISY * 1.01, NOISY + 0.001 * NOISY.T:
        warm, cold = (sfmtv.denoise(u, 0.2, method="active-set", start=start) for start in (first, None))
        assert_allclose(warm.values, cold.values, atol=1e-12)
        assert warm.oracle_calls < cold.oracle_calls


@pytest.mark.parametrize("keyword", ["graph", "edge_weights", "axis_weights"])
def test_a_start_does_not_bring_its_penalty_along(keyword: str) -> None:
    given = {"graph": np.array([[0, 1, 1.0]]), "edge_weights": np.ones((1, 1)), "axis_weights": np.ones(1)}[
        keyword
    ]
    keywords: dict[str, Any] = {keyword: given}
    first = sfmtv.denoise([0, 10], 1, **keywords)
    given.flat[-1] = 3
    assert_allclose(sfmtv.denoise([0, 10], 1, start=first, **keywords).values, [3, 7])


def test_early_stops_have_a_true_gap() -> None:
    optimum = sfmtv.denoise(NOISY, 0.3).objective
    late, rough = sfmtv.denoise(NOISY, 0.3, time_limit=0), sfmtv.denoise(NOISY, 0.3, method="aar", tol=1e-2)
    assert (late.status, rough.status) == ("time-limit", "tolerance")
    assert all(0 < fit.objective - optimum <= fit.gap for fit in (late, rough))


def test_results_convert_and_pickle() -> None:
    fit = sfmtv.denoise([[0, 9, 0]], 1)
    assert np.asarray(fit) is fit.values
    assert not np.shares_memory(np.array(fit), fit.values)
    assert np.asarray(fit, dtype="f4").dtype == np.float32
    back = pickle.loads(pickle.dumps(fit))
    assert (repr(back), back.segments) == (repr(fit), 3)
    assert_array_equal(sfmtv.denoise([[0, 9, 0]], 1, start=back), [[1, 7, 1]])


def test_cut_and_minimize_against_brute_force() -> None:
    u = np.random.default_rng(1).integers(-4, 5, (3, 3))

    def cost(mask: Any) -> float:
        inside = np.reshape(mask, u.shape)
        return float(np.diff(inside, axis=0).sum() + np.diff(inside, axis=1).sum() - u[inside].sum())

    least = min(map(cost, itertools.product([False, True], repeat=9)))
    for result in sfmtv.cut(u, 1), sfmtv.cut(u, 1, start=sfmtv.cut(-u, 2)), sfmtv.minimize(cost, 9):
        assert cost(result.mask) == result.objective == least


def test_minimize_passes_on_what_goes_wrong() -> None:
    failure = KeyError("mine")

    def failing(mask: Any) -> float:
        if mask.sum() == 2:
            raise failure
        return 0.0

    with pytest.raises(KeyError) as caught:
        sfmtv.minimize(failing, 4)
    assert caught.value is failure
    with pytest.raises(TypeError):
        sfmtv.minimize(lambda mask: "0", 4)
    with pytest.raises(ValueError, match="NaN"):
        sfmtv.minimize(lambda mask: np.nan, 4)


def test_max_flow_against_scipy() -> None:
    rng = np.random.default_rng(2)
    graph = scipy.sparse.csr_array((rng.integers(1, 9, (30, 30)) * (rng.random((30, 30)) < 0.2)).astype("i4"))
    most, arcs = sfmtv.max_flow(graph, 0, 29), graph.tocoo()
    assert most.objective == scipy.sparse.csgraph.maximum_flow(graph, 0, 29).flow_value > 0
    assert np.all((most.flows >= 0) & (most.flows <= arcs.data))
    surplus = np.bincount(arcs.col, most.flows, 30) - np.bincount(arcs.row, most.flows, 30)
    assert_array_equal(surplus, [-most.objective, *[0] * 28, most.objective])
    assert arcs.data[most.mask[arcs.row] & ~most.mask[arcs.col]].sum() == most.objective


@pytest.mark.parametrize("decreasing", [False, True])
def test_isotonic_against_scipy(decreasing: bool) -> None:
    y, m, shuffle = NOISY.ravel(), 1 + NOISY.T.ravel() ** 2, np.random.default_rng(3).permutation(NOISY.size)
    expected = scipy.optimize.isotonic_regression(y, weights=m, increasing=not decreasing).x
    assert_allclose(sfmtv.isotonic(y, weights=m, decreasing=decreasing).values, expected)
    fit = sfmtv.isotonic(
        y[shuffle], x=shuffle, weights=m[shuffle], decreasing=decreasing, bounds=(0.25, None)
    )
    assert_allclose(fit.values, expected[shuffle].clip(0.25))


def test_segment_from_scribbles_ignores_alpha() -> None:
    truth = np.hypot(*(np.indices((80, 80)) - 40)) < 25
    noise = np.random.default_rng(4).normal(scale=10, size=(80, 80, 4))
    picture = np.where(truth[..., None], [200, 60, 60, 0], [60, 140, 90, 0]) + noise * [1, 1, 1, 1e6]
    scribbles = np.zeros((80, 80))
    scribbles[40, 25:55], scribbles[2] = 1, -1
    assert np.mean(sfmtv.segment(picture, scribbles=scribbles).mask != truth) < 0.01
