"""Fourier transforms and periodograms of gap-free series."""

import numpy as np
import scipy

from xtsequal.numerics.arrays import Bools, Complexes, Floats

# An ordinate below this share of the mean ordinate is zero up to rounding.
_ZERO_ORDINATE = 1e-12


def interior_count(length: int) -> int:
    """Return how many Fourier frequencies lie strictly between zero and the Nyquist frequency."""
    return (length - 1) // 2


def transform(values: Floats, count: int) -> Complexes:
    """Return sum_t x_t exp(-2 pi i k t / n) for k = 1..count, along the last axis."""
    return scipy.fft.rfft(values)[..., 1 : count + 1]


def power(coefficients: Complexes) -> Floats:
    """Return the squared modulus."""
    squares = np.square(coefficients.real)
    squares += np.square(coefficients.imag)
    return squares


def is_nonzero(ordinates: Floats) -> Bools:
    """Mark the ordinates that have a logarithm: removing a cycle leaves the others at zero."""
    return ordinates > _ZERO_ORDINATE * ordinates.mean(axis=-1, keepdims=True)


def window_sums(ordinates: Floats, half_width: int) -> Floats:
    """Sum each ordinate with `half_width` neighbours a side, or as many as there are."""
    # A direct sum: a running one would lose the small ordinates that follow a large peak.
    return scipy.ndimage.convolve1d(ordinates, np.ones(2 * half_width + 1), mode="constant")
