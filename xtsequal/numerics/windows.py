"""Second moments of the windows z_t = (x_t, x_{t-1}, .., x_{t-L}) that have no gap."""

import math

import numpy as np

from xtsequal.numerics.arrays import Floats
from xtsequal.numerics.jit import kernel

_VECTOR = 8  # floats in the widest vector register


def padded(blocks: int) -> int:
    """Round a number of blocks up, so that loops over them have no scalar remainder."""
    return -(-blocks // _VECTOR) * _VECTOR


@kernel
def packed(row: int, column: int) -> int:
    """Return the place of an entry of a symmetric matrix that is stored as one triangle."""
    high = max(row, column)
    return high * (high + 1) // 2 + min(row, column)


def block_moments(values: Floats, lags: int, blocks: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Sum z z' over the complete windows in each block of time, for (series, variable, time).

    Returns the sums (series, packed entry, block) and window counts (series, block), both over
    the series' number of complete windows; the sums' total over blocks; and that number. Blocks
    are last so that loops over them vectorise, and are padded with empty ones.
    """
    series, variables, steps = values.shape
    q = variables * (lags + 1)
    moments = np.empty((series, q * (q + 1) // 2, padded(blocks)))
    weights = np.empty((series, padded(blocks)))
    total, windows = np.empty(moments.shape[:2]), np.empty(series)
    edges = np.arange(blocks + 1) * (steps - lags) // blocks
    _sum_blocks(values, lags, edges, moments, weights, total, windows)
    return moments, weights, total, windows


@kernel
def _sum_blocks(
    values: Floats,
    lags: int,
    edges: Floats,
    moments: Floats,
    weights: Floats,
    total: Floats,
    windows: Floats,
) -> None:
    series, d, _ = values.shape
    blocks, width = len(edges) - 1, weights.shape[1]
    longest = -(-edges[blocks] // blocks)
    steps = np.zeros((d, longest + lags, width))
    complete = np.zeros((longest, width))
    for s in range(series):
        _lay_out(values[s], lags, edges, steps, complete)
        windows[s] = _weigh(complete, weights[s])
        for row in range(d * (lags + 1)):
            for column in range(row + 1):
                entry = packed(row, column)
                first, second = (
                    steps[row % d, lags - row // d :],
                    steps[column % d, lags - column // d :],
                )
                total[s, entry] = _sum_products(complete, first, second, moments[s, entry])


@kernel
def _lay_out(x: Floats, lags: int, edges: Floats, steps: Floats, complete: Floats) -> None:
    """Copy each block's steps into a column, with gaps as zeros, and mark its complete windows."""
    for b in range(len(edges) - 1):
        size = edges[b + 1] - edges[b]
        unbroken = 0
        for offset in range(size + lags):
            missing = math.isnan(x[0, edges[b] + offset])
            unbroken = 0 if missing else unbroken + 1
            for v in range(len(x)):
                steps[v, offset, b] = 0.0 if missing else x[v, edges[b] + offset]
            if offset >= lags:
                complete[offset - lags, b] = unbroken > lags


@kernel
def _weigh(complete: Floats, weights: Floats) -> float:
    """Divide the marks by their count, which is returned, and sum them by block."""
    count = 0.0
    for offset in range(len(complete)):
        for b in range(len(weights)):
            count += complete[offset, b]
    scale = 1 / max(count, 1.0)
    for b in range(len(weights)):
        weights[b] = 0.0
    for offset in range(len(complete)):
        for b in range(len(weights)):
            complete[offset, b] *= scale
            weights[b] += complete[offset, b]
    return count


@kernel
def _sum_products(weight: Floats, first: Floats, second: Floats, out: Floats) -> float:
    for b in range(len(out)):
        out[b] = 0.0
    for offset in range(len(weight)):
        for b in range(len(out)):
            out[b] += weight[offset, b] * first[offset, b] * second[offset, b]
    total = 0.0
    for b in range(len(out)):
        total += out[b]
    return total
