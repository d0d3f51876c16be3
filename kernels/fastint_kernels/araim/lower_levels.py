"""Levels that the true ones are not under, from the modes that the bounded pass solves or estimates."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.equations import Part, guess_levels_m, total_risk
from fastint_kernels.araim.tangents import Tangent
from fastint_kernels.core.roots import TOLERANCE_M, Risk, level_and_risk
from fastint_kernels.core.tiles import materialize

_GUESS_ERROR = 0.05
"""In steps of `TOLERANCE_M`: how far under a root single precision may leave a guess."""


class LowerLevels(NamedTuple):
    """(equation, case)"""

    level_m: Array
    risk_at_most: Array
    """That of the solved modes, there."""
    slope: Array


def lower_levels(parts: Sequence[Part], budget: Array, minor: Risk | None, least_sigma_m: Array | None) -> LowerLevels:
    """`minor` is a lower bound on the risk of further modes. With `least_sigma_m`, a `Tangent` saves the search."""
    guess_m, highest_m = guess_levels_m(parts, budget, minor), None
    if minor is not None:
        # The minor risk at the step under the guess is a lower bound down from there, so it is worked out only once.
        under = materialize(jnp.where(guess_m > 0, jnp.floor(guess_m / TOLERANCE_M + _GUESS_ERROR), 0))
        budget, highest_m = materialize((budget - minor(under * TOLERANCE_M)[0], (under + 1) * TOLERANCE_M))

    def capped_m(level_m: Array) -> Array:
        return level_m if highest_m is None else materialize(jnp.minimum(level_m, highest_m))

    if least_sigma_m is not None:
        tangent = Tangent(parts, guess_m, least_sigma_m)
        level_m = capped_m(tangent.level_at_least_m(budget))
        return LowerLevels(level_m, tangent.risk_at_most(level_m), tangent.slope)
    level_m, risk, slope = level_and_risk(lambda at_m: total_risk(parts, at_m), guess_m, budget)
    return (
        LowerLevels(level_m, risk, slope)
        if minor is None
        else LowerLevels(capped_m(level_m), *total_risk(parts, capped_m(level_m)))
    )
