"""ARAIM on one set of measurements: detection and exclusion."""

from typing import NamedTuple

import numpy as np

from fastint.methods.araim.reference.levels import LEVELS, Ranges, Solution, candidate_solutions
from fastint.methods.araim.settings import AraimSettings

LEAST_THRESHOLD_M = 1e-6
"""A mode whose threshold is under this cannot move the position. It has only rounding noise, and so no test."""


class Monitored(NamedTuple):
    outcome: str
    excluded: int
    """A satellite's index, or -1; the next is a constellation's."""
    excluded_constellation: int
    correction_m: np.ndarray
    levels: dict[str, float]
    test_ratio: float
    """The largest separation over its threshold, with all in view."""


def monitor(ranges: Ranges, residuals_m: np.ndarray, settings: AraimSettings) -> Monitored:
    """All in view if it passes every test; else the exclusion that passes by the widest margin; else an alert.

    A constellation is excluded only where no single satellite will do. A failed test is an alert even with no level.
    """
    solutions, count = candidate_solutions(ranges, settings), len(ranges.los)
    ratios = [_test_ratio(solution, residuals_m) for solution in solutions]
    passing = [j for j, solution in enumerate(solutions) if solution.status == "ok" and ratios[j] <= 1]
    if ratios[0] <= 1 or solutions[0].status != "ok":
        passing = [j for j in passing if j == 0]
    chosen = min(passing, key=lambda j: (j > count, ratios[j]), default=0)
    if passing:
        outcome, levels = "excluded" if chosen else "passed", solutions[chosen].levels
    else:
        outcome, levels = "alert" if ratios[0] > 1 else "unavailable", dict.fromkeys(LEVELS, np.inf)
    wide = ranges.constellation[min(solutions[chosen].excluded)] if chosen > count else -1
    correction_m = solutions[chosen].estimator @ residuals_m
    return Monitored(outcome, chosen - 1 if chosen <= count else -1, wide, correction_m, levels, ratios[0])


def separations_m(solution: Solution, residuals_m: np.ndarray) -> np.ndarray:
    """How far each fault mode's position lies from the solution's, as (mode, axis)."""
    return np.abs((solution.subsets - solution.estimator) @ residuals_m)


def _test_ratio(solution: Solution, residuals_m: np.ndarray) -> float:
    """The largest separation over its threshold: equation 12 of Paternostro et al."""
    ratios = separations_m(solution, residuals_m) / (solution.thresholds_m + LEAST_THRESHOLD_M)
    return float(ratios.max(initial=0.0))
