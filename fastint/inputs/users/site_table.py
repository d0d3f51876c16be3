"""Sites from a table file."""

import warnings

import numpy as np

from fastint.errors import InputWarning
from fastint.files.columns import LATITUDE, LENGTH_UNITS, LONGITUDE, Column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.table import Table
from fastint.inputs.users.model import Users, check_count
from fastint.inputs.users.sites import airport_position, site_users
from fastint.study.users import HIGHEST_HEIGHT_M, LOWEST_HEIGHT_M

_FORMAT = TableFormat(
    {
        "name": Column(("name", "site", "sitename", "station", "stationname", "label", "place", "location", "id")),
        "icao": Column(("icao", "icaocode", "airport", "ident", "code"), pattern="[A-Za-z][A-Za-z0-9]{3}"),
        "lat_deg": LATITUDE,
        "lon_deg": LONGITUDE,
        "height_m": Column(
            ("height", "elevation", "elev", "altitude", "alt", "hgt", "ele", "h", "z"),
            "large number",
            LENGTH_UNITS,
            (LOWEST_HEIGHT_M, HIGHEST_HEIGHT_M),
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


def read_sites(path: str) -> Users:
    """Each row gives coordinates, or an ICAO code, or both: then the coordinates hold."""
    table = read_table(path, _FORMAT)
    check_count(len(table.lines), path, "Split the file.")
    positions = np.array([table.numbers(key) for key in ("lat_deg", "lon_deg", "height_m")])
    blank = [""] * len(table.lines)
    codes = table.cells.get("icao", blank)
    for row in np.flatnonzero(np.isnan(positions[:2]).any(axis=0)).tolist():
        if not codes[row] or not np.isnan(positions[:2, row]).all():
            raise table.error(row, "the latitude or longitude is missing. Give both, or an ICAO code alone.")
        airport = airport_position(codes[row], f"{path}, line {table.lines[row]}")
        positions[:, row] = np.where(np.isnan(positions[:, row]), airport, positions[:, row])
    names = [name or code for name, code in zip(table.cells.get("name", blank), codes, strict=True)]
    notes = _assumptions(table, np.isnan(positions[2]))
    return site_users(names, np.nan_to_num(positions), notes, (path,))


def _assumptions(table: Table, no_height: np.ndarray) -> list[str]:
    notes = []
    if not table.headings:
        notes.append(f"{table.name} has no header; its columns are taken as {', '.join(table.cells)}.")
    elif "height_m" in table and not table.units["height_m"]:
        notes.append(f"{table.name}: '{table.headings['height_m']}' is taken to be in metres.")
    unused = f" Columns not read: {', '.join(filter(None, table.unused))}." if any(table.unused) else ""
    if no_height.any():
        message = f"{table.name}: {no_height.sum()} of {no_height.size} sites have no height, and are at 0 m."
        if unused or "height_m" in table:
            warnings.warn(f"{message}{unused} Give height_m or height_ft.", InputWarning, stacklevel=2)
        else:
            notes.append(message)
    return notes
