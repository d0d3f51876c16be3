"""Prepares cases for the kernels that solve every fault mode."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fastint.engine.batching import Batch, padded_last
from fastint.methods.araim.line_ups import LineUps
from fastint.methods.araim.table_pages import TablePages
from fastint_kernels.araim.levels import FullTable
from fastint_kernels.araim.mode_tables import capacity_for, mode_table
from fastint_kernels.core.tiles import BY_SLOT, HEAVY, Blocking


class FullPass:
    def __init__(self, line_ups: LineUps, always_paired: bool = False) -> None:
        """`always_paired` gives line-ups that need no pairs the kernel of those that do: slower, but compiled once."""
        self._line_ups = line_ups
        self._pages = TablePages(line_ups, partial(_tables, line_ups, always_paired))

    def batches(
        self, counts: np.ndarray, usual_slots: tuple[int, ...], wanted: np.ndarray | None = None, few: bool = False
    ) -> Iterator[tuple[Batch, np.ndarray, np.ndarray, FullTable]]:
        """For counts (case, run): each batch, with the kernels' `line_up`, `queue` and `table`.

        `wanted` is (case, candidate), and by default every candidate that a case has. `few` cases get small blocks.
        """
        if wanted is None:
            offered = self._line_ups.candidates_for(counts.sum(axis=1))
            wanted = np.arange(offered.max()) < offered[:, None]
        length = wanted.sum(axis=1)
        queue = np.argsort(~wanted, axis=1, kind="stable").astype(np.int16)
        queue[np.arange(wanted.shape[1]) >= length[:, None]] = -1
        queues: dict[int, np.ndarray] = {}
        for batch, line_up, table in self._pages.batches(counts, usual_slots, partial(_blocking, few), length):
            places = table[0].excluded.shape[1]
            if places not in queues:
                queues[places] = padded_last(queue[:, :places], places, -1)
            yield batch, line_up, batch.spread(queues[places]), table


def _tables(
    line_ups: LineUps, always_paired: bool, counts: np.ndarray, slots: int
) -> Iterator[tuple[np.ndarray, FullTable]]:
    plan = line_ups.plan(counts, slots)
    capacities = capacity_for(plan.modes, line_ups.constellations, always_paired)
    for capacity in np.unique(capacities).tolist():
        rows = np.flatnonzero(capacities == capacity)
        constellation, modes, candidates = plan.of(rows)
        yield rows, (candidates, mode_table(candidates.modes_left(modes), constellation.shape[1], capacity))


def _blocking(few: bool, table: FullTable) -> Blocking:
    return BY_SLOT if table[1].pair_prior is None and not few else HEAVY
