"""Spectra of single series."""

import functools
from collections.abc import Hashable
from typing import Any, Literal, TypeVar

import numpy as np
import xarray as xr

from xtsequal.api.docs import documented
from xtsequal.engine.analysis import Analysis, Subject, each_variable
from xtsequal.engine.preprocessing import Preprocessing
from xtsequal.engine.results import Output, as_array
from xtsequal.engine.steps import Unit
from xtsequal.methods import periodogram as ordinates
from xtsequal.methods.options import MAX_SMOOTH, check_choice, check_integer

Same = TypeVar("Same", xr.DataArray, xr.Dataset)


@documented
def periodogram(
    data: Same,
    *,
    dim: Hashable = "time",
    smooth: int = 0,
    scaling: Literal["density", "angular"] = "density",
    unit: Unit | None = None,
    detrend: bool = False,
    max_missing: float = 0.0,
) -> Same:
    """Estimate the spectrum of a stationary series by its periodogram.

    The mean is removed, and no taper is applied. The seasonal cycle stays in: call `anomalies`
    first to remove it. A series that starts late or ends early is evaluated at the frequencies
    of the whole axis.

    Parameters
    ----------
    {series}
    {dim}
    smooth : int, default 0
        Average ``2 * smooth + 1`` neighbouring ordinates, or fewer near the ends.
    scaling : {"density", "angular"}, default "density"
        ``"density"`` is one-sided and equals ``scipy.signal.periodogram(x, fs=1/step)[1][1:]``:
        it integrates to the variance, and at the Nyquist frequency it has half the level.
        ``"angular"`` is the papers' two-sided ``|DFT|^2 / (2 pi n)``, per radian per step.
    {unit}
    {detrend}
    {max_missing}

    Returns
    -------
    DataArray or Dataset
        On ``frequency``, without zero, with the coordinates ``period`` and ``status``.

    References
    ----------
    Lund, Bassily and Vidakovic (2007), Testing equality of stationary autocovariances, preprint;
    section 2.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xtsequal
    >>> months = pd.date_range("2001-01", periods=240, freq="MS")
    >>> series = pd.Series(np.cos(2 * np.pi * np.arange(240) / 48), months)
    >>> float(series.tseq.periodogram(unit="year").idxmax())
    0.25
    """
    check_choice("scaling", scaling, ("density", "angular"))
    preprocessing = Preprocessing(False, detrend, max_missing)

    def estimate(series: xr.DataArray) -> xr.DataArray:
        subject = Subject.of(series, dim)
        count, (step, name) = subject.steps // 2, subject.step(unit)
        check_integer("smooth", smooth, 0, min(MAX_SMOOTH, (count - 1) // 2))
        is_density = scaling == "density"
        units = subject.product_units and subject.product_units + (f" {name}" if is_density else "")
        analysis = Analysis(
            "periodogram",
            functools.partial(
                ordinates.periodogram,
                steps=subject.steps,
                smooth=smooth,
                step=step if is_density else None,
            ),
            {"periodogram": Output("spectral density", {"frequency": count}, units)},
            min_length=2,
            attrs={"smooth": smooth, "scaling": scaling},
            coords=frequency_coords(subject, count, unit),
        )
        return as_array(subject.analyse(analysis, preprocessing), "periodogram")

    return each_variable(estimate, data, dim)  # type: ignore[return-value]


def frequency_coords(subject: Subject, count: int, unit: Unit | None) -> dict[str, Any]:
    """Return the first `count` Fourier frequencies of the time axis, and their periods."""
    step, name = subject.step(unit)
    cycles, span = np.arange(1, count + 1), subject.steps * step
    return {
        "frequency": ("frequency", cycles / span, {"long_name": "frequency", "units": f"1/{name}"}),
        "period": ("frequency", span / cycles, {"long_name": "period", "units": name}),
    }
