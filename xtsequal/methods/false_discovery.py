"""False-discovery control over a map or a matrix of p-values."""

import numpy as np
import scipy

from xtsequal.numerics.arrays import Array, Bools, Floats


def adjust(pvalues: Array, method: str, paired: bool) -> Floats:
    """Adjust the distinct, finite p-values as one family.

    `paired` says that the last two axes carry the same labels. That alone does not make a matrix
    symmetric, nor its diagonal trivial: a model may be set against observations at the same
    stations. The values decide.
    """
    adjusted = pvalues.astype(np.float64)
    if ((adjusted < 0) | (adjusted > 1)).any():
        raise ValueError("fdr takes p-values, between 0 and 1. Call it on a result's pvalue.")
    family: Bools = ~np.isnan(adjusted)
    transposed = adjusted.swapaxes(-1, -2) if paired else adjusted
    symmetric = paired and np.allclose(adjusted, transposed, rtol=1e-6, atol=0, equal_nan=True)
    if symmetric:
        family = np.triu(family, 1)
    elif paired and not (np.diagonal(adjusted, axis1=-2, axis2=-1) < 1).any():
        family &= ~np.eye(adjusted.shape[-1], dtype=bool)
    if family.any():
        adjusted[family] = found = scipy.stats.false_discovery_control(
            adjusted[family], method=method
        )
        if symmetric:
            transposed[family] = found
    return adjusted
