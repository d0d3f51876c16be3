"""Keplerian motion (IS-GPS-200, table 20-IV), with angles held as (cosine, sine) to spare trigonometry."""

import numpy as np

GPS_MU_M3_S2 = 3.986005e14
GPS_EARTH_RATE_RAD_S = 7.2921151467e-5
MAX_ECCENTRICITY = 0.5
SQRT_A_BOUNDS = (2550.0, 7100.0)
"""From low orbit to beyond the geostationary, in √m."""

Angle = tuple[np.ndarray, np.ndarray]


def angle(radians: np.ndarray) -> Angle:
    """The cosine and sine."""
    return np.cos(radians), np.sin(radians)


def turned(vector: Angle, by: Angle) -> Angle:
    """A plane vector turned anticlockwise; for a unit vector, the sum of two angles."""
    (x, y), (cos, sin) = vector, by
    return x * cos - y * sin, x * sin + y * cos


def newton_steps(eccentricity: float) -> int:
    """How many steps from E = M bring Kepler's equation within 1e-11 rad, which is under 1 mm."""
    steps, error_rad = 0, eccentricity
    while error_rad > 1e-11:
        steps, error_rad = steps + 1, error_rad**2 * eccentricity / (2 * (1 - eccentricity))
    return steps


def in_plane(mean_anomaly: Angle, eccentricity: np.ndarray, steps: int) -> Angle:
    """The position towards perigee and across it, in semi-major axes."""
    if steps == 0:
        return mean_anomaly
    cos, sin = mean_anomaly
    lead_rad = np.zeros(())  # E - M
    for _ in range(steps):
        lead_rad = lead_rad + (eccentricity * sin - lead_rad) / (1 - eccentricity * cos)
        cos, sin = turned(mean_anomaly, angle(lead_rad))
    return cos - eccentricity, np.sqrt(1 - eccentricity**2) * sin


def out_of_plane(position: Angle, inclination: Angle, node: Angle) -> tuple[np.ndarray, ...]:
    """x, y and z of a position that is given along the line of nodes and across it."""
    along, across = position
    return *turned((along, across * inclination[0]), node), across * inclination[1]
