"""Flights in tables: plain ones, and those of avionics, flight bags and ADS-B trackers."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from fastint.errors import InputWarning
from fastint.files.columns import LATITUDE, LENGTH_UNITS, LONGITUDE, Column, angle_column, squash
from fastint.files.delimited import TableFormat, parse_table
from fastint.files.table import Table, is_blank
from fastint.inputs.users import geodesy
from fastint.inputs.users.flight_times import CLOCK_COLUMNS, TIME_COLUMNS, table_times
from fastint.inputs.users.track import FlightLog
from fastint.study.trajectories import FlightFile

_SPEED_UNITS = {
    **dict.fromkeys(("ms", "mps"), 1.0),
    **dict.fromkeys(("kt", "kts", "kn", "knots"), 1852 / 3600),
    **dict.fromkeys(("kmh", "kph"), 1 / 3.6),
    "mph": 0.44704,
}
_CLIMB_UNITS = {"ms": 1.0, "mps": 1.0, "fpm": 0.3048 / 60, "ftmin": 0.3048 / 60}
_ECEF = ("x_m", "y_m", "z_m")
_HEIGHTS = ("height", "altmsl", "geoaltitude", "altgeom", "gpsaltitude", "gpsalt", "altitude", "alt")
_OTHER_HEIGHTS = ("elevation", "elev", "ele", "baroaltitude", "altbaro", "altgps", "altb", "h")
_ELLIPSOIDAL = (
    "(?:ellipsoid|ellipsoidal|ell)(?:height|h)",
    "(?:height|h)(?:above)?(?:ellipsoid|ellipsoidal|ell)",
    "hae",
)
_COLUMNS = {
    **TIME_COLUMNS,
    **{key: Column((f"{key[0]}ecef", f"ecef{key[0]}"), "number", LENGTH_UNITS, (-7e6, 7e6)) for key in _ECEF},
    "position": Column(("position", "latlon")),
    "lat_deg": LATITUDE,
    "lon_deg": LONGITUDE,
    "height_m": Column((*_HEIGHTS, *_OTHER_HEIGHTS, *_ELLIPSOIDAL), "large number", LENGTH_UNITS),
    "roll_deg": angle_column("roll", "bank", "rollangle", "bankangle"),
    "pitch_deg": angle_column("pitch", "pitchangle", low=-90, high=90),
    "heading_deg": angle_column("trueheading", "heading", "hdg", "yaw", "magheading", "magneticheading"),
    "track_deg": angle_column("track", "truetrack", "trk", "direction", "course", "(?:gps)?groundtrack"),
    "variation_deg": angle_column("magvar", "magneticvariation", low=-180, high=180),
    "speed_m_s": Column(
        ("groundspeed", "gndspd", "gs", "speed", "velocity", "gpsgroundspeed"), "number", _SPEED_UNITS, (-1, 5000)
    ),
    "climb_m_s": Column(("verticalrate", "vertrate", "geomrate", "barorate", "vspeed"), "large number", _CLIMB_UNITS),
    "aircraft": Column(("icao24", "hex", "hexid")),
}
_PLACES = (("lat_deg", "lon_deg", "height_m"), ("position", "height_m"), _ECEF)
FLIGHT_FORMAT = TableFormat(
    _COLUMNS,
    required=tuple((time, *place) for time in (*CLOCK_COLUMNS, "date", "utc_date") for place in _PLACES),
    example="time, lat_deg, lon_deg, height_m",
)


@dataclass(frozen=True)
class Dialect:
    """The units of columns whose headings give none."""

    name: str
    height_unit: str = ""
    speed_unit: str = ""
    climb_unit: str = ""
    zero_is_ground: bool = False


GARMIN = Dialect("a Garmin log", "ft", "kt")
FOREFLIGHT = Dialect("a ForeFlight track log", "ft", "kt")
FLIGHTRADAR = Dialect("a Flightradar24 export", "ft", "kt", "fpm", zero_is_ground=True)
OPENSKY = Dialect("OpenSky state vectors", "m", "ms", "ms")
ADSB = Dialect("an ADS-B table", "ft", "kt", "fpm", zero_is_ground=True)
RTKLIB = Dialect("an RTKLIB solution")
PLAIN = Dialect("a plain table")


def dialect_of(table: Table) -> Dialect:
    """Known by headings that only one program writes, or by the lines above them."""
    headings = {squash(heading) for heading in table.all_headings}
    preamble = squash(table.preamble)
    if headings & {"lcldate", "lcltime", "gndspd"} or "airframeinfo" in preamble:
        return GARMIN
    if "derivedorigin" in preamble or {"course", "bank", "horizontalerror", "verticalerror"} <= headings:
        return FOREFLIGHT
    if {"position", "direction"} <= headings or {"networktime", "receivertime"} <= headings:
        return FLIGHTRADAR
    if "velocity" in headings and headings & {"baroaltitude", "geoaltitude"}:
        return OPENSKY
    return ADSB if "aircraft" in table or headings & {"squawk", "altbaro", "altgeom"} else PLAIN


def table_track(text: str, name: str, source: FlightFile, dialect: Dialect | None = None) -> FlightLog:
    """The rows of a flight's table, in metres, seconds and true degrees."""
    table = parse_table(text, name, FLIGHT_FORMAT)
    dialect = dialect or dialect_of(table)
    notes = [f"{table.name} is read as {dialect.name}."]
    if table.last_row_is_short:
        notes.append(f"Dropped, cut short: the last row, at line {table.lines[-1]}.")
        table = replace(table, cells={key: cells[:-1] for key, cells in table.cells.items()}, lines=table.lines[:-1])
    _check_one_aircraft(table)
    table = _with_coordinates(table)
    times = table_times(table, source)
    ignored = [key for key in TIME_COLUMNS if key not in times.columns]
    columns = {key: table.numbers(key) for key in _COLUMNS if key.endswith("_deg")}
    columns["height_m"] = _heights(table, source, dialect, notes)
    for key, unit in (("speed_m_s", dialect.speed_unit), ("climb_m_s", dialect.climb_unit)):
        if table.units.get(key) or unit:
            columns[key] = table.numbers(key, unit=unit)
        else:  # The path gives it, with no unit to guess.
            ignored.append(key)
    _blank_unknowns(columns, dialect)
    notes += filter(None, [_make_true(columns, table, source, dialect)])
    if dialect is PLAIN:  # A program's own columns are not its user's choice.
        table.warn_of_unread("Attitude is roll_deg, pitch_deg and heading_deg; a speed needs its unit.", ignored)
    elif unread := table.unread(ignored):
        notes.append(f"Columns not read: {unread}.")
    track = FlightLog.of(source, times, columns, np.array(table.lines), "line", notes)
    effects = dict(track.key_effects)
    if all(is_blank(cell) or cell[-1].isalpha() for cell in table.cells["height_m"]):  # Each states its unit.
        del effects["height_unit"]
    if np.isfinite(columns["heading_deg"]).any():
        effects["magnetic_variation_deg"] = "path"
    track = replace(track, name=table.name, zero_is_ground=dialect.zero_is_ground, key_effects=effects)
    if re.search("^ecef|^hae|ell", heading := squash(table.headings["height_m"])):
        track.heights_above = "ellipsoid"
    elif re.search("msl|asl", heading):
        track.heights_above = "sea-level"
    return track


def _blank_unknowns(columns: dict[str, np.ndarray], dialect: Dialect) -> None:
    """Phones write -1 for a course or speed that they do not know, and ForeFlight 0 for attitude with no sensor."""
    for key in ("heading_deg", "track_deg"):
        if (columns[key][columns[key] < 0] == -1).all():
            columns[key][columns[key] < 0] = np.nan
    if "speed_m_s" in columns:
        columns["speed_m_s"][columns["speed_m_s"] < 0] = np.nan
    if dialect is FOREFLIGHT:
        unmeasured = (columns["roll_deg"] == 0) & (columns["pitch_deg"] == 0)
        columns["roll_deg"][unmeasured] = columns["pitch_deg"][unmeasured] = np.nan


def _check_one_aircraft(table: Table) -> None:
    seen = ""
    for row, cell in enumerate(table.cells.get("aircraft", ())):
        if seen and not is_blank(cell) and cell.lower() != seen:
            raise table.error(row, f"a second aircraft, {cell[:20]}, follows {seen[:20]}. Keep the rows of one.")
        seen = seen if is_blank(cell) else cell.lower()


def _with_coordinates(table: Table) -> Table:
    """With latitude, longitude and height, from Earth-fixed axes or from a column that holds two together."""
    if all(key in table for key in _PLACES[0]):
        return table
    if all(key in table for key in _ECEF):
        position = geodesy.geodetic(np.column_stack([table.numbers(key) for key in _ECEF]))
        cells = {key: [f"{value:.10f}" for value in part] for key, part in zip(_PLACES[0], position, strict=True)}
        headings, units = {**table.headings, "height_m": "ECEF"}, dict.fromkeys(_PLACES[0], "") | {"height_m": "m"}
        return replace(table, cells={**table.cells, **cells}, headings=headings, units={**table.units, **units})
    pairs = [["", ""] if is_blank(cell) else re.split(r"\s*[,;]\s*|\s+", cell) for cell in table.cells["position"]]
    for row, pair in enumerate(pairs):
        if len(pair) != 2:
            raise table.error(row, 'the position is not a latitude and a longitude. Write it like "47.26,11.34".')
    lat, lon = (list(cells) for cells in zip(*pairs, strict=True))
    return replace(table, cells={**table.cells, "lat_deg": lat, "lon_deg": lon})


def _heights(table: Table, source: FlightFile, dialect: Dialect, notes: list[str]) -> np.ndarray:
    heading = table.headings["height_m"]
    unit = table.length_unit("height_m", source.height_unit) or dialect.height_unit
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


def _make_true(columns: dict[str, np.ndarray], table: Table, source: FlightFile, dialect: Dialect) -> str:
    """Turns magnetic headings into true ones, and says what was assumed."""
    logged = columns.pop("variation_deg")
    heading = squash(table.headings.get("heading_deg", ""))
    known = np.flatnonzero(np.isfinite(logged))
    if dialect is GARMIN:  # Its track is magnetic too, and its positions give the true one.
        del columns["track_deg"]
    if not heading:
        return ""
    if source.magnetic_variation_deg is not None:
        columns["heading_deg"] += source.magnetic_variation_deg
        return f"Headings are made true by adding {source.magnetic_variation_deg:g}°."
    if "true" in heading or heading == "headingdeg" or dialect is OPENSKY:
        return ""
    if not known.size and "mag" in heading:
        message = f"'{table.headings['heading_deg']}' is magnetic, and is taken as true. Set magnetic_variation_deg."
        warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
        return ""
    if not known.size:
        return "Headings are taken as true; if they are magnetic, set magnetic_variation_deg."
    columns["heading_deg"] += np.interp(np.arange(logged.size), known, logged[known])
    return f"Headings are made true by adding '{table.headings['variation_deg']}'."
