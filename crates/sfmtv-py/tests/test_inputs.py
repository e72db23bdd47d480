"""Arrays and graphs in every form, and input that has to be refused."""

import tracemalloc
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import sfmtv

PICTURE = np.arange(48.0).reshape(6, 8) ** 2 % 23
FORMS: dict[str, Callable[[Any], Any]] = {
    "transposed": lambda u: u.T,
    "strided": lambda u: u[::2, ::-1],
    "broadcast": lambda u: np.broadcast_to(u[0], u.shape),
    "unaligned": lambda u: np.frombuffer(b"\0" + u.tobytes(), offset=1).reshape(u.shape),
    "list": lambda u: u.tolist(),
    "fractions": lambda u: [[Fraction(int(value), 4) for value in row] for row in u],
    "scalar": lambda u: u[1, 1],
    "empty": lambda u: u[:0],
}


@pytest.mark.parametrize("form", [*FORMS, "?", "u1", ">i2", "<u8", "f2", ">f4", ">f8", "g"])
def test_every_form_of_array(form: str) -> None:
    given = FORMS[form](PICTURE) if form in FORMS else PICTURE.astype(form)
    plain = np.array(given, dtype=float, order="C")
    fit = sfmtv.denoise(given, 2)
    assert_array_equal(fit.values, sfmtv.denoise(plain, 2).values, strict=True)
    assert_array_equal(np.array(given, dtype=float), plain)
    assert fit.values.shape == plain.shape


def test_contiguous_floats_are_not_copied() -> None:
    u = np.zeros(1_000_000)
    u.flags.writeable = False
    tracemalloc.start()
    fit = sfmtv.denoise(u, 1, weights=u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < u.nbytes / 10
    assert not np.shares_memory(fit.values, u)


def test_a_mask_means_missing() -> None:
    u = np.ma.masked_array([0, 4, np.inf, 9, 1], mask=np.arange(5) == 2)
    assert_array_equal(sfmtv.denoise(u, 1).values, [1, 3, np.nan, 8, 2])
    assert_array_equal(sfmtv.isotonic(u).values, [0, 4, np.nan, 5, 5])
    assert_array_equal(sfmtv.cut(u, 0).mask, [0, 1, 0, 1, 1])
    assert np.isinf(u.data[2])
    labels = np.ma.masked_array([7, 7, 7, 7], mask=np.arange(4) > 1)
    assert_allclose(sfmtv.denoise([0, 4, 6, 9], 1, axis_weights=0, regions=labels).values, [1, 3, 6, 9])


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
def test_every_form_of_graph(layout: str) -> None:
    rows = [(0, 2, 1.0), (2, 3, 0.5)]
    triangle = scipy.sparse.coo_array(([0.25, 0.75, 0.5, -3.0], ([0, 0, 2, 1], [2, 2, 3, 1])), shape=(4, 4))
    matrices = [
        triangle.copy().asformat(layout),
        scipy.sparse.csr_matrix(triangle + triangle.T).asformat(layout),
    ]
    for graph in [*matrices, rows, np.array([*rows, (2, 0, 1.0)])]:
        assert_allclose(sfmtv.denoise([0, 5, 10, 20], 2, graph=graph).values, [2, 5, 9, 19])
    assert triangle.nnz == 4


def test_inputs_may_leave_out_the_channel_axis() -> None:
    u = np.stack([PICTURE, PICTURE[::-1]], axis=-1)
    shared: dict[str, Any] = {
        "weights": 1 + PICTURE % 3,
        "edge_weights": [PICTURE[1:] % 2, None],
        "axis_weights": [1, 2],
        "regions": PICTURE % 5,
        "region_weight": 0.1,
    }
    apart = [sfmtv.denoise(u[..., channel], 2, **shared) for channel in range(2)]
    together = sfmtv.denoise(u, 2, channel_axis=-1, **shared)
    assert_allclose(together.values, np.stack([fit.values for fit in apart], axis=-1))
    assert together.objective == pytest.approx(sum(fit.objective for fit in apart))


def test_a_signal_takes_its_edge_weights_bare() -> None:
    for weights in [3, 0.5], [[3, 0.5]], np.array([3, 0.5]):
        assert_allclose(sfmtv.denoise([0, 1, 9], 1, edge_weights=weights).values, [0.75, 0.75, 8.5])


def test_close_dates_are_not_tied() -> None:
    dates = np.array([2, 0, 1, "NaT"], dtype="m8[ns]") + np.datetime64("2020-01-01")
    assert_array_equal(sfmtv.isotonic([3, 1, 2, 0], x=dates).values, [3, 1, 2, np.nan])
    assert_array_equal(sfmtv.isotonic([3, 1], x=[2**60 + 1, 2**60]).values, [3, 1])


@pytest.mark.parametrize(
    ("keywords", "error", "naming"),
    [
        ({"u": [1, np.inf]}, ValueError, "finite"),
        ({"u": [1j]}, TypeError, "complex"),
        ({"u": ["1"]}, TypeError, "real"),
        ({"u": [[1], [1, 2]]}, ValueError, "not an array"),
        ({"u": {}}, TypeError, "dict"),
        ({"lam": -1}, ValueError, "lambda"),
        ({"lam": "1"}, TypeError, "lam"),
        ({"lam": 10**400}, ValueError, "lam"),
        ({"lam": [1, 2]}, TypeError, "denoise_path"),
        ({"weights": PICTURE.T}, ValueError, "shape"),
        ({"weights": -1}, ValueError, "negative"),
        ({"axis_weights": [1, 2, 3]}, ValueError, "axis weights"),
        ({"edge_weights": [PICTURE, PICTURE]}, ValueError, "axis 0"),
        ({"edge_weights": 1}, TypeError, "edge_weights"),
        ({"graph": [(0, 48)]}, ValueError, "48"),
        ({"graph": [(0, -1)]}, ValueError, "-1"),
        ({"graph": [(0, 1.5)]}, ValueError, "1.5"),
        ({"graph": [(0, 1, 1), (1, 0, 2)]}, ValueError, "two weights"),
        ({"graph": np.eye(48)}, ValueError, "sparse"),
        ({"graph": scipy.sparse.eye(47)}, ValueError, "47 nodes"),
        ({"hypergraph": [1, 2]}, TypeError, "hypergraph"),
        ({"regions": PICTURE.T}, ValueError, "shape"),
        ({"channel_axis": 2}, ValueError, "channel_axis"),
        ({"bounds": (2, 1)}, ValueError, "bounds"),
        ({"bounds": 1}, TypeError, "bounds"),
        ({"method": "fast"}, ValueError, "active-set"),
        ({"tol": -1}, ValueError, "tol"),
        ({"time_limit": np.nan}, ValueError, "time_limit"),
        ({"threads": 0}, ValueError, "threads"),
        ({"threads": 1.5}, TypeError, "threads"),
        ({"start": PICTURE}, TypeError, "start"),
        ({"start": sfmtv.denoise([1], 1)}, ValueError, "shape"),
    ],
)
def test_bad_input(keywords: dict[str, Any], error: type[Exception], naming: str) -> None:
    arguments: dict[str, Any] = {"u": PICTURE, "lam": 1, **keywords}
    with pytest.raises(error, match=naming):
        sfmtv.denoise(**arguments)


def test_bad_input_to_the_other_functions() -> None:
    with pytest.raises(ValueError, match="source"):
        sfmtv.max_flow([(0, 1, 1)], 1, 1)
    with pytest.raises((ValueError, MemoryError)):
        sfmtv.max_flow([(0, 10**14, 1)], 0, 1)
    with pytest.raises(ValueError, match="side"):
        sfmtv.cut([1], 1, side="left")
    with pytest.raises(ValueError, match="one axis"):
        sfmtv.isotonic(PICTURE)
    with pytest.raises(ValueError, match="box"):
        sfmtv.segment(PICTURE, box=(1, 1, 0, 3))
    with pytest.raises(ValueError, match="scribbles"):
        sfmtv.segment(PICTURE, scribbles=PICTURE)
    with pytest.raises(ValueError, match="lams"):
        sfmtv.denoise_path(PICTURE, [1, -1])
