"""The full pass: ARAIM protection levels with every fault mode solved (ARAIM ADD 4.2)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.equations import (
    FIGURES,
    UP,
    VERTICAL,
    Budgets,
    FaultFree,
    Terms,
    fault_free_prior,
    hpl_m,
    solve_equations,
    terms_of,
)
from fastint_kernels.araim.fault_modes import ALL_IN_VIEW, EXPOSURE, INSTANT, Candidates
from fastint_kernels.araim.full.modes import AllModes, ModeSet, Problem, solve_modes
from fastint_kernels.araim.full.tables import ModeTable
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import fit, geometry_of, status_of
from fastint_kernels.core.roots import TOLERANCE_M
from fastint_kernels.core.status import Status
from fastint_kernels.core.subsets import SlotRanges, kept_weight
from fastint_kernels.core.tiles import (
    Operand,
    by_column,
    dot,
    dot_absolute,
    dot_square,
    largest,
    look_up,
    materialize,
    over_tiles,
    quick_to_compile,
    total,
)

T = TypeVar("T")
_LEAST_GAIN_M = 2.5 * TOLERANCE_M
"""The optimised estimator must lower a level by three steps of its rounding, so that noise cannot choose it."""
_ROUNDING_NOISE_M = 1e-6


class FullTables(NamedTuple):
    """What the full pass looks up for each line-up."""

    candidates: Candidates
    modes: ModeTable


class Solution(NamedTuple):
    """One set of satellites with its monitor."""

    level_m: Array
    """(equation, case)"""
    emt_m: Array
    estimator: Array
    """(3, slot, case)"""
    test_ratio: Array | None
    """(draw, 3, case): the largest separation over its threshold; above 1 is an alert."""
    status: Array
    unsolved: Array
    """(2, case): of the modes that cannot be solved, the sums of the largest risks and of the exposure priors."""


@kernel
def araim_levels(
    tiles: Array,
    ranges: SlotRanges,
    line_up: Array,
    queue: Array,
    table: FullTables,
    budgets: Budgets,
    *,
    constellations: int,
) -> dict[str, Array]:
    """ARAIM's figures and status for a block of cases: the worst over the candidates in `queue`.

    Every array by case has a first axis of tiles, which the shapes here leave out.

    Args:
        tiles: How many tiles hold cases.
        ranges: The satellites in view, with their weights and biases.
        line_up: (case,): each case's column of `table`.
        queue: (place, case): the candidates to solve in rising order, and then -1. It may lack all in view only where
            every mode of all in view can be solved.
        table: The candidates and fault modes of each line-up.
        budgets: The integrity budgets and threshold multipliers.
        constellations: How many the study has.

    Returns:
        `vpl`, `hpl`, `emt` and `sigma_acc` in metres, and `status`, each (case,).
    """

    def one_tile(ranges: SlotRanges, line_up: Array, queue: Array) -> dict[str, Array]:
        def add_candidate(candidate: Array, solution: Solution, worst: dict[str, Array]) -> dict[str, Array]:
            failed = (worst["status"] == Status.OK) & (solution.status != Status.OK)
            why = jnp.where(candidate == ALL_IN_VIEW, solution.status, Status.NO_REDUNDANCY)
            levels = {name: jnp.maximum(worst[name], level) for name, level in levels_of(solution, ranges).items()}
            return {**levels, "status": jnp.where(failed, why, worst["status"])}

        nothing = dict.fromkeys(FIGURES, jnp.zeros(line_up.shape))
        nothing["status"] = jnp.zeros(line_up.shape, int)
        return over_candidates(ranges, line_up, queue, table, budgets, constellations, add_candidate, nothing)

    with quick_to_compile(table.modes.pair_prior is not None):
        return over_tiles(one_tile, tiles, ranges, line_up, queue)


def over_candidates(
    ranges: SlotRanges,
    line_up: Array,
    queue: Array,
    table: FullTables,
    budgets: Budgets,
    constellations: int,
    add: Callable[[Array, Solution, T], T],
    start: T,
) -> T:
    """Solves each case's queue of candidates, and adds the solutions to a running result.

    A case whose queue has ended repeats its first.
    """
    candidates, modes = table
    geometry = geometry_of(ranges.los, ranges.constellation, constellations)
    share, unmonitored = look_up(candidates.share, line_up), look_up(candidates.unmonitored, line_up)
    excluded, modes = by_column((candidates.excluded, modes))

    def step(place: Array, carried: tuple[T, Array]) -> tuple[T, Array]:
        result, unsolved_before = carried
        candidate = jnp.maximum(queue[place], queue[0]).astype(jnp.int32)
        column, weight = materialize(candidate * len(candidates.share) + line_up), ranges.weight
        if len(queue) > 1:
            weight = kept_weight(weight, look_up(excluded, column)[:, None])[0]

        def budget_after(unsolved: Array) -> Array:
            # A mode that all in view cannot solve is unmonitored. One that only this exclusion cannot is charged whole.
            before = jnp.where(candidate == ALL_IN_VIEW, unsolved, unsolved_before)
            (risk, _), (risk_before, exposure_prior_before) = unsolved, before
            return budgets.left_after(unmonitored + exposure_prior_before, share) - jnp.maximum(risk - risk_before, 0)

        solution = _solve(Problem(ranges, geometry, fit(geometry, weight), modes, column), budgets, budget_after)
        return add(candidate, solution, result), jnp.where(candidate == ALL_IN_VIEW, solution.unsolved, unsolved_before)

    carried = (start, jnp.zeros((2, len(line_up))))
    if len(queue) == 1:
        return step(jnp.asarray(0), carried)[0]
    return lax.fori_loop(0, (queue >= 0).any(axis=1).sum(), step, carried)[0]


def levels_of(solution: Solution, ranges: SlotRanges) -> dict[str, Array]:
    """The four figures that are held against limits."""
    no_position = (solution.status != Status.OK) & (solution.status != Status.UNMONITORED_RISK)
    sigma_acc_m = jnp.sqrt(dot_square(solution.estimator[UP], ranges.variance_acc_m2))
    return {
        "vpl": solution.level_m[VERTICAL],
        "hpl": hpl_m(solution.level_m),
        "emt": jnp.where(no_position, jnp.inf, solution.emt_m),
        "sigma_acc": jnp.where(no_position, jnp.inf, sigma_acc_m),
    }


def _solve(problem: Problem, budgets: Budgets, budget_after: Callable[[Array], Array]) -> Solution:
    """By least squares or, where that is asked for and does better, by the optimised estimator."""
    monitor = partial(_monitor, problem, budgets, budget_after)
    modes = solve_modes(problem, None, keep_removed=budgets.optimiser is not None)
    plain = monitor(modes, None)
    if (optimiser := budgets.optimiser) is None:
        return plain
    estimator = _toward_weakest(problem, modes, optimiser.sigma_m)
    moved = monitor(solve_modes(problem, estimator, keep_removed=False), estimator)

    def within_limits(solution: Solution, limits_m: Operand) -> Array:
        levels = levels_of(solution, problem.ranges)
        val_m, emt_m, sigma_acc_m = limits_m
        return (levels["vpl"] <= val_m) & (levels["emt"] <= emt_m) & (levels["sigma_acc"] <= sigma_acc_m)

    loses = within_limits(plain, optimiser.vertical_limits_m) & ~within_limits(moved, optimiser.vertical_limits_m)
    helps = (moved.level_m < plain.level_m - _LEAST_GAIN_M) & (hpl_m(plain.level_m) > optimiser.above_hpl_m)
    helps = jnp.concatenate([helps[:-1], helps[-1:] & ~loses])
    by_axis = helps if len(helps) == 3 else jnp.stack([helps[0], helps[0], helps[1]])
    return plain._replace(
        level_m=jnp.where(helps, moved.level_m, plain.level_m),
        emt_m=jnp.where(helps[VERTICAL], moved.emt_m, plain.emt_m),
        estimator=jnp.where(by_axis[:, None], moved.estimator, plain.estimator),
        test_ratio=jax.tree.map(lambda new, old: jnp.where(by_axis, new, old), moved.test_ratio, plain.test_ratio),
    )


def _monitor(
    problem: Problem,
    budgets: Budgets,
    budget_after: Callable[[Array], Array],
    modes: AllModes[ModeSet],
    estimator: Array | None,
) -> Solution:
    """The thresholds, levels and status of one estimator (3, slot, case), or of least squares if that is None."""
    ranges, base = problem.ranges, problem.base
    variance_m2 = base.variance
    if estimator is not None:
        variance_m2 = dot(estimator**2, 1 / jnp.where(base.weight > 0, base.weight, 1))
    estimator = base.rows if estimator is None else estimator
    fault_free = FaultFree(dot_absolute(estimator, ranges.bias_m), variance_m2)

    def tests_and_unsolved(part: ModeSet) -> tuple[Array, Array]:
        dropped = (part.prior[INSTANT] >= 0) & ~part.subsets.solvable
        priors = jnp.stack([budgets.largest_risk(part.prior), part.prior[EXPOSURE]])
        return total(part.monitored.astype(jnp.int32)), total(jnp.where(dropped, priors, 0))

    tests, unsolved = modes.combine(tests_and_unsolved, jnp.add)
    budget = materialize(jnp.where(base.solvable, budget_after(unsolved), 0))
    k_fa = look_up(budgets.k_fa, tests)

    def threshold_m(part: ModeSet) -> Array:
        return part.subsets.threshold_m(k_fa)

    def terms(part: ModeSet) -> Terms:
        prior = jnp.where(part.monitored, part.prior, 0)
        cap = None if budgets.cap_samples is None else budgets.largest_risk(prior)
        offset_m = threshold_m(part) + part.subsets.bias_m
        return terms_of(budgets.hpl_form, prior[INSTANT], cap, offset_m, part.subsets.variance_m2, fault_free)

    def emt_m(part: ModeSet) -> Array:
        return largest(jnp.where(part.monitored & (part.prior[INSTANT] >= budgets.p_emt), threshold_m(part)[UP], 0))

    def test_ratio(part: ModeSet) -> Array:
        # A mode that cannot move the position has a separation and a threshold of rounding noise.
        return largest(
            jnp.where(
                part.monitored,
                jnp.abs(jnp.asarray(part.subsets.separation_m)) / (threshold_m(part) + _ROUNDING_NOISE_M),
                0,
            )
        )

    form = budgets.hpl_form
    no_fault = terms_of(
        form, fault_free_prior(form), None, fault_free.bias_m[:, None], variance_m2[:, None], fault_free
    )
    return Solution(
        level_m=solve_equations([materialize(no_fault), modes.map(terms)], budget)[0],
        emt_m=modes.combine(emt_m, jnp.maximum),
        estimator=estimator,
        test_ratio=None if ranges.residuals_m is None else modes.combine(test_ratio, jnp.maximum),
        status=jnp.where(base.solvable & (budget <= 0).any(axis=0), Status.UNMONITORED_RISK, status_of(base)),
        unsolved=unsolved,
    )


def _toward_weakest(problem: Problem, modes: AllModes[ModeSet], largest_sigma_m: Operand) -> Array:
    """Blanch et al., IEEE TAES 51(3), 2015: give up spare accuracy to shrink the worst separation."""
    ranges, base = problem.ranges, problem.base

    def variance_m2(part: ModeSet) -> Array:
        return jnp.where(part.monitored, part.subsets.variance_m2, 0)

    def weakest_set(part: ModeSet) -> Array:
        is_weakest = part.monitored & (variance_m2(part) == weakest_m2[:, None])
        return largest(jnp.where(is_weakest, jnp.asarray(part.removed)[:, None], 0))

    weakest_m2 = modes.combine(lambda part: largest(variance_m2(part)), jnp.maximum)
    weakest = fit(problem.geometry, kept_weight(base.weight, modes.combine(weakest_set, jnp.maximum)))
    direction = materialize(jnp.stack([weakest.rows[axis, axis] for axis in range(3)]) - base.rows)

    # The accuracy variance along the way is a t² + 2 b t + c over its limit.
    a = dot_square(direction, ranges.variance_acc_m2)
    b = dot(direction * base.rows, ranges.variance_acc_m2)
    c = dot_square(base.rows, ranges.variance_acc_m2) - (largest_sigma_m[:, None] - _ROUNDING_NOISE_M) ** 2
    movable = weakest.solvable & (c < 0) & (a > 0)
    fraction = jnp.where(movable, jnp.minimum((jnp.sqrt(b * b - a * c) - b) / a, 1), 0)
    return materialize(base.rows + materialize(fraction)[:, None] * direction)
