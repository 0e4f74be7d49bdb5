"""Least-squares removal of the mean, the seasonal cycle and a trend from series with gaps."""

import functools
import math

import numpy as np

from xtsequal.numerics.arrays import Floats, Statuses
from xtsequal.numerics.jit import kernel
from xtsequal.numerics.linalg import add_multiple, dot
from xtsequal.numerics.records import HARMONICS, Records, Season
from xtsequal.numerics.status import Status

# A harmonic fit to squared anomalies can dip below zero in a quiet season. The variance that
# standardises is kept above this share of the overall variance.
_VARIANCE_FLOOR = 0.01
# Fill values start near 1e20. One that dwarfs every other value leaves them no digits.
_FILL_VALUE, _DWARFS = 1e19, 1e10
# Methods form fourth powers, which leave float64 outside this range.
_TINY, _HUGE = 1e-60, 1e60


def remove_fit(
    values: Floats,
    season: Season,
    *,
    detrend: bool,
    standardize: bool,
    rescale: bool,
    precision: float,
) -> tuple[Records, Statuses]:
    """Overwrite `values` (series, variable, time) with residuals, and NaN at missing steps.

    A step is missing if any variable is not finite there. `rescale` makes up for the variance
    that terms beyond the mean took away. `precision` is the relative rounding error of the
    values as they were stored: a series that varies by less is constant.
    """
    series, variables, steps = values.shape
    start, length, observed, terms = np.zeros((4, series), np.int64)
    records = Records(values, np.zeros((series, variables)), start, length, observed, terms, season)
    status = np.zeros(series, np.int8)
    columns = _columns(steps, season.steps_per_year, detrend)
    precision = max(precision, 16 * math.ulp(1.0))
    _fit_all(records, status, columns, detrend, standardize, rescale, precision)
    return records, status


@functools.lru_cache(maxsize=4)
def _columns(steps: int, steps_per_year: float, detrend: bool) -> Floats:
    """Return the regressors besides the means: harmonics, then the line."""
    columns = []
    if steps_per_year:
        angle = 2 * np.pi * np.arange(steps) / steps_per_year
        columns += [f(k * angle) for k in range(1, HARMONICS + 1) for f in (np.cos, np.sin)]
    if detrend:
        columns.append(np.linspace(-1, 1, steps))
    return np.array(columns).reshape(len(columns), steps)


@kernel
def _fit_all(
    records: Records,
    status: Statuses,
    columns: Floats,
    detrend: bool,
    standardize: bool,
    rescale: bool,
    precision: float,
) -> None:
    series, variables, steps = records.values.shape
    period = records.season.period
    present = np.zeros(steps)  # 1 where a step is observed, else 0
    share = np.zeros(period)  # 1 / observations in each season
    basis = np.zeros(columns.shape)
    cycle = basis[: len(basis) - detrend]
    means = np.zeros(period * (1 + 47 // period))
    work = np.zeros(steps)
    first = last = terms = 0
    for s in range(series):
        observed, changed = _mark_present(records.values[s], present, work)
        if observed == 0:
            status[s] = Status.ALL_MISSING
        elif changed:  # neighbours mostly have the same gaps, and then the same basis
            first, last = _ends(present)
            terms = _count_seasons(present, share)
            terms += _orthonormalize(columns, present, share, means, basis)
        if observed:
            records.start[s], records.length[s] = first, last + 1 - first
            records.observed[s], records.terms[s] = observed, terms
            if observed <= terms or observed < 2 * (terms - detrend):
                status[s] = Status.TOO_SHORT

        for v in range(variables):
            x = records.values[s, v]
            # Measuring from one of the values is exact, so a large offset costs no digits.
            origin = x[first] if observed else 0.0
            swamped = _is_swamped(x, present)
            total, squares = _shift(x, origin, present)
            records.mean[s, v] = origin + total / observed
            noise = precision * (abs(origin) + math.sqrt(squares / observed))
            _remove_terms(x, present, share, means, basis)
            spread = math.sqrt(dot(x, x) / observed)
            if spread <= noise < math.inf and status[s] != Status.TOO_SHORT:
                status[s] = Status.CONSTANT
            elif (swamped or not _TINY < spread < _HUGE) and status[s] == Status.OK:
                status[s] = Status.SINGULAR
            if standardize:
                _standardize(x, present, share, means, cycle, noise, work)
            scale = math.sqrt((observed - 1) / max(observed - terms, 1)) if rescale else 1.0
            for t in range(steps):
                x[t] = x[t] * scale if present[t] else np.nan


@kernel
def _mark_present(series: Floats, present: Floats, work: Floats) -> tuple[int, int]:
    """Update `present`; return how many steps are observed and how many marks changed."""
    for t in range(len(work)):
        work[t] = 1.0
    for v in range(len(series)):
        for t in range(len(work)):
            work[t] *= abs(series[v, t]) < math.inf
    observed = changed = 0
    for t in range(len(work)):
        observed += work[t] != 0
        changed += work[t] != present[t]
        present[t] = work[t]
    return observed, changed


@kernel
def _ends(present: Floats) -> tuple[int, int]:
    first, last = 0, len(present) - 1
    while not present[first]:
        first += 1
    while not present[last]:
        last -= 1
    return first, last


@kernel
def _is_swamped(x: Floats, present: Floats) -> bool:
    """Tell whether `x` mixes ordinary values with what can only be fill values."""
    huge = 0
    for t in range(len(x)):
        huge += (abs(x[t]) >= _FILL_VALUE) & (present[t] != 0)
    if huge == 0:
        return False
    smallest_huge, largest_huge, largest_other = math.inf, 0.0, 0.0
    for t in range(len(x)):
        if present[t] and abs(x[t]) >= _FILL_VALUE:
            smallest_huge, largest_huge = (
                min(smallest_huge, abs(x[t])),
                max(largest_huge, abs(x[t])),
            )
        elif present[t]:
            largest_other = max(largest_other, abs(x[t]))
    # Zeros beside huge values that vary are just a quantity in small units.
    is_marker = largest_other > 0 or smallest_huge == largest_huge
    return is_marker and largest_other * _DWARFS < smallest_huge


@kernel
def _shift(x: Floats, origin: float, present: Floats) -> tuple[float, float]:
    """Subtract `origin` and zero the missing steps; return the sum and the sum of squares."""
    total = squares = 0.0
    for t in range(len(x)):
        value = x[t] - origin
        value = value if present[t] else 0.0
        x[t] = value
        total += value
        squares += value * value
    return total, squares


@kernel
def _count_seasons(present: Floats, share: Floats) -> int:
    """Fill in `share`; return the number of seasons that are observed at all."""
    seen = 0
    for season in range(len(share)):
        count = 0.0
        for t in range(season, len(present), len(share)):
            count += present[t]
        share[season] = 1 / count if count else 0.0
        seen += count > 0
    return seen


@kernel
def _orthonormalize(
    columns: Floats, present: Floats, share: Floats, means: Floats, basis: Floats
) -> int:
    """Fill `basis` by Gram-Schmidt on the observed steps; return how many columns count.

    Harmonics are nearly collinear on a record of winters, which rules out normal equations.
    """
    rank = 0
    for k in range(len(columns)):
        column = basis[k]
        for t in range(len(column)):
            column[t] = columns[k, t] * present[t]
        for _ in range(2):  # the second pass removes what rounding left after the first
            _remove_terms(column, present, share, means, basis[:k])
        norm = math.sqrt(dot(column, column))
        independent = norm > 1e-7
        for t in range(len(column)):
            column[t] = column[t] / norm if independent else 0.0
        rank += independent
    return rank


@kernel
def _remove_terms(x: Floats, present: Floats, share: Floats, means: Floats, basis: Floats) -> None:
    """Subtract each season's mean and the projection on `basis`; missing steps stay zero.

    The scratch array `means` spans several periods, so that the loops over it vectorise.
    """
    period, width = len(share), len(means)
    for k in range(width):
        means[k] = 0.0
    for start in range(0, len(x), width):
        strip = x[start : start + width]
        for k in range(len(strip)):
            means[k] += strip[k]
    for season in range(period):
        total = 0.0
        for k in range(season, width, period):
            total += means[k]
        for k in range(season, width, period):
            means[k] = total * share[season]
    for start in range(0, len(x), width):
        strip, marks = x[start : start + width], present[start : start + width]
        for k in range(len(strip)):
            strip[k] -= means[k] * marks[k]
    for k in range(len(basis)):
        add_multiple(x, -dot(x, basis[k]), basis[k])


@kernel
def _standardize(
    x: Floats,
    present: Floats,
    share: Floats,
    means: Floats,
    cycle: Floats,
    noise: float,
    work: Floats,
) -> None:
    """Divide by the root of the seasonal fit to x^2; a season that never varies becomes zero."""
    floor = _VARIANCE_FLOOR * dot(x, x) / dot(present, present) if len(cycle) else 0.0
    for t in range(len(x)):
        work[t] = x[t] ** 2
    _remove_terms(work, present, share, means, cycle)
    for t in range(len(x)):
        variance = max(x[t] ** 2 - work[t], floor)
        x[t] = x[t] / math.sqrt(variance) if variance > noise**2 else 0.0
