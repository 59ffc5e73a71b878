"""Matrix products that stay on the calling thread."""

import numpy as np

from quadlight._arrays import Floats

# OpenBLAS shares a product of 2^19 multiplications or more among threads of its own. They spin
# while they wait for each other, which is many times slower when the cores are already busy.
_MOST_MULTIPLICATIONS = (1 << 19) - 1
_MOST_SYMMETRIC_MULTIPLICATIONS = 400_000  # it shares those sooner
_SHORTEST_PIECE = 32


def product(left: Floats, right: Floats, out: Floats | None = None) -> Floats:
    """`left @ right` for two matrices, in pieces along the longer side of the result."""
    rows, columns = len(left), right.shape[1]
    if left.size * columns <= _MOST_MULTIPLICATIONS:
        return np.matmul(left, right, out=out)
    if out is None:
        out = np.empty((rows, columns), dtype=np.result_type(left, right))
    if rows < columns:
        product(right.T, left.T, out.T)
        return out
    step = max(_MOST_MULTIPLICATIONS // right.size, 1)
    whole = rows - rows % step
    # Splitting an axis in two never copies, so the pieces are written straight into `out`.
    pieces = left[:whole].reshape(-1, step, left.shape[1])
    np.matmul(pieces, right, out=out[:whole].reshape(-1, step, columns))
    np.matmul(left[whole:], right, out=out[whole:])
    return out


def gram(rows: Floats) -> Floats:
    """`rows @ rows.T`, as a sum over pieces of the rows, unless those would be too short to pay."""
    step = _MOST_SYMMETRIC_MULTIPLICATIONS // len(rows) ** 2
    if step < _SHORTEST_PIECE:
        return rows @ rows.T
    total = np.zeros((len(rows), len(rows)))
    for first in range(0, rows.shape[1], step):
        piece = rows[:, first : first + step]
        total += piece @ piece.T
    return total
