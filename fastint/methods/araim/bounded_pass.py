"""Runs cases through the kernels that bound ARAIM's figures, and says what is left to solve."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import jax
import numpy as np

from fastint.engine.batching import Batch, Block, collect, one_behind
from fastint.engine.job import Arrays
from fastint.methods.araim.budgets import budgets_for
from fastint.methods.araim.line_ups import LineUpModes, LineUps
from fastint.methods.araim.skies import Skies
from fastint.methods.araim.table_pages import TablePages
from fastint_kernels.araim.bound_tables import BoundTable, bound_table
from fastint_kernels.araim.bounded_candidate import Singles
from fastint_kernels.araim.bounded_levels import FIGURES, araim_bounded_levels
from fastint_kernels.araim.candidates import Candidates
from fastint_kernels.araim.cross_pairs import CrossPairs
from fastint_kernels.araim.screen_tables import ScreenTable, screen_table
from fastint_kernels.araim.screening import araim_screen
from fastint_kernels.core.tiles import SWIFT

_Tables = tuple[Candidates, BoundTable, ScreenTable | None]
_SCREEN_WIDTH = 48


class Known(NamedTuple):
    """What is known of the worst candidate of each case."""

    at_least: Arrays
    """Each of `FIGURES`. It is the result, with the status OK, of every case that is not `open`."""
    open: np.ndarray
    at_most: np.ndarray
    """(open case, figure, candidate), for all but σ_acc; 0 where `at_least` already allows for it."""


class BoundedPass:
    def __init__(self, line_ups: LineUps, double_faults: bool, singles: Singles) -> None:
        self._line_ups, self._singles = line_ups, singles
        self._pages = TablePages(line_ups, partial(_tables, line_ups, double_faults))
        self._settings = line_ups.settings.model_copy(update={"optimise": False})
        self._models = {"airborne": self._settings.airborne, "signals": self._settings.signals}

    def bounds(self, skies: Skies) -> Known:
        """By least squares."""
        return self._with_exclusion(skies) if self._settings.exclusion else self._one_each(skies, None)

    def rehearsals(self, skies: Skies) -> list[Callable[[], object]]:
        """For each kernel that `bounds` needs, a call that needs it alone."""
        if not self._settings.exclusion:
            return [partial(self._one_each, skies, None)]
        return [partial(self._one_each, skies, np.zeros(len(skies.counts), np.int32)), partial(self._screened, skies)]

    def _one_each(self, skies: Skies, candidate: np.ndarray | None) -> Known:
        """For one candidate of each case; by default all in view."""
        unproved: list[tuple[np.ndarray, np.ndarray]] = []

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, table in self._pages.batches(skies.counts, skies.usual_slots, _tile_width):
                cases, *sky = skies.satellites(batch)
                own = None if candidate is None else candidate[batch.padded]
                arguments = (cases, line_up, own, table[:2], budgets_for(self._settings, table[1].most_modes), *sky)
                yield batch, araim_bounded_levels(batch.tiles, *arguments, singles=self._singles, **self._models)

        def set_aside(batch: Batch, block: Block) -> Block:
            places = np.flatnonzero(~np.asarray(block["proved"]).ravel()[: len(batch.cases)])
            tile, lane = np.divmod(places, batch.padded.shape[1])
            unproved.append((batch.cases[places], np.asarray(block["at_most"])[tile, :, lane, None]))
            return {name: block[name] for name in FIGURES}

        at_least = collect(len(skies.counts), launched(), select=set_aside)
        return Known(at_least, *map(np.concatenate, zip(*unproved, strict=True)))

    def _with_exclusion(self, skies: Skies) -> Known:
        """Bounds the candidates that the screen puts first, and then any others that could still be worse."""
        order, screened = self._screened(skies)
        at_least, found, wanted = np.zeros((len(FIGURES), len(order))), [], _highest(screened)
        for is_first in (True, False):
            candidate, place = np.divmod(np.flatnonzero(wanted), len(order))
            if len(cases := order[place]):
                own = self._one_each(skies.of(cases), candidate.astype(np.int32))
                for known, name in zip(at_least, FIGURES, strict=True):
                    np.maximum.at(known, cases, own.at_least[name])
                lesser = np.minimum(own.at_most[..., 0], screened[:3, candidate[own.open], place[own.open]].T)
                # Where solvability is in doubt every bound is inf, and must stay so.
                lesser = np.where(np.isinf(own.at_most[:, -1]), np.inf, lesser)
                found.append((cases[own.open], candidate[own.open], lesser))
            if is_first:
                wanted = ~wanted & _any_above(screened, at_least.take(order, axis=1))
        cases, candidate, lesser = map(np.concatenate, zip(*found, strict=True))
        open_cases, row = np.unique(cases, return_inverse=True)
        at_most = np.zeros((len(open_cases), 3, len(wanted)), np.float32)
        at_most[row, :, candidate] = lesser
        # Every candidate's budget depends on which modes all in view cannot solve.
        in_doubt = np.flatnonzero(np.isinf(at_most[:, -1, 0]))
        offered = self._line_ups.candidates_for(skies.counts[open_cases[in_doubt]].sum(axis=1))
        at_most[in_doubt] = np.where(np.arange(at_most.shape[2]) < offered[:, None, None], np.inf, 0)
        at_least[:, open_cases[in_doubt]] = 0
        return Known(dict(zip(FIGURES, at_least, strict=True)), open_cases, at_most)

    def _screened(self, skies: Skies) -> tuple[np.ndarray, np.ndarray]:
        """The cases in the order that they were screened, and upper bounds (figure, candidate, place in that order).

        There are so many bounds that it would be slow to sort them back.
        """
        width = int(self._line_ups.candidates_for(skies.counts.sum(axis=1).max()))
        split = self._singles != "bounded"

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, table in self._pages.batches(skies.counts, skies.usual_slots, lambda _: _SCREEN_WIDTH):
                cases, *sky = skies.satellites(batch)
                arguments = (cases, line_up, table[::2], budgets_for(self._settings, table[1].most_modes), *sky)
                yield (batch, araim_screen(batch.tiles, *arguments, split_groups=split, **self._models))

        order, at_most = np.empty(len(skies.counts), int), np.zeros((4, width, len(skies.counts)), np.float32)
        first = 0
        for batch, block in one_behind(launched()):
            own = np.moveaxis(np.asarray(block["at_most"])[: batch.tiles, :, :width], 0, 2)
            places = slice(first, first + len(batch.cases))
            order[places], first = batch.cases, places.stop
            at_most[:, : own.shape[1], places] = own.reshape(*own.shape[:2], -1)[..., : len(batch.cases)]
        return order, at_most


def _highest(at_most: np.ndarray) -> np.ndarray:
    """(candidate, case): whether it is the first to have the highest bound on one of the figures."""
    rank = np.arange(at_most.shape[1], 0, -1, dtype=np.int16)[:, None]
    return reduce(np.logical_or, (rank == (rank * (own == own.max(axis=0))).max(axis=0) for own in at_most))


def _any_above(at_most: np.ndarray, at_least: np.ndarray) -> np.ndarray:
    """(candidate, case): whether one of its figures could be above the worst that is known."""
    return ~(at_most <= (at_least * (1 - 1e-6)).astype(np.float32)[:, None]).all(axis=0)


def _tables(
    line_ups: LineUps, double_faults: bool, counts: np.ndarray, slots: int
) -> Iterator[tuple[np.ndarray, _Tables]]:
    settings, listed = line_ups.settings, np.ones(len(counts), bool)
    if double_faults and not settings.exclusion and settings.p_exclusion_thres >= 1:
        events = line_ups.events(counts, slots)
        pairs = CrossPairs(events, settings.p_thres, settings.consolidation)
        if len(rows := np.flatnonzero(pairs.holds)):
            candidates, table, _ = _tables_of(line_ups, True, line_ups.with_candidates(events, pairs.other_modes))
            yield rows, jax.tree.map(lambda part: part[..., pairs.holds], (candidates, pairs.added_to(table), None))
        listed = ~pairs.holds
    if len(rows := np.flatnonzero(listed)):
        yield rows, _tables_of(line_ups, double_faults, line_ups.plan(counts[rows], slots))


def _tables_of(line_ups: LineUps, double_faults: bool, plan: LineUpModes) -> _Tables:
    constellation, modes, candidates = plan
    left = candidates.modes_left(modes._replace(prior=modes.prior[: 1 + line_ups.settings.cap_by_exposure]))
    table = bound_table(left, candidates.excluded, constellation, line_ups.constellations, double_faults)
    return candidates, table, screen_table(table) if len(left) > 1 else None


def _tile_width(table: _Tables) -> int:
    """As measured: the more there is to a case, the fewer fit the cache. Each fills whole registers of 16 floats."""
    slots = table[1].single_prior.shape[1]
    return SWIFT if table[1].pair_prior is None else 64 if slots <= 32 else 32
