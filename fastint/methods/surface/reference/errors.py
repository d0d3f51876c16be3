"""The measurement errors of Song, Milner and No (2024), Table 2, from the GBAS models."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fastint.methods.surface.settings import ATMOSPHERE_EL_DEG, Scenario, SurfaceSettings
from fastint.reference.differential_errors import Aircraft, variances
from fastint.reference.range_errors import IONO_FREE_FACTOR
from fastint.study.base import MODEL_SMOOTHING_S


class CodeErrors(NamedTuple):
    """The terms of equations 18 and 19."""

    ground_m2: np.ndarray
    air_m2: np.ndarray
    atmosphere_m2: np.ndarray


def code_errors(
    el_deg: np.ndarray, separation: Iterable[Any], scenario: Scenario, settings: SurfaceSettings
) -> CodeErrors:
    """The variances at these elevations, given the distance and height from the station, and the speed."""
    station, aircraft = settings.station(scenario), Aircraft(*separation)
    atmosphere_el_deg = el_deg if settings.atmosphere == "approach" else np.full_like(el_deg, ATMOSPHERE_EL_DEG)
    ground_m2 = variances(el_deg, aircraft, station).ground
    if scenario.dual_frequency:
        ground_m2, air_m2 = ground_m2 * IONO_FREE_FACTOR**2, _iono_free_m(el_deg) ** 2
    else:
        air_m2 = (0.13 + 0.17 * np.exp(-el_deg / 13)) ** 2
    shorter = MODEL_SMOOTHING_S / scenario.smoothing_s
    return CodeErrors(ground_m2 * shorter, air_m2 * shorter, variances(atmosphere_el_deg, aircraft, station).other)


def split(errors: CodeErrors, h1: bool, settings: SurfaceSettings) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Markov and the white variance that the filter is given. H1 has one receiver fewer."""
    receivers_m2 = errors.air_m2 + errors.ground_m2 * settings.receivers / (settings.receivers - h1)
    if settings.white_noise == "none":
        return receivers_m2 + errors.atmosphere_m2, np.zeros_like(receivers_m2)
    return receivers_m2, errors.atmosphere_m2 + (receivers_m2 if settings.white_noise == "total" else 0)


def carrier_change_m2(el_deg: np.ndarray, speed_m_s: float, coasting_s: float, scale: float) -> np.ndarray:
    """The variance of a carrier's change over a coast, at each elevation: equation 20."""
    troposphere_cm = (1.22 + 0.41 * (90 - el_deg) / 85) * speed_m_s * coasting_s / 1000
    clock_cm = 0.085 * coasting_s
    return (troposphere_cm**2 + clock_cm**2) / 100**2 + 2 * (scale * _iono_free_m(el_deg)) ** 2


def _iono_free_m(el_deg: np.ndarray) -> np.ndarray:
    return 0.34 + 0.4 * np.exp(-el_deg / 14)
