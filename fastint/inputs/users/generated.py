"""Flights made from a few numbers: a final approach, or a route along waypoints. There is no wind."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastint.errors import InputError
from fastint.files.data_folder import current_path
from fastint.inputs.cache import read_once
from fastint.inputs.users import geodesy
from fastint.inputs.users.model import Landing, Users, time_steps
from fastint.inputs.users.runways import landing_on, read_runway_table
from fastint.study.trajectories import FinalApproach, Route, Waypoint

_ARC_STEP_DEG = 0.25
_LEG_PIECES = 64
_LONGEST_LEG_M = 10_000_000.0  # As a chord. Nearly opposite points have no one shortest way between them.
_KEY = "users.trajectory.waypoints"


def approach_users(approach: FinalApproach, runways: str | None, step_s: float) -> Users:
    """A straight line in space, as a GBAS glide path is. Its last point is over the threshold.

    `runways` is the table in which to look for a runway that is given by name; None for the one last fetched.
    """
    if approach.threshold and approach.heading_deg is not None:
        return _glide_path(approach, Landing(approach.threshold, approach.heading_deg), step_s)
    if (path := runways or current_path("runways")) is None:
        raise InputError(
            "users.trajectory.runway: there is no table of runways. Run fastint fetch, or give one as users.runways."
        )
    landing = landing_on(read_once(("runways", path), lambda: read_runway_table(path)), str(approach.runway))
    users, threshold = _glide_path(approach, landing, step_s), landing.threshold
    displaced = f", displaced by {landing.displaced_m:,.0f} m" * bool(landing.displaced_m)
    note = (
        f"The threshold of {approach.runway} is at [{threshold.lat_deg:.6f}, {threshold.lon_deg:.6f}, "
        f"{threshold.height_m:.1f}]{displaced}, and the true heading is {landing.heading_deg:.1f}°."
    )
    return replace(users, notes=(note, *users.notes), files=(path,), tables={"runways": path})


def _glide_path(approach: FinalApproach, landing: Landing, step_s: float) -> Users:
    place = landing.threshold.lat_deg, landing.threshold.lon_deg
    elapsed_s = time_steps(approach.length_m / approach.speed_m_s, step_s)
    to_go_m = (elapsed_s[-1] - elapsed_s) * approach.speed_m_s
    up = geodesy.local_axes(*place)[2]
    slope = math.tan(math.radians(approach.glide_path_deg))
    forward = geodesy.direction(*place, landing.heading_deg) - slope * up
    end = geodesy.earth_fixed(*place, landing.threshold.height_m + approach.crossing_height_m)
    lat, lon, height = geodesy.geodetic(end - to_go_m[:, None] * forward)
    climb_sine = geodesy.local_axes(lat, lon)[2] @ forward / np.linalg.norm(forward)
    note = f"The approach starts {to_go_m[0]:,.0f} m before the threshold, at {height[0]:,.0f} m."
    return Users(
        "trajectory",
        lat,
        lon,
        height,
        elapsed_s=elapsed_s,
        roll_deg=np.zeros_like(lat),
        pitch_deg=np.degrees(np.arcsin(climb_sine)),
        heading_deg=geodesy.bearing(lat, lon, forward),
        speed_m_s=np.full_like(lat, approach.speed_m_s),
        landing=landing,
        notes=(note,),
    )


@dataclass(frozen=True)
class _Turn:
    """The arc flown at one waypoint; a single point where the route does not turn."""

    points_m: np.ndarray
    lead_m: float = 0.0
    """How far before the waypoint it starts, and after it ends. Negative for a loop."""
    roll_deg: float = 0.0


def route_users(route: Route, step_s: float) -> Users:
    """Great-circle legs, joined by circular arcs that are flown at a steady speed and bank."""
    speeds = np.array([waypoint.speed_m_s or route.speed_m_s for waypoint in route.waypoints])
    points, rolls, arc_ends = _outline(_turns(route, speeds))
    pieces = np.diff(points, axis=0)
    along_m = np.concatenate([[0], np.cumsum(np.linalg.norm(pieces, axis=-1))])
    # Squared speed is linear in distance when acceleration is steady.
    speed = np.sqrt(np.interp(along_m, along_m[arc_ends].ravel(), np.repeat(speeds, 2) ** 2))
    time_s = np.concatenate([[0], np.cumsum(2 * np.diff(along_m) / (speed[:-1] + speed[1:]))])
    heights = np.array([waypoint.height_m for waypoint in route.waypoints])
    middles_m = along_m[arc_ends].mean(axis=1)

    elapsed_s = time_steps(time_s[-1], step_s)
    piece = _interval(time_s, elapsed_s)
    speed_now = np.interp(elapsed_s, time_s, speed)
    flown_m = along_m[piece] + (elapsed_s - time_s[piece]) * (speed[piece] + speed_now) / 2
    lat, lon, _ = geodesy.geodetic(geodesy.interpolate(flown_m, along_m, points))
    climb_deg = np.degrees(np.arctan2(np.diff(heights), np.diff(middles_m)))
    return Users(
        "trajectory",
        lat,
        lon,
        np.interp(flown_m, middles_m, heights),
        elapsed_s=elapsed_s,
        roll_deg=rolls[piece],
        pitch_deg=climb_deg[_interval(middles_m, flown_m)],
        heading_deg=geodesy.bearing(lat, lon, pieces[piece]),
        speed_m_s=speed_now,
        notes=(f"The route is {along_m[-1] / 1000:,.1f} km long and takes {time_s[-1]:,.0f} s.",),
    )


def _interval(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)


def _turns(route: Route, speeds: np.ndarray) -> list[_Turn]:
    corners = np.array([geodesy.surface_point(point.lat_deg, point.lon_deg) for point in route.waypoints])
    legs_m = np.linalg.norm(np.diff(corners, axis=0), axis=-1)
    for leg in np.flatnonzero((legs_m < 1) | (legs_m > _LONGEST_LEG_M)).tolist():
        cure = "at one place. Remove one" if legs_m[leg] < 1 else "too far apart. Add one between them"
        raise InputError(f"{_KEY}: waypoints {leg + 1} and {leg + 2} are {cure}.")
    turns = [
        _turn(waypoint, corners[index - 1 : index + 2], speeds[index], waypoint.bank_deg or route.bank_deg, index)
        for index, waypoint in enumerate(route.waypoints[1:-1], 1)
    ]
    turns = [_Turn(corners[:1]), *turns, _Turn(corners[-1:])]
    for leg, length_m in enumerate(legs_m):
        if (needed_m := turns[leg].lead_m + turns[leg + 1].lead_m) > length_m - 0.1:
            raise InputError(
                f"{_KEY}: waypoints {leg + 1} and {leg + 2} are {length_m:,.0f} m apart, and their turns "
                f"need {needed_m:,.0f} m. Move them apart, lower speed_m_s or raise bank_deg."
            )
    return turns


def _turn(waypoint: Waypoint, corners: np.ndarray, speed_m_s: float, bank_deg: float, index: int) -> _Turn:
    """The arc that touches both legs. Past 180° it lies beyond the waypoint, which is overflown twice."""
    place = waypoint.lat_deg, waypoint.lon_deg
    inbound, outbound = (geodesy.bearing(*place, leg) for leg in np.diff(corners, axis=0))
    change_deg = float(geodesy.signed(outbound - inbound))
    if abs(change_deg) < 0.01:
        return _Turn(corners[1:2])
    if abs(change_deg) > 170:
        raise InputError(
            f"{_KEY}: the route doubles back at waypoint {index + 1}. "
            "Make a half turn from two waypoints that each turn 90°."
        )
    side = {"right": 1.0, "left": -1.0, None: math.copysign(1, change_deg)}[waypoint.turn]
    angle_deg = (side * change_deg) % 360
    radius_m = speed_m_s**2 / (geodesy.GRAVITY_M_S2 * math.tan(math.radians(bank_deg)))
    lead_m = radius_m * math.tan(math.radians(angle_deg / 2))
    headings = inbound + side * np.linspace(0, angle_deg, math.ceil(angle_deg / _ARC_STEP_DEG) + 1)
    to_centre = radius_m * geodesy.direction(*place, headings + 90 * side)
    start = corners[1] - lead_m * geodesy.direction(*place, inbound)
    return _Turn(_on_surface(start + to_centre[0] - to_centre), lead_m, side * bank_deg)


def _on_surface(points_m: np.ndarray) -> np.ndarray:
    return geodesy.surface_point(*geodesy.geodetic(points_m)[:2])


def _outline(turns: list[_Turn]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The path's points, the roll from each to the next, and each turn's first and last point."""
    parts, arc_ends = [], []
    rolls: list[float] = []
    for turn, following in zip(turns, [*turns[1:], None], strict=True):
        arc_ends.append((len(rolls), len(rolls) + len(turn.points_m) - 1))
        parts.append(turn.points_m)
        rolls += [turn.roll_deg] * (len(turn.points_m) - 1)
        if following:
            parts.append(_on_surface(np.linspace(turn.points_m[-1], following.points_m[0], _LEG_PIECES + 1)[1:-1]))
            rolls += [0.0] * _LEG_PIECES
    return np.concatenate(parts), np.array(rolls), np.array(arc_ends)
