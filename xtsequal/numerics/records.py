"""Preprocessed series, as every method receives them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtsequal.numerics.arrays import Bools, Floats, Ints
from xtsequal.numerics.jit import kernel


class Records(NamedTuple):
    """A block of series with their mean, and perhaps their seasonal cycle and trend, removed.

    A series' record runs from its first observation to its last. For a method that takes gaps
    it stays in place on the time axis, with NaN at each missing step. For any other method it
    is free of gaps, starts at index 0 and is followed by zeros.
    """

    values: Floats  # (series, variable, time)
    mean: Floats  # (series, variable): the mean of the observations as they came
    start: Ints  # the step of the series' own axis at which its record starts
    length: Ints  # steps in the record
    observed: Ints  # steps of the record that have every variable
    terms: Ints  # terms that were fitted and removed

    def select(self, rows: Bools | Ints) -> "Records":
        """Return a copy of some of the series."""
        return Records._make(field[rows] for field in self)  # type: ignore[index]

    def by_length(self) -> Iterator[tuple[Ints, "Records"]]:
        """Yield the rows of each record length, and those gap-free records cut to that length."""
        for length in np.unique(self.length):
            rows = np.flatnonzero(self.length == length)
            group = self if len(rows) == len(self.length) else self.select(rows)
            yield rows, group._replace(values=np.ascontiguousarray(group.values[..., :length]))


@kernel
def fill_gaps(values: Floats, start: Ints, length: Ints, observed: Ints) -> None:
    """Move each record to index 0 and make its gaps zero anomalies, keeping its variance."""
    series, variables, steps = values.shape
    for s in range(series):
        if observed[s] == steps or observed[s] == 0:
            continue
        scale = math.sqrt(length[s] / observed[s])
        for v in range(variables):
            for t in range(steps):
                value = values[s, v, start[s] + t] if t < length[s] else 0.0
                values[s, v, t] = 0.0 if math.isnan(value) else value * scale
