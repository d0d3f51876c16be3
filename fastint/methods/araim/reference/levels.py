"""ARAIM by multiple-hypothesis solution separation, for one geometry.

Equation numbers are those of Paternostro et al., "Evaluation of Advanced Receiver Autonomous
Integrity Monitoring Performance on Predicted Aircraft Trajectories".
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from fastint.methods.araim.reference.fault_modes import Mode, after_exclusion, fault_events, monitored_modes
from fastint.methods.araim.settings import AraimSettings
from fastint.methods.reference.least_squares import project, why_unsolved

EAST, NORTH, UP = range(3)
LEVELS = ("vpl", "hpl", "emt", "sigma_acc")


@dataclass(frozen=True)
class Ranges:
    """The satellites in view, one row each; the last two arrays have one value a constellation."""

    los: np.ndarray
    constellation: np.ndarray
    variance_int_m2: np.ndarray
    variance_acc_m2: np.ndarray
    bias_m: np.ndarray
    bias_acc_m: np.ndarray
    p_sat: np.ndarray
    p_sat_exposure: np.ndarray
    p_const: np.ndarray
    p_const_exposure: np.ndarray


@dataclass(frozen=True)
class Solution:
    """A position solution with its monitor. Arrays run over (mode, axis, satellite)."""

    estimator: np.ndarray
    modes: list[Mode]
    subsets: np.ndarray
    thresholds_m: np.ndarray
    level_m: np.ndarray
    levels: dict[str, float]
    status: str
    budget_left: float = 0.0
    """The share of the integrity budget that unmonitored faults leave."""


def protection_levels(ranges: Ranges, settings: AraimSettings) -> dict[str, float | str]:
    """VPL, HPL, EMT, σ_acc and a status; with exclusion, the worst over every satellite excluded."""
    solutions = candidate_solutions(ranges, settings)
    worst = {name: max(solution.levels[name] for solution in solutions) for name in LEVELS}
    status = next((solution.status for solution in solutions if solution.status != "ok"), "ok")
    if status != "ok" and solutions[0].status == "ok":
        status = "no_redundancy"
    return {**worst, "status": status}


def candidate_solutions(ranges: Ranges, settings: AraimSettings) -> list[Solution]:
    """The all-in-view solution and, with exclusion, the one without each satellite."""
    modes, unmonitored = modes_of(ranges, settings)
    count = len(ranges.los)
    share = 1 / (count + 1) if settings.exclusion else 1.0
    weight = 1 / ranges.variance_int_m2
    solutions = [solve(ranges, weight, modes, unmonitored, share, settings)]
    for j in range(count if settings.exclusion else 0):
        rest = np.where(np.arange(count) == j, 0.0, weight)
        solutions.append(solve(ranges, rest, after_exclusion(modes, j), unmonitored, share, settings))
    return solutions


def modes_of(ranges: Ranges, settings: AraimSettings) -> tuple[list[Mode], float]:
    """The monitored modes of the all-in-view solution, and the probability of all others."""
    events = fault_events(
        ranges.constellation, ranges.p_sat, ranges.p_sat_exposure, ranges.p_const, ranges.p_const_exposure
    )
    return monitored_modes(*events, settings.p_thres, settings.consolidation)


def solve(
    ranges: Ranges, weight: np.ndarray, modes: list[Mode], unmonitored: float, share: float, settings: AraimSettings
) -> Solution:
    """The levels of one set of satellites, which may spend `share` of the integrity budget."""
    count = len(weight)
    all_in_view = project(ranges.los, ranges.constellation, weight)
    if all_in_view is None:
        status = why_unsolved(ranges.constellation[weight > 0])
        nothing, levels = np.zeros((0, 3, count)), dict.fromkeys(LEVELS, np.inf)
        return Solution(np.full((3, count), np.nan), [], nothing, np.zeros((0, 3)), np.full(3, np.inf), levels, status)

    rows, solved = [], []
    for mode in modes:
        subset = project(ranges.los, ranges.constellation, without(weight, mode))
        if subset is None:
            unmonitored += mode.exposure_prior
        else:
            rows.append(subset)
            solved.append(mode)
    subsets, prior = np.reshape(rows, (len(rows), 3, count)), np.array([mode.prior for mode in solved])

    left = 1 - unmonitored / (settings.phmi_vert + settings.phmi_hor)
    phmi = np.array([settings.phmi_hor / 2, settings.phmi_hor / 2, settings.phmi_vert])
    budget = share * left * phmi / settings.n_es_integrity
    tests = max(len(prior), 1) * settings.n_es_continuity
    k_fa = -ndtri(np.array([settings.pfa_hor / 4, settings.pfa_hor / 4, settings.pfa_vert / 2]) / tests)

    estimator, thresholds_m, level_m = all_in_view.copy(), np.zeros((len(prior), 3)), np.zeros(3)
    for q in (EAST, NORTH, UP):
        level_m[q], thresholds_m[:, q] = _axis(estimator[q], subsets[:, q], prior, k_fa[q], budget[q], ranges)
        if settings.optimise and len(prior):
            limit_m = settings.optimise_sigma_vert_m if q == UP else settings.optimise_sigma_hor_m
            moved = _toward_weakest(estimator[q], subsets[:, q], limit_m, ranges)
            trial = _axis(moved, subsets[:, q], prior, k_fa[q], budget[q], ranges)
            if trial[0] < level_m[q] - 1e-3:
                estimator[q], (level_m[q], thresholds_m[:, q]) = moved, trial
    levels = {
        "vpl": level_m[UP],
        "hpl": np.hypot(level_m[EAST], level_m[NORTH]),  # Equation 15, with the squares that it lacks
        "emt": thresholds_m[prior >= settings.p_emt, UP].max(initial=0.0),  # Equation 17
        "sigma_acc": np.sqrt(estimator[UP] ** 2 @ ranges.variance_acc_m2),  # Equation 16
    }
    status = "ok" if left > 0 else "unmonitored_risk"
    return Solution(estimator, solved, subsets, thresholds_m, level_m, levels, status, left)


def without(weight: np.ndarray, mode: Mode) -> np.ndarray:
    """The weights with a mode's satellites removed."""
    kept = weight.copy()
    kept[list(mode.removed)] = 0.0
    return kept


def solve_level(prior: np.ndarray, offset_m: np.ndarray, sigma_m: np.ndarray, budget: float) -> float:
    """The level at which Σ prior Q̄((level - offset) / σ) falls to the budget; Q̄ is 1 up to 0, then Q."""
    if budget <= 0:
        return np.inf

    def excess(level_m: float) -> float:
        z = (level_m - offset_m) / sigma_m
        return float(prior @ np.where(z > 0, ndtr(-z), 1.0)) / budget - 1

    return brentq(excess, 0.0, np.max(offset_m + 40 * sigma_m), xtol=1e-9, maxiter=500)


def _axis(
    estimator: np.ndarray, subsets: np.ndarray, prior: np.ndarray, k_fa: float, budget: float, ranges: Ranges
) -> tuple[float, np.ndarray]:
    separation = subsets - estimator
    threshold_m = k_fa * np.sqrt(separation**2 @ ranges.variance_acc_m2)  # Equations 8 and 9
    threshold_m += np.abs(separation) @ ranges.bias_acc_m
    rows = np.vstack([estimator, subsets])
    sigma_m = np.sqrt(rows**2 @ ranges.variance_int_m2)  # Equation 6
    offset_m = np.abs(rows) @ ranges.bias_m + np.append(0.0, threshold_m)  # Equation 7
    # Equations 13 and 14, with each mode's own σ. The fault-free error counts on both sides.
    return solve_level(np.append(2.0, prior), offset_m, sigma_m, budget), threshold_m


def _toward_weakest(estimator: np.ndarray, subsets: np.ndarray, limit_m: float, ranges: Ranges) -> np.ndarray:
    """Blanch et al., IEEE TAES 51(3), 2015: give up spare accuracy to shrink the worst separation."""
    direction = subsets[np.argmax(subsets**2 @ ranges.variance_int_m2)] - estimator

    def excess(fraction: float) -> float:
        return float((estimator + fraction * direction) ** 2 @ ranges.variance_acc_m2) - (limit_m - 1e-6) ** 2

    if excess(0.0) >= 0:
        return estimator
    return estimator + direction * (1.0 if excess(1.0) <= 0 else brentq(excess, 0.0, 1.0, xtol=1e-14))
