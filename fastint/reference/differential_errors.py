"""GBAS range error models. Equation numbers are those of Wang et al., GPS Solutions 18, 2014."""

from dataclasses import dataclass

import numpy as np

from fastint.error_models.differential import DifferentialErrors, ElevationSigma, GroundBranch
from fastint.reference.range_errors import IONO_FREE_FACTOR, obliquity


@dataclass(frozen=True)
class Aircraft:
    """An aircraft as the station sees it, and its alert limits there."""

    distance_m: float
    height_m: float
    speed_m_s: float
    val_m: float = np.inf
    lal_m: float = np.inf


@dataclass(frozen=True)
class RangeVariances:
    """One value a satellite, in m²."""

    ground: np.ndarray
    other: np.ndarray
    """Airborne, troposphere and ionosphere."""
    divergence: np.ndarray
    """σ_DR²: the difference between the two smoothing filters."""


def variances(el_deg: np.ndarray, aircraft: Aircraft, model: DifferentialErrors) -> RangeVariances:
    """Equations 9 to 15, and 18, at elevations (satellite,)."""
    ground_model = model.ground
    ground = _ground_m2(ground_model, el_deg, model.receivers)
    if ground_model.low:
        low = _ground_m2(ground_model.low, el_deg, model.receivers)
        ground = np.where(el_deg < ground_model.split_deg, low, ground)
    noise, multipath = _sigma_m(model.air_noise, el_deg) ** 2, _sigma_m(model.air_multipath, el_deg) ** 2
    air = noise + multipath

    layer_m = model.scale_height_m * (1 - np.exp(-aircraft.height_m / model.scale_height_m))
    troposphere = (model.sigma_n * 1e-6 * layer_m) ** 2 / (0.002 + np.sin(np.radians(el_deg)) ** 2)
    gradient = obliquity(el_deg) * model.sigma_vig_mm_km * 1e-6
    ionosphere = (gradient * (aircraft.distance_m + 2 * model.iono_tau_s * aircraft.speed_m_s)) ** 2
    if model.is_dual_frequency:
        ground, air, ionosphere = ground * IONO_FREE_FACTOR**2, air * IONO_FREE_FACTOR**2, 0 * ionosphere

    divergence = np.zeros(len(el_deg))
    if model.dual_smoothing:
        short_s, long_s, scales_ground, multipath_tau_s = model.dual_smoothing
        air = air * long_s / short_s
        if scales_ground:
            ground = ground * long_s / short_s
        divergence = (gradient * 2 * (long_s - short_s) * aircraft.speed_m_s) ** 2
        if multipath_tau_s is not None:
            noise_factor, multipath_factor = difference_factors(short_s, long_s, multipath_tau_s)
            divergence += noise_factor * noise + multipath_factor * multipath
    return RangeVariances(ground, air + troposphere + ionosphere, divergence)


def difference_factors(short_s: float, long_s: float, multipath_tau_s: float) -> tuple[float, float]:
    """The variance of the two filters' difference over that of the longer, for white and Gauss-Markov input.

    Song and Milner's equations 15 and 20 are these integrals. As printed, they are 2 and 6.1 times too large.
    """
    a, b, tau = short_s, long_s, multipath_tau_s
    return (b - a) ** 2 / (a * (a + b)), (b - a) ** 2 / ((a + b) * (a + tau))


def _sigma_m(model: ElevationSigma, el_deg: np.ndarray) -> np.ndarray:
    return model.a0_m + model.a1_m * np.exp(-el_deg / model.theta_deg)


def _ground_m2(model: GroundBranch, el_deg: np.ndarray, receivers: int) -> np.ndarray:
    return _sigma_m(model, el_deg) ** 2 / receivers + model.a2_m**2
