"""Runs ARAIM's cases through the bounded pass, and what that cannot prove through the full pass."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import Batch, Block, collect
from fastint.engine.job import Arrays
from fastint.methods.araim.budgets import budgets_for
from fastint.methods.araim.full_pass import FullPass
from fastint.methods.araim.line_ups import LineUpModes, LineUps
from fastint.methods.araim.settings import AraimSettings, VerticalLimits
from fastint.methods.araim.table_pages import TablePages
from fastint_kernels.araim.bound_tables import bound_table
from fastint_kernels.araim.bounded_candidate import Singles
from fastint_kernels.araim.bounded_levels import FIGURES, BoundedTable, araim_bounded_levels
from fastint_kernels.araim.levels import araim_levels
from fastint_kernels.core.range_errors import Broadcast, ranges_of_block
from fastint_kernels.core.sky import CaseIndices, Positions
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import NARROW, WIDE

Satellites = Callable[[Batch], tuple[CaseIndices, Positions, Broadcast]]
"""Gives a batch's satellites as the kernels take them."""


class Strategy(NamedTuple):
    """How to spend the time. It changes no result."""

    bounded: bool
    """Whether to use the bounded pass at all. It is another compilation, which only a large study repays."""
    double_faults: bool
    """Whether the usual sky has modes of two events."""
    singles: Singles


class TwoPasses:
    def __init__(self, line_ups: LineUps, limits: VerticalLimits, strategy: Strategy) -> None:
        self._line_ups, self._limits, self.strategy = line_ups, limits, strategy
        self._full = FullPass(line_ups, always_paired=strategy.double_faults)
        tables = partial(_bound_tables, line_ups, strategy.double_faults)
        self._bounded = TablePages(line_ups, tables, _tile_width)
        self._plain = line_ups.settings.model_copy(update={"optimise": False})
        self._models = {"airborne": line_ups.settings.airborne, "signals": line_ups.settings.signals}

    def levels(self, counts: np.ndarray, usual_slots: tuple[int, ...], satellites: Satellites) -> Arrays:
        """`FIGURES` and the status of cases whose line-ups are `counts` (case, run)."""
        settings = self._line_ups.settings
        if not self.strategy.bounded:
            return self._full_levels(counts, usual_slots, satellites, np.arange(len(counts)), None, settings)
        results = self._least_squares_levels(counts, usual_slots, satellites)
        if settings.optimise and len(cases := np.flatnonzero(results["hpl"] > settings.optimise_above_hpl_m)):
            optimised = self._full_levels(counts[cases], usual_slots[-1:], satellites, cases, None, settings)
            for name, values in optimised.items():
                results[name][cases] = values
        return results

    def _least_squares_levels(self, counts: np.ndarray, usual_slots: tuple[int, ...], satellites: Satellites) -> Arrays:
        results, cases, at_most = self.bounded_levels(counts, usual_slots, satellites)
        results["status"] = np.full(len(counts), Status.OK, np.uint8)
        # Only with exclusion and double faults does the full pass do enough to repay a second compilation.
        slots = usual_slots if self._plain.exclusion and self.strategy.double_faults else usual_slots[-1:]
        # The likely worst candidates go first, since their results commonly dismiss the others.
        for likely_only in (True, False):
            wanted = ~(at_most <= np.stack([results[name][cases] for name in FIGURES[:3]], axis=1)[..., None])
            if likely_only:
                wanted &= at_most == at_most.max(axis=2, keepdims=True)
            wanted = np.asarray(wanted.any(axis=1))
            at_most[np.broadcast_to(wanted[:, None], at_most.shape)] = 0
            if len(own := np.flatnonzero(wanted.any(axis=1))):
                chosen = cases[own]
                full = self._full_levels(counts[chosen], slots, satellites, chosen, wanted[own], self._plain)
                for name in FIGURES:
                    results[name][chosen] = np.maximum(results[name][chosen], full[name])
                status = results["status"][chosen]
                results["status"][chosen] = np.where(status == Status.OK, full["status"], status)
        return results

    def bounded_levels(
        self, counts: np.ndarray, usual_slots: tuple[int, ...], satellites: Satellites
    ) -> tuple[Arrays, np.ndarray, np.ndarray]:
        """The lower bounds of every case, the cases not proved, and their upper bounds (case, figure, candidate)."""
        static = {"singles": self.strategy.singles, **self._models}
        width = int(self._line_ups.candidates_for(counts.sum(axis=1).max()))
        unproved: list[tuple[np.ndarray, np.ndarray]] = []

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, table in self._bounded.batches(counts, usual_slots):
                own, *sky = satellites(batch)
                budgets = budgets_for(self._plain, table[1].most_modes)
                yield batch, araim_bounded_levels(batch.tiles, own, line_up, table, budgets, *sky, **static)

        def set_aside(batch: Batch, block: Block) -> Block:
            places = np.flatnonzero(~np.asarray(block["proved"]).ravel()[: len(batch.cases)])
            tile, lane = np.divmod(places, batch.padded.shape[1])
            own = np.asarray(block["at_most"])[tile, :, :width, lane]
            unproved.append((batch.cases[places], np.pad(own, ((0, 0), (0, 0), (0, width - own.shape[2])))))
            return {name: block[name] for name in FIGURES}

        results = collect(len(counts), launched(), select=set_aside)
        cases, at_most = map(np.concatenate, zip(*unproved, strict=True))
        offered = np.arange(width) < self._line_ups.candidates_for(counts[cases].sum(axis=1))[:, None, None]
        return results, cases, np.where(offered, at_most, 0)

    def _full_levels(
        self,
        counts: np.ndarray,
        usual_slots: tuple[int, ...],
        satellites: Satellites,
        cases: np.ndarray,
        wanted: np.ndarray | None,
        settings: AraimSettings,
    ) -> Arrays:
        """`cases` are the indices that `satellites` knows them by."""
        count = self._line_ups.constellations

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, queue, table in self._full.batches(counts, usual_slots, wanted):
                sky = satellites(Batch(cases[batch.cases], cases[batch.padded], batch.slots))
                ranges = ranges_of_block(batch.tiles, *sky, **self._models)
                budgets = budgets_for(settings, table[1].most_modes, self._limits)
                yield batch, araim_levels(batch.tiles, ranges, line_up, queue, table, budgets, constellations=count)

        return collect(len(counts), launched())


def _bound_tables(line_ups: LineUps, double_faults: bool, plan: LineUpModes) -> list[tuple[np.ndarray, BoundedTable]]:
    constellation, modes, candidates = plan
    left = candidates.modes_left(modes._replace(prior=modes.prior[: 1 + line_ups.settings.cap_by_exposure]))
    table = bound_table(left, candidates.excluded, constellation, line_ups.constellations, double_faults)
    return [(np.arange(len(constellation)), (candidates, table))]


def _tile_width(table: BoundedTable) -> int:
    """As measured: the more there is to a case, the fewer fit the cache."""
    _, slots, _, candidates, _ = table[1].single_prior.shape
    if table[1].pair_prior is None:
        return WIDE if candidates == 1 else 40
    return 72 if slots <= 24 else 32 if slots <= 40 else NARROW
