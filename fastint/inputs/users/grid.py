"""Users on a grid of latitude and longitude."""

import math
import warnings
from dataclasses import replace

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.inputs.users.model import Users, check_count
from fastint.inputs.users.region import Region, read_region
from fastint.study.users import GridSettings

_GLOBAL_LAT_DEG = (-85.0, 85.0)
_ROUNDING = 1e-6  # Of a step: 0.3 / 0.1 must count as three steps.

Ends = tuple[float, float]


def grid_users(grid: GridSettings, key: str = "users.grid") -> Users:
    """The grid's points, latitude-major. `key` names the table in messages."""
    region = read_region(grid.region) if grid.region else None
    lat_ends, lon_ends = _region_ends(region, grid.step_deg) if region else (_GLOBAL_LAT_DEG, _globe(grid.step_deg))
    lat_axis, lon_axis = _axes(grid.lat_deg or lat_ends, _eastward(grid.lon_deg or lon_ends), grid.step_deg, key)
    lat, lon = (mesh.ravel() for mesh in np.meshgrid(lat_axis, lon_axis, indexing="ij"))
    users = Users("grid", lat, lon, np.full(lat.size, grid.height_m), lat_axis_deg=lat_axis, lon_axis_deg=lon_axis)
    if grid.above_ground_m is not None:
        users = replace(users, height_m=np.full(lat.size, grid.above_ground_m), is_above_ground=np.ones(lat.size, bool))
    if region is None:
        return users
    inside = region.contains(lat_axis, lon_axis).ravel()
    if not inside.any():
        raise InputError(
            f"{key}: no point of the grid is inside {grid.region}, which spans latitudes "
            f"{lat_ends[0]:g} to {lat_ends[1]:g} and longitudes {lon_ends[0]:g} to {lon_ends[1]:g}. "
            "Lower step_deg, or move the ranges."
        )
    note = f"{inside.sum():,} of the grid's {inside.size:,} points are inside {grid.region}."
    return replace(users, in_region=inside, notes=(note,), files=(str(grid.region),))


def _region_ends(region: Region, step_deg: float) -> tuple[Ends, Ends]:
    """The region's bounding box, widened to whole multiples of the step."""
    (south, north), (west, east) = (
        (math.floor(low / step_deg + _ROUNDING) * step_deg, math.ceil(high / step_deg - _ROUNDING) * step_deg)
        for low, high in (region.lat_ends(), region.lon_ends())
    )
    pole = math.floor(90 / step_deg + _ROUNDING) * step_deg
    return (max(south, -pole), min(north, pole)), (west, east) if east - west < 360 else _globe(step_deg)


def _globe(step_deg: float) -> Ends:
    return -180.0, -180.0 + step_deg * (math.ceil(360 / step_deg - _ROUNDING) - 1)


def _eastward(ends: Ends) -> Ends:
    west, east = ends
    return west, east if east >= west else east + 360


def _axes(lat_ends: Ends, lon_ends: Ends, step_deg: float, key: str) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = (math.floor((end - start) / step_deg + _ROUNDING) + 1 for start, end in (lat_ends, lon_ends))
    check_count(rows * columns, key, "Raise step_deg, or narrow lat_deg and lon_deg.")
    lat_axis = np.clip(np.round(lat_ends[0] + step_deg * np.arange(rows), 10), -90, 90)
    lon_axis = np.round(lon_ends[0] + step_deg * np.arange(columns), 10)
    if lon_axis[-1] - lon_axis[0] >= 360:
        warnings.warn(
            f"{key}.lon_deg: {lon_axis[0]:g} and {lon_axis[-1]:g} are one meridian, which then counts "
            f"twice. End the range at {lon_axis[-2]:g}.",
            InputWarning,
            stacklevel=2,
        )
    return lat_axis + 0.0, lon_axis + 0.0  # Adding zero turns -0.0 into 0.0.
