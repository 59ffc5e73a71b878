"""The one receiver. A frame's result depends on that frame and the calibration alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats
from quadlight._errors import InputError
from quadlight._maths.analysis.snr import received_power
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.modulation.schemes import Scheme

from .adc import straightened
from .calibration import Calibration, RoomLight, cycle_of, known_cycle, response_of
from .covariances import centred, scatter
from .evidence import CAUSES, weigh_evidence
from .glance import Glance
from .learning import knots_for
from .reception import Reception
from .response import Response
from .room_light import RoomSearch
from .timing import Symbols, symbols_of
from .tracking import Tracker

_KNOTS_IN_A_FRAME = 12
_MISSED_BY_PILOTS = 0.4  # of the flicker's swing, by a curve through the pilots alone


def slot_volts(
    frame: Frame, noise_v: float = 0.0, noise_seed: int | Sequence[int] = 0
) -> tuple[Symbols, Floats]:
    """A value for each slot as it came, and as [photodiode, slot] with the ADC straightened."""
    # Each photodiode's samples lie together in memory, which is quicker for all that follows.
    raw_v = frame.sampling.volts(np.ascontiguousarray(frame.capture.values.T))
    straight_v = straightened(raw_v, frame.sampling)
    is_straight = straight_v is raw_v
    if noise_v:
        added_v = noise_v * np.random.default_rng(noise_seed).standard_normal(raw_v.T.shape).T
        raw_v, straight_v = raw_v + added_v, straight_v + added_v
    symbols = symbols_of(frame, raw_v.T)
    straight = symbols if is_straight else symbols_of(frame, straight_v.T, symbols.timing)
    return symbols, np.ascontiguousarray(straight.volts.T)


def receive(
    frame: Frame,
    calibration: Calibration | None = None,
    noise_v: float = 0.0,
    noise_seed: int | Sequence[int] = 0,
) -> Reception:
    """Turn a frame into the paper's model. White noise of RMS `noise_v` is first added.

    With no calibration, all is learnt from the frame. Its payload's true bits are never used.
    """
    layout = frame.format
    symbols, volts = slot_volts(frame, noise_v, noise_seed)
    learns = _what_to_learn(frame, calibration)
    light = calibration.room_light if calibration else None
    if calibration is None:
        guess, flicker, glance = _ideal_response(frame, len(volts)), None, None
    else:
        guess, flicker, glance = _expected(layout, calibration, len(volts), learns)
    tracker = Tracker(frame, volts, guess, learns, glance)
    if tracker.is_present:
        if flicker:
            tracker.expect_flicker(cycle_of(flicker, symbols.period_s))
        decided = tracker.follow(RoomSearch(known_cycle(light, symbols.period_s)))
        response, clean_v, covariance_v2 = tracker.response, decided.clean_v, decided.covariance_v2
        evidence, skews_v = weigh_evidence(tracker, decided), decided.skews_v
    else:
        response = guess.with_gains(0 * guess.channel_v)
        clean_v, covariance_v2 = centred(volts)[:, tracker.beliefs.places], scatter(centred(volts))
        evidence, skews_v = dict.fromkeys(CAUSES, 0.0), None
    scheme, bias = _as_given(layout, tracker.curves)
    used_v = response.channel_v[:, : scheme.led_count]
    channel = used_v * layout.dimming.gain
    blocks_v = (clean_v.T - used_v @ bias).reshape(layout.blocks, -1, len(volts))
    return Reception(
        format=layout,
        is_present=tracker.is_present,
        scheme=scheme,
        received=blocks_v[:, layout.cyclic_prefix :].reshape(-1, len(volts)),
        channel=channel,
        covariance=covariance_v2,
        symbols_v=symbols.volts,
        channel_v=response.channel_v,
        gain_errors_v=tracker.gain_errors_v,
        offset_v=tracker.room.volts.sum(axis=1) / tracker.room.volts.shape[1],
        signal_v2=float(received_power(scheme, channel)),
        evidence=evidence,
        timing=symbols.timing,
        skews_v=skews_v,
    )


@lru_cache(maxsize=4)
def _expected(
    layout: FrameFormat, calibration: Calibration, photodiodes: int, learns: str
) -> tuple[Response, RoomLight | None, Glance | None]:
    """The calibration's response, its flicker if that is misleading, and a quick start if any."""
    response, light = response_of(calibration), calibration.room_light
    if response.channel_v.shape != (photodiodes, layout.led_count):
        raise InputError(
            f"the calibration is not for this bench of {layout.led_count} LEDs and "
            f"{photodiodes} photodiodes"
        )
    if _is_misleading(layout, calibration):
        return response, light, None
    if learns != "gains" or isinstance(layout.scheme, Ofdm) or (light and light.is_fast):
        return response, None, None
    flicker = cycle_of(light, calibration.period_us * 1e-6) if light else None
    glance = Glance(layout, response, np.array(calibration.noise_v), flicker)
    return response, None, glance if glance.is_worthwhile else None


def _is_misleading(layout: FrameFormat, calibration: Calibration) -> bool:
    """Whether slow flicker is deep enough to pass for other symbols between the pilots."""
    light = calibration.room_light
    if light is None or light.is_fast:
        return False
    points_v = layout.light_at(layout.signal_duties) @ np.transpose(calibration.channel_v)
    return _MISSED_BY_PILOTS * light.swing_v > least_misleading_offset_v(points_v)


def least_misleading_offset_v(points_v: Floats) -> float:
    """The least offset, the same on every photodiode, that takes a point nearer to another."""
    steps_v = (points_v[:, None] - points_v).reshape(-1, points_v.shape[1])
    steps_v = steps_v[steps_v.sum(axis=1) > 1e-9]
    return float(((steps_v**2).sum(axis=1) / (2 * steps_v.sum(axis=1))).min(initial=np.inf))


def _what_to_learn(frame: Frame, calibration: Calibration | None) -> str:
    if calibration is None:
        return "curves"
    timings = [(it.period_us, it.samples, it.settle_us) for it in (frame.sampling, calibration)]
    # Two boards sample each frame at another phase.
    return "pulses" if frame.sampling.two_boards or timings[0] != timings[1] else "gains"


def _ideal_response(frame: Frame, photodiodes: int) -> Response:
    layout = frame.format
    used = np.r_[layout.signal_duties, frame.known_duties] / layout.duty_steps
    knots = knots_for(used, _KNOTS_IN_A_FRAME)
    return Response.ideal(np.zeros((photodiodes, layout.led_count)), knots)


@lru_cache(maxsize=4)
def _as_given(layout: FrameFormat, response: Response) -> tuple[Scheme, Floats]:
    """The scheme with the levels that the LEDs really gave, above a steady light."""
    scheme, dimming = layout.scheme, layout.dimming
    light = response.shapes(layout.signal_duties.T / layout.duty_steps)[0].T
    bias, light = dimming.bias[: scheme.led_count], light[:, : scheme.led_count]
    if isinstance(scheme, Ofdm):
        return scheme, bias
    bias = np.minimum(bias, light.min(axis=0))
    levels = (light - bias) / dimming.gain
    return replace(scheme, levels=levels if levels.any() else scheme.levels, peak=0), bias
