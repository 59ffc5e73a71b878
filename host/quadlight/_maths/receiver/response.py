"""The receiver's model of a bench: from each slot's duties to the volts that they cause.

A PWM pulse starts with its period, so a longer pulse is also centred later, and more of it spills
into the next slot. Each pulse is therefore three shapes: its light, its shift and its spread.
Each photodiode sees each shape through a short filter of its own. Time is every array's last axis.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats
from quadlight._maths.detection.products import product

DELAYS = np.arange(-2, 7)
NOW = 2  # the place of delay 0 in DELAYS
SHAPES = 3
INNER = slice(4, -1)  # a frame's other slots hold light from outside it
_SHAPE_SIZES = np.array([[1], [0.25], [0.12]])
_NEGLIGIBLE_SHARE = 1e-3


def delayed(series: Floats, delays: np.ndarray = DELAYS, dtype: type = float) -> Floats:
    """`series` at each of `delays`, which rise by ones through 0, on a new first axis.

    Its ends are held.
    """
    count, before, after = series.shape[-1], int(delays[-1]), -int(delays[0])
    padded = np.empty((*series.shape[:-1], before + count + after), dtype)
    padded[..., :before], padded[..., before + count :] = series[..., :1], series[..., -1:]
    padded[..., before : before + count] = series
    step, shape = padded.itemsize, (len(delays), *series.shape)
    return np.ndarray(shape, dtype, padded, (before + after) * step, (-step, *padded.strides))


def span_of(needed: np.ndarray, middle: int) -> slice:
    """The shortest slice that holds `middle` and all that is `needed`."""
    places = [middle, *np.flatnonzero(needed).tolist()]
    return slice(min(places), max(places) + 1)


def dimming_terms(widths: Floats) -> Floats:
    """What each LED shares with the others: the time that both are on, and their mean currents."""
    together = np.minimum(widths[:, None], widths).sum(axis=0) - widths
    return np.array([together, widths * (widths.sum(axis=0) - widths)])


@dataclass(frozen=True, eq=False)
class Response:
    """`channel_v[photodiode, led]` is for steady full drive.

    `pulses[photodiode, shape, delay]` add up to 1 over the delays for the light, and else to 0.
    `light[led, knot]` is each LED's curve at `duties`, and `sag[term, led]` weighs
    `dimming_terms`. `adc_excess` is the share of the ADC's bend that its data sheet leaves out.
    """

    channel_v: Floats
    pulses: Floats
    duties: Floats
    light: Floats
    sag: Floats
    adc_excess: float = 0.0

    @classmethod
    def ideal(cls, channel_v: Floats, duties: Floats) -> "Response":
        """Straight LEDs and no spill."""
        photodiodes, leds = channel_v.shape
        pulses = np.zeros((photodiodes, SHAPES, len(DELAYS)))
        pulses[:, 0, NOW] = 1
        return cls(channel_v, pulses, duties, np.tile(duties, (leds, 1)), np.zeros((2, leds)))

    def with_gains(self, channel_v: Floats) -> "Response":
        return Response(channel_v, self.pulses, self.duties, self.light, self.sag, self.adc_excess)

    def widths(self, duties: Floats) -> Floats:
        """Each LED's light when it is alone, for `duties[led, slot]` from 0 to 1."""
        pairs = zip(duties, self.light, strict=True)
        return np.array([np.interp(row, self.duties, light) for row, light in pairs])

    def shapes(self, duties: Floats) -> Floats:
        """[shape, led, slot] for `duties[led, slot]`."""
        widths = self.widths(duties)
        light = widths - (self.sag[..., None] * dimming_terms(widths)).sum(axis=0)
        shift = light * (1 - widths)
        return np.array([light, shift, shift * (2 * widths - 1)])

    @property
    def reach(self) -> slice:
        """The part of DELAYS in which the pulses are more than their own noise."""
        return _reach(self.pulses.tobytes())

    def seen(self, shapes: Floats, dtype: type = float) -> Floats:
        """[photodiode, led, slot]: each LED's light as each photodiode's samples show it."""
        reach = self.reach
        taps: Floats = self.pulses[..., reach].mT.astype(dtype, "C").reshape(len(self.pulses), -1)
        past = delayed(shapes, DELAYS[reach], dtype).reshape(taps.shape[1], -1)
        return product(taps, past).reshape(len(taps), *shapes.shape[1:])

    def volts(self, shapes: Floats) -> Floats:
        """[photodiode, slot], with no room light."""
        past = delayed(self.channel_v @ shapes, DELAYS[self.reach])
        taps = self.pulses[..., self.reach].reshape(len(self.pulses), 1, -1)
        return (taps @ past.transpose(2, 1, 0, 3).reshape(len(taps), taps.shape[2], -1))[:, 0]


@lru_cache(maxsize=4)
def _reach(pulses: bytes) -> slice:
    sizes = np.abs(np.frombuffer(pulses).reshape(-1, SHAPES, len(DELAYS))) * _SHAPE_SIZES
    return span_of(sizes.max(axis=(0, 1)) > _NEGLIGIBLE_SHARE, NOW)


def mixed(channel_v: Floats, seen: Floats) -> Floats:
    """Each photodiode's sum over the LEDs, in the precision of `seen`."""
    return (channel_v.astype(seen.dtype)[:, None, :] @ seen)[:, 0]
