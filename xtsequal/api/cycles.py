"""Series without their seasonal cycle."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import TypeVar

import xarray as xr

from xtsequal.api.docs import documented
from xtsequal.engine.cells import map_cells
from xtsequal.engine.inputs import STANDARDIZED, read, series_variables
from xtsequal.engine.preprocessing import Preparer, Preprocessing
from xtsequal.engine.results import Output
from xtsequal.methods.options import check_flag
from xtsequal.numerics.arrays import Array, Results

Same = TypeVar("Same", xr.DataArray, xr.Dataset)

# These describe the values as they came, and would mislead or mask if they stayed.
_OUTDATED = ("standard_name", "valid_min", "valid_max", "valid_range", "actual_range")


@documented
def anomalies(
    data: Same, *, dim: Hashable = "time", standardize: bool = False, detrend: bool = False
) -> Same:
    """Remove the mean seasonal cycle, as the comparing verbs do.

    The cycle is a mean per month or season. For shorter steps it is four annual harmonics and,
    below a day, a mean per time of day. It is fitted by least squares to each series' own
    observations, and assumed not to change. An axis without dates, with a step of a year or
    more, or shorter than two years has only its overall mean removed.

    Parameters
    ----------
    {series}
    {dim}
    standardize : bool, default False
        Also divide by the seasonal standard deviation. Tests then compare autocorrelations.
    {detrend}

    Returns
    -------
    DataArray or Dataset
        The input's shape and labels, in float64, with NaN where it had no finite value.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xtsequal
    >>> months = pd.date_range("2001-01", periods=24, freq="MS")
    >>> series = pd.Series(np.tile(np.arange(12.0), 2) + np.repeat([0, 1], 12), months)
    >>> series.tseq.anomalies().iloc[10:14].tolist()
    [-0.5, -0.5, 0.5, 0.5]
    """
    check_flag("standardize", standardize)
    variables = series_variables(data, dim)
    if isinstance(data, xr.Dataset):
        return data.assign({v.name: _anomalies(v, dim, standardize, detrend) for v in variables})
    return xr.DataArray(_anomalies(data, dim, standardize, detrend), data.coords, name=data.name)


def _anomalies(data: xr.DataArray, dim: Hashable, standardize: bool, detrend: bool) -> xr.Variable:
    x = read(data, dim)
    prepare = Preparer.on(Preprocessing("auto", detrend, 0.0).resolve(x.axis), x.axis)
    prepare = replace(prepare, standardizes=bool(standardize), keeps_gaps=True)
    outputs = {"anomalies": Output("anomalies", {dim: data.sizes[dim]})}
    job = functools.partial(_residuals, prepare)
    arrays, dims = map_cells(job, [x], outputs, "remove-cycle", x.axis.size)
    attrs = {name: value for name, value in data.attrs.items() if name not in _OUTDATED}
    if standardize:
        attrs |= {"units": "1", STANDARDIZED: 1}
    return xr.Variable((*dims, dim), arrays["anomalies"], attrs).transpose(*data.dims)


def _residuals(prepare: Preparer, block: Array) -> Results:
    records, _ = prepare(block)
    return {"anomalies": records.values[:, 0, prepare.placements[0].slots]}
