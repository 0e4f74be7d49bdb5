"""Fourier transforms of series of any length at the frequencies of a shorter one."""

from collections.abc import Iterator

import numpy as np

from xtsequal.numerics.arrays import Complexes, Floats, Ints
from xtsequal.numerics.fourier import transform


def folded_transform(values: Floats, length: Ints, n: int) -> Complexes:
    """Return J(k) at the frequencies k/n, k = 1..n/2, of zero-padded records (series, time).

    Adding up successive stretches of n steps is exact, since those frequencies have period n.
    """
    stretches = -(-int(length.max()) // n)
    padded = np.zeros((len(values), stretches * n))
    padded[:, : values.shape[1]] = values[:, : stretches * n]
    folded = padded.reshape(len(values), stretches, n).sum(axis=1)
    return transform(folded, n // 2) / np.sqrt(2 * np.pi * length[:, None])


def by_shortest(*lengths: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each length that is the shortest of some pair or group, and where it is."""
    shortest = np.minimum.reduce(lengths)
    if shortest.min() == shortest.max():
        yield int(shortest[0]), np.arange(len(shortest))
        return
    order = np.argsort(shortest, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(shortest[order])) + 1):
        yield int(shortest[places[0]]), places
