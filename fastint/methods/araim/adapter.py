"""Turns a study's ARAIM settings into the arguments of the passes, and of the reference."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastint.engine.batching import Batch, padded_last
from fastint.inputs.gathering import StudyInputs
from fastint.methods.araim.error_table import MOST_ROWS, ErrorTable
from fastint.methods.araim.passes.cases import Cases, KernelSky
from fastint.methods.araim.passes.levels import Passes
from fastint.methods.araim.passes.line_ups import LineUps
from fastint.methods.araim.passes.strategy import Workload
from fastint.methods.araim.passes.tables import StudyTables
from fastint.methods.araim.range_model import RangeModel, warn_of_short_tables
from fastint.methods.araim.satellite_values import warn_if_never_available
from fastint.methods.araim.settings import AraimSettings, VerticalLimits
from fastint.prediction.adapter import EMT, HFOM, HPL, SIGMA_ACC, VPL, SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.reference.least_squares import figure_of_merit_m, project
from fastint.study.job import Arrays, SharedWork
from fastint.study.method import warn_if_exclusion_is_needed
from fastint.study.model import BaseStudy
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.araim.accuracy import horizontal_accuracy
from fastint_kernels.araim.fault_modes import EXPOSURE
from fastint_kernels.core.bits import count_bits, pack
from fastint_kernels.core.range_errors import MOST_BY_CONSTELLATION, Broadcast, LocalErrors, sigma_tables

if TYPE_CHECKING:
    from fastint.methods.araim.reference import levels as reference

VARIABLES = {"vpl": VPL, "hpl": HPL, "emt": EMT, "sigma_acc": SIGMA_ACC}
_SCREENED_AT_ONCE = 2**15
"""With exclusion each case has bounds for some 30 candidates, which take about 1 kB."""
_CASES_A_SPARE_PLAN = 1000
"""Planning a line-up takes as long as some 30 cases, so plans that are never used cost about 3 % of a study at most."""


class AraimAdapter(SnapshotAdapter):
    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = AraimSettings.of(study)
        warn_if_exclusion_is_needed(study, settings.exclusion)
        self.variables = VARIABLES | ({"hfom": HFOM} if self.with_hfom else {})
        if settings.exclusion:
            self.geometries_at_once = _SCREENED_AT_ONCE
        self.files = (settings.satellites_file,) if settings.satellites_file else ()
        self.model = model = RangeModel(study, inputs)
        warn_of_short_tables(study, self.systems)
        self.line_ups = LineUps(self.constellation, model.p_sat, model.p_const, settings)
        self.limits = VerticalLimits.of(study.limits)
        # Only the optimised estimator reads the limits, of which σ_acc's is also the default of one of its keys.
        plain_settings = settings.model_dump_json(exclude={"optimise_sigma_vert_m"})
        self.levels_key = (self.levels_key, self.limits) if settings.optimise else plain_settings
        self.workload = Workload(inputs, study.visibility.mask_deg, self.line_ups, settings, model.values["ura_m"])
        self.prepare_for(len(inputs.gps_s) * len(inputs.users.lat_deg), {})
        warn_if_never_available(settings, self.systems, model.p_const[EXPOSURE])

    def prepare_for(self, geometries: int, shared: SharedWork) -> None:
        strategy = self.workload.strategy(geometries)
        self.cost = self.workload.cost(strategy.bounded, max(geometries, 1))
        self.compile_s = self.workload.compile_s(strategy.bounded)
        self.may_compile_quickly = not strategy.bounded
        tables = shared.setdefault("fault modes", StudyTables(spare_plans=geometries // _CASES_A_SPARE_PLAN))
        self.passes = Passes(self.line_ups, self.settings, self.limits, strategy, tables)

    def is_large(self, geometries: int) -> bool:
        return self.passes.strategy.bounded or super().is_large(geometries)

    def evaluate(self, geometries: Geometries) -> Arrays:
        return self.passes.levels(self._cases(geometries)) | self._accuracy(geometries)

    def evaluate_against(self, geometries: Geometries, limits_m: Arrays) -> Arrays:
        return self.passes.levels(self._cases(geometries), limits_m) | self._accuracy(geometries)

    def _accuracy(self, geometries: Geometries) -> Arrays:
        if not self.with_hfom:
            return {}
        return geometries.map(lambda batch: horizontal_accuracy(batch.tiles, *geometries.sky(batch), self._broadcast))

    def _cases(self, geometries: Geometries) -> Cases:
        group = self.line_ups.prior_group

        def sky_of(batch: Batch) -> KernelSky:
            positions, indices = geometries.sky(batch)
            return indices, positions, self._broadcast

        members = pack(group == np.arange(group[-1] + 1)[:, None])
        counts = [count_bits(geometries.used & words) for words in members]
        return Cases(np.array(counts).T, geometries.usual_slots, sky_of)

    @cached_property
    def _broadcast(self) -> Broadcast:
        """One value for each constellation if its satellites all agree, which is quicker; else one for each of them."""
        values = self.model.values | {"is_galileo": self.model.is_galileo}
        first = np.unique(self.constellation, return_index=True)[1]
        agree = all((column == column[first][self.constellation]).all() for column in values.values())
        if agree and len(first) <= MOST_BY_CONSTELLATION:
            values = {key: column[first] for key, column in values.items()}
        else:
            values = {key: padded_last(column, padded_satellites(len(self.ids))) for key, column in values.items()}
        return Broadcast(
            ura_m2=values["ura_m"] ** 2,
            ure_m2=values["ure_m"] ** 2,
            bias_m=values["bias_m"],
            bias_acc_m=values["bias_acc_m"] if values["bias_acc_m"].any() else None,
            is_galileo=values["is_galileo"],
            local=self._local_errors(),
        )

    def _local_errors(self) -> LocalErrors:
        models = self.model.local_models
        tables = [model.airborne if isinstance(model.airborne, ErrorTable) else None for model in models]
        names = tuple(
            None if table else (str(model.airborne), model.signals) for model, table in zip(models, tables, strict=True)
        )
        rows = [(table.elevation_deg, table.sigma_m) if table else None for table in tables]
        return LocalErrors(sigma_tables(rows, MOST_ROWS) if any(rows) else None, names)

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.araim.reference.levels import protection_levels

        ranges = self.case_ranges(case)
        levels = protection_levels(ranges, self.settings, self.limits)
        if self.with_hfom:
            rows = project(ranges.los, ranges.constellation, 1 / ranges.variance_int_m2)
            levels["hfom"] = figure_of_merit_m(rows, ranges.variance_acc_m2)
        return levels

    def drivers(self, case: Case) -> list[dict[str, Any]]:
        from fastint.methods.araim.reference.drivers import drivers
        from fastint.methods.araim.reference.levels import candidate_solutions

        names, systems = ([self.ids[index] for index in case.satellite], [self.systems[c] for c in case.constellation])
        ranges = self.case_ranges(case)
        return drivers(ranges, candidate_solutions(ranges, self.settings, self.limits), names, systems)

    def case_ranges(self, case: Case) -> "reference.Ranges":
        """One case's satellites with their error models, by the reference path."""
        return self.model.ranges(case.satellite, case.los, case.lat_deg, case.lon_deg)
