"""Nearest-point search: the core of every memoryless detector.

The nearest point has the largest score y.p - |p|^2 / 2, so a search is one matrix product. It runs
in single precision, in blocks that fit the cache. On a nearly singular channel single precision
cannot tell the best scores apart, so whatever it leaves in doubt is decided again in double.
"""

import numpy as np

from quadlight._arrays import Floats, Integers

from .products import product

_TILE_POINTS = 256
_BLOCK_SCORES = 1 << 16
_TILED_BLOCK_ROWS = 512
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)


class BestScore:
    """Finds, for each vector v, the row that maximises weights[row] @ (v - centre) + bias[row]."""

    def __init__(
        self, weights: Floats, bias: Floats, centre: Floats, largest_weights: Floats | None = None
    ) -> None:
        """`largest_weights` is each column's largest magnitude, if the caller knows it."""
        self._weights, self._bias, self._centre = weights, bias, centre
        if largest_weights is None:
            largest_weights = np.abs(weights).max(axis=0)
        self._reach = float(largest_weights.sum())
        self._largest_bias = float(np.abs(bias).max())
        # Twice the worst rounding of a sum of this length, as a share of its terms' sizes.
        self._rounding = (weights.shape[1] + 4) * _SINGLE_EPSILON

    def __call__(self, vectors: Floats) -> Integers:
        search = self._search_at_once if len(self._bias) <= _TILE_POINTS else self._search_by_tiles
        with np.errstate(all="ignore"):
            return search(vectors)

    def _single(self, rows: slice) -> Floats:
        return np.concatenate([self._weights[rows], self._bias[rows, None]], 1, dtype=np.float32)

    def _exact(self, vectors: Floats, rows: slice) -> Floats:
        weights = self._weights[rows].astype(float)
        return product(vectors - self._centre, weights.T) + self._bias[rows]

    def _load(self, vectors: Floats, columns: Floats) -> np.float32:
        """Centre `vectors` into the columns of a buffer. Returns how far scores can be trusted."""
        centred = columns[:-1]
        np.subtract(vectors.T, self._centre[:, None], out=centred, casting="same_kind")
        largest = max(float(centred.max()), -float(centred.min()))
        return np.float32(self._rounding * (largest * self._reach + self._largest_bias) + 1e-30)

    def _search_at_once(self, vectors: Floats) -> Integers:
        count, weights = len(self._bias), self._single(slice(None))
        step = max(min(_BLOCK_SCORES // max(count, 8), len(vectors)), 1)
        columns = np.ones((weights.shape[1], step), dtype=np.float32)
        scores = np.empty((count, step), dtype=np.float32)
        close = np.empty((count, step), dtype=np.uint8)
        numbers = np.arange(count, dtype=np.uint8)[:, None]
        labels, rivals = np.empty((2, len(vectors)), dtype=np.uint8)
        for start in range(0, len(vectors), step):
            # The last block overlaps the one before, so that every block fills the buffers.
            block = slice(min(start, len(vectors) - step), start + step)
            doubt = self._load(vectors[block], columns)
            product(weights, columns, scores)
            np.greater_equal(scores, scores.max(axis=0) - doubt, out=close.view(bool))
            # Sums down the columns run in SIMD, which an argmax over a few points does not.
            np.add.reduce(close, axis=0, out=rivals[block])
            np.add.reduce(np.multiply(close, numbers, out=close), axis=0, out=labels[block])
        doubtful = (rivals != 1).nonzero()[0]
        for start in range(0, len(doubtful), step):
            rows = doubtful[start : start + step]
            labels[rows] = self._exact(vectors[rows], slice(None)).argmax(axis=1)
        return labels.astype(np.intp)

    def _search_by_tiles(self, vectors: Floats) -> Integers:
        """Single precision picks the tiles that could hold the best row; double searches them."""
        tiles = [slice(at, at + _TILE_POINTS) for at in range(0, len(self._bias), _TILE_POINTS)]
        labels = np.zeros(len(vectors), dtype=np.intp)
        for start in range(0, len(vectors), _TILED_BLOCK_ROWS):
            block = vectors[start : start + _TILED_BLOCK_ROWS]
            columns = np.ones((block.shape[1] + 1, len(block)), dtype=np.float32)
            doubt = self._load(block, columns)
            tops = np.array([product(self._single(tile), columns).max(axis=0) for tile in tiles])
            contends = ~(tops < tops.max(axis=0) - doubt)
            best = np.full(len(block), -np.inf)
            for number in np.flatnonzero(contends.any(axis=1)):
                rows = np.flatnonzero(contends[number])
                scores = self._exact(block[rows], tiles[number])
                top = scores.max(axis=1)
                wins = top > best[rows]
                best[rows[wins]] = top[wins]
                labels[start + rows[wins]] = tiles[number].start + scores.argmax(axis=1)[wins]
        return labels


class NearestPoint:
    """Finds the row of `points` nearest to each received vector.

    With `transform`, distances are measured after that linear map.
    """

    def __init__(self, points: Floats, transform: Floats | None = None) -> None:
        centre = points.sum(axis=0) / len(points)
        mapped = weights = points - centre
        if transform is not None:
            mapped = mapped @ transform.T
            weights = mapped @ transform
        energy = 0.5 * np.vecdot(mapped, mapped)
        unit = energy.max() or 1.0
        self._best = BestScore(weights / unit, -energy / unit, centre)

    def __call__(self, received: Floats) -> Integers:
        return self._best(received)
