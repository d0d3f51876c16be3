"""The programs that write flight tables, and what each leaves unsaid."""

from dataclasses import dataclass

from fastint.files.columns import squash
from fastint.files.table import Table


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
