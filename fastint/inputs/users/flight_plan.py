"""A flight plan as points to check: the route at equal steps of time, then the arrival at each airport."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError
from fastint.files.numbers import METRES_IN
from fastint.inputs.users import geodesy
from fastint.inputs.users.model import Users, check_count
from fastint.inputs.users.sites import airport_position, listed_sites
from fastint.study.limits import NAUTICAL_MILE_M
from fastint.study.places import Site
from fastint.study.trajectories import FlightPlan

TERMINAL_RANGE_M = 30 * NAUTICAL_MILE_M
_GRADIENT = math.tan(math.radians(3))
_LEG_PIECES = 256
_LONGEST_LEG_DEG = 170
_KEY = "users.trajectory"


class _Path(NamedTuple):
    """Great-circle legs on the ellipsoid's surface."""

    points_m: np.ndarray
    along_m: np.ndarray


def plan_users(plan: FlightPlan, step_s: float) -> Users:
    """Level attitude, a steady ground speed, and a climb and descent at 3°. An alternate is flown to directly."""
    route, alternates = _places(plan.route, "route"), _places(plan.alternates, "alternates")
    airports, speed_m_s = np.vstack([route[-1:], alternates]), plan.speed_kt * NAUTICAL_MILE_M / 3600
    path = _path(route, "route: points {} and {}")
    diversions_m = [
        _path(np.array([route[-1], place]), _diversion(index)).along_m[-1] for index, place in enumerate(alternates)
    ]
    arrivals_s = np.ceil((path.along_m[-1] + np.array([0, *diversions_m])) / speed_m_s)
    order = np.argsort(arrivals_s, kind="stable")
    # No two points may share a time, since the time labels them.
    rank = np.arange(len(order))
    arrivals_s = np.maximum.accumulate(arrivals_s[order] - rank) + rank

    check_count(arrivals_s[0] / step_s, f"A flight of {arrivals_s[0]:,.0f} s at {step_s:g} s", "Raise time.step.")
    route_s = np.arange(math.ceil(arrivals_s[0] / step_s - 1e-9)) * step_s
    flown_m = np.minimum(route_s * speed_m_s, path.along_m[-1])
    points_m = geodesy.interpolate(flown_m, path.along_m, path.points_m)
    lat, lon, _ = geodesy.geodetic(points_m)
    piece = np.minimum(np.searchsorted(path.along_m, flown_m, "right"), len(path.along_m) - 1)
    heading = geodesy.bearing(lat, lon, path.points_m[piece] - path.points_m[piece - 1])
    climb_m, descent_m = route[0, 2] + _GRADIENT * flown_m, route[-1, 2] + _GRADIENT * (path.along_m[-1] - flown_m)
    cruise_m = max(plan.cruise_ft * METRES_IN["ft"], route[0, 2], route[-1, 2])
    to_airport_m = np.linalg.norm(points_m[:, None] - path.points_m[[0, -1]], axis=-1).min(axis=1)
    phase = np.where(to_airport_m <= TERMINAL_RANGE_M, "terminal", "enroute")

    def then_airports(on_route: np.ndarray, at_airports: np.ndarray) -> np.ndarray:
        return np.concatenate([on_route, at_airports[order]])

    names = np.array(
        [
            name.strip().upper() if isinstance(name, str) else _label(name)
            for name in (plan.route[-1], *plan.alternates)
        ],
        object,
    )
    level = np.zeros(len(route_s) + len(airports))
    return Users(
        "trajectory",
        then_airports(lat, airports[:, 0]),
        then_airports(lon, airports[:, 1]),
        then_airports(np.minimum(np.minimum(climb_m, descent_m), cruise_m), airports[:, 2]),
        elapsed_s=np.concatenate([route_s, arrivals_s]),
        roll_deg=level,
        pitch_deg=level,
        heading_deg=then_airports(heading, np.full(len(airports), heading[-1])),
        speed_m_s=level + speed_m_s,
        phase=then_airports(phase.astype(object), np.full(len(airports), "arrival", object)),
        airport=then_airports(np.full(len(route_s), "", object), names),
        notes=(
            f"The route is {path.along_m[-1] / NAUTICAL_MILE_M:,.0f} NM long and takes {arrivals_s[0] / 60:,.0f} min.",
        ),
    )


def _places(items: list[Site | str], key: str) -> np.ndarray:
    """(place, latitude/longitude/height)."""
    places = [
        airport_position(item, f"{_KEY}.{key}")
        if isinstance(item, str)
        else (item.lat_deg, item.lon_deg, item.height_m)
        for item in items
    ]
    return np.array(places, float).reshape(-1, 3)


def _label(site: Site) -> str:
    return "".join(listed_sites([site]).names or ())


def _diversion(index: int) -> str:
    return f"alternates: the destination and alternate {index + 1}"


def _path(places: np.ndarray, which: str) -> _Path:
    """`which` names a leg in an error, with braces for the numbers of its ends."""
    ups = geodesy.local_axes(places[:, 0], places[:, 1])[2]
    legs = [ups[:1]]
    for leg, (start, end) in enumerate(pairwise(ups), 1):
        angle_deg = math.degrees(math.atan2(np.linalg.norm(np.cross(start, end)), start @ end))
        if not 1e-5 < angle_deg < _LONGEST_LEG_DEG:
            cure = "at one place. Remove one, or add a point" if angle_deg < 1 else "too far apart. Add a point"
            raise InputError(f"{_KEY}.{which.format(leg, leg + 1)} are {cure} between them.")
        angles = np.radians(np.linspace(0, angle_deg, _LEG_PIECES + 1))[1:, None]
        legs.append(np.sin(angles[-1] - angles) * start + np.sin(angles) * end)
    x, y, z = np.concatenate(legs).T
    points_m = geodesy.surface_point(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
    return _Path(points_m, np.append(0, np.cumsum(np.linalg.norm(np.diff(points_m, axis=0), axis=-1))))
