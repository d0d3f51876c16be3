"""Upper bounds on the risk of fault modes that are not solved. docs/araim-proof.md has the proof.

Axes are (3, slot, case), with one mode for each slot. It is all in single precision, with margins for the rounding.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.equations import UP, single_precision
from fastint_kernels.core.elementary import exp2_at_most, log2_at_least
from fastint_kernels.core.least_squares import Fit
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import added, dot_square, largest, materialize, total

LEAST_REDUNDANCY, LARGEST_DILUTION = 0.01, 300.0
"""Beyond these a bound is not relied on. They are far inside what can be solved, and keep the rounding small."""

# Our margins for single precision, whose unit is 6e-8. Each moves a bound upward. tests/methods/araim/test_bounds.py
# holds the bounds against the reference path on degenerate skies.
SINGLE_MARGIN = 1.001
"""Raises the variance that one lost satellite adds. Dividing by a redundancy magnifies rounding up to 100 times."""
PAIR_MARGIN = 1.01
"""Raises the variance that two add, which is divided by 1 - c² as well."""
CORRELATION_MARGIN = 2e-3
"""Raises c², the square of the correlation between two satellites' residuals."""
_RISK_MARGIN = 1.01
"""Raises each tail, for the rounding of its exponent and of the sum over modes."""
_CLEARANCE_M = 1e-4
"""Comes off the distance from an offset up to the level, for the rounding of both."""

# Q(z) ≤ exp(-z² / 2) / (z √(2π)), Gordon's bound on Mills' ratio, is worked out as a power of 2.
_HALF_LOG2_E = 0.7213
"""log₂(e) / 2 = 0.721348, rounded down, which raises the bound."""
_LOG2_ROOT_2PI = 1.325
"""log₂ √(2π) = 1.325748, rounded down, which raises the bound."""
_LEAST_Z2, _MOST_Z2 = 0.14, 100.0
"""Under the first, that bound is about 1 or more, and 1 is taken. The second caps z², which raises the bound."""

_MOST_CORRELATION = 0.999
"""Only keeps a division finite. With 1 - c² under `LEAST_REDUNDANCY`, the pair is marked as not reliable."""
_LEAST_TANGENT_M = 1e-3
"""Only keeps a division finite. A root is under its tangent at any point."""
_BIAS_SHARE = 0.6
"""λ. Any value gives a bound; it is tightest where this share of a change in the rows is on the satellites left."""


class Bounds(NamedTuple):
    """Values that each mode's variance and offset are not over."""

    variance_m2: Array
    offset_m: Array
    """The threshold plus the nominal bias."""
    reliable: Array
    """(slot, case). Where this is true, the mode can be solved, and the others are bounds."""


class Norms(NamedTuple):
    """(case,): what turns a growth in variance into bounds on a threshold and a bias."""

    ratio: Array
    """γ: the largest C_acc / C_int of any satellite."""
    bias: Array
    """β: the root of Σ bias² / C_int."""
    bias_acc: Array
    """β_acc: the same of the continuity biases."""


def norms_of(ranges: SlotRanges) -> Norms:
    """The norms of a tile's satellites. They hold for any subset of those too."""
    weight = ranges.weight
    bias_acc = (
        jnp.zeros((), weight.dtype) if ranges.bias_acc_m is None else jnp.sqrt(dot_square(ranges.bias_acc_m, weight))
    )
    return Norms(largest(ranges.variance_acc_m2 * weight), jnp.sqrt(dot_square(ranges.bias_m, weight)), bias_acc)


class _Loss(NamedTuple):
    """What is known of losing each satellite, whatever else is lost with it."""

    u_m: Array
    """Its square is the variance that this loss alone adds."""
    relief_m2: Array
    """By how much its row of S lowers the square of the offset's growth."""
    bias_m: Array
    """|S| times its nominal bias."""
    clock: Array
    """(slot, case): with another's of its constellation, this gives their residuals' correlation through the clock."""
    constellation: Array
    dilution2: Array
    """(slot, case): what this loss alone adds to the square of the dilution; inf with too little redundancy."""


class Bounder:
    """Bounds the modes that take one satellite or two from a solution, `base`."""

    def __init__(self, ranges: SlotRanges, base: Fit, bias_m: Array, k_fa: Array) -> None:
        """`bias_m` (3, case) is that solution's nominal bias, and `k_fa` (3, case) the threshold multiplier."""
        leverage = added(base.centred[axis] * base.rows[axis] for axis in range(3))
        self.redundancy = materialize(1 - base.clock_share - leverage)
        """In double precision."""
        self._clock_share = single_precision(base.clock_share)
        columns = (base.rows, base.weight, self.redundancy, ranges.variance_acc_m2, ranges.bias_m, ranges.bias_acc_m)
        rows, weight, redundancy, variance_acc_m2, range_bias_m, bias_acc_m = materialize(single_precision(columns))
        self.variance_m2, self.bias_m, self.k_fa = materialize(single_precision((base.variance, bias_m, k_fa)))
        rough_ranges = SlotRanges(ranges.los, ranges.constellation, weight, variance_acc_m2, range_bias_m, bias_acc_m)
        self.norms = ratio, bias, bias_acc = norms_of(rough_ranges)
        weight_sum = total(weight)
        self.dilution2_left = materialize(LARGEST_DILUTION**2 - added(iter(self.variance_m2)) * weight_sum)

        # The threshold and the growth of the bias share one root, by Cauchy and Schwarz.
        noise = materialize(self.k_fa * jnp.sqrt(ratio))
        norm = noise + bias_acc + bias * _BIAS_SHARE
        self.per_growth, per_shortfall, per_lost_row = materialize(
            (norm * (noise + bias_acc + bias / _BIAS_SHARE), norm * noise / ratio, norm * bias / _BIAS_SHARE)
        )
        self.variance_int_m2 = variance_int_m2 = materialize(1 / jnp.where(weight > 0, weight, 1))
        shortfall_m2 = ratio * variance_int_m2 - variance_acc_m2
        self.shortfall_m2 = rows * rows * shortfall_m2
        self.scale_m = scale_m = materialize(jnp.sqrt(variance_int_m2 / jnp.maximum(redundancy, LEAST_REDUNDANCY)))
        dilution2 = added(part * part for part in rows) * scale_m * scale_m * weight_sum
        self.loss = _Loss(
            u_m=rows * scale_m,
            relief_m2=rows * rows * (per_shortfall[:, None] * shortfall_m2 + per_lost_row[:, None] * variance_int_m2),
            bias_m=jnp.abs(rows) * range_bias_m,
            clock=jnp.sqrt(self._clock_share * weight) * scale_m,
            constellation=ranges.constellation,
            dilution2=jnp.where(redundancy > LEAST_REDUNDANCY, dilution2, jnp.inf),
        )
        # With another satellite's u, this gives their residuals' correlation through the position.
        self.design = single_precision(base.centred) * weight * scale_m

    def without_each(self) -> Bounds:
        """Mode k lacks slot k. The variance is exact, but for the margin."""
        loss = self.loss
        return self._bounds([loss], SINGLE_MARGIN * loss.u_m**2, loss.dilution2 < self.dilution2_left)

    def vertical_thresholds_m(self) -> Array:
        """(slot, case): bounds for the modes of `without_each`."""
        growth_m2 = SINGLE_MARGIN * self.loss.u_m[UP] ** 2
        threshold_m = self.k_fa[UP] * jnp.sqrt(jnp.maximum(self.norms.ratio * growth_m2 - self.shortfall_m2[UP], 0))
        return threshold_m + self.norms.bias_acc * SINGLE_MARGIN * jnp.abs(self.loss.u_m[UP])

    def prepare_pairs(self) -> None:
        """Lays the slots out twice over, so that `without_pairs` can take a slice. Call it once, outside any loop."""
        self.loss, self.design = materialize((self.loss, self.design))
        self._twice = materialize(jax.tree.map(lambda part: jnp.concatenate([part, part], axis=-2), self.loss))

    def without_pairs(self, distance: Array) -> Bounds:
        """Mode k lacks slot k and the slot `distance` after it, counting round."""
        first, slots = self.loss, len(self.loss.clock)
        second = jax.tree.map(
            lambda part: lax.dynamic_slice_in_dim(part, distance, slots, -2, allow_negative_indices=False), self._twice
        )
        correlation = jnp.where(first.constellation == second.constellation, first.clock * second.clock, 0)
        correlation = materialize(correlation + added(map(jnp.multiply, self.design, second.u_m)))
        left = 1 - CORRELATION_MARGIN - correlation * correlation
        per_left = materialize(1 / jnp.maximum(left, LEAST_REDUNDANCY))
        growth_m2 = PAIR_MARGIN * (first.u_m**2 + (second.u_m + correlation * first.u_m) ** 2 * per_left)
        return self._bounds([first, second], growth_m2, self.pair_is_reliable(first.dilution2 + second.dilution2, left))

    def pair_is_reliable(self, dilution2: Array, left: Array) -> Array:
        """Whether a pair's bounds hold. `dilution2` is the sum of the two `_Loss.dilution2`, and `left` is 1 - c²."""
        return (left > LEAST_REDUNDANCY) & (2 * dilution2 < self.dilution2_left * left)

    def without_any_two(self, among: Array, within: Array) -> Bounds:
        """Mode k lacks slot k and whichever is worst of those `among` (3, slot, case).

        That other is of another constellation, but where `within` (case,) is true.
        """

        def most(values: Array) -> Array:
            return largest(materialize(jnp.where(among, values, 0)))[:, None]

        loss, redundancy = self.loss, jnp.maximum(single_precision(self.redundancy), LEAST_REDUNDANCY)
        leverage = 1 - redundancy - jnp.where(within, 0, self._clock_share)
        reach = materialize(jnp.sqrt(jnp.maximum(leverage, 0) / redundancy + CORRELATION_MARGIN))
        correlation = jnp.minimum(reach * most(reach), _MOST_CORRELATION)
        growth_m2 = materialize(PAIR_MARGIN * loss.u_m**2 / (1 - correlation))
        square_m2 = materialize(jnp.maximum(self.per_growth[:, None] * growth_m2 - loss.relief_m2, 0))
        # A root is under its tangent, which gives each of the two satellites a separate share.
        tangent_m = materialize(jnp.sqrt(2 * most(square_m2)) + _LEAST_TANGENT_M)
        share_m = materialize(square_m2 * materialize(0.5 / tangent_m) + tangent_m / 4 - loss.bias_m)
        return Bounds(
            self.variance_m2[:, None] + growth_m2 + most(growth_m2),
            self.bias_m[:, None] + share_m + most(share_m),
            self.pair_is_reliable(loss.dilution2 + most(loss.dilution2), 1 - correlation * correlation),
        )

    def _bounds(self, losses: list[_Loss], growth_m2: Array, reliable: Array) -> Bounds:
        """The bounds of modes that add at most `growth_m2` (Δ) to the variance."""
        square_m2 = self.per_growth[:, None] * growth_m2 - added(loss.relief_m2 for loss in losses)
        bias_m = self.bias_m[:, None] - added(loss.bias_m for loss in losses)
        return Bounds(self.variance_m2[:, None] + growth_m2, bias_m + jnp.sqrt(jnp.maximum(square_m2, 0)), reliable)

    def tails_at_most(self, bounds: Bounds, level_m: Array, hpl_form: str) -> Array:
        """(equation, ..., slot, case): upper bounds on each mode's risk over its prior, at levels (equation, case)."""
        variance_m2, offset_m, _ = bounds
        if hpl_form == "axes":
            return _tail_at_most(jnp.expand_dims(level_m, range(1, offset_m.ndim - 1)) - offset_m, variance_m2)
        offset_m, variance_m2 = materialize((offset_m, variance_m2))
        # By the triangle inequality, the joint form's K is never under the radial form's z.
        margin_m, spread_m2 = level_m[0] - jnp.sqrt(offset_m[0] ** 2 + offset_m[1] ** 2), added(iter(variance_m2[:UP]))
        horizontal = _tail_at_most(margin_m, spread_m2)
        if hpl_form == "joint":  # Each far side of the box is at least K σ_0 - b_0 from the fault-free error.
            bias_z2 = largest(self.bias_m[:UP] ** 2 / self.variance_m2[:UP])
            horizontal += _tail_at_most(margin_m - jnp.sqrt(bias_z2 * spread_m2), spread_m2)
        return jnp.stack(materialize([horizontal, _tail_at_most(level_m[1] - offset_m[UP], variance_m2[UP])]))


def _tail_at_most(margin_m: Array, variance_m2: Array) -> Array:
    """Q̄(margin / σ) is at most this: 1, and above 0 exp(-z²/2) / (z √(2π)). It needs no root."""
    clear_m = jnp.where(margin_m > _CLEARANCE_M, margin_m - _CLEARANCE_M, 0)
    z2 = materialize(clear_m * clear_m / variance_m2)
    capped_z2 = jnp.where(z2 < _MOST_Z2, z2, _MOST_Z2)
    power = -_HALF_LOG2_E * capped_z2 - 0.5 * log2_at_least(capped_z2) - _LOG2_ROOT_2PI
    return _RISK_MARGIN * jnp.where(z2 > _LEAST_Z2, exp2_at_most(power), 1)
