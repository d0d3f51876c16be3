"""The subsets that lack one satellite, with their sums over satellites in single precision.

Without slot k the rows are S + gain[:, k] H[k, :]. The factors are found in double precision and then rounded, so
the error does not depend on how well the geometry is conditioned.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.equations import UP, Part, single_precision, total_risk
from fastint_kernels.core.least_squares import Fit, leave_one_out
from fastint_kernels.core.subsets import SlotRanges, Subsets
from fastint_kernels.core.tiles import added, materialize, summed

_ROUNDING, _TAIL_ERROR = 2.0**-24, 1e-4


class Estimate(NamedTuple):
    """Modes in single precision, whose exact risk is known to lie between two close bounds."""

    terms: Part
    emt_m: Array
    parent_m: Array
    """(3, case): the largest threshold plus bias among the solutions that they are updates of."""
    slots: int

    def risk_at_least(self, level_m: Array) -> tuple[Array, Array]:
        """With its slope."""
        risk, slope = self._risk(level_m + self._error_m(level_m))
        return risk * (1 - _TAIL_ERROR), slope

    def risk_at_most(self, level_m: Array) -> Array:
        return self._risk(level_m - self._error_m(level_m))[0] * (1 + _TAIL_ERROR)

    def emt_at_most_m(self) -> Array:
        return jnp.where(self.emt_m > 0, self.emt_m + self._error_m(self.emt_m[None])[-1], 0)

    def _risk(self, level_m: Array) -> tuple[Array, Array]:
        return total_risk([self.terms], materialize(single_precision(level_m)))

    def _error_m(self, level_m: Array) -> Array:
        """The most that rounding moves a term whose offset is under levels (equation, case)."""
        parent_m = self.parent_m
        if len(level_m) == 2:
            parent_m = jnp.stack([parent_m[0] + parent_m[1], parent_m[UP]])
        return _ROUNDING * (self.slots + 16) * (level_m + parent_m)


class RoughRanges(NamedTuple):
    """Those parts of `SlotRanges` that sums over satellites need, in single precision."""

    variance_acc_m2: Array
    bias_m: Array
    bias_acc_m: Array | None

    @classmethod
    def of(cls, ranges: SlotRanges) -> "RoughRanges":
        return single_precision(cls(ranges.variance_acc_m2, ranges.bias_m, ranges.bias_acc_m))


class Removals(NamedTuple):
    """A solution, and the loss of each slot k from it."""

    rows: Array
    """(3, slot, case)"""
    gain: Array
    """(3, k, case)"""
    residuals: Array
    """(k, slot, case): H = G S - I."""
    variance_m2: Array
    """(3, k, case)"""
    solvable: Array
    """(k, case)"""
    redundancy: Array
    """(k, case)"""


def removals_of(solution: Fit, constellation: Array) -> Removals:
    """A fit's leading axes come before k."""
    out, slots = leave_one_out(solution), jnp.arange(len(constellation))
    fitted = added(solution.centred[axis, ..., None, :] * solution.rows[axis, ..., None, :, :] for axis in range(3))
    fitted += jnp.where(constellation[:, None] == constellation, solution.clock_share[..., None, :, :], 0)
    residuals = fitted - (slots[:, None] == slots)[..., None]
    rows, gain, residuals, variance_m2, redundancy = materialize(
        single_precision((solution.rows, out.gain, residuals, out.variance, out.redundancy))
    )
    return Removals(rows, gain, residuals, variance_m2, out.solvable, redundancy)


def estimated_subsets(ranges: RoughRanges, removals: Removals, shift: Array) -> Subsets:
    """Mode k lacks slot k. `shift` is the solution's rows less the estimator's. All are in single precision."""

    def over_rows(of: Callable[[Array], Array], start: Array, factor: Array) -> Array:
        def term(own: Array, residual: Array, by: Array) -> Array:
            return of(own[:, None] + removals.gain * residual) * by

        return summed(term, start, removals.residuals, factor)

    return Subsets(
        variance_m2=removals.variance_m2,
        bias_m=over_rows(jnp.abs, removals.rows, ranges.bias_m),
        separation_sigma_m=jnp.sqrt(over_rows(jnp.square, shift, ranges.variance_acc_m2)),
        separation_bias_m=None if ranges.bias_acc_m is None else over_rows(jnp.abs, shift, ranges.bias_acc_m),
        separation_m=None,
        solvable=removals.solvable,
    )
