"""Upper tail probabilities of statistics that are known by their mean and variance."""

from typing import Literal

import numpy as np
import scipy

from xtsequal.numerics.arrays import Floats

Tail = Literal["gamma", "normal"]


def upper_tail(
    statistic: Floats, mean: Floats | float, variance: Floats | float, tail: Tail
) -> Floats:
    """Return P(S > statistic) for the gamma or normal law with this mean and variance."""
    if tail == "normal":
        return scipy.special.ndtr((mean - statistic) / np.sqrt(variance))
    rate = mean / variance
    return scipy.special.gammaincc(mean * rate, statistic * rate)
