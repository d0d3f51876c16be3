"""A flight plan as points to check: the route at equal steps of time, and the arrival at each airport."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError, warn
from fastint.files.numbers import METRES_IN
from fastint.inputs.users import geodesy
from fastint.inputs.users.airports import airport_position
from fastint.inputs.users.model import Users, check_count
from fastint.inputs.users.routes.filed import filed_points
from fastint.inputs.users.routes.placing import place_route
from fastint.inputs.users.routes.plan_files import read_plan_file
from fastint.inputs.users.routes.points import RoutePoint
from fastint.study.limits import NAUTICAL_MILE_M
from fastint.study.places import Site
from fastint.study.trajectories import FlightPlan
from fastint.study.users import UserSettings

TERMINAL_RANGE_M = 30 * NAUTICAL_MILE_M
STAND_IN_SPEED_KT = 120.0
"""For a plan's file that is given with no speed. Its route can then be looked at, but not judged."""
_GRADIENT = math.tan(math.radians(3))
_LEG_PIECES = 256
_LONGEST_LEG_DEG = 170
_NUDGE_S = 0.001
_KEY = "users.trajectory"


class _Path(NamedTuple):
    """Great-circle legs on the ellipsoid's surface, in short pieces."""

    points_m: np.ndarray
    along_m: np.ndarray
    turn_along_m: np.ndarray
    """The distance to each point of the route."""
    turn_s: np.ndarray
    """The time to each."""


class _Points(NamedTuple):
    """Some of the points to check, as the arrays of `Users`."""

    elapsed_s: np.ndarray
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray
    heading_deg: np.ndarray
    speed_m_s: np.ndarray
    phase: np.ndarray
    airport: np.ndarray


def plan_users(plan: FlightPlan, settings: UserSettings, step_s: float) -> Users:
    """Level attitude, no wind, and a climb and descent at 3°. An alternate is flown to directly."""
    if isinstance(plan.route, str):
        key, plan_files = plan.route, [plan.route]
        placed = place_route(read_plan_file(plan.route), settings, key)
    else:
        key, plan_files = f"{_KEY}.route", []
        placed = place_route(filed_points(plan.route, key), settings, key, only_airports=len(plan.route) == 2)
    route, premises = _with_speeds_and_levels(placed.points, plan)
    destination = route[-1]
    diversions = [[destination, _alternate(alternate)] for alternate in plan.alternates]
    path = _path(route, lambda leg: f"{key}: points {leg} and {leg + 1}")
    paths = [_diversion_path(leg, number) for number, leg in enumerate(diversions, 1)]

    arrivals_s = _distinct_seconds(np.ceil(path.turn_s[-1] + np.array([0, *(leg.turn_s[-1] for leg in paths)])))
    last_s = arrivals_s.max() if plan.check_alternate_legs else arrivals_s[0]
    flown_s = arrivals_s[0] + (last_s - arrivals_s[0]) * len(paths)
    check_count(flown_s / step_s, f"A flight of {flown_s:,.0f} s at {step_s:g} s", "Raise time.step.")
    on_route = _flown(route, path, np.arange(math.ceil(arrivals_s[0] / step_s - 1e-9)) * step_s, "")
    airports = [destination, *(leg[-1] for leg in diversions)]
    parts = [on_route, _arrivals(airports, arrivals_s, on_route)]
    for number, (leg, leg_path) in enumerate(zip(diversions, paths, strict=True)):
        if plan.check_alternate_legs:
            times_s = _diversion_times_s(arrivals_s, number, step_s)
            parts.append(_flown(leg, leg_path, times_s - arrivals_s[0], leg[-1].name)._replace(elapsed_s=times_s))

    points = _Points(*map(np.concatenate, zip(*parts, strict=True)))
    points = _Points(*(column[np.argsort(points.elapsed_s, kind="stable")] for column in points))
    level = np.zeros(len(points.elapsed_s))
    length = f"The route is {path.along_m[-1] / NAUTICAL_MILE_M:,.0f} NM long and takes {arrivals_s[0] / 60:,.0f} min."
    return Users(
        "trajectory",
        **points._asdict(),
        roll_deg=level,
        pitch_deg=level,
        notes=(length, *placed.notes),
        files=(*plan_files, *placed.tables.values()),
        tables=placed.tables,
        broken_premises=premises,
    )


def _with_speeds_and_levels(points: list[RoutePoint], plan: FlightPlan) -> tuple[list[RoutePoint], tuple[str, ...]]:
    """Each point with the speed and level of the leg that starts there; and any broken premise.

    The study's own keys come before what the route says.
    """
    speed_kt = plan.speed_kt or next((point.speed_kt for point in points if point.speed_kt), None)
    premises: tuple[str, ...] = ()
    if speed_kt is None and not isinstance(plan.route, str):
        raise InputError(f"{_KEY}.speed_kt: this key is needed, unless the route has a speed, as in N0160F090.")
    if speed_kt is None:
        premises = (f"the plan has no speed, so its times are those of {STAND_IN_SPEED_KT:g} kt (set {_KEY}.speed_kt)",)
        warn(f"{plan.route}: {premises[0]}.")
    elif plan.speed_kt is None:
        warn(f"{_KEY}.route: the filed airspeed is taken as the ground speed. For wind, set speed_kt.")
    has_cruise = "cruise_ft" in plan.model_fields_set
    filed_m = [] if has_cruise else [point.level_m for point in points if point.level_m is not None]
    level_m, filled = filed_m[0] if filed_m else plan.cruise_ft * METRES_IN["ft"], []
    for point in points:
        speed_kt = plan.speed_kt or point.speed_kt or speed_kt or STAND_IN_SPEED_KT
        level_m = level_m if has_cruise or point.level_m is None else point.level_m
        filled.append(point._replace(speed_kt=speed_kt, level_m=level_m))
    return filled, premises


def _alternate(item: Site | str) -> RoutePoint:
    key = f"{_KEY}.alternates"
    if isinstance(item, str):
        return RoutePoint(item.strip().upper(), *airport_position(item, key))
    return filed_points([item], key)[0]


def _column(route: Sequence[RoutePoint], name: str) -> np.ndarray:
    return np.array([getattr(point, name) for point in route], float)


def _speeds_m_s(route: Sequence[RoutePoint]) -> np.ndarray:
    """Of each leg."""
    return _column(route[:-1], "speed_kt") * NAUTICAL_MILE_M / 3600


def _path(route: Sequence[RoutePoint], name_of_leg: Callable[[int], str]) -> _Path:
    """`name_of_leg` is for an error, and counts from 1."""
    ups = geodesy.local_axes(_column(route, "lat_deg"), _column(route, "lon_deg"))[2]
    legs = [ups[:1]]
    for leg, (start, end) in enumerate(pairwise(ups), 1):
        angle_deg = math.degrees(math.atan2(np.linalg.norm(np.cross(start, end)), start @ end))
        if not 1e-5 < angle_deg < _LONGEST_LEG_DEG:
            cure = "at one place. Remove one, or add a point" if angle_deg < 1 else "too far apart. Add a point"
            raise InputError(f"{name_of_leg(leg)} are {cure} between them.")
        angles = np.radians(np.linspace(0, angle_deg, _LEG_PIECES + 1))[1:, None]
        legs.append(np.sin(angles[-1] - angles) * start + np.sin(angles) * end)
    x, y, z = np.concatenate(legs).T
    points_m = geodesy.surface_point(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
    along_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(points_m, axis=0), axis=-1)))
    turn_along_m = along_m[::_LEG_PIECES]
    return _Path(points_m, along_m, turn_along_m, np.append(0, np.cumsum(np.diff(turn_along_m) / _speeds_m_s(route))))


def _diversion_path(leg: Sequence[RoutePoint], number: int) -> _Path:
    return _path(leg, lambda _: f"{_KEY}.alternates: the destination and alternate {number}")


def _distinct_seconds(times_s: np.ndarray) -> np.ndarray:
    """Whole seconds, with ties put a second later. No two points may share a time, since the time labels them."""
    order, rank, distinct_s = np.argsort(times_s, kind="stable"), np.arange(len(times_s)), np.empty(len(times_s))
    distinct_s[order] = np.maximum.accumulate(times_s[order] - rank) + rank
    return distinct_s


def _diversion_times_s(arrivals_s: np.ndarray, number: int, step_s: float) -> np.ndarray:
    """The times along the leg to one alternate. Each leg takes another part of a step, so that no two share a time."""
    shift_s = step_s * (number + 1) / len(arrivals_s)
    shift_s = math.floor(shift_s) if step_s >= len(arrivals_s) else shift_s
    times_s = np.round(np.arange(arrivals_s[0] + shift_s, arrivals_s[number + 1], step_s), 6)
    return times_s + _NUDGE_S * np.isin(times_s, arrivals_s)


def _flown(route: Sequence[RoutePoint], path: _Path, times_s: np.ndarray, alternate: str) -> _Points:
    """The aircraft at some times from the start of a route, or of the leg to an alternate."""
    flown_m = np.interp(times_s, path.turn_s, path.turn_along_m)
    points_m = geodesy.interpolate(flown_m, path.along_m, path.points_m)
    lat, lon, _ = geodesy.geodetic(points_m)
    piece = np.minimum(np.searchsorted(path.along_m, flown_m, "right"), len(path.along_m) - 1)
    to_airport_m = np.linalg.norm(points_m[:, None] - path.points_m[[0, -1]], axis=-1).min(axis=1)
    return _Points(
        times_s,
        lat,
        lon,
        _heights_m(route, path, flown_m),
        geodesy.bearing(lat, lon, path.points_m[piece] - path.points_m[piece - 1]),
        _speeds_m_s(route)[(piece - 1) // _LEG_PIECES],
        np.where(to_airport_m <= TERMINAL_RANGE_M, "terminal", "enroute").astype(object),
        np.full(len(times_s), alternate, object),
    )


def _heights_m(route: Sequence[RoutePoint], path: _Path, flown_m: np.ndarray) -> np.ndarray:
    """A change of level starts at its point. No level is under either airport."""
    start_m, end_m = route[0].height_m, route[-1].height_m
    levels_m = np.maximum(_column(route[:-1], "level_m"), max(start_m, end_m))
    cruise_m = np.full(len(flown_m), levels_m[0])
    for change_m, from_m in zip(np.diff(levels_m), path.turn_along_m[1:], strict=False):
        cruise_m += np.sign(change_m) * np.clip(_GRADIENT * (flown_m - from_m), 0, abs(change_m))
    climb_m, descent_m = start_m + _GRADIENT * flown_m, end_m + _GRADIENT * (path.along_m[-1] - flown_m)
    return np.minimum(np.minimum(climb_m, descent_m), cruise_m)


def _arrivals(airports: Sequence[RoutePoint], arrivals_s: np.ndarray, on_route: _Points) -> _Points:
    def as_at_the_end(values: np.ndarray) -> np.ndarray:
        return np.full(len(airports), values[-1])

    return _Points(
        arrivals_s,
        lat_deg=_column(airports, "lat_deg"),
        lon_deg=_column(airports, "lon_deg"),
        height_m=_column(airports, "height_m"),
        heading_deg=as_at_the_end(on_route.heading_deg),
        speed_m_s=as_at_the_end(on_route.speed_m_s),
        phase=np.full(len(airports), "arrival", object),
        airport=np.array([airport.name for airport in airports], object),
    )
