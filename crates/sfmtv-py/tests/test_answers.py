"""Segments, their number, a λ for each group, predictions and volumes."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sfmtv


def test_labels_count_the_segments_of_every_channel() -> None:
    fit = sfmtv.denoise([[0, 5], [0, np.nan], [9, 5]], 0, channel_axis=1)
    assert fit.labels.tolist() == [[0, 1], [0, -1], [2, 3]]
    assert fit.segments == 4
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).labels, fit.labels)
    assert sfmtv.isotonic([3, 1, 5, 1], x=[2, 1, 1, 2], by=list("abab")).labels.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("most", [1, 3, 20])
def test_the_least_lambda_for_so_many_segments(most: int) -> None:
    u = np.random.default_rng(0).normal(np.repeat([0, 5, 2], 50))
    fit = sfmtv.denoise(u, max_segments=most)
    assert fit.lam is not None
    assert fit.segments <= most < sfmtv.denoise(u, fit.lam * (1 - 1e-6)).segments
    with pytest.raises(ValueError, match="only one"):
        sfmtv.denoise(u, 1, max_segments=most)


def test_each_group_is_fitted_as_if_alone() -> None:
    noise = np.random.default_rng(0).normal(size=60)
    parts = {"quiet": np.repeat([0, 5], 30) + noise / 10, "loud": 3 * noise}
    fit = sfmtv.denoise(
        np.concatenate(list(parts.values())), by=np.repeat(list(parts), 60), lam_per_group=True
    )
    alone = {name: sfmtv.denoise(part) for name, part in parts.items()}
    assert fit.group_lams == pytest.approx({name: own.lam for name, own in alone.items()})
    assert fit.values == pytest.approx(np.concatenate([own.values for own in alone.values()]))
    assert fit.labels.max() + 1 == fit.segments == sum(own.segments for own in alone.values())


def test_predictions_are_interpolation() -> None:
    rng = np.random.default_rng(0)
    x, new = rng.integers(0, 30, 80).astype(float), rng.uniform(-5, 35, (4, 5))
    fit, order, kept = sfmtv.isotonic(rng.normal(x), x=x), np.argsort(x), x.copy()
    x[:] = 0
    expected = np.interp(new, kept[order], fit.values[order])
    assert pickle.loads(pickle.dumps(fit)).predict(new) == pytest.approx(expected)
    assert fit.predict(99).shape == ()
    with pytest.raises(ValueError, match="with x"):
        sfmtv.isotonic([1, 2]).predict([1])


def test_predictions_for_dates_and_groups() -> None:
    start = pd.Timestamp("2024-01-01")
    fit = sfmtv.isotonic([0, 7, 8], x=[start, start, start + pd.Timedelta(4)], by=["a", "b", "a"])
    assert fit.predict([start + pd.Timedelta(1)] * 2, by=["a", "b"]) == pytest.approx([2, 7])
    with pytest.raises(ValueError, match="no group 'c'"):
        fit.predict([start], by="c")
    with pytest.raises(TypeError, match="dates"):
        fit.predict([5], by="a")


def test_a_volume_with_long_voxels() -> None:
    z, y, x = np.indices((12, 30, 30))
    ball = (2.5 * (z - 6)) ** 2 + (y - 15) ** 2 + (x - 15) ** 2 < 100
    strokes = np.zeros(ball.shape)
    strokes[6, 15, 9:21], strokes[6, 1] = 1, -1
    scan = np.random.default_rng(0).normal(40 * ball, 15)
    mask = sfmtv.segment(scan, scribbles=strokes, spacing=(2.5, 1, 1)).mask
    assert (mask & ball).sum() / (mask | ball).sum() > 0.9
