"""Levels from one exact evaluation of the risk, at a close guess. docs/methods.md has the proof.

With no caps, and but for the joint form, the risk is convex between its terms' offsets and bends only so much. So it
lies between its tangent and a parabola.
"""

from collections.abc import Sequence
from functools import reduce

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.equations import Budgets, Part, Terms, total_risk
from fastint_kernels.core.roots import TAIL_END, TAIL_ERROR, TOLERANCE_M
from fastint_kernels.core.tiles import largest_of, materialize


def has_tangents(budgets: Budgets) -> bool:
    """Whether the equations are of that kind."""
    return budgets.cap_samples is None and budgets.hpl_form != "joint"


class Tangent:
    """Arrays are (equation, case)."""

    def __init__(self, parts: Sequence[Part], at_m: Array, least_sigma_m: Array) -> None:
        """No term may have a σ under `least_sigma_m`."""
        self._at_m = at_m = materialize(at_m)
        self._risk, self.slope = total_risk(parts, at_m)
        self._bend_per_m = materialize(TAIL_END / least_sigma_m)
        reach_m = materialize(least_sigma_m * (0.25 / TAIL_END))

        def jumps(terms: Terms) -> Array:
            return largest_of(lambda offset_m: jnp.where(jnp.abs(offset_m - at_m) > reach_m, 0.0, 1.0), terms.offset_m)

        jumps_near = reduce(jnp.maximum, (part.combine(jumps, jnp.maximum) for part in parts))
        self._reach_m = materialize(jnp.where(jumps_near > 0, 0, reach_m))

    def level_at_least_m(self, budget: Array) -> Array:
        """A multiple of `TOLERANCE_M` that `solve_level` would not be under; 0 if the guess was too poor."""
        step_m = materialize((self._risk * (1 - 2 * TAIL_ERROR) - budget) / self.slope)
        steps = jnp.where(
            jnp.abs(step_m) < self._reach_m - TOLERANCE_M, jnp.ceil((self._at_m + step_m) / TOLERANCE_M), 0
        )
        return materialize(steps * TOLERANCE_M)

    def risk_at_most(self, level_m: Array) -> Array:
        """It is inf far from the guess."""
        step_m = level_m - self._at_m
        risk = self._risk * (1 + 2 * TAIL_ERROR) - self.slope * step_m * (1 - self._bend_per_m * step_m)
        return materialize(jnp.where(jnp.abs(step_m) < self._reach_m, risk, jnp.inf))
