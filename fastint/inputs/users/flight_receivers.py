"""Flights in the line formats of loggers and receivers: IGC, NMEA 0183 and RTKLIB's solutions."""

import re
from datetime import UTC, datetime
from functools import reduce
from itertools import islice
from operator import xor
from typing import Literal

import numpy as np

from fastint.errors import InputError
from fastint.files.numbers import METRES_IN
from fastint.inputs.orbits.timescales import DAY_S
from fastint.inputs.users.stamps import Times
from fastint.inputs.users.track import FlightLog
from fastint.study.trajectories import FlightFile

_CLOCK = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|60)"
_IGC_FIX = re.compile(
    rf"B{_CLOCK}([0-8]\d)([0-5]\d{{4}}|60000)([NS])((?:0\d|1[0-7])\d)([0-5]\d{{4}}|60000)([EW])([AV])"
    r"([-\d]\d{4})([-\d]\d{4})",
    re.ASCII,
)
_IGC_DATE = re.compile(r"^H.DTE(?:DATE)?:? *(\d{6})", re.ASCII | re.MULTILINE)
_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|ZDA),[^*$]*)\*([0-9A-Fa-f]{2})")
_NMEA_TIME = re.compile(rf"{_CLOCK}(\.\d*)?", re.ASCII)
_NMEA_PLACE = re.compile(r"([0-8]\d)([0-5]\d\.\d+),([NS]),((?:0\d|1[0-7])\d)([0-5]\d\.\d+),([EW])", re.ASCII)
_RTKLIB_HEADER = re.compile(r"^% +(GPST|UTC|JST)[ ,;\t]+(latitude\(|x-ecef|e-baseline).*", re.MULTILINE)
_RTKLIB_DATUM = re.compile(r"^%.*lat/lon/height *= *([^/\n]+)/", re.MULTILINE)
_OUT_OF_ORDER_S = 3600.0
_RTKLIB_TIMES = {"GPST": "time_gps", "UTC": "time_utc", "JST": "time (UTC+9)"}


def is_igc(head: str) -> bool:
    """Whether a file that begins so is a glider's log."""
    return bool(_IGC_DATE.search(head) or re.search(r"^B\d{13}[NS]\d{8}[EW][AV]", head, re.MULTILINE))


def igc_track(text: str, source: FlightFile) -> FlightLog:
    """The B records. Heights are from GNSS, or from the barometer if the logger has no others."""
    rows, lines, dates = list[tuple](), list[int](), list[tuple[int, str]]()
    filled = [(line, content.strip()) for line, content in enumerate(text.split("\n"), 1) if content.strip()]
    for line, content in filled:
        if fix := _IGC_FIX.match(content):
            hour, minute, second, lat, lat_milli, north, lon, lon_milli, east, validity, baro, gnss = fix.groups()
            place = _degrees(lat, int(lat_milli) / 1000, north), _degrees(lon, int(lon_milli) / 1000, east)
            rows.append((_clock_s(hour, minute, second), *place, int(baro), int(gnss) if validity == "A" else np.nan))
            lines.append(line)
        elif date := _IGC_DATE.match(content):  # Logs may have been joined end to end.
            dates.append((len(rows), date[1]))
        elif content.startswith("B") and line != filled[-1][0]:  # A logger may lose power in its last line.
            raise InputError(f"{source.name}, line {line}: {content[:40]!r} is not a fix. Mend the line, or remove it.")
    clock_s, lat_deg, lon_deg, baro_m, gnss_m = _columns(rows, source, "B record")
    kind, height_m = ("GNSS", gnss_m) if np.nan_to_num(gnss_m).any() else ("pressure", baro_m)
    times = _times(clock_s, [(row, clock_s[row], date) for row, date in dates if row < len(rows)], source)
    return _track(source, "IGC", times, np.array([lat_deg, lon_deg, height_m]), lines, f"{kind} altitudes")


def is_nmea(head: str) -> bool:
    """Whether a file that begins so is a receiver's log of sentences."""
    return bool(_SENTENCE.search(head))


def nmea_track(text: str, source: FlightFile) -> FlightLog:
    """The GGA sentences that have a fix, each dated by the nearest RMC or ZDA. One with a wrong checksum is dropped."""
    rows, lines = [], []
    dates: dict[str, list[tuple[int, float, str]]] = {"RMC": [], "ZDA": []}
    for line, content in enumerate(text.split("\n"), 1):
        if not (sentence := _SENTENCE.search(content)):
            continue
        fields = [*sentence[1].split(","), *[""] * 12]
        intact = reduce(xor, sentence[1].encode()) == int(sentence[3], 16)
        time = _NMEA_TIME.fullmatch(fields[1]) if intact else None
        clock_s = _clock_s(time[1], time[2], time[3] + (time[4] or "")) if time else np.nan
        if sentence[2] == "GGA":
            rows.append((clock_s, *_gga_position(fields)))
            lines.append(line)
        elif time and (date := _sentence_date(sentence[2], fields)):
            dates[sentence[2]].append((len(rows), clock_s, date))
    clock_s, *position, geoid_m = _columns(rows, source, "GGA sentence, which gives the height")
    times = _times(clock_s, dates["RMC"] or dates["ZDA"], source)  # Only RMC says whether its date is valid.
    track = _track(source, "NMEA", times, np.array(position), lines, "GGA's altitudes")
    if np.nan_to_num(geoid_m).any():  # With 0 there, a receiver may give either kind of height.
        track.columns["geoid_m"], track.heights_above = geoid_m, "sea-level"
    return track


def _sentence_date(kind: str, fields: list[str]) -> str:
    """An NMEA sentence's date as ddmmyy; empty if it has none to trust."""
    if kind == "ZDA":
        date = re.fullmatch(r"([0-9]{2}),([0-9]{2}),(?:19|20)([0-9]{2})", ",".join(fields[2:5]))
        return "".join(date.groups()) if date and "00" not in date.groups()[:2] else ""
    return fields[9] if fields[2] == "A" and re.fullmatch(r"[0-9]{6}", fields[9]) else ""


def _gga_position(fields: list[str]) -> tuple[float, float, float, float]:
    """Latitude, longitude, the height above the geoid, and the geoid's above the ellipsoid."""
    place = _NMEA_PLACE.fullmatch(",".join(fields[2:6]))
    if not place or fields[6] in ("", "0"):
        return np.nan, np.nan, np.nan, np.nan
    altitude, _unit, geoid_separation = fields[9:12]
    height_m, geoid_m = (
        float(x) if re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]*)?", x) else np.nan for x in (altitude, geoid_separation)
    )
    lat_deg, lon_deg = _degrees(place[1], float(place[2]), place[3]), _degrees(place[4], float(place[5]), place[6])
    return lat_deg, lon_deg, height_m, geoid_m


def _degrees(whole: str, minutes: float, hemisphere: str) -> float:
    return (int(whole) + minutes / 60) * (-1 if hemisphere in "SW" else 1)


def _clock_s(hour: str, minute: str, second: str) -> float:
    return 3600 * int(hour) + 60 * int(minute) + float(second)


def _columns(rows: list, source: FlightFile, what: str) -> np.ndarray:
    if not rows:
        raise InputError(f"{source.name} holds no {what}. Export the flight again.")
    return np.array(rows, float).T


def _times(clock_s: np.ndarray, dates: list[tuple[int, float, str]], source: FlightFile) -> Times:
    """UTC clock times that may pass midnight, each on the day of the date that is nearest to it in the log.

    Each of `dates` has the row before which it stands, its own clock time, and its day as ddmmyy.
    """
    zoned = np.ones(len(clock_s), bool)
    if not dates:
        return Times(_running_s(clock_s), False, zoned, "Times give no date, and are counted from the first row.")
    rows, dated_clock_s, days = map(np.array, zip(*dates, strict=True))
    midnight_s = {day: _midnight_s(day, source) for day in set(days.tolist())}
    running_s = _running_s(np.insert(clock_s, rows, dated_clock_s))
    places = rows + np.arange(len(rows))
    of_dates_s, of_fixes_s = running_s[places], np.delete(running_s, places)
    shift_s = np.array([midnight_s[day] for day in days.tolist()]) + dated_clock_s - of_dates_s
    after = np.searchsorted(rows, np.arange(len(clock_s)), "right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(rows) - 1)
    is_nearer = np.abs(of_dates_s[after] - of_fixes_s) < np.abs(of_dates_s[before] - of_fixes_s)
    return Times(of_fixes_s + shift_s[np.where(is_nearer, after, before)], True, zoned)


def _running_s(clock_s: np.ndarray) -> np.ndarray:
    """A log runs forward, so a clock that goes back by more than a little has passed midnight."""
    given, running_s = np.isfinite(clock_s), clock_s.copy()
    step_s = np.diff(clock_s[given], prepend=clock_s[given][:1])
    running_s[given] += DAY_S * np.cumsum((step_s < -_OUT_OF_ORDER_S).astype(int) - (step_s > DAY_S - _OUT_OF_ORDER_S))
    return running_s


def _midnight_s(day: str, source: FlightFile) -> float:
    try:
        return datetime(1980 + (int(day[4:]) - 80) % 100, int(day[2:4]), int(day[:2]), tzinfo=UTC).timestamp()
    except ValueError:
        raise InputError(f"{source.name}: {day} is not a date. Write it as day, month and year: 250620.") from None


def _track(
    source: FlightFile, kind: str, times: Times, position: np.ndarray, lines: list[int], heights: str
) -> FlightLog:
    unit = source.height_unit or "m"
    columns = {"lat_deg": position[0], "lon_deg": position[1], "height_m": position[2] * METRES_IN[unit]}
    notes = [f"{source.name} is read as {kind}.", f"Heights are {heights}, in {unit} above mean sea level."]
    return FlightLog.of(source, times, columns, np.array(lines), "line", notes)


def rtklib_as_table(text: str, name: str) -> str | None:
    """An RTKLIB solution as CSV, line for line; None for any other text. Its times take two cells under one heading."""
    header = _RTKLIB_HEADER.search(text[:8192])
    if not header:
        return None
    above, body = text[: header.start()], text[header.end() :].split("\n")[1:]
    if header[2] == "e-baseline":
        line = above.count("\n") + 1
        raise InputError(f"{name}, line {line}: a baseline gives no position. Export latitude, longitude and height.")
    for datum in _RTKLIB_DATUM.finditer(text):
        if datum[1].strip().upper() != "WGS84":
            line = text.count("\n", 0, datum.start()) + 1
            raise InputError(
                f"{name}, line {line}: its positions are on the {datum[1].strip()[:40]} datum, which can be hundreds "
                "of metres from WGS 84. Export them on WGS84."
            )
    in_weeks = any(row and row[0].isdigit() for row in map(_rtklib_cells, body[:10]))
    if in_weeks and header[1] != "GPST":
        raise InputError(f"{name}: its weeks and seconds are in {header[1]}. Export dates and times, or GPST.")
    sexagesimal = "latitude(d'" in header[0]
    place = "x_ecef_m,y_ecef_m,z_ecef_m" if header[2] == "x-ecef" else "lat_deg,lon_deg,height_m"
    lines = [f"{'gps_week,tow' if in_weeks else _RTKLIB_TIMES[header[1]]},{place}"]
    for row in map(_rtklib_cells, body):
        position = [" ".join(row[2:5]), " ".join(row[5:8]), *row[8:9]] if sexagesimal else row[2:5]
        lines.append(",".join([("," if in_weeks else " ").join(row[:2]), *position]) if row else "")
    return "\n" * above.count("\n") + "\n".join(lines)


def rtklib_heights(head: str) -> Literal["ellipsoid", "sea-level", ""]:
    """What a solution's header says that its heights are above. RTKLIB calls those above the geoid "geodetic"."""
    stated = re.search(r"^%.*lat/lon/height *= *[^/\n]+/(ellipsoidal|geodetic)", head, re.MULTILINE)
    return "" if not stated else "ellipsoid" if stated[1] == "ellipsoidal" else "sea-level"


def _rtklib_cells(line: str) -> list[str]:
    """Up to the last that a position in degrees, minutes and seconds takes."""
    return [] if line.startswith("%") else [cell[0] for cell in islice(re.finditer(r"[^ ,;\t]+", line), 9)]
