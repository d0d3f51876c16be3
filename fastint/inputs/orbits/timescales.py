"""Clock readings on the UTC, GPS, Galileo, BeiDou and GLONASS scales, to and from seconds of GPS time."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime

import numpy as np
from numpy.typing import ArrayLike

from fastint.errors import InputError, did_you_mean

DAY_S = 86_400
WEEK_S = 604_800
ERA_S = 1024 * WEEK_S
"""How often GPS's ten-bit week number repeats."""
GPS_EPOCH = datetime(1980, 1, 6)
TimesLike = ArrayLike | date | Sequence[date]
"""One time or many: datetime64, datetimes, dates or ISO strings."""

# What each scale's clock reads ahead of GPS time, or ahead of UTC for those that take leap seconds.
_AHEAD_S = {"utc": 0, "gps": 0, "galileo": 0, "beidou": -14, "glonass": 3 * 3600}
_LEAPING = ("utc", "glonass")
SCALES = tuple(_AHEAD_S)

_EPOCH = np.datetime64(GPS_EPOCH, "us")
_SECOND = np.timedelta64(1, "s")
_YEARS = np.array(["1970", "2200"], "datetime64[Y]")
# GPS time gained a second on UTC as each of these months began (IERS Bulletin C).
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_UTC_S = (np.array(_LEAP_MONTHS.split(), "datetime64[us]") - _EPOCH) / _SECOND
_LEAPS_GPS_S = _LEAPS_UTC_S + np.arange(len(_LEAPS_UTC_S))


def to_gps_s(times: TimesLike, scale: str = "utc") -> np.ndarray:
    """Seconds since 1980-01-06 GPS time, in the shape of `times`: datetime64, datetimes or ISO strings."""
    scale = _known_scale(scale)
    readings = np.asarray(times)
    if readings.dtype.kind != "M":
        moments = [_moment(item, scale) for item in readings.ravel().tolist()]
        readings = np.array(moments, "datetime64[us]").reshape(readings.shape)
    years = readings.astype("datetime64[Y]")
    bad = ~((years >= _YEARS[0]) & (years < _YEARS[1]))
    if bad.any():
        raise InputError(f"{readings[bad][0]} is not a time between the years 1970 and 2199. Correct it.")
    return clock_to_gps_s((readings - _EPOCH) / _SECOND, scale)


def from_gps_s(gps_s: ArrayLike, scale: str = "utc") -> np.ndarray:
    """The scale's clock readings as datetime64[ns], to the microsecond. A leap second repeats 23:59:59."""
    clock_s = gps_to_clock_s(np.asarray(gps_s, float), _known_scale(scale))
    return (_EPOCH + np.rint(clock_s * 1e6).astype("timedelta64[us]")).astype("datetime64[ns]")


def clock_to_gps_s(clock_s: float | np.ndarray, scale: str) -> np.ndarray:
    """GPS seconds from a scale's clock reading, given as calendar seconds after 1980-01-06."""
    seconds = np.asarray(clock_s) - _AHEAD_S[scale]
    return seconds + np.searchsorted(_LEAPS_UTC_S, seconds, "right") if scale in _LEAPING else seconds


def gps_to_clock_s(gps_s: float | np.ndarray, scale: str) -> np.ndarray:
    """The inverse of `clock_to_gps_s`."""
    leaps = np.searchsorted(_LEAPS_GPS_S, gps_s, "right") if scale in _LEAPING else 0
    return np.asarray(gps_s) - leaps + _AHEAD_S[scale]


def calendar_s(year: int, month: int, day: int, hour: int, minute: int, second: float) -> float:
    """Calendar seconds after 1980-01-06. Raises ValueError for a date or time that does not exist."""
    if not (1980 <= year < 2200 and 0 <= second <= 60):
        raise ValueError("year or second out of range")
    return (datetime(year, month, day, hour, minute) - GPS_EPOCH).total_seconds() + second


def time_text(gps_s: float) -> str:
    """A moment on the GPS scale, for messages."""
    return str((_EPOCH + np.timedelta64(round(gps_s), "s")).astype("datetime64[s]")).replace("T", " ")


def date_text(gps_s: float) -> str:
    """A day on the GPS scale, for messages."""
    return time_text(gps_s).partition(" ")[0]


def _known_scale(scale: str) -> str:
    name = str(scale).strip().lower()
    if name not in SCALES:
        raise InputError(f"'{scale}' is not a time scale. {did_you_mean(name, SCALES)}")
    return name


def _moment(item: object, scale: str) -> date | np.datetime64:
    if isinstance(item, str):
        item = _parse(item)
    if not isinstance(item, date | np.datetime64) or item != item:  # NaT differs from itself.
        raise InputError(f'{item!r} is not a time. Give a datetime or text like "2020-06-25T12:00:00".')
    if isinstance(item, datetime) and item.tzinfo is not None:
        if scale != "utc":
            raise InputError(
                f"{item.isoformat()} has a time zone, which makes it UTC, but the scale is '{scale}'. "
                "Remove the zone, or use the scale 'utc'."
            )
        return item.astimezone(UTC).replace(tzinfo=None)
    return item


def _parse(text: str) -> datetime:
    try:
        return datetime.fromisoformat(re.sub(r"\s*UTC$", "Z", text.strip().upper()))
    except ValueError:
        raise InputError(
            f'{text[:40]!r} is not a date and time. Write the year first, like "2020-06-25T12:00:00".'
        ) from None
