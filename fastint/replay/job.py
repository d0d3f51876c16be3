"""Runs a method's monitor over a receiver's epochs."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fastint.errors import InputWarning
from fastint.inputs.basis import l5_basis
from fastint.inputs.orbits.timescales import from_gps_s
from fastint.inputs.users.geodesy import geodetic, local_axes
from fastint.layout import Coordinate, Layout, Variable
from fastint.prediction.job import AVAILABLE, STATUS
from fastint.replay import suspects, variables
from fastint.replay.engines import steps_of
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.monitor import Assessment, Monitor, Residuals
from fastint.replay.ranges import OLDEST_CORRECTION_S, at_rover_epochs, atmosphere_at, smooth
from fastint.replay.steps import Fitted, Steps
from fastint.study.job import Arrays, Engine, Job, Region
from fastint.study.model import BaseStudy
from fastint_kernels.core.status import Outcome, Status

PLAUSIBLE_HEIGHT_M = (-2e3, 50e3)
_EPOCHS_A_SECOND, _CHUNK_EPOCHS = 4000, 1536
_SAMPLES_TO_SMOOTH = 10
_FAR_FROM_TRUTH_M, _SPREADS_FROM_TRUTH = 30.0, 5.0
"""‡. Fixes that pass their tests are seldom off by both so much."""


class Assessed(NamedTuple):
    """Arrays are (epoch, satellite)."""

    measured: Residuals
    tracked: np.ndarray
    """Which satellites are usable, which is known even with no position."""
    assessment: Assessment
    weight: np.ndarray
    """Of the satellites finally used."""
    fit: Fitted


class ReplayJob(Job):
    """Smoothing runs along time, so it is done as the job is made. After that each epoch stands alone."""

    def __init__(self, study: BaseStudy, inputs: ReplayInputs, monitor: Monitor, engine: Engine) -> None:
        settings, steps, broadcasts = settings_of(study), steps_of(engine), inputs.broadcasts
        self.monitor = monitor
        self.rover, restarts = smooth(inputs.rover, monitor.smoothing_s, steps)
        self.base = None
        if inputs.base:
            self.base, unserved = at_rover_epochs(smooth(inputs.base, monitor.smoothing_s, steps)[0], self.rover.gps_s)
            if unserved:
                message = (
                    f"{unserved:,} epochs have no position: the base has no epoch within {OLDEST_CORRECTION_S:g} s."
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        self.ephemerides = broadcasts.ephemerides
        self.broadcast_ura = settings.ura == "broadcast"
        left_out = broadcasts.unhealthy & (not study.orbits.include_unhealthy)
        if self.broadcast_ura:
            left_out |= np.isnan(self.ephemerides["ura_m"])[broadcasts.chosen]
        self.chosen = np.where(left_out, -1, broadcasts.chosen)
        self.klobuchar = broadcasts.klobuchar if inputs.signals == "l1" and not inputs.base else None
        self.sin_mask = np.sin(np.radians([study.visibility.mask_of(system) for system in inputs.systems]))
        self.startup_s = study.visibility.startup_s
        limits = {name: variable.limit for name, variable in monitor.variables.items() if variable.limit}
        self.limits = {
            name: getattr(study.limits, key.removeprefix("limits.")) or np.inf for name, key in limits.items()
        }

        self.cases = len(self.rover.gps_s)
        self.core_seconds = self.cases / _EPOCHS_A_SECOND
        self.notes = (*inputs.notes, *_smoothing_notes(inputs, monitor.smoothing_s[0], restarts), *monitor.notes)
        self.files = (*inputs.files, *monitor.files)
        self.notes += inputs.l5_gaps.report(study.orbits.only_with_signals, "The replay's prediction")
        self.is_predicted = ~np.isin(
            inputs.satellites, inputs.l5_gaps.lacking if study.orbits.only_with_signals else ()
        )
        self.has_warnings_from_results = self.rover.antenna_m is not None
        self.basis: dict[str, Any] = {
            "systems": list(dict.fromkeys(inputs.systems)),
            "narrowed_to_gps": inputs.is_narrowed_to_gps,
            "tracked": {name: inputs.left_out.get(name) for name in sorted(inputs.rover.observations.tracked)},
            **l5_basis(inputs.l5_gaps),
        }
        self.fault_m, self.truth_key = None, "truth" if settings.truth else "truth_ecef_m"
        if fault := inputs.fault:
            self.fault_m = fault.error_m(self.rover.gps_s)
            self.basis["fault"] = {"satellite": fault.settings.satellite, "start_gps_s": fault.start_gps_s}
        times = Coordinate(("time",), from_gps_s(self.rover.gps_s, "gps"), "time tag (GPS)", attrs={"scale": "gps"})
        self.layout = Layout(
            {"time": times, "satellite": Coordinate(("satellite",), np.array(inputs.satellites, object), "satellite")},
            {"time": min(study.output.chunk_cases or _CHUNK_EPOCHS, self.cases)},
            {name: replace(variable, dims=("time", *variable.dims)) for name, variable in self._variables().items()},
        )

    def _variables(self) -> dict[str, Variable]:
        levels = [name for name in variables.ERROR_OF_LEVEL if name in self.monitor.variables]
        found = {**self.monitor.variables, **variables.TRACK, **variables.MONITORING}
        for name in levels:
            found[f"{name}_predicted"] = Variable(f"{found[name].long_name}, with every satellite predicted", "m")
        if self.rover.antenna_m is not None:
            for name in map(variables.ERROR_OF_LEVEL.__getitem__, levels):
                found[name] = Variable(f"size of the {name.removeprefix('error_')} position error", "m")
            found |= variables.ERRORS | {"misleading": variables.MISLEADING}
        if self.fault_m is not None:
            found["fault"] = variables.FAULT
        status = replace(STATUS, flags=dict(sorted({**(STATUS.flags or {}), variables.ALERT_STATUS: "alert"}.items())))
        return found | {"status": status, "available": AVAILABLE}

    def assessed(self, epochs: slice, engine: Engine) -> Assessed:
        """Some epochs, from their ranges to the monitor's decision and the final fit."""
        steps = steps_of(engine)
        measured, tracked = self._residuals(epochs, steps)
        assessment = self.monitor.assess(measured, engine)
        weight = np.where(measured.used & ~assessment.excluded, assessment.weight, 0)
        fit = steps.fit(measured.sky.los, weight, measured.residual_m, assessment.correction_m, self.monitor.is_galileo)
        return Assessed(measured, tracked, assessment, weight, fit)

    def compute(self, region: Region, engine: Engine, shared: dict[object, object]) -> Arrays:
        epochs = region["time"]
        measured, tracked, assessment, weight, fit = self.assessed(epochs, engine)
        position_m = measured.position_m + np.einsum("ea,eax->ex", fit.correction_m, measured.sky.frame)

        results = assessment.variables | dict(zip(variables.TRACK, geodetic(position_m), strict=True))
        results |= self._verdict(assessment, fit, weight, tracked, results["ellipsoidal_height"])
        for name in self.limits:
            results[name] = np.where(results["status"] == Status.OK, results[name], np.inf)
        results |= {
            "available": (results["status"] == Status.OK) & self._within_limits(results),
            "residual": np.where(weight > 0, fit.residual_m, np.nan),
            "excluded": assessment.excluded,
            "excluded_residual": np.where(assessment.excluded, fit.residual_m, np.nan),
            "elevation": np.where(measured.sky.los[..., 2] >= 0, measured.sky.elevation_deg, np.nan),
            "n_visible": tracked.sum(axis=1),
        }
        normalised = suspects.normalised_residuals(fit, measured.sky.los, weight, self.monitor.is_galileo)
        likeliest = suspects.likeliest(normalised)
        is_explained = (likeliest.sum(axis=1) == 1) & suspects.one_fault_suffices(fit, weight, normalised)
        results["suspect"] = likeliest & (results["alert"] & is_explained)[:, None]
        if self.fault_m is not None:
            results["fault"] = self.fault_m[epochs]
        results |= self._predicted(measured, assessment, engine)
        if self.rover.antenna_m is not None:
            results |= self._errors(position_m, self.rover.antenna_m[epochs], results)
        return {name: results[name].astype(variable.dtype) for name, variable in self.layout.variables.items()}

    def warnings_from_results(self, results: xr.Dataset) -> list[str]:
        """Fixes that agree with each other far from the truth show a wrong truth, and not misleading ranges."""
        error_m = np.array([results[name].values for name in variables.ERRORS]).T
        error_m = error_m[np.isfinite(error_m[:, 0]) & (results["alert"].values == 0)]
        if not len(error_m):
            return []
        offset_m = np.median(error_m, axis=0)
        apart_m, spread_m = np.linalg.norm(offset_m), np.median(np.linalg.norm(error_m - offset_m, axis=1))
        if apart_m < max(_FAR_FROM_TRUTH_M, _SPREADS_FROM_TRUTH * spread_m):
            return []
        of_track = "'s time scale and its kind of height" * (self.truth_key == "truth")
        distance = f"{apart_m / 1e3:,.1f} km" if apart_m >= 1e3 else f"{apart_m:.0f} m"
        return [
            f"observations.{self.truth_key}: the fixes agree with each other, typically within {spread_m:.1f} m, "
            f"but lie {distance} from the truth. The errors and the misleading epochs then say nothing of the "
            f"method. Check the truth{of_track}{', and base.ecef_m' * bool(self.base)}."
        ]

    def _residuals(self, epochs: slice, steps: Steps) -> tuple[Residuals, np.ndarray]:
        """The residuals of some epochs, and which satellites are usable, which is known even with no position."""
        rover, records, is_galileo = (
            self.rover.at(epochs),
            self.ephemerides[self.chosen[epochs]],
            self.monitor.is_galileo,
        )
        atmosphere = atmosphere_at(rover.gps_s, None if self.klobuchar is None else self.klobuchar[epochs])
        satellites = steps.satellite_states(records, rover.gps_s, rover.code_m, is_galileo)
        ranges_m, age_s, base_m = [range_m + satellites.clock_m for range_m in rover.ranges_m], rover.age_s, None
        if self.base:
            base = self.base.at(epochs)
            base_m, age_s = np.asarray(base.antenna_m), np.minimum(age_s, base.age_s)
            seen = steps.satellite_states(records, base.gps_s, base.code_m, is_galileo)
            sky = steps.expected(base_m, seen.position_m, atmosphere)
            expected_m = np.where(sky.los[..., 2] >= self.sin_mask, sky.range_m - seen.clock_m, np.nan)
            ranges_m = [
                at_rover_m + (expected_m - at_base_m)
                for at_rover_m, at_base_m in zip(ranges_m, base.ranges_m, strict=True)
            ]
        range_m = np.where(age_s >= self.startup_s - 1e-2, ranges_m[0], np.nan)  # Time tags drift by milliseconds.

        position_m = steps.first_fix(satellites.position_m, range_m, atmosphere, is_galileo, self.sin_mask)
        has_fix = np.isfinite(position_m[:, :1])
        if rover.antenna_m is not None:  # With no fix, the truth still says which satellites were in view.
            position_m = np.where(has_fix, position_m, rover.antenna_m)
        sky = steps.expected(position_m, satellites.position_m, atmosphere)
        tracked = np.isfinite(range_m) & ~(sky.los[..., 2] < self.sin_mask)
        residual_m = np.where(tracked & has_fix, range_m - sky.range_m, np.nan)
        others_m = tuple(residual_m + (other_m - range_m) for other_m in ranges_m[1:])
        ura_m = records["ura_m"] if self.broadcast_ura else None
        return Residuals(position_m, sky, residual_m, ura_m, age_s, others_m, base_m), tracked

    def _verdict(
        self, assessment: Assessment, fit: Fitted, weight: np.ndarray, tracked: np.ndarray, height_m: np.ndarray
    ) -> Arrays:
        """`alert`, `test_ratio` and `status`. Grossly inconsistent ranges alert even where the method has no test."""
        systems = (tracked[:, members].any(axis=1) for members in (self.monitor.is_galileo, ~self.monitor.is_galileo))
        spare = tracked.sum(axis=1) - 3 - sum(systems)
        gross_ratio = suspects.chi_square(fit, weight) / suspects.gross_threshold(fit.spare)
        is_gross = gross_ratio > 1
        is_gross |= (height_m < PLAUSIBLE_HEIGHT_M[0]) | (height_m > PLAUSIBLE_HEIGHT_M[1])
        is_gross |= (spare > 0) & ~weight.any(axis=1)  # Enough ranges, which settle on no position.
        unavailable = assessment.outcome == Outcome.UNAVAILABLE
        has_no_test = unavailable | (not self.monitor.tests_ranges)
        alert = (assessment.outcome == Outcome.ALERT) | is_gross & has_no_test
        test_ratio = np.where(np.isnan(height_m), np.nan, np.where(has_no_test, gross_ratio, assessment.test_ratio))
        statuses = {
            variables.ALERT_STATUS: alert,
            Status.TOO_FEW_SATELLITES: spare < 0,
            Status.SINGULAR_GEOMETRY: np.isnan(height_m),
            Status.NO_REDUNDANCY: unavailable & (spare == 0),
        }
        otherwise = np.where(unavailable, self.monitor.unavailable_status, Status.OK)
        status = np.select(list(statuses.values()), list(statuses), otherwise)
        return {"alert": alert, "test_ratio": test_ratio, "status": status}

    def _within_limits(self, results: Arrays) -> np.ndarray:
        return np.all([results[name] <= limit for name, limit in self.limits.items()], axis=0)

    def _predicted(self, measured: Residuals, assessment: Assessment, engine: Engine) -> Arrays:
        """What the same monitor gives with no fault, and with every usable satellite above the mask."""
        in_view = (measured.sky.los[..., 2] >= self.sin_mask) & self.is_predicted
        passed = assessment.outcome == Outcome.PASSED
        levels = {name: assessment.variables[name].copy() for name in self.limits}
        if len(differing := np.flatnonzero(~passed | (in_view != measured.used).any(axis=1))):
            predicted = self.monitor.assess(measured.flawless(differing, in_view[differing]), engine)
            passed[differing] = predicted.outcome == Outcome.PASSED
            for name, level_m in levels.items():
                level_m[differing] = predicted.variables[name]
        has_place = np.isfinite(measured.position_m[:, 0])
        return {
            **{f"{name}_predicted": np.where(has_place, level_m, np.nan) for name, level_m in levels.items()},
            "n_predicted": np.where(has_place, in_view.sum(axis=1), -1),
            "available_predicted": np.where(has_place, passed & self._within_limits(levels), -1),
        }

    def _errors(self, position_m: np.ndarray, truth_m: np.ndarray, results: Arrays) -> Arrays:
        error_m = np.einsum("aex,ex->ea", local_axes(*geodetic(truth_m)[:2]), position_m - truth_m)
        errors = dict(zip(variables.ERRORS, error_m.T, strict=True)) | self.monitor.bounded_errors_m(error_m)
        over = [errors[error] > results[level] for level, error in variables.ERROR_OF_LEVEL.items() if level in results]
        return errors | {"misleading": np.where(np.isnan(truth_m[:, 0]), -1, np.any(over, axis=0))}


def _smoothing_notes(inputs: ReplayInputs, smoothing_s: float, restarts: str) -> list[str]:
    observations = inputs.rover.observations
    if not smoothing_s or np.isnan(observations.carrier_m).all():
        return ["The ranges are not smoothed, so the airborne error models, which assume that, are optimistic."]
    notes = [f"Smoothing over {smoothing_s:g} s restarted after {restarts}."]
    if smoothing_s < _SAMPLES_TO_SMOOTH * observations.interval_s:
        notes.append(
            f"Epochs {observations.interval_s:g} s apart are barely smoothed, so the airborne models are optimistic."
        )
    return notes
