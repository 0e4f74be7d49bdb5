"""Parameter descriptions that several verbs share, so that each stands once."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Verb = TypeVar("Verb", bound=Callable[..., Any])

_SHARED = {
    "series": """data : DataArray or Dataset
    The series. Each variable of a Dataset is treated on its own.""",
    "data": """data : DataArray or Dataset
    The series. The variables of a Dataset that run along `dim` are the components of one
    series; time bounds and static fields are left out.""",
    "other": """other : DataArray or Dataset
    The series to set against them, with the same time step. The remaining dims broadcast, and
    those that both inputs have must carry the same labels.""",
    "over": """over : str
    The dim along which the series lie, such as ``"station"``. Not needed for a DataFrame.""",
    "network": """other : DataArray or Dataset, optional
    A second network along `over`. By default the series are paired with each other.""",
    "dim": """dim : str, default "time"
    The time dim.""",
    "components": """components : str, optional
    The dim of a DataArray that holds the variables of one series. For a DataFrame, pass
    ``"columns"``.""",
    "deseasonalize": """deseasonalize : {"auto", "mean", "standardize", False}
    ``"mean"`` removes the mean seasonal cycle, and ``"standardize"`` also divides by the
    seasonal standard deviation. False removes only the overall mean. ``"auto"`` is ``"mean"``
    for dates with a step under a year that span two years or more, and otherwise False.""",
    "detrend": """detrend : bool, default False
    Remove a straight line as well.""",
    "max_missing": """max_missing : float, default 0
    For methods that cannot take gaps: the largest fraction of a record that may be missing. Such
    gaps become zero anomalies; a series with more gets the status ``gaps``.""",
    "level": """level : float, default 0.95
    The confidence level.""",
    "ordinates": """ordinates : int, optional
    How many of the lowest periodogram ordinates give the standard error; the interval has twice
    as many degrees of freedom. By default the cube root of the length. Fewer are safer for
    persistent series, and widen the interval.""",
    "lags": """other : DataArray or Dataset, optional
    A second series, used on the dates that the two share. By default the series itself.
lags : int or sequence of int
    The lags in steps, or the largest: from 0 for one series, and either way for two. Keep them
    below a quarter of the length.""",
    "scaling": """scaling : {"density", "angular"}, default "density"
    ``"density"`` is one-sided, per cycle per `unit`, and integrates to the variance.
    ``"angular"`` is the papers' two-sided density per radian per step.""",
    "single": """data : DataArray or Dataset
    One series.""",
    "second": """other : DataArray or Dataset
    A second series with the same time step.
smooth : int, optional
    Average ``2 * smooth + 1`` ordinates of the shorter series, and the same band of frequencies
    of the longer. By default half the root of the shorter length.""",
    "ax": """ax : matplotlib.axes.Axes, optional
    Where to draw. By default a new figure. The axes are returned.""",
    "unit": """unit : {"year", "month", "day", "hour", "minute", "second"}, optional
    The unit of periods; frequencies are cycles per that unit. By default the axis's own.""",
    "metric": """metric : str or metric, default "spectral"
    ``"spectral"`` (`Spectral`), ``"log_periodogram"``, ``"periodogram"`` or ``"preuss"``; see
    `distance`.""",
    "options": """**options
    Options of a method or metric that is given by name.""",
}
_GROUPS = {
    "preprocessing": ("deseasonalize", "detrend", "max_missing"),
    "two_spectra": ("single", "second", "level", "dim", "unit", "preprocessing", "ax"),
    "lagged": ("series", "lags", "level", "ordinates", "dim", "preprocessing"),
}
for _group, _names in _GROUPS.items():
    _SHARED[_group] = "\n".join(_SHARED[name] for name in _names)


def documented(verb: Verb) -> Verb:
    """Replace each line ``{name}`` of a docstring with the shared text of that name."""
    if verb.__doc__:
        verb.__doc__ = re.sub(
            r"^( *)\{(\w+)\}$",
            lambda found: textwrap.indent(_SHARED[found[2]], found[1]),
            verb.__doc__,
            flags=re.MULTILINE,
        )
    return verb
