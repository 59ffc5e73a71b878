"""Symbol timing between two boards that share no clock.

Correlation with the preamble and pilots finds the burst. A pulse model (start, clock offset and
the front end's time constant) is then fitted to the pilots, and least squares turns
the samples, wherever they fell, into one value for each symbol.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import solveh_banded

from quadlight._arrays import Floats
from quadlight._maths.frames.capture import Sampling
from quadlight._maths.frames.finder import MAX_CLOCK_OFFSET
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight_shared.burst import LEADING_DARK_SLOTS, PREAMBLE_SLOTS
from quadlight_shared.stream import SYNC_SLOTS

from .covariances import inverse

_POLES = 3
_LAG_LIMITS = (0.004, 0.5)
_FIRST_LAG = 0.08
_SCALES = np.array([1, 2, 5])  # of the fit's middle, drift and log of the time constant
_MOST_STEPS = 20
_SETTLED = 2e-3
_PHASES = 1024
_LEAST_CONTRAST = 1.2
_TIMING_DOUBT = 0.002


@dataclass(frozen=True)
class Timing:
    """In symbols: where the burst starts, what it gains over its length, and the time constant."""

    start: float
    drift: float
    lag: float
    slots: int
    contrast: float = 0.0  # the known slots' spread over the noise's

    @property
    def is_found(self) -> bool:
        return self.contrast > _LEAST_CONTRAST

    @property
    def clock_offset_ppm(self) -> float:
        """How much faster the transmitter's clock runs than the receiver's."""
        return 1e6 * self.drift / self.slots

    def in_symbols(self, times: Floats) -> Floats:
        """The receiver's times, in its own periods, as places in the burst."""
        elapsed = times - self.start
        return elapsed + self.drift * (elapsed / self.slots - 0.5)

    def step_response(self, ages: Floats) -> Floats:
        """That of three equal poles."""
        scaled = np.clip(ages / self.lag, 0, 50)
        return 1 - np.exp(-scaled) * (1 + scaled + scaled**2 / 2)

    @property
    def reach(self) -> int:
        """How many slots a sample feels."""
        return math.ceil(1 + 10 * self.lag) + 1


def sample_times(rows: int, sampling: Sampling) -> Floats:
    """When each raw sample was taken, in periods; a row for each photodiode."""
    skews = np.array(sampling.places)[:, None] / len(sampling.order)
    return (np.arange(rows) + skews) / sampling.samples


@lru_cache(maxsize=4)
def _mean_light(sent: FrameFormat) -> Floats:
    return sent.light_at(sent.signal_duties).mean(axis=0)[:, None]


def _known_light(frame: Frame, periods: int) -> tuple[Floats, np.ndarray]:
    """The light [led, slot], at its mean where it is not known, and which slots the fit may use."""
    sent = frame.format
    light = np.empty((sent.led_count, sent.slots))
    light[:] = _mean_light(sent)
    light[:, frame.known_slots] = sent.light_at(frame.known_duties).T
    known = np.zeros(sent.slots, dtype=bool)
    known[frame.known_slots] = True
    if sent.layout == "dark":
        # The preamble's short pulses are centred early, which would pass for a clock offset.
        known[: LEADING_DARK_SLOTS + PREAMBLE_SLOTS] = False
    elif periods >= sent.slots + SYNC_SLOTS:  # the next frame's sync shows the clock offset best
        light, known = (
            np.concatenate([each, each[..., :SYNC_SLOTS]], -1) for each in (light, known)
        )
    return light, known


def _coarse_start(volts: Floats, light: Floats, frame: Frame) -> float:
    sampling, total, total_v = frame.sampling, light.sum(axis=0), volts.sum(axis=1)
    known = np.concatenate([frame.known_slots, np.arange(frame.format.slots, len(total))])
    template = np.zeros(len(total))
    template[known] = total[known] - total[known].mean()
    template = np.repeat(template, sampling.samples)
    match = np.correlate(total_v - total_v.mean(), template, "valid")
    return float(match.argmax() - 0.5 / len(sampling.order)) / sampling.samples


class _PulseFit:
    """The samples well inside runs of known slots, and how well a timing explains them."""

    def __init__(self, volts: Floats, frame: Frame) -> None:
        sampling, self._slots = frame.sampling, frame.format.slots
        self._light, known = _known_light(frame, len(volts) // sampling.samples)
        self._middle = _coarse_start(volts, self._light, frame)
        times = sample_times(len(volts), sampling)
        around = np.floor(times.mean(axis=0) - self._middle + np.array([[0.0], [1.0], [1.75]]))
        rows = np.flatnonzero(np.pad(known, 1).take(around.astype(int), mode="clip").all(axis=0))
        self._times = times[:, rows]
        self._firsts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
        self._lengths = np.diff(self._firsts, append=len(rows))
        self.seen_v = self._less_local_mean(volts.T.take(rows, axis=1))

    def _less_local_mean(self, values: Floats) -> Floats:
        """Each run has an offset of its own, which takes out the room's light and its flicker."""
        means = np.add.reduceat(values, self._firsts, axis=-1) / self._lengths
        return values - means.repeat(self._lengths, axis=-1)

    def timing_of(self, guess: Floats) -> Timing:
        # The fit moves the pulse's middle, which hardly depends on the time constant.
        lag = math.exp(guess[2])
        return Timing(
            self._middle + float(guess[0]) - _POLES * lag, float(guess[1]), lag, self._slots
        )

    def misfit(self, guess: Floats) -> tuple[Floats, Floats]:
        """What is left of the samples, and how the model moves with each part of `guess`."""
        timing = self.timing_of(guess)
        places = timing.in_symbols(self._times)
        slots = np.floor(places) - np.arange(timing.reach)[:, None, None]
        ages = np.minimum((places - slots[:-1]) / timing.lag, 50)
        decay = np.exp(-ages)
        slope = decay * ages * ages / 2
        past = self._light.take(slots.astype(int), axis=1, mode="clip")  # [led, age, diode, row]
        steps = past[:, :-1] - past[:, 1:]
        light = past[:, 0] - (steps * (decay * (1 + ages) + slope)).sum(axis=1)
        light = self._less_local_mean(light).swapaxes(0, 1)
        solver = np.linalg.inv(light @ light.mT + 1e-9 * np.eye(light.shape[1]))
        gains = solver @ (light @ self.seen_v[..., None])
        slopes_v = slope * (steps * gains.swapaxes(0, 1)[:, None]).sum(axis=0)
        later, slower = slopes_v.sum(axis=0) / timing.lag, (slopes_v * (_POLES - ages)).sum(axis=0)
        moves = np.array([-later, later * (places / self._slots - 0.5), slower])
        moves = self._less_local_mean(moves)
        by_photodiode = moves.swapaxes(0, 1)
        by_photodiode -= by_photodiode @ light.mT @ solver @ light
        return (self.seen_v - (gains.mT @ light)[:, 0]).ravel(), moves.reshape(3, -1)


def fit_timing(volts: Floats, frame: Frame) -> Timing:
    """The timing that best explains the known slots, by Levenberg and Marquardt's steps."""
    fit, most_drift = _PulseFit(volts, frame), MAX_CLOCK_OFFSET * frame.format.slots
    limits = np.array([[-0.75, -most_drift, 0], [0.75, most_drift, 0]])
    limits[:, 2] = np.log(_LAG_LIMITS)
    guess, damping = np.array([0, 0, math.log(_FIRST_LAG)]), 1e-4
    left, moves = fit.misfit(guess)
    for _ in range(_MOST_STEPS):
        scaled = moves * _SCALES[:, None]
        normal = scaled @ scaled.T
        normal += (damping * normal.trace() + 1e-30) * np.eye(3)
        step = inverse(normal) @ (scaled @ left)
        trial = (guess + _SCALES * step * min(1, 0.25 / (np.abs(step).max() + 1e-30))).clip(*limits)
        trial_left, trial_moves = fit.misfit(trial)
        gain = 1 - (trial_left @ trial_left) / (left @ left + 1e-30)
        if gain > 0:
            guess, left, moves = trial, trial_left, trial_moves
        if abs(gain) < _SETTLED:
            break
        damping = damping / 10 if gain > 0 else max(damping * 10, 0.01)
    contrast = float(fit.seen_v.std()) / max(float(left.std()), 1e-12)
    return replace(fit.timing_of(guess), contrast=contrast)


def _tap_tables(timing: Timing, sampling: Sampling) -> tuple[Floats, Floats]:
    """For each phase of a sample, its share of each slot (latest first), and the same weighted."""
    phases = (np.arange(_PHASES) + 0.5) / _PHASES
    risen = timing.step_response(phases + np.arange(timing.reach)[:, None])
    risen[-1] = 1
    weights = np.diff(risen, axis=0, prepend=0)
    # A sample on an edge is only as good as the edge's timing.
    doubt = _TIMING_DOUBT + sampling.update_us / sampling.period_us / 2
    edge = (phases + 0.25) % 1 - 0.25
    swing = timing.step_response(edge + doubt) - timing.step_response(edge - doubt)
    return weights, weights / (1 + (timing.contrast * swing) ** 2)


def resample(volts: Floats, slots: int, sampling: Sampling, timing: Timing) -> Floats:
    """One value for each slot and photodiode, by weighted least squares."""
    reach, mean_v = timing.reach, volts.mean(axis=0)
    places = timing.in_symbols(sample_times(len(volts), sampling))
    inside = (places >= 0) & (places < slots)
    # The photodiodes lie end to end in one banded system, each after the slots before its frame.
    length = slots + reach
    places = (places + reach + length * np.arange(len(places))[:, None])[inside]
    samples_v, latest = (volts - mean_v).T[inside], places.astype(int)
    phases = ((places - latest) * _PHASES).astype(int)
    weights, trusted = (table.take(phases, axis=1) for table in _tap_tables(timing, sampling))
    size = length * len(mean_v)
    bands, pull = np.zeros((reach, size)), np.zeros(size)
    for later in range(reach):
        pull[: size - later] += np.bincount(latest, trusted[later] * samples_v, size)[later:]
        for earlier in range(later, reach):
            products = np.bincount(latest, trusted[later] * weights[earlier], size)
            bands[earlier - later, : size - earlier] += products[earlier:]
    bands[0] += np.where(np.arange(size) % length < reach, 0.1, 1e-6)
    solved = solveh_banded(bands, pull, lower=True, check_finite=False)
    return solved.reshape(-1, length)[:, reach:].T + mean_v


@dataclass(frozen=True)
class Symbols:
    """`volts[slot, photodiode]`, uncorrected. Slot 0 began at `start_s` on the receiver's clock."""

    volts: Floats
    start_s: float
    period_s: float
    timing: Timing | None

    @property
    def times_s(self) -> Floats:
        return self.start_s + self.period_s * np.arange(len(self.volts))


def symbols_of(frame: Frame, volts: Floats | None = None, timing: Timing | None = None) -> Symbols:
    """One value for each slot, from one board or two. `volts` stand in for the capture's own."""
    sampling, sent = frame.sampling, frame.format
    volts = sampling.volts(frame.capture.values) if volts is None else volts
    start_s, period_s = frame.capture.start_us * 1e-6, sampling.period_us * 1e-6
    if not sampling.two_boards:
        if sampling.raw:
            volts = volts.reshape(sent.slots, sampling.samples, -1).mean(axis=1)
        return Symbols(volts, start_s, period_s, None)
    timing = timing or fit_timing(volts, frame)
    volts = resample(volts, sent.slots, sampling, timing)
    start_s += (timing.start + timing.drift / 2) * period_s
    return Symbols(volts, start_s, period_s / (1 + timing.drift / sent.slots), timing)
