"""ARAIM: the adapter."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fastint.engine.batching import Batch, padded_last
from fastint.engine.job import Arrays
from fastint.errors import InputError, InputWarning
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.araim.budgets import budgets_for, over_exposure
from fastint.methods.araim.line_ups import LineUps, check_mode_count
from fastint.methods.araim.settings import AraimSettings, ConstellationIntegrity, SatelliteIntegrity
from fastint.methods.snapshot.adapter import VPL, SnapshotAdapter
from fastint.methods.snapshot.geometries import Case, Geometries
from fastint.study.loading import changed
from fastint.study.model import Study
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.araim.levels import araim_levels
from fastint_kernels.core.bits import pack
from fastint_kernels.core.range_errors import Broadcast

if TYPE_CHECKING:
    from fastint.methods.araim.reference import levels as reference

VARIABLES = {
    "vpl": VPL,
    "hpl": Variable("horizontal protection level", "m", limit="limits.hal_m"),
    "emt": Variable("effective monitor threshold", "m", limit="limits.emt_m"),
    "sigma_acc": Variable("vertical accuracy, 1 σ", "m", limit="limits.sigma_acc_m"),
}
_USUAL_SHARE_IN_VIEW = 0.4


class AraimAdapter(SnapshotAdapter):
    def __init__(self, study: Study, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = study.araim
        self.variables = VARIABLES
        self.files = (settings.satellites_file,) if settings.satellites_file else ()
        own = _own_values(study, inputs)
        messages: list[ConstellationIntegrity] = [getattr(settings, system) for system in self.systems]
        self.values = {
            key: np.array(
                [
                    own.get(name, {}).get(key, getattr(messages[c], key))
                    for name, c in zip(self.ids, self.constellation, strict=True)
                ]
            )
            for key in SatelliteIntegrity.model_fields
        }
        self.is_galileo = np.array(inputs.orbits.systems) == "galileo"
        self.p_sat = over_exposure(self.values["p_sat"], self.values["mfd_sat_h"], settings.exposure_h)
        p_const, mfd_const_h = np.array([(message.p_const, message.mfd_const_h) for message in messages]).T
        self.p_const = over_exposure(p_const, mfd_const_h, settings.exposure_h)
        self.line_ups = LineUps(self.constellation, self.p_sat, self.p_const, settings)
        self.cost, self._needs_pairs = self._usual_work()
        _warn_if_never_available(settings, self.systems, self.p_const[1])

    def evaluate(self, geometries: Geometries) -> Arrays:
        broadcast, settings = self._broadcast(), self.settings
        static = {"constellations": len(self.systems), "airborne": settings.airborne, "signals": settings.signals}

        def levels(batch: Batch, line_up: np.ndarray, table: Any) -> dict[str, Any]:
            (positions, cases), budgets = geometries.sky(batch), budgets_for(settings, table)
            return araim_levels(batch.tiles, cases, line_up, table, budgets, positions, broadcast, **static)

        self.line_ups.always_paired = self._needs_pairs and len(geometries.usual_slots) == 1  # A small study.
        dealt = self.line_ups.batches(self._run_counts(geometries), geometries.usual_slots)
        return geometries.collect((batch, levels(batch, line_up, table)) for batch, line_up, table in dealt)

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

        return protection_levels(self.case_ranges(case), self.settings)

    def drivers(self, case: Case) -> list[dict[str, Any]]:
        from fastint.methods.araim.reference.drivers import drivers

        names, systems = ([self.ids[index] for index in case.satellite], [self.systems[c] for c in case.constellation])
        return drivers(self.case_ranges(case), self.settings, names, systems)

    def case_ranges(self, case: Case) -> "reference.Ranges":
        """One case's satellites with their error models, by the reference path."""
        from fastint.methods.araim.reference import levels as araim
        from fastint.methods.reference import range_errors

        settings, own = self.settings, {key: column[case.satellite] for key, column in self.values.items()}
        local_m2 = range_errors.troposphere_m2(range_errors.elevation_deg(case.los)) + range_errors.airborne_m2(
            settings.airborne, settings.signals, case.los, self.is_galileo[case.satellite], case.lat_deg, case.lon_deg
        )
        errors = (own["ura_m"] ** 2 + local_m2, own["ure_m"] ** 2 + local_m2, own["bias_m"], own["bias_acc_m"])
        return araim.Ranges(case.los, case.constellation, *errors, *self.p_sat[:, case.satellite], *self.p_const)

    def _usual_work(self) -> tuple[float, bool]:
        """The cost of a usual sky, and whether it needs pairs of faults. Refuses priors that need too many modes."""
        count = min(max(round(_USUAL_SHARE_IN_VIEW * len(self.ids)), 1), 48)
        usual = np.linspace(0, len(self.ids) - 1, count).round().astype(int)
        events = np.append(self.p_sat[1, usual], self.p_const[1])
        modes = check_mode_count(events[None], self.settings.p_thres)
        needs_pairs = bool(self.p_sat[1, usual].sum() * events.sum() > self.settings.p_thres)
        cost = count / 19 * (1 + modes / 35 * needs_pairs) * (2 if self.settings.optimise else 1)
        return cost * (count / 2 if self.settings.exclusion else 1), needs_pairs


def _own_values(study: Study, inputs: StudyInputs) -> dict[str, dict[str, float]]:
    """The per-satellite values of the table file, overlaid with those of the study."""
    settings, own = study.araim, {}
    if settings.satellites_file:
        from fastint.methods.araim.satellite_table import read_satellite_table

        own = read_satellite_table(settings.satellites_file, SatelliteIntegrity.model_fields)
        changed(study, {"araim.satellites": own}, settings.satellites_file)  # Checks their ranges.
        if absent := [name for name in own if name not in inputs.orbits.ids]:
            if len(absent) == len(own):
                raise InputError(
                    f"{settings.satellites_file}: none of its satellites is in the study's orbits. Check the ids."
                )
            warnings.warn(
                f"{settings.satellites_file}: {', '.join(absent)} not in the orbits.", InputWarning, stacklevel=2
            )
    for written, values in settings.satellites.items():
        name = inputs.orbits.id_of(written)
        if written not in study.orbits.exclude:
            inputs.satellite_index(name, "araim.satellites")
        own[name] = own.get(name, {}) | values.model_dump(exclude_none=True)
    return own


def _warn_if_never_available(settings: AraimSettings, systems: tuple[str, ...], p_const: np.ndarray) -> None:
    budget, all_fail = settings.phmi_vert + settings.phmi_hor, float(np.prod(p_const))
    if all_fail >= budget:
        keys = " or ".join(f"araim.{system}.p_const" for system in systems)
        warnings.warn(
            f"This study can never be available: a fault of all of {' and '.join(systems)} leaves nothing to check it "
            f"with, and its probability, {all_fail:.2g}, is not under the integrity budget, {budget:.2g}. "
            f"Add a constellation, or lower {keys}.",
            InputWarning,
            stacklevel=2,
        )
