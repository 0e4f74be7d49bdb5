"""Seeded simulations of the periodicity tests and the intervals, against independent figures."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import assert_rate
from validation import models
from validation.models import BURN_IN, labelled

RUNS = 2000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def rejects(values, method, **options):
    data = labelled(values).tseq
    return (
        data.whiteness() if method == "whiteness" else data.periodicity(method, **options)
    ).pvalue < 0.05


SIZES = {  # for white noise and AR(1) with 0.6 and 0.9, at n = 131 and then n = 600
    "fisher": [0.047, 0.82, 1, 0.044, 0.99, 1],
    "siegel": [0.044, 0.93, 1, 0.052, 1, 1],
    "whiteness": [0.050, 1, 1, 0.047, 1, 1],
    "red_noise": [0.052, 0.050, 0.041, 0.046, 0.048, 0.047],
    "whittle": [0.006, 0.012, 0.092, 0.012, 0.015, 0.030],
    "hannan": [0.053, 0.056, 0.176, 0.050, 0.048, 0.077],
    "bartlett": [0.049, 0.061, 0.141, 0.048, 0.051, 0.051],
    "priestley": [0.05, 0.033, 0.028, 0.05, 0.041, 0.018],
}
POWERS = {
    "fisher": 0.86,
    "siegel": 0.86,
    "red_noise": 0.81,
    "whittle": 0.63,
    "hannan": 0.74,
    "bartlett": 0.56,
    "priestley": 0.71,
}


@pytest.mark.parametrize("method", SIZES)
def test_periodicity_size(rng, method):
    cases = [(n, phi) for n in (131, 600) for phi in (0, 0.6, 0.9)]
    for (n, phi), rate in zip(cases, SIZES[method], strict=True):
        assert_rate(rejects(models.gaussian_arma(rng, RUNS, n, [phi]), method), rate, 1000)


@pytest.mark.parametrize("method", POWERS)
def test_periodicity_power(rng, method):
    line = 0.6 * np.cos(2 * np.pi * (np.arange(131) / 13.1 + rng.random((RUNS, 1))))
    assert_rate(rejects(line + rng.standard_normal((RUNS, 131)), method), POWERS[method], 1000)


def test_red_noise_needs_the_right_order(rng):
    noise = models.gaussian_arma(rng, RUNS, 131, [0.9, -0.5])
    assert_rate(rejects(noise, "red_noise"), 0.58, 1000)
    assert_rate(rejects(noise, "red_noise", order=2), 0.056, 1000)


def test_other_forms(rng):
    noise = rng.standard_normal((RUNS, 131))
    assert_rate(rejects(noise, "fisher", rank=2), 0.049, 1000)
    assert_rate(
        rejects(models.gaussian_arma(rng, RUNS, 131, [0.6]), "siegel", order=1), 0.045, 1000
    )
    # The exact size of the two-sided sign test on 65 pairs.
    assert_rate(labelled(noise).tseq.trend_test().pvalue < 0.05, 0.046, 10**6)
    classical = labelled(noise).tseq.periodicity(
        "priestley", truncate=(25, 55), calibrated=False, peaks=4
    )
    assert_rate((classical.pvalue < 0.05 / classical.peak).any("peak"), 0.12, 1000)


@pytest.mark.parametrize(
    "method", ["whiteness", "fisher", "siegel", "red_noise", "hannan", "bartlett"]
)
def test_the_zeros_of_a_removed_cycle_keep_the_level(rng, method):
    noise = labelled(rng.standard_normal((RUNS, 120))).assign_coords(
        time=xr.date_range("1950", periods=120, freq="MS")
    )
    assert_rate(rejects(noise.tseq.anomalies().values, method), 0.05, 10**6)


def process(rng, name, n):
    """Return series of mean zero, their variance and their lag-1 autocorrelation."""
    normals = rng.standard_normal((RUNS, n + BURN_IN))
    if name == "garch":
        return models.garch(normals, 0.1, 0.1, 0.8), 1, 0
    phi = 0.6 if name == "skewed" else name
    return (
        models.arma(models.exponential(normals) if name == "skewed" else normals, [phi]),
        1 / (1 - phi**2),
        phi,
    )


@pytest.mark.parametrize(
    ("n", "name", "rates"),
    [
        (131, 0, [0.958, 0.940, 0.950, 0.935, 0.940, 0.945, 0.941]),
        (131, 0.6, [0.937, 0.895, 0.877, 0.926, 0.904, 0.926, 0.930]),
        (131, 0.9, [0.828, 0.723, 0.711, 0.849, 0.752, 0.840, 0.829]),
        (131, "garch", [0.951, 0.841, 0.962, 0.929, 0.861, 0.896, 0.937]),
        (131, "skewed", [0.941, 0.825, 0.807, 0.900, 0.849, 0.929, 0.919]),
        (600, 0, [0.945, 0.948, 0.947, 0.943, 0.935, 0.942, 0.946]),
        (600, 0.6, [0.943, 0.928, 0.934, 0.947, 0.945, 0.946, 0.947]),
        (600, 0.9, [0.931, 0.899, 0.893, 0.922, 0.910, 0.919, 0.919]),
        (600, "garch", [0.951, 0.894, 0.962, 0.944, 0.902, 0.927, 0.950]),
        (600, "skewed", [0.941, 0.905, 0.890, 0.931, 0.910, 0.928, 0.936]),
    ],
)
def test_interval_coverage(rng, n, name, rates):
    (long, variance, phi), (w, _, _) = process(rng, name, n + 2), process(rng, name, n)
    x, y, w = labelled(0.6 * long[:, :-2] + 0.8 * w), labelled(long[:, 2:]), labelled(w)
    intervals = [
        (y.tseq.mean_interval(), 0),
        (y.tseq.covariance(lags=0), variance),
        (y.tseq.covariance(lags=[1]), phi * variance),
        (y.tseq.correlation(lags=[1]), phi),
        (x.tseq.covariance(y, lags=[2]), 0.6 * variance),
        (x.tseq.correlation(y, lags=[2]), 0.6),
        (w.tseq.correlation(y, lags=0), 0),
    ]
    for (result, truth), rate in zip(intervals, rates, strict=True):
        assert_rate((result.lower <= truth) & (truth <= result.upper), rate, 2000)


def test_mean_interval_coverage_with_gaps(rng):
    noise = np.where(rng.random((RUNS, 600)) < 0.4, np.nan, rng.standard_normal((RUNS, 600)))
    assert_rate(labelled(noise).tseq.mean_interval(max_missing=0.6).pvalue < 0.05, 0.05, 10**6)


@pytest.mark.parametrize("smooth", [2, 5, 12])
def test_coherence(rng, smooth):
    x, y = (labelled(models.gaussian_arma(rng, RUNS, 600, [0.6])) for _ in "xy")
    assert_rate(x.tseq.coherence(y, smooth=smooth).pvalue[:, 149] < 0.05, 0.055, 2000)
    result = x.tseq.coherence(x + y, smooth=smooth).isel(frequency=149)
    assert_rate((result.lower <= 0.5) & (result.upper >= 0.5), 0.955, 2000)
    # A quarter cycle per step is a harmonic of the year: its ordinate is zero and must not count.
    x, y = (z.assign_coords(time=xr.date_range("1950", periods=600, freq="MS")) for z in (x, y))
    assert_rate(
        x.tseq.coherence(y, smooth=smooth, deseasonalize="mean").pvalue[:, 149] < 0.05, 0.055, 2000
    )
