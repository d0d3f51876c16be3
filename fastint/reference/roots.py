"""The level at which a sum of Gaussian tails falls to an integrity budget."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

Risks = Callable[[float], np.ndarray]
"""From a level to each hypothesis's risk."""


def tail(z: np.ndarray) -> np.ndarray:
    """Q̄: 1 up to 0, and the Gaussian upper tail from there."""
    return np.where(z > 0, ndtr(-z), 1.0)


def least_level_m(risks: Risks, budget: float) -> float:
    """The least level whose total risk is within the budget; infinite if there is no budget."""
    if budget <= 0:
        return np.inf
    high_m = 32.0
    while risks(high_m).sum() > budget:
        high_m *= 4
    return brentq(lambda level_m: risks(level_m).sum() / budget - 1, 0.0, high_m, xtol=1e-9, maxiter=500)


def solve_level(prior: np.ndarray, offset_m: np.ndarray, sigma_m: np.ndarray, budget: float) -> float:
    """The level at which Σ prior Q̄((level - offset) / σ) falls to the budget; Q̄ is 1 up to 0, then Q."""
    return least_level_m(lambda level_m: prior * tail((level_m - offset_m) / sigma_m), budget)
