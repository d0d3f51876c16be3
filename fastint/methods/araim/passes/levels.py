"""ARAIM's figures for many cases: the screen, the bounded pass and the full pass, in that order.

The full pass alone gives the same figures, and is all that a small study takes. docs/araim-proof.md says why.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fastint.engine.batching import slots_for
from fastint.methods.araim.passes.bounded import BoundedPass
from fastint.methods.araim.passes.cases import CandidateBounds, Cases, Unproved
from fastint.methods.araim.passes.ceilings import Ceilings, as_stored, for_availability, for_exact_levels
from fastint.methods.araim.passes.full import FullPass
from fastint.methods.araim.passes.line_ups import LineUps
from fastint.methods.araim.passes.strategy import Strategy
from fastint.methods.araim.passes.tables import StudyTables
from fastint.methods.araim.settings import AraimSettings, VerticalLimits
from fastint.study.job import Arrays
from fastint_kernels.araim.bounded.levels import UpperBounds
from fastint_kernels.araim.equations import FIGURES
from fastint_kernels.araim.fault_modes import ALL_IN_VIEW
from fastint_kernels.core.compiling import compiling_ahead
from fastint_kernels.core.status import Status

_BOUNDED_FIGURES, _EMT = len(UpperBounds._fields), UpperBounds._fields.index("emt")


class Passes:
    """The passes of one variant of a study."""

    def __init__(
        self,
        line_ups: LineUps,
        settings: AraimSettings,
        limits: VerticalLimits,
        strategy: Strategy,
        tables: StudyTables,
    ) -> None:
        self._line_ups, self._settings, self.strategy = line_ups, settings, strategy
        self._least_squares = settings.model_copy(update={"optimise": False})
        self._bounded = BoundedPass(line_ups, settings, tables, strategy.double_faults, strategy.singles)
        self._full = FullPass(line_ups, tables, limits, always_paired=strategy.double_faults)

    def levels(self, cases: Cases, limits_m: Arrays | None = None) -> Arrays:
        """`vpl`, `hpl`, `emt` and `sigma_acc` in metres, and `status`, each (case,).

        With `limits_m`, as `for_availability` takes them, they are only good enough to tell if a case is available.
        """
        cases = cases._replace(usual_slots=self.strategy.slots_in_place_of(cases.usual_slots))
        if not self.strategy.bounded:
            results = self._by_full_pass_alone(cases)
        elif limits_m is None or self._settings.optimise:  # The bounds say nothing of the optimised estimator.
            results = self._exact_by_bounds(cases)
        else:
            results = self._by_bounds(cases, partial(for_availability, limits_m), np.ones(len(cases.line_up), bool))
        return results | {figure: as_stored(figure, results[figure]) for figure in FIGURES}

    def _by_bounds(self, cases: Cases, ceilings: Ceilings, is_bounded: np.ndarray) -> Arrays:
        """The figures by least squares. A case that `is_bounded` does not mark goes straight to the last step."""
        # A case's figures are its worst candidate's. Each step raises these, which are never over them.
        at_least_m: np.ndarray
        status = np.full(len(is_bounded), Status.OK, np.uint8)
        unproved = [_with_no_bounds(np.flatnonzero(~is_bounded))]

        if self._settings.exclusion:
            at_least_m = np.zeros((len(FIGURES), len(is_bounded)))
            # 1. The screen bounds every candidate from above.
            screened = self._bounded.screen(cases, np.flatnonzero(is_bounded))
            # 2. The bounded pass takes the likely worst, and then any whose bound is still over what that gave.
            likely_worst = screened.likely_worst(ceilings(at_least_m))
            unproved.append(self._bound(cases, screened, likely_worst, at_least_m))
            still_in_doubt = screened.in_doubt(ceilings(at_least_m)) & ~likely_worst
            unproved.append(self._bound(cases, screened, still_in_doubt, at_least_m))
        else:
            # 2. All in view is the only candidate, so there is nothing to screen.
            at_least_m, of_all_in_view = self._bounded.bound(cases, None)
            unproved.append(of_all_in_view)

        # 3. The full pass solves what is not proved, in the same two rounds.
        left = self._by_case(cases, unproved, at_least_m)
        likely_worst = left.likely_worst(ceilings(at_least_m))
        self._solve(cases, left, likely_worst, at_least_m, status)
        still_in_doubt = left.in_doubt(ceilings(at_least_m)) & ~likely_worst
        self._solve(cases, left, still_in_doubt, at_least_m, status)
        return dict(zip(FIGURES, at_least_m, strict=True)) | {"status": status}

    def _bound(self, cases: Cases, screened: CandidateBounds, wanted: np.ndarray, at_least_m: np.ndarray) -> Unproved:
        """Puts the `wanted` (candidate, row) through the bounded pass, and raises `at_least_m` to what it finds."""
        candidate, row = np.divmod(np.flatnonzero(wanted), len(screened.case))
        case = screened.case[row]
        if not len(case):
            return _with_no_bounds(case)
        found_m, unproved = self._bounded.bound(cases.at(case), candidate.astype(np.int32))
        for worst_m, of_candidate_m in zip(at_least_m, found_m, strict=True):
            np.maximum.at(worst_m, case, of_candidate_m)
        of_screen_m = screened.at_most_m[:_BOUNDED_FIGURES, unproved.candidate, row[unproved.case]]
        may_be_unsolvable = np.isinf(unproved.at_most_m[_EMT])
        closer_m = np.where(may_be_unsolvable, np.inf, np.minimum(unproved.at_most_m, of_screen_m))
        return Unproved(case[unproved.case], unproved.candidate, closer_m)

    def _by_case(self, cases: Cases, unproved: list[Unproved], at_least_m: np.ndarray) -> CandidateBounds:
        """The lists as one table. Where all in view may have an unsolvable mode, the case starts afresh.

        That is because every candidate's budget depends on which modes all in view cannot solve.
        """
        case, candidate, listed_m = (np.concatenate(field, axis=-1) for field in zip(*unproved, strict=True))
        open_case, row = np.unique(case, return_inverse=True)
        offered = self._line_ups.candidates_for(cases.at(open_case).satellites)
        width = max(offered.max(initial=1), candidate.max(initial=0) + 1)
        at_most_m = np.zeros((_BOUNDED_FIGURES, width, len(open_case)), np.float32)
        at_most_m[:, candidate, row] = listed_m
        afresh = np.isinf(at_most_m[_EMT, ALL_IN_VIEW])
        at_most_m[..., afresh] = np.where(np.arange(width)[:, None] < offered[afresh], np.inf, 0)
        at_least_m[:, open_case[afresh]] = 0
        return CandidateBounds(open_case, at_most_m)

    def _solve(
        self, cases: Cases, left: CandidateBounds, wanted: np.ndarray, at_least_m: np.ndarray, status: np.ndarray
    ) -> None:
        """Puts the `wanted` (candidate, row) through the full pass, and updates `at_least_m` and `status`."""
        if not len(rows := np.flatnonzero(wanted.any(axis=0))):
            return
        case = left.case[rows]
        solved = self._full.solve(self._padded_for_last_step(cases.at(case)), self._least_squares, wanted[:, rows].T)
        at_least_m[:, case] = np.maximum(at_least_m[:, case], [solved[figure] for figure in FIGURES])
        status[case] = np.where(status[case] == Status.OK, solved["status"], status[case])

    def _padded_for_last_step(self, cases: Cases) -> Cases:
        """Pads every case to the largest size, so that one kernel serves.

        With exclusion and double faults the padding would cost more than a second kernel.
        """
        return cases if self._settings.exclusion and self.strategy.double_faults else cases.in_most_slots()

    def _by_full_pass_alone(self, cases: Cases) -> Arrays:
        warm_up_calls = (partial(self._full.solve, one, self._settings) for one in _one_of_each_size(cases))
        with compiling_ahead(warm_up_calls):
            return self._full.solve(cases, self._settings)

    def _exact_by_bounds(self, cases: Cases) -> Arrays:
        """The three steps, and then the optimised estimator for the cases whose HPL calls for it."""
        with compiling_ahead(self._warm_up_calls(cases)):
            results = self._by_bounds(cases, for_exact_levels, self.strategy.repays_bounding(cases))
        is_high = self._settings.optimise & (results["hpl"] > self._settings.optimise_above_hpl_m)
        if len(case := np.flatnonzero(is_high)):
            for name, values in self._full.solve(cases.at(case).in_most_slots(), self._settings).items():
                results[name][case] = values
        return results

    def _warm_up_calls(self, cases: Cases) -> Iterator[Callable[[], object]]:
        """A call on one case for each kernel that the three steps will need, the last needed first."""
        examples = list(_one_of_each_size(cases))
        for one in examples:
            if one.satellites <= cases.usual_slots[-1]:  # A fuller sky is rare, and may never reach the last step.
                all_in_view = np.ones((1, 1), bool)
                yield partial(self._full.solve, self._padded_for_last_step(one), self._least_squares, all_in_view)
        for one in filter(self.strategy.repays_bounding, examples):
            yield partial(self._bounded.bound, one, np.zeros(1, np.int32) if self._settings.exclusion else None)
            if self._settings.exclusion:
                yield partial(self._bounded.screen, one, np.zeros(1, int))


def _with_no_bounds(case: np.ndarray) -> Unproved:
    return Unproved(case, np.full(len(case), ALL_IN_VIEW), np.full((_BOUNDED_FIGURES, len(case)), np.inf, np.float32))


def _one_of_each_size(cases: Cases) -> Iterator[Cases]:
    """A single case for each number of slots that these need, the largest first."""
    first_of_size = np.unique(slots_for(cases.satellites, cases.usual_slots), return_index=True)[1]
    for case in first_of_size[::-1]:
        yield cases.at(np.array([case]))
