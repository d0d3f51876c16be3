"""One candidate in the bounded pass: which of its modes are solved, which are bounded, and what that proves."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bound_tables import BoundTable
from fastint_kernels.araim.bounds import Bounder, Bounds
from fastint_kernels.araim.equations import (
    UP,
    Budgets,
    FaultFree,
    Part,
    Terms,
    fault_free_prior,
    hpl_m,
    single_precision,
    solve_equations,
    terms_of,
    total_risk,
)
from fastint_kernels.core.least_squares import Fit, Geometry, fit, fit_constellations
from fastint_kernels.core.roots import TOLERANCE_M, within_budget
from fastint_kernels.core.subsets import SlotRanges, Subsets, Updates, subsets_of
from fastint_kernels.core.tiles import (
    added,
    by_column,
    dot_square,
    largest,
    look_up,
    look_up_runs,
    materialize,
    over_tiles,
    total,
)

T = TypeVar("T")


class CandidateTable(NamedTuple):
    table: BoundTable
    """With its last two axes made one."""
    column: Array
    """(case,): on that axis."""


class _Solved(NamedTuple):
    terms: Part
    emt_m: Array
    unsolvable: Array
    """(case,): one of these modes is, which changes the thresholds and the budget."""


class _Stacked(NamedTuple):
    """Terms with a first axis of parents, of which `filled` are in use."""

    terms: Terms
    filled: Array

    def map(self, change: Callable[[Terms], Terms]) -> "_Stacked":
        return _Stacked(over_tiles(change, self.filled, self.terms), self.filled)

    def combine(self, measure: Callable[[Terms], T], merge: Callable[[Array, Array], Array]) -> T:
        """The measure must never be negative."""

        def one(index: Array | int) -> T:
            return measure(jax.tree.map(lambda part: lax.dynamic_index_in_dim(part, index, 0, False), self.terms))

        traced = jax.jit(one)  # Traced once, for its shapes and for the loop.
        zeros = jax.tree.map(jnp.zeros_like, traced.eval_shape(0))
        return lax.fori_loop(0, self.filled, lambda index, merged: jax.tree.map(merge, merged, traced(index)), zeros)


def bound_candidate(
    ranges: SlotRanges,
    geometry: Geometry,
    own: CandidateTable,
    budgets: Budgets,
    budget: Array,
    solve_singles: bool,
    among_others: bool,
) -> tuple[Array, Array]:
    """Lower bounds (4, case) on VPL, HPL, EMT and σ_acc, and upper bounds (3, case) on the first three.

    An upper bound is 0 for a level that is proved. They are all inf, and the lower ones 0, where it is in doubt that
    every mode can be solved. `among_others` spends more on the upper bounds, since they may dismiss this candidate.
    """
    table, column = own
    fits = fit_constellations(geometry, ranges.weight, look_up(table.kept, column))
    base, tests = materialize(_first_fit(fits)), look_up(table.tests, column)
    wide = subsets_of(ranges, fits, base.rows)
    k_fa = look_up(budgets.k_fa, jnp.maximum(tests, 0))
    monitor = _Monitor(budgets, k_fa, materialize(FaultFree(wide.bias_m[:, 0], base.variance)))

    def singles_of(parent: Array) -> _Solved:
        own_column = materialize(parent * len(table.tests) + column)
        kept, priors = (look_up_runs(by_column(part), own_column) for part in (table.parent_kept, table.single_prior))
        weight = materialize(ranges.weight * added(map(jnp.multiply, geometry.member, kept)))
        return monitor.solved(Updates(ranges, geometry, fit(geometry, weight), base.rows).without_each(), priors)

    solved = [monitor.solved(wide, look_up(table.wide_prior, column), first_is_fault_free=True)]
    if double_faults := table.pair_prior is not None:
        parents, indices = look_up(table.parents, column).max(), jnp.arange(table.parent_kept.shape[1], dtype=jnp.int32)
        terms, emt_m, unsolvable = over_tiles(singles_of, parents, indices)
        solved.append(_Solved(_Stacked(terms, parents), largest(emt_m), largest(unsolvable)))
    elif solve_singles:
        priors = look_up_runs(by_column(table.single_prior), column)
        solved.append(monitor.solved(Updates(ranges, geometry, base, None).without_each(), priors))
    doubtful = ~base.solvable | (tests < 0) | (budget[0] <= 0)
    doubtful = materialize(reduce(jnp.logical_or, (part.unsolvable for part in solved), doubtful))
    level_m, risk, slope = solve_equations([part.terms for part in solved], jnp.where(doubtful, 0, budget))

    bounded_risk, highest_emt_m = jnp.zeros_like(risk), jnp.zeros_like(risk[0])
    if double_faults or not solve_singles:
        bounder = Bounder(ranges, base, monitor.fault_free.bias_m, k_fa)
        bounded_risk, highest_emt_m = _bounded(bounder, own, budgets, materialize(single_precision(level_m)))
        doubtful |= jnp.isinf(highest_emt_m)
    proved, highest_m = within_budget(risk + bounded_risk, budget), jnp.full_like(level_m, jnp.inf)
    if among_others and double_faults:
        # A little more than Newton's step toward room for the bounded risk, which only falls on the way.
        near_m = level_m + TOLERANCE_M + 1.3 * jnp.log(budget / (budget - bounded_risk)) * risk / slope
        near_m = materialize(jnp.where(near_m < 2 * level_m, near_m, level_m))
        near_risk = total_risk([part.terms for part in solved], near_m)[0]
        highest_m = jnp.where(within_budget(near_risk + bounded_risk, budget), near_m + TOLERANCE_M, jnp.inf)
    highest_m = materialize(jnp.where(proved, level_m, highest_m))

    sigma_acc_m = jnp.sqrt(dot_square(base.rows[UP], ranges.variance_acc_m2))
    at_least = [level_m[-1], hpl_m(level_m), reduce(jnp.maximum, (part.emt_m for part in solved)), sigma_acc_m]
    at_most = [jnp.where(proved[-1], 0, highest_m[-1]), jnp.where(proved[0] & proved[-2], 0, hpl_m(highest_m))]
    rounded_up = single_precision(jnp.stack(materialize([*at_most, highest_emt_m])) * (1 + 1e-6))
    return jnp.where(doubtful, 0, jnp.stack(materialize(at_least))), jnp.where(doubtful, jnp.inf, rounded_up)


def _first_fit(fits: Fit) -> Fit:
    """That of all in view, from `fit_constellations`."""
    rows, variance, solvable, spare, normal, weight, centred, clock_share = fits
    return Fit(
        rows[:, 0], variance[:, 0], solvable[0], spare[0], normal[:, :, 0], weight[0], centred[:, 0], clock_share
    )


class _Monitor(NamedTuple):
    """Turns one candidate's subsets into the terms of its equations."""

    budgets: Budgets
    k_fa: Array
    fault_free: FaultFree

    def solved(self, subsets: Subsets, priors: Array, first_is_fault_free: bool = False) -> _Solved:
        """`priors` is (prior, mode, case), as in the table."""
        budgets, threshold_m = self.budgets, materialize(subsets.threshold_m(self.k_fa))
        listed, priors = priors[0] >= 0, jnp.maximum(priors, 0)
        prior, cap = priors[0], None if budgets.cap_samples is None else budgets.largest_risk(priors)
        emt_m = largest(jnp.where(listed & (prior >= budgets.p_emt), threshold_m[UP], 0))
        if first_is_fault_free:
            first = jnp.arange(len(listed))[:, None] == 0
            prior = jnp.where(first, fault_free_prior(budgets.hpl_form), prior)
            cap = None if cap is None else jnp.where(first, 2, cap)
        offset_m = threshold_m + subsets.bias_m
        terms = terms_of(budgets.hpl_form, prior, cap, offset_m, subsets.variance_m2, self.fault_free)
        return _Solved(materialize(terms), emt_m, largest(listed & ~subsets.solvable))


def _bounded(bounder: Bounder, own: CandidateTable, budgets: Budgets, level_m: Array) -> tuple[Array, Array]:
    """Upper bounds on the risk (equation, case) and on the EMT of the pairs, or with none, of the single satellites.

    The EMT's is inf if one of those modes may not be solvable.
    """
    (table, column), p_emt = own, jnp.asarray(budgets.p_emt, jnp.float32)

    def over_slots(bounds: Bounds, prior: Array, listed: Array) -> tuple[Array, Array]:
        risk = materialize(jnp.where(listed, prior * bounder.tails_at_most(bounds, level_m, budgets.hpl_form), 0))
        emt_m = jnp.where(listed & (prior >= p_emt), bounds.threshold_m[UP], 0)
        return total(risk), largest(materialize(jnp.where(listed & ~bounds.reliable, jnp.inf, emt_m)))

    if table.pair_distances is None or table.pair_prior is None:
        prior = materialize(single_precision(look_up_runs(by_column(table.single_prior), column)[0]))
        return over_slots(bounder.without_each(), prior, prior >= 0)

    distances, prior = look_up_runs(table.pair_distances, column), look_up_runs(table.pair_prior, column)
    prior, slots = materialize(single_precision(prior)), len(prior)
    bounder.prepare_pairs()

    def add_distance(bit: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
        risk, emt_m = over_slots(bounder.without_pairs(bit + 1), prior, (distances >> bit) & 1 == 1)
        return found[0] + risk, jnp.maximum(found[1], emt_m)

    nothing = jnp.zeros_like(level_m), jnp.zeros_like(level_m[0])
    return lax.fori_loop(jnp.uint32(0), jnp.uint32(min(slots // 2, 32)), add_distance, nothing)
