"""Every form of the union bound, against its definition as a double sum."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from quadlight import InputError
from quadlight._maths.detection.memoryless import TableDetector
from quadlight._maths.detection.noisy_channel import noisy_channel
from quadlight._maths.detection.union_bound import (
    check_target,
    log_bound,
    meets_target,
    pairwise_events,
)

RANDOM = np.random.default_rng(5)
LEVELS, CHANNEL, MIXING = RANDOM.random((8, 3)), RANDOM.random((3, 3)), RANDOM.random((3, 3))
COVARIANCE = MIXING @ MIXING.T + 0.1 * np.eye(3)


def by_definition(points, covariance=None):
    covariance, total = np.eye(points.shape[1]) if covariance is None else covariance, 0.0
    for sent, rival in np.argwhere(~np.eye(len(points), dtype=bool)):
        gap = points[rival] - points[sent]
        margin = gap @ gap / 2 / math.sqrt(gap @ covariance @ gap)
        total += int(sent ^ rival).bit_count() * math.erfc(margin / math.sqrt(2)) / 2
    return total / len(points) / math.log2(len(points))


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


@pytest.mark.parametrize("scale", [0.5, 20, 150])
def test_ml_and_zf_in_correlated_noise(scale):
    channel = scale * CHANNEL
    whitened = LEVELS @ np.linalg.solve(np.linalg.cholesky(COVARIANCE), channel).T
    ml, zf = (TableDetector(LEVELS, channel, COVARIANCE, name) for name in ("ml", "zf"))
    assert ml.union_bound() == close(by_definition(whitened))
    inverse = np.linalg.inv(channel)
    assert zf.union_bound() == close(by_definition(LEVELS, inverse @ COVARIANCE @ inverse.T))


@pytest.mark.parametrize("target", [0.2, 1e-3, 1e-100])
@pytest.mark.parametrize("count", [2, 8])
def test_the_noise_for_a_target_meets_it(target, count):
    sigma = pairwise_events(LEVELS[:count], np.eye(3)).sigma_for(target)
    assert by_definition(LEVELS[:count] / sigma) == close(target)


def test_points_that_coincide_leave_a_floor():
    events = pairwise_events(np.array([[1.0], [1 + 1e-15], [3], [9]]), np.eye(1))
    assert events.ber(1e-17) == 1 / 8  # Two of four labels, one of two bits, half the time.
    assert events.sigma_for(1 / 8) == events.sigma_for(0.1) == 0
    assert events.ber(events.sigma_for(0.13)) == close(0.13)
    assert pairwise_events(np.ones((2, 1)), np.eye(1)).sigma_for(0.2) == 0
    assert pairwise_events(np.ones((2, 1)), np.eye(1)).ber() == 0.5


@pytest.mark.parametrize("scale", [1, 30])
def test_the_logarithm_and_its_gradient(scale):
    points = scale * LEVELS
    value, gradient = log_bound(points)
    assert math.exp(value) == close(by_definition(points))
    numeric = approx_fprime(points.ravel(), lambda x: math.log(by_definition(x.reshape(8, 3))))
    assert gradient.ravel() == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize("target", [0.1, 1e-5])
def test_many_channels_at_once_agree_on_either_side_of_the_target(target):
    channels = np.random.default_rng(6).random((12, 2, 3))
    sigmas = [pairwise_events(LEVELS @ each.T, np.eye(2)).sigma_for(target) for each in channels]
    just = channels / np.array(sigmas)[:, None, None]
    scales = np.resize([0.999, 1.001, 0.2, 5, 0], 9000)
    many = np.resize(just, (9000, 2, 3)) * scales[:, None, None]
    assert meets_target(LEVELS, many, target).tolist() == (scales > 1).tolist()


def test_targets():
    assert [check_target(target) for target in (1e-100, 0.2)] == [1e-100, 0.2]
    for target in (0, 9e-101, 0.21, math.nan):
        with pytest.raises(InputError, match="target BER"):
            check_target(target)


def test_a_channel_with_its_noise():
    noisy = noisy_channel([[6, 0], [0, 3]], [[1, 0], [0, 9]])
    assert noisy.gains.tolist() == [[1, 0], [0, 0.5]]
    assert np.allclose(noisy.whitened.T @ noisy.whitened, np.diag([5, 0.25 * 5 / 9]))
    assert noisy.peak_to_noise_db == close(10 * math.log10(36 / 5))
    assert noisy.white_variance == close(3)
    assert np.allclose(noisy.noise_shape, np.diag([1 / 3, 3]))
    assert noisy_channel([[1], [1]], 4).covariance.tolist() == [[4, 0], [0, 4]]
    assert noisy_channel(np.eye(2), np.diag([4, 0])).white_variance == close(4e-6)
    for covariance, ratio_db in ((None, None), (0, math.inf)):
        quiet = noisy_channel([[0.5]], covariance)
        assert (quiet.peak_to_noise_db, quiet.white_variance) == (ratio_db, 0)
        assert quiet.noise_shape.tolist() == quiet.whitened.tolist() == [[1]]


@pytest.mark.parametrize(
    ("channel", "covariance", "words"),
    [
        ([1, 2], None, "a channel is"),
        ([[[1]]], None, "a channel is"),
        ([[]], None, "a channel is"),
        ([["a"]], None, "a channel is"),
        ([[math.inf]], None, "a channel is"),
        (np.eye(2), np.eye(3), "for 2 photodiodes"),
        (np.eye(2), np.eye(1), "for 2 photodiodes"),
        (np.eye(2), math.nan, "finite"),
        (np.eye(2), [[1e-6, 1e-9], [0, 1e-6]], "symmetric"),
        (np.eye(2), [[1e-6, 1.01e-6], [1.01e-6, 1e-6]], "negative"),
        (np.zeros((2, 2)), None, "no light"),
    ],
)
def test_what_is_no_channel_or_no_covariance_is_refused(channel, covariance, words):
    with pytest.raises(InputError, match=words):
        assert noisy_channel(channel, covariance).gains is None


def test_the_default_noise_is_white_with_unit_variance():
    points = np.r_[LEVELS, LEVELS]
    assert pairwise_events(points).margins == pytest.approx(
        pairwise_events(points, np.eye(3)).margins
    )
