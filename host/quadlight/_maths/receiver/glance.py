"""A quick start for a frame that shows the bench as it was calibrated.

Its first equaliser then depends on the calibration and the format alone, so it is designed once.
The LEDs may have dimmed, as they do when they warm up. Any other change takes the long way.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from quadlight._arrays import Floats
from quadlight._maths.frames.frame_format import FrameFormat

from .beliefs import Belief, TableBeliefs
from .covariances import NOISE_FLOOR_V, damped, scatter, whitening
from .cycles import Cycle
from .equaliser import Equaliser
from .pilots import Pilots
from .response import INNER, Response

_MOST_DIMMING = 0.2  # or brightening; beyond it another equaliser would be better
_MOST_EXCESS = 1.5  # of the noise's variance, over what is expected
# In RMS noise, from a point to the nearest boundary.
_LEAST_MARGIN, _SAFE_MARGIN = 2.0, 4.0
_SAFE_MISS = 0.7  # of that margin
_SPOT_CHECKS = slice(8, -8, 3)
_FLICKER_PHASES = np.arange(8) / 8


@dataclass(frozen=True)
class Glimpse:
    """A frame's first pass. `room_v` is for its INNER slots."""

    response: Response
    room_v: Floats
    belief: Belief


class Glance:
    """For frames of a table. `noise_v` and the slow `flicker` are what the calibration saw."""

    def __init__(
        self, layout: FrameFormat, response: Response, noise_v: Floats, flicker: Cycle | None
    ) -> None:
        is_known = np.zeros(layout.slots, dtype=bool)
        is_known[layout.known_slots] = True  # not the header, which differs between frames
        # A pulse's tail reaches two slots on, and would pass for noise.
        pilots = self._pilots = Pilots.among(is_known & np.roll(is_known, 1))
        belief, self._response = TableBeliefs(layout, response).first(), response
        self._shapes = np.ascontiguousarray(belief.shapes)
        noise_v2 = np.diag(noise_v**2 + NOISE_FLOOR_V**2)
        if flicker:
            noise_v2 += _unfollowed_v2(pilots, flicker)
        self._equaliser = Equaliser.design(response, belief.doubts, noise_v2)
        self._white = whitening(noise_v2)

        by_led_v = (response.channel_v[..., None] * response.seen(belief.shapes)).swapaxes(0, 1)
        self._by_led_v = by_led_v[..., INNER].reshape(len(by_led_v), -1)
        self._light = (self._white @ pilots.changes(by_led_v)).reshape(len(by_led_v), -1)
        self._solver = np.linalg.solve(damped(self._light @ self._light.T), self._light)
        self._expected = self._light.sum(axis=0)

        table = response.shapes(layout.signal_duties.T / layout.duty_steps)
        self._white_output = whitening(self._equaliser.covariance_v2)
        self._margin = float(pdist((self._white_output @ self._equaliser.own(table)).T).min()) / 2
        # Points that lie far apart can bear more than the expected noise.
        excess = max(_MOST_EXCESS, (self._margin / _SAFE_MARGIN) ** 2)
        self._most_misfit = excess * len(noise_v) * (len(pilots.slots) - len(pilots.firsts))

    @property
    def is_worthwhile(self) -> bool:
        return self._margin > _LEAST_MARGIN

    def __call__(self, volts: Floats, beliefs: TableBeliefs) -> Glimpse | None:
        """None if `volts[photodiode, slot]` are not as expected."""
        misses = (self._white @ self._pilots.changes(volts)).ravel() - self._expected
        steps = self._solver @ misses
        if max(map(abs, steps.tolist())) > _MOST_DIMMING:
            return None
        scales, residual_v = 1 + steps, np.zeros(volts.shape)
        left_v = volts[:, INNER] - (scales @ self._by_led_v).reshape(len(volts), -1)
        room_v = self._pilots.slow_light(left_v)
        np.subtract(left_v, room_v, out=residual_v[:, INNER])
        misses = self._white @ residual_v.take(self._pilots.slots, axis=1)
        if np.vdot(misses, misses) > self._most_misfit:
            return None
        response = self._response.with_gains(self._response.channel_v * scales)
        equaliser = self._equaliser.dimmed(scales)
        alone_v = equaliser(residual_v) + equaliser.own(self._shapes)
        belief = beliefs.after(response, equaliser, alone_v)
        # A lamp that was switched on since the calibration may have its edges between the pilots.
        misses_v = alone_v[:, _SPOT_CHECKS] - equaliser.own(belief.drawn[..., _SPOT_CHECKS])
        return Glimpse(response, room_v, belief) if self._are_small(misses_v) else None

    def _are_small(self, misses_v: Floats) -> bool:
        """Whether they are no more than expected, or all far short of a boundary."""
        misses = self._white_output @ misses_v
        if np.vdot(misses, misses) < _MOST_EXCESS * misses.size:
            return True
        return bool((misses * misses).sum(axis=0).max() < (_SAFE_MISS * self._margin) ** 2)


def _unfollowed_v2(pilots: Pilots, flicker: Cycle) -> Floats:
    """The covariance of what a curve through the pilots leaves of the `flicker`."""
    count = len(range(pilots.frame_slots)[INNER])
    lights_v = (replace(flicker, lags=flicker.lags + lag).volts(count) for lag in _FLICKER_PHASES)
    return scatter(np.hstack([light_v - pilots.slow_light(light_v) for light_v in lights_v]))
