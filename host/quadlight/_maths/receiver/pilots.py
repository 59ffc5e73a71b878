"""A first look at a frame, from its known slots alone: is it there, and with what gains?"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from quadlight._arrays import Floats

from .covariances import damped, scatter, whitening
from .cycles import Cycle
from .response import INNER, NOW, Response, delayed

# With no light, each statistic is about chi-squared with at most 16 degrees of freedom.
_PRESENCE_THRESHOLD = 90.0
_CHANGE_THRESHOLD = 45.0
_STRETCH_SLOTS = 12
_NEAR_DELAYS = np.arange(-1, 2)
_REACH = 1.2  # of the widest gap between pilots
_PILOT_NOISE_SHARE = 0.05
_SHIFTS = np.arange(96) / 96
_MOST_LEFT_OF_FLICKER = 0.5  # of its variance


@dataclass(frozen=True, eq=False)
class Pilots:
    """The `slots` that are known with both their neighbours, in short stretches.

    Each stretch has an offset of its own, which takes out slow room light.
    """

    slots: np.ndarray
    firsts: np.ndarray
    lengths: np.ndarray
    frame_slots: int

    @classmethod
    def among(cls, is_known: np.ndarray) -> "Pilots":
        return _pilots(is_known.tobytes())

    def changes(self, series: Floats) -> Floats:
        """`series` at the pilots, less each stretch's mean."""
        values = series.take(self.slots, axis=-1)
        means = np.add.reduceat(values, self.firsts, axis=-1) / self.lengths
        return values - means.repeat(self.lengths, axis=-1)

    @cached_property
    def _bridge(self) -> Floats:
        """From the stretches' means to a smooth curve over the frame's inner slots."""
        middles = np.add.reduceat(self.slots, self.firsts) / self.lengths
        reach = _REACH * np.diff(middles).max()

        def likeness(slots: Floats) -> Floats:
            return 1 + np.exp(-0.5 * ((middles[:, None] - slots) / reach) ** 2)

        among = likeness(middles) + np.diag(_PILOT_NOISE_SHARE / self.lengths)
        return np.linalg.solve(among, likeness(np.arange(self.frame_slots, dtype=float)[INNER]))

    def slow_light(self, residual_v: Floats) -> Floats:
        """A first guess at the offsets and the slow light that all photodiodes share.

        Symbols that lie closer than the flicker is deep could not be decided without it.
        """
        values_v = residual_v.take(self.slots - INNER.start, axis=1)
        offsets_v = values_v.sum(axis=1, keepdims=True) / len(self.slots)
        shared_v = (values_v - offsets_v).sum(axis=0) / len(values_v)
        return offsets_v + np.add.reduceat(shared_v, self.firsts) / self.lengths @ self._bridge

    def flicker(self, residual_v: Floats, cycle: Cycle) -> Floats:
        """A slow `cycle` at the phase that suits the pilots, or nothing if no phase does."""
        count, places = residual_v.shape[1], self.slots - INNER.start
        middles = np.add.reduceat(places, self.firsts) / self.lengths - count / 2
        shared_v = residual_v.take(places, axis=1).mean(axis=0)
        seen_v = np.add.reduceat(shared_v, self.firsts) / self.lengths
        phases = cycle.rate * middles + cycle.lags.mean() + _SHIFTS[:, None]
        misfits = (seen_v - cycle.gains.mean() * cycle.form(phases % 1)).var(axis=1)
        if misfits.min() > _MOST_LEFT_OF_FLICKER * seen_v.var():
            return 0 * residual_v
        return replace(cycle, lags=cycle.lags + _SHIFTS[misfits.argmin()]).volts(count)


@lru_cache(maxsize=8)
def _pilots(flags: bytes) -> Pilots:
    is_known = np.frombuffer(flags, dtype=bool)
    first = INNER.start
    slots = first + np.flatnonzero(
        is_known[first - 1 : -2] & is_known[INNER] & is_known[first + 1 :]
    )
    places = np.arange(len(slots))
    ages = places - np.maximum.accumulate(places * (np.diff(slots, prepend=-2) > 1))
    firsts = np.flatnonzero(ages % _STRETCH_SLOTS == 0)
    return Pilots(slots, firsts, np.diff(firsts, append=len(slots)), len(is_known))


def rough_response(pilots: Pilots, volts: Floats, duties: Floats, knots: Floats) -> Response:
    """A bench of which nothing is known, from a plain regression on the nearest three slots."""
    past = pilots.changes(delayed(duties, _NEAR_DELAYS)).reshape(-1, len(pilots.slots))
    normal = damped(past @ past.T)
    gains_v = np.linalg.solve(normal, past @ pilots.changes(volts).T)
    gains_v = gains_v.reshape(len(_NEAR_DELAYS), len(duties), len(volts))
    response = Response.ideal(gains_v.sum(axis=0).T, knots)
    # All LEDs together show the pulse best, since the preamble swings them so.
    totals_v = gains_v.sum(axis=1).T
    shares = np.maximum(totals_v * np.sign(totals_v.sum(axis=1, keepdims=True)), 1e-12)
    response.pulses[:, 0, NOW + _NEAR_DELAYS] = shares / shares.sum(axis=1, keepdims=True)
    return response


def with_pilot_gains(
    response: Response, pilots: Pilots, volts: Floats, seen: Floats
) -> tuple[Response, bool]:
    """The pilots' gains if they are clearly not those of `response`, and whether there is light."""
    light, values_v = pilots.changes(seen), pilots.changes(volts)
    before_v = (response.channel_v[:, None] @ light)[:, 0]
    normal = damped(light @ light.mT)
    steps_v = np.linalg.solve(normal, light @ (values_v - before_v)[..., None])[..., 0]
    fitted_v = before_v + (steps_v[:, None] @ light)[:, 0]
    white = whitening(scatter(values_v - fitted_v))
    spare = max(len(pilots.slots) - len(pilots.firsts) - light.shape[1], 1) / len(pilots.slots)
    misses = white @ (values_v - np.array([fitted_v, before_v, 0 * before_v]))
    fitted, before, dark = spare * (misses**2).sum(axis=(1, 2))
    if before - fitted > _CHANGE_THRESHOLD:
        response = response.with_gains(response.channel_v + steps_v)
    return response, bool(dark - fitted > _PRESENCE_THRESHOLD)
