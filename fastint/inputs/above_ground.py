"""Turns heights above the ground into heights above mean sea level, by the study's terrain."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from fastint.errors import InputError, warn
from fastint.inputs.cache import read_once
from fastint.inputs.users import Users
from fastint.study.places import AntennaPlace, Place
from fastint.study.visibility import VisibilitySettings


def on_the_ground(users: Users, visibility: VisibilitySettings, key: str) -> Users:
    """The users, with every height above mean sea level. `key` names them in messages."""
    if users.is_above_ground is None:
        return users
    if not visibility.terrain:
        warn(f"{key}: with no visibility.terrain, heights above the ground are taken above mean sea level.")
        return replace(users, is_above_ground=None)
    chosen = users.is_above_ground & users.is_counted
    height_m = users.height_m.copy()
    height_m[chosen] += _ground_m(visibility, users.lat_deg[chosen], users.lon_deg[chosen], key)
    return replace(users, height_m=height_m, is_above_ground=None)


def antenna_place(antenna: AntennaPlace, visibility: VisibilitySettings, key: str) -> Place:
    """The same for an antenna on the ground, whose height matters too much to be guessed without terrain."""
    height_m = antenna.height_m or 0.0
    if antenna.above_ground_m is not None:
        if not visibility.terrain:
            raise InputError(f"{key}: a height above the ground needs visibility.terrain. Add it, or give height_m.")
        (ground_m,) = _ground_m(visibility, np.array([antenna.lat_deg]), np.array([antenna.lon_deg]), key)
        height_m = float(ground_m) + antenna.above_ground_m
    return Place(lat_deg=antenna.lat_deg, lon_deg=antenna.lon_deg, height_m=height_m)


def surface_key(visibility: VisibilitySettings) -> Hashable:
    """The settings that the ground's height depends on, for the key of a cache."""
    return tuple(visibility.terrain), visibility.terrain_range_m


def _ground_m(visibility: VisibilitySettings, lat_deg: np.ndarray, lon_deg: np.ndarray, key: str) -> np.ndarray:
    from fastint.inputs.terrain.cover import ground_under_m
    from fastint.inputs.terrain.findings import place

    ground_m = read_once(
        ("ground", surface_key(visibility), lat_deg.tobytes(), lon_deg.tobytes()),
        lambda: ground_under_m(visibility, lat_deg, lon_deg),
    )
    if (unknown := np.isnan(ground_m)).any():
        where = place(lat_deg[unknown][0], lon_deg[unknown][0])
        raise InputError(
            f"{key}: visibility.terrain gives no ground at {where}, so a height above it is not known. "
            "Add a model that covers it, or give height_m."
        )
    return ground_m
