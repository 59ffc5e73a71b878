"""How likely each label is for each sample, in white noise of unit variance."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._maths.detection.products import product

from .covariances import whitening

HOPELESS = -10.0  # the log of a chance that is as good as none
_BLOCK_SCORES = 1 << 16  # they stay in the cache
_WORTH_HINTS = 128  # labels; fewer are searched as quickly as a hint is checked


@dataclass(frozen=True)
class Shortlist:
    """Every label that has a chance for a symbol, in no order. A symbol's likeliest has `logs` 0.

    Most symbols have one or two, however large the table is.
    """

    symbols: Integers
    labels: Integers
    logs: Floats
    count: int  # of symbols

    @cached_property
    def _odds(self) -> Floats:
        return np.exp(self.logs, dtype=float)

    @cached_property
    def _totals(self) -> Floats:
        return np.bincount(self.symbols, self._odds).astype(float, copy=False)

    @cached_property
    def chances(self) -> Floats:
        """Those of one symbol add up to 1."""
        return self._odds / self._totals[self.symbols]

    @property
    def unsure(self) -> float:
        """The share of the likeliest labels that is expected to be wrong."""
        if len(self.symbols) == self.count:
            return 0.0
        return 1 - float((1 / self._totals).sum()) / self.count

    def likeliest(self) -> Integers:
        labels = np.empty(self.count, dtype=np.intp)
        best = slice(None) if len(self.symbols) == self.count else self.logs == 0
        labels[self.symbols[best]] = self.labels[best]
        return labels

    def drawn(self, throws: Floats) -> Integers:
        """For each symbol, the label at which the sum of its chances passes its throw."""
        order = self.symbols.astype(np.uint16).argsort(kind="stable")  # a radix sort
        places = self.chances[order].cumsum().searchsorted(np.arange(self.count) + throws)
        return self.labels[order.take(places, mode="clip")]

    def means(self, rows: Floats) -> Floats:
        """Each symbol's mean of `rows[label]`."""
        means, has_choice = rows.take(self.likeliest(), axis=0), np.bincount(self.symbols) > 1
        # The symbols with no choice share place 0, which is dropped.
        places = (has_choice.cumsum() * has_choice)[self.symbols]
        chances = np.zeros((places.max() + 1, len(rows)), dtype=np.float32)
        chances[places, self.labels] = self.chances
        means[has_choice] = product(chances[1:], rows.astype(np.float32))
        return means


class Points:
    """A table's `points_v[photodiode, label]`, seen through noise of covariance `noise_v2`."""

    def __init__(self, points_v: Floats, noise_v2: Floats) -> None:
        self.volts, self.white = points_v, whitening(noise_v2)
        # Centred values keep enough digits in single precision.
        self._centre_v = points_v.sum(axis=1, keepdims=True) / points_v.shape[1]
        points = self._points = (points_v - self._centre_v).T @ self.white.T
        energies = self._energies = -0.5 * np.vecdot(points, points)[:, None]
        self.weights = np.concatenate([points, energies], axis=1, dtype=np.float32)

    def whitened(self, samples_v: Floats) -> Floats:
        """Columns whose products with `weights` are log chances, but for a constant in each."""
        samples = np.empty((len(samples_v) + 1, samples_v.shape[1]), dtype=np.float32)
        samples[:-1], samples[-1] = self.white @ (samples_v - self._centre_v), 1
        return samples

    @cached_property
    def _safe_miss(self) -> float:
        """So near to a point, no other has a chance, even the nearest and straight ahead."""
        closeness = product(self._points, self._points.T.copy()) + self._energies
        closeness += self._energies.T  # less half the squared distances
        closeness.ravel()[:: len(closeness) + 1] = -np.inf
        gap = math.sqrt(max(-2 * float(closeness.max()), 1e-9))
        return max(gap / 2 + HOPELESS / gap, 0)

    def in_doubt(self, misses_v: Floats) -> np.ndarray:
        """Whether samples miss their points by so much that another label might have a chance."""
        misses = self.white @ misses_v
        return (misses * misses).sum(axis=0) >= self._safe_miss**2

    def candidates(self, samples_v: Floats, hints: Integers | None = None) -> Shortlist:
        """`hints` are likely labels. They can save time, and do not change the result."""
        if hints is None or len(self.weights) < _WORTH_HINTS:
            return self._searched(samples_v)
        is_far = self.in_doubt(samples_v - self.volts.take(hints, axis=1))
        far, near = is_far.nonzero()[0], (~is_far).nonzero()[0]
        found = self._searched(samples_v.take(far, axis=1))
        return Shortlist(
            np.concatenate([near, far[found.symbols]]),
            np.concatenate([hints[near], found.labels]),
            np.concatenate([np.zeros(len(near), dtype=np.float32), found.logs]),
            len(hints),
        )

    def _searched(self, samples_v: Floats) -> Shortlist:
        samples, step = self.whitened(samples_v), _BLOCK_SCORES // len(self.weights)
        blocks = []
        for first in range(0, max(samples.shape[1], 1), step):
            scores = self.weights @ samples[:, first : first + step]
            tops = scores.max(axis=0)
            places = (scores >= tops + HOPELESS).ravel().nonzero()[0]
            labels = places // len(tops)
            symbols = places - labels * len(tops)
            blocks.append((first + symbols, labels, scores.take(places) - tops[symbols]))
        parts = blocks[0] if len(blocks) == 1 else map(np.concatenate, zip(*blocks, strict=True))
        symbols, labels, logs = parts
        return Shortlist(symbols, labels, logs, samples.shape[1])
