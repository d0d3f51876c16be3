"""Gives a route's named points their places: airports, the user's own fixes, and beacons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fastint.errors import InputError, joined, warn
from fastint.files.data_folder import current_path
from fastint.inputs.cache import read_once
from fastint.inputs.users import geodesy
from fastint.inputs.users.airports import airport_position, find_airport
from fastint.inputs.users.fixes import Fix, read_fixes
from fastint.inputs.users.routes.points import RoutePoint
from fastint.study.limits import NAUTICAL_MILE_M
from fastint.study.trajectories import MOST_ROUTE_POINTS
from fastint.study.users import UserSettings

DOUBTFUL_DETOUR_NM, REFUSED_DETOUR_NM = 100.0, 1000.0
"""Past these, and past half or all of the direct distance, a beacon is likely to be a namesake of the one meant."""
_MOST_NAMESAKES = 200
_CURE = "Write its coordinates, like 4720N01120E, or list it in a file of fixes, users.fixes."


@dataclass
class PlacedRoute:
    """Points that all have a place, and what that took."""

    points: list[RoutePoint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)
    """By key of `[users]`, the tables that were looked in."""


def place_route(
    points: Sequence[RoutePoint], settings: UserSettings, key: str, only_airports: bool = False
) -> PlacedRoute:
    """Where names repeat, it takes those that make the route shortest.

    Args:
        points: As they were written.
        settings: They name the tables of fixes and beacons.
        key: What messages call the route.
        only_airports: Whether it is just two codes, so that an error may say which airport an IATA code is.
    """
    if not 2 <= len(points) <= MOST_ROUTE_POINTS:
        raise InputError(
            f"{key}: a route has 2 to {MOST_ROUTE_POINTS:,} points, like LOWI DCT LOWW. This has {len(points):,}."
        )
    for point in points if only_airports and not settings.fixes else ():
        if not point.is_placed:
            airport_position(point.name, key)
    route = PlacedRoute()
    choices = [_choices(points, index, settings, route, key) for index in range(len(points))]
    chosen = _shortest([np.array([point[1:3] for point, _ in namesakes]) for namesakes in choices])
    picked = [namesakes[choice] for namesakes, choice in zip(choices, chosen, strict=True)]
    route.points = [point for point, _ in picked]
    for index, (point, fix) in list(enumerate(picked))[1:-1]:
        if fix or point.may_be_airway:
            _check_detour(route.points[index - 1 : index + 2], fix, key)
    if found := [f"{point.name} at {_place_text(point, fix)}" for point, fix in picked if fix]:
        route.notes.append(f"The route's named points are taken as {joined(found)}.")
    return route


def _choices(
    points: Sequence[RoutePoint], index: int, settings: UserSettings, route: PlacedRoute, key: str
) -> list[tuple[RoutePoint, Fix | None]]:
    """Each place that one point could be, with the row of a table that says so."""
    point, is_end = points[index], index in (0, len(points) - 1)
    if point.is_placed:
        # A plan's file may give an airport no elevation.
        airport = find_airport(point.name) if is_end and not point.height_m else None
        is_there = airport and _distance_nm(np.array(airport[:2]), np.array(point[1:3])) < 5
        return [(point._replace(height_m=airport[2]) if airport and is_there else point, None)]

    def in_table(table: str, path: str | None) -> list[tuple[RoutePoint, Fix | None]]:
        if path is None:
            return []
        route.tables[table] = path
        fixes = read_once(("fixes", path), lambda: read_fixes(path)).named(point.name)
        if len(fixes) > _MOST_NAMESAKES:
            raise InputError(f"{path} has {len(fixes):,} points called {point.name}. Keep at most {_MOST_NAMESAKES}.")
        return [(_at_fix(point, fix, key), fix) for fix in fixes]

    airport = None if point.offset else find_airport(point.name)
    at_airport = (
        [(point._replace(lat_deg=airport[0], lon_deg=airport[1], height_m=airport[2]), None)] if airport else []
    )
    if found := (at_airport if is_end else []) or in_table("fixes", settings.fixes) or at_airport:
        return list(found)
    if is_end:
        raise _not_an_airport(points, index, key)
    if point.may_be_airway:
        raise _airway(point, key)
    navaids = settings.navaids or current_path("navaids")
    if found := in_table("navaids", navaids):
        return found
    if navaids is None and len(point.name) <= 3:
        raise InputError(
            f"{key}: {point.name} may be a beacon, but there is no table of them. Run fastint fetch, or give one as "
            f"users.navaids. {_CURE.replace('Write', 'Or write')}"
        )
    raise InputError(
        f"{key}: '{point.name[:40]}' is not known. fastint has airports and beacons, but no five-letter fixes, "
        f"airways or procedures. {_CURE}"
    )


def _not_an_airport(points: Sequence[RoutePoint], index: int, key: str) -> InputError:
    end, verb = ("departure", "starts") if index == 0 else ("destination", "ends")
    return InputError(
        f"{key}: the route {verb} at '{points[index].name[:40]}', which is no airport's ICAO code. "
        f"Add the {end}'s code, or its coordinates."
    )


def _airway(point: RoutePoint, key: str) -> InputError:
    return InputError(
        f"{key}: {point.name} reads as an airway, and fastint knows none. Write its turning points as coordinates, "
        "like 4720N01120E, or list them in a file of fixes, users.fixes. If it is a point, put DCT before it."
    )


def _at_fix(point: RoutePoint, fix: Fix, key: str) -> RoutePoint:
    if point.offset is None:
        return point._replace(lat_deg=fix.lat_deg, lon_deg=fix.lon_deg)
    bearing_deg, distance_nm = point.offset
    name = f"{point.name}{bearing_deg:03.0f}{distance_nm:03.0f}"
    if math.isnan(fix.variation_deg):
        raise InputError(f"{key}: the bearing of {name} is magnetic, and its table gives no variation there. {_CURE}")
    lat_deg, lon_deg = geodesy.along_great_circle(
        fix.lat_deg, fix.lon_deg, bearing_deg + fix.variation_deg, distance_nm * NAUTICAL_MILE_M
    )
    return point._replace(name=name, lat_deg=lat_deg, lon_deg=lon_deg)


def _distance_nm(first_deg: np.ndarray, second_deg: np.ndarray) -> np.ndarray:
    """Between places (..., latitude/longitude). A minute of arc is a nautical mile, closely enough to choose by."""
    first, second = (geodesy.local_axes(place[..., 0], place[..., 1])[2] for place in (first_deg, second_deg))
    return 60 * np.degrees(np.arccos(np.vecdot(first, second).clip(-1, 1)))


def _shortest(choices_deg: list[np.ndarray]) -> list[int]:
    """For each point, which of its places (choice, latitude/longitude) lies on the shortest way through them all."""
    so_far_nm, best_before = np.zeros(len(choices_deg[0])), []
    for before, places in pairwise(choices_deg):
        through_nm = so_far_nm[:, None] + _distance_nm(before[:, None], places[None])
        best_before.append(through_nm.argmin(axis=0))
        so_far_nm = through_nm.min(axis=0)
    chosen = [int(so_far_nm.argmin())]
    for best in reversed(best_before):
        chosen.append(int(best[chosen[-1]]))
    return chosen[::-1]


def _check_detour(three: Sequence[RoutePoint], fix: Fix | None, key: str) -> None:
    """The beacon that is meant may be missing from the table, while another of its name is there."""
    point, (before, place, after) = three[1], np.array([point[1:3] for point in three])
    direct_nm = _distance_nm(before, after)
    detour_nm = _distance_nm(before, place) + _distance_nm(place, after) - direct_nm
    is_refused = detour_nm > max(REFUSED_DETOUR_NM, direct_nm)
    if fix is None:  # Small airfields have codes such as UT10, which airways have too.
        if is_refused:
            raise _airway(point, key)
        return
    doubt = f"{key}: the nearest {point.name} that is known, at {_place_text(point, fix)}, adds {detour_nm:,.0f} NM"
    if is_refused:
        raise InputError(f"{doubt}, so another is likely to be meant. {_CURE}")
    if detour_nm > max(DOUBTFUL_DETOUR_NM, direct_nm / 2):
        warn(f"{doubt}. It is used; if another is meant, write its coordinates.")


def _place_text(point: RoutePoint, fix: Fix) -> str:
    return f"{point.lat_deg:.2f}°, {point.lon_deg:.2f}°" + f" ({fix.description[:40]})" * bool(fix.description)
