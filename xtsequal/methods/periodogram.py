"""The periodogram, on the Fourier frequencies of the whole time axis."""

import numpy as np
import scipy

from xtsequal.numerics.arrays import Results
from xtsequal.numerics.fourier import power, window_sums
from xtsequal.numerics.records import Records


def periodogram(records: Records, *, steps: int, smooth: int, step: float | None) -> Results:
    """Return a one-sided density for this `step`, or with None the density per radian.

    A record shorter than the axis is padded, so that all series share their frequencies.
    """
    values = records.values[:, 0]
    ordinates = power(scipy.fft.rfft(values, steps)[:, 1:])
    scale = np.full(steps // 2, (1 / (2 * np.pi) if step is None else 2 * step) / values.shape[-1])
    if step is not None and steps % 2 == 0:
        scale[-1] /= 2  # the Nyquist frequency has no mirror image to fold in
    if smooth:
        ordinates = window_sums(ordinates, smooth)
        scale /= window_sums(np.ones(len(scale)), smooth)
    ordinates *= scale
    return {"periodogram": ordinates}
