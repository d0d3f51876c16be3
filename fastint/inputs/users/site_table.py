"""Sites from a table."""

import re
import unicodedata
import warnings

import numpy as np

from fastint.errors import InputWarning
from fastint.files.columns import LATITUDE, LENGTH_UNITS, LONGITUDE, Column, squash
from fastint.files.delimited import TableFormat, parse_table
from fastint.files.numbers import METRES_IN
from fastint.files.table import Table
from fastint.inputs.users import airports
from fastint.inputs.users.model import Users, check_count, source_files, source_text
from fastint.inputs.users.sites import site_users
from fastint.study.places import HIGHEST_HEIGHT_M, LOWEST_HEIGHT_M
from fastint.study.users import SiteTable

_MOST_COMPARED = 10_000
_FORMAT = TableFormat(
    {
        "name": Column(("name", "site", "sitename", "station", "stationname", "label", "place", "location", "id")),
        "icao": Column(("icao", "icaocode", "airport", "ident", "code"), pattern="[A-Za-z][A-Za-z0-9]{3}"),
        "iata": Column(("iata", "iatacode")),
        "lat_deg": LATITUDE,
        "lon_deg": LONGITUDE,
        "height_m": Column(
            ("height", "elevation", "elev", "altitude", "alt", "hgt", "ele", "h", "z"),
            "large number",
            LENGTH_UNITS,
            (LOWEST_HEIGHT_M, HIGHEST_HEIGHT_M),
        ),
        "above_ground_m": Column(
            ("(?:height|alt|altitude)?(?:aboveground|agl)", "(?:height|alt|altitude)(?=(?:m|ft)agl)"),
            "large number",
            LENGTH_UNITS | {"magl": 1.0, "ftagl": LENGTH_UNITS["ft"]},
            (0, HIGHEST_HEIGHT_M),
        ),
    },
    required=(("lat_deg", "lon_deg"), ("icao",)),
    example="name, lat_deg, lon_deg, height_m",
    headerless=(
        ("icao",),
        ("lat_deg", "lon_deg"),
        ("lat_deg", "lon_deg", "height_m"),
        ("name", "lat_deg", "lon_deg"),
        ("name", "lat_deg", "lon_deg", "height_m"),
    ),
)


def read_sites(source: SiteTable) -> Users:
    """Each row gives coordinates, or an ICAO code, or both: then the coordinates hold."""
    table = parse_table(*source_text(source, _FORMAT), _FORMAT)
    check_count(len(table.lines), table.name, "Split the file.")
    places = np.array([table.numbers("lat_deg"), table.numbers("lon_deg"), np.full(len(table.lines), np.nan)])
    names, icao, iata = (table.cells.get(key, [""] * len(table.lines)) for key in ("name", "icao", "iata"))
    for row in np.flatnonzero(np.isnan(places[:2]).any(axis=0)).tolist():
        if not icao[row] or not np.isnan(places[:2, row]).all():
            raise table.error(row, "the latitude or longitude is missing. Give both, or an ICAO code alone.")
        places[:, row] = airports.airport_position(icao[row], f"{table.name}, line {table.lines[row]}")

    stated = [(code or other).upper() for code, other in zip(icao, iata, strict=True)]
    codes = [code or name for code, name in zip(stated, names, strict=True)]
    # Reference stations have four-letter codes too, and the FAA has three-letter ones of its own.
    of_airports = squash(table.headings.get("icao", "")) != "code"
    certain = [
        (of_airports and len(code) == 4) if code else bool(other) for code, other in zip(icao, iata, strict=True)
    ]
    airports.check_places(table.name, codes, places, np.array(certain))
    notes = (
        [] if table.headings else [f"{table.name} has no header; its columns are taken as {', '.join(table.cells)}."]
    )
    heights_m = _heights_m(table, source, places, codes, notes)
    places[2] = np.where(np.isnan(heights_m), places[2], heights_m)
    above_ground_m = table.numbers("above_ground_m", unit=table.length_unit("above_ground_m", source.height_unit))
    if (both := np.isfinite(heights_m + above_ground_m)).any():
        heading, above_ground_m[both] = table.headings["above_ground_m"], np.nan
        _warn(f"{table.name}: '{heading}' has no effect in the rows that have a height too ({both.sum()}). Keep one.")
    _report_missing_heights(table, np.isnan(places[2]) & np.isnan(above_ground_m), notes)
    table.warn_of_unread("A site is a name, a position and a height; masks and limits are keys of the study.")
    labels = [
        unicodedata.normalize("NFC", name or code or other) for name, code, other in zip(names, icao, iata, strict=True)
    ]
    return site_users(labels, np.nan_to_num(places), above_ground_m, notes, source_files(source))


def _heights_m(table: Table, source: SiteTable, places: np.ndarray, codes: list[str], notes: list[str]) -> np.ndarray:
    """Where nothing states the unit, the elevations of the sites' airports may show it."""
    heading = table.headings.get("height_m", "height")
    unit = table.length_unit("height_m", source.height_unit)
    bare = np.array([not re.search("[a-zA-Z]$", cell) for cell in table.cells.get("height_m", ())], bool)
    scale = LENGTH_UNITS[unit or "ft"]  # Feet keep within bounds wherever metres do.
    written = np.where(bare, table.numbers("height_m", unit=unit or "ft") / scale, np.nan) if bare.size else np.zeros(0)
    if not np.nan_to_num(written).any():
        return table.numbers("height_m", unit=unit)
    coded = airports.coded_positions(codes[:_MOST_COMPARED])
    places, written = places[:, :_MOST_COMPARED], written[:_MOST_COMPARED]
    shown = airports.unit_shown(written, np.where(airports.are_at(places, coded), coded[2], np.nan))
    cure = "Call the column height_m or height_ft, or set height_unit."
    if unit and shown and METRES_IN[shown] != scale:
        _warn(f"{table.name}: '{heading}' is read in {unit}, but its airports' elevations fit {shown}. Check the unit.")
    elif not unit and shown == "ft":
        _warn(f"{table.name}: '{heading}' has no unit, and is read in feet, as its airports' elevations show. {cure}")
    elif not unit:
        suggested = shown or airports.unit_shown(written, airports.nearby_elevations_m(places))
        assumption = f"{table.name}: '{heading}' is taken to be in metres"
        if suggested == "ft":
            _warn(f"{assumption}, but the airports at its sites suggest feet. {cure}")
        elif not suggested and squash(heading).startswith(("elev", "alt")):
            _warn(f"{assumption}, though aviation often gives it in feet. {cure}")
        else:
            notes.append(f"{assumption}.")
    return table.numbers("height_m", unit=unit or shown)


def _report_missing_heights(table: Table, missing: np.ndarray, notes: list[str]) -> None:
    if missing.any():
        message = f"{table.name}: {missing.sum()} of {missing.size} sites have no height, and are at 0 m."
        unread = f" Columns not read: {table.unread()}." if table.unread() else ""
        if unread or "height_m" in table:
            _warn(f"{message}{unread} Give height_m or height_ft.")
        else:
            notes.append(message)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
