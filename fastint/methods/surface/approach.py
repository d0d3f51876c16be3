"""The flight along which the GBAS/INS filter converges, and the sky seen from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.combined import Orbits
from fastint.inputs.users import geodesy, load_users
from fastint.methods.surface.inertial_settings import Approach
from fastint.study.limits import NAUTICAL_MILE_M
from fastint.study.users import UserSettings

STEP_S = 1.0
LONGEST_S = 3600
_MU_M3_S2, _EARTH_SPIN_RAD_S = 3.986005e14, np.array([0, 0, 7.2921151467e-5])
_SMOOTHING_STEPS = 11
_NED_TO_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


@dataclass(frozen=True)
class ApproachPath:
    """One row an epoch, east, north and up from where the flight ends."""

    offset_m: np.ndarray
    velocity_m_s: np.ndarray
    acceleration_m_s2: np.ndarray
    body_to_local: np.ndarray
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return (len(self.offset_m) - 1) * STEP_S


class Airport(NamedTuple):
    position_m: np.ndarray
    to_local: np.ndarray
    """Its rows are east, north and up."""


class Motion(NamedTuple):
    """One row for each step between epochs, as the inertial error model needs it."""

    position_m: np.ndarray
    body_to_earth: np.ndarray
    force_m_s2: np.ndarray
    rate_rad_s: np.ndarray


class SkyGeometry(NamedTuple):
    """Axes are (case, epoch, satellite), and `los` has its components last. It is 0 without an orbit."""

    los: np.ndarray
    el_deg: np.ndarray
    visible: np.ndarray


def airport_at(lat_deg: float, lon_deg: float, height_m: float) -> Airport:
    """A site's Earth-fixed position and axes."""
    axes = np.array(geodesy.local_axes(lat_deg, lon_deg))
    return Airport(geodesy.earth_fixed(lat_deg, lon_deg, height_m), axes)


def load_flight(approach: Approach) -> ApproachPath:
    """The straight approach, or the part of the user's flight that lies within range of its end."""
    range_m = approach.range_nm * NAUTICAL_MILE_M
    return _straight(approach, range_m) if approach.trajectory is None else _given(approach, range_m)


def _check_length(epochs: int, cure: str) -> None:
    if not 2 <= epochs <= LONGEST_S / STEP_S + 1:
        raise InputError(
            f"surface.approach: the flight within range_nm of its end lasts {(epochs - 1) * STEP_S:,.0f} s, "
            f"and the filter takes {STEP_S:g} to {LONGEST_S:,} s. Change range_nm, or {cure}."
        )


def _straight(approach: Approach, range_m: float) -> ApproachPath:
    epochs = int(range_m / approach.speed_m_s / STEP_S) + 1
    _check_length(epochs, "speed_m_s")
    heading, slope = np.radians([approach.heading_deg, approach.glide_path_deg])
    velocity_m_s = approach.speed_m_s * np.array([[np.sin(heading), np.cos(heading), -np.tan(slope)]] * epochs)
    level = np.zeros(epochs)
    offset_m = velocity_m_s * STEP_S * np.arange(1 - epochs, 1)[:, None]
    return ApproachPath(offset_m, velocity_m_s, 0 * offset_m, _attitude(level, level, level + heading))


def _given(approach: Approach, range_m: float) -> ApproachPath:
    from scipy.signal import savgol_filter

    users = load_users(UserSettings.model_validate({"trajectory": approach.trajectory}), STEP_S)
    end = airport_at(users.lat_deg[-1], users.lon_deg[-1], users.height_m[-1])
    position_m = geodesy.earth_fixed(users.lat_deg, users.lon_deg, users.height_m)
    offset_m = (position_m - end.position_m) @ end.to_local.T
    first = np.flatnonzero(np.linalg.norm(offset_m, axis=1) > range_m).max(initial=-1) + 1
    _check_length(len(offset_m) - int(first), "the trajectory")

    # A log's jitter, differenced twice, would look like manoeuvres and help the filter.
    velocity_m_s, acceleration_m_s2 = (
        savgol_filter(offset_m, min(_SMOOTHING_STEPS, len(offset_m)), 2, order, STEP_S, axis=0)[first:]
        if len(offset_m) > 2
        else np.zeros_like(offset_m[first:])
        for order in (1, 2)
    )
    attitude = _attitude(*np.radians(np.array([users.roll_deg, users.pitch_deg, users.heading_deg])[:, first:]))
    note = f"The filter runs on the flight's last {(len(attitude) - 1) * STEP_S:,.0f} s, moved to each site."
    return ApproachPath(offset_m[first:], velocity_m_s, acceleration_m_s2, attitude, (*users.notes, note), users.files)


def _attitude(roll: np.ndarray, pitch: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Columns are the nose, the right wing and the floor."""
    nose = np.stack([np.cos(pitch) * np.cos(heading), np.cos(pitch) * np.sin(heading), -np.sin(pitch)], -1)
    level_wing = np.stack([-np.sin(heading), np.cos(heading), np.zeros_like(heading)], -1)
    wing = np.cos(roll)[:, None] * level_wing + np.sin(roll)[:, None] * np.cross(nose, level_wing)
    return _NED_TO_ENU @ np.stack([nose, wing, np.cross(nose, wing)], -1)


def motion_at(flight: ApproachPath, site: Airport) -> Motion:
    """What ideal inertial sensors feel at the start of each step."""
    position_m = site.position_m + flight.offset_m[:-1] @ site.to_local
    velocity_m_s, acceleration_m_s2 = (v[:-1] @ site.to_local for v in (flight.velocity_m_s, flight.acceleration_m_s2))
    gravitation_m_s2 = -_MU_M3_S2 * position_m / np.linalg.norm(position_m, axis=1, keepdims=True) ** 3
    rotating_m_s2 = np.cross(_EARTH_SPIN_RAD_S, 2 * velocity_m_s + np.cross(_EARTH_SPIN_RAD_S, position_m))
    force_m_s2 = acceleration_m_s2 + rotating_m_s2 - gravitation_m_s2

    rotation = site.to_local.T @ flight.body_to_local
    turn = rotation[:-1].mT @ rotation[1:]
    body_rate_rad_s = (turn - turn.mT)[:, [2, 0, 1], [1, 2, 0]] / (2 * STEP_S)
    in_body = np.einsum("tij,ti->tj", rotation[:-1], force_m_s2)
    return Motion(position_m, rotation[:-1], in_body, body_rate_rad_s + _EARTH_SPIN_RAD_S @ rotation[:-1])


def sky_geometry(orbits: Orbits, gps_s: np.ndarray, position_m: np.ndarray, mask_deg: np.ndarray) -> SkyGeometry:
    """Earth-fixed lines of sight at times (case, epoch), from one position or from one an epoch.

    `mask_deg` is (satellite,).
    """
    up = geodesy.local_axes(*geodesy.geodetic(position_m)[:2])[2]
    to_satellite_m = orbits.usable_positions_m(gps_s.ravel()).reshape(*gps_s.shape, -1, 3) - position_m[..., None, :]
    range_m = np.sqrt(np.einsum("...i,...i", to_satellite_m, to_satellite_m))
    known = np.isfinite(range_m)
    los = to_satellite_m / range_m[..., None]
    los[~known] = 0
    el_deg = np.degrees(np.arcsin(np.clip((los @ up[..., None])[..., 0], -1, 1)))
    return SkyGeometry(los, el_deg, known & (el_deg >= mask_deg))
