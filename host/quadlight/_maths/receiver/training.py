"""Learning a bench from frames whose payload is known: the PRBS, on a table made for the job."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, logsumexp

from quadlight._arrays import Floats, Integers
from quadlight._maths.chips import ADC_CODES, CHIPS
from quadlight._maths.detection.union_bound import pairwise_events
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight_shared.burst import MAX_SIGNAL_ROWS

from .covariances import log_size, scatter, whitening
from .cycles import Cycle
from .equaliser import Equaliser
from .learning import Lesson, improved, knots_for, unbent
from .pilots import Pilots, rough_response, with_pilot_gains
from .receive import slot_volts
from .response import INNER, Response
from .room_light import RoomSearch

# In steps of 250. A driver has a dead zone at the bottom, and is flat at the top.
_DUTIES = np.r_[0:4, 4:11:2, 13, 17, 22, 30, 42, 60:200:25, 202, 214:251:4] / 250
_DARK_WEIGHT = 6.0
_MOST_KNOTS = 48
_MOST_STEPS = 8
_RAIL_CODES = 16
_LEAST_POWER = 0.01  # where a pulse's spectrum is lower, the equaliser gives up


def training_duties(mean_duties: Floats, top: int, duty_steps: int) -> Integers:
    """A table in which each LED goes from dark to `top` on its own, and keeps its mean."""
    duties = np.union1d(np.rint(np.r_[_DUTIES * duty_steps, _DUTIES[::4] * top]), [top])
    duties = duties[duties <= top] if top < duty_steps else np.unique(np.rint(_DUTIES * top))
    tilts = np.sinh(np.linspace(-7, 7, 1401))[:, None] * (duties / top)
    chances = np.exp(tilts - tilts.max(axis=1, keepdims=True)) * np.where(duties, 1, _DARK_WEIGHT)
    chances /= chances.sum(axis=1, keepdims=True)
    places, random = (np.arange(MAX_SIGNAL_ROWS) + 0.5) / MAX_SIGNAL_ROWS, np.random.default_rng(0)
    columns = []
    for mean in mean_duties:
        chosen = chances[np.abs(chances @ duties - mean).argmin()]
        column = duties[np.searchsorted(np.cumsum(chosen)[:-1], places)]
        columns.append(random.permutation(column) * (mean > 0))
    return np.array(columns, dtype=int).T


@dataclass(frozen=True)
class Learnt:
    """`residuals_v` has an entry for each frame in which light was seen."""

    response: Response
    residuals_v: list[Floats]
    light_spread: Floats

    @property
    def noise_v2(self) -> Floats:
        """The covariance of what is left."""
        return scatter(np.hstack(self.residuals_v))

    @property
    def gain_errors_v(self) -> Floats:
        """Standard errors. They are huge for an LED that stayed steady."""
        slots = sum(residual_v.shape[1] for residual_v in self.residuals_v)
        energies = (self.response.pulses[:, 0] ** 2).sum(axis=1).clip(max=1)
        noises_v = np.sqrt(np.diag(self.noise_v2) / energies / slots)
        return np.outer(noises_v, 1 / (self.light_spread + 1e-9))


def lesson_of(frame: Frame) -> Lesson:
    layout, volts = frame.format, slot_volts(frame)[1]
    duties = np.zeros((layout.slots, layout.led_count))
    duties[frame.known_slots] = frame.known_duties
    duties[layout.payload_slots] = layout.duties_of(frame.sent_labels)
    facts = CHIPS[frame.sampling.chip]
    codes = (volts - facts.zero_v) / facts.volts_per_code
    usable = np.zeros(volts.shape, dtype=bool)
    usable[:, INNER] = ((codes > _RAIL_CODES) & (codes < ADC_CODES - _RAIL_CODES))[:, INNER]
    return Lesson(volts, np.ascontiguousarray(duties.T) / layout.duty_steps, 0 * volts, usable)


def learn(
    frames: list[Frame], curves: bool, known: Response | None = None, room: Cycle | None = None
) -> Learnt | None:
    """Fit gains and pulses, and perhaps the `curves`, which are else those of `known`.

    `room` is the room's light, if its form is known. None if no frame shows light.
    """
    sampling, lessons, guesses = frames[0].sampling, [], []
    every = [lesson_of(frame) for frame in frames]
    knots = knots_for(np.hstack([lesson.duties for lesson in every]), _MOST_KNOTS)
    for lesson in every:
        pilots = Pilots.among(np.ones(lesson.volts.shape[1], dtype=bool))
        guess = rough_response(pilots, lesson.volts, lesson.duties, knots)
        seen = guess.seen(guess.shapes(lesson.duties))
        if with_pilot_gains(guess, pilots, lesson.volts, seen)[1]:
            lessons.append(lesson)
            guesses.append(guess)
    if not lessons:
        return None
    prior = Response.ideal(guesses[0].channel_v, knots)
    response = replace(known or prior, channel_v=prior.channel_v, pulses=guesses[0].pulses)
    spread = np.hstack([lesson.duties for lesson in lessons]).std(axis=1)
    searches, misfit = [RoomSearch(room) for _ in lessons], math.inf
    for step in range(_MOST_STEPS):
        residuals_v = []
        for lesson, search in zip(lessons, searches, strict=True):
            model_v = response.volts(response.shapes(lesson.duties))
            left_v = unbent(lesson.volts, response, sampling) - model_v
            lesson.room_v[:, INNER] = search(left_v[:, INNER]).volts
            residuals_v.append(((left_v - lesson.room_v) * lesson.usable)[:, INNER])
        learnt = Learnt(response, residuals_v, spread)
        before_misfit, misfit = misfit, float(np.log(np.diag(learnt.noise_v2)).mean())
        if step > curves and before_misfit - misfit < 0.1:
            break
        response = improved(response, prior, lessons, sampling, curves)
    return learnt


def log_expected_errors(response: Response, noise_v2: Floats, layout: FrameFormat) -> float:
    """The log of the union bound once the neighbours are cancelled.

    For OFDM, whose neighbours are filtered out, it is the log of the noise that this leaves.
    """
    if isinstance(layout.scheme, Ofdm):
        spectra = np.abs(np.fft.fft(response.pulses[:, 0], 64)) ** 2
        return log_size(noise_v2) + float(np.log(np.mean(1 / (spectra + _LEAST_POWER), 1)).mean())
    equaliser = Equaliser.matched(response, noise_v2)
    shapes = response.shapes(layout.signal_duties.T / layout.duty_steps)
    points = whitening(equaliser.covariance_v2) @ equaliser.own(shapes)
    events = pairwise_events(points.T)
    return float(logsumexp(log_ndtr(-events.margins), b=events.weights))
