"""Tests of whether series have equal autocovariances."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xtsequal.api.docs import documented
from xtsequal.engine.comparing import Request, compare_cells, compare_pairs
from xtsequal.engine.inputs import Data
from xtsequal.engine.preprocessing import Deseasonalize, Preprocessing
from xtsequal.methods.base import Comparison
from xtsequal.methods.options import choose
from xtsequal.methods.registry import TESTS


@documented
def compare(
    data: Data,
    other: Data,
    method: str | Comparison = "robust",
    *,
    dim: Hashable = "time",
    components: Hashable | None = None,
    deseasonalize: Deseasonalize = "auto",
    detrend: bool = False,
    max_missing: float = 0.0,
    **options: Any,
) -> xr.Dataset:
    """Test, cell by cell, whether two series vary in the same way.

    The null hypothesis is that the two have equal autocovariances, or equivalently equal
    spectra. Means are never compared. Every method assumes stationary series with short memory.
    The default also allows them to be correlated, skewed, gappy and of different spans.

    Parameters
    ----------
    {data}
    {other}
    method : str or method, default "robust"
        ``"robust"``, ``"lund_c"``, ``"dbar"``, ``"lrat"``, ``"dmax"``, ``"exceedance"``,
        ``"preuss"``, ``"caiado"``, ``"arma"`` or ``"deviance"``; or an instance of the matching
        class, such as ``LundC(lags=10)``. Each class states its options and assumptions.
    {dim}
    {components}
    {preprocessing}
    {options}

    Returns
    -------
    Dataset
        ``statistic``, ``pvalue``, degrees of freedom where the test has them, and ``status``,
        which says why a cell is NaN. Lazy if an input is.

    References
    ----------
    Lund, Bassily and Vidakovic (2007), Testing equality of stationary autocovariances, preprint,
    for the hypothesis. `Robust` and the other classes give each method's source.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xtsequal
    >>> noise = np.random.default_rng(0).normal(size=(2, 600, 3))
    >>> model, obs = xr.DataArray(noise, dims=("source", "time", "cell"))
    >>> result = model.tseq.compare(obs * [1, 1, 2])
    >>> (result.pvalue < 0.01).values
    array([False, False,  True])
    """
    preprocessing = Preprocessing(deseasonalize, detrend, max_missing)
    test = choose("method", method, TESTS, options)
    return compare_cells(data, other, Request(test, dim, components, preprocessing))


@documented
def pairwise(
    data: Data,
    over: Hashable,
    method: str | Comparison = "robust",
    *,
    other: Data | None = None,
    dim: Hashable = "time",
    components: Hashable | None = None,
    deseasonalize: Deseasonalize = "auto",
    detrend: bool = False,
    max_missing: float = 0.0,
    **options: Any,
) -> xr.Dataset:
    """Test every pair of series in a network.

    Each pair gets the test of `compare`, with its null hypothesis, assumptions and references.
    Against itself a usable series has statistic 0 and p-value 1. Use `fdr` to allow for the
    number of tests.

    Parameters
    ----------
    {data}
    {over}
    method : str or method, default "robust"
        As for `compare`.
    {network}
    {dim}
    {components}
    {preprocessing}
    {options}

    Returns
    -------
    Dataset
        The variables of `compare` on ``(over, over + "_other")``. Coordinates along `over`
        appear on the second dim with the same suffix.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xtsequal
    >>> noise = np.random.default_rng(0).normal(size=(600, 3)) * [1, 1, 2]
    >>> stations = xr.DataArray(noise, dims=("time", "station"))
    >>> (stations.tseq.pairwise("station").pvalue < 0.01).values
    array([[False, False,  True],
           [False, False,  True],
           [ True,  True, False]])
    """
    preprocessing = Preprocessing(deseasonalize, detrend, max_missing)
    test = choose("method", method, TESTS, options)
    return compare_pairs(data, other, over, Request(test, dim, components, preprocessing))
