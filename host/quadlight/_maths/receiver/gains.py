"""Following the gains through a frame, by least squares on the receiver's own decisions."""

from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats

from .covariances import NOISE_FLOOR_V, centred, damped, inverse
from .response import mixed

_DRIFT_THRESHOLD = 50.0  # chi-squared, with at most 16 degrees of freedom


@lru_cache(maxsize=8)
def _ramp(count: int) -> Floats:
    return np.linspace(-1, 1, count) * 3**0.5


class GainFit:
    """`seen[photodiode, led, slot]` is each LED's light. Single precision is enough for it."""

    def __init__(self, seen: Floats) -> None:
        self._light = centred(seen)
        normal = np.vecdot(self._light[:, :, None], self._light[:, None]).astype(float)
        self._inverse = np.array([inverse(each) for each in damped(normal)])

    def _steps(self, left_v: Floats) -> tuple[Floats, Floats]:
        """The gains that explain most of `left_v`, and its products with the light."""
        pulls = np.vecdot(self._light, left_v.astype(self._light.dtype)[:, None])
        return np.vecdot(self._inverse, pulls[:, None]), pulls

    def steady_v(self, left_v: Floats) -> Floats:
        """The part of `left_v[photodiode, slot]` that other gains would explain."""
        return mixed(self._steps(left_v)[0], self._light)

    def drifting(self, left_v: Floats) -> tuple[Floats, Floats, Floats]:
        """How far the gains at the frame's middle are off, the residual, and standard errors.

        A steady change over the frame is taken out too, if it is more than chance.
        """
        steps_v, ramp = self._steps(left_v)[0], _ramp(left_v.shape[1])
        left_v = left_v - mixed(steps_v, self._light)
        noise_v2 = np.vecdot(left_v, left_v) / len(ramp) + NOISE_FLOOR_V**2
        # The light is as varied all through the frame, so the same inverse serves.
        for _ in range(3):
            drifts_v, pulls = self._steps(left_v * ramp)
            if np.vdot(drifts_v / noise_v2[:, None], pulls) < _DRIFT_THRESHOLD:
                break
            left_v = left_v - ramp * mixed(drifts_v, self._light)
            more_v = self._steps(left_v)[0]
            steps_v, left_v = steps_v + more_v, left_v - mixed(more_v, self._light)
            noise_v2 = np.vecdot(left_v, left_v) / len(ramp) + NOISE_FLOOR_V**2
        return (
            steps_v,
            left_v,
            np.sqrt(noise_v2[:, None] * self._inverse.diagonal(axis1=1, axis2=2)),
        )
