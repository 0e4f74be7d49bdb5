"""Stochastic models for simulations. Each returns an array (replication, time[, variable])."""

import numpy as np
import scipy.linalg
import scipy.signal
import scipy.special
import xarray as xr

BURN_IN = 200


def labelled(values):
    return xr.DataArray(values, dims=("run", "time", "variable")[: values.ndim])


def correlated_normals(rng, runs, n, rho):
    first, second = rng.standard_normal((2, runs, n))
    return first, rho * first + np.sqrt(1 - rho**2) * second


def arma(innovations, ar=(), ma=(), burn_in=BURN_IN):
    """Filter innovations by x_t = sum ar_i x_{t-i} + e_t + sum ma_j e_{t-j}."""
    denominator = np.append(1, -np.asarray(ar, float))
    return scipy.signal.lfilter(np.append(1, ma), denominator, innovations, axis=1)[:, burn_in:]


def gaussian_arma(rng, runs, n, ar=(), ma=()):
    return arma(rng.standard_normal((runs, n + BURN_IN)), ar, ma)


def matching_ma(phi):
    """Return the MA(1) coefficient that gives the variance of an AR(1) with coefficient phi."""
    return phi / np.sqrt(1 - phi**2)


def exponential(normals):
    """Turn normals into centred exponentials, keeping most of their correlation."""
    return -scipy.special.log_ndtr(-normals) - 1


def rain(normals):
    return np.maximum(normals - 0.4, 0) ** 1.7


def garch(normals, constant, arch, persistence, burn_in=BURN_IN):
    x = np.empty_like(normals)
    variance = np.full(len(x), constant / (1 - arch - persistence))
    for t in range(x.shape[1]):
        x[:, t] = np.sqrt(variance) * normals[:, t]
        variance = constant + arch * x[:, t] ** 2 + persistence * variance
    return x[:, burn_in:]


def fractional(rng, runs, n, d):
    """Simulate (1 - B)^d x = e exactly, from its stationary covariance."""
    lags = np.arange(1, n)
    correlation = np.append(1, np.cumprod((lags - 1 + d) / (lags - d)))
    variance = scipy.special.gamma(1 - 2 * d) / scipy.special.gamma(1 - d) ** 2
    factor = np.linalg.cholesky(variance * scipy.linalg.toeplitz(correlation))
    return rng.standard_normal((runs, n)) @ factor.T


def var1(innovations, matrix, burn_in=BURN_IN):
    x = innovations.copy()
    for t in range(1, x.shape[1]):
        x[:, t] += x[:, t - 1] @ np.transpose(matrix)
    return x[:, burn_in:]


def standard_error(rate, *runs):
    """Return the standard error of the difference between rates from these numbers of runs."""
    return np.sqrt(rate * (1 - rate) * sum(1 / count for count in runs))
