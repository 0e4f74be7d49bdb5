"""One typed, documented function per verb."""

from xtsequal.api.cycles import anomalies
from xtsequal.api.equality import compare, pairwise
from xtsequal.api.spectra import periodogram

__all__ = ["anomalies", "compare", "pairwise", "periodogram"]
