"""GBAS levels where a single reference receiver gives the corrections, as in a replay."""

from dataclasses import replace

import numpy as np

from fastint.methods.gbas.reference.levels import multipliers
from fastint.methods.gbas.reference.projection import approach_rows
from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import Aircraft, variances
from fastint.reference.sky import elevation_deg


def one_receiver_levels(
    los: np.ndarray,
    constellation: np.ndarray,
    used: np.ndarray,
    noise_gain: np.ndarray,
    aircraft: Aircraft,
    settings: GbasSettings,
) -> dict[str, np.ndarray]:
    """`h0`, `ephemeris` and `sigma_d`, each vertical then lateral; and by satellite `rows`, `weight`, `sigma_d_r`."""
    errors = variances(elevation_deg(los[used]), aircraft, replace(settings.error_model(), receivers=1))
    errors = replace(errors, ground=errors.ground * noise_gain[used], other=errors.other * noise_gain[used])
    whole_m2 = errors.ground + errors.other
    rows, weight, sigma_d_r_m = np.zeros((2, len(los))), np.zeros(len(los)), np.zeros(len(los))
    weight[used], sigma_d_r_m[used] = 1 / whole_m2, np.sqrt(errors.divergence)
    by_satellite = {"rows": rows, "weight": weight, "sigma_d_r": sigma_d_r_m}
    s = approach_rows(los[used], constellation[used], used[used], errors, settings)
    if s is None:
        return dict.fromkeys(("h0", "ephemeris", "sigma_d"), np.full(2, np.inf)) | by_satellite
    rows[:, used] = s
    sigma_m, sigma_d_m = np.sqrt(s**2 @ whole_m2), np.sqrt(s**2 @ errors.divergence)
    k_ffmd, d_m = settings.k_ffmd or multipliers(settings.p_hmi, settings.receivers)[0], settings.k_d * sigma_d_m
    ephemeris_m = np.abs(s).max(axis=1) * aircraft.distance_m * settings.ephemeris_p + settings.k_md_e * sigma_m + d_m
    levels = {"h0": k_ffmd * sigma_m + d_m, "ephemeris": ephemeris_m * (settings.ephemeris_p > 0), "sigma_d": sigma_d_m}
    return levels | by_satellite
