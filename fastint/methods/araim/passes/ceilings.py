"""How low a candidate's upper bound must be for that candidate not to be solved.

A case's figure is that of its worst candidate. What has been solved so far gives a value that the figure is not under,
and a ceiling follows from that value. A candidate whose bounds are all at or under the ceilings is passed over.
"""

from collections.abc import Callable

import numpy as np

from fastint.study.job import Arrays
from fastint_kernels.araim.equations import FIGURES

Ceilings = Callable[[np.ndarray], np.ndarray]
"""From values (figure, case) that the figures are not under, to ceilings of the same shape. Both are in metres."""

_DECIMALS = 10
"""Of HPL, EMT and σ_acc as they are stored. A study's size picks its kernels, whose rounding differs near 1e-15 m."""
_UNDER_A_LIMIT = 1 - 1e-6
"""Lowers a limit by more than rounding to `_DECIMALS` can add to a level over 0.1 mm."""
_ANY_FINITE_M = 1e30
"""The limit of a figure that has none. A finite bound still shows that the candidate has a solution."""


def as_stored(figure: str, values_m: np.ndarray) -> np.ndarray:
    """A figure rounded for the store. VPL is left alone, since it is a whole number of half millimetres."""
    return values_m if figure == "vpl" else values_m.round(_DECIMALS)


def for_exact_levels(at_least_m: np.ndarray) -> np.ndarray:
    """The ceilings where figures are kept: a candidate is passed over only if it cannot raise one."""
    return at_least_m


def for_availability(limits_m: Arrays, at_least_m: np.ndarray) -> np.ndarray:
    """The ceilings where only availability is kept: each is the lowest limit that its figure has not yet passed.

    `limits_m` has, by figure, every limit that it may be held against, in rising order; inf stands for none.
    """
    next_limit_m = np.empty_like(at_least_m)
    for row, figure in enumerate(FIGURES):
        rising_m = np.append(limits_m[figure].clip(max=_ANY_FINITE_M), np.inf)
        next_limit_m[row] = rising_m[rising_m.searchsorted(as_stored(figure, at_least_m[row]))]
    # A case with one figure over all its limits is lost, whatever the others are.
    is_lost = np.isinf(next_limit_m).any(axis=0)
    return np.where(is_lost, np.inf, np.maximum(at_least_m, _UNDER_A_LIMIT * next_limit_m))
