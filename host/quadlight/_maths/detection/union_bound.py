"""The union bound: a sum over pairs of labels of the chance that one is taken for the other."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from quadlight._arrays import Floats
from quadlight._errors import InputError

LEAST_TARGET_BER = 1e-100
GREATEST_TARGET_BER = 0.2
_BATCH_TERMS = 1 << 17
# A term whose squared margin is so far beyond the least adds under e^-40 of that one's; a search
# is content with e^-15.
_NEGLIGIBLE, _NEGLIGIBLE_IN_SEARCH = 80.0, 30.0


def check_target(target_ber: float) -> float:
    """Refuse a target that a union bound says nothing about."""
    if not LEAST_TARGET_BER <= target_ber <= GREATEST_TARGET_BER:
        raise InputError(
            f"the target BER must be from {LEAST_TARGET_BER:g} to {GREATEST_TARGET_BER:g}, "
            f"such as 1e-4, not {target_ber:g}"
        )
    return target_ber


@dataclass(frozen=True)
class ErrorEvents:
    """The bound is the sum of weights x Q(margins / sigma).

    A margin is the distance from a point to the boundary with another, in units of the noise
    that the events were built for. `sigma` scales that noise.
    """

    margins: Floats
    weights: Floats

    def ber(self, sigma: float = 1.0) -> float:
        """The bound. It can pass 0.5."""
        reach = math.hypot(self.margins.min(), sigma * math.sqrt(_NEGLIGIBLE))
        close = np.flatnonzero(self.margins <= reach)
        return float((ndtr(-self.margins[close] / sigma) * self.weights[close]).sum())

    def sigma_for(self, target_ber: float) -> float:
        """The noise at which the bound meets a target below 0.25; 0 if none is low enough."""
        from scipy.optimize import brentq

        apart = self.margins > 0
        spare = target_ber - self.weights[~apart].sum() / 2
        if spare <= 0 or not apart.any():
            return 0.0
        # The bound lies between what it would be with every margin the least, and the greatest.
        sigmas = -ndtri(spare / self.weights[apart].sum())
        low, high = self.margins[apart].min() / sigmas, self.margins.max() / sigmas
        bracket = math.log(low / 2), math.log(high * 2)

        def excess(log_sigma: float) -> float:
            return math.log(max(self.ber(math.exp(log_sigma)) / target_ber, 1e-30))

        return math.exp(brentq(excess, *bracket, xtol=1e-10))


@lru_cache(maxsize=4)
def wrong_bits(count: int) -> np.ndarray:
    """In how many bits each two of `count` labels differ."""
    labels = np.arange(count, dtype=np.uint32)
    differing = np.bitwise_count(labels[:, None] ^ labels)
    differing.setflags(write=False)
    return differing


@lru_cache(maxsize=4)
def pair_weights(count: int) -> Floats:
    """Each pair's share of wrong bits, both ways round, in the order of `np.triu_indices`."""
    weights = wrong_bits(count)[~np.tri(count, dtype=bool)] * (2 / (count * math.log2(count)))
    weights.setflags(write=False)
    return weights


def pairwise_events(points: Floats, covariance: Floats | None = None) -> ErrorEvents:
    """The events of a nearest-point search among `points`, in noise of `covariance`.

    The default noise is white, with unit variance.
    """
    from scipy.spatial.distance import pdist

    squares = pdist(points, "sqeuclidean")
    # Points that differ by rounding error alone are the same point.
    squares[squares < 1e-26 * (points**2).max()] = 0.0
    if covariance is None:
        return ErrorEvents(np.sqrt(squares) / 2, pair_weights(len(points)))
    variances, axes = np.linalg.eigh(covariance)
    spreads = pdist(points @ axes * np.sqrt(np.maximum(variances, 0)))
    return ErrorEvents(squares / np.maximum(2 * spreads, 1e-150), pair_weights(len(points)))


def squared_margins(points: Floats) -> Floats:
    """Squared half distance between each two points; infinite from a point to itself."""
    halves = (points - points.mean(axis=0)) / 2
    energy = (halves**2).sum(axis=1)
    squared = halves @ (-2 * halves.T)
    squared += energy
    squared += energy[:, None]
    np.fill_diagonal(squared, np.inf)
    return np.maximum(squared, 1e-24, out=squared)


def log_bound(points: Floats) -> tuple[float, Floats]:
    """The logarithm of ML's bound in unit noise, and its gradient by the points."""
    squared, count = squared_margins(points), len(points)
    nearest = squared.min()
    close = np.flatnonzero(squared < nearest + _NEGLIGIBLE_IN_SEARCH)
    close_squared = squared.ravel()[close]
    margins = np.sqrt(close_squared)
    # Terms are taken relative to the nearest pair's, so that none underflows.
    weights = wrong_bits(count).ravel()[close] * np.exp((nearest - close_squared) / 2)
    total = weights @ erfcx(margins / math.sqrt(2)) / 2
    pushes = np.zeros_like(squared)
    pushes.ravel()[close] = weights / margins
    away = pushes.sum(axis=1)[:, None] * points - pushes @ points
    value = math.log(total / (count * math.log2(count))) - nearest / 2
    return value, -away / (2 * math.sqrt(2 * math.pi) * total)


def meets_target(levels: Floats, channels: Floats, target_ber: float) -> np.ndarray:
    """Whether ML's union bound meets the target, for each of many channels in unit noise."""
    first, second = np.triu_indices(len(levels), 1)
    halves, weights = (levels[first] - levels[second]).T / 2, pair_weights(len(levels))
    # Squared margins: within the first, one term alone misses the target. Terms beyond the second
    # add less than a millionth of it, all together.
    hopeless = ndtri(min(target_ber / weights.min(), 0.5)) ** 2
    negligible = ndtri(1e-6 * target_ber / weights.sum()) ** 2
    # Most channels fail on a pair that is close at the LEDs already, so those pairs go first.
    closest = halves[:, np.argsort((halves**2).sum(axis=0))[: 2 * len(levels)]]
    meets = np.zeros(len(channels), dtype=bool)
    step = max(_BATCH_TERMS // closest.shape[1], 1)
    for start in range(0, len(channels), step):
        batch = slice(start, start + step)
        meets[batch] = _through(channels[batch], closest).min(axis=1) >= hopeless
    hopeful, step = np.flatnonzero(meets), max(_BATCH_TERMS // len(weights), 1)
    for start in range(0, len(hopeful), step):
        rows = hopeful[start : start + step]
        squares = _through(channels[rows], halves)
        row, pair = np.divmod(np.flatnonzero(squares < negligible), len(weights))
        terms = ndtr(-np.sqrt(squares[row, pair])) * weights[pair]
        meets[rows] = np.bincount(row, terms, len(rows)) <= target_ber
    return meets


def _through(channels: Floats, halves: Floats) -> Floats:
    """The squared margins of half differences at the LEDs, through each channel."""
    margins = channels @ halves
    return np.einsum("cpg,cpg->cg", margins, margins)
