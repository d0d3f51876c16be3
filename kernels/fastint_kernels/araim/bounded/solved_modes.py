"""The modes that the bounded pass solves or estimates for one candidate, as terms of its equations."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bounded.bounds import Bounder
from fastint_kernels.araim.bounded.estimates import (
    Estimate,
    RoughRanges,
    estimated_subsets,
    removals_of,
    residual_error_m,
)
from fastint_kernels.araim.bounded.leaders import Leaders
from fastint_kernels.araim.bounded.tables import BoundTable
from fastint_kernels.araim.equations import (
    UP,
    VERTICAL,
    Budgets,
    FaultFree,
    Part,
    Terms,
    fault_free_prior,
    single_precision,
    terms_of,
)
from fastint_kernels.araim.fault_modes import INSTANT
from fastint_kernels.core.least_squares import Fit, Geometry, chosen_fit, fit_constellations
from fastint_kernels.core.subsets import SlotRanges, Subsets, Updates, subsets_of
from fastint_kernels.core.tiles import by_column, largest, look_up, look_up_repeated, materialize, over_tiles

T = TypeVar("T")


class Solved(NamedTuple):
    """Some modes as terms of the equations, with the largest of their thresholds that counts in EMT."""

    terms: Part
    emt_m: Array
    unsolvable: Array
    """(case,): whether one of them cannot be solved, which would change the thresholds and the budget."""
    error_m: Array | None = None
    """`Estimate.residuals_m`, where they are estimated."""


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


class CandidateSolver:
    """Solves or estimates the modes of one candidate in each case of a tile.

    A wide mode removes whole constellations; the first removes none, and is the fault-free hypothesis. A parent is a
    wide mode from which other modes take one more satellite.
    """

    def __init__(
        self, ranges: SlotRanges, geometry: Geometry, table: BoundTable, column: Array, budgets: Budgets
    ) -> None:
        """The table has its last two axes made one, and `column` (case,) is on that axis."""
        self.ranges, self.geometry, self.table, self.column, self.budgets = ranges, geometry, table, column, budgets
        self._fits = fit_constellations(geometry, ranges.weight, look_up(table.kept, column))
        self.base = chosen_fit(self._fits, lambda part, axis: lax.index_in_dim(part, 0, axis, False))
        self.has_double_faults = table.pair_prior is not None
        self.tests = look_up(table.tests, column)
        self.k_fa = look_up(budgets.k_fa, jnp.maximum(self.tests, 0))
        self._wide = subsets_of(ranges, self._fits, self.base.rows)
        self.fault_free = materialize(FaultFree(self._wide.bias_m[:, 0], self.base.variance))
        self.satellite_priors = self._single_priors(0)
        """(prior, slot, case): of the modes that lack one satellite and nothing else."""

    def wide_modes(self) -> Solved:
        """The fault-free hypothesis, and the modes that remove whole constellations."""
        return self._solved(self._wide, look_up(self.table.wide_prior, self.column)[:, None], first_is_fault_free=True)

    def _single_priors(self, place: Array | int) -> Array:
        """(prior, slot, case): of the modes that take a satellite from the parent in that place."""
        column = materialize(place * len(self.table.tests) + self.column)
        return look_up_repeated(by_column(self.table.single_prior), column)

    def leading_singles(self, leaders: Leaders) -> Solved:
        """The modes that lack one leader. Whether they can be solved is left to `risk_and_emt_of_other_singles`."""
        return self._solved(leaders.subsets, jax.vmap(leaders.by_equation)(leaders.at_leaders(self.satellite_priors)))

    def solved_singles(self) -> Solved:
        """The modes that take one satellite from a parent."""
        estimator = None if len(self.table.is_parent) == 1 else self.base.rows

        def solve(parent: Fit, priors: Array) -> Solved:
            return self._solved(Updates(self.ranges, self.geometry, parent, estimator).without_each(), priors)

        return self._singles(solve, 0)

    def estimated_singles(self, bounder: Bounder, first_parent: int = 0) -> Estimate:
        """The modes of `solved_singles` in single precision. With `first_parent` 1, only those with a constellation."""
        rough, norms = materialize(RoughRanges.of(self.ranges)), bounder.norms
        per_sigma = materialize(bounder.k_fa * jnp.sqrt(norms.ratio) + norms.bias + norms.bias_acc)
        widest_m = materialize(jnp.sqrt(largest(bounder.variance_int_m2)))

        def solve(parent: Fit, priors: Array) -> Solved:
            shift = materialize(single_precision(parent.rows - self.base.rows))
            removals = removals_of(parent, self.ranges.constellation, rough=True)
            solved = self._solved(estimated_subsets(rough, removals, shift), priors)
            return solved._replace(error_m=residual_error_m(parent, removals, per_sigma, widest_m))

        terms, emt_m, unsolvable, error_m = self._singles(solve, first_parent)
        offset_m = (self._wide.threshold_m(self.k_fa) + self._wide.bias_m)[:, : len(self.table.is_parent)]
        is_parent = look_up(self.table.is_parent, self.column)
        parent_m = largest(jnp.where(is_parent, offset_m, 0))
        return Estimate(terms, emt_m, unsolvable, parent_m, jnp.asarray(error_m), len(self.ranges.weight))

    def _singles(self, solve: Callable[[Fit, Array], Solved], first_parent: int) -> Solved:
        """Applies `solve` to each parent in use, from `first_parent` on, with the priors of its modes."""
        is_parent = look_up(self.table.is_parent, self.column)
        rank = materialize(jnp.stack([sum(is_parent[: wide + 1]) - 1 for wide in range(len(is_parent))]))

        def of_parent(place: Array) -> Solved:
            def pick(part: Array, axis: int) -> Array:
                chosen, *others = jnp.unstack(part, axis=axis)[: len(is_parent)]
                for wide, other in enumerate(others, 1):
                    chosen = jnp.where(is_parent[wide] & (rank[wide] == place), other, chosen)
                return chosen

            return solve(chosen_fit(self._fits, pick), self._single_priors(place)[:, None])

        filled, places = rank[-1].max() + 1 - first_parent, jnp.arange(first_parent, len(is_parent), dtype=jnp.int32)
        terms, *others = over_tiles(of_parent, filled, places)
        part = _Stacked(terms, filled) if len(is_parent) > 1 else jax.tree.map(lambda by_parent: by_parent[0], terms)
        return Solved(part, *jax.tree.map(lambda by_parent: materialize(reduce(jnp.maximum, by_parent)), others))

    def _solved(self, subsets: Subsets, priors: Array, first_is_fault_free: bool = False) -> Solved:
        """`priors` is (prior, equation or 1, mode, case). The terms have the precision of the subsets."""
        budgets, precision = self.budgets, subsets.variance_m2.dtype
        threshold_m = materialize(subsets.threshold_m(self.k_fa.astype(precision)))
        listed, priors = priors[INSTANT, VERTICAL] >= 0, jnp.maximum(priors, 0)
        prior, cap = priors[INSTANT], None if budgets.cap_samples is None else budgets.largest_risk(priors)
        emt_m = largest(jnp.where(listed & (prior[VERTICAL] >= budgets.p_emt), threshold_m[UP], 0))
        if first_is_fault_free:
            first = jnp.arange(len(listed))[:, None] == 0
            prior = jnp.where(first, fault_free_prior(budgets.hpl_form), prior)
            cap = None if cap is None else jnp.where(first, 2, cap)
        offset_m = threshold_m + subsets.bias_m
        terms = terms_of(budgets.hpl_form, prior, cap, offset_m, subsets.variance_m2, self.fault_free)
        terms = jax.tree.map(lambda part: part.astype(precision), terms)
        return Solved(materialize(terms), emt_m, largest(listed & ~subsets.solvable))
