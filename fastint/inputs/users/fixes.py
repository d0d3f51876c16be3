"""Named points for routes: OurAirports' table of beacons, or a user's own table of fixes."""

import math
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fastint.files.columns import LATITUDE, LONGITUDE, Column, angle_column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.table import Table

_FORMAT = TableFormat(
    {
        "ident": Column(("ident", "identifier", "fix", "waypoint", "designator", "name", "point", "id")),
        "lat_deg": LATITUDE,
        "lon_deg": LONGITUDE,
        "type": Column(("type",)),
        "country": Column(("isocountry", "country")),
        "station_variation_deg": angle_column("slavedvariation"),
        "variation_deg": angle_column("magneticvariation", "magvar", "variation"),
    },
    required=(("ident", "lat_deg", "lon_deg"),),
    example="ident, lat_deg, lon_deg",
    headerless=(("ident", "lat_deg", "lon_deg"),),
)


class Fix(NamedTuple):
    """A beacon, or a point of the user's own."""

    lat_deg: float
    lon_deg: float
    variation_deg: float
    """What makes a bearing from it true, east being positive: a VOR's own setting if it has one. NaN if unknown."""
    description: str
    """Such as "VOR-DME, AT"."""


@dataclass(frozen=True)
class Fixes:
    """A table in which a name may repeat."""

    table: Table
    rows_by_name: dict[str, list[int]]

    def named(self, name: str) -> list[Fix]:
        """Each point of that name. Only these rows' numbers are read, so a slip in another row stops no route."""
        rows = self.table.only(self.rows_by_name.get(name, []))
        lat_deg, lon_deg = (rows.numbers(key, required=True) for key in ("lat_deg", "lon_deg"))
        of_station_deg, of_place_deg = rows.numbers("station_variation_deg"), rows.numbers("variation_deg")
        return [
            Fix(
                float(lat_deg[row]),
                float(lon_deg[row]),
                float(of_place_deg[row] if math.isnan(of_station_deg[row]) else of_station_deg[row]),
                ", ".join(filter(None, (rows.cells[key][row] for key in ("type", "country") if key in rows))),
            )
            for row in range(len(rows.lines))
        ]


def read_fixes(path: str | Path) -> Fixes:
    """A table with a name, a latitude and a longitude in each row."""
    table, rows_by_name = read_table(path, _FORMAT), dict[str, list[int]]()
    for row, name in enumerate(table.cells["ident"]):
        rows_by_name.setdefault(unicodedata.normalize("NFKC", name).upper(), []).append(row)
    return Fixes(table, rows_by_name)
