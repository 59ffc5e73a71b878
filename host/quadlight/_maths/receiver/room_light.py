"""Finding the room's light in what the LEDs do not explain: a slow part, and parts that repeat.

No frequency or form is assumed. A form that the calibration saw is tried first, and the frame is
searched for whatever that leaves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len, rfft

from quadlight._arrays import Floats

from .covariances import centred, log_size, scatter, whitening
from .cycles import Cycle, aligned, retuned, sharpened
from .slow_light import slow_light

_MOST_CYCLES = 2
_MOST_VAIN_SEARCHES = 2
_FEWEST_TURNS = 2.5
_LINE_THRESHOLD = 20.0  # over the mean; noise gets there in one bin of 10^8
LEAST_GAIN = 0.04  # in the log of the noise's variance
_PADDING = 8
_TUNING_STEPS = 6


@dataclass(frozen=True)
class RoomFit:
    """`volts[photodiode, slot]` has the offset too. `misfit` and `line` are of what it leaves.

    Each of `cycles` comes with whether its form was known before.
    """

    volts: Floats
    misfit: float = np.inf
    line: float = 0.0
    cycles: tuple[tuple[Cycle, bool], ...] = ()
    cycles_v: Floats | float = 0.0


def line_height(left_v: Floats, noise_v2: Floats) -> float:
    """The highest line in a residual's spectrum, where 1 is more than white noise gives.

    `noise_v2` is the residual's covariance.
    """
    photodiodes, count = left_v.shape
    white = np.zeros((photodiodes, next_fast_len(count, real=True)), dtype=np.float32)
    white[:, :count] = whitening(noise_v2) @ left_v
    return float(np.abs(rfft(white)).max()) ** 2 / count / _LINE_THRESHOLD


class RoomSearch:
    """For one frame, whose residual is given again as the decisions improve."""

    def __init__(self, known: Cycle | None = None) -> None:
        self.known = known
        self._cycles: tuple[tuple[Cycle, bool], ...] = ()
        self._vain_searches = 0

    def __call__(self, residual_v: Floats) -> RoomFit:
        best = _with_slow_light(residual_v, (), 0.0)
        if best.line < 1 and not (self.known or self._cycles):
            return best
        for index in range(_MOST_CYCLES):
            found = best
            for trial in self._trials(residual_v, best, index):
                # A known form costs so few unknowns that it is taken unless it does harm.
                is_known = trial.cycles[-1][1]
                if trial.misfit < found.misfit + (LEAST_GAIN / 4 if is_known else -LEAST_GAIN):
                    found = trial
                    if found.line < 1:
                        break
            if found is best:
                break
            best = found
        self._vain_searches += best.line >= 1
        self._cycles = best.cycles
        return best

    def _trials(self, residual_v: Floats, so_far: RoomFit, index: int) -> Iterator[RoomFit]:
        values_v, count = residual_v - so_far.cycles_v, residual_v.shape[1]

        def trial(cycle: Cycle, is_known: bool) -> RoomFit:
            # The slow part must not take the fundamental.
            slow_v = slow_light(values_v - cycle.volts(count), abs(cycle.rate) * count)
            fast_v = values_v - slow_v
            cycle, left_v = (
                _placed(cycle, fast_v, self.known) if is_known else sharpened(cycle, fast_v)
            )
            cycles = (*so_far.cycles, (cycle, is_known))
            return _with_slow_light(residual_v, cycles, so_far.cycles_v + fast_v - left_v)

        earlier = self._cycles[index : index + 1]
        for cycle, is_known in earlier:
            yield trial(cycle, is_known)
        if self.known and not index and not any(is_known for _, is_known in earlier):
            yield trial(aligned(self.known, values_v), True)
        if so_far.line >= 1 and self._vain_searches < _MOST_VAIN_SEARCHES:
            for cycle in candidates(values_v):
                yield trial(cycle, False)


def _with_slow_light(
    residual_v: Floats, cycles: tuple[tuple[Cycle, bool], ...], cycles_v: Floats | float
) -> RoomFit:
    volts = cycles_v + slow_light(residual_v - cycles_v) if cycles else slow_light(residual_v)
    left_v = residual_v - volts
    noise_v2 = scatter(left_v)
    return RoomFit(volts, log_size(noise_v2), line_height(left_v, noise_v2), cycles, cycles_v)


def _placed(cycle: Cycle, values_v: Floats, known: Cycle | None) -> tuple[Cycle, Floats]:
    """Tune a cycle of known form until it stops moving."""
    count = values_v.shape[1]
    for _ in range(_TUNING_STEPS):
        before, cycle = cycle, retuned(cycle, values_v, known)
        turns = abs(cycle.lags[0] - before.lags[0]) + abs(cycle.rate - before.rate) * count / 2
        if turns < 0.01 * abs(cycle.rate):
            break
    return cycle, centred(values_v - cycle.volts(count))


def candidates(values_v: Floats) -> list[Cycle]:
    """Cycles at the lines that could be the strongest line's fundamental, and at that line."""
    count = values_v.shape[1]
    length = next_fast_len(_PADDING * count, real=True)
    lines = rfft((values_v - slow_light(values_v, 2)) * np.hanning(count), length)
    power, lowest = (np.abs(lines) ** 2).sum(axis=0), int(_FEWEST_TURNS * length / count)
    peak = lowest + int(power[lowest:-1].argmax())
    below, top, above = np.log(power[peak - 1 : peak + 2] + 1e-30)
    place = peak + np.clip(0.5 * (above - below) / (2 * top - above - below + 1e-30), -1, 1)
    floor = max(power[peak] / 300, 8 * np.median(power))
    parts = [
        part
        for part in range(8, 1, -1)
        if place / part >= lowest and power[round(place / part)] > floor
    ]
    seen = lines[:, peak] / (lines[np.abs(lines[:, peak]).argmax(), peak] + 1e-30)
    return [
        Cycle.unknown(
            float(place / part / length), np.angle(seen) / (2 * np.pi * part), np.abs(seen)
        )
        for part in [*parts[:2], 1]
    ]
