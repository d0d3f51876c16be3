"""ARAIM on geometries that come as arrays, not from orbits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax
import numpy as np
from jax import Array

from fastint.document import Document
from fastint.engine.batching import Batch, collect, padded_last, slots_for
from fastint.methods.araim.passes.budgets import budgets_for
from fastint.methods.araim.passes.full import FullPass
from fastint.methods.araim.passes.line_ups import LineUps, check_mode_count
from fastint.methods.araim.passes.tables import StudyTables
from fastint.methods.araim.settings import AraimSettings
from fastint.study.job import Arrays
from fastint_kernels.araim.fault_modes import EXPOSURE
from fastint_kernels.araim.full.levels import FullTables, araim_levels
from fastint_kernels.araim.monitor import araim_monitor
from fastint_kernels.core.compiling import Kernel
from fastint_kernels.core.status import Outcome, Status
from fastint_kernels.core.subsets import SlotRanges

if TYPE_CHECKING:
    from fastint.methods.araim.reference.levels import Ranges


@dataclass(frozen=True, eq=False)
class GeometryMatrices:
    """Axes are (case, row). A row that holds no satellite has constellation -1, and harmless finite values."""

    los: np.ndarray
    """(case, 3, row)"""
    constellation: np.ndarray
    variance_int_m2: np.ndarray
    variance_acc_m2: np.ndarray
    bias_m: np.ndarray
    bias_acc_m: np.ndarray
    p_sat: np.ndarray
    """(instant/exposure, row)"""
    p_const: np.ndarray
    """(instant/exposure, constellation)"""
    settings: AraimSettings

    def levels(self) -> Arrays:
        """ARAIM's figures and status for each case, by the kernels."""
        return self._run(araim_levels, None)

    def monitor(self, residuals_m: np.ndarray) -> Arrays:
        """The monitor's results (case, ..., draw) for residuals (case, draw, row), by the kernels."""
        results = self._run(araim_monitor, residuals_m)
        candidate, wide = results.pop("candidate"), self.p_const.shape[1] * self.settings.exclude_constellations
        row = np.take_along_axis(self._order, (candidate - 1 - wide).clip(0, self._order.shape[1] - 1), axis=1)
        results["excluded"] = np.where(candidate > wide, row, -1)
        return results | {"excluded_constellation": np.where(candidate <= wide, candidate - 1, -1)}

    def reference_levels(self) -> Arrays:
        from fastint.methods.araim.reference.levels import protection_levels

        cases = [protection_levels(ranges, self.settings) for _, ranges in self.cases()]
        return _stacked([case | {"status": Status[str(case["status"]).upper()]} for case in cases])

    def reference_monitor(self, residuals_m: np.ndarray) -> Arrays:
        """The monitor's results for residuals (case, row), by the reference path."""
        from fastint.methods.araim.reference.monitor import monitor

        cases = []
        for of_case_m, (rows, ranges) in zip(residuals_m, self.cases(), strict=True):
            case = monitor(ranges, of_case_m[rows], self.settings)
            found: Document = {
                "outcome": Outcome[case.outcome.upper()],
                "excluded": rows[case.excluded] if case.excluded >= 0 else -1,
                "excluded_constellation": case.excluded_constellation,
                "correction": case.correction_m,
                "test_ratio": case.test_ratio,
            }
            cases.append(found | case.levels)
        return _stacked(cases)

    def check_priors(self) -> None:
        """Refuses priors that need too many modes in the fullest case."""
        used = self.constellation[(self.constellation >= 0).sum(axis=1).argmax()] >= 0
        check_mode_count(np.append(self.p_sat[EXPOSURE, used], self.p_const[EXPOSURE])[None], self.settings.p_thres)

    @property
    def _order(self) -> np.ndarray:
        """Each case's rows by constellation, with the empty ones last."""
        return np.argsort(self.constellation.astype(np.uint8), axis=1, kind="stable")

    def cases(self) -> Iterator[tuple[np.ndarray, "Ranges"]]:
        """Each case for the reference path, with the rows that its satellites have here."""
        from fastint.methods.araim.reference.levels import Ranges

        for case, order in enumerate(self._order):
            rows = order[self.constellation[case, order] >= 0]
            columns = (self.constellation, self.variance_int_m2, self.variance_acc_m2, self.bias_m, self.bias_acc_m)
            of_case = (column[case, rows] for column in columns)
            yield rows, Ranges(self.los[case].T[rows], *of_case, *self.p_sat[:, rows], *self.p_const)

    def _run(self, kernel: Kernel[dict[str, Array]], residuals_m: np.ndarray | None) -> Arrays:
        (cases, rows), constellations = self.constellation.shape, self.p_const.shape[1]
        used, order = self.constellation >= 0, self._order
        # Each row is a satellite of every constellation in turn, since cases may differ in which it is.
        line_ups = LineUps(
            np.repeat(np.arange(constellations), rows), np.tile(self.p_sat, constellations), self.p_const, self.settings
        )
        case, row = np.nonzero(used)
        counts = np.zeros((cases, line_ups.prior_group[-1] + 1), np.int16)
        np.add.at(counts, (case, line_ups.prior_group[self.constellation[case, row] * rows + row]), 1)
        usual = (12,) if constellations == 1 else (24,)
        widest = max(int(slots_for(counts.sum(axis=1).max(), usual)), rows)

        def in_slots(values: np.ndarray, filler: float = 0) -> np.ndarray:
            index = order.reshape(cases, *[1] * (values.ndim - 2), rows)
            return padded_last(np.take_along_axis(values, index, axis=-1), widest, filler)

        columns = (
            in_slots(self.los),
            in_slots(self.constellation.astype(np.int32), -1),
            in_slots(used / self.variance_int_m2),
            in_slots(self.variance_acc_m2),
            in_slots(self.bias_m),
            in_slots(self.bias_acc_m) if self.bias_acc_m.any() else None,
            None if residuals_m is None else in_slots(residuals_m),
        )

        def run(batch: Batch, line_up: np.ndarray, queue: np.ndarray, table: FullTables) -> dict[str, Array]:
            block = SlotRanges(*jax.tree.map(lambda part: batch.spread(part[..., : batch.slots]), columns))
            budgets = budgets_for(self.settings, table.modes.most_modes)
            return kernel(batch.tiles, block, line_up, queue, table, budgets, constellations=constellations)

        batches = FullPass(line_ups, StudyTables()).batches(counts, usual)
        return collect(cases, ((full.batch, run(*full)) for full in batches))


def _stacked(cases: list[Document]) -> Arrays:
    return {name: np.array([case[name] for case in cases]) for name in cases[0]}
