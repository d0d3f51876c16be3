"""The mean elements of TLE and OMM files, propagated by SGP4 and turned into the Earth-fixed frame."""

import math

import numpy as np

from fastint.inputs.orbits.kepler import angle, turned
from fastint.inputs.orbits.source import Bounds
from fastint.inputs.orbits.timescales import DAY_S, gps_to_clock_s
from fastint.inputs.orbits.tracks import Tracks, record_type

_DEGREES = (-360.0, 360.0)
ELEMENT_BOUNDS: Bounds = {
    "NORAD_CAT_ID": (0, 999_999_999),
    "MEAN_MOTION": (0.01, 20.0),
    "ECCENTRICITY": (0.0, 1.0),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": _DEGREES,
    "ARG_OF_PERICENTER": _DEGREES,
    "MEAN_ANOMALY": _DEGREES,
    "BSTAR": (-1e3, 1e3),
}
"""Named, and in the units, as in a CCSDS orbit mean-elements message: degrees and revolutions a day."""
ELEMENT_RECORD = record_type(*ELEMENT_BOUNDS)
_GPS_EPOCH_JD = 2_444_244.5
_SGP4_EPOCH_JD = 2_433_281.5
_J2000_JD = 2_451_545.0


def _sidereal_angle_rad(utc_s: np.ndarray) -> np.ndarray:
    """Greenwich mean sidereal time (IAU 1982), which defines the TEME frame. UTC stands in for UT1."""
    centuries = (utc_s / DAY_S + (_GPS_EPOCH_JD - _J2000_JD)) / 36_525
    seconds = 24_110.54841 + centuries * (8_640_184.812866 + centuries * (0.093104 - 6.2e-6 * centuries))
    return (seconds + utc_s % DAY_S) * (math.tau / DAY_S)


def _teme_positions_m(record: np.void, utc_s: np.ndarray) -> np.ndarray:
    from sgp4.api import WGS72, Satrec

    satellite = Satrec()  # Made for each call, since it can be neither pickled nor shared by threads.
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        gps_to_clock_s(record["epoch_gps_s"], "utc") / DAY_S + (_GPS_EPOCH_JD - _SGP4_EPOCH_JD),
        record["BSTAR"],
        0.0,  # SGP4 uses neither derivative of the mean motion.
        0.0,
        record["ECCENTRICITY"],
        math.radians(record["ARG_OF_PERICENTER"]),
        math.radians(record["INCLINATION"]),
        math.radians(record["MEAN_ANOMALY"]),
        record["MEAN_MOTION"] * math.tau / 1440,
        math.radians(record["RA_OF_ASC_NODE"]),
    )
    days, seconds = np.divmod(utc_s, DAY_S)
    errors, positions_km, _ = satellite.sgp4_array(days + _GPS_EPOCH_JD, seconds / DAY_S)
    return np.where(errors[:, None] == 0, positions_km * 1e3, np.nan)


class ElementSets(Tracks):
    """Positions from the element set nearest in time."""

    kind = "element set"
    rank = 3
    knows_health = False
    expires = False

    def locate(self, gps_s: np.ndarray, positions: np.ndarray) -> None:
        utc_s = gps_to_clock_s(gps_s, "utc")
        positions[:] = np.nan
        for column, chosen in enumerate(self.choose(gps_s)):
            for row in np.unique(chosen[chosen >= 0]):
                served = chosen == row
                positions[served, column] = _teme_positions_m(self.records[row], utc_s[served])
        earth = angle(-_sidereal_angle_rad(utc_s)[:, None])
        positions[..., 0], positions[..., 1] = turned((positions[..., 0], positions[..., 1]), earth)
