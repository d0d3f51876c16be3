"""The subsets that lack one satellite, with their sums over satellites in single precision.

Without slot k the rows are S + gain[:, k] H[k, :]. S, the gains and the rows of G are found in double precision and
then rounded, so the error has a bound however the geometry is conditioned. docs/araim-proof.md derives it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.equations import UP, VERTICAL, Part, single_precision, total_risk
from fastint_kernels.core.least_squares import Fit, leave_one_out
from fastint_kernels.core.platform import shaped_for_gpu
from fastint_kernels.core.subsets import SlotRanges, Subsets
from fastint_kernels.core.tiles import added, largest_of, materialize, summed, tied_to

_ROUNDING = 2.0**-24
"""ε: the largest relative error of one operation in single precision (IEEE 754)."""
_TAIL_ERROR = 1e-4
"""The relative error of `tail_and_density` in single precision, rounded up. It is applied away from the truth."""
_ROUNDINGS_IN_H = 7 * 2
"""An element of H is out by at most 7 ε times the sum of its terms' sizes, and no element of G is over 2."""
_ROUNDINGS_BESIDE_SUMS = 16
"""How many times `_ROUNDING` a term gathers outside its sum over satellites, rounded up."""
_ROUNDINGS_ON_A_GPU = 2 * 16
"""More for its approximate division and root, each taken to be up to 8 ulp out, which is 16 roundings.

Two roots act on a term's offset, and a root and a division on the distance from there to the level.
"""


class Estimate(NamedTuple):
    """Modes in single precision, whose exact risk is known to lie between two close bounds."""

    terms: Part
    emt_m: Array
    unsolvable: Array
    """(case,): whether one of these modes cannot be solved."""
    parent_m: Array
    """(3, case): the largest threshold plus bias among the solutions that they are updates of."""
    residuals_m: Array
    """(3, case): the most that rounding in H moves a threshold plus bias."""
    slots: int

    def risk_at_least(self, level_m: Array) -> tuple[Array, Array]:
        """A lower bound (equation, case) on the risk at these levels, and the rate per metre at which it falls."""
        risk, slope = self._risk(level_m + self._error_m(level_m))
        return risk * (1 - _TAIL_ERROR), slope

    def risk_at_most(self, level_m: Array) -> Array:
        """An upper bound (equation, case) on the risk at these levels."""
        return self._risk(level_m - self._error_m(level_m))[0] * (1 + _TAIL_ERROR)

    def emt_at_most_m(self) -> Array:
        """An upper bound (case,) on the thresholds that count in EMT."""
        return jnp.where(self.emt_m > 0, self.emt_m + self._error_m(self.emt_m[None])[VERTICAL], 0)

    def _risk(self, level_m: Array) -> tuple[Array, Array]:
        return total_risk([self.terms], materialize(single_precision(level_m)))

    def _error_m(self, level_m: Array) -> Array:
        """The most that rounding moves a term whose offset is under levels (equation, case)."""
        share = _ROUNDING * (self.slots + _ROUNDINGS_BESIDE_SUMS + _ROUNDINGS_ON_A_GPU * shaped_for_gpu())
        error_m = share * self.parent_m + self.residuals_m
        if len(level_m) == 2:
            error_m = jnp.stack([error_m[0] + error_m[1], error_m[UP]])
        return share * level_m + error_m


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


def removals_of(solution: Fit, constellation: Array, rough: bool = False) -> Removals:
    """The loss of each slot from a fit. Any leading axes of the fit come before k.

    With `rough`, H is formed in single precision, and `residual_error_m` bounds the effect of that.
    """
    out, slots = leave_one_out(solution), jnp.arange(len(constellation))
    centred, rows, clock_share = factors = solution.centred, solution.rows, solution.clock_share
    if rough:
        centred, rows, clock_share = materialize(single_precision(factors))
        # Tied to the fit, the comparison of clocks is not moved out of a loop, to be stored and read back.
        constellation = tied_to(clock_share, constellation)
    fitted = added(centred[axis, ..., None, :] * rows[axis, ..., None, :, :] for axis in range(3))
    fitted += jnp.where(constellation[:, None] == constellation, clock_share[..., None, :, :], 0)
    residuals = fitted - (slots[:, None] == slots)[..., None]
    rows, gain, residuals, variance_m2, redundancy = materialize(
        single_precision((rows, out.gain, residuals, out.variance, out.redundancy))
    )
    return Removals(rows, gain, residuals, variance_m2, out.solvable, redundancy)


def residual_error_m(solution: Fit, removals: Removals, per_sigma: Array, widest_m: Array) -> Array:
    """`Estimate.residuals_m`. `per_sigma` (3, case) is K √γ + β + β_acc, and `widest_m` the largest σ of a range."""
    sigmas_m = added(map(jnp.sqrt, solution.variance)) + widest_m
    return _ROUNDINGS_IN_H * _ROUNDING * per_sigma * largest_of(jnp.abs, removals.gain) * sigmas_m


def estimated_subsets(ranges: RoughRanges, removals: Removals, shift: Array) -> Subsets:
    """Mode k lacks slot k. `shift` is the solution's rows less the estimator's. All are in single precision."""

    def over_rows(of: Callable[[Array], Array], start: Array, factor: Array) -> Array:
        def term(row: Array, residual: Array, by: Array) -> Array:
            return of(row[:, None] + removals.gain * residual) * by

        return summed(term, start, removals.residuals, factor)

    return Subsets(
        variance_m2=removals.variance_m2,
        bias_m=over_rows(jnp.abs, removals.rows, ranges.bias_m),
        separation_sigma_m=jnp.sqrt(over_rows(jnp.square, shift, ranges.variance_acc_m2)),
        separation_bias_m=None if ranges.bias_acc_m is None else over_rows(jnp.abs, shift, ranges.bias_acc_m),
        separation_m=None,
        solvable=removals.solvable,
    )
