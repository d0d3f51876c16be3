"""Sends cases through the kernels of the screen and of the bounded pass, and makes their tables."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from fastint.engine.batching import on_host
from fastint.methods.araim.passes.budgets import budgets_for
from fastint.methods.araim.passes.cases import CandidateBounds, Cases, Unproved
from fastint.methods.araim.passes.line_ups import LineUpModes, LineUps
from fastint.methods.araim.passes.tables import StudyTables
from fastint.methods.araim.settings import AraimSettings
from fastint_kernels.araim.bounded.cross_pairs import CrossPairs
from fastint_kernels.araim.bounded.levels import BoundedTables, Singles, araim_bounded_levels
from fastint_kernels.araim.bounded.tables import BoundTable, bound_table
from fastint_kernels.araim.equations import FIGURES
from fastint_kernels.araim.fault_modes import ALL_IN_VIEW, Candidates
from fastint_kernels.araim.screen.levels import ScreenTables, araim_screen
from fastint_kernels.araim.screen.tables import ScreenTable, screen_table
from fastint_kernels.core.tiles import LIGHT_AND_LONG, Blocking

# The more there is to a case, the fewer fit the cache. Each CPU width fills whole registers of 16 floats.
_SINGLE_FAULTS = LIGHT_AND_LONG._replace(cpu_width=112)
_DOUBLE_FAULTS = Blocking(cpu_width=48, gpu_width=8192, cases=110_000)
# The screen gives some 500 bytes for each case, so its blocks are short.
_SCREEN = Blocking(cpu_width=48, gpu_width=8192, cases=4352)


class _Tables(NamedTuple):
    """The tables of both kernels for some line-ups, which are the last axis."""

    candidates: Candidates
    bounded: BoundTable
    screen: ScreenTable | None
    """None without exclusion."""


class BoundedPass:
    """Both kernels work by least squares, whatever the study's estimator."""

    def __init__(
        self, line_ups: LineUps, settings: AraimSettings, tables: StudyTables, double_faults: bool, singles: Singles
    ) -> None:
        self._line_ups, self.singles = line_ups, singles
        self._table_cache = partial(tables.cache, line_ups, _tables, double_faults)
        self._settings = settings.model_copy(update={"optimise": False})

    def screen(self, cases: Cases, chosen: np.ndarray) -> CandidateBounds:
        """Upper bounds on all four figures of every candidate, for the cases that `chosen` indexes."""
        cases = cases.at(chosen)
        candidates = int(self._line_ups.candidates_for(cases.satellites.max(initial=0)))
        options = {"split_groups": self.singles != "bounded"}

        case, at_most_m = np.empty(len(chosen), int), np.zeros((len(FIGURES), candidates, len(chosen)), np.float32)
        filled = 0
        for batch, column, tables in self._table_cache().batches(cases.line_up, cases.usual_slots, lambda _: _SCREEN):
            assert tables.screen is not None
            indices, *sky = cases.sky_of(batch)
            table = ScreenTables(tables.candidates, tables.screen)
            budgets = budgets_for(self._settings, tables.bounded.most_modes)
            block = on_host(araim_screen(batch.tiles, indices, column, table, budgets, *sky, **options))
            by_tile_m = np.moveaxis(block["at_most"][: batch.tiles, :, :candidates], 0, 2)
            by_case_m = by_tile_m.reshape(*by_tile_m.shape[:2], -1)[..., : len(batch.cases)]
            rows = slice(filled, filled + len(batch.cases))
            case[rows], at_most_m[:, : by_case_m.shape[1], rows], filled = chosen[batch.cases], by_case_m, rows.stop
        return CandidateBounds(case, at_most_m)

    def bound(self, cases: Cases, candidate: np.ndarray | None) -> tuple[np.ndarray, Unproved]:
        """For one `candidate` (case,) of each case, or for all in view in a study with no exclusion.

        Returns:
            Values (figure, case) that its figures are not under, and the cases in which those are not proved exact.
        """
        at_least_m = np.empty((len(FIGURES), len(cases.line_up)))
        unproved_cases, unproved_bounds_m = list[np.ndarray](), list[np.ndarray]()
        for batch, column, tables in self._table_cache().batches(cases.line_up, cases.usual_slots, _blocking):
            indices, *sky = cases.sky_of(batch)
            chosen = None if candidate is None else batch.spread(candidate)
            table = BoundedTables(tables.candidates, tables.bounded)
            budgets = budgets_for(self._settings, tables.bounded.most_modes)
            block = on_host(
                araim_bounded_levels(batch.tiles, indices, column, chosen, table, budgets, *sky, singles=self.singles)
            )
            for figure, of_figure_m in zip(FIGURES, at_least_m, strict=True):
                of_figure_m[batch.cases] = batch.by_case(block[figure])
            places = np.flatnonzero(~batch.by_case(block["proved"]))
            tile, place_in_tile = np.divmod(places, batch.padded.shape[1])
            unproved_cases.append(batch.cases[places])
            unproved_bounds_m.append(block["at_most"][tile, :, place_in_tile])
            del block  # A long one takes 24 MB, and the next call makes another.

        case = np.concatenate(unproved_cases)
        which = np.full(len(case), ALL_IN_VIEW) if candidate is None else candidate[case]
        return at_least_m, Unproved(case, which, np.concatenate(unproved_bounds_m).T)


def _tables(
    line_ups: LineUps, double_faults: bool, counts: np.ndarray, slots: int
) -> Iterator[tuple[np.ndarray, _Tables]]:
    """For line-ups (line-up, prior group): their tables, each after the indices of the line-ups that it is for."""
    rules, needs_listing = line_ups.rules, np.ones(len(counts), bool)
    if double_faults and not rules.exclusion and rules.p_exclusion_thres >= 1:
        events = line_ups.events(counts, slots)
        pairs = CrossPairs(events, rules.p_thres, rules.consolidation)
        if len(rows := np.flatnonzero(pairs.holds)):
            tables = _tables_of(line_ups, True, line_ups.with_candidates(events, pairs.other_modes))
            tables = tables._replace(bounded=pairs.added_to(tables.bounded))
            yield rows, jax.tree.map(lambda part: part[..., pairs.holds], tables)
        needs_listing = ~pairs.holds
    if len(rows := np.flatnonzero(needs_listing)):
        yield rows, _tables_of(line_ups, double_faults, line_ups.plan(counts[rows], slots))


def _tables_of(line_ups: LineUps, double_faults: bool, plan: LineUpModes) -> _Tables:
    constellation, modes, candidates = plan
    priors_needed = 2 if line_ups.rules.cap_by_exposure else 1  # Only a cap reads the prior over the exposure.
    by_candidate = candidates.modes_left(modes._replace(prior=modes.prior[:priors_needed]))
    table = bound_table(by_candidate, candidates.excluded, constellation, line_ups.constellations, double_faults)
    return _Tables(candidates, table, screen_table(table) if len(by_candidate) > 1 else None)


def _blocking(tables: _Tables) -> Blocking:
    return _SINGLE_FAULTS if tables.bounded.pair_prior is None else _DOUBLE_FAULTS
