"""Users at named places."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from fastint.errors import InputError
from fastint.files.numbers import METRES_IN
from fastint.inputs.users.model import Users
from fastint.study.users import Site


def listed_sites(items: list[Site | str]) -> Users:
    """The sites of a study file's own list."""
    places = [
        (item, *airport_position(item, "users.sites"))
        if isinstance(item, str)
        else (item.name or "", item.lat_deg, item.lon_deg, item.height_m)
        for item in items
    ]
    names, *columns = zip(*places, strict=True)
    return site_users(list(names), np.array(columns, dtype=float), [], ())


def site_users(names: list[str], positions: np.ndarray, notes: list[str], files: tuple[str, ...]) -> Users:
    """Sites from rows of latitude, longitude and height. One with no name is called by its coordinates."""
    lat, lon, height = positions
    labels = [name if name.strip() else _label(*place) for name, *place in zip(names, lat, lon, strict=True)]
    unique = _numbered(labels)
    if renamed := [new for old, new in zip(labels, unique, strict=True) if old != new]:
        notes = [*notes, f"Sites that share a name are numbered ({len(renamed)}, such as '{renamed[0]}')."]
    return Users("sites", lat, lon, height, names=unique, notes=tuple(notes), files=files)


def airport_position(code: str, where: str) -> tuple[float, float, float]:
    """Latitude, longitude and height in metres of an airport's reference point."""
    wanted = code.strip().upper()
    if airport := _airports().get(wanted):
        return airport["lat"], airport["lon"], airport["elevation"] * METRES_IN["ft"]
    for icao, airport in _airports().items():
        if wanted and airport["iata"] == wanted:
            raise InputError(f"{where}: '{code}' is the IATA code of {airport['name']}. Write '{icao}'.")
    raise InputError(f"{where}: no airport has the ICAO code '{code[:40]}'. Give its latitude, longitude and height.")


@cache
def _airports() -> dict[str, Any]:
    import airportsdata

    return airportsdata.load("ICAO")


def _label(lat_deg: float, lon_deg: float) -> str:
    return f"{abs(lat_deg):.8g}{'S' if lat_deg < 0 else 'N'} {abs(lon_deg):.8g}{'W' if lon_deg < 0 else 'E'}"


def _numbered(labels: list[str]) -> tuple[str, ...]:
    taken, seen, unique = set(labels), Counter[str](), []
    for label in labels:
        seen[label] += 1
        while seen[label] > 1 and f"{label} ({seen[label]})" in taken:
            seen[label] += 1
        unique.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(unique)
