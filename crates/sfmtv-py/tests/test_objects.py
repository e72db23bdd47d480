"""What pandas and NetworkX users have in hand."""

import datetime
import decimal
import warnings
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sfmtv

NAMES = ["b", "b", None, None, "a", "a"]
DAYS = pd.Series(pd.to_datetime(["2024-01-02", "2024-01-01", None, "2024-01-04", "2024-01-03"]))
TICKS = [2, 1, None, 4, 3]


def same(found: Any, expected: Any) -> None:
    np.testing.assert_allclose(np.asarray(found), expected)


def at_ticks(make: Any) -> list[Any]:
    return [None if tick is None else make(tick) for tick in TICKS]


@pytest.mark.parametrize(
    "by",
    [
        *(pd.Series(NAMES, dtype=dtype) for dtype in (object, "string", "category", None)),
        NAMES,
        pd.Series([2**60, 2**60, None, None, 2**60 + 1, 2**60 + 1], dtype="Int64"),
        np.array([1, 1, pd.NA, np.nan, "x", "x"], dtype=object),
    ],
)
def test_names_are_groups_and_a_missing_one_is_alone(by: Any) -> None:
    same(sfmtv.denoise([0, 4, 1, 9, 4, 8], 1, by=by), [1, 3, 1, 9, 5, 7])


@pytest.mark.parametrize("dtype", ["boolean", "Int64", "Float64", "category", object])
def test_missing_values_of_every_dtype(dtype: Any) -> None:
    y = pd.Series([1, pd.NA, 0], dtype="Int64").astype(dtype)
    same(sfmtv.isotonic(y), [0.5, np.nan, 0.5])


@pytest.mark.parametrize(
    "x",
    [
        DAYS,
        DAYS.dt.date,
        DAYS.dt.tz_localize("Asia/Tokyo"),
        DAYS.dt.to_period("D"),
        DAYS.dt.strftime("%Y-%m-%d"),
        DAYS - DAYS.min(),
        list(DAYS),
        pd.DatetimeIndex(DAYS),
        at_ticks(datetime.time),
        at_ticks(lambda tick: pd.Timestamp("2024-01-01", tz="UTC") + pd.Timedelta(tick)),
        at_ticks(lambda tick: 2**70 + tick),
        at_ticks(decimal.Decimal),
        pd.Series(at_ticks(lambda tick: 2**62 + tick), dtype="Int64"),
        np.array(at_ticks(lambda tick: np.datetime64(2**60 + tick, "ns")), dtype="M8[ns]"),
        pd.Categorical(["mid", "low", None, "top", "high"], ["low", "mid", "high", "top"], ordered=True),
    ],
)
def test_whatever_has_an_order_is_an_x(x: Any) -> None:
    same(sfmtv.isotonic([5, 1, 0, 7, 9], x=x), [5, 1, np.nan, 8, 8])


def test_time_zones_are_compared_in_utc() -> None:
    x = [pd.Timestamp("2024-01-01 12:00+09:00"), pd.Timestamp("2024-01-01 06:00Z")]
    same(sfmtv.isotonic([1, 2], x=x), [1, 2])


def test_x_without_an_order_is_refused() -> None:
    with pytest.raises(TypeError, match="1/2/24"):
        sfmtv.isotonic([1, 2], x=["1/2/24", "2/1/24"])
    with pytest.raises(TypeError, match="mixes dates and numbers"):
        sfmtv.isotonic([1, 2], x=[datetime.date(2024, 1, 1), 5])


def test_labels_in_another_order_are_refused() -> None:
    u = pd.Series([0.0, 9, 5], index=["a", "b", "c"])
    with pytest.raises(ValueError, match=r"weights.loc\[u.index\]"):
        sfmtv.denoise(u, 1, weights=u.sort_values())
    graph = nx.Graph([("c", "a"), ("a", "b")])
    with pytest.raises(ValueError, match=r"u.loc\[list\(graph.nodes\)\]"):
        sfmtv.denoise(u, 1, graph=graph)
    same(sfmtv.denoise(u.loc[list(graph.nodes)], 1, graph=graph), [4, 2, 8])


def test_scattered_groups_are_flagged() -> None:
    for solve in (sfmtv.isotonic, lambda u, by: sfmtv.denoise(u, 1, by=by)):
        with pytest.warns(UserWarning, match="element 2"):
            solve([5, 9, 3, 1], by=["a", "b", "a", "b"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sfmtv.denoise([5, 9, 3, 1], 1, by=["a", "b", "a", "b"], graph=[(0, 2)])
        same(sfmtv.isotonic([5, 9, 3, 1], x=[1, 1, 2, 2], by=["a", "b", "a", "b"]), [4, 5, 4, 5])


def test_networkx_weights() -> None:
    graph = nx.MultiGraph()
    graph.add_nodes_from("zyx")
    graph.add_edges_from([("z", "y", {"weight": 2}), ("y", "z"), ("x", "x", {"weight": 7})])
    same(sfmtv.denoise([0, 10, 4], 1, graph=graph), [3, 7, 4])
    same(sfmtv.isotonic([6, 2], graph=nx.DiGraph([("low", "high")])), [4, 4])
    with pytest.raises(ValueError, match="undirected"):
        sfmtv.isotonic([0, 10, 4], graph=graph)
    with pytest.raises(ValueError, match="3 nodes"):
        sfmtv.denoise([0, 10], 1, graph=graph)


@pytest.mark.parametrize("directed", [True, False])
def test_networkx_flows(directed: bool) -> None:
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 120, seed=1, directed=directed), lambda k: f"n{k}")
    for k, (i, j) in enumerate(graph.edges):
        if k % 9:
            graph[i][j].update(capacity=k % 7, weight=99)
    most = sfmtv.max_flow(graph, "n3", "n20")
    assert most.objective == nx.maximum_flow_value(graph, "n3", "n20") > 0
    out = sum(
        flow * ((i == "n3") - (j == "n3")) for (i, j), flow in zip(graph.edges, most.flows, strict=True)
    )
    assert out == most.objective
    with pytest.raises(ValueError, match="no node 3"):
        sfmtv.max_flow(graph, 3, "n20")


def test_a_table_of_edges_is_read_by_its_names() -> None:
    edges = pd.DataFrame({"weight": [2.0], "year": [2019], "target": [1], "source": [0]})
    same(sfmtv.denoise([0, 10], 1, graph=edges), [2, 8])
    with pytest.raises(ValueError, match="'year' may or may not"):
        sfmtv.denoise([0, 10], 1, graph=edges.drop(columns="weight"))
