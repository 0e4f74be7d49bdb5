"""One typed, documented function per verb."""

from xtsequal.api.cycles import anomalies, harmonics
from xtsequal.api.distances import distance, nearest, pairwise_distance
from xtsequal.api.equality import compare, equivalence, homogeneity, pairwise
from xtsequal.api.grouping import cluster, embed
from xtsequal.api.intervals import correlation, covariance, mean_interval
from xtsequal.api.multiplicity import fdr
from xtsequal.api.periodicities import periodicity, trend_test, whiteness
from xtsequal.api.relations import coherence, independence
from xtsequal.api.spectra import ar_spectrum, periodogram

__all__ = [
    "anomalies",
    "ar_spectrum",
    "cluster",
    "coherence",
    "compare",
    "correlation",
    "covariance",
    "distance",
    "embed",
    "equivalence",
    "fdr",
    "harmonics",
    "homogeneity",
    "independence",
    "mean_interval",
    "nearest",
    "pairwise",
    "pairwise_distance",
    "periodicity",
    "periodogram",
    "trend_test",
    "whiteness",
]
