"""ARAIM: the adapter."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastint.engine.batching import Batch, padded_last
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.araim.budgets import over_exposure
from fastint.methods.araim.line_ups import LineUps
from fastint.methods.araim.satellite_values import satellite_values, warn_if_never_available
from fastint.methods.araim.settings import AraimSettings, VerticalLimits
from fastint.methods.araim.skies import Skies
from fastint.methods.araim.two_passes import TwoPasses
from fastint.methods.araim.workload import usual_work
from fastint.prediction.adapter import VPL, SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays
from fastint.study.method import warn_if_exclusion_is_needed
from fastint.study.model import BaseStudy
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.core.bits import pack
from fastint_kernels.core.range_errors import Broadcast
from fastint_kernels.core.sky import CaseIndices, Positions

if TYPE_CHECKING:
    from fastint.methods.araim.reference import levels as reference

VARIABLES = {
    "vpl": VPL,
    "hpl": Variable("horizontal protection level", "m", limit="limits.hal_m"),
    "emt": Variable("effective monitor threshold", "m", limit="limits.emt_m"),
    "sigma_acc": Variable("vertical accuracy, 1 σ", "m", limit="limits.sigma_acc_m"),
}
_SCREENED_AT_ONCE = 2**15
"""With exclusion each case has bounds for some 30 candidates, which take about 1 kB."""


class AraimAdapter(SnapshotAdapter):
    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = AraimSettings.of(study)
        warn_if_exclusion_is_needed(study, settings.exclusion)
        self.variables = VARIABLES
        if settings.exclusion:
            self.geometries_at_once = _SCREENED_AT_ONCE
        self.files = (settings.satellites_file,) if settings.satellites_file else ()
        self.values = satellite_values(study, inputs)
        self.is_galileo = np.array(inputs.orbits.systems) == "galileo"
        self.p_sat = over_exposure(self.values["p_sat"], self.values["mfd_sat_h"], settings.exposure_h)
        messages = [getattr(settings, system) for system in self.systems]
        p_const, mfd_const_h = np.array([(message.p_const, message.mfd_const_h) for message in messages]).T
        self.p_const = over_exposure(p_const, mfd_const_h, settings.exposure_h)
        self.line_ups = LineUps(self.constellation, self.p_sat, self.p_const, settings)
        self.limits = VerticalLimits.of(study.limits)
        # Only the optimised estimator reads the limits, of which σ_acc's is also the default of one of its keys.
        plain_settings = settings.model_dump_json(exclude={"optimise_sigma_vert_m"})
        self.levels_key = (self.levels_key, self.limits) if settings.optimise else plain_settings
        sky = (inputs, study.visibility.mask_deg, self.line_ups, self.p_sat, self.p_const, self.values["ura_m"])
        self._work_for = partial(usual_work, *sky)
        self._prepared_for = 0
        self.prepare_for(len(inputs.gps_s) * len(inputs.users.lat_deg))
        warn_if_never_available(settings, self.systems, self.p_const[1])

    def prepare_for(self, geometries: int) -> None:
        if geometries != self._prepared_for:
            self.cost, self.compile_s, strategy = self._work_for(max(geometries, 1))
            self.may_compile_quickly, self._prepared_for = not strategy.bounded, geometries
            self.passes = TwoPasses(self.line_ups, self.limits, strategy)

    def is_large(self, geometries: int) -> bool:
        return self.passes.strategy.bounded or super().is_large(geometries)

    def evaluate(self, geometries: Geometries) -> Arrays:
        return self.passes.levels(self._skies(geometries))

    def evaluate_against(self, geometries: Geometries, limits_m: Arrays) -> Arrays:
        # The bounds are on least squares, and say nothing of the optimised estimator.
        return self.passes.levels(self._skies(geometries), None if self.settings.optimise else limits_m)

    def _skies(self, geometries: Geometries) -> Skies:
        broadcast = self._broadcast()

        def satellites(batch: Batch) -> tuple[CaseIndices, Positions, Broadcast]:
            positions, cases = geometries.sky(batch)
            return cases, positions, broadcast

        return Skies(self._run_counts(geometries), geometries.usual_slots, satellites)

    def _run_counts(self, geometries: Geometries) -> np.ndarray:
        """(case, run): each case's line-up."""
        runs = pack(self.line_ups.run == np.arange(self.line_ups.run[-1] + 1)[:, None])
        return np.array([np.bitwise_count(geometries.used & run).sum(axis=1, dtype=np.int16) for run in runs]).T

    def _broadcast(self) -> Broadcast:
        values = self.values | {"is_galileo": self.is_galileo}
        first = np.unique(self.constellation, return_index=True)[1]
        if all((column == column[first][self.constellation]).all() for column in values.values()):
            values = {key: column[first] for key, column in values.items()}
        else:
            values = {key: padded_last(column, padded_satellites(len(self.ids))) for key, column in values.items()}
        return Broadcast(
            ura_m2=values["ura_m"] ** 2,
            ure_m2=values["ure_m"] ** 2,
            bias_m=values["bias_m"],
            bias_acc_m=values["bias_acc_m"] if values["bias_acc_m"].any() else None,
            is_galileo=values["is_galileo"],
        )

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.araim.reference.levels import protection_levels

        return protection_levels(self.case_ranges(case), self.settings, self.limits)

    def drivers(self, case: Case) -> list[dict[str, Any]]:
        from fastint.methods.araim.reference.drivers import drivers
        from fastint.methods.araim.reference.levels import candidate_solutions

        names, systems = ([self.ids[index] for index in case.satellite], [self.systems[c] for c in case.constellation])
        ranges = self.case_ranges(case)
        return drivers(ranges, candidate_solutions(ranges, self.settings, self.limits), names, systems)

    def case_ranges(self, case: Case) -> "reference.Ranges":
        """One case's satellites with their error models, by the reference path."""
        from fastint.methods.araim.reference import levels as araim
        from fastint.reference import range_errors

        settings, own = self.settings, {key: column[case.satellite] for key, column in self.values.items()}
        local_m2 = range_errors.troposphere_m2(range_errors.elevation_deg(case.los)) + range_errors.airborne_m2(
            settings.airborne, settings.signals, case.los, self.is_galileo[case.satellite], case.lat_deg, case.lon_deg
        )
        errors = (own["ura_m"] ** 2 + local_m2, own["ure_m"] ** 2 + local_m2, own["bias_m"], own["bias_acc_m"])
        return araim.Ranges(case.los, case.constellation, *errors, *self.p_sat[:, case.satellite], *self.p_const)
