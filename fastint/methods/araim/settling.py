"""When an upper bound settles a figure, so that the candidate that it bounds need not be solved.

A case's figure is that of its worst candidate. What has been solved so far gives a value that it is not under. A
candidate can be dismissed if its bounds are at or under the `ceilings` that those values give.
"""

from typing import Protocol

import numpy as np

from fastint.study.job import Arrays
from fastint_kernels.araim.bounded_levels import FIGURES

DECIMALS = 10
"""Of HPL, EMT and σ_acc as they are stored. A study's size picks its kernels, whose rounding differs near 1e-15 m."""
_UNDER_A_LIMIT = 1 - 1e-6
"""A bound must be this far under a limit, which is more than rounding to `DECIMALS` adds to a level over 0.1 mm."""
_ANY_FINITE_M = 1e30
"""The limit of a figure that has none. A finite bound still shows that the candidate has a solution."""


class Settling(Protocol):
    def ceilings(self, at_least: np.ndarray) -> np.ndarray:
        """(figure, case), from values of the same shape that the figures are not under."""


class ExactLevels:
    """For figures that are kept: a candidate is dismissed only if it cannot raise one."""

    def ceilings(self, at_least: np.ndarray) -> np.ndarray:
        return at_least


class AgainstLimits:
    """For availability alone: a candidate is dismissed if it cannot carry a figure past another limit."""

    def __init__(self, limits_m: Arrays) -> None:
        """By figure, every limit that it may be held against, in rising order; inf stands for none."""
        self._limits_m = [np.append(limits_m[name].clip(max=_ANY_FINITE_M), np.inf) for name in FIGURES]

    def ceilings(self, at_least: np.ndarray) -> np.ndarray:
        as_stored = [at_least[0], *at_least[1:].round(DECIMALS)]
        next_limit_m = np.array(
            [limits[limits.searchsorted(values)] for limits, values in zip(self._limits_m, as_stored, strict=True)]
        )
        # A case with one figure over all its limits is lost, whatever the others are.
        is_lost = np.isinf(next_limit_m).any(axis=0)
        return np.where(is_lost, np.inf, np.maximum(at_least, _UNDER_A_LIMIT * next_limit_m))
