"""Accuracy and integrity on the airport surface, for one geometry, sub-phase and coasting time.

Equation numbers are those of Song, Milner and No, "Feasibility Study of GBAS/INS and RRAIM for Airport
Surface Movement Under Low-Visibility Conditions", NAVIGATION 71(4), 2024.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from fastint.methods.surface.settings import SubPhase, SurfaceSettings
from fastint.reference.fault_modes import Mode, fault_events, monitored_modes, without
from fastint.reference.least_squares import project, why_unsolved
from fastint.reference.roots import solve_level


@dataclass(frozen=True)
class StartingSolution:
    """The GBAS/INS solution when coasting begins, in east, north and up."""

    covariance: np.ndarray
    covariance_h1: np.ndarray
    rows: np.ndarray
    """(3, satellite): S of equation 2."""
    ground_m2: np.ndarray


@dataclass(frozen=True)
class Coast:
    """The satellites tracked at both ends of a coast. The last array has one value a constellation."""

    los_start: np.ndarray
    los_end: np.ndarray
    constellation: np.ndarray
    variance_m2: np.ndarray
    p_sat: np.ndarray
    p_const: np.ndarray


@dataclass(frozen=True)
class HorizontalError:
    """The east and north errors, as sums over the starting error and the carrier noise."""

    of_start: np.ndarray
    of_noise: np.ndarray
    """Per sigma of each satellite's noise."""

    def variance_m2(self, covariance: np.ndarray) -> np.ndarray:
        """The east and north variances, given the covariance at the start: equation 14."""
        return np.diag(self.of_start @ covariance @ self.of_start.T + self.of_noise @ self.of_noise.T)

    def bias_gain(self, start: StartingSolution) -> np.ndarray:
        """Σ |M| of equations 6 and 15."""
        return np.abs(self.of_start @ start.rows).sum(axis=1)

    def __sub__(self, other: "HorizontalError") -> "HorizontalError":
        return HorizontalError(self.of_start - other.of_start, self.of_noise - other.of_noise)


def coasted(coast: Coast, weight: np.ndarray) -> HorizontalError | None:
    """The solution from the satellites that have weight, if there is one."""
    rows = project(coast.los_end, coast.constellation, weight)
    if rows is None:
        return None
    geometry_change = coast.los_start - coast.los_end
    return HorizontalError((np.eye(3) - rows @ geometry_change)[:2], rows[:2] * np.sqrt(coast.variance_m2))


def assess(start: StartingSolution, coast: Coast | None, phase: SubPhase, settings: SurfaceSettings) -> dict[str, Any]:
    """Levels at each listed bias, the largest biases and a status. Only the status if nothing is solved."""
    whole: HorizontalError | None = HorizontalError(np.eye(2, 3), np.zeros((2, 0)))
    if coast is not None and (whole := coasted(coast, 1 / coast.variance_m2)) is None:
        return {"status": why_unsolved(coast.constellation)}
    assert whole is not None

    k_ffmd, k_md = settings.multipliers(phase)
    sigma_m = np.sqrt(whole.variance_m2(start.covariance).sum())
    gain = np.hypot(*whole.bias_gain(start))
    b_value_m = np.sqrt(((whole.of_start @ start.rows) ** 2 @ start.ground_m2).sum() / (settings.receivers - 1))
    h1_m = k_md * np.sqrt(whole.variance_m2(start.covariance_h1).sum()) + settings.k_b * b_value_m
    lines = [(k_ffmd * sigma_m, gain), (h1_m, gain)]
    lines += single_fault_levels(start, coast, whole, phase, settings) if coast else []

    def hpl_m(bias_m: float) -> float:
        return max(level_m + bias_m * slope for level_m, slope in lines)  # Equations 5 and 16

    def nse95_m(bias_m: float) -> float:
        return settings.k_accuracy * sigma_m + bias_m * gain

    multiple_m = _multiple_fault_level(start, coast, whole, phase, settings) if coast else hpl_m
    biases_m = np.array(settings.bias_m)
    status = "unmonitored_risk" if np.isinf(multiple_m(0.0)) else "ok"
    return {
        "sigma_hor": sigma_m,
        "bias_gain": gain,
        "nse95": [nse95_m(bias_m) for bias_m in biases_m],
        "hpl_h0": k_ffmd * sigma_m + biases_m * gain,
        "hpl_h1": h1_m + biases_m * gain,
        "hpl": [hpl_m(bias_m) for bias_m in biases_m],
        "hpl_multiple": [multiple_m(bias_m) for bias_m in biases_m],
        "accuracy": _largest_bias_m(nse95_m, phase.nse95_m, gain),
        "integrity": _largest_bias_m(hpl_m, phase.hal_m, gain),
        "integrity_multiple": _largest_bias_m(multiple_m, phase.hal_m, gain),
        "status": "no_redundancy" if np.isinf(hpl_m(0.0)) else status,
    }


def _largest_bias_m(level_m: Callable[[float], float], limit_m: float, gain: float) -> float:
    if level_m(0.0) > limit_m:
        return -np.inf
    return brentq(lambda bias_m: level_m(bias_m) - limit_m, 0.0, 2 * limit_m / gain, xtol=1e-7)


def single_fault_levels(
    start: StartingSolution, coast: Coast, whole: HorizontalError, phase: SubPhase, settings: SurfaceSettings
) -> list[tuple[float, float]]:
    """H2c of equation 16 for each satellite: the level at no bias, and its growth with the bias."""
    count = len(coast.p_sat)
    k_fault = -ndtri(min(settings.h2_coasting_share * phase.integrity_risk / coast.p_sat.sum(), 1) / 2)
    k_threshold = -ndtri(settings.false_alert_share * phase.continuity_risk / (2 * count))
    lines = []
    for left_out in range(count):
        subset = coasted(coast, (np.arange(count) != left_out) / coast.variance_m2)
        if subset is None:
            return [(np.inf, 0.0)]
        threshold_m = k_threshold * np.sqrt((subset - whole).variance_m2(start.covariance).sum())
        sigma_m = np.sqrt(subset.variance_m2(start.covariance).sum())
        lines.append((k_fault * sigma_m + threshold_m, np.hypot(*subset.bias_gain(start))))
    return lines


def _multiple_fault_level(
    start: StartingSolution, coast: Coast, whole: HorizontalError, phase: SubPhase, settings: SurfaceSettings
) -> Callable[[float], float]:
    """The HPL of equation 17, as a function of the bias."""
    p_hmi = settings.h2_coasting_share * phase.integrity_risk
    events = fault_events(coast.constellation, coast.p_sat, coast.p_sat, coast.p_const, coast.p_const)
    modes, unmonitored = monitored_modes(*events, settings.unmonitored_share * p_hmi, settings.consolidation)

    monitored: list[tuple[Mode, HorizontalError]] = []
    for mode in modes:
        subset = coasted(coast, without(1 / coast.variance_m2, mode))
        if subset is None:
            unmonitored += mode.prior
        else:
            monitored.append((mode, subset))

    solutions = [whole, *(subset for _, subset in monitored)]
    prior = np.array([2.0, *(mode.prior for mode, _ in monitored)])
    k_threshold = -ndtri(settings.false_alert_share * phase.continuity_risk / (4 * max(len(monitored), 1)))
    threshold_m = k_threshold * np.sqrt([(one - whole).variance_m2(start.covariance) for one in solutions])
    sigma_m = np.sqrt([one.variance_m2(start.covariance) for one in solutions])
    gain = np.array([one.bias_gain(start) for one in solutions])

    def hpl_m(bias_m: float) -> float:
        offset_m, budget = threshold_m + bias_m * gain, (p_hmi - unmonitored) / 2
        east_m, north_m = (solve_level(prior, offset_m[:, q], sigma_m[:, q], budget) for q in range(2))
        return np.hypot(east_m, north_m)

    return hpl_m
