"""Letting neighbouring decisions agree with each other, without going over the whole frame.

Odd and even slots take turns. If all changed at once, a wrong one and its right neighbour would
swap for ever.
"""

from functools import cache

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._maths.detection.products import product

from .beliefs import Belief, TableBeliefs
from .chances import HOPELESS
from .equaliser import Equaliser
from .response import Response

_NEAR_LAGS = np.array([-2, -1, 1, 2])
_STILL = 0.05  # of the noise's variance
_TEMPERATURES = (4, 4, 4, 4, 2, 2, 1, 1)  # slow to commit, or two wrong ones hold each other
_CERTAIN = 1.001  # all labels' odds, where the likeliest has 1


def settled(
    beliefs: TableBeliefs,
    response: Response,
    equaliser: Equaliser,
    alone_v: Floats,
    used: Belief,
) -> Floats:
    """`alone_v`, which the `used` belief gave, once neighbours have agreed with each other."""
    (photodiodes, count), table, places = alone_v.shape, beliefs.table, beliefs.places
    points = beliefs.points(equaliser)
    # A belief matters here only by what its neighbours feel of it: a row of lags and photodiodes.
    felt = (points.white @ equaliser.leaks_v(response, _NEAR_LAGS)).reshape(-1, table[..., 0].size)
    by_label, assumed = (
        (shapes.reshape(felt.shape[1], -1).T @ felt.T).astype(np.float32)
        for shapes in (table, used.shapes)
    )
    found = points.candidates(alone_v.take(places, axis=1, mode="clip"), used.labels)
    news, is_due = found.means(by_label) - assumed.take(places, axis=0), np.zeros(count, dtype=bool)
    is_due[places] = np.vecdot(news, news) > _STILL
    if not is_due.any():
        return alone_v

    width, reach, (sources, adder) = len(felt), _NEAR_LAGS[-1], _gathering(photodiodes)
    by_label = np.concatenate([by_label, np.ones((len(by_label), 1), dtype=np.float32)], axis=1)
    padded = np.zeros((count + 2 * reach, width), dtype=np.float32)
    changes = padded[reach:-reach]  # since `used`
    samples, turns = points.whitened(alone_v), np.zeros((2, count), dtype=bool)
    turns[places & 1, places] = True
    for turn, temperature in enumerate(_TEMPERATURES):
        slots = (is_due & turns[turn % 2]).nonzero()[0]
        if not len(slots):
            continue
        seen = samples.take(slots, axis=1) - adder @ padded.take(sources + width * slots)
        sums = _weighed(points.weights, seen / temperature, by_label)
        change = sums[:, :-1] / sums[:, -1:] - assumed.take(slots, axis=0)
        steps, changes[slots] = change - changes.take(slots, axis=0), change
        # What is certain while warm stays so when cool, unless a neighbour moves.
        is_due[slots] = sums[:, -1] > _CERTAIN if temperature > 1 else False
        moved = slots[np.vecdot(steps, steps) > _STILL]
        is_due[moved - 1] = is_due[moved + 1] = True
    shifts = adder[:-1] @ padded.take(sources + width * np.arange(count))
    return alone_v - equaliser.covariance_v2 @ points.white.T @ shifts


@cache
def _gathering(photodiodes: int) -> tuple[Integers, Floats]:
    """Where in the padded changes slot 0 finds what it feels, and what adds that over the lags."""
    width = photodiodes * len(_NEAR_LAGS)
    sources = width * (_NEAR_LAGS[-1] - _NEAR_LAGS).repeat(photodiodes) + np.arange(width)
    adder = np.tile(np.eye(photodiodes + 1, photodiodes, dtype=np.float32), len(_NEAR_LAGS))
    return sources[:, None], adder


def _weighed(weights: Floats, samples: Floats, by_label: Floats) -> Floats:
    """For each sample, the sum of the rows of `by_label`, each times its label's odds."""
    scores = product(weights, samples)
    scores -= scores.max(axis=0)
    scores.clip(3 * HOPELESS, 0, out=scores)  # tiny numbers are slow
    return product(np.exp(scores, out=scores).T, by_label)
