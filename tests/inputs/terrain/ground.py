"""Synthetic elevation models, and a brute-force horizon that shares nothing with the product."""

import numpy as np
from scipy.ndimage import map_coordinates

from fastint.inputs.terrain import load_horizons
from fastint.study.visibility import VisibilitySettings

AZIMUTH = np.radians(np.arange(360))


def horizons(user, engine="jax", **table):
    """`user` is latitude, longitude and height, each a number or a list."""
    return load_horizons(VisibilitySettings.model_validate(table), *user, engine=engine)


def metres_per_degree(lat_deg):
    """North and east, by the usual series for WGS 84."""
    lat = np.radians(lat_deg)
    return 111132.92 - 559.82 * np.cos(2 * lat) + 1.175 * np.cos(4 * lat), 111412.84 * np.cos(lat) - 93.5 * np.cos(
        3 * lat
    )


def write_tile(path, heights, side=1201):
    """`heights` broadcasts to (row from the south, column from the west)."""
    path.write_bytes(np.broadcast_to(heights, (side, side))[::-1].astype(">i2").tobytes())
    return path


def wall(index, height_m=600, side=1201):
    """One line of nodes raised, the thinnest ridge that a tile can hold."""
    return np.where(np.arange(side) == index, height_m, 0)


def elevation_deg(rise_m, distance_m):
    return np.degrees(np.arctan((rise_m - distance_m**2 / (2 * 6371e3)) / distance_m))


def assert_sees_ridge(found_deg, bearing_deg, distance_m, rise_m):
    """A straight, level ridge whose nearest point is on a bearing."""
    squareness = np.cos(AZIMUTH - np.radians(bearing_deg))
    facing = squareness > 0.5
    expected = elevation_deg(rise_m, distance_m / squareness[facing])
    assert np.abs(found_deg[facing] - expected).max() < 0.2
    assert found_deg[squareness < -0.1].max() == 0


def brute_force(heights, south, west, user, range_m, azimuth_step=5):
    """Bilinear samples along great circles of a 3 arc-second lattice: 0.5 m apart at first, then 4 m."""
    lat, lon, height = np.radians(user[0]), user[1], user[2]
    north_m, east_m = metres_per_degree(user[0])
    distance = np.concatenate([np.arange(1, 1000, 0.5), np.arange(1000, range_m, 4.0)])
    azimuth = AZIMUTH[::azimuth_step, None]
    north, east = distance * np.cos(azimuth), distance * np.sin(azimuth)
    ray_lat = user[0] + (north - east**2 * np.tan(lat) / (2 * 6385e3)) / north_m
    ray_lon = lon + east * (1 + north * np.tan(lat) / 6385e3) / east_m
    ground = map_coordinates(heights, [(ray_lat - south) * 1200, (ray_lon - west) * 1200], order=1, cval=np.nan)
    return np.fmax.reduce(elevation_deg(ground - height, distance), axis=1, initial=0)
