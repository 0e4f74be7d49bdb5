"""Do these time series vary in the same way?

Importing this package registers the ``.tseq`` accessor on xarray and pandas objects.
"""

from xtsequal import accessors
from xtsequal.api import anomalies, compare, pairwise, periodogram
from xtsequal.engine.results import DataWarning
from xtsequal.methods.dbar import Dbar
from xtsequal.methods.lund_c import LundC
from xtsequal.methods.robust import Robust
from xtsequal.numerics.status import Status

__all__ = [
    "DataWarning",
    "Dbar",
    "LundC",
    "Robust",
    "Status",
    "accessors",
    "anomalies",
    "compare",
    "pairwise",
    "periodogram",
]
