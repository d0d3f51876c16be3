"""Attitude and speed of a recorded flight: measured where the file has them, else from its path."""

import warnings

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.users import geodesy
from fastint.inputs.users.track import FLYING_M_S, FlightLog, height_steps, running_median

_TURN_WINDOW_S = 8.0  # Shorter than a turn, and long enough to calm the jitter of ADS-B.
_CLIMB_WINDOW_S = 16.0  # Heights come in steps of 25 ft, and are noisier than positions.
_MOVING_M_S = 1.0
_SPARSE_S = 10.0
_DERIVED_AS = {
    "heading_deg": "Heading taken as the direction of travel",
    "pitch_deg": "Pitch taken as the climb angle",
    "roll_deg": "Roll taken as the bank of a coordinated turn",
}


def complete_attitude(track: FlightLog) -> None:
    """Fills speed_m_s, heading_deg, pitch_deg and roll_deg in every row."""
    time_s = track["time_s"]
    velocity = np.stack([_rate(time_s, part, _TURN_WINDOW_S) for part in track.points_m().T], axis=-1)
    speed = np.where(np.isnan(track["speed_m_s"]), np.linalg.norm(velocity, axis=-1), track["speed_m_s"])
    course = _course(track, velocity, speed)
    flying = (speed > FLYING_M_S) & ~((track["height_m"] == 0) & track.zero_is_ground)
    derived = {
        "heading_deg": course,
        "pitch_deg": np.where(flying, np.degrees(np.arctan2(_climb_rate(track), speed)), 0.0),
        "roll_deg": np.where(flying, _bank(track, course, speed), 0.0),
    }
    _cross_check(track, derived, flying)
    if np.isnan(track["roll_deg"]).all() and (step_s := np.median(np.diff(time_s))) > _SPARSE_S:
        track.notes.append(f"Points are {step_s:.0f} s apart, so the bank of short turns is understated.")
    for key, values in derived.items():
        missing = np.isnan(track[key])
        if missing.all():
            track.notes.append(f"{_DERIVED_AS[key]}.")
        else:
            track.report(missing, _DERIVED_AS[key])
        track.columns[key] = np.where(missing, values, track[key])
    track.columns["speed_m_s"] = speed


def _rate(time_s: np.ndarray, values: np.ndarray, window_s: float) -> np.ndarray:
    """The mean slope over a window about each row, cut short at the ends of the flight."""
    before = np.maximum(time_s - window_s / 2, time_s[0])
    after = np.minimum(time_s + window_s / 2, time_s[-1])
    return (np.interp(after, time_s, values) - np.interp(before, time_s, values)) / (after - before)


def _course(track: FlightLog, velocity: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """The direction of travel, kept from the nearest movement while the aircraft stands."""
    time_s, reported = track["time_s"], track["track_deg"]
    course = np.where(np.isnan(reported), geodesy.bearing(track["lat_deg"], track["lon_deg"], velocity), reported)
    moving = speed > _MOVING_M_S
    if not moving.any():
        return np.zeros_like(course)
    course = np.unwrap(course[moving], period=360)
    if np.median(np.diff(time_s)) <= 2:  # Late ADS-B messages put old tracks among new ones.
        steady = running_median(course)
        course = np.where(np.abs(course - steady) > 1, steady, course) if np.isfinite(reported).any() else course
    return geodesy.compass(np.interp(time_s, time_s[moving], course))


def _bank(track: FlightLog, course_deg: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """tan(bank) = speed × turn rate / g. Turning is measured in space, so a great circle has none."""
    forward = geodesy.direction(track["lat_deg"], track["lon_deg"], course_deg)
    up = geodesy.local_axes(track["lat_deg"], track["lon_deg"])[2]
    right = np.cross(forward, up)
    turns = np.arctan2(np.vecdot(forward[1:], right[:-1]), np.vecdot(forward[1:], forward[:-1]))
    rate = _rate(track["time_s"], np.concatenate([[0], np.cumsum(turns)]), _TURN_WINDOW_S)
    return np.degrees(np.arctan(speed * rate / geodesy.GRAVITY_M_S2))


def _climb_rate(track: FlightLog) -> np.ndarray:
    time_s, reported, steps = track["time_s"], track["climb_m_s"], height_steps(track)
    if np.isnan(track["pitch_deg"]).any():
        track.report(np.append(False, steps), "A sudden step in height is kept, but not counted as a climb")
    climbed = np.concatenate([[0], np.cumsum(np.where(steps, 0.0, np.diff(track["height_m"])))])
    return np.where(np.isnan(reported), _rate(time_s, climbed, _CLIMB_WINDOW_S), reported)


def _cross_check(track: FlightLog, derived: dict[str, np.ndarray], flying: np.ndarray) -> None:
    """A wrong sign or unit would hide the satellites of the wrong side, and look right."""
    doubts = []
    off_course = np.abs(geodesy.signed(track["heading_deg"] - derived["heading_deg"]))[flying]
    if (off_course > 45).sum() > 0.5 * np.isfinite(off_course).sum():
        doubts.append("the headings are mostly over 45° off the path. Give degrees clockwise from true north")
    turning = (np.abs(derived["roll_deg"]) > 10) & np.isfinite(track["roll_deg"])
    if turning.sum() >= 5 and np.median(track["roll_deg"][turning] / derived["roll_deg"][turning]) < 0.1:
        doubts.append("the roll does not follow the turns. Give degrees, positive with the right wing down")
    for doubt in doubts:
        warnings.warn(f"{track.name}: {doubt}.", InputWarning, stacklevel=2)
