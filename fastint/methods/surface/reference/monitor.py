"""The missed-detection limit against the ground monitors (Song, Milner and No, 2024, equations 7 to 10)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from fastint.methods.surface.settings import GroundMonitor

_FAULT_STEP_M = 1e-3


def guaranteed(fault_m: np.ndarray, monitor: GroundMonitor) -> np.ndarray:
    """The most that the monitors may miss a range fault of this size."""
    falling = 10 ** (-monitor.decades_per_m * np.maximum(fault_m - monitor.onset_m, 0))
    return np.where(fault_m < monitor.end_m, np.maximum(falling, monitor.floor), monitor.floor)


def off_pavement(offset_m: np.ndarray, sigma_m: ArrayLike, clearance_m: ArrayLike) -> np.ndarray:
    """Equation 8, whose Q is the lower tail."""
    return ndtr(-(offset_m + clearance_m) / sigma_m) + ndtr((offset_m - clearance_m) / sigma_m)


def missed_detection_limit(
    offset_m: np.ndarray, sigma_m: ArrayLike, clearance_m: ArrayLike, allowed: np.ndarray
) -> np.ndarray:
    """Equation 10, where `allowed` is P_HMI / P(fault)."""
    return allowed / np.maximum(off_pavement(offset_m, sigma_m, clearance_m), allowed)


def largest_offset_m(
    sigma_m: float, clearance_m: float, allowed: float, monitor: GroundMonitor, projection: float
) -> float:
    """The largest β_hor at which the limit stays above the monitors' curve for every fault, or -inf."""
    far_m = clearance_m + 9 * sigma_m
    fault_m = np.append(np.arange(monitor.onset_m, monitor.end_m, _FAULT_STEP_M), np.nextafter(monitor.end_m, 0))
    fault_m = np.append(fault_m, monitor.end_m + far_m / projection)

    def excess(bias_m: float) -> float:
        risk = off_pavement(projection * fault_m + bias_m, sigma_m, clearance_m) * guaranteed(fault_m, monitor)
        return float(risk.max() / allowed - 1)

    if allowed >= 1:
        return np.inf
    return -np.inf if excess(0.0) > 0 else brentq(excess, 0.0, far_m, xtol=1e-9)
