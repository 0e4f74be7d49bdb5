"""False-discovery control over a map or a matrix of p-values."""

import numpy as np
import scipy

from xtsequal.numerics.arrays import Array, Bools, Floats, Ints


def adjust(pvalues: Array, method: str, partners: Ints | None) -> Floats:
    """Adjust the distinct, finite p-values as one family.

    If the last two axes carry the same labels, `partners` gives each row's own column. That
    alone does not make a matrix symmetric, nor its diagonal trivial: a model may be set against
    observations at the same stations. The values decide.
    """
    adjusted = pvalues.astype(np.float64)
    if ((adjusted < 0) | (adjusted > 1)).any():
        raise ValueError("fdr takes p-values, between 0 and 1. Call it on a result's pvalue.")
    if partners is None:
        return _adjust_family(adjusted, ~np.isnan(adjusted), method)

    matrix = adjusted[..., partners]
    family, transposed = ~np.isnan(matrix), matrix.swapaxes(-1, -2)
    if np.allclose(matrix, transposed, rtol=1e-6, atol=0, equal_nan=True):
        upper = np.triu(family, 1)
        transposed[upper] = _adjust_family(matrix, upper, method)[upper]
    else:
        if not (np.diagonal(matrix, axis1=-2, axis2=-1) < 1).any():
            family &= ~np.eye(len(partners), dtype=bool)
        _adjust_family(matrix, family, method)
    adjusted[..., partners] = matrix
    return adjusted


def _adjust_family(pvalues: Floats, family: Bools, method: str) -> Floats:
    if family.any():
        pvalues[family] = scipy.stats.false_discovery_control(pvalues[family], method=method)
    return pvalues
