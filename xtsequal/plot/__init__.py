"""Figures. They need matplotlib, the ``plot`` extra, which is imported only when one is drawn."""

from xtsequal.plot.networks import dendrogram, matrix
from xtsequal.plot.series import correlogram, cumulative
from xtsequal.plot.spectrum import ratio, spectra

__all__ = ["correlogram", "cumulative", "dendrogram", "matrix", "ratio", "spectra"]
