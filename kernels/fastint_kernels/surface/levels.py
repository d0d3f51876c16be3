"""Accuracy and integrity on the airport surface, before and during RRAIM coasting.

Equation numbers are those of Song, Milner and No (2024). Cases are the last axis. Every level grows
with the nominal bias, so each requirement also gives the largest bias that meets it, or -inf.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import Geometry, fit, status_of
from fastint_kernels.core.roots import TOLERANCE_M, Hypotheses, first_guess_m, risk_and_slope, solve_level
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import Operand, Scalar, dot, materialize, over_tiles, summed

GROUP = 12
"""Subsets are solved this many at a time, and slots come in multiples of it."""
_FALSE_POSITION_STEPS, _MOST_STEPS = 6, 60


class StartingSolution(NamedTuple):
    """The GBAS/INS solution when coasting begins, in east, north and up."""

    covariance: Operand
    """(2, 3, 3, case): under H0 and under H1."""
    rows: Operand
    """(3, slot, case): S of equation 2."""
    b_value_m2: Operand
    """(slot, case): the variance of a B-value."""


class Coast(NamedTuple):
    """The satellites tracked at both ends of the coast. Their slots are not those of `StartingSolution`."""

    geometry: Geometry
    los_change: Operand
    weight: Operand
    """(slot, case): 1 / equation 20, and 0 in an unused slot."""
    kept: Operand
    """(group, subset, slot, case): a group of all in view, then each slot out, then the fault modes."""
    prior: Operand
    """(group, subset, case): for the groups of fault modes; 0 where there is none."""
    mode_groups: Operand | int
    unmonitored: Operand
    p_fault: Operand
    """(case,): the probability that some satellite fails during the coast."""
    moving: Array | bool
    """False before coasting, where the solution is that of `StartingSolution`."""


class SubPhaseBudget(NamedTuple):
    """One sub-phase's limits, multipliers and probabilities."""

    nse95_m: Scalar
    hal_m: Scalar
    k_accuracy: Scalar
    k_ffmd: Scalar
    k_md: Scalar
    k_b: Scalar
    p_hmi: Scalar
    """For faults that begin during the coast."""
    p_false_alert: Scalar


class _Solutions(NamedTuple):
    """Axes are (group, east/north, ..., subset, case)."""

    carry: Array
    """I - S ΔH, which carries the starting error forward."""
    noise_m2: Array
    variance_m2: Array
    bias_gain: Array
    solvable: Array
    status: Array


@kernel
def snapshot(geometry: Geometry, weight: Array) -> tuple[Array, Array]:
    """The GBAS solution at one epoch: the rows (3, slot, case) of S in equation 2, and a status (case,).

    Args:
        geometry: The lines of sight and clocks.
        weight: (slot, case): 1 / σ², in 1/m².
    """
    solution = fit(geometry, weight)
    return solution.rows, status_of(solution)


@kernel
def assess(start: StartingSolution, coast: Coast, budget: SubPhaseBudget, bias_m: Array) -> dict[str, Array]:
    """The accuracy and the protection levels of one sub-phase, after one coast.

    Args:
        start: The GBAS/INS solution when coasting begins.
        coast: The satellites tracked throughout it, and their fault modes.
        budget: The sub-phase's limits, risks and multipliers.
        bias_m: (bias,): the nominal biases at which to give levels.

    Returns:
        The levels (bias, case) in metres; and the largest biases, sigma, bias gain and status, each (case,).
    """
    first_mode = 1 + len(coast.weight) // GROUP
    solved = over_tiles(lambda kept: _solve(start, coast, kept), first_mode + coast.mode_groups, coast.kept)
    whole, singles, modes = (
        _Solutions(*(part[groups] for part in solved))
        for groups in (slice(1), slice(1, first_mode), slice(first_mode, None))
    )
    whole = _Solutions(*(part[0, ..., :1, :] for part in whole))

    def separation_m2(subsets: _Solutions) -> Array:
        # The carrier's part is a difference of variances, because the weights are the optimal ones.
        carrier_m2 = jnp.maximum(subsets.noise_m2 - whole.noise_m2, 0)
        return carrier_m2 + _quadratic(subsets.carry - whole.carry, start.covariance[0])

    sigma_m, gain = jnp.sqrt(whole.variance_m2.sum(axis=(0, 1))), jnp.hypot(*whole.bias_gain[:, 0])
    h0_m, h1_m = budget.k_ffmd * sigma_m, _h1_level_m(start, whole, budget)
    fault_m, fault_gain = _single_fault_levels(singles, separation_m2(singles), coast, budget)
    level_m = jnp.concatenate([jnp.stack([h0_m, h1_m]), fault_m])
    level_gain = jnp.concatenate([jnp.stack([gain, gain]), fault_gain])
    hpl_m = (level_m + bias_m[:, None, None] * level_gain).max(axis=1)  # Equations 5 and 16
    integrity_m = ((budget.hal_m - level_m) / level_gain).min(axis=0)

    multiple_hpl_m, has_budget = _multiple_fault_level(whole, modes, separation_m2(modes), coast, budget)
    multiple_m, multiple_bias_m = _search_bias(multiple_hpl_m, bias_m, budget.hal_m / gain, budget.hal_m)

    status = jnp.where(has_budget, Status.OK, Status.UNMONITORED_RISK)
    status = jnp.where(jnp.isinf(hpl_m[0]), Status.NO_REDUNDANCY, status)
    status = jnp.where(whole.solvable[0], status, whole.status[0])
    offset_m = bias_m[:, None] * gain
    return {
        "sigma_hor": sigma_m,
        "bias_gain": gain,
        "nse95": budget.k_accuracy * sigma_m + offset_m,
        "hpl_h0": h0_m + offset_m,
        "hpl_h1": h1_m + offset_m,
        "hpl": hpl_m,
        "hpl_multiple": jnp.where(coast.moving, multiple_m, hpl_m),
        "accuracy": (budget.nse95_m - budget.k_accuracy * sigma_m) / gain,
        "integrity": integrity_m,
        "integrity_multiple": jnp.where(coast.moving, multiple_bias_m, integrity_m),
        "status": jnp.where(coast.moving, status, Status.OK),
    }


def _solve(start: StartingSolution, coast: Coast, kept: Array) -> _Solutions:
    """Equations 14 and 15 for one group of subsets."""
    solution = fit(coast.geometry, materialize(kept * coast.weight))
    # The geometry matrix holds minus the line of sight.
    carry = jnp.eye(2, 3)[:, :, None, None] + dot(solution.rows[:2, None], coast.los_change[:, None])
    noise_m2 = solution.variance[:2] * coast.moving
    carry, noise_m2 = materialize((carry, noise_m2))
    bias_gain = summed(jnp.abs, _carried(carry, start.rows))
    variance_m2 = noise_m2 + _quadratic(carry, start.covariance[0])
    return _Solutions(carry, noise_m2, variance_m2, bias_gain, solution.solvable, status_of(solution))


def _carried(carry: Array, rows: Operand) -> Array:
    """M of equation 15, as (east/north, subset, slot, case)."""
    return materialize(reduce(jnp.add, (carry[:, axis, :, None] * rows[axis] for axis in range(3))))


def _quadratic(carry: Array, covariance: Array) -> Array:
    columns = [carry[..., axis, :, :] for axis in range(3)]
    terms = (columns[i] * covariance[i, j] * columns[j] for i in range(3) for j in range(3))
    return materialize(reduce(jnp.add, terms))


def _h1_level_m(start: StartingSolution, whole: _Solutions, budget: SubPhaseBudget) -> Array:
    variance_m2 = whole.noise_m2 + _quadratic(whole.carry, start.covariance[1])
    b_value_m2 = (_carried(whole.carry, start.rows) ** 2 * start.b_value_m2).sum(axis=(0, 1, 2))
    return budget.k_md * jnp.sqrt(variance_m2.sum(axis=(0, 1))) + budget.k_b * jnp.sqrt(b_value_m2)


def _single_fault_levels(
    singles: _Solutions, separation_m2: Array, coast: Coast, budget: SubPhaseBudget
) -> tuple[Array, Array]:
    """H2c of equation 16 at no bias, and its growth with the bias: (slot, case)."""
    tested = (coast.weight > 0) & coast.moving
    k_fault = -ndtri(jnp.minimum(budget.p_hmi / coast.p_fault, 1) / 2)
    k_threshold = -ndtri(budget.p_false_alert / (2 * jnp.maximum(tested.sum(axis=0), 1)))
    sigma_m, separation_m, gain = (
        jnp.sqrt(squares.sum(axis=1)).reshape(tested.shape)
        for squares in (singles.variance_m2, separation_m2, singles.bias_gain**2)
    )
    level_m = k_fault * sigma_m + k_threshold * separation_m
    level_m = jnp.where(singles.solvable.reshape(tested.shape), level_m, jnp.inf)
    return jnp.where(tested, level_m, -jnp.inf), jnp.where(tested, gain, 1)


def _multiple_fault_level(
    whole: _Solutions, modes: _Solutions, separation_m2: Array, coast: Coast, budget: SubPhaseBudget
) -> tuple[Callable[[Array], Array], Array]:
    """Equation 17 as a function of the bias, and whether it has any risk to spend."""
    prior = materialize(jnp.where(modes.solvable, coast.prior, 0))
    left = budget.p_hmi - coast.unmonitored - (coast.prior - prior).sum(axis=(0, 1))
    axis_budget = materialize(jnp.where(whole.solvable[0] & coast.moving, left / 2, 0))
    k_threshold = -ndtri(budget.p_false_alert / (4 * jnp.maximum((prior > 0).sum(axis=(0, 1)), 1)))
    threshold_m, per_sigma = materialize((k_threshold * jnp.sqrt(separation_m2), lax.rsqrt(modes.variance_m2)))

    def hpl_m(bias_m: Array) -> Array:
        fault_free = Hypotheses(jnp.full((1, 1), 2.0), bias_m * whole.bias_gain, lax.rsqrt(whole.variance_m2))

        def group(index: Array) -> Hypotheses:
            offset_m = threshold_m[index] + bias_m * modes.bias_gain[index]
            return materialize(Hypotheses(prior[index], offset_m, per_sigma[index]))

        def risk(level_m: Array) -> tuple[Array, Array]:
            def add(index: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
                value, slope = risk_and_slope(group(index), level_m)
                return sums[0] + value, sums[1] + slope

            return lax.fori_loop(0, coast.mode_groups, add, risk_and_slope(fault_free, level_m))

        def raise_guess(index: Array, guess_m: Array) -> Array:
            return jnp.maximum(guess_m, first_guess_m(group(index), axis_budget))

        guess_m = lax.fori_loop(0, coast.mode_groups, raise_guess, first_guess_m(fault_free, axis_budget))
        return jnp.hypot(*solve_level(risk, guess_m, axis_budget))

    return hpl_m, jnp.asarray(left > 0)


def _search_bias(
    hpl_m: Callable[[Array], Array], bias_m: Array, too_large_m: Array, hal_m: Scalar
) -> tuple[Array, Array]:
    """The levels at the listed biases, and a bias whose level is just within the limit.

    The level is nearly linear in the bias, so false position takes few steps. Halving is the safeguard.
    """
    zero = jnp.zeros_like(too_large_m)
    levels_m = lax.map(hpl_m, jnp.concatenate([jnp.stack([zero, too_large_m]), bias_m[:, None] + zero]))
    possible = levels_m[0] <= hal_m

    def is_open(ends: Array) -> Array:
        (low_m, low_level_m), (high_m, _) = ends
        return possible & (hal_m - low_level_m > 2 * TOLERANCE_M) & (high_m - low_m > TOLERANCE_M / 10)

    def narrow(search: tuple[Array, Array]) -> tuple[Array, Array]:
        ends, step = search
        (low_m, low_level_m), (high_m, high_level_m) = ends
        share = (hal_m - TOLERANCE_M - low_level_m) / (high_level_m - low_level_m)
        share = jnp.where(is_open(ends), jnp.where(step < _FALSE_POSITION_STEPS, share, 0.5), 0)
        trial_m = low_m + share * (high_m - low_m)
        trial = jnp.stack([trial_m, hpl_m(trial_m)])
        replaced = jnp.stack([trial[1] <= hal_m, trial[1] > hal_m]) & is_open(ends)
        return jnp.where(replaced[:, None], trial, ends), step + 1

    ends = jnp.stack([jnp.stack([zero, levels_m[0]]), jnp.stack([too_large_m, levels_m[1]])])
    ends, _ = lax.while_loop(lambda s: is_open(s[0]).any() & (s[1] < _MOST_STEPS), narrow, (ends, jnp.asarray(0)))
    return levels_m[2:], jnp.where(possible, ends[0, 0], -jnp.inf)
