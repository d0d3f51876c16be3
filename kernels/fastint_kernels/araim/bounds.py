"""Upper bounds on the risk of fault modes that are not solved. docs/methods.md has the proof.

Axes are (3, slot, case), with one mode for each slot. It is all in single precision, with margins for the rounding.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.equations import UP, single_precision
from fastint_kernels.core.elementary import exp2_at_most
from fastint_kernels.core.least_squares import Fit
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import added, dot_square, largest, materialize, total

_LEAST_REDUNDANCY, _LARGEST_DILUTION = 0.01, 300.0
"""Beyond these a bound is not relied on. They are far inside what can be solved, and keep the rounding small."""
_SINGLE_MARGIN, _PAIR_MARGIN, _CORRELATION_MARGIN, _RISK_MARGIN = 1.001, 1.01, 2e-3, 1.01


class Bounds(NamedTuple):
    variance_m2: Array
    threshold_m: Array
    bias_m: Array
    reliable: Array
    """(slot, case). Where this is true, the mode can be solved, and the others are bounds."""


class _Loss(NamedTuple):
    """What is known of losing each satellite, whatever else is lost with it."""

    u_m: Array
    """Its square is the variance that this loss alone adds."""
    shortfall_m2: Array
    """S² (γ C_int - C_acc), by which σ_ss² is under γ Δ."""
    own_m2: Array
    """S² C_int: the part of Δ that is the satellite's own row."""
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
        redundancy = 1 - base.clock_share - added(base.centred[axis] * base.rows[axis] for axis in range(3))
        columns = (base.rows, base.weight, redundancy, ranges.variance_acc_m2, ranges.bias_m)
        rows, weight, redundancy, variance_acc_m2, range_bias_m = materialize(single_precision(columns))
        self.variance_m2, self.bias_m, self.k_fa = materialize(single_precision((base.variance, bias_m, k_fa)))
        self.ratio, self.bias_norm2 = largest(variance_acc_m2 * weight), dot_square(range_bias_m, weight)  # γ and β²
        self.bias_acc_norm2 = jax.tree.map(lambda own: dot_square(own, weight), single_precision(ranges.bias_acc_m))
        weight_sum = total(weight)
        self.dilution2_left = materialize(_LARGEST_DILUTION**2 - added(iter(self.variance_m2)) * weight_sum)

        variance_int_m2 = materialize(1 / jnp.where(weight > 0, weight, 1))
        scale_m = materialize(jnp.sqrt(variance_int_m2 / jnp.maximum(redundancy, _LEAST_REDUNDANCY)))
        dilution2 = added(part * part for part in rows) * scale_m * scale_m * weight_sum
        self.loss = _Loss(
            u_m=rows * scale_m,
            shortfall_m2=rows * rows * (self.ratio * variance_int_m2 - variance_acc_m2),
            own_m2=rows * rows * variance_int_m2,
            bias_m=jnp.abs(rows) * range_bias_m,
            clock=jnp.sqrt(single_precision(base.clock_share) * weight) * scale_m,
            constellation=ranges.constellation,
            dilution2=jnp.where(redundancy > _LEAST_REDUNDANCY, dilution2, jnp.inf),
        )
        # With another satellite's u, this gives their residuals' correlation through the position.
        self.design = single_precision(base.centred) * weight * scale_m

    def without_each(self) -> Bounds:
        """Mode k lacks slot k. The variance is exact, but for the margin."""
        loss = self.loss
        return self._bounds([loss], _SINGLE_MARGIN * loss.u_m**2, loss.dilution2 < self.dilution2_left)

    def prepare_pairs(self) -> None:
        """Call once, outside any loop over `without_pairs`."""
        self.loss, self.design = materialize((self.loss, self.design))
        self._twice = materialize(jax.tree.map(lambda part: jnp.concatenate([part, part], axis=-2), self.loss))

    def without_pairs(self, distance: Array) -> Bounds:
        """Mode k lacks slot k and the slot `distance` after it, counting round."""
        own, slots = self.loss, len(self.loss.clock)
        other = jax.tree.map(
            lambda part: lax.dynamic_slice_in_dim(part, distance, slots, -2, allow_negative_indices=False), self._twice
        )
        correlation = jnp.where(own.constellation == other.constellation, own.clock * other.clock, 0)
        correlation = materialize(correlation + added(map(jnp.multiply, self.design, other.u_m)))
        left = 1 - _CORRELATION_MARGIN - correlation * correlation
        per_left = materialize(1 / jnp.maximum(left, _LEAST_REDUNDANCY))
        growth_m2 = _PAIR_MARGIN * (own.u_m**2 + (other.u_m + correlation * own.u_m) ** 2 * per_left)
        reliable = (left > _LEAST_REDUNDANCY) & (2 * (own.dilution2 + other.dilution2) < self.dilution2_left * left)
        return self._bounds([own, other], growth_m2, reliable)

    def _bounds(self, losses: list[_Loss], growth_m2: Array, reliable: Array) -> Bounds:
        """For modes that add at most `growth_m2` (Δ) to the variance."""
        separation_m2 = self.ratio * growth_m2 - added(loss.shortfall_m2 for loss in losses)
        threshold_m = self.k_fa[:, None] * jnp.sqrt(jnp.maximum(separation_m2, 0))
        if self.bias_acc_norm2 is not None:
            threshold_m += jnp.sqrt(self.bias_acc_norm2 * growth_m2)
        in_others_m2 = jnp.maximum(growth_m2 - added(loss.own_m2 for loss in losses), 0)
        bias_m = self.bias_m[:, None] - added(loss.bias_m for loss in losses) + jnp.sqrt(self.bias_norm2 * in_others_m2)
        return Bounds(self.variance_m2[:, None] + growth_m2, materialize(threshold_m), bias_m, reliable)

    def tails_at_most(self, bounds: Bounds, level_m: Array, hpl_form: str) -> Array:
        """(equation, slot, case): each mode's risk over its prior, at levels (equation, case)."""
        offset_m, variance_m2 = bounds.threshold_m + bounds.bias_m, bounds.variance_m2
        if hpl_form == "axes":
            return _tail_at_most(level_m[:, None] - offset_m, variance_m2)
        offset_m, variance_m2 = materialize((offset_m, variance_m2))
        # By the triangle inequality, the joint form's K is never under the radial form's z.
        margin_m, spread_m2 = level_m[0] - jnp.sqrt(offset_m[0] ** 2 + offset_m[1] ** 2), added(iter(variance_m2[:UP]))
        horizontal = _tail_at_most(margin_m, spread_m2)
        if hpl_form == "joint":  # Each far side of the box is at least K σ_0 - b_0 from the fault-free error.
            bias_z2 = largest(self.bias_m[:UP] ** 2 / self.variance_m2[:UP])
            horizontal += _tail_at_most(margin_m - jnp.sqrt(bias_z2 * spread_m2), spread_m2)
        return jnp.stack(materialize([horizontal, _tail_at_most(level_m[1] - offset_m[UP], variance_m2[UP])]))


def _tail_at_most(margin_m: Array, variance_m2: Array) -> Array:
    """Q̄(margin / σ) is at most this: Q(z) ≤ exp(-z²/2) min(1/2, 1 / (z √(2π)))."""
    clear_m = jnp.where(margin_m > 1e-4, margin_m - 1e-4, 0)
    z = materialize(jnp.sqrt(clear_m * clear_m / variance_m2))  # Dividing by a root would not be vectorised.
    z_near = jnp.where(z < 10, z, 10)
    tail = exp2_at_most(-0.7213 * z_near * z_near) * jnp.where(z_near > 0.8, 0.399 / z_near, 0.5)
    return _RISK_MARGIN * jnp.where(z > 0, tail, 1)
