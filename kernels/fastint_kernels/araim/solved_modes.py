"""The modes that the bounded pass solves or estimates for one candidate, as terms of its equations."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bound_tables import BoundTable
from fastint_kernels.araim.bounds import Bounder
from fastint_kernels.araim.equations import (
    UP,
    Budgets,
    FaultFree,
    Part,
    Terms,
    fault_free_prior,
    single_precision,
    terms_of,
)
from fastint_kernels.araim.estimates import Estimate, RoughRanges, estimated_subsets, removals_of, residual_error_m
from fastint_kernels.araim.leaders import Leaders
from fastint_kernels.core.least_squares import Fit, Geometry, chosen_fit, fit_constellations
from fastint_kernels.core.subsets import SlotRanges, Subsets, Updates, subsets_of
from fastint_kernels.core.tiles import by_column, largest, look_up, look_up_runs, materialize, over_tiles

T = TypeVar("T")


class Solved(NamedTuple):
    terms: Part
    emt_m: Array
    unsolvable: Array
    """(case,): one of these modes is, which changes the thresholds and the budget."""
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


class Candidate:
    """A tile's satellites with a candidate excluded in each case, and the fit of each wide mode."""

    def __init__(
        self, ranges: SlotRanges, geometry: Geometry, table: BoundTable, column: Array, budgets: Budgets
    ) -> None:
        """The table has its last two axes made one, and `column` (case,) is on that axis."""
        self.ranges, self.geometry, self.table, self.column, self.budgets = ranges, geometry, table, column, budgets
        self._fits = fit_constellations(geometry, ranges.weight, look_up(table.kept, column))
        self.base = chosen_fit(self._fits, lambda part, axis: lax.index_in_dim(part, 0, axis, False))
        self.tests = look_up(table.tests, column)
        self.k_fa = look_up(budgets.k_fa, jnp.maximum(self.tests, 0))
        self._wide = subsets_of(ranges, self._fits, self.base.rows)
        self.fault_free = materialize(FaultFree(self._wide.bias_m[:, 0], self.base.variance))

    def fault_free_sigma_m(self) -> Array:
        """(equation, case). No mode's is less."""
        variance_m2 = self.fault_free.variance_m2
        if self.budgets.hpl_form != "axes":
            variance_m2 = jnp.stack([variance_m2[0] + variance_m2[1], variance_m2[UP]])
        return materialize(jnp.sqrt(variance_m2))

    def wide_modes(self) -> Solved:
        """With the fault-free hypothesis."""
        return self._solved(self._wide, look_up(self.table.wide_prior, self.column)[:, None], first_is_fault_free=True)

    def single_priors(self, place: Array | int = 0) -> Array:
        """(prior, slot, case): of the modes that take a satellite from the parent in that place."""
        column = materialize(place * len(self.table.tests) + self.column)
        return look_up_runs(by_column(self.table.single_prior), column)

    def leading_singles(self, leaders: Leaders, priors: Array) -> Solved:
        """From `single_priors`. It does not find out whether they can be solved."""
        return self._solved(leaders.subsets, jax.vmap(leaders.by_equation)(leaders.own(priors)))

    def solved_singles(self) -> Solved:
        """The modes that take one satellite from a parent."""
        estimator = None if len(self.table.is_parent) == 1 else self.base.rows

        def solve(parent: Fit, priors: Array) -> Solved:
            return self._solved(Updates(self.ranges, self.geometry, parent, estimator).without_each(), priors)

        return self._singles(solve, 0)

    def estimated_singles(self, bounder: Bounder, first_parent: int = 0) -> tuple[Estimate, Array]:
        """The same in single precision, and `Solved.unsolvable`. Parent 0 is the candidate's own solution."""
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
        return Estimate(terms, emt_m, parent_m, jnp.asarray(error_m), len(self.ranges.weight)), unsolvable

    def _singles(self, solve: Callable[[Fit, Array], Solved], first_parent: int) -> Solved:
        is_parent = look_up(self.table.is_parent, self.column)
        rank = materialize(jnp.stack([sum(is_parent[: wide + 1]) - 1 for wide in range(len(is_parent))]))

        def of_parent(place: Array) -> Solved:
            def pick(part: Array, axis: int) -> Array:
                chosen, *others = jnp.unstack(part, axis=axis)[: len(is_parent)]
                for wide, other in enumerate(others, 1):
                    chosen = jnp.where(is_parent[wide] & (rank[wide] == place), other, chosen)
                return chosen

            return solve(chosen_fit(self._fits, pick), self.single_priors(place)[:, None])

        filled, places = rank[-1].max() + 1 - first_parent, jnp.arange(first_parent, len(is_parent), dtype=jnp.int32)
        terms, *others = over_tiles(of_parent, filled, places)
        part = _Stacked(terms, filled) if len(is_parent) > 1 else jax.tree.map(lambda own: own[0], terms)
        return Solved(part, *jax.tree.map(lambda own: materialize(reduce(jnp.maximum, own)), others))

    def _solved(self, subsets: Subsets, priors: Array, first_is_fault_free: bool = False) -> Solved:
        """`priors` is (prior, equation or 1, mode, case). The terms have the precision of the subsets."""
        budgets, precision = self.budgets, subsets.variance_m2.dtype
        threshold_m = materialize(subsets.threshold_m(self.k_fa.astype(precision)))
        listed, priors = priors[0, -1] >= 0, jnp.maximum(priors, 0)
        prior, cap = priors[0], None if budgets.cap_samples is None else budgets.largest_risk(priors)
        emt_m = largest(jnp.where(listed & (prior[-1] >= budgets.p_emt), threshold_m[UP], 0))
        if first_is_fault_free:
            first = jnp.arange(len(listed))[:, None] == 0
            prior = jnp.where(first, fault_free_prior(budgets.hpl_form), prior)
            cap = None if cap is None else jnp.where(first, 2, cap)
        offset_m = threshold_m + subsets.bias_m
        terms = terms_of(budgets.hpl_form, prior, cap, offset_m, subsets.variance_m2, self.fault_free)
        terms = jax.tree.map(lambda part: part.astype(precision), terms)
        return Solved(materialize(terms), emt_m, largest(listed & ~subsets.solvable))
