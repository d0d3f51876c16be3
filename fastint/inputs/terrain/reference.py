"""The terrain's horizon round one user, one azimuth at a time; and the radio path between two antennas.

The ground is the bilinear surface through a lattice of heights. A ray is tested wherever it crosses a line of
the lattice, and densely within 40 cells of the user. The Earth is the sphere that best fits WGS 84 there.
"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

SEMI_MAJOR_M = 6378137.0
SEMI_MINOR_M = 6356752.314245
AXIS_RATIO_SQUARED = (SEMI_MINOR_M / SEMI_MAJOR_M) ** 2
RADIO_RADIUS_M = 6371e3 * 4 / 3
"""The usual allowance for refraction: radio paths are straight on an Earth of 4/3 its mean radius."""


def horizon_deg(
    heights_m: np.ndarray,
    lat_axis_deg: np.ndarray,
    lon_axis_deg: np.ndarray,
    user: tuple[float, float, float],
    range_m: float,
    azimuths: int = 360,
) -> np.ndarray:
    """Elevation at equal steps clockwise from north, never under 0. `user` is latitude, longitude, height."""
    lat_deg, lon_deg, height_m = user
    lat = np.radians(lat_deg)
    # The geometric mean of the two radii of curvature.
    radius_m = SEMI_MINOR_M / (np.cos(lat) ** 2 + AXIS_RATIO_SQUARED * np.sin(lat) ** 2)
    cell_deg = min(lat_axis_deg[1] - lat_axis_deg[0], (lon_axis_deg[1] - lon_axis_deg[0]) * np.cos(lat))
    near_m = radius_m * np.radians(cell_deg) * np.geomspace(0.05, 40, 128)
    along_m = np.linspace(0, range_m, 1001)
    surface = RegularGridInterpolator((lat_axis_deg, lon_axis_deg), heights_m, bounds_error=False)

    elevation = np.zeros(azimuths)
    for index, azimuth in enumerate(np.linspace(0, 2 * np.pi, azimuths, endpoint=False)):
        ray_lat, ray_lon = ground_track(lat_deg, lon_deg, azimuth, along_m, radius_m)
        distance_m = np.concatenate(
            [near_m, crossings(along_m, ray_lat, lat_axis_deg), crossings(along_m, ray_lon, lon_axis_deg)]
        )
        distance_m = distance_m[(distance_m > 0) & (distance_m <= range_m)]
        points = np.column_stack([np.interp(distance_m, along_m, part) for part in (ray_lat, ray_lon)])
        # A point on the rim of the known ground must not be lost to rounding.
        ground_m = np.fmax(surface(points - 1e-11), surface(points + 1e-11))
        from_centre_m, arc = radius_m + ground_m, distance_m / radius_m
        angle = np.arctan2(from_centre_m * np.cos(arc) - (radius_m + height_m), from_centre_m * np.sin(arc))
        elevation[index] = np.fmax.reduce(angle, initial=0.0)
    return np.degrees(elevation)


def path_clearance_m(
    surface: RegularGridInterpolator, start: np.ndarray, end: np.ndarray, missing_ground_m: float
) -> float:
    """The least height over the ground of the straight path between two antennas, on an Earth of 4/3 its radius.

    `start` and `end` are latitude, longitude and height. The path is tested ten times a cell, and where it crosses
    a line of the lattice.
    """
    lat_axis_deg, lon_axis_deg = surface.grid
    reduced_lat = np.arctan(SEMI_MINOR_M / SEMI_MAJOR_M * np.tan(np.radians([start[0], end[0]])))
    lon, outward_m = np.radians([0, end[1] - start[1]]), SEMI_MAJOR_M * np.cos(reduced_lat)
    feet_m = np.column_stack([outward_m * np.cos(lon), outward_m * np.sin(lon), SEMI_MINOR_M * np.sin(reduced_lat)])
    cells = abs(end[0] - start[0]) / np.diff(lat_axis_deg)[0] + abs(end[1] - start[1]) / np.diff(lon_axis_deg)[0]
    dense = np.linspace(0, 1, int(10 * cells) + 2)
    x, y, z = np.linspace(feet_m[0], feet_m[1], len(dense)).T
    lat_deg = np.degrees(np.arctan(z / np.hypot(x, y) / AXIS_RATIO_SQUARED))
    lon_deg = start[1] + np.degrees(np.arctan2(y, x))
    share = np.concatenate([dense, crossings(dense, lat_deg, lat_axis_deg), crossings(dense, lon_deg, lon_axis_deg)])
    ground_m = surface(np.column_stack([np.interp(share, dense, lat_deg), np.interp(share, dense, lon_deg)]))

    # The path, in the plane through both antennas and the centre of the larger Earth.
    arc = np.linalg.norm(feet_m[1] - feet_m[0]) / RADIO_RADIUS_M
    # Each is the sine of a part of the arc, over the whole arc, so that a path with no length has a value too.
    sine_to_end, sine_to_start, sine_whole = (np.sinc(part * arc / np.pi) * part for part in (1 - share, share, 1))
    from_centre_m = sine_whole / (sine_to_end / (RADIO_RADIUS_M + start[2]) + sine_to_start / (RADIO_RADIUS_M + end[2]))
    return float(np.min(from_centre_m - RADIO_RADIUS_M - np.where(np.isnan(ground_m), missing_ground_m, ground_m)))


def ground_track(
    lat_deg: float, lon_deg: float, azimuth: float, distance_m: np.ndarray, radius_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of the ground under a line of sight."""
    lat = np.radians(lat_deg)
    up, north = np.array([np.cos(lat), 0, np.sin(lat)]), np.array([-np.sin(lat), 0, np.cos(lat)])
    forward = np.cos(azimuth) * north + np.sin(azimuth) * np.array([0, 1, 0])
    reduced_lat = np.arctan(SEMI_MINOR_M / SEMI_MAJOR_M * np.tan(lat))
    foot = np.array([SEMI_MAJOR_M * np.cos(reduced_lat), 0, SEMI_MINOR_M * np.sin(reduced_lat)])
    arc = distance_m[:, None] / radius_m
    x, y, z = (foot + radius_m * (np.sin(arc) * forward + (np.cos(arc) - 1) * up)).T
    return np.degrees(np.arctan(z / np.hypot(x, y) / AXIS_RATIO_SQUARED)), lon_deg + np.degrees(np.arctan2(y, x))


def crossings(distance_m: np.ndarray, coordinate: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """The distances at which a coordinate, which turns back at most once, passes any of `lines`."""
    turn = max(coordinate.argmax(), coordinate.argmin(), key=lambda index: 0 < index < coordinate.size - 1)
    found = []
    for part in (slice(0, turn + 1), slice(turn, None)):
        order = np.argsort(coordinate[part])
        values = coordinate[part][order]
        passed = lines[(lines > values[0]) & (lines <= values[-1])]
        found.append(np.interp(passed, values, distance_m[part][order]))
    return np.concatenate(found)
