"""Points and directions on the WGS 84 ellipsoid. Vectors are Earth-fixed, along the last axis."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

GRAVITY_M_S2 = 9.80665
MEAN_RADIUS_M = 6_371_008.8
_SEMI_MAJOR_M = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_Angle = TypeVar("_Angle", float, np.ndarray)


def local_axes(lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit vectors east, north and up."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return east, np.cross(up, east), up


def surface_point(lat_deg: ArrayLike, lon_deg: ArrayLike) -> np.ndarray:
    """The point of the ellipsoid itself, in metres."""
    up = local_axes(lat_deg, lon_deg)[2]
    normal_m = _SEMI_MAJOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return normal_m * up * np.array([1, 1, 1 - _ECCENTRICITY_SQUARED])


def earth_fixed(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike) -> np.ndarray:
    """The point at a height over the ellipsoid, in metres. `geodetic` is its inverse."""
    return surface_point(lat_deg, lon_deg) + np.asarray(height_m)[..., None] * local_axes(lat_deg, lon_deg)[2]


def geodetic(point_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitude and longitude in degrees, and height in metres."""
    x, y, z = np.moveaxis(point_m, -1, 0)
    from_axis = np.hypot(x, y)
    lat = np.arctan2(z, from_axis * (1 - _ECCENTRICITY_SQUARED))
    for _ in range(4):  # Each pass gains over two digits.
        normal_m = _SEMI_MAJOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        lat = np.arctan2(z + _ECCENTRICITY_SQUARED * normal_m * np.sin(lat), from_axis)
    height_m = from_axis * np.cos(lat) + z * np.sin(lat) - _SEMI_MAJOR_M**2 / normal_m
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height_m


def direction(lat_deg: ArrayLike, lon_deg: ArrayLike, bearing_deg: ArrayLike) -> np.ndarray:
    """The level unit vector along a true bearing."""
    east, north, _ = local_axes(lat_deg, lon_deg)
    angle = np.radians(np.asarray(bearing_deg))[..., None]
    return east * np.sin(angle) + north * np.cos(angle)


def bearing(lat_deg: ArrayLike, lon_deg: ArrayLike, vector: np.ndarray) -> np.ndarray:
    """A vector's true bearing, from 0 to 360."""
    east, north, _ = local_axes(lat_deg, lon_deg)
    return compass(np.degrees(np.arctan2(np.vecdot(vector, east), np.vecdot(vector, north))))


def along_great_circle(lat_deg: float, lon_deg: float, bearing_deg: float, distance_m: float) -> tuple[float, float]:
    """The place that far along a true bearing. The Earth's mean radius bends the line, to a few metres in 300 km."""
    angle = distance_m / MEAN_RADIUS_M
    ahead, up = direction(lat_deg, lon_deg, bearing_deg), local_axes(lat_deg, lon_deg)[2]
    step_m = MEAN_RADIUS_M * (np.sin(angle) * ahead + (np.cos(angle) - 1) * up)
    lat, lon, _ = geodetic(surface_point(lat_deg, lon_deg) + step_m)
    return float(lat), float(lon)


def compass(angle_deg: np.ndarray) -> np.ndarray:
    """An angle from 0 up to, but never rounding to, 360."""
    return np.round(angle_deg, 9) % 360


def signed(angle_deg: _Angle) -> _Angle:
    """An angle from -180 to 180."""
    return (angle_deg + 180) % 360 - 180


def interpolate(at: np.ndarray, knots: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Linear interpolation of each component. On points it is blind to the date line and the poles."""
    return np.stack([np.interp(at, knots, component) for component in vectors.T], axis=-1)
