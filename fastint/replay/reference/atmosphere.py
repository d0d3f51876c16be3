"""The modelled delays, in metres, at one place. Angles are in degrees, and arrays broadcast."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from fastint.inputs.observations.signals import SPEED_OF_LIGHT_M_S

# RTCA DO-229, table A-2. By latitude: pressure (mbar), temperature (K), vapour pressure (mbar), β (K/m) and λ.
_MEAN = {
    15: (1013.25, 299.65, 26.31, 6.30e-3, 2.77),
    30: (1017.25, 294.15, 21.79, 6.05e-3, 3.15),
    45: (1015.75, 283.15, 11.66, 5.58e-3, 2.57),
    60: (1011.75, 272.15, 6.78, 5.39e-3, 1.81),
    75: (1013.00, 263.65, 4.11, 4.53e-3, 1.55),
}
_SEASONAL = {
    15: (0.00, 0.00, 0.00, 0.00e-3, 0.00),
    30: (-3.75, 7.00, 8.85, 0.25e-3, 0.33),
    45: (-2.25, 11.00, 7.24, 0.32e-3, 0.46),
    60: (-1.75, 15.00, 5.36, 0.81e-3, 0.74),
    75: (-0.50, 14.50, 3.39, 0.62e-3, 0.30),
}


def troposphere_m(el_deg: np.ndarray, lat_deg: float, height_m: float, day_of_year: np.ndarray | float) -> np.ndarray:
    """RTCA DO-229, A.4.2.4."""
    mean, seasonal = (
        [np.interp(abs(lat_deg), list(table), column) for column in zip(*table.values(), strict=True)]
        for table in (_MEAN, _SEASONAL)
    )
    coldest_day = 28 if lat_deg >= 0 else 211
    season = np.cos(2 * np.pi * (day_of_year - coldest_day) / 365.25)
    pressure, temperature, vapour, beta, lam = (a - b * season for a, b in zip(mean, seasonal, strict=True))
    k1, k2, r_d, g_m, g = 77.604, 382_000, 287.054, 9.784, 9.80665
    base = np.maximum(1 - beta * max(height_m, -1000) / temperature, 0)
    hydrostatic_m = base ** (g / (r_d * beta)) * 1e-6 * k1 * r_d * pressure / g_m
    wet_at_sea_m = 1e-6 * k2 * r_d / (g_m * (lam + 1) - beta * r_d) * vapour / temperature
    wet_m = base ** ((lam + 1) * g / (r_d * beta) - 1) * wet_at_sea_m
    return (hydrostatic_m + wet_m) * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(el_deg)) ** 2)


def klobuchar_m(
    el_deg: np.ndarray,
    azimuth_deg: np.ndarray,
    lat_deg: float,
    lon_deg: float,
    second_of_day: np.ndarray | float,
    coefficients: np.ndarray,
) -> np.ndarray:
    """The delay on L1: IS-GPS-200, figure 20-4, whose angles are in semicircles."""
    elevation, azimuth = np.maximum(el_deg, 0) / 180, np.radians(azimuth_deg)
    psi = 0.0137 / (elevation + 0.11) - 0.022
    lat = np.clip(lat_deg / 180 + psi * np.cos(azimuth), -0.416, 0.416)
    lon = lon_deg / 180 + psi * np.sin(azimuth) / np.cos(lat * np.pi)
    magnetic_lat = lat + 0.064 * np.cos((lon - 1.617) * np.pi)
    amplitude_s = np.maximum(polyval(magnetic_lat, coefficients[:4]), 0)
    period_s = np.maximum(polyval(magnetic_lat, coefficients[4:]), 72_000)
    phase = 2 * np.pi * (np.mod(4.32e4 * lon + second_of_day, 86_400) - 50_400) / period_s
    vertical_s = 5e-9 + amplitude_s * (1 - phase**2 / 2 + phase**4 / 24) * (np.abs(phase) < 1.57)
    return SPEED_OF_LIGHT_M_S * vertical_s * (1 + 16 * (0.53 - elevation) ** 3)
