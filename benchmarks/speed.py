"""In-memory speed against numpy, scipy and xarray; threads; and dask's overhead."""

from functools import partial

import dask
import numpy as np
import scipy.signal
import xarray as xr

import xtsequal
from benchmarks.data import grids, monthly
from benchmarks.measure import Row, ratio, side_by_side, task_count

PAIR_JOBS = {
    "`pairwise`, `robust`": (partial(xtsequal.pairwise, over="station"), 30),
    "`pairwise`, `dbar`": (partial(xtsequal.pairwise, over="station", method="dbar"), 8),
    "`pairwise`, `lund_c`, `truncate=8`": (
        partial(xtsequal.pairwise, over="station", method="lund_c", truncate=8),
        40,
    ),
    "`pairwise`, `lund_c`": (partial(xtsequal.pairwise, over="station", method="lund_c"), 500),
    "`pairwise_distance`": (partial(xtsequal.pairwise_distance, over="station"), 3),
}


def networks(shrink):
    """All pairs of 3,000 stations, and two variables against one on 1,000."""
    stations = monthly(station=3000 // shrink)
    corrcoef = partial(np.corrcoef, stations.values, rowvar=False)
    for name, (verb, most) in PAIR_JOBS.items():
        yield ratio(
            name, partial(verb, stations), "`np.corrcoef`", corrcoef, most, 3 if most > 100 else 7
        )
    both = xr.Dataset(
        {name: monthly(seed=seed, station=1000 // shrink) for seed, name in enumerate("ab")}
    )
    for method, most in (("robust", 10), ("dbar", 2), ("lund_c", 20)):
        two, one = (partial(xtsequal.pairwise, data, "station", method) for data in (both, both.a))
        yield ratio(f"two variables, `{method}`", two, "one variable", one, most, 3)


def cells(shrink):
    """A grid of 180 by 360 cells, and one pair."""
    x, y = grids(180 // shrink, 360 // shrink)
    yield ratio(
        "`compare`, grid",
        partial(x.tseq.compare, y),
        "`xr.corr`",
        partial(xr.corr, x, y, "time"),
        1 / 3,
    )
    scipys = partial(scipy.signal.periodogram, x.values, axis=0)
    yield ratio("`periodogram`, grid", x.tseq.periodogram, "scipy's", scipys, 1 / 2)
    yield ratio(
        '`periodicity("fisher")`, grid',
        partial(x.tseq.periodicity, "fisher"),
        "scipy's periodogram",
        scipys,
        3,
    )
    a, b = x[:, 0, 0].copy(), y[:, 0, 0].copy()
    yield ratio(
        "`compare`, one pair",
        partial(a.tseq.compare, b),
        "`xr.corr`",
        partial(xr.corr, a, b, "time"),
        3,
        31,
    )


def chunked(shrink):
    """The same jobs on dask's threads: 500 stations, or 10 latitudes, to a chunk."""
    stations, (x, y) = monthly(station=3000 // shrink), grids(180 // shrink, 360 // shrink)
    jobs = [
        (name, verb, [stations], {"station": 500 // shrink})
        for name, (verb, _) in PAIR_JOBS.items()
    ]
    jobs += [
        ("`compare`, grid", xtsequal.compare, [x, y], {"lat": 10}),
        ("`periodogram`, grid", xtsequal.periodogram, [x], {"lat": 10}),
        ("`compare`, grid in chunks of 10 years instead", xtsequal.compare, [x, y], {"time": 120}),
    ]
    for name, verb, inputs, chunks in jobs:
        lazy = partial(verb, *(data.chunk(chunks) for data in inputs))
        repeats = 3 if name.endswith("`lund_c`") else 7
        yield ratio(
            name,
            lambda lazy=lazy: lazy().compute(),
            "in memory",
            partial(verb, *inputs),
            1.3,
            repeats,
            task_count(lazy()),
        )


def threads(shrink):
    """Two threads against one."""
    stations, (x, y) = monthly(station=3000 // shrink), grids(180 // shrink, 360 // shrink)
    for name, job in (
        ("`pairwise`", partial(stations.tseq.pairwise, "station")),
        ("`compare`, grid", partial(x.tseq.compare, y)),
    ):

        def run(workers, job=job):
            with dask.config.set(num_workers=workers):
                job()

        two, one, memory = side_by_side(partial(run, 2), partial(run, 1), 5)
        yield Row(name, two, f"{one / two:.2f} x as fast", "at least 1.7", one / two >= 1.7, memory)
