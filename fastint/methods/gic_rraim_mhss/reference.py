"""The vertical protection levels of Walter et al., Proc. IEEE 96(12), 2008, whose equation numbers these are.

Each function takes one geometry: `los` is (satellite, east/north/up) unit vectors, and `constellation` labels each
satellite's clock.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, chndtr, ndtr, ndtri

from fastint.methods.gic_rraim_mhss.settings import GicSettings, MhssSettings, RraimSettings
from fastint.reference.least_squares import project, spare_satellites, why_unsolved
from fastint.reference.range_errors import airborne_m2, troposphere_m2
from fastint.reference.sky import elevation_deg


class VerticalLevels(NamedTuple):
    """One geometry's figures, in metres. They are infinite unless the status is "ok"."""

    status: str
    vpl: float = np.inf
    sigma_acc: float = np.inf
    emt: float = np.inf
    """The vertical error from a fault that is detected half of the time."""


UNCHECKED = VerticalLevels("no_redundancy")


def gic(los: np.ndarray, constellation: np.ndarray, settings: GicSettings) -> VerticalLevels:
    """The level with an integrity channel, which leaves only the fault-free case: equation 3."""
    variance_m2 = settings.ura_m**2 + local_m2(los, settings)
    rows = project(los, constellation, 1 / variance_m2)
    if rows is None:
        return VerticalLevels(why_unsolved(constellation))
    sigma_m, bias_m = np.sqrt(rows[2] ** 2 @ variance_m2), np.abs(rows[2]).sum() * settings.bias_m
    return VerticalLevels("ok", _k(settings.phmi) * sigma_m + bias_m, _accuracy_m(rows[2], variance_m2, settings))


def mhss(los: np.ndarray, constellation: np.ndarray, settings: MhssSettings) -> VerticalLevels:
    """Equations 36 to 44. Every mode has the same level when their risks at it add up to the budget."""
    count, local = len(los), local_m2(los, settings)
    variance_m2 = settings.ura_m**2 + local
    kept = np.vstack([np.ones(count), 1 - np.eye(count)])
    solutions = [project(los, constellation, keep / variance_m2) for keep in kept]
    if solutions[0] is None:
        return VerticalLevels(why_unsolved(constellation))
    up = np.array([rows[2] for rows in solutions if rows is not None])
    if len(up) <= count:
        return UNCHECKED
    separation = up - up[0]
    separation_m = _k(settings.pfa / count) * np.sqrt(separation**2 @ (settings.ure_m**2 + local))
    separation_m += np.abs(separation).sum(axis=1) * settings.bias_acc_m
    sigma_m, offset_m = np.sqrt(up**2 @ variance_m2), np.abs(up).sum(axis=1) * settings.bias_m + separation_m
    prior = np.append(1.0, np.full(count, settings.p_sat))

    def excess(vpl_m: float) -> float:
        risk = prior @ np.minimum(1, 2 * ndtr((offset_m - vpl_m) / sigma_m))
        return float(risk) / (settings.phmi - settings.p_unmonitored) - 1

    vpl_m = brentq(excess, 0, np.max(offset_m + 40 * sigma_m), xtol=1e-9, maxiter=500)
    return VerticalLevels("ok", vpl_m, _accuracy_m(up[0], variance_m2, settings), separation_m.max())


def rraim(
    los: np.ndarray, earlier_los: np.ndarray, constellation: np.ndarray, settings: RraimSettings
) -> VerticalLevels:
    """Equations 4 to 35, from the same satellites at the end and at the start of the coast."""
    count, coasting_s = len(los), settings.coasting_s
    code_m2 = settings.ura_m**2 + local_m2(earlier_los, settings)
    tropo_m = (1.22 + 0.41 * (90 - elevation_deg(los)) / 85) / 100 * settings.speed_m_s / 1000 * coasting_s
    tropo_m = tropo_m.clip(max=np.inf if settings.tropo_cap_m is None else settings.tropo_cap_m)
    carrier_m2 = settings.sigma_carrier_m**2 + tropo_m**2 + (settings.clock_drift_m_s * coasting_s) ** 2
    rows = project(los, constellation, 1 / (code_m2 + carrier_m2))  # Equation 11
    start_rows = project(earlier_los, constellation, 1 / code_m2)
    if rows is None:
        return VerticalLevels(why_unsolved(constellation))
    if start_rows is None:
        return UNCHECKED
    sigma_m, bias_m = np.sqrt(rows[2] ** 2 @ (code_m2 + carrier_m2)), np.abs(rows[2]).sum() * settings.bias_m
    fault_free_m = _k(settings.alpha * settings.phmi) * sigma_m + bias_m  # Equation 31
    faulted_budget = (1 - settings.alpha) * settings.phmi
    conditional = faulted_budget / (settings.fault_rate_per_h * count * coasting_s / 3600)  # Equation 26
    accuracy_m = _accuracy_m(rows[2], code_m2 + carrier_m2, settings)
    if any(project(los, constellation, keep / carrier_m2) is None for keep in 1 - np.eye(count)):
        return VerticalLevels("ok", fault_free_m, accuracy_m) if conditional >= 1 else UNCHECKED

    turn = los - earlier_los
    weight = np.linalg.inv(np.diag(carrier_m2) + turn @ (start_rows * code_m2) @ start_rows.T @ turn.T)  # Equation 18
    geometry = np.hstack([-los, constellation[:, None] == np.unique(constellation)])
    parity = weight - weight @ geometry @ np.linalg.solve(geometry.T @ weight @ geometry, geometry.T @ weight)
    freedom = spare_satellites(constellation)
    threshold = chdtri(freedom, settings.pfa)
    shares_a_clock = np.bincount(constellation)[constellation] > 1  # A lone satellite only sets its own clock.
    slope_m = np.max(np.abs(rows[2, shares_a_clock]) / np.sqrt(np.diag(parity)[shares_a_clock]))

    def error_m(missed: float) -> float:
        """Equations 16 and 32: the largest vertical error from a fault that is missed with this probability."""

        def excess(noncentrality: float) -> float:
            return float(chndtr(threshold, freedom, noncentrality)) - missed

        return slope_m * np.sqrt(brentq(excess, 0, 2000, xtol=1e-12)) if excess(0) > 0 else 0.0

    faulted_m = 0.0
    if conditional < 1:
        missed = conditional if settings.missed_detection == "conditional" else faulted_budget
        faulted_m = bias_m + error_m(missed) + _k(conditional) * sigma_m  # Equation 33
    return VerticalLevels("ok", max(fault_free_m, faulted_m), accuracy_m, error_m(0.5))


def _accuracy_m(up_row: np.ndarray, variance_m2: np.ndarray, settings: GicSettings) -> float:
    """The vertical sigma with the URE in place of the URA that `variance_m2` holds."""
    return np.sqrt(up_row**2 @ (variance_m2 - settings.ura_m**2 + settings.ure_m**2))


def local_m2(los: np.ndarray, settings: GicSettings) -> np.ndarray:
    """Equation 2, less the clock and orbit."""
    return troposphere_m2(elevation_deg(los)) + airborne_m2(settings.airborne, "l1l5", los, np.array(False), 0, 0)


def _k(probability: float) -> float:
    return -ndtri(probability / 2)
