"""Following the offset and the slow part of the room's light through a frame."""

from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dsygv

from quadlight._arrays import Floats
from quadlight._maths.detection.products import product

from .covariances import centred, scatter

_SHORTEST_PIECE_SLOTS = 16
_MOST_PIECES = 128
_PARTS = 8
_PRICE = 3.0  # a term must take away this many times the noise's variance


@dataclass(frozen=True)
class _Basis:
    """Orthonormal cubic splines, coarse to fine.

    In each part of the frame they are all `mixes` of a few `curves[part, curve, slot]`, which are
    several times quicker to go through.
    `ends` is where each fineness ends, and `within[fineness, term]` is 1 up to there.
    `unheld[fineness, slot]` turns a slot's residual into that of a fit made without the slot.
    """

    mixes: Floats
    curves: Floats
    ends: list[int]
    within: Floats
    unheld: Floats

    def terms(self, series: Floats) -> Floats:
        """[row, term] for `series[row, slot]`."""
        padded = np.zeros((len(series), _PARTS * self.curves.shape[-1]))
        padded[:, : series.shape[1]] = series
        sums = padded.reshape(len(series), _PARTS, -1).swapaxes(0, 1) @ self.curves.mT
        return product(sums.swapaxes(0, 1).reshape(len(series), -1), self.mixes)

    def series(self, terms: Floats) -> Floats:
        """The other way round."""
        parts = (terms @ self.mixes.T).reshape(len(terms), _PARTS, -1).swapaxes(0, 1) @ self.curves
        return parts.swapaxes(0, 1).reshape(len(terms), -1)[:, : self.unheld.shape[1]]


@lru_cache(maxsize=6)
def _basis(count: int) -> _Basis:
    times = np.linspace(0, 1, count)
    rows, ends, pieces = [times**power for power in range(4)], [1, 2, 4], 1
    while 2 * pieces <= min(count / _SHORTEST_PIECE_SLOTS, _MOST_PIECES):
        pieces *= 2
        distances = np.abs(times * pieces - np.arange(1, pieces, 2)[:, None])
        rows += list(np.maximum(2 - distances, 0) ** 3 - 4 * np.maximum(1 - distances, 0) ** 3)
        ends.append(len(rows))
    terms = np.linalg.qr(np.array(rows).T)[0]
    parts = np.pad(terms, ((0, -count % _PARTS), (0, 0))).reshape(_PARTS, -1, len(rows))
    # A cubic has four curves, and each knot adds one.
    curves = np.linalg.svd(parts, full_matrices=False)[0].mT[:, : 5 + pieces // _PARTS].copy()
    mixes, within = (curves @ parts).reshape(-1, len(rows)), np.arange(len(rows)) < np.c_[ends]
    return _Basis(mixes, curves, ends, 1.0 * within, 1 / (1 - within @ terms.T**2))


def slow_terms(series: Floats) -> Floats:
    """The orthonormal parts of `series[row, slot]` that slow light could pass for."""
    basis = _basis(series.shape[1])
    return basis.terms(series)[:, : basis.ends[-2]]


def slow_light(residual_v: Floats, most_terms: float = np.inf) -> Floats:
    """Each slot's slow light, foretold from the other slots: a value never corrects itself.

    The photodiodes mostly share it. So each direction across them gets its own fineness.
    """
    count = residual_v.shape[1]
    basis, values_v = _basis(count), centred(residual_v)
    terms_v = basis.terms(values_v)
    slow_v2 = terms_v @ terms_v.T
    noise_v2 = (count * scatter(values_v) - slow_v2) / (count - terms_v.shape[1])
    turn = dsygv(slow_v2, noise_v2)[1].T
    terms, allowed = turn @ terms_v, bisect(basis.ends, max(most_terms, 1))
    choices = ((terms * terms - _PRICE) @ basis.within[:allowed].T).argmax(axis=1)
    left = turn @ values_v
    left -= basis.series(terms * basis.within.take(choices, axis=0))
    left *= basis.unheld.take(choices, axis=0)
    return residual_v - noise_v2 @ turn.T @ left
