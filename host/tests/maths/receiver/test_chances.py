"""The pruned candidates, against Bayes' rule over the whole table."""

import numpy as np
import pytest
from scipy.special import softmax

from quadlight._maths.receiver.chances import Points

NOISE_V2 = 1e-4 * np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]])


def scene(labels, spread_v, count=700):
    """A table, samples of it, and every label's chance for each sample."""
    random = np.random.default_rng(labels)
    points_v = 1 + spread_v * random.random((3, labels))
    samples_v = points_v[:, random.integers(labels, size=count)]
    samples_v += random.multivariate_normal([0] * 3, NOISE_V2, count).T
    gaps_v = samples_v.T[:, None] - points_v.T
    chances = softmax(-0.5 * (gaps_v @ np.linalg.inv(NOISE_V2) * gaps_v).sum(axis=2), axis=1)
    return points_v, samples_v, chances


@pytest.mark.parametrize(("labels", "spread_v"), [(2, 0.05), (16, 0.1), (16, 3), (256, 0.3)])
def test_the_candidates_tell_what_the_whole_table_would(labels, spread_v):
    points_v, samples_v, chances = scene(labels, spread_v)
    found = Points(points_v, NOISE_V2).candidates(samples_v)
    assert np.array_equal(found.likeliest(), chances.argmax(axis=1))
    assert found.unsure == pytest.approx(1 - chances.max(axis=1).mean(), abs=1e-4)
    assert found.means(points_v.T) == pytest.approx(chances @ points_v.T, abs=2e-5)
    throws = np.random.default_rng(1).random(len(chances))
    assert np.array_equal(found.drawn(throws), (throws > chances.cumsum(axis=1).T).sum(axis=0))


@pytest.mark.parametrize(
    ("spread_v", "wrong_share"), [(0.3, 0), (4, 0), (4, 0.2), (40, 0), (40, 1)]
)
def test_hints_right_or_wrong_do_not_change_the_candidates(spread_v, wrong_share):
    points_v, samples_v, chances = scene(256, spread_v)
    hints = chances.argmax(axis=1) ^ (np.arange(len(chances)) < wrong_share * len(chances))
    points, throws = Points(points_v, NOISE_V2), np.random.default_rng(1).random(len(chances))
    hinted, plain = points.candidates(samples_v, hints), points.candidates(samples_v)
    assert np.array_equal(hinted.likeliest(), plain.likeliest())
    assert np.array_equal(hinted.drawn(throws), plain.drawn(throws))
    assert hinted.unsure == pytest.approx(plain.unsure, abs=1e-6)


def test_a_miss_is_in_doubt_from_where_the_nearest_point_would_have_a_chance():
    # With points 10 apart, a miss of 4 leaves the other a log chance of (4^2 - 6^2) / 2 = -10.
    points = Points(np.array([[0.0, 20, 100], [0, 0, 0]]), 4 * np.eye(2))
    misses_v = np.array([[7.99, 8.01, 0, 6], [0, 0, -8.01, 5]])
    assert points.in_doubt(misses_v).tolist() == [False, True, True, False]


@pytest.mark.parametrize("gap_v", [0, 4])
def test_every_sample_is_in_doubt_if_two_points_are_close(gap_v):
    assert Points(np.array([[0.0, gap_v, 50]]), np.eye(1)).in_doubt(np.zeros((1, 5))).all()
