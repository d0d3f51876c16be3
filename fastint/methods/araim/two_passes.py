"""Runs ARAIM's cases through the bounded pass, and what that cannot prove through the full pass."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import Batch, Block, collect, slots_for
from fastint.methods.araim.bounded_pass import BOUNDED_FIGURES, BoundedPass
from fastint.methods.araim.budgets import budgets_for
from fastint.methods.araim.full_pass import FullPass
from fastint.methods.araim.line_ups import LineUps
from fastint.methods.araim.settings import AraimSettings, VerticalLimits
from fastint.methods.araim.settling import DECIMALS, AgainstLimits, ExactLevels, Settling
from fastint.methods.araim.skies import Skies
from fastint.study.job import Arrays
from fastint_kernels.araim.bounded_candidate import Singles
from fastint_kernels.araim.bounded_levels import FIGURES
from fastint_kernels.araim.levels import araim_levels
from fastint_kernels.core.compiling import instead_of_waiting
from fastint_kernels.core.effort import Effort, compiling_with, current_effort
from fastint_kernels.core.range_errors import ranges_of_block
from fastint_kernels.core.status import Status


class Strategy(NamedTuple):
    """How to spend the time. It changes no result."""

    bounded: bool
    """Whether to use the bounded pass at all. It is another compilation, which only a large study repays."""
    double_faults: bool
    """Whether the usual sky has modes of two events."""
    singles: Singles
    slots: tuple[int, ...] = ()
    """Numbers of slots to use in place of the two largest of the usual ones."""
    leaves_little: bool = False
    """Whether the bounded pass leaves so little work that the full pass is better quick to compile than to run."""
    bounded_up_to: int | None = None
    """Skies that need more slots than so many satellites do are too rare to repay the bounded pass's kernels."""


class TwoPasses:
    def __init__(self, line_ups: LineUps, limits: VerticalLimits, strategy: Strategy) -> None:
        self._line_ups, self._limits, self.strategy = line_ups, limits, strategy
        self._full = FullPass(line_ups, always_paired=strategy.double_faults)
        self._bounded = BoundedPass(line_ups, strategy.double_faults, strategy.singles)
        self._plain = line_ups.settings.model_copy(update={"optimise": False})

    def levels(self, skies: Skies, limits_m: Arrays | None = None) -> Arrays:
        """`FIGURES` and the status of each case.

        Given `limits_m`, as `AgainstLimits` takes them, they are only good enough to tell whether it is available.
        """
        if slots := self.strategy.slots:
            smaller = (size for size in skies.usual_slots[:-2] if size < slots[0])
            skies = skies._replace(usual_slots=(*smaller, *slots))
        if limits_m is not None and self.strategy.bounded:
            results = self._by_both_passes(skies, AgainstLimits(limits_m))
        else:
            results = self._exact_levels(skies)
        return results | {name: results[name].round(DECIMALS) for name in FIGURES[1:]}  # VPL is on a coarser grid.

    def _exact_levels(self, skies: Skies) -> Arrays:
        settings = self._line_ups.settings
        with instead_of_waiting(self._rehearsals(skies)):
            if not self.strategy.bounded:
                return self._full_levels(skies, None, settings)
            results = self._least_squares_levels(skies)
        if settings.optimise and len(cases := np.flatnonzero(results["hpl"] > settings.optimise_above_hpl_m)):
            for name, values in self._full_levels(skies.of(cases).in_most_slots(), None, settings).items():
                results[name][cases] = values
        return results

    def _rehearsals(self, skies: Skies) -> Iterator[Callable[[], object]]:
        """Runs of one case that need the kernels which these cases will, from the last to be needed."""
        slots = slots_for(skies.counts.sum(axis=1), skies.usual_slots)
        examples = [skies.of(np.array([case])) for case in np.unique(slots, return_index=True)[1][::-1]]
        if not self.strategy.bounded:
            yield from (partial(self._full_levels, example, None, self._line_ups.settings) for example in examples)
            return
        for example in examples:
            # A sky that is too full for the usual slots is rare, and may well not be left unproved.
            if example.counts.sum() <= skies.usual_slots[-1]:
                yield partial(self._full_levels, self._for_full_pass(example), np.ones((1, 1), bool), self._plain)
        for example in examples:
            if self._is_bounded(example).all():
                yield from self._bounded.rehearsals(example)

    def _is_bounded(self, skies: Skies) -> np.ndarray:
        """Which cases go through the bounded pass."""
        if self.strategy.bounded_up_to is None:
            return np.ones(len(skies.counts), bool)
        return skies.counts.sum(axis=1) <= slots_for(np.array(self.strategy.bounded_up_to), skies.usual_slots)

    def _for_full_pass(self, skies: Skies) -> Skies:
        """Pads every case to the largest usual size, so that one kernel serves.

        With exclusion and double faults the padding would cost more than a second kernel, so those are left alone.
        """
        return skies if self._plain.exclusion and self.strategy.double_faults else skies.in_most_slots()

    def _least_squares_levels(self, skies: Skies) -> Arrays:
        if (is_bounded := self._is_bounded(skies)).all():
            return self._by_both_passes(skies, ExactLevels())
        rare, usual = np.flatnonzero(~is_bounded), np.flatnonzero(is_bounded)
        parts = [self._by_both_passes(skies.of(usual), ExactLevels())] if len(usual) else []
        parts.append(self._full_levels(skies.of(rare), None, self._plain))
        place = np.argsort(np.concatenate([usual, rare]))
        return {name: np.concatenate([part[name] for part in parts])[place] for name in (*FIGURES, "status")}

    def _by_both_passes(self, skies: Skies, settling: Settling) -> Arrays:
        """Bounds every case, solves the likely worst of the candidates left in doubt, and then any still in doubt."""
        figures, open_cases, at_most = self._bounded.bounds(skies, settling)
        status = np.full(len(skies.counts), Status.OK, np.uint8)

        def in_doubt() -> np.ndarray:
            """(open case, bounded figure, candidate)"""
            return ~(at_most <= settling.ceilings(figures[:, open_cases])[:BOUNDED_FIGURES].T[..., None])

        def solve(wanted: np.ndarray) -> None:
            """`wanted` is (open case, candidate)."""
            if not len(rows := np.flatnonzero(wanted.any(axis=1))):
                return
            cases = open_cases[rows]
            solved = self._full_levels(self._for_full_pass(skies.of(cases)), wanted[rows], self._plain)
            figures[:, cases] = np.maximum(figures[:, cases], [solved[name] for name in FIGURES])
            status[cases] = np.where(status[cases] == Status.OK, solved["status"], status[cases])

        likely_worst = np.asarray((in_doubt() & (at_most == at_most.max(axis=2, keepdims=True))).any(axis=1))
        solve(likely_worst)
        solve(in_doubt().any(axis=1) & ~likely_worst)
        return dict(zip(FIGURES, figures, strict=True)) | {"status": status}

    def _full_levels(self, skies: Skies, wanted: np.ndarray | None, settings: AraimSettings) -> Arrays:
        count, models = self._line_ups.constellations, {"airborne": settings.airborne, "signals": settings.signals}
        few = wanted is not None and self.strategy.leaves_little
        # They are little work, and with many satellites their sum at `Effort.LESS` is slow to compile.
        effort_for_ranges = Effort.FULL if current_effort() == Effort.FULL else Effort.LEAST

        def effort(batch: Batch) -> Effort:
            is_rare = few or (wanted is not None and batch.slots > skies.usual_slots[-1])
            return min(Effort.LESS, current_effort()) if is_rare else current_effort()

        def launched() -> Iterator[tuple[Batch, Block]]:
            for batch, line_up, queue, table in self._full.batches(skies.counts, skies.usual_slots, wanted, few):
                with compiling_with(effort_for_ranges):
                    ranges = ranges_of_block(batch.tiles, *skies.satellites(batch), **models)
                budgets = budgets_for(settings, table[1].most_modes, self._limits)
                with compiling_with(effort(batch)):
                    block = araim_levels(batch.tiles, ranges, line_up, queue, table, budgets, constellations=count)
                yield batch, block

        return collect(len(skies.counts), launched())
