"""Turns a study's GBAS settings into the arguments of the kernel, and of the reference."""

import math
from typing import Any

import numpy as np
from jax import Array

from fastint.engine.batching import Batch
from fastint.errors import warn
from fastint.inputs.above_ground import antenna_place
from fastint.inputs.cache import read_once
from fastint.inputs.gathering import StudyInputs
from fastint.inputs.users import Users
from fastint.layout import Variable
from fastint.methods.gbas.approach import ApproachGeometry, approach_of
from fastint.methods.gbas.reach import beyond_service, hidden_runway, positions_of, trace_radio_paths
from fastint.methods.gbas.settings import GbasSettings
from fastint.prediction.adapter import SnapshotAdapter, tail_multiplier
from fastint.prediction.differential_errors import service_model
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays, Engine
from fastint.study.model import BaseStudy
from fastint.study.places import Place
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import BY_SLOT
from fastint_kernels.gbas.errors import AircraftState, ServiceModel
from fastint_kernels.gbas.levels import Multipliers, Screening, gbas_levels

P_RECEIVER_FAULT = 1e-5
VDB_CLEARANCE = Variable("least height of the radio path from the transmitter over the ground", "m")
_NO_LEVELS = {"vpl": math.inf, "lpl": math.inf}
"""Of a user who gets no corrections."""
_CRITICAL = {0: "not_critical", 1: "vertical", 2: "lateral", 3: "both", 255: "not_computed"}


class GbasAdapter(SnapshotAdapter):
    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.approach: ApproachGeometry = approach_of(study, inputs.users)
        self.settings = settings = self.approach.settings
        self.notes = self.approach.notes
        if station := self.approach.station:
            self.station = (station.lat_deg, station.lon_deg, station.height_m)
            self.basis = {"antennas": {"station": list(self.station)}}
        self.sees_no_transmitter = np.zeros(len(inputs.users.lat_deg), bool)
        self.variables = _variables(settings)
        if "val" in self.variables:
            self.by_user = {"val": self.approach.val_m, "lal": self.approach.lal_m}
        # A satellite is critical against the limits, and a speed that is not written is the flight's.
        limits_m = (study.limits.val_m, study.limits.lal_m) if settings.critical else None
        self.levels_key = (settings.model_dump_json(), "speed_m_s" in GbasSettings.of(study).model_fields_set, limits_m)

    def check_surroundings(self, study: BaseStudy, inputs: StudyInputs, engine: Engine) -> None:
        station, distance_m, users = self.approach.station, self.approach.distance_m, inputs.users
        transmitter = self.settings.vdb if study.visibility.terrain else None
        reasons = [*beyond_service(users, distance_m)] if station else []
        if station and not transmitter:
            reasons += hidden_runway(study, station, users, distance_m, engine)
        for reason in reasons:
            warn(f"gbas.station: {reason}. The levels take it that its corrections arrive all the same.")
        self.broken_premises = tuple(reasons)
        if transmitter:
            self._add_transmitter(antenna_place(transmitter, study.visibility, "gbas.vdb"), study, users, engine)

    def _add_transmitter(self, transmitter: Place, study: BaseStudy, users: Users, engine: Engine) -> None:
        place = positions_of(transmitter)
        radio_paths = read_once(
            ("radio paths", place.tobytes(), id(users), study.visibility.model_dump_json()),
            lambda: trace_radio_paths(study, place, users, engine, "gbas.vdb"),
        )
        self.sees_no_transmitter = radio_paths.clearance_m[0] < 0
        self.variables = {**self.variables, "vdb_clearance": VDB_CLEARANCE}
        self.by_user = {**self.by_user, "vdb_clearance": radio_paths.clearance_m[0]}
        self.basis = {"antennas": self.basis.get("antennas", {}) | {"vdb": place.ravel().tolist()}}
        self.notes += radio_paths.notes
        self.files += radio_paths.files
        self.broken_premises += radio_paths.broken_premises

    def evaluate(self, geometries: Geometries) -> Arrays:
        return self._by_kernel(geometries, with_parts=True)

    def evaluate_against(self, geometries: Geometries, limits_m: Arrays) -> Arrays:
        """VPL, LPL and the status alone. The levels are exact all the same."""
        return self._by_kernel(geometries, with_parts=False)

    def _by_kernel(self, geometries: Geometries, with_parts: bool) -> Arrays:
        settings, approach = self.settings, self.approach
        troposphere_share = -np.expm1(-approach.height_m / settings.scale_height_m)
        places = AircraftState(
            approach.distance_m, troposphere_share, approach.speed_m_s, approach.val_m, approach.lal_m
        )
        limits = (settings.s_vert_limit, settings.s_vert_pair_limit, settings.d_v_limit_m)
        screening = Screening(*limits, service_of(settings.fallback())) if settings.screening else None
        numbers = (service_of(settings), multipliers_of(settings), screening)

        def levels(batch: Batch) -> dict[str, Array]:
            place = AircraftState(*map(batch.among(geometries.user).spread, map(np.asarray, places)))
            wanted = {"critical": settings.critical and with_parts, "with_parts": with_parts}
            return gbas_levels(batch.tiles, *geometries.sky(batch), place, *numbers, **wanted)

        results = geometries.map(levels, BY_SLOT)
        if self.sees_no_transmitter.any():
            for name, value in (_NO_LEVELS | {"status": Status.VDB_HIDDEN}).items():
                results[name][self.sees_no_transmitter[geometries.user]] = value
        return results

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gbas.explanation import explanation
        from fastint.methods.gbas.reference.levels import approach_service, critical_satellites, dilutions
        from fastint.reference.differential_errors import Aircraft

        settings, approach, in_view = self.settings, self.approach, np.ones(len(case.los), bool)
        columns = (approach.distance_m, approach.height_m, approach.speed_m_s, approach.val_m, approach.lal_m)
        aircraft = Aircraft(*(values[case.user] for values in columns))
        service = approach_service(case.los, case.constellation, in_view, aircraft, settings)
        results: dict[str, Any] = service.levels_m | dilutions(case.los, case.constellation)
        results |= {"status": service.status}
        if settings.screening:
            results |= {"screened": ~service.used, "n_screened": np.sum(~service.used)}
        if settings.critical:
            vertical, lateral = critical_satellites(case.los, case.constellation, aircraft, settings)
            results |= {"critical": vertical + 2 * lateral, "n_critical": np.sum(vertical | lateral)}
            results |= {"n_critical_vertical": vertical.sum(), "n_critical_lateral": lateral.sum()}
        results |= explanation(case, service, aircraft, settings)
        if self.sees_no_transmitter[case.user]:
            results |= _NO_LEVELS | {"status": "vdb_hidden", "why": None}
        return results


def service_of(settings: GbasSettings) -> ServiceModel:
    """The error models of a service type as kernel arguments."""
    return service_model(settings.error_model(), settings.k_md_e)


def multipliers_of(settings: GbasSettings) -> Multipliers:
    """The approach's axes and the multipliers of the levels, as kernel arguments."""
    heading, slope = math.radians(settings.heading_deg), math.tan(math.radians(settings.glide_path_deg))
    east, north, receivers = math.sin(heading), math.cos(heading), settings.receivers
    return Multipliers(
        axes=np.array([[east * slope, north * slope, 1], [-north, east, 0]]),
        k_ffmd=settings.k_ffmd or tail_multiplier(settings.p_hmi / (2 * (receivers + 1))),
        k_md=settings.k_md or tail_multiplier(settings.p_hmi * receivers / ((receivers + 1) * P_RECEIVER_FAULT)),
        k_b=settings.k_b,
        k_d=settings.k_d,
        per_other_receiver=1 / (receivers - 1),
        b_at_threshold=settings.b_model == "threshold",
        ephemeris_p=settings.ephemeris_p,
    )


def _variables(settings: GbasSettings) -> dict[str, Variable]:
    variables, varying = dict[str, Variable](), settings.alert_limits == "approach"
    for axis, level, limit in (("vertical", "vpl", "val"), ("lateral", "lpl", "lal")):
        variables |= {
            level: Variable(f"{axis} protection level", "m", limit=limit if varying else f"limits.{limit}_m"),
            f"{level}_h0": Variable(f"{axis} level with no fault", "m"),
            f"{level}_h1": Variable(f"{axis} level with a faulty reference receiver", "m"),
            f"{level}_eph": Variable(f"{axis} ephemeris bound; 0 if it is off", "m"),
            f"d_{axis[0]}": Variable(f"{axis} difference between the smoothing filters", "m"),
            f"b_{axis[0]}": Variable(f"{axis} B value: the error that one reference receiver adds", "m"),
        }
        if varying:
            variables[limit] = Variable(f"{axis} alert limit", "m")
    dilutions = {"hdop": "horizontal", "vdop": "vertical", "pdop": "position", "gdop": "geometric"}
    variables |= {name: Variable(f"{kind} dilution of precision") for name, kind in dilutions.items()}
    if settings.screening:
        variables["n_screened"] = Variable("number of satellites removed by geometry screening", dtype="int16")
    if settings.critical:
        for suffix, which in (("", ""), ("_vertical", "vertically "), ("_lateral", "laterally ")):
            variables[f"n_critical{suffix}"] = Variable(f"number of {which}critical satellites", dtype="int16")
        variables["critical"] = Variable(
            "the axis for which a satellite is critical", "1", ("satellite",), "uint8", _CRITICAL
        )
    return variables
