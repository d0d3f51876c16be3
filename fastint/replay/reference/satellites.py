"""The satellites of one epoch, from their broadcast records: IS-GPS-200, tables 20-IV and 30-II."""

import numpy as np

from fastint.inputs.observations.signals import SPEED_OF_LIGHT_M_S
from fastint.inputs.orbits.kepler import GPS_EARTH_RATE_RAD_S, GPS_MU_M3_S2

GALILEO_MU_M3_S2 = 3.986004418e14
UNTRACKED_TRAVEL_S = 0.08


def transmitting_state(
    record: np.ndarray, gps_s: float, code_m: np.ndarray, is_galileo: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Positions (satellite, 3) at the moment of transmission, and the clock corrections in metres."""
    travel_s = np.nan_to_num(code_m / SPEED_OF_LIGHT_M_S, nan=UNTRACKED_TRAVEL_S)
    dt = gps_s - record["toc_gps_s"] - travel_s
    clock_s = record["af0"] + record["af1"] * dt + record["af2"] * dt**2
    t = gps_s - record["toe_gps_s"] - travel_s - clock_s

    mu, a, e = np.where(is_galileo, GALILEO_MU_M3_S2, GPS_MU_M3_S2), record["sqrt_a"] ** 2, record["eccentricity"]
    motion = np.sqrt(mu / a**3) + record["motion_offset_rad_s"] + record["motion_rate_rad_s2"] * t / 2
    mean_anomaly = eccentric_anomaly = record["mean_anomaly_rad"] + motion * t
    for _ in range(25):
        eccentric_anomaly = mean_anomaly + e * np.sin(eccentric_anomaly)
    true_anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric_anomaly), np.cos(eccentric_anomaly) - e)
    phi = true_anomaly + record["perigee_rad"]

    def harmonic(name: str) -> np.ndarray:
        return record[f"c{name}s"] * np.sin(2 * phi) + record[f"c{name}c"] * np.cos(2 * phi)

    u = phi + harmonic("u")
    r = (a + record["a_rate_m_s"] * t) * (1 - e * np.cos(eccentric_anomaly)) + harmonic("r")
    i = record["inclination_rad"] + record["inclination_rate_rad_s"] * t + harmonic("i")
    node = (
        record["node_rad"]
        + (record["node_rate_rad_s"] - GPS_EARTH_RATE_RAD_S) * t
        - GPS_EARTH_RATE_RAD_S * record["toe_of_week_s"]
    )
    x, y = r * np.cos(u), r * np.sin(u)
    position_m = [
        x * np.cos(node) - y * np.cos(i) * np.sin(node),
        x * np.sin(node) + y * np.cos(i) * np.cos(node),
        y * np.sin(i),
    ]
    relativity_s = -2 * np.sqrt(mu * a) * e * np.sin(eccentric_anomaly) / SPEED_OF_LIGHT_M_S**2
    return np.transpose(position_m), SPEED_OF_LIGHT_M_S * (clock_s + relativity_s - record["group_delay_s"])
