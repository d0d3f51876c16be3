"""ARAIM on a receiver's observations."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastint.errors import InputError, InputWarning, did_you_mean
from fastint.methods.araim.error_table import ErrorTable
from fastint.methods.araim.range_model import warn_of_short_tables
from fastint.methods.araim.satellite_values import overlaid, read_values_file
from fastint.methods.araim.settings import AraimSettings
from fastint.reference.range_errors import troposphere_m2
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.method import Replay
from fastint.replay.monitor import Assessment, Monitor, Residuals, ResidualTest
from fastint.replay.steps import Expected
from fastint.study.job import Engine
from fastint.study.method import warn_if_exclusion_is_needed
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.observations import Signals
from fastint.study.systems import REAL_SYSTEMS
from fastint_kernels.core.status import Outcome, Status

_OF_CONSTELLATION = ("p_const", "mfd_const_h")
_IN_THE_ARRAYS = {*REAL_SYSTEMS, "satellites", "satellites_file", "integrity_data", "signals", "airborne"}
"""The keys of `[araim]` that reach the monitor as variances and priors."""


class AraimReplay(Replay):
    limit_keys = ("val_m", "hal_m", "emt_m", "sigma_acc_m")

    def signals(self, study: BaseStudy) -> Signals:
        settings = AraimSettings.of(study)
        if settings.signals == "l5":
            raise InputError('araim.signals: a replay has no "l5". Set observations.signals to l1l5, l1l2 or l1.')
        signals = settings_of(study).signals or settings.signals
        if "signals" in settings.model_fields_set and (signals == "l1") != (settings.signals == "l1"):
            raise InputError(
                f'araim.signals is "{settings.signals}", but observations.signals "{signals}". Remove one.'
            )
        for airborne in (settings.local_model(system).airborne for system in ("gps", "galileo")):
            if signals == "l1" and airborne in ("aad-a", "aad-b"):
                raise InputError(f'araim.airborne: "{airborne}" is a dual-frequency model. Use "ed259a" for L1.')
        return signals

    def monitor(self, study: BaseStudy, inputs: ReplayInputs) -> Monitor:
        return AraimMonitor(study, inputs)

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield from super().without_effect(study)
        yield from study.method_settings.unused_keys(study)
        inputs = self.inputs(study)
        for system in study.orbits.known_systems:
            if system not in inputs.systems:
                yield NoEffect("araim", system, because=f"the replay has no {system} satellites")
            yield NoEffect(f"araim.{system}", "signals", because="a replay takes the same signals from every system")
        if all(AraimSettings.of(study).of_system(system).airborne for system in inputs.systems):
            yield NoEffect("araim", "airborne", because="each constellation has its own airborne")
        for name in AraimSettings.of(study).satellites.keys() - set(inputs.satellites):
            yield NoEffect("araim.satellites", name, because="the replay leaves it out")


class _Matrices(NamedTuple):
    """The arguments of `fastint.monitor`, by (epoch, satellite)."""

    geometry: np.ndarray
    residual_m: np.ndarray
    integrity_m2: np.ndarray
    accuracy_m2: np.ndarray
    keywords: dict[str, Any]


class AraimMonitor(Monitor):
    """Solution separation, with exclusion unless the study turns that off."""

    def __init__(self, study: BaseStudy, inputs: ReplayInputs) -> None:
        from fastint.methods.araim.adapter import VARIABLES

        super().__init__(study, inputs)
        warn_if_exclusion_is_needed(study, AraimSettings.of(study).exclusion)
        settings = AraimSettings.of(study)
        self.variables, self.unavailable_status = VARIABLES, Status.UNMONITORED_RISK
        self.satellites, self.systems = inputs.satellites, inputs.systems
        self.files = (settings.satellites_file,) if settings.satellites_file else ()
        self.options = settings.model_dump(exclude={*_IN_THE_ARRAYS, *study.orbits.extra_systems})
        systems = tuple(dict.fromkeys(inputs.systems))
        self.airborne = [settings.local_model(system).airborne for system in systems]
        warn_of_short_tables(study, systems)
        self.clocks = np.array(inputs.systems)[:, None] == np.array(systems)
        self.values = _satellite_values(study, inputs)
        self.values |= {
            key: np.array([getattr(getattr(settings, s), key) for s in systems]) for key in _OF_CONSTELLATION
        }
        if len(systems) == 1 and self.values["p_const"][0] >= settings.phmi_vert + settings.phmi_hor:
            warnings.warn(
                f"This replay can never have a level: it has {systems[0]} alone, and nothing can check a fault of the "
                f"whole constellation. Add a constellation, or lower araim.{systems[0]}.p_const, as "
                'araim.integrity_data = "icao" does for GPS.',
                InputWarning,
                stacklevel=2,
            )

    def _matrices(self, residuals: Residuals, engine: Engine) -> _Matrices:
        values, used, sky = dict(self.values), residuals.used, residuals.sky
        ura_m, ure_m = values.pop("ura_m"), values.pop("ure_m")
        if residuals.broadcast_ura_m is not None:  # Nothing is broadcast for accuracy, so it keeps its share.
            ura_m, ure_m = residuals.broadcast_ura_m, residuals.broadcast_ura_m * ure_m / ura_m
        local_m2 = self._by_constellation_m2(sky, engine)
        integrity_m2, accuracy_m2 = (np.where(used, sigma_m**2 + local_m2, np.inf) for sigma_m in (ura_m, ure_m))
        geometry = np.concatenate([-sky.los, np.broadcast_to(self.clocks, (len(used), *self.clocks.shape))], axis=-1)
        centred_m = self._without_clocks(residuals.residual_m)
        return _Matrices(geometry, centred_m, integrity_m2, accuracy_m2, values | self.options)

    def tests(self, residuals: Residuals, excluded: np.ndarray) -> list[ResidualTest]:
        from fastint.methods.araim.matrices import read_matrices
        from fastint.methods.araim.reference.drivers import fault_name
        from fastint.methods.araim.reference.levels import candidate_solutions
        from fastint.methods.araim.reference.monitor import LEAST_THRESHOLD_M, separations_m

        given = self._matrices(residuals, "reference")
        cases = read_matrices(given.geometry, given.integrity_m2, given.accuracy_m2, None, given.keywords)[1]
        ((rows, ranges),) = cases.cases()
        names, systems = ([words[row] for row in rows] for words in (self.satellites, self.systems))
        tests = []
        for solution in candidate_solutions(ranges, cases.settings):
            if solution.excluded in (frozenset(), frozenset(np.flatnonzero(excluded[rows]).tolist())):
                separation_m = separations_m(solution, given.residual_m[0, rows])
                tests += [
                    ResidualTest(
                        f"separation without {fault_name(mode.removed, names, systems)}, {axis} (m)",
                        separation_m[index, place],
                        solution.thresholds_m[index, place],
                        is_after_exclusion=bool(solution.excluded),
                    )
                    for index, mode in enumerate(solution.modes)
                    for place, axis in enumerate(("east", "north", "up"))
                    if solution.thresholds_m[index, place] > LEAST_THRESHOLD_M
                ]
        return tests

    def assess(self, residuals: Residuals, engine: Engine) -> Assessment:
        from fastint.methods.araim.matrices import monitor

        given, used = self._matrices(residuals, engine), residuals.used
        variances_m2 = (given.integrity_m2, given.accuracy_m2)
        found = monitor(given.geometry, given.residual_m, *variances_m2, engine=engine, **given.keywords)
        outcome = found["status"].values
        excluded = np.arange(used.shape[1]) == found["excluded"].values[:, None]
        excluded |= used & (self.clocks.argmax(axis=1) == found["excluded_constellation"].values[:, None])
        correction_m = np.where((outcome <= Outcome.EXCLUDED)[:, None], found["correction"].values, np.nan)
        levels = {name: found[name].values for name in self.variables}
        return Assessment(levels, outcome, 1 / given.integrity_m2, excluded, correction_m, found["test_ratio"].values)

    def _by_constellation_m2(self, sky: Expected, engine: Engine) -> np.ndarray:
        """The local variances (epoch, satellite), each by the airborne model of its constellation."""

        def by_model(airborne: str | ErrorTable) -> np.ndarray:
            if isinstance(airborne, str):
                return self.local_variance_m2(sky, airborne, engine)
            sigma_m = np.interp(sky.elevation_deg, airborne.elevation_deg, airborne.sigma_m)
            return troposphere_m2(sky.elevation_deg) + sigma_m**2

        of_model_m2 = {airborne: by_model(airborne) for airborne in set(self.airborne)}
        return np.select(list(self.clocks.T), [of_model_m2[airborne] for airborne in self.airborne])

    def _without_clocks(self, residual_m: np.ndarray) -> np.ndarray:
        """A receiver's clock error may be 300 km, which would swamp the rounding of the separations."""
        count = np.isfinite(residual_m) @ self.clocks.astype(float)
        mean_m = np.stack([np.nansum(residual_m[:, members], axis=1) for members in self.clocks.T], 1) / np.maximum(
            count, 1
        )
        return residual_m - mean_m[:, self.clocks.argmax(axis=1)]


def _satellite_values(study: BaseStudy, inputs: ReplayInputs) -> dict[str, np.ndarray]:
    """Each satellite's integrity data: its constellation's, then those of the table file, then the study's."""

    settings, by_satellite = AraimSettings.of(study), read_values_file(study)
    if by_satellite and by_satellite.keys().isdisjoint(inputs.satellites):
        raise InputError(f"{settings.satellites_file}: none of its satellites is in the replay. Check the ids.")
    for name, values in settings.satellites.items():
        if name not in (*inputs.satellites, *study.orbits.exclude):
            raise InputError(f"araim.satellites: {name} is not in the replay. {did_you_mean(name, inputs.satellites)}")
        by_satellite[name] = by_satellite.get(name, {}) | values.model_dump(exclude_none=True)
    return overlaid(settings, by_satellite, inputs.satellites, inputs.systems)
