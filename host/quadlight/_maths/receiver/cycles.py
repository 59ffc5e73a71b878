"""Fitting light that repeats: its rate, and its form as a spline whose knots crowd at the edges.

All photodiodes see one form, each with a gain and a lag of its own. The ADC takes them in turn,
so together they sample an edge far more finely than any one does.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, rfft
from scipy.interpolate import BSpline

from quadlight._arrays import Floats

from .covariances import NOISE_FLOOR_V, centred, log_size, scatter, whitening

_FIRST_KNOTS = np.arange(12) / 12
MOST_KNOTS = 300
_FEWEST_SAMPLES = 4  # between two knots
_SPLIT_THRESHOLD = 25.0  # chi-squared, with 4 degrees of freedom
_ROUNDS = 12
_SMOOTHING = 1e-3
_RATE_DOUBT = 2e-4
_MOST_BINS = 1 << 13


@dataclass(frozen=True, eq=False)
class Cycle:
    """Photodiode p sees `gains[p] * form(rate * time + lags[p])`, for a time in slots.

    The form is a cubic spline with `heights_v` at `knots`, which are phases from 0 to 1.
    """

    rate: float
    lags: Floats
    gains: Floats
    knots: Floats
    heights_v: Floats

    @classmethod
    def unknown(cls, rate: float, lags: Floats, gains: Floats) -> "Cycle":
        return cls(rate, lags, gains, _FIRST_KNOTS, 0 * _FIRST_KNOTS)

    @property
    def form(self) -> BSpline:
        return _spline(self.knots, self.heights_v)

    def phases(self, count: int) -> Floats:
        """[photodiode, slot]. Time is 0 at the middle slot."""
        turns = self.rate * _times(count) + self.lags[:, None]
        return turns - np.floor(turns)

    def form_and_slope(self, count: int) -> tuple[Floats, Floats]:
        """`form` and its derivative at `phases`. This is several times quicker than scipy."""
        phases, cubics = self.phases(count), _cubics(self.knots.tobytes(), self.heights_v.tobytes())
        pieces = self.knots[1:].searchsorted(phases, "right")
        past = phases - self.knots.take(pieces, mode="clip")
        height, slope, square, cube = cubics.take(pieces, axis=1, mode="clip")
        cube = cube * past
        square = (square + cube) * past
        return height + (slope + square) * past, slope + 2 * square + cube * past

    def volts(self, count: int) -> Floats:
        return self.gains[:, None] * self.form_and_slope(count)[0]


def _spline(knots: Floats, heights_v: Floats) -> BSpline:
    wrapped = np.concatenate([knots[-3:] - 1, knots, knots[:4] + 1])
    return BSpline.construct_fast(wrapped, np.concatenate([heights_v, heights_v[:3]]), 3)


@lru_cache(maxsize=4)
def _cubics(knots: bytes, heights_v: bytes) -> Floats:
    """[power, knot]: a form's Taylor series after each knot."""
    places = np.frombuffer(knots)
    form = _spline(places, np.frombuffer(heights_v))
    return np.array([form(places, power) / math.factorial(power) for power in range(4)])


def _times(count: int) -> Floats:
    return np.arange(count) - count / 2


def retuned(cycle: Cycle, values_v: Floats, known: Cycle | None = None) -> Cycle:
    """One Gauss-Newton step in the rate, the lags and the gains, with the form held.

    If the cycle is a `known` one, its lags move together and its rate is expected to be the same.
    """
    photodiodes, count = values_v.shape
    heights_v, slopes_v = map(centred, cycle.form_and_slope(count))
    slopes_v *= cycle.gains[:, None]
    left_v = centred(values_v) - cycle.gains[:, None] * heights_v
    alone = np.eye(photodiodes)[..., None]
    shifts_v = slopes_v[None] if known else alone * slopes_v
    terms = np.concatenate([(slopes_v * _times(count))[None], alone * heights_v, shifts_v])
    white = whitening(scatter(left_v))
    terms = (white @ terms).reshape(len(terms), -1)
    normal, pull = terms @ terms.T + np.eye(len(terms)), terms @ (white @ left_v).ravel()
    if known:
        firmness = (_RATE_DOUBT * known.rate) ** -2
        normal[0, 0] += firmness
        pull[0] += firmness * (known.rate - cycle.rate)
    step = np.linalg.solve(normal, pull)
    gains, lags = cycle.gains + step[1 : 1 + photodiodes], cycle.lags + step[1 + photodiodes :]
    return replace(cycle, rate=cycle.rate + float(step[0]), gains=gains, lags=lags)


def aligned(cycle: Cycle, values_v: Floats) -> Cycle:
    """A `cycle` of known form, moved to the phase at which it fits best."""
    count = values_v.shape[1]
    bins = int(2 ** np.ceil(np.log2(np.clip(4 / abs(cycle.rate), 64, _MOST_BINS))))
    places = np.rint(cycle.phases(count) * bins).astype(int).ravel() % bins
    gains, form_v = cycle.gains.repeat(count), cycle.form(np.arange(bins) / bins)
    sums = [np.bincount(places, gains * each, bins) for each in (centred(values_v).ravel(), gains)]
    seen, weights, form, squares = rfft([*sums, form_v, form_v**2])
    match, mean, energy = irfft(
        [seen.conj() * form, weights.conj() * form, weights.conj() * squares]
    )
    best = (2 * match - energy + mean**2 / (sums[1].sum() + 1e-30)).argmax()
    return replace(cycle, lags=cycle.lags + best / bins)


def reformed(cycle: Cycle, values_v: Floats) -> tuple[Cycle, Floats, Floats]:
    """The best form on the cycle's knots; its residual; and each value's leverage."""
    count, gains = len(cycle.knots), cycle.gains[:, None]
    phases = cycle.phases(values_v.shape[1])
    design = BSpline.design_matrix(phases.ravel(), cycle.form.t, 3, extrapolate=True)
    weights = design.data.reshape(-1, 4).T * gains.repeat(phases.shape[1])
    pieces = design.indices[::4].astype(np.intp)
    rows, columns = np.triu_indices(4)
    products = weights[rows] * weights[columns]
    places = (np.arange(count) + np.arange(4)[:, None]) % count
    normal = np.zeros((count, count))
    for row, column, each in zip(rows, columns, products, strict=True):
        normal[places[row], places[column]] += np.bincount(pieces, each, count) / (
            1 + (row == column)
        )
    # When the rate divides the symbol rate, there are phases that no sample falls on.
    normal[places[0], places[0]] += _SMOOTHING
    normal[places[0], places[1]] -= _SMOOTHING
    inverse = np.linalg.inv(normal + normal.T)

    values_v = centred(values_v)
    pulls = [np.bincount(pieces, each, count) for each in weights * values_v.ravel()]
    heights_v = inverse @ np.bincount(places.ravel(), np.ravel(pulls))
    fitted_v = (heights_v[places].take(pieces, axis=1) * weights).sum(axis=0)
    shares = inverse[places[rows], places[columns]] * (1 + (rows != columns))[:, None]
    leverages = (shares.take(pieces, axis=1) * products).sum(axis=0).reshape(phases.shape)
    left_v = centred(values_v - fitted_v.reshape(phases.shape))
    return replace(cycle, heights_v=heights_v), left_v, leverages


def sharpened(cycle: Cycle, values_v: Floats) -> tuple[Cycle, Floats]:
    """Tune the cycle and add knots while that helps. Also gives what it leaves of each value,
    as the other values foretell it.
    """
    best, best_left_v, least, failures = cycle, centred(values_v), np.inf, 0
    for _ in range(_ROUNDS):
        cycle, left_v, leverages = reformed(cycle, values_v)
        unheld_v = left_v / np.maximum(1 - leverages, 0.05)
        misfit = log_size(scatter(unheld_v))
        failures = failures + 1 if misfit > least - 0.02 else 0
        if misfit < least:
            best, best_left_v, least = cycle, unheld_v, misfit
        knots = _finer_knots(cycle, left_v)
        if failures > (len(knots) > len(cycle.knots)):
            break
        cycle = replace(retuned(cycle, values_v), knots=knots, heights_v=0 * knots)
    return best, best_left_v


def _finer_knots(cycle: Cycle, left_v: Floats) -> Floats:
    """Halve each piece whose quarters still differ by more than chance."""
    knots, gains = cycle.knots, cycle.gains.repeat(left_v.shape[1])
    count, edges = len(knots), np.r_[knots, 1]
    places = np.interp(cycle.phases(left_v.shape[1]).ravel(), edges, np.arange(count + 1))
    quarters = np.minimum((4 * places).astype(int), 4 * count - 1)
    pulls, weights, sizes = (
        np.bincount(quarters, each, 4 * count).reshape(count, 4)
        for each in (gains * left_v.ravel(), gains**2, None)
    )
    explained = (pulls**2 / (weights + 1e-12)).sum(axis=1)
    noise_v2 = ((left_v**2).sum() - explained.sum()) / left_v.size + NOISE_FLOOR_V**2
    halved = (explained > _SPLIT_THRESHOLD * noise_v2) & (sizes.sum(1) >= 2 * _FEWEST_SAMPLES)
    if count + halved.sum() > MOST_KNOTS:
        return knots
    return np.union1d(knots, ((edges[:-1] + edges[1:]) / 2)[halved])
