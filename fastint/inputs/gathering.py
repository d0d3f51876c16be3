"""The orbits, users and epochs of a study, read from its files."""

import math
import warnings
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fastint.errors import InputError, InputWarning, did_you_mean
from fastint.inputs.above_ground import on_the_ground, surface_key
from fastint.inputs.cache import read_once
from fastint.inputs.orbits import Orbits, study_orbits
from fastint.inputs.orbits.geostationary import Geostationary
from fastint.inputs.orbits.intervals import Intervals
from fastint.inputs.orbits.loading import Receiver
from fastint.inputs.orbits.timescales import from_gps_s, to_gps_s
from fastint.inputs.users import Users, load_users
from fastint.inputs.verdict_times import epoch_step_s, plan_departures_s
from fastint.layout import Coordinate
from fastint.study.method import ServiceInputs
from fastint.study.model import BaseStudy
from fastint.study.time import TimeSettings
from fastint.study.trajectories import FlightPlan

MOST_EPOCHS = 10_000_000


@dataclass(frozen=True, eq=False)
class StudyInputs:
    """Cases are (row, user). A row is an epoch or, for a flight, a departure."""

    orbits: Orbits
    users: Users
    start: datetime
    scale: str
    gps_s: np.ndarray
    """The time of each row. A point of a flight adds its own elapsed time."""
    coords: dict[str, Coordinate]
    row_dim: str | None
    """None for a flight that is flown once."""
    user_dims: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def files(self) -> tuple[str, ...]:
        return (*self.orbits.files, *self.users.files)

    @property
    def span_gps_s(self) -> tuple[float, float]:
        flight_s = 0.0 if self.users.elapsed_s is None else float(self.users.elapsed_s[-1])
        return float(self.gps_s.min()), float(self.gps_s.max()) + flight_s

    def satellite_index(self, name: str, key: str) -> int:
        """Where a satellite that the study key names is among the orbits."""
        name = self.orbits.id_of(name)
        if name not in self.orbits.ids:
            raise InputError(f"{key}: {name} is not in the study's orbits. {did_you_mean(name, self.orbits.ids)}")
        return self.orbits.ids.index(name)

    def to_gps_s(self, moment: datetime) -> float:
        """A time in the study's scale, unless it has a time zone."""
        if moment.tzinfo:
            return float(to_gps_s(moment.astimezone(UTC).replace(tzinfo=None), "utc"))
        return float(to_gps_s(moment, self.scale))


def load_inputs(study: BaseStudy) -> StudyInputs:
    """Reads a study's orbits and users, and settles its epochs."""
    key = tuple(table.model_dump_json(exclude_unset=True) for table in (study.orbits, study.users, study.time))
    service = study.method.service_inputs(study)
    choices = (_receiver(study), service.key, study.has_verdict, study.limits.longest_outage)
    return read_once(("inputs", *key, *choices, surface_key(study.visibility)), lambda: _load(study, service))


def uncut_users(study: BaseStudy) -> Users:
    """A study's users, before `time.duration` shortens a flight."""

    def at_step(step_s: float | None) -> Users:
        return read_once(("users", study.users.model_dump_json(), step_s), lambda: load_users(study.users, step_s))

    users = at_step(step_s := epoch_step_s(study) if study.users.trajectory else None)
    if step_s is None and users.elapsed_s is not None and study.has_verdict:
        finer_s = epoch_step_s(study, np.diff(users.elapsed_s).max(initial=0))
        return at_step(finer_s) if finer_s else users
    if users.is_above_ground is None:
        return users
    return read_once(
        ("users on the ground", id(users), surface_key(study.visibility)),
        lambda: on_the_ground(users, study.visibility, f"users.{users.kind}"),
    )


def _receiver(study: BaseStudy) -> Receiver:
    method = study.method
    needs_l5_of = tuple(system for system in study.orbits.known_systems if method.needs_l5(study, system))
    return Receiver(study.method_settings.gps_only_receiver(), needs_l5_of, "l1" in method.signals_of(study, "navic"))


def _load(study: BaseStudy, service: ServiceInputs) -> StudyInputs:
    time, users = study.time, uncut_users(study)
    if time.departures and users.kind != "trajectory":
        raise InputError("time.departures: a scan flies a trajectory. Set users.trajectory, or remove this table.")

    span_gps_s = service.usual_span_gps_s
    service_start = _clock(span_gps_s[0], time.scale or "gps") if span_gps_s else None
    near = time.start or users.start_utc or service_start
    choices = (near, _receiver(study))
    settings = study.orbits.model_copy(update={"include_unhealthy": True}) if service.decides_health else study.orbits
    orbits = read_once(("orbits", settings.model_dump_json(), choices), lambda: study_orbits(settings, *choices))
    orbits = orbits.with_tracks(Geostationary.of(service.geos)) if service.geos else orbits
    start, scale, why = _start(time, users, orbits, service_start)
    time, scan = time.ending_after(start), time.departures
    if isinstance(plan := study.users.trajectory, FlightPlan) and scan:
        offsets_s = plan_departures_s(plan, scan)
    elif users.kind == "trajectory":
        users = _cut(users, time)
        offsets_s = _evenly(scan.duration, scan.step, "time.departures") if scan else np.zeros(1)
    else:
        step_s = epoch_step_s(study) or time.step
        offsets_s = np.array(time.offsets_s) if time.offsets_s else _evenly(time.duration, step_s, "time")
    clock = np.datetime64(start, "ns") + _as_timedelta(offsets_s)
    gps_s = to_gps_s(clock, scale)
    shortened: tuple[str, ...] = ()
    if users.kind != "trajectory" and not time.model_fields_set & {"duration", "offsets_s", "end"}:
        of_orbits = _covered_epochs(gps_s, orbits.coverage)
        covered = min(of_orbits, _covered_epochs(gps_s, [(-math.inf, span_gps_s[1])] if span_gps_s else []))
        if covered < len(gps_s):
            clock, gps_s = clock[:covered], gps_s[:covered]
            last = f"{clock[-1].astype('datetime64[s]').item()} {scale.upper()}"
            ending = "orbits end" if covered == of_orbits else "recording ends"
            shortened = (f"The {ending} within the default day, so the last epoch is {last}.",)

    row_dim, user_dims, coords = _coordinates(users, clock, scale, scan is not None)
    notes: tuple[str, ...] = (f"The study starts at {start.isoformat(sep=' ')} {scale.upper()}{why}.", *shortened)
    notes += (*orbits.notes, *users.notes)
    inputs = StudyInputs(orbits, users, start, scale, gps_s, coords, row_dim, user_dims, notes)
    orbits.check_span(*inputs.span_gps_s)
    return inputs


def _covered_epochs(gps_s: np.ndarray, coverage: Intervals) -> int:
    """How many epochs pass before a coverage ends; all of them if the first has none, which is refused later."""
    ends_s = [last_s for first_s, last_s in coverage if first_s <= gps_s[0] <= last_s]
    return int(np.searchsorted(gps_s, ends_s[0], "right")) if ends_s else len(gps_s)


def _start(
    time: TimeSettings, users: Users, orbits: Orbits, service_start: datetime | None
) -> tuple[datetime, str, str]:
    scale = time.scale or "utc"
    if time.start:
        return time.start, scale, ""
    if users.start_utc:
        start = from_gps_s(to_gps_s(users.start_utc, "utc"), scale) if scale != "utc" else users.start_utc
        return np.asarray(start, "datetime64[us]").item(), scale, ", with the flight"
    if service_start:
        return service_start, time.scale or "gps", ", with the recording; set time.start for another"
    start, orbits_scale = orbits.default_start
    return start, time.scale or orbits_scale, ", on the orbits' own day; set time.start for another"


def _clock(gps_s: float, scale: str) -> datetime:
    return np.asarray(from_gps_s(gps_s, scale), "datetime64[us]").item()


def _evenly(duration_s: float, step_s: float, key: str) -> np.ndarray:
    count = max(math.ceil(duration_s / step_s - 1e-9), 1)
    if count > MOST_EPOCHS:
        raise InputError(
            f"{key}: this is {count:,} epochs, and the limit is {MOST_EPOCHS:,}. Lengthen step or shorten duration."
        )
    return np.arange(count) * step_s


def _as_timedelta(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _cut(flight: Users, time: TimeSettings) -> Users:
    if time.offsets_s:
        raise InputError("time.offsets_s: a trajectory has its own times. Use time.step to resample it.")
    kept = np.asarray(flight.elapsed_s) < time.duration
    if "duration" not in time.model_fields_set or kept.all():
        return flight
    message = (
        f"time.{'end' if time.end else 'duration'} keeps the first {kept.sum():,} of the flight's {len(kept):,} points."
    )
    warnings.warn(message, InputWarning, stacklevel=2)
    arrays: dict[str, Any] = {key: part[kept] for key, part in vars(flight).items() if isinstance(part, np.ndarray)}
    return replace(flight, **arrays)


def _coordinates(
    users: Users, clock: np.ndarray, scale: str, scanned: bool
) -> tuple[str | None, tuple[str, ...], dict[str, Coordinate]]:
    def times(dim: str, values: np.ndarray) -> dict[str, Coordinate]:
        return {dim: Coordinate((dim,), values, f"{dim} ({scale.upper()})", attrs={"scale": scale})}

    if users.kind != "trajectory":
        dims, coords = fixed_user_coordinates(users)
        return "time", dims, times("time", clock) | coords
    dim = "elapsed" if scanned else "time"
    coords = _point_coordinates(users, dim)
    attitude = {"roll": (users.roll_deg, "roll, right wing down"), "pitch": (users.pitch_deg, "pitch, nose up")}
    for name, (values, long_name) in (attitude | {"heading": (users.heading_deg, "true heading")}).items():
        coords[name] = Coordinate((dim,), np.asarray(values), long_name, "degree")
    if users.phase is not None and users.airport is not None:
        coords["phase"] = Coordinate((dim,), users.phase, "phase of flight")
        coords["airport"] = Coordinate((dim,), users.airport, "airport of arrival")
    elapsed_s = np.asarray(users.elapsed_s)
    if scanned:
        elapsed = Coordinate((dim,), elapsed_s, "time since departure", "s")
        return "departure", (dim,), times("departure", clock) | {dim: elapsed} | coords
    return None, (dim,), times("time", clock[0] + _as_timedelta(elapsed_s)) | coords


def fixed_user_coordinates(users: Users) -> tuple[tuple[str, ...], dict[str, Coordinate]]:
    """The dimensions of a grid or of sites, and their labels."""
    if users.kind == "sites":
        names = Coordinate(("site",), np.array(users.names, dtype=object), "name of the site")
        return ("site",), {"site": names} | _point_coordinates(users, "site")
    coords = {
        "lat": Coordinate(("lat",), np.asarray(users.lat_axis_deg), "latitude", "degrees_north"),
        "lon": Coordinate(("lon",), np.asarray(users.lon_axis_deg), "longitude", "degrees_east"),
    }
    if users.in_region is not None:
        inside = users.in_region.reshape(len(coords["lat"].values), -1)
        coords["in_region"] = Coordinate(("lat", "lon"), inside, "inside the study's region")
    return ("lat", "lon"), coords


def _point_coordinates(users: Users, dim: str) -> dict[str, Coordinate]:
    return {
        "lat": Coordinate((dim,), users.lat_deg, "latitude", "degrees_north"),
        "lon": Coordinate((dim,), users.lon_deg, "longitude", "degrees_east"),
        "height": Coordinate((dim,), users.height_m, "height above mean sea level", "m"),
    }
