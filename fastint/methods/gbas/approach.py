"""Where each GBAS user is on the approach: distance, height, speed and alert limits. Both engines use this."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.above_ground import antenna_place
from fastint.inputs.users import Users, geodesy
from fastint.methods.gbas.settings import GbasSettings
from fastint.study.model import BaseStudy
from fastint.study.places import Place
from fastint.study.trajectories import FinalApproach, FlightFile

DECISION_HEIGHT_M = 60.96
"""200 ft. Under it, VAL is FASVAL."""


@dataclass(frozen=True, eq=False)
class ApproachGeometry:
    """One value a user in each array, with the settings as the trajectory completes them."""

    settings: GbasSettings
    station: Place | None
    distance_m: np.ndarray
    """Slant distance from the station."""
    height_m: np.ndarray
    """Over the station."""
    speed_m_s: np.ndarray
    val_m: np.ndarray
    lal_m: np.ndarray
    notes: tuple[str, ...]


def vertical_alert_limit_m(fasval_m: float, path_height_m: np.ndarray) -> np.ndarray:
    """Table 1 of Wang et al., GPS Solutions 18, 2014, after RTCA DO-253C.

    `path_height_m` is its H: the sine of the glide path angle times the slant distance to the glide path intercept
    point (GPIP). That is the aircraft's height only while it is on the glide path.
    """
    branches = [path_height_m <= DECISION_HEIGHT_M, path_height_m <= 408.432]
    return fasval_m + np.select(branches, [0, 0.095965 * path_height_m - 5.85], 33.35)


def lateral_alert_limit_m(faslal_m: float, distance_m: np.ndarray) -> np.ndarray:
    """By horizontal distance from the threshold, as remembered from RTCA DO-253."""
    return faslal_m + np.select([distance_m <= 873, distance_m <= 7500], [0, 0.0044 * distance_m - 3.85], 29.15)


def approach_of(study: BaseStudy, users: Users) -> ApproachGeometry:
    """Each user's place on the approach. Without `gbas.station`, all are at the point that the settings give."""
    settings, notes = _completed(study, users)
    everyone = np.ones(len(users.lat_deg))
    station = antenna_place(settings.station, study.visibility, "gbas.station") if settings.station else None
    if station:
        distance_m = np.linalg.norm(_offset_m(users, station), axis=1)
        height_m = users.height_m - station.height_m
        path_height_m, from_threshold_m = _from_runway_m(study, users, settings, station)
    else:
        distance_m, height_m = settings.distance_m * everyone, settings.height_m * everyone
        path_height_m, from_threshold_m = (value * everyone for value in _from_unplaced_runway_m(settings))
        if users.kind == "trajectory":
            notes += ("With no gbas.station, every point of the flight takes gbas.distance_m and gbas.height_m.",)

    fasval_m, faslal_m = study.limits.val_m or math.inf, study.limits.lal_m or math.inf
    val_m, lal_m = fasval_m * everyone, faslal_m * everyone
    if settings.alert_limits == "approach":
        val_m = vertical_alert_limit_m(fasval_m, path_height_m)
        lal_m = lateral_alert_limit_m(faslal_m, from_threshold_m)
    takes_flight_speed = users.speed_m_s is not None and "speed_m_s" not in GbasSettings.of(study).model_fields_set
    speed_m_s = np.asarray(users.speed_m_s) if takes_flight_speed else settings.speed_m_s * everyone
    return ApproachGeometry(settings, station, distance_m, height_m, speed_m_s, val_m, lal_m, notes)


def _completed(study: BaseStudy, users: Users) -> tuple[GbasSettings, tuple[str, ...]]:
    """The settings, with the heading and glide path that a trajectory gives where they are not written; and notes."""
    path, found = study.users.trajectory, {}
    if isinstance(path, FinalApproach) and users.landing:
        found = {"heading_deg": users.landing.heading_deg, "glide_path_deg": path.glide_path_deg}
    elif users.heading_deg is not None:
        found = {"heading_deg": float(users.heading_deg[-1])}
    found = {key: value for key, value in found.items() if key not in GbasSettings.of(study).model_fields_set}
    notes = tuple(f"gbas.{key} is {value:.1f}, from the trajectory." for key, value in found.items())
    if found and isinstance(path, FlightFile):
        message = f"{notes[0]} That is its last heading, which after a taxi is not the runway's. Set it to be sure."
        warnings.warn(message, InputWarning, stacklevel=3)
        notes = ()
    return GbasSettings.of(study).model_copy(update=found), notes


def _from_runway_m(
    study: BaseStudy, users: Users, settings: GbasSettings, station: Place
) -> tuple[np.ndarray, np.ndarray]:
    """Each user's H for VAL, and horizontal distance from the threshold for LAL."""
    path = study.users.trajectory
    threshold = settings.threshold or (users.landing.threshold if users.landing else station)
    from_threshold_m = _offset_m(users, threshold)
    heading = math.radians(settings.heading_deg)
    landing_direction = np.array([math.sin(heading), math.cos(heading), 0])

    from_gpip_m = from_threshold_m
    if settings.gpip:
        from_gpip_m = _offset_m(users, settings.gpip)
    elif isinstance(path, FinalApproach) and path.glide_path_deg:
        touchdown_m = path.crossing_height_m / math.tan(math.radians(path.glide_path_deg))
        from_gpip_m = from_threshold_m - touchdown_m * landing_direction
    path_height_m = math.sin(math.radians(settings.glide_path_deg)) * np.linalg.norm(from_gpip_m, axis=1)
    distance_m = np.linalg.norm(from_threshold_m[:, :2], axis=1)
    if users.kind != "trajectory":
        return path_height_m, distance_m
    # Both distances grow again as the aircraft rolls out, and the limits must not widen with them.
    on_runway = (from_threshold_m @ landing_direction > 0) & (users.height_m - threshold.height_m <= DECISION_HEIGHT_M)
    return np.where(on_runway, 0, path_height_m), np.where(on_runway, 0, distance_m)


def _from_unplaced_runway_m(settings: GbasSettings) -> tuple[float, float]:
    """H and the distance from the threshold, with no station.

    The aircraft is on the glide path, or the GPIP is at the station. Whichever puts it nearer holds.
    """
    angle = math.radians(settings.glide_path_deg)
    on_path_m = settings.height_m / max(math.tan(angle), 1e-9)
    from_station_m = math.sqrt(max(settings.distance_m**2 - settings.height_m**2, 0))
    return min(settings.height_m, math.sin(angle) * settings.distance_m), min(on_path_m, from_station_m)


def _offset_m(users: Users, origin: Place) -> np.ndarray:
    """(user, east/north/up), from a place and in its axes."""
    users_m, origin_m = (geodesy.earth_fixed(at.lat_deg, at.lon_deg, at.height_m) for at in (users, origin))
    return (users_m - origin_m) @ np.array(geodesy.local_axes(origin.lat_deg, origin.lon_deg)).T
