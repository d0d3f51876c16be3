"""Runways by name, from a table in OurAirports' layout."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError, choose_from, warn
from fastint.files.columns import LATITUDE, LONGITUDE, Column, angle_column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.numbers import METRES_IN
from fastint.files.table import Table
from fastint.inputs.users import geodesy
from fastint.inputs.users.airports import find_airport
from fastint.inputs.users.model import Landing
from fastint.study.places import Place

HEADING_TOLERANCE_DEG = 3.0
"""A stated heading further than this from the line between the ends means that one of the two is wrong."""
_SHORTEST_RUNWAY_M = 30.0
"""With less to land on, the ends are too close to give a direction."""
_CURE = "Give threshold and heading_deg in place of runway."
_FEET = {"ft": METRES_IN["ft"], "m": 1.0}


def _columns_of_end(end: str) -> dict[str, Column]:
    """`end` is "le" for the lower number, and "he" for the higher."""
    return {
        f"{end}_name": Column((f"{end}ident",)),
        f"{end}_lat_deg": angle_column(f"{end}latitude", low=LATITUDE.bounds[0], high=LATITUDE.bounds[1]),
        f"{end}_lon_deg": angle_column(f"{end}longitude", low=LONGITUDE.bounds[0], high=LONGITUDE.bounds[1]),
        f"{end}_height_m": Column((f"{end}elevation",), "large number", _FEET, (-500, 6000)),
        f"{end}_heading_deg": angle_column(f"{end}headingdegt", f"{end}heading"),
        f"{end}_displaced_m": Column((f"{end}displacedthreshold",), "large number", _FEET, (0, 6000)),
    }


_FORMAT = TableFormat(
    {"airport": Column(("airportident",)), "closed": Column(("closed",))}
    | _columns_of_end("le")
    | _columns_of_end("he"),
    required=(("airport", "le_name", "le_lat_deg", "le_lon_deg", "he_name", "he_lat_deg", "he_lon_deg"),),
    example="airport_ident, le_ident, le_latitude_deg, le_longitude_deg, le_elevation_ft, and the same for he_",
)


class _End(NamedTuple):
    """One end of the pavement. What the table leaves blank is NaN."""

    lat_deg: float
    lon_deg: float
    height_m: float
    heading_deg: float
    displaced_m: float


class _Direction(NamedTuple):
    """One of the two ways to land on a row's runway. `near` and `far` are "le" and "he", in either order."""

    row: int
    near: str
    far: str


def read_runway_table(path: str | Path) -> Table:
    """A row for each runway, with both its ends."""
    return read_table(path, _FORMAT)


def landing_on(table: Table, name: str) -> Landing:
    """The landing threshold and direction of a runway such as "LOWI/08"."""
    airport = name.partition("/")[0]
    row, near_key, far_key = _find(table, name)
    near, far = (
        _End(*(float(row.numbers(f"{end}_{field}", unit="ft")[0]) for field in _End._fields))
        for end in (near_key, far_key)
    )
    where = f"{row.name}, line {row.lines[0]}"
    if math.isnan(near.lat_deg + near.lon_deg + far.lat_deg + far.lon_deg):
        raise row.error(0, f"{name} has no position for one of its ends, or for both. {_CURE}")
    if _is_closed(row, 0):
        warn(f"{where}: {name} is listed as closed.")

    pavement_m = geodesy.surface_point(far.lat_deg, far.lon_deg) - geodesy.surface_point(near.lat_deg, near.lon_deg)
    length_m, displaced_m = float(np.linalg.norm(pavement_m)), float(np.nan_to_num(near.displaced_m))
    if length_m - displaced_m < _SHORTEST_RUNWAY_M:
        raise row.error(0, f"the ends of {name} leave {length_m - displaced_m:,.0f} m to land on. {_CURE}")
    share = displaced_m / length_m
    lat_deg, lon_deg, _ = geodesy.geodetic(geodesy.surface_point(near.lat_deg, near.lon_deg) + share * pavement_m)
    heading_deg = float(geodesy.bearing(lat_deg, lon_deg, pavement_m))
    if abs(geodesy.signed(near.heading_deg - heading_deg)) > HEADING_TOLERANCE_DEG:
        warn(
            f"{where}: {name} has the heading {near.heading_deg:g}°, but the line between its ends runs at "
            f"{heading_deg:.1f}°. The line is used. Check it against a chart."
        )

    height_m = near.height_m + share * float(np.nan_to_num(far.height_m - near.height_m))
    if math.isnan(height_m):
        if (reference_point := find_airport(airport)) is None:
            raise row.error(0, f"{name} has no elevation. {_CURE}")
        height_m = reference_point[2]
        warn(f"{where}: {name} has no elevation, so the airport's is used, {height_m:,.0f} m.")
    threshold = Place(lat_deg=float(lat_deg), lon_deg=float(lon_deg), height_m=height_m)
    return Landing(threshold, heading_deg, ((near.lat_deg, near.lon_deg), (far.lat_deg, far.lon_deg)), displaced_m)


def _find(table: Table, name: str) -> tuple[Table, str, str]:
    """The runway's row, the prefix of its own end, and that of the other. An open one comes before a closed one."""
    airport, _, designator = name.partition("/")
    rows = table.only([row for row, code in enumerate(table.cells["airport"]) if code.upper() == airport])
    if not rows.lines:
        raise InputError(f"users.trajectory.runway: {table.name} has no airport {airport}. Check the code. {_CURE}")
    directions = [_Direction(row, *ends) for row in range(len(rows.lines)) for ends in (("le", "he"), ("he", "le"))]
    names = [rows.cells[f"{one.near}_name"][one.row].upper() for one in directions]
    found = [one for one, written in zip(directions, names, strict=True) if _plain(written) == _plain(designator)]
    if not found:
        raise InputError(
            f"users.trajectory.runway: in {table.name}, {airport} has no runway {designator}. {choose_from(names)}"
        )
    found = [one for one in found if not _is_closed(rows, one.row)] or found
    if len(found) > 1:
        raise rows.error(found[1].row, f"{name} is listed twice. {_CURE}")
    row, near, far = found[0]
    return rows.only([row]), near, far


def _plain(designator: str) -> str:
    """A spreadsheet drops the zero of 08."""
    return re.sub("^0+", "", designator)


def _is_closed(rows: Table, row: int) -> bool:
    return "closed" in rows and rows.cells["closed"][row].lower() in ("1", "1.0", "true", "yes")
