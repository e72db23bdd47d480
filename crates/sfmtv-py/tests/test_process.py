"""Threads, forks and Ctrl-C."""

import _thread
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sfmtv

NOISE = np.random.default_rng(0).standard_normal((200, 200))
SIDES = [8, 200, 30, 150]


def solve(side: int) -> sfmtv.Solution:
    return sfmtv.denoise(NOISE[:side, :side], 0.5)


def test_solves_from_several_threads() -> None:
    with ThreadPoolExecutor(4) as pool:
        for side, fit in zip(SIDES * 3, pool.map(solve, SIDES * 3), strict=True):
            assert_allclose(fit.values, solve(side).values, atol=1e-12)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork here")
def test_solves_after_a_fork() -> None:
    expected = [solve(side) for side in SIDES]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for fit, parents in zip(pool.map_async(solve, SIDES).get(timeout=120), expected, strict=True):
            assert_allclose(fit.values, parents.values, atol=1e-12)


@pytest.mark.parametrize("side", [60, 200])
def test_ctrl_c_stops_a_solve_that_has_released_the_gil(side: int) -> None:
    """The timer's thread can only run if the GIL is free, and the solve would run until its time limit."""
    # A shell starts its background jobs with Ctrl-C ignored, and Python then installs no handler.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.1, _thread.interrupt_main)
    overdue = threading.Timer(30, lambda: None)
    overdue.start()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sfmtv.denoise(NOISE[:side, :side], 3, method="min-norm", tol=0, time_limit=40)
        assert overdue.is_alive()
    finally:
        timer.cancel()
        overdue.cancel()
        signal.signal(signal.SIGINT, inherited)
    assert solve(side).status == "optimal"
