"""ML and ZF detection of a signal table. Both are a linear map, then a nearest-point search."""

import numpy as np
from scipy.linalg.lapack import dsyevd

from quadlight._arrays import Floats, Integers
from quadlight._errors import InputError

from .nearest import NearestPoint
from .union_bound import ErrorEvents, pairwise_events

ZF_CONDITION_LIMIT = 1e8


class ZeroForcingImpossible(InputError):
    """The channel has fewer independent outputs than the scheme has dimensions."""


def whitener(covariance: Floats) -> Floats:
    """The matrix W for which W n is white with unit variance."""
    variances, axes, _ = dsyevd(covariance, lower=True)  # they rise
    if not variances[-1] > 0:
        return np.eye(len(variances))  # With no noise, any weighting is as good as another.
    return axes.T / np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))[:, None]


def zero_forcer(levels: Floats, channel: Floats) -> Floats:
    """The channel's inverse on the space in which the table's rows differ."""
    _, spread, axes = np.linalg.svd(levels - levels.mean(axis=0), full_matrices=False)
    seen = channel @ axes[spread > 1e-9 * spread[0]].T
    gains = np.linalg.svd(seen, compute_uv=False)
    rank = int((gains > gains[0] / ZF_CONDITION_LIMIT).sum())
    if rank < seen.shape[1]:
        raise ZeroForcingImpossible(
            f"zero forcing is impossible here: the scheme has {seen.shape[1]} dimensions and "
            f"the channel separates only {rank}. Use the ml detector."
        )
    return np.linalg.pinv(seen)


class TableDetector:
    """Decides labels for y = channel @ levels[label] + noise.

    `covariance` is the noise's; `method` is "ml" (noise-whitened) or "zf".
    """

    def __init__(self, levels: Floats, channel: Floats, covariance: Floats, method: str) -> None:
        transform = whitener(covariance) if method == "ml" else zero_forcer(levels, channel)
        self._points, self._covariance, self._transform = levels @ channel.T, covariance, transform
        self._nearest = NearestPoint(self._points, transform)

    def detect(self, received: Floats) -> Integers:
        """A label for each row of `received`."""
        return self._nearest(received)

    def error_events(self) -> ErrorEvents:
        """The ways in which this detector can take one label for another."""
        transform = self._transform
        return pairwise_events(
            self._points @ transform.T, transform @ self._covariance @ transform.T
        )

    def union_bound(self) -> float:
        """Union bound on this detector's bit error rate. It can pass 0.5."""
        return self.error_events().ber()
