"""The airport database, and what it shows about the sites of a list."""

import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.files.numbers import METRES_IN
from fastint.inputs.users import geodesy

if TYPE_CHECKING:
    from airportsdata import Airport
    from scipy.spatial import KDTree

_AT_AIRPORT_M = 10_000.0
_ON_AIRFIELD_M = 3000.0


def find_airport(code: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and height in metres of the reference point of the airport with that ICAO code, if any."""
    airport = _airports().get(code.strip().upper())
    return _position(airport) if airport else None


def airport_position(code: str, where: str) -> tuple[float, float, float]:
    """The same, for a code that must be an airport's."""
    if position := find_airport(code):
        return position
    if airport := _by_iata().get(code.strip().upper()):
        raise InputError(f"{where}: '{code}' is the IATA code of {airport['name']}. Write '{airport['icao']}'.")
    raise InputError(f"{where}: no airport has the ICAO code '{code[:40]}'. Give its latitude, longitude and height.")


def coded_positions(codes: Sequence[str]) -> np.ndarray:
    """Rows of latitude, longitude and height for ICAO or IATA codes; NaN where a text is neither."""
    positions = np.full((3, len(codes)), np.nan)
    for row, code in enumerate(codes):
        known = _by_iata if len(code) == 3 else _airports
        if re.fullmatch("[A-Z][A-Z0-9]{2,3}", code) and (airport := known().get(code)):
            positions[:, row] = _position(airport)
    return positions


def are_at(sites: np.ndarray, airports: np.ndarray) -> np.ndarray:
    """Which sites are at their airports. Both are rows of latitude and longitude."""
    offsets_m = geodesy.surface_point(sites[0], sites[1]) - geodesy.surface_point(airports[0], airports[1])
    return np.linalg.norm(offsets_m, axis=-1) < _AT_AIRPORT_M


def check_places(where: str, codes: Sequence[str], sites: np.ndarray, surely_airports: np.ndarray) -> None:
    """Warns of sites that are not where their codes are.

    A name may look like a code by chance, so it counts only if swapping or a sign would put the site there.
    """
    airports = coded_positions(codes)
    lat, lon = sites[:2]
    astray = np.isfinite(airports[0]) & ~are_at(sites, airports)
    swapped = are_at(np.array([lon, lat]), airports)
    signs = [are_at(np.array([north * lat, east * lon]), airports) for north, east in ((1, -1), (-1, 1), (-1, -1))]
    mirrored = np.any(signs, axis=0)
    if not (rows := np.flatnonzero(astray & (surely_airports | swapped | mirrored))).size:
        return
    row = rows[0]
    cure = "Correct one of them"
    if swapped[row] or mirrored[row]:
        cure = "Latitude and longitude seem swapped" if swapped[row] else "South and west need a minus sign"
    others = f", and so do those of {rows.size - 1:,} more" * (rows.size > 1)
    warnings.warn(
        f"{where}: the code and position of {codes[row]} disagree{others}. The airport is at latitude "
        f"{airports[0, row]:.3f}, longitude {airports[1, row]:.3f}, but {lat[row]:.3f}, {lon[row]:.3f} is used. "
        f"{cure}.",
        InputWarning,
        stacklevel=2,
    )


def nearby_elevations_m(sites: np.ndarray) -> np.ndarray:
    """The elevation of the airfield on which each site lies; NaN where there is none."""
    airfields, elevation_m = _airfields()
    _, nearest = airfields.query(geodesy.surface_point(sites[0], sites[1]), distance_upper_bound=_ON_AIRFIELD_M)
    return np.append(elevation_m, np.nan)[nearest]


def unit_shown(heights: np.ndarray, elevations_m: np.ndarray) -> str:
    """The one unit, ft or m, in which most heights fit their airports' elevations; blank if there is none."""
    tolerance_m = 10 + 0.05 * np.abs(elevations_m)
    fits = {unit: np.abs(heights * METRES_IN[unit] - elevations_m) < tolerance_m for unit in ("ft", "m")}
    feet, metres = (fits["ft"] & ~fits["m"]).sum(), (fits["m"] & ~fits["ft"]).sum()
    neither = (np.isfinite(heights + elevations_m) & ~fits["ft"] & ~fits["m"]).sum()
    return "ft" if feet > metres + neither else "m" if metres > feet + neither else ""


def _position(airport: "Airport") -> tuple[float, float, float]:
    return airport["lat"], airport["lon"], airport["elevation"] * METRES_IN["ft"]


@cache
def _airports() -> "dict[str, Airport]":
    import airportsdata

    return airportsdata.load("ICAO")


@cache
def _by_iata() -> "dict[str, Airport]":
    return {airport["iata"]: airport for airport in _airports().values() if airport["iata"]}


@cache
def _airfields() -> "tuple[KDTree, np.ndarray]":
    from scipy.spatial import KDTree

    lat, lon, elevation_m = np.array([_position(airport) for airport in _airports().values()]).T
    return KDTree(geodesy.surface_point(lat, lon)), elevation_m
