"""Runs cases through the kernels that bound ARAIM's figures, and says what is left to solve."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import jax
import numpy as np

from fastint.engine.batching import Batch, Block, collect, one_behind
from fastint.methods.araim.budgets import budgets_for
from fastint.methods.araim.line_ups import LineUpModes, LineUps
from fastint.methods.araim.settling import Settling
from fastint.methods.araim.skies import Skies
from fastint.methods.araim.table_pages import TablePages
from fastint_kernels.araim.bound_tables import BoundTable, bound_table
from fastint_kernels.araim.bounded_candidate import Singles
from fastint_kernels.araim.bounded_levels import FIGURES, araim_bounded_levels
from fastint_kernels.araim.candidates import Candidates
from fastint_kernels.araim.cross_pairs import CrossPairs
from fastint_kernels.araim.screen_tables import ScreenTable, screen_table
from fastint_kernels.araim.screening import araim_screen
from fastint_kernels.core.tiles import LONG_BLOCK_CASES, Blocking

BOUNDED_FIGURES = 3
"""VPL, HPL and EMT. A bounded candidate's σ_acc is exact."""
_EMT = FIGURES.index("emt")
_ALL_IN_VIEW = 0
"""The first candidate."""
# The more there is to a case, the fewer fit the cache. Each CPU width fills whole registers of 16 floats.
_SINGLE_FAULTS = Blocking(112, 16384, LONG_BLOCK_CASES)
# Long blocks make these kernels slower to compile, and a call's own cost is little beside their work.
_SCREEN = Blocking(48, 8192, 4352)
_DOUBLE_FAULTS = Blocking(64, 16384, 4352)
_DOUBLE_FAULTS_IN_A_FULL_SKY, _FULL_SKY_SLOTS = Blocking(32, 8192, 4352), 32
_BEFORE_SINGLE_PRECISION = 1 - 1e-6
"""A ceiling is lowered by this, so that rounding it to the screen's single precision cannot raise it."""


class Known(NamedTuple):
    """What is known of the worst candidate of each case."""

    at_least: np.ndarray
    """(figure, case). It is the result, with the status OK, of every case that is not `open`."""
    open: np.ndarray
    """The cases that have a candidate which is not proved."""
    at_most: np.ndarray
    """(open case, bounded figure, candidate); 0 where `at_least` already allows for it."""


class _Tables(NamedTuple):
    """The kernels' tables for some line-ups, which are the last axis."""

    candidates: Candidates
    bounded: BoundTable
    screen: ScreenTable | None


class BoundedPass:
    def __init__(self, line_ups: LineUps, double_faults: bool, singles: Singles) -> None:
        self._line_ups, self._singles = line_ups, singles
        self._pages = TablePages(line_ups, partial(_tables, line_ups, double_faults))
        self._settings = line_ups.settings.model_copy(update={"optimise": False})
        self._models = {"airborne": self._settings.airborne, "signals": self._settings.signals}

    def bounds(self, skies: Skies, settling: Settling) -> Known:
        """By least squares. Candidates that `settling` dismisses on the screen's bounds are left out."""
        return self._with_exclusion(skies, settling) if self._settings.exclusion else self._bound(skies, None)

    def rehearsals(self, skies: Skies) -> list[Callable[[], object]]:
        """For each kernel that `bounds` needs, a call that needs it alone."""
        if not self._settings.exclusion:
            return [partial(self._bound, skies, None)]
        return [partial(self._bound, skies, np.zeros(len(skies.counts), np.int32)), partial(self._screen, skies)]

    def _with_exclusion(self, skies: Skies, settling: Settling) -> Known:
        """Screens every candidate, bounds the likely worst, and then bounds any others that still matter."""
        order, screened = self._screen(skies)
        at_least = np.zeros((len(FIGURES), len(order)))
        unproved = [(np.zeros(0, int), np.zeros(0, int), np.zeros((0, BOUNDED_FIGURES), np.float32))]

        def still_matter() -> np.ndarray:
            """(candidate, place in `order`)"""
            ceilings = _BEFORE_SINGLE_PRECISION * settling.ceilings(at_least.take(order, axis=1))
            return ~(screened <= ceilings.astype(np.float32)[:, None]).all(axis=0)

        def bound(wanted: np.ndarray) -> None:
            candidate, place = np.divmod(np.flatnonzero(wanted), len(order))
            if not len(cases := order[place]):
                return
            found = self._bound(skies.of(cases), candidate.astype(np.int32))
            for worst, of_candidate in zip(at_least, found.at_least, strict=True):
                np.maximum.at(worst, cases, of_candidate)
            candidate, place, at_most = candidate[found.open], place[found.open], found.at_most[..., 0]
            closer = np.minimum(at_most, screened[:BOUNDED_FIGURES, candidate, place].T)
            # Where solvability is in doubt every bound is inf, and must stay so.
            unproved.append((order[place], candidate, np.where(np.isinf(at_most[:, [_EMT]]), np.inf, closer)))

        likely_worst = _highest(screened) & still_matter()
        bound(likely_worst)
        if likely_worst.any():
            bound(still_matter() & ~likely_worst)

        cases, candidate, bounds = map(np.concatenate, zip(*unproved, strict=True))
        open_cases, row = np.unique(cases, return_inverse=True)
        at_most = np.zeros((len(open_cases), BOUNDED_FIGURES, screened.shape[1]), np.float32)
        at_most[row, :, candidate] = bounds
        # Every candidate's budget depends on which modes all in view cannot solve.
        in_doubt = np.flatnonzero(np.isinf(at_most[:, _EMT, _ALL_IN_VIEW]))
        offered = self._line_ups.candidates_for(skies.counts[open_cases[in_doubt]].sum(axis=1))
        at_most[in_doubt] = np.where(np.arange(at_most.shape[2]) < offered[:, None, None], np.inf, 0)
        at_least[:, open_cases[in_doubt]] = 0
        return Known(at_least, open_cases, at_most)

    def _screen(self, skies: Skies) -> tuple[np.ndarray, np.ndarray]:
        """The cases in the order that they were screened, and upper bounds (figure, candidate, place in that order).

        There are so many bounds that it would be slow to sort them back.
        """
        count, candidates = len(skies.counts), int(self._line_ups.candidates_for(skies.counts.sum(axis=1).max()))
        static = {"split_groups": self._singles != "bounded", **self._models}

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, tables in self._pages.batches(skies.counts, skies.usual_slots, lambda _: _SCREEN):
                cases, *sky = skies.satellites(batch)
                budgets = budgets_for(self._settings, tables.bounded.most_modes)
                arguments = (cases, line_up, (tables.candidates, tables.screen), budgets, *sky)
                yield batch, araim_screen(batch.tiles, *arguments, **static)

        order, at_most = np.empty(count, int), np.zeros((len(FIGURES), candidates, count), np.float32)
        first = 0
        for batch, block in one_behind(launched()):
            by_tile = np.moveaxis(np.asarray(block["at_most"])[: batch.tiles, :, :candidates], 0, 2)
            by_case = by_tile.reshape(*by_tile.shape[:2], -1)[..., : len(batch.cases)]
            places = slice(first, first + len(batch.cases))
            order[places], at_most[:, : by_case.shape[1], places], first = batch.cases, by_case, places.stop
        return order, at_most

    def _bound(self, skies: Skies, candidate: np.ndarray | None) -> Known:
        """For one candidate of each case; by default all in view."""
        unproved: list[tuple[np.ndarray, np.ndarray]] = []

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, tables in self._pages.batches(skies.counts, skies.usual_slots, _blocking):
                cases, *sky = skies.satellites(batch)
                of_batch = None if candidate is None else batch.spread(candidate)
                budgets = budgets_for(self._settings, tables.bounded.most_modes)
                arguments = (cases, line_up, of_batch, (tables.candidates, tables.bounded), budgets, *sky)
                yield batch, araim_bounded_levels(batch.tiles, *arguments, singles=self._singles, **self._models)

        def set_aside(batch: Batch, block: Block) -> Block:
            places = np.flatnonzero(~np.asarray(block["proved"]).ravel()[: len(batch.cases)])
            tile, lane = np.divmod(places, batch.padded.shape[1])
            unproved.append((batch.cases[places], np.asarray(block["at_most"])[tile, :, lane, None]))
            return {name: block[name] for name in FIGURES}

        at_least = collect(len(skies.counts), launched(), select=set_aside)
        return Known(np.array([at_least[name] for name in FIGURES]), *map(np.concatenate, zip(*unproved, strict=True)))


def _highest(at_most: np.ndarray) -> np.ndarray:
    """(candidate, case): whether it is the first to have the highest bound on one of the figures."""
    rank = np.arange(at_most.shape[1], 0, -1, dtype=np.int16)[:, None]
    return reduce(np.logical_or, (rank == (rank * (bounds == bounds.max(axis=0))).max(axis=0) for bounds in at_most))


def _tables(
    line_ups: LineUps, double_faults: bool, counts: np.ndarray, slots: int
) -> Iterator[tuple[np.ndarray, _Tables]]:
    """For line-ups (line-up, run): their tables, each with the indices of the line-ups that it is for."""
    settings, listed = line_ups.settings, np.ones(len(counts), bool)
    if double_faults and not settings.exclusion and settings.p_exclusion_thres >= 1:
        events = line_ups.events(counts, slots)
        pairs = CrossPairs(events, settings.p_thres, settings.consolidation)
        if len(rows := np.flatnonzero(pairs.holds)):
            tables = _tables_of(line_ups, True, line_ups.with_candidates(events, pairs.other_modes))
            tables = tables._replace(bounded=pairs.added_to(tables.bounded))
            yield rows, jax.tree.map(lambda part: part[..., pairs.holds], tables)
        listed = ~pairs.holds
    if len(rows := np.flatnonzero(listed)):
        yield rows, _tables_of(line_ups, double_faults, line_ups.plan(counts[rows], slots))


def _tables_of(line_ups: LineUps, double_faults: bool, plan: LineUpModes) -> _Tables:
    constellation, modes, candidates = plan
    left = candidates.modes_left(modes._replace(prior=modes.prior[: 1 + line_ups.settings.cap_by_exposure]))
    table = bound_table(left, candidates.excluded, constellation, line_ups.constellations, double_faults)
    return _Tables(candidates, table, screen_table(table) if len(left) > 1 else None)


def _blocking(tables: _Tables) -> Blocking:
    if tables.bounded.pair_prior is None:
        return _SINGLE_FAULTS
    slots = tables.bounded.single_prior.shape[1]
    return _DOUBLE_FAULTS if slots <= _FULL_SKY_SLOTS else _DOUBLE_FAULTS_IN_A_FULL_SKY
