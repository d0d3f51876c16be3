"""What one user sees at one time."""

import numpy as np

SEMI_MAJOR_AXIS_M, FLATTENING = 6378137.0, 1 / 298.257223563


def _turn(axis: int, angle_deg: float) -> np.ndarray:
    """Gives a vector's components in a frame turned right-handedly about one of its axes."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.roll(np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]), (axis, axis), (0, 1))


def lines_of_sight(satellites_m: np.ndarray, lat_deg: float, lon_deg: float, height_m: float) -> np.ndarray:
    """Unit vectors (satellite, east/north/up) to ECEF positions."""
    to_local = _turn(0, 90 - lat_deg) @ _turn(2, 90 + lon_deg)
    squashed = (1 - FLATTENING) ** 2
    radius_m = SEMI_MAJOR_AXIS_M / np.sqrt(1 - (1 - squashed) * np.sin(np.radians(lat_deg)) ** 2)
    user_m = to_local[2] * (radius_m * np.array([1, 1, squashed]) + height_m)
    local_m = (satellites_m - user_m) @ to_local.T
    return local_m / np.linalg.norm(local_m, axis=1, keepdims=True)


def elevation_deg(los: np.ndarray) -> np.ndarray:
    """The elevation of east, north, up unit vectors."""
    return np.degrees(np.arcsin(np.clip(los[:, 2], -1, 1)))


def azimuth_deg(los: np.ndarray) -> np.ndarray:
    """Clockwise from north, 0 to 360."""
    return np.degrees(np.arctan2(los[:, 0], los[:, 1])) % 360


def body_elevation_deg(los: np.ndarray, roll_deg: float, pitch_deg: float, heading_deg: float) -> np.ndarray:
    """Elevation above the wing plane, by way of north-east-down and the forward-right-down body frame."""
    north_east_down = los[:, [1, 0, 2]] * [1, 1, -1]
    body = north_east_down @ (_turn(0, roll_deg) @ _turn(1, pitch_deg) @ _turn(2, heading_deg)).T
    return elevation_deg(-body)


def above_horizon(los: np.ndarray, horizon_deg: np.ndarray) -> np.ndarray:
    """Whether each line of sight clears a horizon that is given at equal steps of azimuth from north."""
    steps_deg = np.linspace(0, 360, len(horizon_deg), endpoint=False)
    return elevation_deg(los) > np.interp(azimuth_deg(los), steps_deg, horizon_deg, period=360)
