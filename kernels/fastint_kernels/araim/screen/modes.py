"""Every candidate's fault modes at once, as updates of all in view's, in single precision.

A candidate is a slot, after an empty one that stands for all in view.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bounded.bounds import (
    CORRELATION_MARGIN,
    LEAST_REDUNDANCY,
    PAIR_MARGIN,
    SINGLE_MARGIN,
    norms_of,
)
from fastint_kernels.araim.bounded.estimates import RoughRanges, removals_of
from fastint_kernels.araim.bounded.tables import MOST_DISTANCE
from fastint_kernels.araim.equations import UP, single_precision
from fastint_kernels.core.least_squares import fit_constellations, geometry_of
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import largest_of, materialize, summed

_TINY = 1e-20
"""Added to a square, so that its product with inf is inf."""


class WideModes(NamedTuple):
    """(3, wide mode, candidate, case). Separations are from the candidate's solution."""

    variance_m2: Array
    bias_m: Array
    separation_m2: Array
    shortfall_m2: Array
    """By how much the satellites that it removes put σ_ss² under γ Δ. Only for the parents."""


class ScreenedModes:
    def __init__(self, ranges: SlotRanges, kept: Array, parents: int) -> None:
        """`kept` is (constellation, wide mode, case). The first wide modes are parents."""
        self.norms, self._parents = single_precision(norms_of(ranges)), parents
        ranges = materialize(jax.tree.map(_after_empty_slot, ranges))
        fits = fit_constellations(geometry_of(ranges.los, ranges.constellation, len(kept)), ranges.weight, kept)
        clock_share = materialize(jnp.where(fits.weight > 0, fits.clock_share, 0))
        self._out = out = removals_of(fits._replace(clock_share=clock_share), ranges.constellation)
        self._weight, self._ranges = materialize((single_precision(fits.weight), RoughRanges.of(ranges)))
        self._checked = out.redundancy > LEAST_REDUNDANCY
        self.reliable = out.solvable & (self._checked | (self._weight == 0))
        """(wide mode, candidate, case)"""

        self._estimator = materialize(out.rows[:, 0, None] + out.gain[:, 0, :, None] * out.residuals[0])

        weight = self._weight[:parents]
        root = materialize(jnp.sqrt(weight * out.redundancy[:parents]))
        scale = materialize(jnp.where(self._checked[:parents], 1 / root, 0))
        self._u_m = materialize(out.rows[:, :parents] * scale)
        self._correlation = materialize(
            out.residuals[:parents, :, 1:] * (weight * scale)[:, :, None] * scale[:, None, 1:]
        )

    def sigma_acc_m(self) -> Array:
        """(candidate, case): the vertical accuracy."""
        return jnp.sqrt(summed(lambda row, by: row[UP] ** 2 * by, self._estimator, self._ranges.variance_acc_m2))

    def wide_modes(self) -> WideModes:
        """Each candidate's wide modes in full. Without slot j the rows are S + gain[:, j] H[j, :]."""
        ranges, weight, out = self._ranges, self._weight, self._out
        rows, gain, residuals, variance_m2 = out.rows, out.gain, out.residuals, out.variance_m2

        def bias_m(row: Array, residual: Array, by: Array) -> Array:
            return jnp.abs(row[:, :, None] + gain * residual) * by

        def separation_m2(row: Array, residual: Array, estimator: Array, by: Array) -> Array:
            return (row[:, 1:, None] + gain[:, 1:] * residual[1:] - estimator[:, None]) ** 2 * by

        removed = (weight[1 : self._parents] == 0) & (weight[0] > 0)
        short_m2 = materialize(jnp.where(removed, self.norms.ratio / weight[0] - ranges.variance_acc_m2, 0))
        sums = (
            summed(separation_m2, rows, residuals, self._estimator, ranges.variance_acc_m2),
            summed(lambda row, by: row[:, None] ** 2 * by[:, None], self._estimator, short_m2),
        )
        biases_m = partial(summed, bias_m, rows, residuals, ranges.bias_m)
        zeros = materialize(jnp.zeros_like(gain[:, :1]))
        return WideModes(
            variance_m2,
            lax.cond((ranges.bias_m > 0).any(), biases_m, lambda: jnp.zeros_like(gain)),
            *materialize([jnp.concatenate([zeros, part], axis=1) for part in sums]),
        )

    def without_each(self, listed: Array) -> Array:
        """(3, parent, candidate, slot, case): at least what the slot's loss adds to the parent's variance.

        It is 0 for a mode that is not `listed` (parent, slot, case), and inf where it cannot be relied on.
        """
        per_left = materialize(jnp.where(listed[:, None], SINGLE_MARGIN * self._per_left, 0))
        return materialize((self._next_u_m() ** 2 + _TINY) * per_left)

    def without_pairs(self, distances: Array) -> Array:
        """As `without_each` for the fault-free parent, with the worst pair at each distance in place of a slot."""
        correlation, slots = self._correlation[0], len(distances)
        scale = materialize(jnp.sqrt(jnp.where(self._weight[0, 1:] > 0, self._per_left[0], 0)))
        first = materialize((scale, correlation * scale))
        twice = materialize([jnp.concatenate([part, part], axis=-2) for part in first])
        u_m = materialize(self._next_u_m()[:, 0] * scale)
        # Rows that are one longer put the correlation of slots k and k + d at [k, d].
        skewed = jnp.concatenate([correlation[1:]] * 2, axis=1).reshape(2 * slots * slots, -1)
        skewed = materialize(jnp.concatenate([skewed, skewed[:slots]]).reshape(slots, 2 * slots + 1, -1))

        def at_distance(bit: Array) -> Array:
            distance = materialize(bit + 1)
            other = [
                lax.dynamic_slice_in_dim(part, distance, slots, -2, allow_negative_indices=False) for part in twice
            ]
            between = materialize(lax.dynamic_index_in_dim(skewed, distance, 1, False))
            between = materialize(between * first[0] * other[0] + first[1] * other[1])
            left = 1 - CORRELATION_MARGIN - between * between
            listed = materialize(distances >> bit & 1) > 0
            per_left = materialize(jnp.where(listed, 1 / jnp.where(left > LEAST_REDUNDANCY, left, 0), 0))
            ahead = materialize((jnp.arange(slots, dtype=jnp.uint32) + distance) % slots)

            def growth_m2(first_m: Array, between: Array, per_left: Array, other: Array) -> Array:
                other_m = lax.dynamic_index_in_dim(u_m, other[0], 2, False)
                return first_m * first_m + ((other_m + between * first_m) ** 2 + _TINY) * per_left

            return PAIR_MARGIN * largest_of(growth_m2, u_m, between, per_left, ahead[:, None])

        by_distance = lax.map(at_distance, jnp.arange(min(slots // 2, MOST_DISTANCE), dtype=jnp.uint32))
        return jnp.moveaxis(materialize(by_distance), 0, -2)[:, None]

    def _next_u_m(self) -> Array:
        """u_k + c u_j, for candidate j and slot k."""
        return self._u_m[:, :, None, 1:] + self._correlation * self._u_m[:, :, :, None]

    @property
    def _per_left(self) -> Array:
        """(parent, candidate, slot, case): 1 / (1 - c²); inf with too little redundancy, and 0 for the candidate."""
        left, slots = 1 - self._correlation**2, self._correlation.shape[-2]
        per_left = jnp.where((left > LEAST_REDUNDANCY) & self._checked[: self._parents, None, 1:], 1 / left, jnp.inf)
        return jnp.where(jnp.eye(slots + 1, slots, -1, bool)[..., None], 0, per_left)


def _after_empty_slot(values: Array) -> Array:
    return jnp.pad(values, [(0, 0)] * (values.ndim - 2) + [(1, 0), (0, 0)])
