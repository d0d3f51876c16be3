"""Where a receiver's antenna truly was: at a surveyed marker, or along a track."""

import numpy as np

from fastint.errors import InputError, warn
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.orbits.timescales import clock_to_gps_s, time_text
from fastint.inputs.users import geodesy
from fastint.inputs.users.flight import read_track
from fastint.inputs.users.stamps import GPS_START_UNIX_S
from fastint.inputs.users.track import FlightLog, clean
from fastint.replay.faults import TAG_DRIFT_S
from fastint.study.observations import Position, TrueTrack

_FAR_FROM_HEADER_M = 100.0
_LONGEST_STEP = 2.5
"""In usual intervals of the track. A longer one is a gap, in which the truth is not known."""
_SPARSE_S = 2.0
"""‡. With points further apart, an aircraft strays by decimetres or more from any curve through them."""
_KEY = "observations.truth"


def antenna_position_m(marker_m: np.ndarray, offset_enu_m: np.ndarray) -> np.ndarray:
    """ECEF (epoch, 3), from offsets (epoch, east/north/up)."""
    return marker_m + offset_enu_m @ np.array(geodesy.local_axes(*geodesy.geodetic(marker_m)[:2]))


def surveyed_m(observations: Observations, marker: Position, key: str) -> np.ndarray:
    """ECEF (epoch, 3) of an antenna over a marker. `key` names the marker in messages."""
    stated_m = observations.header_position_m
    if isinstance(marker, str):
        if stated_m is None:
            raise InputError(f"observations.{key}: the file's header has no position. Give [x, y, z] in metres.")
        warn(f"observations.{key} is the header's approximate position. Its error, often metres, is in every error.")
        marker = stated_m
    elif stated_m and (apart_m := np.linalg.norm(np.subtract(marker, stated_m))) > _FAR_FROM_HEADER_M:
        warn(f"observations.{key} is {apart_m:,.0f} m from the position in the file's header. Check it.")
    if observations.antenna_moves:
        warn(f"observations.{key} is one point, but the file says that the antenna moves.")
    return antenna_position_m(np.array(marker), observations.antenna_enu_m)


def along_track_m(source: TrueTrack, gps_s: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """ECEF (epoch, 3) at some time tags, by cubic splines; NaN outside the track and in its gaps. And notes."""
    from scipy.interpolate import CubicSpline

    track = read_track(source)
    track.drop(np.isnan(track["height_m"]), "with no height")  # An interpolated one would be no truth.
    clean(track)
    height_m, of_heights = _ellipsoidal_height_m(track, source)
    track_gps_s = _gps_s(track, source)
    points_m = geodesy.earth_fixed(track["lat_deg"], track["lon_deg"], height_m)
    if (usual_s := np.median(np.diff(track_gps_s))) > _SPARSE_S:
        warn(f"{_KEY}: its points are {usual_s:g} s apart, so its own error between them may be metres.")

    antenna_m = np.full((len(gps_s), 3), np.nan)
    gaps = np.flatnonzero(np.diff(track_gps_s) > _LONGEST_STEP * usual_s) + 1
    for times_s, stretch_m in zip(np.split(track_gps_s, gaps), np.split(points_m, gaps), strict=True):
        within = slice(*np.searchsorted(gps_s, [times_s[0] - TAG_DRIFT_S, times_s[-1] + TAG_DRIFT_S]))
        if len(times_s) > 1 and within.stop > within.start:
            antenna_m[within] = CubicSpline(times_s - times_s[0], stretch_m)(gps_s[within] - times_s[0])
    if (unknown := np.isnan(antenna_m[:, 0])).all():
        raise InputError(
            f"{_KEY}: {track.name} runs from {_span(track_gps_s)}, and the observations from {_span(gps_s)}, so it "
            "gives no epoch a position. Check its date and its time zone."
        )
    if unknown.any():
        warn(f"{_KEY}: {unknown.sum():,} of {len(gps_s):,} epochs lie outside it or in its gaps, and have no errors.")
    # The reader of flights takes every height as above sea level, and every bare time as UTC.
    of_reading = (note for note in track.notes if not note.startswith(("Heights are", "Times with no zone")))
    return antenna_m, (*of_reading, of_heights)


def _span(gps_s: np.ndarray) -> str:
    return f"{time_text(gps_s[0])} to {time_text(gps_s[-1])} GPS time"


def _ellipsoidal_height_m(track: FlightLog, source: TrueTrack) -> tuple[np.ndarray, str]:
    """The two kinds of height differ by up to 100 m, which would pass for a vertical error. So nothing is guessed."""
    if source.heights and track.heights_above and source.heights != track.heights_above:
        warn(f'{_KEY}: heights is "{source.heights}", though {track.name} says "{track.heights_above}". The key holds.')
    above = source.heights or track.heights_above or ("" if source.geoid_m is None else "sea-level")
    if above == "ellipsoid":
        if source.geoid_m is not None:
            warn(f"{_KEY}.geoid_m has no effect, because the heights of {track.name} are above the ellipsoid.")
        return track["height_m"], "The true heights are above the ellipsoid."
    geoid_m = track["geoid_m"] if source.geoid_m is None else np.full(len(track.places), source.geoid_m)
    if above and np.isfinite(geoid_m).all():
        return track["height_m"] + geoid_m, f"The true heights are above a geoid at {np.median(geoid_m):+.2f} m."
    of_geoid = "geoid_m, the geoid's height over the ellipsoid there, in metres"
    if above:
        raise InputError(f"{_KEY}: the heights of {track.name} are above sea level. Give {_KEY}.{of_geoid}.")
    raise InputError(
        f"{_KEY}: are the heights of {track.name} above the ellipsoid, or above sea level? They differ by up to 100 m. "
        f'Write truth = {{ file = ..., heights = "ellipsoid" }}, or else give {of_geoid}.'
    )


def _gps_s(track: FlightLog, source: TrueTrack) -> np.ndarray:
    if not track.dated:
        raise InputError(f"{_KEY}: the times of {track.name} have no date. Give dates, or GPS weeks and seconds.")
    has_bare_times, clock_s = "utc_offset_h" in track.key_effects, track["time_s"] - GPS_START_UNIX_S
    if source.time_scale and not has_bare_times:
        warn(f"{_KEY}.time_scale has no effect, because the times of {track.name} say what they are.")
    elif has_bare_times and source.time_scale is None and source.utc_offset_h is None:
        warn(
            f"{_KEY}: the times of {track.name} name no scale, and are taken as UTC. GPS time is 18 s ahead, in which "
            'an aircraft flies a kilometre or more. Set time_scale = "utc" or "gps".'
        )
    return clock_to_gps_s(clock_s, "gps" if has_bare_times and source.time_scale == "gps" else "utc")
