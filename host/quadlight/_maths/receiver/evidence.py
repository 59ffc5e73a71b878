"""What a frame's residual says about errors that its prediction cannot foresee."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats, Integers

from .covariances import whitening
from .tracking import Decided, Tracker

CAUSES = {
    "room_light": "room light that the receiver could not take out",
    "changing": "light that changes within a frame, as when something moves",
    "distortion": "distortion of the LEDs or the ADC that the receiver could not learn",
    "neighbours": "symbols that spill into each other, at a rate too high for the front end",
    "spikes": "noise that comes in spikes",
    "weak": "a signal too weak for the receiver to follow its own decisions",
}
_STRETCHES = 8
_LONG_TAIL = 0.01
_MOST_SCORE = 100.0


def likely_cause(evidence: Mapping[str, float]) -> str | None:
    """The cause with the highest score, if that is above 1. Scores may be means over frames."""
    strongest = max(CAUSES, key=lambda cause: evidence.get(cause, 0.0))
    return CAUSES[strongest] if evidence.get(strongest, 0.0) > 1 else None


def weigh_evidence(tracker: Tracker, decided: Decided) -> dict[str, float]:
    """A score for each cause. White Gaussian noise on a clean bench gives scores under 1."""
    noise, (photodiodes, count) = (
        whitening(decided.covariance_v2) @ decided.noise_v,
        decided.noise_v.shape,
    )
    power = (noise * noise).sum(axis=0)
    firsts, sizes = _stretches(count)
    sums = np.add.reduceat(power, firsts).tolist()
    mean, mean_square = sum(sums) / count + 1e-12, float(power @ power) / count
    # These three are ratios to what chance gives, so each has a mean of 1 in Gaussian noise.
    tails = mean_square / mean**2 / (1 + 2 / photodiodes)
    between = sum((each - size * mean) ** 2 / size for each, size in zip(sums, sizes, strict=True))
    unsteady = between / len(sizes) / (mean_square - mean**2 + 1e-12)
    labels = decided.belief.labels
    by_label = 1.0 if labels is None else _between(noise, labels)
    pulses = tracker.response.pulses[:, 0]
    room_light = max(tracker.room.line, 2 * max(map(abs, _overlaps(tracker.left_v))))
    if tracker.room.cycles and tails > 1.3:  # the edges of pulsed light
        room_light = max(room_light, 4 * tails)
    # A pulse that outlasts the model leaves a slow residual, as room light does.
    tail = max(pulses[:, -1].tolist()) / _LONG_TAIL
    scores = {
        "room_light": room_light,
        "changing": unsteady / 5,
        "distortion": min((by_label - 1) / 1.5, 1.9),  # any wrong decision adds to it
        "neighbours": max(
            min(max(_overlaps(pulses)) / 0.33, 1.3), (tail > 1) * 2 * max(room_light, 1)
        ),
        "spikes": min((tails - 1) / 0.3, 3),
        "weak": min(decided.belief.unsure / 0.2, 2),
    }
    return {cause: round(min(max(score, 0.0), _MOST_SCORE), 3) for cause, score in scores.items()}


@lru_cache(maxsize=8)
def _stretches(count: int) -> tuple[Integers, list[int]]:
    """Where each stretch of the payload begins, and its size."""
    stretches = np.arange(count) * _STRETCHES // count
    _, firsts, sizes = np.unique(stretches, return_index=True, return_counts=True)
    return firsts, sizes.tolist()


def _between(values: Floats, groups: Integers) -> float:
    """The variance that the means of the `groups` would give if they differed by chance."""
    sizes, sums = np.bincount(groups), np.array([np.bincount(groups, row) for row in values])
    return (
        float(np.vdot(sums, sums / np.maximum(sizes, 1)))
        / int(np.count_nonzero(sizes))
        / len(values)
    )


def _overlaps(series: Floats) -> list[float]:
    """For each photodiode, the correlation of each slot with the next. An ADC's noise has none."""
    return (np.vecdot(series[:, 1:], series[:, :-1]) / (np.vecdot(series, series) + 1e-30)).tolist()
