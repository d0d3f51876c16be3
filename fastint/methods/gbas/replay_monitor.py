"""The levels of a GBAS replay, and the measured difference between its two smoothing filters."""

import warnings

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.users.geodesy import geodetic
from fastint.layout import Variable
from fastint.methods.gbas.adapter import multipliers_of, service_of
from fastint.methods.gbas.reach import SERVICE_RADIUS_M
from fastint.methods.gbas.settings import GbasSettings
from fastint.replay.by_kernels import by_satellite, over_epochs, vectors
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.monitor import Assessment, Monitor, Residuals
from fastint.replay.variables import BY_SATELLITE
from fastint.study.job import Arrays, Engine
from fastint.study.model import BaseStudy
from fastint_kernels.core.status import Outcome, Status
from fastint_kernels.gbas.errors import AircraftState
from fastint_kernels.replay.differential import differential_levels

_AXES = (("vertical", "vpl", "val_m"), ("lateral", "lpl", "lal_m"))


class GbasMonitor(Monitor):
    """The ground monitors are not replayed, so nothing is excluded."""

    unavailable_status = Status.SINGULAR_GEOMETRY
    tests_ranges = False

    def __init__(self, study: BaseStudy, inputs: ReplayInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = GbasSettings.of(study)
        short_s, long_s, written_s = (
            settings.short_smoothing_s,
            settings.long_smoothing_s,
            settings_of(study).smoothing_s,
        )
        usual_s = short_s if settings.dual_smoothing else long_s
        self.smoothing_s = (usual_s if written_s is None else written_s, *(short_s, long_s) * settings.dual_smoothing)
        is_still = inputs.rover.is_fixed and "speed_m_s" not in settings.model_fields_set
        self.speed_m_s = 0.0 if is_still else settings.speed_m_s
        self.multipliers = multipliers_of(settings)
        self.variables = _variables(settings.dual_smoothing)
        self.notes = (
            "The ground's variance is that of one reference receiver, so there is no H1 level. "
            f"The rover is taken to move at {self.speed_m_s:g} m/s, heading {settings.heading_deg:g}°.",
        )
        self._warn(inputs, usual_s)

    def _warn(self, inputs: ReplayInputs, usual_s: float) -> None:
        messages, settings, rover = [], self.settings, inputs.rover
        if self.smoothing_s[0] < usual_s:
            messages.append(
                f"observations.smoothing_s is under the {usual_s:g} s that GAST {settings.gast} levels assume."
            )
        if settings.dual_smoothing and rover.observations.interval_s > settings.short_smoothing_s / 10:
            messages.append(
                f"Epochs {rover.observations.interval_s:g} s apart are too few for a {settings.short_smoothing_s:g} s "
                "filter, so the measured difference between the filters says little of the model."
            )
        place_m = rover.observations.header_position_m if rover.antenna_m is None else rover.antenna_m[0]
        if place_m is not None and inputs.base and inputs.base.antenna_m is not None:
            apart_m = np.linalg.norm(inputs.base.antenna_m[0] - place_m)
            if apart_m > SERVICE_RADIUS_M:
                messages.append(
                    f"observations.base: the rover is {apart_m / 1e3:.0f} km away, past its 43 km of service."
                )
        for message in messages:
            warnings.warn(message, InputWarning, stacklevel=3)

    def bounded_errors_m(self, error_m: np.ndarray) -> Arrays:
        vertical_m, lateral_m = np.abs(self.multipliers.axes @ error_m.T)
        return {"error_vertical": vertical_m, "error_lateral": lateral_m}

    def assess(self, residuals: Residuals, engine: Engine) -> Assessment:
        base_m, used = np.asarray(residuals.base_m), residuals.used
        distance_m = np.linalg.norm(residuals.position_m - base_m, axis=1)
        height_m = geodetic(residuals.position_m)[2] - geodetic(base_m)[2]
        height_m = height_m.clip(-self.settings.scale_height_m, None)  # A wild fix must not overflow the model.
        found = (self._by_kernel if engine == "jax" else self._by_reference)(residuals, distance_m, height_m)
        results: Arrays = {}
        for axis, (name, level, _) in enumerate(_AXES):
            h0_m, ephemeris_m, sigma_d_m = (found[key][:, axis] for key in ("h0", "ephemeris", "sigma_d"))
            results |= {level: np.maximum(h0_m, ephemeris_m), f"{level}_h0": h0_m, f"{level}_eph": ephemeris_m}
            solved = np.isfinite(sigma_d_m)
            results[f"d_{name[0]}"] = np.multiply(self.settings.k_d, sigma_d_m, out=sigma_d_m.copy(), where=solved)
            results[f"sigma_d_{name[0]}"] = sigma_d_m
        if residuals.other_residuals_m:
            results |= self._measured_differences(residuals, found)
        outcome = np.where(np.isfinite(results["vpl"]), Outcome.PASSED, Outcome.UNAVAILABLE)
        no_test, by_least_squares = np.full(len(used), np.nan), np.full((len(used), 3), np.nan)
        return Assessment(results, outcome, found["weight"], np.zeros(used.shape, bool), by_least_squares, no_test)

    def _measured_differences(self, residuals: Residuals, found: Arrays) -> Arrays:
        """The filters agree at first, so a range counts once the longer has settled, and a position once most have."""
        short_m, long_m = residuals.other_residuals_m
        difference_m = np.nan_to_num(short_m - long_m)
        settled = residuals.used & (residuals.age_s >= self.settings.long_smoothing_s)
        counts = (2 * settled.sum(axis=1) > residuals.used.sum(axis=1)) & np.isfinite(found["h0"][:, 0])
        vertical_m, lateral_m = np.where(counts, np.einsum("eas,es->ae", found["rows"], difference_m), np.nan)
        return {
            "d_v_measured": vertical_m,
            "d_l_measured": lateral_m,
            "d_r": np.where(settled, difference_m, np.nan),
            "sigma_d_r": np.where(residuals.used, found["sigma_d_r"], np.nan),
        }

    def _by_kernel(self, residuals: Residuals, distance_m: np.ndarray, height_m: np.ndarray) -> Arrays:
        unused, count = np.zeros(len(height_m)), len(self.is_galileo)
        troposphere_share = -np.expm1(-height_m / self.settings.scale_height_m)
        place = AircraftState(distance_m, troposphere_share, unused + self.speed_m_s, unused, unused)
        service = service_of(self.settings)._replace(receivers=1.0)
        fixed = (service, self.multipliers, by_satellite(self.noise_gain), by_satellite(self.is_galileo))
        by_epoch = (vectors(residuals.sky.los), by_satellite(residuals.used), place)
        found = over_epochs(lambda *block: differential_levels(*block, *fixed), *by_epoch)
        return found | {name: found[name][..., :count] for name in ("rows", "weight", "sigma_d_r")}

    def _by_reference(self, residuals: Residuals, distance_m: np.ndarray, height_m: np.ndarray) -> Arrays:
        from fastint.methods.gbas.reference.levels import one_receiver_levels
        from fastint.reference.differential_errors import Aircraft

        epochs = [
            one_receiver_levels(
                los, self.is_galileo, used, self.noise_gain, Aircraft(far_m, high_m, self.speed_m_s), self.settings
            )
            for los, used, far_m, high_m in zip(residuals.sky.los, residuals.used, distance_m, height_m, strict=True)
        ]
        return {name: np.array([epoch[name] for epoch in epochs]) for name in epochs[0]}


def _variables(dual_smoothing: bool) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for axis, level, limit in _AXES:
        variables |= {
            level: Variable(f"{axis} protection level", "m", limit=f"limits.{limit}"),
            f"{level}_h0": Variable(f"{axis} level with no fault", "m"),
            f"{level}_eph": Variable(f"{axis} ephemeris bound; 0 if it is off", "m"),
            f"d_{axis[0]}": Variable(f"{axis} difference between the smoothing filters that the level allows for", "m"),
        }
        if dual_smoothing:
            variables[f"sigma_d_{axis[0]}"] = Variable(f"modelled {axis} difference between the filters, 1 σ", "m")
            variables[f"d_{axis[0]}_measured"] = Variable(f"measured {axis} difference between the filters", "m")
    if dual_smoothing:
        variables["d_r"] = Variable("measured range difference between the filters", "m", BY_SATELLITE)
        variables["sigma_d_r"] = Variable("modelled range difference between the filters, 1 σ", "m", BY_SATELLITE)
    return variables
