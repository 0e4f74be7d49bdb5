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
    The dim of a DataArray that holds the variables of one series; ``"columns"`` for a DataFrame.""",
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
    "unit": """unit : {"year", "month", "day", "hour", "minute", "second"}, optional
    The unit of periods; frequencies are cycles per that unit. By default the axis's own.""",
    "metric": """metric : str or metric, default "spectral"
    ``"spectral"`` (`Spectral`), ``"log_periodogram"``, ``"periodogram"`` or ``"preuss"``; see
    `distance`.""",
    "options": """**options
    Options of a method or metric that is given by name.""",
}
_SHARED["preprocessing"] = "\n".join(
    _SHARED[k] for k in ("deseasonalize", "detrend", "max_missing")
)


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
