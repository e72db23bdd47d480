"""Flows, neighbours and pins."""

import doctest
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sfmtv

U = np.random.default_rng(0).normal(size=(7, 9))


def outflow(flows: Any, offsets: list[tuple[int, ...]]) -> Any:
    axes = range(flows.ndim - 1)
    return sum(flow - np.roll(flow, steps, axes) for flow, steps in zip(flows, offsets, strict=True))


def test_the_manual_proves_its_results() -> None:
    page = Path(__file__).resolve().parents[3] / "docs/certificates.md"
    text = page.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted


@pytest.mark.parametrize("keywords", [{}, {"cold": True}, {"method": "active-set"}], ids=str)
def test_flows_balance_with_eight_neighbours(keywords: dict[str, Any]) -> None:
    fit = sfmtv.denoise(U, 0.3, neighbours=8, start=sfmtv.denoise(-U, 0.3, neighbours=8), **keywords)
    assert_allclose(outflow(fit.flows, [(1, 0), (0, 1), (1, -1), (1, 1)]), U - fit.values, atol=1e-12)
    assert_allclose(np.abs(fit.flows).max(axis=(1, 2)), 0.3 / (1 + 2**0.5) / np.sqrt([1, 1, 2, 2]))


def test_flows_follow_the_rows_of_a_graph_in_each_channel() -> None:
    u = np.array([[9, 0, 1, 2], [-9, 0, 1, 2]])
    fit = sfmtv.denoise(u, 1, graph=[(0, 1), (2, 0), (3, 3), (1, 0), (0, 3)], channel_axis=0)
    assert fit.flows.tolist() == [[1, -1, 0, 0, 1], [-1, 1, 0, 0, -1]]


def test_a_series_needs_its_values_unchanged() -> None:
    u = np.array([0.0, 10.0, 4.0])
    read, unread = sfmtv.denoise(u, 1), sfmtv.denoise(u, 1)
    assert read.flows.tolist() == [[-1, 1, 0]]
    u[1] = 20
    assert pickle.loads(pickle.dumps(read)).flows.tolist() == [[-1, 1, 0]]
    with pytest.raises(ValueError, match="changed"):
        _ = unread.flows


@pytest.mark.parametrize(
    "keywords", [{"l1": 0.1}, {"bounds": (0, 1)}, {"regions": U > 0}], ids=["l1", "bounds", "regions"]
)
def test_flows_that_prove_nothing_are_refused(keywords: dict[str, Any]) -> None:
    fit = sfmtv.denoise(U, 0.3, **keywords)
    with pytest.raises(ValueError, match="prove nothing"):
        _ = fit.flows


def test_diagonals_take_weights_of_their_own() -> None:
    plain = sfmtv.denoise(U, 0.3 / (1 + 2**0.5))
    assert_allclose(sfmtv.denoise(U, 0.3, neighbours=8, edge_weights=[None, None, 0, 0]), plain.values)
    with pytest.raises(ValueError, match="2 diagonals"):
        sfmtv.denoise(U, 0.3, neighbours=8, edge_weights=[1, 1, 1])


def test_a_segment_with_eight_neighbours() -> None:
    disc = np.hypot(*(np.indices((30, 30)) - 15)) < 7
    assert np.array_equal(sfmtv.segment(disc, box=(4, 4, 22, 22), neighbours=8).mask, disc)


def test_infinite_values_pin_a_cut() -> None:
    least = sfmtv.cut([np.inf, -3, 3, -np.inf])
    assert (least.mask.tolist(), least.objective) == ([True, False, True, False], 0)
    assert least.flows.tolist() == [[1, -1, 1, 0]]


def test_a_network_with_several_terminals_and_a_start() -> None:
    arcs = np.array([(0, 2, 5), (1, 2, 2), (2, 3, 2), (2, 4, 3), (1, 4, 1)])
    most = sfmtv.max_flow(arcs, [0, 1], {3, 4})
    assert (most.objective, most.mask.tolist()) == (6, [True, True, True, False, False])
    arcs[2, 2] = 9
    for start in most, pickle.loads(pickle.dumps(most)):
        assert sfmtv.max_flow(arcs, np.arange(2), (3, 4), start=start).objective == 8
    with pytest.raises(ValueError, match="at least one"):
        sfmtv.max_flow(arcs, [], 4)
    with pytest.raises(ValueError, match="-1 is not a node"):
        sfmtv.max_flow(np.array([(0, -1, 5)]), 0, 1)
