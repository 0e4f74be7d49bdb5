"""The tests and distances that verbs know by name."""

from xtsequal.methods.arma import Arma
from xtsequal.methods.base import Comparison, Distance, GroupTest
from xtsequal.methods.caiado import Caiado, LogPeriodogramDistance, PeriodogramDistance
from xtsequal.methods.dbar import Dbar
from xtsequal.methods.deviance import Deviance
from xtsequal.methods.lund_c import LundC
from xtsequal.methods.preuss import Preuss, PreussDistance
from xtsequal.methods.ratio_tests import Dmax, Exceedance, Lrat
from xtsequal.methods.robust import Robust
from xtsequal.methods.spectral import Spectral

_COMPARISONS: tuple[type[Comparison], ...] = (
    Robust,
    LundC,
    Dbar,
    Lrat,
    Dmax,
    Exceedance,
    Preuss,
    Caiado,
    Arma,
    Deviance,
    Spectral,
    LogPeriodogramDistance,
    PeriodogramDistance,
    PreussDistance,
)
TESTS = {c.name: c for c in _COMPARISONS if not issubclass(c, Distance)}
GROUP_TESTS = {c.name: c for c in _COMPARISONS if issubclass(c, GroupTest)}
METRICS = {c.name: c for c in _COMPARISONS if issubclass(c, Distance)}
