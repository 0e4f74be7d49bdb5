"""A rate for every method and verb."""

import statistics
from functools import partial

import scipy.signal

from benchmarks.data import grids, monthly
from benchmarks.measure import Row, allocated, ratio, seconds
from xtsequal.methods.periodicity import PERIODICITY_TESTS
from xtsequal.methods.registry import METRICS, TESTS


def methods(shrink):
    """All pairs of 1,000 stations, for every test and distance."""
    count = 1000 // shrink
    stations, pairs = monthly(station=count), count * (count - 1) / 2
    jobs = {f"`{name}`": partial(stations.tseq.pairwise, "station", name) for name in TESTS}
    jobs |= {
        f"distance `{name}`": partial(stations.tseq.pairwise_distance, "station", name)
        for name in METRICS
    }
    for name, job in jobs.items():
        job()
        median = statistics.median(seconds(job) for _ in range(3))
        rate = f"{pairs / median / 1e6:.2g} million pairs a second"
        yield Row(name, median, rate, memory=allocated(job))


def verbs(shrink):
    """The other verbs, on a grid of 64,800 cells."""
    x, y = grids(180 // shrink, 360 // shrink)
    jobs = {
        f'periodicity("{name}")': partial(x.tseq.periodicity, name) for name in PERIODICITY_TESTS
    }
    jobs |= {
        name: getattr(x.tseq, name)
        for name in ("anomalies", "whiteness", "trend_test", "ar_spectrum", "mean_interval")
    }
    jobs |= {
        "harmonics([12, 6])": partial(x.tseq.harmonics, [12, 6]),
        "covariance(lags=12)": partial(x.tseq.covariance, lags=12),
        "correlation(other, lags=12)": partial(x.tseq.correlation, y, lags=12),
        "coherence(other)": partial(x.tseq.coherence, y),
        "independence(other)": partial(x.tseq.independence, y),
        "equivalence(other)": partial(x.tseq.equivalence, y, margin=0.1),
        "distance(other)": partial(x.tseq.distance, y),
        'homogeneity("lon")': partial(x.tseq.homogeneity, "lon"),
    }
    scipys = partial(scipy.signal.periodogram, x.values, axis=0)
    for name, job in jobs.items():
        yield ratio(f"`{name}`", job, "scipy's periodogram", scipys, repeats=3)
