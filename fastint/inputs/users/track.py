"""A flight as its file gives it, and the faults of real logs: gaps, repeats, held values and spikes."""

import warnings
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastint.errors import InputError, InputWarning
from fastint.inputs.users import geodesy
from fastint.inputs.users.model import KeyEffects
from fastint.inputs.users.stamps import Times
from fastint.study.places import HIGHEST_HEIGHT_M, LOWEST_HEIGHT_M
from fastint.study.trajectories import FlightFile

FLYING_M_S = 20.0
"""Slower than this, an aircraft is taken to be on the ground."""
_AIRBORNE_M_S = 110.0  # Over any airliner's speed on a runway.
_FASTEST_M_S = 1000.0
_STEEPEST_M_S = 60.0
_HEIGHT_NOISE_M = 150.0
_POSITION_NOISE_M = 1000.0
_LONG_GAP_S = 1800.0
_WINDOW, _STRAY_WINDOW = 7, 9
_FIX_NOISE_M, _SCATTERS, _TIME_TAG_ERROR_S = 50.0, 10.0, 3.0
"""‡. A stray is beyond all of these: its noise, so many times its neighbours' scatter, and a late ADS-B report."""


@dataclass
class FlightLog:
    """Columns of equal length, NaN where the file is blank."""

    name: str
    columns: dict[str, np.ndarray]
    """time_s, lat_deg, lon_deg and height_m; and any of roll_deg, pitch_deg, heading_deg, track_deg,
    speed_m_s, climb_m_s and geoid_m."""
    places: np.ndarray
    """Each row's line in a table, or its number among the points of an XML file."""
    place_word: str
    dated: bool
    """Whether time_s counts from 1970 in UTC, or from an unknown moment."""
    zero_is_ground: bool = False
    heights_above: Literal["ellipsoid", "sea-level", ""] = ""
    """Where the format or a heading says so. A prediction does not mind which, but a replay's truth does."""
    notes: list[str] = field(default_factory=list)
    key_effects: KeyEffects = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        source: FlightFile,
        times: Times,
        columns: dict[str, np.ndarray],
        places: np.ndarray,
        place_word: str,
        notes: list[str],
    ) -> "FlightLog":
        """A track whose times that have no zone are put in UTC."""
        notes = [*notes, *filter(None, [times.note])]
        effects: KeyEffects = {**times.key_effects, "height_unit": "path"}
        if times.dated and not times.zoned.all():
            effects = {**effects, "utc_offset_h": "path" if times.zoned.any() else "start"}
            offset_h = source.utc_offset_h or 0.0
            times = times.shifted(np.full(len(places), 3600 * offset_h))
            zone = f"UTC{offset_h:+g} h" if offset_h else "UTC; utc_offset_h changes that"
            notes.append(f"Times with no zone are taken as {zone}.")
        columns = columns | {"time_s": times.seconds}
        return cls(source.name, columns, places, place_word, times.dated, notes=notes, key_effects=effects)

    def __getitem__(self, key: str) -> np.ndarray:
        return self.columns.get(key, np.full(len(self.places), np.nan))

    def where(self, row: int | np.integer) -> str:
        """The file and the place in it."""
        return f"{self.name}, {self.place_word} {self.places[row]}"

    def points_m(self) -> np.ndarray:
        """The ground track, as ECEF points on the ellipsoid."""
        return geodesy.surface_point(self["lat_deg"], self["lon_deg"])

    def report(self, rows: np.ndarray, what: str) -> None:
        """Notes how many rows something was done to, if any."""
        if rows.any():
            first = f"{self.place_word} {self.places[rows.argmax()]}"
            self.notes.append(f"{what}: {rows.sum():,} of {rows.size:,} rows, the first at {first}.")

    def keep(self, rows: np.ndarray) -> None:
        """Selects or reorders rows."""
        self.columns = {key: values[rows] for key, values in self.columns.items()}
        self.places = self.places[rows]

    def drop(self, rows: np.ndarray, why: str) -> None:
        """Leaves rows out, and says so."""
        if (~rows).sum() < 2:
            cause = f" once those {why} are left out" if rows.any() else ""
            raise InputError(f"{self.where(0)}: fewer than two points are left{cause}. A flight needs two.")
        self.report(rows, f"Dropped, {why}")
        self.keep(~rows)


def clean(track: FlightLog) -> None:
    """Leaves rising times, and a believable position and height in every row."""
    rows_read = len(track.places)
    track.drop(np.isnan(track["time_s"] + track["lat_deg"] + track["lon_deg"]), "with no time or position")
    _drop_null_island(track)
    track.report(np.diff(track["time_s"], prepend=-np.inf) < 0, "Put in order of time")
    track.keep(np.argsort(track["time_s"], kind="stable"))
    track.drop(np.diff(track["time_s"], prepend=-np.inf) < 1e-6, "with a repeated time")
    _bridge_held_positions(track)
    far_off = _spikes(track["time_s"], track.points_m(), _POSITION_NOISE_M, _FASTEST_M_S)
    far_off[~far_off] = _strays(track["time_s"][~far_off], track.points_m()[~far_off])
    if far_off.any():
        _warn(
            f"{track.where(far_off.argmax())}: this position lies off the path, further than an aircraft could have "
            f"swerved, and is dropped (rows like it: {far_off.sum():,})."
        )
    track.drop(far_off, "with a position far off the path")
    _check_pace(track)
    _mend_heights(track)
    if 2 * len(track.places) < rows_read:
        _warn(f"{track.name}: only {len(track.places):,} of {rows_read:,} rows can be used. Check its times.")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def running_median(values: np.ndarray, width: int = _WINDOW) -> np.ndarray:
    """Along the first axis, mirrored at the ends."""
    padding = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    return np.median(sliding_window_view(np.pad(values, padding, "reflect"), width, axis=0), axis=-1)


def _spikes(time_s: np.ndarray, vectors: np.ndarray, noise: float, fastest: float) -> np.ndarray:
    """Rows farther from the median of their neighbours than an aircraft could have moved."""
    if len(time_s) < _WINDOW:
        return np.zeros(len(time_s), dtype=bool)
    step_s = sliding_window_view(np.pad(np.diff(time_s), _WINDOW // 2), _WINDOW - 1).max(axis=-1)
    return np.linalg.norm(vectors - running_median(vectors), axis=-1) > noise + fastest * step_s


def _strays(time_s: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    """Fixes that leave a steady path and come straight back, as a receiver's glitch does. They would read as a bank."""
    if len(time_s) < _STRAY_WINDOW:
        return np.zeros(len(time_s), dtype=bool)
    first = np.clip(np.arange(len(time_s)) - _STRAY_WINDOW // 2, 0, len(time_s) - _STRAY_WINDOW)
    near = first[:, None] + np.arange(_STRAY_WINDOW)
    since_s = time_s[near] - time_s[:, None]
    # Medians fit a straight line through each fix's neighbours that a few strays among them do not move.
    velocity = np.median((np.diff(points_m, axis=0) / np.diff(time_s)[:, None])[near[:, :-1]], axis=1)
    steady_m = points_m[near] - velocity[:, None] * since_s[..., None]
    off_m = steady_m - np.median(steady_m, axis=1, keepdims=True)
    scatter_m = np.median(np.linalg.norm(off_m, axis=-1), axis=1)
    stray_m = off_m[np.arange(len(time_s)), np.arange(len(time_s)) - first]
    late_s = np.vecdot(stray_m, velocity) / np.maximum(np.vecdot(velocity, velocity), 1e-9)
    stray_m = stray_m - velocity * late_s.clip(-_TIME_TAG_ERROR_S, _TIME_TAG_ERROR_S)[:, None]
    swerve_m = geodesy.GRAVITY_M_S2 / 2 * np.diff(since_s, axis=1).max(axis=1) ** 2
    return np.linalg.norm(stray_m, axis=-1) > _FIX_NOISE_M + swerve_m + _SCATTERS * scatter_m


def _drop_null_island(track: FlightLog) -> None:
    """A receiver with no fix writes zeros; a flight that really passes there has points close by."""
    from_origin_deg = np.hypot(track["lat_deg"], track["lon_deg"])
    if not ((from_origin_deg > 0) & (from_origin_deg < 2)).any() and from_origin_deg.any():
        track.drop(from_origin_deg == 0, "at latitude and longitude 0")


def _bridge_held_positions(track: FlightLog) -> None:
    """ADS-B tables repeat the last position until a new one comes."""
    time_s, points = track["time_s"], track.points_m()
    fresh = np.concatenate([[True], np.diff(points, axis=0).any(axis=-1)])
    starts = np.flatnonzero(fresh)
    pace = np.linalg.norm(np.diff(points[starts], axis=0), axis=-1) / np.diff(time_s[starts])
    ends_promptly = time_s[starts[1:]] - time_s[starts[1:] - 1] <= 10
    held = ~fresh & np.append((pace > FLYING_M_S) & ends_promptly, False)[np.cumsum(fresh) - 1]
    track.report(held, "Position interpolated, where the last one was repeated in flight")
    lat, lon, _ = geodesy.geodetic(geodesy.interpolate(time_s[held], time_s[~held], points[~held]))
    track["lat_deg"][held], track["lon_deg"][held] = lat, lon


def _check_pace(track: FlightLog) -> None:
    step_s = np.diff(track["time_s"])
    step_m = np.linalg.norm(np.diff(track.points_m(), axis=0), axis=-1)
    if (pace := np.median(step_m / step_s)) > 3 * _FASTEST_M_S:
        raise InputError(f"{track.where(0)}: the aircraft would fly at {pace:,.0f} m/s. Give dates, or seconds.")
    for row in np.flatnonzero(step_m > _POSITION_NOISE_M + 3 * _FASTEST_M_S * step_s)[:1]:
        _warn(f"{track.where(row + 1)}: the position jumps {step_m[row] / 1000:,.0f} km. Is this one flight?")
    if (longest_s := step_s.max()) > max(_LONG_GAP_S, 10 * np.median(step_s)):
        _warn(f"{track.where(step_s.argmax() + 1)}: a gap of {longest_s:,.0f} s ends here. Is this one flight?")


def _mend_heights(track: FlightLog) -> None:
    time_s, height = track["time_s"], track["height_m"]
    blank = np.isnan(height)
    good = (height >= LOWEST_HEIGHT_M) & (height <= HIGHEST_HEIGHT_M)
    if 2 * good.sum() <= (~blank).sum():
        raise InputError(f"{track.where(0)}: the heights are missing or out of range. Give them in metres.")
    good[good] = ~_spikes(time_s[good], height[good, None], _HEIGHT_NOISE_M, _STEEPEST_M_S)
    track.report(blank, "Height interpolated, where it was blank")
    track.report(~good & ~blank, "Height interpolated, where it was a spike")
    if (unknown := _false_zeros(track, good)).any():
        good &= ~unknown
        _warn(
            f"{track.where(unknown.argmax())}: a height of exactly 0 stands for none in {unknown.sum():,} rows, since "
            "the flight jumps to or from it. They take the nearest real heights."
        )
    elif not height[good].any() and track.place_word == "point":
        _warn(f"{track.name}: every height is 0, as in a track clamped to the ground. Export it with altitudes.")
    track.columns["height_m"] = np.interp(time_s, time_s[good], height[good])


def _false_zeros(track: FlightLog, good: np.ndarray) -> np.ndarray:
    """The runs of zeros that stand for no height. Loggers write them before a 3D fix, and trackers on the ground."""
    time_s, height, points_m = track["time_s"][good], track["height_m"][good], track.points_m()[good]
    zero, step_s, rise_m = height == 0, np.diff(time_s), np.abs(np.diff(height))
    run = np.r_[0, np.cumsum(np.diff(zero))]
    borders = np.flatnonzero(np.diff(zero))
    if track.zero_is_ground:  # Its zeros are kept, unless they are too fast for the ground.
        slow = np.linalg.norm(np.diff(points_m, axis=0), axis=-1) < _AIRBORNE_M_S * step_s
        false = zero & ~np.isin(run, [*run[:-1][slow], *run[1:][slow]]) & ~zero.all()
    else:
        rate_m_s = np.pad(rise_m / step_s, 1)
        flown_m = 10 + 2 * step_s[borders] * np.where(zero[borders], rate_m_s[borders + 2], rate_m_s[borders])
        # Over a longer step, a climb that then levels off may be real, unless it is very steep.
        brief = (step_s <= 10) | ((step_s <= 60) & (rise_m > 12 * step_s)) | (rise_m > _STEEPEST_M_S * step_s)
        jumps = borders[(rise_m[borders] > flown_m) & brief[borders]]
        false = zero & np.isin(run, [*run[jumps], *run[jumps + 1]])
    unknown = np.zeros(len(good), bool)
    unknown[good] = false
    return unknown


def height_steps(track: FlightLog) -> np.ndarray:
    """Which intervals between rows hold a change of height that no aircraft flew."""
    height = track["height_m"]
    steps = np.abs(np.diff(height)) > _HEIGHT_NOISE_M + _STEEPEST_M_S * np.diff(track["time_s"])
    return steps | (np.diff(height == 0) & track.zero_is_ground)
