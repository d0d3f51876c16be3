"""The subset solutions of every monitored mode, by whichever way is quickest for each, with their priors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.araim.fault_modes import INSTANT
from fastint_kernels.araim.full.tables import ModeTable
from fastint_kernels.core.bits import pack
from fastint_kernels.core.least_squares import Fit, Geometry
from fastint_kernels.core.subsets import SlotRanges, Subsets, Updates, kept_weight, without_sets
from fastint_kernels.core.tiles import (
    Operand,
    ahead,
    by_column,
    largest,
    look_up,
    look_up_repeated,
    materialize,
    merged_over_first,
    over_tiles,
)

T = TypeVar("T")
Each = TypeVar("Each")


class Problem(NamedTuple):
    """One tile, with a candidate excluded in each case."""

    ranges: SlotRanges
    geometry: Geometry
    base: Fit
    table: ModeTable
    """With its last two axes made one."""
    column: Array
    """(case,): on that axis."""


class ModeSet(NamedTuple):
    """Some modes, solved."""

    subsets: Subsets
    prior: Array
    """(2, mode, case), negative where there is no mode."""
    removed: Array | None
    """(word, mode, case), kept only for the optimised estimator."""

    @property
    def monitored(self) -> Array:
        return (self.prior[INSTANT] >= 0) & self.subsets.solvable


@dataclass(frozen=True)
class AllModes(Generic[Each]):
    """A `ModeSet`, or whatever has been made of it, for each way of solving modes."""

    singles: Each
    pairs: Each | None
    """With a first axis of distances between the two slots; None if the table has none."""
    groups: Each
    """The rest, with a first axis of groups, of which `group_count` are filled."""
    group_count: Array | int

    def map(self, change: Callable[[Each], T]) -> "AllModes[T]":
        pairs = None if self.pairs is None else jax.vmap(change)(self.pairs)
        groups = over_tiles(change, jnp.asarray(self.group_count), self.groups)
        return AllModes(*materialize((change(self.singles), pairs)), groups, self.group_count)

    def combine(self, measure: Callable[[Each], T], merge: Callable[[Array, Array], Array]) -> T:
        """Merges a measure of the single satellites with that of the pairs, and of each group of the rest."""

        def step(index: Array, merged: T) -> T:
            group = jax.tree.map(lambda part: lax.dynamic_index_in_dim(part, index, 0, False), self.groups)
            return jax.tree.map(merge, merged, measure(group))

        merged = measure(self.singles)
        if self.pairs is not None:
            merged = jax.tree.map(partial(merged_over_first, merge), jax.vmap(measure)(self.pairs), merged)
        count = self.group_count
        return step(jnp.asarray(0), merged) if isinstance(count, int) else lax.fori_loop(0, count, step, merged)


def solve_modes(problem: Problem, estimator: Array | None, keep_removed: bool) -> AllModes[ModeSet]:
    """Every mode's subset solution. Separations are from `estimator`, or from least squares if that is None."""
    ranges, geometry, base, table, column = problem
    updates = Updates(ranges, geometry, base, estimator)
    slot_bit = jnp.asarray(pack(np.eye(len(base.weight), dtype=bool)).T[..., None])

    def modes(subsets: Subsets, prior: Array, removed: Array) -> ModeSet:
        return ModeSet(subsets, prior, removed if keep_removed else None)

    def pairs(distance: Array, prior: Operand) -> ModeSet:
        return modes(
            updates.without_pairs(distance), look_up_repeated(prior, column), slot_bit | ahead(slot_bit, distance)
        )

    def others(group: Array) -> ModeSet:
        group_column = materialize(group * len(table.others) + column)
        removed, prior = (look_up(by_column(part), group_column) for part in (table.removed, table.prior))
        weight = kept_weight(base.weight, removed)
        subsets = without_sets(ranges, geometry, weight, base.rows if estimator is None else estimator)
        return modes(subsets, jnp.where(largest(removed.swapaxes(0, 1)) > 0, prior, -1), removed)

    _, group_size, groups, _ = table.removed.shape
    count = 1 if groups == 1 else -(-look_up(table.others, column).max() // group_size)
    distances = 1 + jnp.arange(len(base.weight) // 2)
    return AllModes(
        singles=modes(updates.without_each(), look_up_repeated(table.single_prior, column), slot_bit),
        pairs=None if table.pair_prior is None else jax.vmap(pairs)(distances, table.pair_prior),
        groups=over_tiles(others, jnp.asarray(count), jnp.arange(groups, dtype=jnp.int32)),
        group_count=count,
    )
