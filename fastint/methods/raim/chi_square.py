"""The χ² test of classic RAIM, as tables for the kernels."""

from functools import lru_cache

import numpy as np

from fastint_kernels.raim.monitor import ResidualTest

MOST_FREEDOM = 255
"""The tables' last entry. Their length is fixed, so that it causes no compilation."""


@lru_cache(maxsize=64)
def residual_test(pfa: float, pmd: float) -> ResidualTest:
    """By degrees of freedom: the threshold that noise passes with probability `pfa`, and the non-centrality
    that stays under it with probability `pmd`. With no freedom there is no test, and both are NaN."""
    from scipy.special import chdtri, chndtrinc

    freedom = np.arange(1, MOST_FREEDOM + 1)
    threshold = chdtri(freedom, pfa)
    return ResidualTest(np.append(np.nan, threshold), np.append(np.nan, chndtrinc(threshold, freedom, pmd)))
