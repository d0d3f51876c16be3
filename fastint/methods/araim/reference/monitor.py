"""ARAIM on one set of measurements: detection and exclusion."""

from typing import Any

import numpy as np

from fastint.methods.araim.reference.levels import LEVELS, Ranges, Solution, candidate_solutions
from fastint.methods.araim.settings import AraimSettings


def monitor(ranges: Ranges, residuals_m: np.ndarray, settings: AraimSettings) -> dict[str, Any]:
    """All in view if it passes every test; else the exclusion that passes by the widest margin; else an alert."""
    solutions = candidate_solutions(ranges, settings)
    ratios = [_test_ratio(solution, residuals_m) for solution in solutions]
    chosen = 0 if ratios[0] <= 1 or solutions[0].status != "ok" else int(np.argmin(ratios))
    if ratios[chosen] <= 1:
        outcome, levels = "excluded" if chosen else "passed", solutions[chosen].levels
    else:
        chosen, outcome = 0, "alert" if solutions[0].status == "ok" else "unavailable"
        levels = dict.fromkeys(LEVELS, np.inf)
    correction_m = solutions[chosen].estimator @ residuals_m
    return {"outcome": outcome, "excluded": chosen - 1, "correction": correction_m, **levels}


def _test_ratio(solution: Solution, residuals_m: np.ndarray) -> float:
    """Equation 12 of Paternostro et al. A mode that cannot move the position has only rounding noise."""
    if solution.status != "ok":
        return np.inf
    separation_m = (solution.subsets - solution.estimator) @ residuals_m
    return float(np.max(np.abs(separation_m) / (solution.thresholds_m + 1e-6), initial=0.0))
