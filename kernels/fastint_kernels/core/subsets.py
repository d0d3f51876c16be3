"""What the ARAIM equations need of each fault-tolerant solution. Axes are (3, mode, case)."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.bits import WORD_BITS
from fastint_kernels.core.least_squares import Fit, Geometry, fit, leave_one_out, leave_two_out
from fastint_kernels.core.tiles import (
    MOST_WRITTEN_OUT,
    added,
    ahead,
    by_cache_line,
    dot,
    dot_absolute,
    dot_square,
    materialize,
    quick_to_compile,
    summed,
)

_READS_A_LOOP = 210
"""LLVM gives up vectorising a loop that reads many more places than this."""


class SlotRanges(NamedTuple):
    """The satellites in view. Axes are (slot, case), and an unused slot has weight 0."""

    los: Array
    constellation: Array
    weight: Array
    """1 / C_int, in 1/m²."""
    variance_acc_m2: Array
    bias_m: Array
    bias_acc_m: Array | None
    """None where all are 0, which saves a sum for every mode."""
    residuals_m: Array | None = None
    """(draw, slot, case): measurements to test, if there are any."""


class Subsets(NamedTuple):
    variance_m2: Array
    bias_m: Array
    separation_sigma_m: Array
    separation_bias_m: Array | None
    separation_m: Array | None
    """(draw, 3, mode, case)"""
    solvable: Array
    """(mode, case)"""

    def threshold_m(self, k_fa: Array) -> Array:
        """For multipliers (3, case)."""
        bias_m = 0 if self.separation_bias_m is None else self.separation_bias_m
        return k_fa[:, None] * self.separation_sigma_m + bias_m


def kept_weight(weight: Array, removed: Array) -> Array:
    """Weights (mode, slot, case) without the slots whose bits are set in (word, mode, case)."""
    slots = jnp.arange(len(weight), dtype=jnp.uint64)[:, None]
    bit = jnp.uint64(1) << slots % WORD_BITS
    hits = (words[:, None] & jnp.where(slots // WORD_BITS == w, bit, 0) for w, words in enumerate(removed))
    return materialize(jnp.where(reduce(lax.bitwise_or, hits) == 0, weight, 0))


class _Satellites(NamedTuple):
    """What an update needs of the satellites that it removes. Axes are (..., slot, case)."""

    design: Array
    """The row g of G, with a column for each clock."""
    variance_acc_m2: Array
    residual_m2: Array
    """The diagonal of H C_acc Hᵀ."""
    bias_m: Array
    bias_acc_m: Array | None
    estimator: Array
    shifted: Array | None
    """H C_acc (S - estimator)ᵀ"""
    residuals_m: Array | None
    """H y"""


class Updates:
    """Subsets that lack one satellite or two, one mode a slot. Separations are from `estimator`, or else from S.

    Without satellite k the rows are S + gain_k (g_k F - e_k), where F holds the rows of all the states and
    e_k picks k out; a second satellite adds a like term. So any sum over satellites needs only sums of F.
    """

    def __init__(
        self, ranges: SlotRanges, geometry: Geometry, base: Fit, estimator: Array | None, axes: slice = slice(3)
    ) -> None:
        self.ranges, self.base, self.axes = ranges, base, axes
        self.left_out, variance_m2 = leave_one_out(base), ranges.variance_acc_m2
        self.states = states = materialize(jnp.concatenate([base.rows, geometry.member * base.clock_share]))
        design = materialize(jnp.concatenate([base.centred, geometry.member]))

        def fitted(sums: Array) -> Array:
            """(..., slot, case) from (state, ..., case)"""
            return added(design[state] * sums[state][..., None, :] for state in range(len(design)))

        def residual(values: Array) -> Array:
            """H values, for values (..., slot, case)."""
            return materialize(fitted(dot(jnp.expand_dims(states, range(1, values.ndim - 1)), values)) - values)

        self.spread = fitted(dot(variance_m2, states[:, None], states))
        self.shift = None if estimator is None else materialize(base.rows[axes] - estimator)
        self.satellites = _Satellites(
            design=design,
            variance_acc_m2=variance_m2,
            residual_m2=materialize(_across(design, self.spread) + (2 * self.left_out.redundancy - 1) * variance_m2),
            bias_m=ranges.bias_m,
            bias_acc_m=ranges.bias_acc_m,
            estimator=base.rows[axes] if estimator is None else estimator,
            shifted=None if self.shift is None else residual(materialize(self.shift * variance_m2)),
            residuals_m=None if ranges.residuals_m is None else residual(ranges.residuals_m),
        )

    def without_each(self) -> Subsets:
        """Mode k lacks slot k."""
        out = self.left_out
        return self._subsets([(out.gain[self.axes], self.satellites)], 0.0, out.variance[self.axes], out.solvable)

    def without_pairs(self, distance: Array) -> Subsets:
        """Mode k lacks slot k and the slot `distance` after it, counting round."""
        out = leave_two_out(self.base, self.ranges.constellation, distance)
        of_slot, other = self.satellites, ahead(self.satellites, distance)
        forward, backward = out.coupling
        shared_m2 = (
            _across(other.design, self.spread) - forward * other.variance_acc_m2 - backward * of_slot.variance_acc_m2
        )
        first, second = (gain[self.axes] for gain in out.gains)
        cross_m2 = 2 * first * second * materialize(shared_m2)
        return self._subsets([(first, of_slot), (second, other)], cross_m2, out.variance[self.axes], out.solvable)

    def _subsets(
        self,
        removed: list[tuple[Array, _Satellites]],
        separation_m2: Array | float,
        variance_m2: Array,
        solvable: Array,
    ) -> Subsets:
        ranges, shift = self.ranges, self.shift
        separation_m2 += added(gain * gain * lost.residual_m2 for gain, lost in removed)
        if shift is not None:
            separation_m2 += 2 * added(gain * jnp.asarray(lost.shifted) for gain, lost in removed)
            separation_m2 += dot_square(shift, ranges.variance_acc_m2)[:, None]

        # `_absolute_sum` leaves e_k out, so the terms of the removed satellites are put right here.
        bias_m = self._absolute_sum(removed, None, ranges.bias_m)
        bias_m -= added(jnp.abs(gain) * lost.bias_m for gain, lost in removed)
        separation_bias_m = separation_m = None
        if ranges.bias_acc_m is not None:
            separation_bias_m = self._absolute_sum(removed, self.satellites.estimator, ranges.bias_acc_m) + added(
                (jnp.abs(lost.estimator) - jnp.abs(lost.estimator - gain)) * jnp.asarray(lost.bias_acc_m)
                for gain, lost in removed
            )
        if ranges.residuals_m is not None:
            separation_m = added(gain * jnp.asarray(lost.residuals_m)[:, None] for gain, lost in removed)
            separation_m += 0 if shift is None else dot(shift, ranges.residuals_m[:, None])[..., None, :]
        sigma_m = jnp.sqrt(jnp.maximum(separation_m2, 0))
        return Subsets(variance_m2, bias_m, sigma_m, separation_bias_m, separation_m, solvable)

    def _absolute_sum(self, removed: list[tuple[Array, _Satellites]], less: Array | None, factor: Array) -> Array:
        """Σ over slots i of |S[:, i] + Σ gain[:, k] g_k · F[:, i] - less[:, i]| factor[i], as (axis, k, case)."""
        picks_rows = jnp.eye(len(self.states))[:, :3][:, self.axes, None, None]

        def sums(updates: list[tuple[Array, Array]], states: Array, less: Array | None) -> Array:
            mix = [added(gain * design[s] for gain, design in updates) + row for s, row in enumerate(picks_rows)]

            @jax.jit  # Traced once for all slots.
            def term(rows: Array, *less_of_slot: Array) -> Array:
                value = added(share * rows[s, None] for s, share in enumerate(mix))
                return jnp.abs(value - less_of_slot[0][:, None] if less_of_slot else value)

            arrays, slots = [states] if less is None else [states, less], len(factor)
            step = slots if slots > MOST_WRITTEN_OUT else _READS_A_LOOP // (len(states) + 1)
            parts = ([array[:, first : first + step] for array in arrays] for first in range(0, slots, step))
            with quick_to_compile(False):  # This sum is most of the work.
                return added(summed(term, *part) for part in parts)

        scaled = materialize(jax.tree.map(lambda rows: rows * factor, (self.states, less)))
        run = partial(by_cache_line, sums, [(gain, lost.design) for gain, lost in removed], *scaled)
        # This is the largest cost of a mode, and horizontal ARAIM commonly has no bias.
        return materialize(lax.cond((factor > 0).any(), run, lambda: jnp.zeros_like(removed[0][0])))


def _across(first: Array, second: Array) -> Array:
    """The sum over states of a product."""
    return added(first[state] * second[state] for state in range(len(first)))


def without_sets(ranges: SlotRanges, geometry: Geometry, weight: Array, estimator: Array) -> Subsets:
    """One mode for each set of weights (mode, slot, case), each solved afresh."""
    return subsets_of(ranges, fit(geometry, weight), estimator)


def subsets_of(ranges: SlotRanges, subset: Fit, estimator: Array) -> Subsets:
    """The variances, biases and separations of a fit that has an axis of modes. Separations are from `estimator`."""

    def separation_sum(of: Callable[[Array], Array], factor: Array | None) -> Array | None:
        if factor is None:
            return None
        return summed(lambda row, base, by: of(row - base) * by, subset.rows, estimator[:, None], factor)

    residuals_m = None if ranges.residuals_m is None else ranges.residuals_m[:, None, None]
    return Subsets(
        variance_m2=subset.variance,
        bias_m=dot_absolute(subset.rows, ranges.bias_m),
        separation_sigma_m=jnp.sqrt(jnp.asarray(separation_sum(jnp.square, ranges.variance_acc_m2))),
        separation_bias_m=separation_sum(jnp.abs, ranges.bias_acc_m),
        separation_m=separation_sum(jnp.positive, residuals_m),
        solvable=subset.solvable,
    )
