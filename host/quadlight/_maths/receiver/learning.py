"""Fitting the model of a bench to slots whose duties are known or have been decided.

One Gauss-Newton step moves the gains, the pulses and, if asked, the LEDs' curves, their dimming
of each other and the ADC's bend. Loose priors hold whatever the slots say nothing about.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from quadlight._arrays import Floats, Integers
from quadlight._maths.detection.products import gram
from quadlight._maths.frames.capture import Sampling

from .adc import bend_v
from .covariances import NOISE_FLOOR_V
from .response import DELAYS, INNER, Response, delayed, dimming_terms
from .slow_light import slow_terms

_PULSE_DOUBTS = np.array([[0.6], [0.15], [0.04]]) / np.maximum(np.abs(DELAYS), 1) ** 2
# The pulses' sums would pass for a gain and for a curve. The PWM's ripple adds a little to them.
_SUM_DOUBTS = {True: [1e-6, 3e-3, 3e-3], False: [1e-6, 1.0, 1.0]}
_GAIN_DOUBT_V = 0.02  # in one step, so that an LED that hardly varies keeps its gain
_SLOPE_DOUBT, _STEP_DOUBT = 0.3, 0.01
_SAG_DOUBT = 0.03
_PINNED = 1e14


@dataclass(frozen=True)
class Lesson:
    """`volts[photodiode, slot]` for `duties[led, slot]`. Only `usable` values are fitted.

    `shapes` are those of the duties, if they are at hand for the response that is to be improved.
    """

    volts: Floats
    duties: Floats
    room_v: Floats
    usable: np.ndarray
    shapes: Floats | None = None


def unbent(volts: Floats, response: Response, sampling: Sampling) -> Floats:
    """`volts` with the learnt part of the ADC's bend undone."""
    return volts + response.adc_excess * bend_v(volts, sampling) if response.adc_excess else volts


def improved(
    response: Response, prior: Response, lessons: list[Lesson], sampling: Sampling, curves: bool
) -> Response:
    """One step from `response`. What the lessons leave open is drawn towards `prior`."""
    photodiodes, leds = response.channel_v.shape
    own = leds + _PULSE_DOUBTS.size
    sums = [_normal_equations(response, lesson, sampling, curves) for lesson in lessons]
    squares = sum((square for square, _ in sums[1:]), sums[0][0])
    counts = np.maximum(sum(count for _, count in sums), 1)
    squares /= (squares[:, -1, -1] / counts + NOISE_FLOOR_V**2)[:, None, None]

    firmness = _own_firmness(leds, curves)
    gaps = (prior.pulses - response.pulses).reshape(photodiodes, -1)
    squares[:, :own, -1] += gaps @ firmness[leds:]
    # Each photodiode's own unknowns go first, in terms of those that all share.
    solved = np.linalg.solve(squares[:, :own, :own] + firmness, squares[:, :own, own:])
    steps = solved[..., -1]
    if curves:
        rest = (squares[:, own:-1, own:] - squares[:, own:-1, :own] @ solved).sum(axis=0)
        firmness = _shared_firmness(leds, tuple(response.duties))
        pull = rest[:, -1] + firmness @ (_shared(prior) - _shared(response))
        shared = np.linalg.solve(rest[:, :-1] + firmness, pull)
        steps = steps - solved[..., :-1] @ shared

    pulses = response.pulses + steps[:, leds:].reshape(response.pulses.shape)
    response = replace(response, channel_v=response.channel_v + steps[:, :leds], pulses=pulses)
    if not curves:
        return response
    light, sag = np.split(shared[:-1], [response.light.size])
    return replace(
        response,
        light=response.light + light.reshape(leds, -1),
        sag=response.sag + sag.reshape(-1, leds),
        adc_excess=response.adc_excess + float(shared[-1]),
    )


def _normal_equations(
    response: Response, lesson: Lesson, sampling: Sampling, curves: bool
) -> tuple[Floats, Integers]:
    """For each photodiode, the products of the model's slopes and, last, the residual."""
    shapes = response.shapes(lesson.duties) if lesson.shapes is None else lesson.shapes
    seen = response.seen(shapes)[..., INNER]
    past = delayed(response.channel_v @ shapes)[..., INNER].transpose(2, 1, 0, 3)
    photodiodes, leds, count = seen.shape
    own, volts = leds + _PULSE_DOUBTS.size, unbent(lesson.volts, response, sampling)[:, INNER]
    if curves:
        terms, owners = _light_terms(response, lesson.duties)
        near = delayed(terms, DELAYS[response.reach])[..., INNER].swapaxes(0, 1)
    # One photodiode at a time, so that the slopes stay in the cache.
    slopes = np.empty((own + (len(terms) + 1 if curves else 0) + 1, count))
    squares = np.empty((photodiodes, len(slopes), len(slopes)))
    for photodiode, pulses in enumerate(response.pulses):
        slopes[:leds] = seen[photodiode]
        slopes[leds:own].reshape(past.shape[1:])[:] = past[photodiode]
        model_v = pulses.ravel() @ slopes[leds:own] + lesson.room_v[photodiode, INNER]
        slopes[-1] = volts[photodiode] - model_v
        if curves:
            taps = np.outer(response.channel_v[photodiode, owners], pulses[0, response.reach])
            np.einsum("td,tdn->tn", taps, near, out=slopes[own:-2])
            # The bend of the readings themselves would explain their noise too.
            slopes[-2] = -bend_v(model_v[None], sampling)[0]
        if not (usable := lesson.usable[photodiode, INNER]).all():
            slopes -= (slopes @ usable / max(usable.sum(), 1))[:, None]
            slopes[:, ~usable] = 0
        # The slow light is free too, or it would keep what an earlier, poorer model had left.
        slow = slow_terms(slopes)
        squares[photodiode] = gram(slopes) - gram(slow)
    return squares, lesson.usable.sum(axis=1)


def _light_terms(response: Response, duties: Floats) -> tuple[Floats, np.ndarray]:
    """How the light follows each knot of the curves and each sag, and whose light that is."""
    (leds, slots), knots = duties.shape, len(response.duties)
    places = np.interp(duties, response.duties, np.arange(knots))
    below, hats = np.minimum(places.astype(int), knots - 2), np.zeros((leds, knots, slots))
    np.put_along_axis(hats, below[:, None], (1 + below - places)[:, None], axis=1)
    np.put_along_axis(hats, below[:, None] + 1, (places - below)[:, None], axis=1)
    dimming = -dimming_terms(response.widths(duties))
    owners = np.r_[np.repeat(np.arange(leds), knots), np.tile(np.arange(leds), len(dimming))]
    return np.concatenate([hats.reshape(-1, slots), dimming.reshape(-1, slots)]), owners


@lru_cache(maxsize=4)
def _own_firmness(leds: int, curves: bool) -> Floats:
    """The normal matrix of a photodiode's gains and pulses, before any slot is seen."""
    sums = [np.full((len(DELAYS),) * 2, doubt**-2) for doubt in _SUM_DOUBTS[curves]]
    pulse = block_diag(*sums) + np.diag(_PULSE_DOUBTS.ravel() ** -2)
    return block_diag(np.eye(leds) / _GAIN_DOUBT_V**2, pulse)


@lru_cache(maxsize=4)
def _shared_firmness(leds: int, knots: tuple[float, ...]) -> Floats:
    """The same for `_shared`."""
    curves = [_smoothness(np.array(knots))] * leds
    return block_diag(*curves, np.eye(2 * leds) / _SAG_DOUBT**2, np.eye(1))


def _shared(response: Response) -> Floats:
    """The unknowns that are the same for all photodiodes."""
    return np.concatenate([response.light.ravel(), response.sag.ravel(), [response.adc_excess]])


def _smoothness(duties: Floats) -> Floats:
    knots = len(duties)
    rises = np.diff(np.eye(knots), axis=0)
    rises /= _STEP_DOUBT + _SLOPE_DOUBT * np.diff(duties)[:, None]
    smooth = rises.T @ rises
    # Dark is 0, and the highest duty in use sets the scale that the gains are for.
    pinned = [0, knots - 2, knots - 1]
    smooth[pinned, pinned] += _PINNED
    return smooth


def knots_for(duties: Floats, most: int) -> Floats:
    """Knots for curves that are used at `duties`. The last but one is the highest of those.

    The last lies beyond full drive, so that it is always another.
    """
    used = np.union1d(duties, [0.0])
    if len(used) > most:
        # A driver bends most at both ends.
        used = used[-1] * (1 - np.cos(np.linspace(0, np.pi, most))) / 2
    return np.r_[used, 2.0]
