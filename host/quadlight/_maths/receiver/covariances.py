"""Covariances across the photodiodes. They are tiny, so LAPACK is called without numpy's checks."""

import math
from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri

from quadlight._arrays import Floats
from quadlight._maths.detection.memoryless import whitener

NOISE_FLOOR_V = 2e-5  # keeps the covariance of a noiseless bench invertible
_DAMPING = 3e-4


@cache
def _identity(size: int, scale: float = 1.0) -> Floats:
    return scale * np.eye(size)


def scatter(values_v: Floats) -> Floats:
    """The covariance of `values_v[photodiode, slot]` about zero."""
    floor_v2 = _identity(len(values_v), NOISE_FLOOR_V**2)
    return np.vecdot(values_v[:, None], values_v) / values_v.shape[1] + floor_v2


def inverse(matrix: Floats) -> Floats:
    solved, failed = dgesv(matrix, _identity(len(matrix)))[2:]
    return np.linalg.inv(matrix) if failed else solved


def whitening(covariance: Floats) -> Floats:
    """The matrix W for which W n is white with unit variance."""
    factor, failed = dpotrf(covariance, lower=True)
    return whitener(covariance) if failed else dtrtri(factor, lower=True)[0]


def log_size(covariance: Floats) -> float:
    """The log of the variance of white noise that has the same entropy."""
    factor, failed = dpotrf(covariance, lower=True)
    return np.inf if failed else 2 * sum(map(math.log, factor.diagonal().tolist())) / len(factor)


def damped(normal: Floats) -> Floats:
    """Normal equations of the LEDs' gains, in which an LED that hardly varies keeps its gain."""
    return normal + (_DAMPING * normal.max() + 1e-9) * _identity(normal.shape[-1])


def centred(values: Floats) -> Floats:
    """`values` less their mean over time."""
    return values - values.sum(axis=-1, keepdims=True) / values.shape[-1]
