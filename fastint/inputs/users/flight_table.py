"""Flights in tables: plain CSV, Garmin G1000 logs, and Flightradar24, OpenSky and other ADS-B exports."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from fastint.errors import InputWarning
from fastint.files.columns import LATITUDE, LENGTH_UNITS, LONGITUDE, SECONDS_UNITS, Column, angle_column, squash
from fastint.files.delimited import TableFormat, parse_table
from fastint.files.table import Table, is_blank
from fastint.inputs.users.stamps import Times, check_span, counted_times, written_times
from fastint.inputs.users.track import Track
from fastint.study.users import FlightFile

_SPEED_UNITS = {
    **dict.fromkeys(("ms", "mps"), 1.0),
    **dict.fromkeys(("kt", "kts", "kn", "knots"), 1852 / 3600),
    **dict.fromkeys(("kmh", "kph"), 1 / 3.6),
    "mph": 0.44704,
}
_CLIMB_UNITS = {"ms": 1.0, "mps": 1.0, "fpm": 0.3048 / 60, "ftmin": 0.3048 / 60}
_TIMES = ("utc", "datetime", "time", "timestamp", "utctime", "lcltime", "unixtime", "epoch", "elapsed")
_HEIGHTS = ("height", "altmsl", "geoaltitude", "altgeom", "gpsaltitude", "gpsalt", "altitude", "alt")
_OTHER_HEIGHTS = ("elevation", "elev", "ele", "baroaltitude", "altbaro", "altgps", "altb", "h")
_COLUMNS = {
    "time": Column((*_TIMES, "elapsedtime", "localtime", "timelocal", "seconds", "t"), "large number", SECONDS_UNITS),
    "date": Column(("date", "utcdate", "lcldate")),
    "zone": Column(("utcofst", "utcoffset")),
    "position": Column(("position", "latlon")),
    "lat_deg": LATITUDE,
    "lon_deg": LONGITUDE,
    "height_m": Column((*_HEIGHTS, *_OTHER_HEIGHTS), "large number", LENGTH_UNITS),
    "roll_deg": angle_column("roll", "bank", "rollangle", "bankangle"),
    "pitch_deg": angle_column("pitch", "pitchangle", low=-90, high=90),
    "heading_deg": angle_column("trueheading", "heading", "hdg", "yaw", "magheading", "magneticheading"),
    "track_deg": angle_column("track", "truetrack", "trk", "direction", "course"),
    "variation_deg": angle_column("magvar", "magneticvariation", low=-180, high=180),
    "speed_m_s": Column(("groundspeed", "gndspd", "gs", "speed", "velocity"), "number", _SPEED_UNITS, (0, 5000)),
    "climb_m_s": Column(("verticalrate", "vertrate", "geomrate", "barorate"), "large number", _CLIMB_UNITS),
    "aircraft": Column(("icao24", "hex", "hexid")),
}
_FORMAT = TableFormat(
    _COLUMNS,
    required=tuple(
        (time, *place, "height_m") for time in ("time", "date") for place in (("lat_deg", "lon_deg"), ("position",))
    ),
    example="time, lat_deg, lon_deg, height_m",
)


@dataclass(frozen=True)
class _Dialect:
    """What a program's tables leave unsaid."""

    name: str
    height_unit: str = ""
    speed_unit: str = ""
    climb_unit: str = ""
    zero_is_ground: bool = False


_GARMIN = _Dialect("a Garmin log", "ft", "kt")
_FLIGHTRADAR = _Dialect("a Flightradar24 export", "ft", "kt", zero_is_ground=True)
_OPENSKY = _Dialect("OpenSky state vectors", "m", "ms", "ms")
_ADSB = _Dialect("an ADS-B table", "ft", "kt", "fpm", zero_is_ground=True)
_PLAIN = _Dialect("a plain table")


def table_track(text: str, source: FlightFile) -> Track:
    """The rows of a flight's table, in metres, seconds and true degrees."""
    table = parse_table(text, source.file, _FORMAT)
    dialect = _dialect(table)
    notes = [f"{table.name} is read as {dialect.name}."]
    if table.last_row_is_short:
        notes.append(f"Dropped, cut short: the last row, at line {table.lines[-1]}.")
        table = replace(table, cells={key: cells[:-1] for key, cells in table.cells.items()}, lines=table.lines[:-1])
    _check_one_aircraft(table)
    table = _with_coordinates(table)
    times = _times(table, source)
    check_span(times, table.error)
    columns = {key: table.numbers(key) for key in _COLUMNS if key.endswith("_deg")}
    columns |= {"time_s": times.seconds, "height_m": _heights(table, source, dialect, notes)}
    for key, unit in (("speed_m_s", dialect.speed_unit), ("climb_m_s", dialect.climb_unit)):
        if table.units.get(key) or unit:  # Else the path gives it, with no unit to guess.
            columns[key] = table.numbers(key, unit=unit)
    notes += filter(None, (times.note, _make_true(columns, table, source, dialect)))
    return Track(table.name, columns, np.array(table.lines), "line", times.dated, dialect.zero_is_ground, notes)


def _dialect(table: Table) -> _Dialect:
    headings = {squash(heading) for heading in (*table.headings.values(), *table.unused)}
    if headings & {"lcldate", "lcltime", "gndspd"}:
        return _GARMIN
    if {"position", "direction"} <= headings:
        return _FLIGHTRADAR
    if "velocity" in headings and headings & {"baroaltitude", "geoaltitude"}:
        return _OPENSKY
    return _ADSB if "aircraft" in table or headings & {"squawk", "altbaro", "altgeom"} else _PLAIN


def _check_one_aircraft(table: Table) -> None:
    seen = ""
    for row, cell in enumerate(table.cells.get("aircraft", ())):
        if seen and not is_blank(cell) and cell.lower() != seen:
            raise table.error(row, f"a second aircraft, {cell[:20]}, follows {seen[:20]}. Keep the rows of one.")
        seen = seen if is_blank(cell) else cell.lower()


def _with_coordinates(table: Table) -> Table:
    """Parts a column that holds latitude and longitude together."""
    if "lat_deg" in table and "lon_deg" in table:
        return table
    pairs = [["", ""] if is_blank(cell) else re.split(r"\s*[,;]\s*|\s+", cell) for cell in table.cells["position"]]
    for row, pair in enumerate(pairs):
        if len(pair) != 2:
            raise table.error(row, 'the position is not a latitude and a longitude. Write it like "47.26,11.34".')
    lat, lon = (list(cells) for cells in zip(*pairs, strict=True))
    return replace(table, cells={**table.cells, "lat_deg": lat, "lon_deg": lon})


def _times(table: Table, source: FlightFile) -> Times:
    cells = table.cells.get("time") or table.cells["date"]
    if "time" in table and sum(bool(re.search(r":|\dT\d", cell)) for cell in cells) * 2 <= sum(map(bool, cells)):
        return counted_times(table.numbers("time"))
    blank = [""] * len(cells)
    stamps = [
        f"{date} {cell} {_signed(zone)}" if re.match(r"\d\d?:", cell) else cell
        for date, cell, zone in zip(table.cells.get("date", blank), cells, table.cells.get("zone", blank), strict=True)
    ]
    # A Garmin log leaves its date blank until the receiver has a fix.
    undated = [is_blank(date) for date in table.cells.get("date", blank)]
    if not all(undated):
        stamps = ["" if skip else stamp for stamp, skip in zip(stamps, undated, strict=True)]
    return written_times(stamps, source, table.error)


def _signed(zone: str) -> str:
    return f"+{zone}" if zone[:1].isdigit() else zone


def _heights(table: Table, source: FlightFile, dialect: _Dialect, notes: list[str]) -> np.ndarray:
    heading, written = table.headings["height_m"], table.units["height_m"]
    if source.height_unit and written and LENGTH_UNITS[written] != LENGTH_UNITS[source.height_unit]:
        raise table.error(0, f"'{heading}' is not in {source.height_unit}. Remove height_unit, or mend the header.")
    unit = written or source.height_unit or dialect.height_unit
    if not unit:
        warnings.warn(
            f"{table.name}: '{heading}' has no unit, and is taken to be in metres. "
            "Call it height_m or height_ft, or set height_unit.",
            InputWarning,
            stacklevel=2,
        )
    notes.append(f"Heights are '{heading}', in {unit or 'm'} above mean sea level.")
    cells = ["0" if cell.lower() == "ground" else cell for cell in table.cells["height_m"]]
    heights = replace(table, cells={**table.cells, "height_m": cells}).numbers("height_m", unit=unit)
    if dialect.zero_is_ground and (heights == 0).any():
        notes.append(f"A height of 0 means on the ground ({(heights == 0).sum():,} rows).")
    return heights


def _make_true(columns: dict[str, np.ndarray], table: Table, source: FlightFile, dialect: _Dialect) -> str:
    """Turns magnetic headings into true ones, and says what was assumed."""
    logged = columns.pop("variation_deg")
    heading = squash(table.headings.get("heading_deg", ""))
    known = np.flatnonzero(np.isfinite(logged))
    if dialect is _GARMIN:  # Its track is magnetic too, and its positions give the true one.
        del columns["track_deg"]
    if not heading:
        return ""
    if source.magnetic_variation_deg is not None:
        columns["heading_deg"] += source.magnetic_variation_deg
        return f"Headings are made true by adding {source.magnetic_variation_deg:g}°."
    if "true" in heading or heading == "headingdeg" or dialect is _OPENSKY:
        return ""
    if not known.size:
        return "Headings are taken as true; if they are magnetic, set magnetic_variation_deg."
    columns["heading_deg"] += np.interp(np.arange(logged.size), known, logged[known])
    return f"Headings are made true by adding '{table.headings['variation_deg']}'."
