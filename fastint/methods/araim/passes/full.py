"""Sends cases through the kernel that solves every fault mode, and makes its tables."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import Batch, Block, collect, padded_last
from fastint.methods.araim.passes.budgets import budgets_for
from fastint.methods.araim.passes.cases import Cases
from fastint.methods.araim.passes.line_ups import LineUps
from fastint.methods.araim.passes.tables import StudyTables
from fastint.methods.araim.settings import NO_LIMITS, AraimSettings, VerticalLimits
from fastint.study.job import Arrays
from fastint_kernels.araim.full.levels import FullTables, araim_levels
from fastint_kernels.araim.full.tables import capacity_for, mode_table
from fastint_kernels.core.effort import Effort, compiling_with, current_effort
from fastint_kernels.core.range_errors import ranges_of_block
from fastint_kernels.core.tiles import BY_SLOT, HEAVY, Blocking


class FullBatch(NamedTuple):
    """Some cases, with the arguments of `araim_levels` that have the same names."""

    batch: Batch
    line_up: np.ndarray
    queue: np.ndarray
    table: FullTables


class FullPass:
    """With `always_paired`, line-ups that need no pairs take the kernel of those that do. It is then compiled once."""

    def __init__(
        self, line_ups: LineUps, tables: StudyTables, limits: VerticalLimits = NO_LIMITS, always_paired: bool = False
    ) -> None:
        self._line_ups, self._limits = line_ups, limits
        self._table_cache = partial(tables.cache, line_ups, _tables, always_paired)

    def solve(self, cases: Cases, settings: AraimSettings, wanted: np.ndarray | None = None) -> Arrays:
        """The figures and status of each case: the worst over the `wanted` (case, candidate), or else over all."""
        count = self._line_ups.constellations
        # The ranges are little work, and with many satellites their sum at `Effort.LESS` is slow to compile.
        effort_for_ranges = Effort.FULL if current_effort() == Effort.FULL else Effort.LEAST

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, queue, table in self.batches(cases.line_up, cases.usual_slots, wanted):
                with compiling_with(effort_for_ranges):
                    ranges = ranges_of_block(batch.tiles, *cases.sky_of(batch))
                budgets = budgets_for(settings, table.modes.most_modes, self._limits)
                block = araim_levels(batch.tiles, ranges, line_up, queue, table, budgets, constellations=count)
                yield batch, block

        return collect(len(cases.line_up), launched())

    def batches(
        self, counts: np.ndarray, usual_slots: tuple[int, ...], wanted: np.ndarray | None = None
    ) -> Iterator[FullBatch]:
        """For each case's line-up (case, prior group), and the `wanted` (case, candidate), by default all."""
        if wanted is None:
            offered = self._line_ups.candidates_for(counts.sum(axis=1))
            wanted = np.arange(offered.max()) < offered[:, None]
        length = wanted.sum(axis=1)
        queue = np.argsort(~wanted, axis=1, kind="stable").astype(np.int16)
        queue[np.arange(wanted.shape[1]) >= length[:, None]] = -1
        padded_queues: dict[int, np.ndarray] = {}
        for batch, line_up, table in self._table_cache().batches(counts, usual_slots, _blocking, length):
            places = table.candidates.excluded.shape[1]
            if places not in padded_queues:
                padded_queues[places] = padded_last(queue[:, :places], places, -1)
            yield FullBatch(batch, line_up, batch.spread(padded_queues[places]), table)


def _tables(
    line_ups: LineUps, always_paired: bool, counts: np.ndarray, slots: int
) -> Iterator[tuple[np.ndarray, FullTables]]:
    """For line-ups (line-up, prior group): their tables, each after the indices of the line-ups that it is for."""
    plan = line_ups.plan(counts, slots)
    capacities = capacity_for(plan.modes, line_ups.constellations, always_paired)
    for capacity in np.unique(capacities).tolist():
        rows = np.flatnonzero(capacities == capacity)
        constellation, modes, candidates = plan.of(rows)
        yield rows, FullTables(candidates, mode_table(candidates.modes_left(modes), constellation.shape[1], capacity))


def _blocking(table: FullTables) -> Blocking:
    return BY_SLOT if table.modes.pair_prior is None else HEAVY
