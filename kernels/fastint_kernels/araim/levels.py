"""ARAIM protection levels by multiple-hypothesis solution separation (ARAIM ADD 4.2)."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.mode_sets import AllModes, Candidate, ModeSet, solve_modes
from fastint_kernels.araim.mode_tables import ModeTable
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import fit, geometry_of, status_of
from fastint_kernels.core.range_errors import Broadcast, araim_ranges
from fastint_kernels.core.roots import Hypotheses, coarse, first_guess_m, improve_guess_m, risk_and_slope, solve_level
from fastint_kernels.core.sky import CaseIndices, Positions, satellites_in_view
from fastint_kernels.core.status import Status
from fastint_kernels.core.subsets import SlotRanges, kept_weight
from fastint_kernels.core.tiles import dot, dot_absolute, dot_square, largest, look_up, materialize, over_tiles, total
from fastint_kernels.core.types import Operand, Scalar

T = TypeVar("T")
UP = 2


class Budgets(NamedTuple):
    integrity: Operand
    """(3,): each axis's share of the integrity budget, for one sample."""
    phmi: Scalar
    k_fa: Operand
    """(3, N): the threshold multiplier with N modes monitored."""
    p_emt: Scalar
    optimise_sigma_m: Operand | None
    """(3,): the accuracy up to which the estimator may move; None keeps least squares."""


class Solution(NamedTuple):
    """One set of satellites with its monitor."""

    level_m: Array
    """(3, case)"""
    threshold_m: Array
    """(3, case): the largest threshold among modes likely enough to count in the EMT."""
    estimator: Array
    """(3, slot, case)"""
    test_ratio: Array | None
    """(draw, 3, case): the largest separation over its threshold; above 1 is an alert."""
    status: Array


@kernel
def araim_levels(
    tiles: Array,
    satellites: SlotRanges | CaseIndices,
    line_up: Array,
    table: ModeTable,
    budgets: Budgets,
    positions: Positions | None = None,
    broadcast: Broadcast | None = None,
    *,
    constellations: int,
    airborne: str = "",
    signals: str = "",
) -> dict[str, Array]:
    """VPL, HPL, EMT, σ_acc and status of a block; the worst over the candidates that `table` has.

    The satellites are ready-made ranges, or cases of a scene, with what they broadcast and their error models.
    """

    def one_tile(own: Any, line_up: Array) -> dict[str, Array]:
        ranges = own
        if positions is not None and broadcast is not None:
            ranges = araim_ranges(satellites_in_view(positions, own)[0], broadcast, airborne, signals)

        def add_candidate(candidate: Array, worst: dict[str, Array]) -> dict[str, Array]:
            # A VPL under the worst so far needs no refining. East and north count only together.
            floor_m = jnp.where(jnp.arange(3)[:, None] == UP, worst["vpl"], 0)
            solution = solve(ranges, line_up, table, budgets, constellations, candidate, floor_m)
            failed = (worst["status"] == Status.OK) & (solution.status != Status.OK)
            why = jnp.where(candidate == 0, solution.status, Status.NO_REDUNDANCY)
            levels = {name: jnp.maximum(worst[name], level) for name, level in levels_of(solution, ranges).items()}
            return {**levels, "status": jnp.where(failed, why, worst["status"])}

        nothing = dict.fromkeys(("vpl", "hpl", "emt", "sigma_acc"), jnp.zeros(line_up.shape))
        nothing["status"] = jnp.zeros(line_up.shape, int)
        return over_candidates(ranges, table, add_candidate, nothing)

    return over_tiles(one_tile, tiles, satellites, line_up)


def over_candidates(ranges: SlotRanges, table: ModeTable, step: Callable[[Array, T], T], start: T) -> T:
    """Steps through all in view and, with exclusion, each slot that any case of the tile uses."""
    if len(table.others) == 1:
        return step(jnp.asarray(0), start)
    return lax.fori_loop(0, 1 + (ranges.weight > 0).sum(axis=0).max(), step, start)


def levels_of(solution: Solution, ranges: SlotRanges) -> dict[str, Array]:
    """The four figures that are held against limits."""
    east_m, north_m, up_m = solution.level_m
    no_position = (solution.status != Status.OK) & (solution.status != Status.UNMONITORED_RISK)
    sigma_acc_m = jnp.sqrt(dot_square(solution.estimator[UP], ranges.variance_acc_m2))
    return {
        "vpl": up_m,
        "hpl": jnp.sqrt(east_m**2 + north_m**2),
        "emt": jnp.where(no_position, jnp.inf, solution.threshold_m[UP]),
        "sigma_acc": jnp.where(no_position, jnp.inf, sigma_acc_m),
    }


def solve(
    ranges: SlotRanges,
    line_up: Array,
    table: ModeTable,
    budgets: Budgets,
    constellations: int,
    candidate: Array,
    floor_m: Array | float = 0.0,
) -> Solution:
    """The solution of one candidate: 0 is all in view, and j + 1 excludes slot j."""
    share, weight = jnp.ones(()), ranges.weight
    if len(table.others) > 1:
        share = 1 / (1 + total(jnp.where(weight > 0, 1.0, 0.0)))
        weight = jnp.where(jnp.arange(len(weight))[:, None] == candidate - 1, 0, weight)
    geometry = geometry_of(ranges.los, ranges.constellation, constellations)
    own_table = jax.tree.map(lambda part: part[candidate], table)
    problem = Candidate(ranges, geometry, fit(geometry, weight), own_table, line_up)
    monitor = partial(_monitor, problem, budgets, share)

    modes = solve_modes(problem, None, keep_removed=budgets.optimise_sigma_m is not None)
    if budgets.optimise_sigma_m is None:
        return monitor(modes, None, floor_m)
    plain = monitor(modes, None, 0.0)
    estimator = _toward_weakest(problem, modes, budgets.optimise_sigma_m)
    moved = monitor(solve_modes(problem, estimator, keep_removed=False), estimator, 0.0)
    helps = moved.level_m < plain.level_m - 1e-3
    return Solution(
        level_m=jnp.where(helps, moved.level_m, plain.level_m),
        threshold_m=jnp.where(helps, moved.threshold_m, plain.threshold_m),
        estimator=jnp.where(helps[:, None], moved.estimator, plain.estimator),
        test_ratio=jax.tree.map(lambda new, old: jnp.where(helps, new, old), moved.test_ratio, plain.test_ratio),
        status=plain.status,
    )


def _monitor(
    problem: Candidate, budgets: Budgets, share: Array, modes: AllModes, estimator: Array | None, floor_m: Array | float
) -> Solution:
    ranges, base = problem.ranges, problem.base
    variance_m2 = base.variance
    if estimator is not None:
        variance_m2 = dot(estimator**2, 1 / jnp.where(base.weight > 0, base.weight, 1))
    estimator = base.rows if estimator is None else estimator

    def census(part: ModeSet) -> tuple[Array, Array]:
        dropped = (part.prior[0] >= 0) & ~part.subsets.solvable
        return total(part.monitored.astype(jnp.int32)), total(jnp.where(dropped, part.prior[1], 0))

    tests, dropped = modes.combine(census, jnp.add)
    left = 1 - (look_up(problem.table.unmonitored, problem.line_up) + dropped) / budgets.phmi
    budget = materialize(jnp.asarray(budgets.integrity)[:, None] * jnp.where(base.solvable, share * left, 0))
    k_fa = look_up(budgets.k_fa, tests)[:, None]

    def threshold_m(part: ModeSet) -> Array:
        bias_m = part.subsets.separation_bias_m
        return k_fa * part.subsets.separation_sigma_m + (0 if bias_m is None else bias_m)

    def hypotheses(part: ModeSet) -> Hypotheses:
        prior = jnp.where(part.monitored, part.prior[0], 0)
        return Hypotheses(prior, threshold_m(part) + part.subsets.bias_m, 1 / jnp.sqrt(part.subsets.variance_m2))

    # The fault-free error counts on both sides.
    bias_m = dot_absolute(estimator, ranges.bias_m)
    fault_free = Hypotheses(jnp.full((1, 1), 2.0), bias_m[:, None], materialize(1 / jnp.sqrt(variance_m2))[:, None])

    def effective_threshold_m(part: ModeSet) -> Array:
        return largest(jnp.where(part.monitored & (part.prior[0] >= budgets.p_emt), threshold_m(part), 0))

    def test_ratio(part: ModeSet) -> Array:
        # A mode that cannot move the position has a separation and a threshold of rounding noise.
        return largest(
            jnp.where(part.monitored, jnp.abs(jnp.asarray(part.subsets.separation_m)) / (threshold_m(part) + 1e-6), 0)
        )

    return Solution(
        level_m=_root_m(fault_free, modes.map(hypotheses), budget, floor_m),
        threshold_m=modes.combine(effective_threshold_m, jnp.maximum),
        estimator=estimator,
        test_ratio=None if ranges.residuals_m is None else modes.combine(test_ratio, jnp.maximum),
        status=jnp.where(base.solvable & (left <= 0), Status.UNMONITORED_RISK, status_of(base)),
    )


def _root_m(fault_free: Hypotheses, faults: AllModes, budget: Array, floor_m: Array | float) -> Array:
    def risk(fault_free: Hypotheses, faults: AllModes, level_m: Array) -> tuple[Array, Array]:
        faulted = faults.combine(lambda part: risk_and_slope(part, level_m), jnp.add)
        return materialize(jax.tree.map(jnp.add, faulted, risk_and_slope(fault_free, level_m)))

    rough_fault_free, rough_faults = coarse(fault_free), faults.map(coarse)
    guess_m = rough_faults.combine(lambda part: first_guess_m(part, budget), jnp.maximum)
    guess_m = jnp.maximum(guess_m, first_guess_m(rough_fault_free, budget))
    guess_m = improve_guess_m(partial(risk, rough_fault_free, rough_faults), guess_m, budget)
    return solve_level(partial(risk, fault_free, faults), guess_m, budget, floor_m)


def _toward_weakest(problem: Candidate, modes: AllModes, largest_sigma_m: Operand) -> Array:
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
    c = dot_square(base.rows, ranges.variance_acc_m2) - (largest_sigma_m[:, None] - 1e-6) ** 2
    movable = weakest.solvable & (c < 0) & (a > 0)
    fraction = jnp.where(movable, jnp.minimum((jnp.sqrt(b * b - a * c) - b) / a, 1), 0)
    return materialize(base.rows + materialize(fraction)[:, None] * direction)
