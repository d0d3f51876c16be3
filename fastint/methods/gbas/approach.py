"""Where each GBAS user is on the approach: distance, height, speed and alert limits."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.users import Users
from fastint.methods.gbas.settings import GbasSettings
from fastint.study.model import Study
from fastint.study.users import FinalApproach, Place
from fastint_kernels.core.sky import antenna_frames

SERVICE_RADIUS_M = 23 * 1852.0


@dataclass(frozen=True, eq=False)
class ApproachGeometry:
    """One value a user, with the settings as the trajectory completes them."""

    settings: GbasSettings
    distance_m: np.ndarray
    height_m: np.ndarray
    speed_m_s: np.ndarray
    val_m: np.ndarray
    lal_m: np.ndarray
    notes: tuple[str, ...]


def vertical_alert_limit_m(fasval_m: float, height_m: np.ndarray) -> np.ndarray:
    """Table 1 of Wang et al., GPS Solutions 18, 2014, after RTCA DO-253C."""
    return fasval_m + np.select([height_m <= 60.96, height_m <= 408.432], [0, 0.095965 * height_m - 5.85], 33.35)


def lateral_alert_limit_m(faslal_m: float, distance_m: np.ndarray) -> np.ndarray:
    """By horizontal distance from the threshold; general knowledge of RTCA DO-253."""
    return faslal_m + np.select([distance_m <= 873, distance_m <= 7500], [0, 0.0044 * distance_m - 3.85], 29.15)


def approach_of(study: Study, users: Users) -> ApproachGeometry:
    """From the station's position if there is one; otherwise every user is at the point that the settings give."""
    settings, notes = _completed(study, users)
    everyone = np.ones(len(users.lat_deg))
    distance_m, height_m = settings.distance_m * everyone, settings.height_m * everyone
    over_threshold_m = height_m
    from_threshold_m = height_m / max(math.tan(math.radians(settings.glide_path_deg)), 1e-9)
    if settings.station:
        path = study.users.trajectory
        threshold = settings.threshold or (path.threshold if isinstance(path, FinalApproach) else settings.station)
        distance_m = np.linalg.norm(_offset_m(users, settings.station), axis=0)
        height_m, over_threshold_m = (users.height_m - settings.station.height_m, users.height_m - threshold.height_m)
        from_threshold_m = np.hypot(*_offset_m(users, threshold)[:2])
        if distance_m.max() > 1.01 * SERVICE_RADIUS_M:
            message = f"gbas.station: users are up to {distance_m.max() / 1e3:.0f} km away, past its 43 km of service."
            warnings.warn(message, InputWarning, stacklevel=2)
    elif users.kind == "trajectory":
        notes += ("With no gbas.station, every point of the flight takes gbas.distance_m and gbas.height_m.",)

    fasval_m, faslal_m = study.limits.val_m or math.inf, study.limits.lal_m or math.inf
    val_m, lal_m = fasval_m * everyone, faslal_m * everyone
    if settings.alert_limits == "approach":
        val_m, lal_m = (
            vertical_alert_limit_m(fasval_m, over_threshold_m),
            lateral_alert_limit_m(faslal_m, from_threshold_m),
        )
    own_speed = users.speed_m_s is not None and "speed_m_s" not in study.gbas.model_fields_set
    speed_m_s = np.asarray(users.speed_m_s) if own_speed else settings.speed_m_s * everyone
    return ApproachGeometry(settings, distance_m, height_m, speed_m_s, val_m, lal_m, notes)


def _completed(study: Study, users: Users) -> tuple[GbasSettings, tuple[str, ...]]:
    path, found = study.users.trajectory, {}
    if isinstance(path, FinalApproach):
        found = {"heading_deg": path.heading_deg, "glide_path_deg": path.glide_path_deg}
    elif users.heading_deg is not None:
        found = {"heading_deg": float(users.heading_deg[-1])}
    found = {key: value for key, value in found.items() if key not in study.gbas.model_fields_set}
    notes = tuple(f"gbas.{key} is {value:.1f}, from the trajectory." for key, value in found.items())
    return study.gbas.model_copy(update=found), notes


def _offset_m(users: Users, origin: Place) -> np.ndarray:
    """(east/north/up, user)"""
    there = antenna_frames(*np.array([[origin.lat_deg], [origin.lon_deg], [origin.height_m]]))
    return np.asarray(there.frame[..., 0]) @ (
        antenna_frames(users.lat_deg, users.lon_deg, users.height_m).position_m - there.position_m
    )
