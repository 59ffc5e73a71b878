"""Measuring a calibration, and putting a stored one to use."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quadlight._boards.link.session import Session
from quadlight._errors import LinkError
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.schemes import Scheme
from quadlight._maths.receiver.calibration import (
    Calibration,
    RoomLight,
    calibration_of,
    known_cycle,
)
from quadlight._maths.receiver.covariances import log_size
from quadlight._maths.receiver.periodic import describe_room_light
from quadlight._maths.receiver.response import DELAYS, INNER, Response
from quadlight._maths.receiver.training import (
    Learnt,
    learn,
    lesson_of,
    log_expected_errors,
    training_duties,
)

from .training_frames import format_of, some_frames

NO_LIGHT = (
    "no light from any LED reaches the photodiodes. Check the LEDs' supply and aim; "
    "`quadlight doctor --watch` shows live levels."
)
_SLOTS = 5000
_LONGEST_S = 1.0
_TRIES = 3
_LOWEST_TOP = 0.2  # so that the training reaches past a driver's dead zone
_CLEARLY_FEWER = 0.01  # a share of the log of the errors
_SAME_NOISE = 0.1  # in the log of its variance


def calibrate(session: Session, scheme: Scheme, drive: float = 1.0) -> Calibration:
    """Measure the bench with the lamp at the mean of `scheme`, and use the result."""
    session.curves = None
    used = session.frame_format(scheme, drive, cyclic_prefix=0)
    steps = session.duty_steps
    top = max(int(used.signal_duties.max()), round(_LOWEST_TOP * steps))
    layout = format_of(session, training_duties(used.dimming.mean * steps, top, steps))
    slots = min(_SLOTS, _LONGEST_S * session.sampling.symbol_rate_hz)
    count = math.ceil(slots / layout.slots)
    for attempt in range(_TRIES):
        frames = some_frames(session, layout, count, attempt)
        if rough := learn(frames[:1], curves=False):
            break
    else:
        raise LinkError(NO_LIGHT)
    room_light, period_s = _room_light(frames, rough.response), session.sampling.period_us * 1e-6
    room = known_cycle(room_light, period_s)
    learnt = learn(frames, curves=True, room=room) or rough
    if room_light:  # its form is clearer, now that the LEDs are known
        room_light = _room_light(frames, learnt.response)
        room = known_cycle(room_light, period_s)

    def learn_again(count: int) -> Learnt | None:
        frames = some_frames(session, layout, count)
        return learn(frames, curves=False, known=learnt.response, room=room)

    every_duty = np.tile(np.linspace(0, 1, steps + 1), (session.led_count, 1))
    used = replace(used, duties=None, curves=learnt.response.widths(every_duty).T)
    if _moved_to_a_better_instant(session, used, learnt, learn_again):
        learnt = learn_again(count) or learnt
    noise_v = np.sqrt(np.diag(learnt.noise_v2))
    calibration = calibration_of(learnt.response, session.sampling, noise_v, room_light)
    use_calibration(session, calibration)
    return calibration


def use_calibration(session: Session, calibration: Calibration) -> None:
    """Sample as `calibration` did, and send later formats through its curves."""
    session.sampling = replace(session.sampling, settle_us=calibration.settle_us)
    session.curves = calibration.curves.at_steps(session.duty_steps)


def instants_us(session: Session) -> list[int]:
    """When a symbol's samples may begin. Only an RP2 that also sends has the choice."""
    sampling = session.sampling
    if sampling.two_boards or session.receiver.is_polled:
        return [sampling.settle_us]
    step_us = max(round(sampling.period_us / 32), 1) * 2
    return list(range(0, sampling.period_us - 1, step_us))


def centre_samples(session: Session, response: Response) -> None:
    """Move the samples to where the pulses of `response` put a symbol's light."""
    sampling, weights = session.sampling, (response.channel_v**2).sum(axis=1)
    lateness = np.average(response.pulses[:, 0] @ DELAYS, weights=weights + 1e-30)
    wanted_us = sampling.settle_us + lateness * sampling.period_us
    settle_us = min(instants_us(session), key=lambda instant: abs(instant - wanted_us))
    session.sampling = replace(sampling, settle_us=settle_us)


def _moved_to_a_better_instant(
    session: Session, used: FrameFormat, learnt: Learnt, learn_again: Callable[[int], Learnt | None]
) -> bool:
    """Step earlier, or else later, for as long as fewer errors are to be expected of `used`."""
    first, instants = session.sampling, instants_us(session)

    def expected(trial: Learnt | None) -> float:
        if trial is None:
            return math.inf
        # One frame measures the noise too roughly to tell small differences.
        is_same = abs(log_size(trial.noise_v2) - log_size(learnt.noise_v2)) < _SAME_NOISE
        return log_expected_errors(trial.response, (learnt if is_same else trial).noise_v2, used)

    best, least = first, expected(learnt)
    earlier = [instant for instant in instants[::-1] if instant < first.settle_us]
    for way in (earlier, [instant for instant in instants if instant > first.settle_us]):
        for settle_us in way if best is first else ():
            session.sampling = replace(first, settle_us=settle_us)
            errors = expected(learn_again(1))
            if errors > least - _CLEARLY_FEWER * abs(least):
                break
            best, least = session.sampling, errors
    session.sampling = best
    return best is not first


def _room_light(frames: list[Frame], response: Response) -> RoomLight | None:
    """From the longest stretch that was sampled with no break."""
    period_us, stretch = frames[0].sampling.period_us, frames[:1]
    for frame in frames[1:]:
        gap_us = frame.capture.start_us - stretch[-1].capture.start_us
        if frame.sampling.two_boards or abs(gap_us - frame.format.slots * period_us) > period_us:
            break
        stretch.append(frame)
    lessons = [lesson_of(frame) for frame in stretch]
    volts = np.hstack([lesson.volts for lesson in lessons])
    model_v = response.volts(response.shapes(np.hstack([lesson.duties for lesson in lessons])))
    return describe_room_light(
        (volts - model_v)[:, INNER], period_us * 1e-6, frames[0].format.slots
    )
