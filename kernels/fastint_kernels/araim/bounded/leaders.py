"""Each equation's leaders: the few satellites whose loss adds most to its variance.

Their modes hold nearly all the risk of satellites' faults, and have the loosest bounds. So their subsets are solved,
and the pairs that hold one are bounded from there. docs/araim-proof.md has the proof.

Axes are (east/north/up, leader, slot, case). Each of the three directions has different leaders.
"""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bounded.bounds import LEAST_REDUNDANCY, SINGLE_MARGIN, Bounder, Bounds
from fastint_kernels.araim.equations import UP, as_float32
from fastint_kernels.core.least_squares import Fit
from fastint_kernels.core.subsets import SlotRanges, Subsets, subsets_of
from fastint_kernels.core.tiles import added, largest_of, look_up, materialize


class Leaders:
    """Chooses `count` leaders for each axis, and solves the subset that lacks each."""

    def __init__(self, ranges: SlotRanges, base: Fit, bounder: Bounder, hpl_form: str, count: int) -> None:
        """`bounder` is that of `base`, the solution that they are taken from."""
        self._ranges, self._base, self._bounder, self._hpl_form = ranges, base, bounder, hpl_form
        self._choose(bounder.loss.u_m**2, count)

        self._redundancy = redundancy = jnp.maximum(self.at_leaders(bounder.redundancy), LEAST_REDUNDANCY)
        self._constellation, weight = self.at_leaders(ranges.constellation), self.at_leaders(base.weight)
        fitted = added(
            design[:, :, None] * row for design, row in zip(self.at_leaders(base.centred), base.rows, strict=True)
        )
        fitted += jnp.where(self._constellation[:, :, None] == ranges.constellation, base.clock_share, 0)
        residuals = fitted - (self._slot[:, :, None] == jnp.arange(len(base.weight))[:, None])
        self._residuals = materialize(residuals) if count > 1 else residuals  # Only pairs read them again.
        leader_row = self._at_leaders_by_axis(base.rows)
        gain = materialize(leader_row / redundancy)
        self._rows = materialize(base.rows[:, None] + gain[:, :, None] * self._residuals)
        self._growth_m2 = materialize(gain * leader_row / jnp.where(weight > 0, weight, 1))
        self._weight_per_redundancy = materialize(weight / redundancy)
        solutions = base._replace(rows=self._rows, variance=base.variance[:, None] + self._growth_m2)
        self.subsets = subsets_of(ranges, solutions, base.rows)
        """Right where `Bounder.without_each` is reliable."""

    def _choose(self, growth_m2: Array, count: int) -> None:
        """Ranks the slots by the variance (3, slot, case) that their loss adds, and keeps the first `count`."""
        if self._hpl_form != "axes":  # East and north are one equation, and so must lack the same satellite.
            growth_m2 = jnp.where(jnp.arange(3)[:, None, None] < UP, growth_m2[0] + growth_m2[1], growth_m2[UP])
        _, slots, cases = growth_m2.shape
        # The bits of a float are in the order of its size. With the slot in the last few, no two are equal.
        low_bits = 2 ** slots.bit_length() - 1
        self._score = materialize(growth_m2.view(jnp.int32) & ~low_bits | jnp.arange(slots, dtype=jnp.int32)[:, None])

        def add_next(rank: Array, scores: Array) -> Array:
            # Carried by itself, a score would be updated in place, and LLVM then falls back on its scalar loop.
            above = materialize(lax.dynamic_index_in_dim(scores, rank, 1, keepdims=False))
            score = largest_of(lambda score_of_slot: jnp.where(score_of_slot < above, score_of_slot, 0), self._score)
            return lax.dynamic_update_index_in_dim(scores, score, rank + 1, 1)

        scores = lax.fori_loop(0, count, add_next, jnp.full((3, 1 + count, cases), jnp.iinfo(jnp.int32).max, jnp.int32))
        self._leader_score = materialize(scores[:, 1:])
        self._slot = self._leader_score & low_bits
        self._place = materialize(self._slot * cases + jnp.arange(cases, dtype=jnp.int32))
        self.is_other = self._score < self._leader_score[:, -1:]
        """(3, slot, case): the slots that are no leader."""

    def at_leaders(self, values: Array) -> Array:
        """From values (..., slot, case), those of each axis's leaders, as (..., 3, leader, case)."""
        return look_up(values.reshape(*values.shape[:-2], -1), self._place)

    def _at_leaders_by_axis(self, values: Array) -> Array:
        """From values (3, slot, case), those of each axis at that axis's leaders, as (3, leader, case)."""
        first = jnp.arange(3, dtype=jnp.int32)[:, None, None] * values[0].size
        return look_up(values.ravel(), materialize(first + self._place))

    def by_equation(self, values: Array) -> Array:
        """Values (3, ...) by equation. Where east and north share one, they share their leaders and so their values."""
        return values if self._hpl_form == "axes" else values[1:]

    def pair_priors(self, prior: Array, within: Array) -> Array:
        """For the modes of `without_pairs`, from `BoundTable.pair_prior` and `pairs_within`. Each pair comes once."""
        apart = materialize(jnp.where(within, -1, self._constellation))[:, :, None] != self._ranges.constellation
        counts = apart & (self._score[:, None] < self._leader_score[:, :, None])
        leader_prior = self.at_leaders(prior)[:, :, None]
        return jnp.where(counts, jnp.where(leader_prior < prior, leader_prior, prior), 0)

    def without_pairs(self) -> Bounds:
        """The modes that lack a leader and one more slot."""
        bounder, norms, loss = self._bounder, self._bounder.norms, self._bounder.loss
        of_leaders = (self._growth_m2, self._weight_per_redundancy, self.subsets.bias_m)
        leader_growth_m2, weight_per_redundancy, leader_bias_m = (as_float32(part)[:, :, None] for part in of_leaders)
        rows, scale_m = as_float32(self._rows), bounder.scale_m
        left = materialize(1 - as_float32(self._residuals) ** 2 * weight_per_redundancy * scale_m**2)
        more_m2 = materialize(SINGLE_MARGIN * (rows * scale_m) ** 2 / jnp.maximum(left, LEAST_REDUNDANCY))
        growth_m2 = SINGLE_MARGIN * leader_growth_m2 + more_m2

        shortfall_m2 = materialize(bounder.shortfall_m2)
        shortfall_m2 = self._at_leaders_by_axis(shortfall_m2)[:, :, None] + shortfall_m2[:, None]
        threshold_m = bounder.k_fa[:, None, None] * jnp.sqrt(jnp.maximum(norms.ratio * growth_m2 - shortfall_m2, 0))
        if self._ranges.bias_acc_m is not None:
            threshold_m += norms.bias_acc * jnp.sqrt(growth_m2)
        on_the_rest_m2 = jnp.maximum(more_m2 - rows * rows * bounder.variance_int_m2, 0)
        bias_m = leader_bias_m - jnp.abs(rows) * as_float32(self._ranges.bias_m) + norms.bias * jnp.sqrt(on_the_rest_m2)
        # The bound is loosest for the first two leaders together, so that pair is solved.
        first_two = self._without_first_two()
        solved_m = as_float32(SINGLE_MARGIN * (first_two.threshold_m(bounder.k_fa) + first_two.bias_m))[:, :, None]
        second_score = materialize(jnp.where(jnp.arange(rows.shape[1])[:, None] == 0, self._leader_score[:, 1:2], -1))
        offset_m = jnp.where(self._score[:, None] == second_score[:, :, None], solved_m, threshold_m + bias_m)

        dilution2 = materialize(loss.dilution2)
        reliable = bounder.pair_is_reliable(self.at_leaders(dilution2)[:, :, None] + dilution2, left)
        return Bounds(bounder.variance_m2[:, None, None] + growth_m2, offset_m, reliable)

    def _without_first_two(self) -> Subsets:
        """The second leader is taken from the first one's subset. Only the threshold and bias are worked out."""

        def entry(values: Array, of: int, at: int) -> Array:
            first = (jnp.arange(3, dtype=jnp.int32)[:, None] * values.shape[1] + of) * values[0, 0].size
            return look_up(values.ravel(), materialize(first + self._place[:, at]))

        residuals = self._residuals
        coupling = materialize(entry(residuals, 1, 0) / self._redundancy[:, 0])
        redundancy = self._redundancy[:, 1] - coupling * entry(residuals, 0, 1)
        gain = materialize(entry(self._rows, 0, 1) / jnp.maximum(redundancy, LEAST_REDUNDANCY**2))
        rows = self._rows[:, 0] + gain[:, None] * (residuals[:, 1] + coupling[:, None] * residuals[:, 0])
        return subsets_of(self._ranges, self._base._replace(rows=materialize(rows[:, None])), self._base.rows)
