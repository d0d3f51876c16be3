"""The worst faults and the likeliest false alerts of one ARAIM geometry, for `verify` to aim at."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from fastint.methods.araim.reference.levels import Ranges, Solution
from fastint_kernels.araim.sampling import Aims

_GROSS_FAULT_M = 1e4
_MAGNITUDES = np.linspace(0, 1, 200)[:, None]
_BEARINGS = np.linspace(0, np.pi, 8, endpoint=False)


class Threat(NamedTuple):
    """Biases and a fault that drive one solution's error past one of its levels."""

    solution: Solution
    equation: int
    direction: np.ndarray
    """(3,): the unit vector along which the error is driven."""
    is_wrong_exclusion: bool
    """Whether a faulty satellite is still in use after an exclusion."""
    prior: float
    mean_m: np.ndarray
    push: np.ndarray
    expected: float
    """A rough probability, which only decides how often it is tried."""


def threats_to(ranges: Ranges, solutions: list[Solution], level_scale: float) -> list[Threat]:
    """For every solution (all in view, then each exclusion), every level and every mode.

    A gross error on the excluded satellites makes the monitor choose that solution whenever it passes its tests. So
    the count of wrong exclusions holds for any rule of choosing among those that pass.
    """
    threats, count = [], len(ranges.los)
    for solution in solutions:
        excluded = np.isin(np.arange(count), list(solution.excluded))
        gross_m, parity = _GROSS_FAULT_M * excluded * np.cumsum(excluded) ** 2, _parity(ranges, ~excluded)
        exclusion_prior = _prior_of(solution.excluded, ranges)
        for place, equation in enumerate(solution.equations):
            level_m, directions = level_scale * equation.level_m, np.eye(3)[equation.axes]
            if len(directions) == 2:
                directions = np.stack([np.sin(_BEARINGS), np.cos(_BEARINGS), 0 * _BEARINGS], axis=1)
            widest = max(directions, key=lambda way: (way @ solution.estimator) ** 2 @ ranges.variance_int_m2)
            whitened = widest @ solution.estimator * np.sqrt(ranges.variance_int_m2)
            sigma_m, bias_m = np.linalg.norm(whitened), np.sign(whitened) * ranges.bias_m
            for sign in (1, -1):
                z = max((level_m - sign * widest @ solution.estimator @ bias_m) / sigma_m, 0)
                aim = (bias_m + gross_m, sign * z * whitened / sigma_m, exclusion_prior * ndtr(-z))
                threats.append(Threat(solution, place, sign * widest, False, exclusion_prior, *aim))
            for k, mode in enumerate(solution.modes):
                tried = ((_worst_fault(ranges, solution, parity, k, way, level_m), way) for way in directions)
                if faults := [(*fault, way) for fault, way in tried if fault]:
                    mean_m, push, probability, way = max(faults, key=lambda fault: fault[2])
                    aim = (mean_m + gross_m, push, mode.prior * probability)
                    threats.append(Threat(solution, place, way, bool(solution.excluded), mode.prior, *aim))
    return threats


def _prior_of(excluded: frozenset[int], ranges: Ranges) -> float:
    """The prior of the fault for which an exclusion is right; 1 for all in view."""
    if not excluded:
        return 1.0
    return ranges.p_sat[min(excluded)] if len(excluded) == 1 else ranges.p_const[ranges.constellation[min(excluded)]]


def aims_of(threats: list[Threat]) -> Aims:
    """Mostly the threats that matter, and a tenth spread over all."""
    expected = np.array([threat.expected for threat in threats])
    chance = 0.9 * expected / max(expected.sum(), 1e-300) + 0.1 / len(threats)
    return Aims(chance / chance.sum(), np.array([t.mean_m for t in threats]), np.array([t.push for t in threats]))


def false_alert_aims(ranges: Ranges, solution: Solution) -> Aims:
    """Nominal errors, pushed to either threshold of each test."""
    separation = (solution.subsets - solution.estimator).reshape(-1, len(ranges.los))
    whitened, threshold_m = separation * np.sqrt(ranges.variance_acc_m2), solution.thresholds_m.ravel()
    variance_m2, bias_m = (whitened**2).sum(axis=1), np.sign(solution.estimator[2]) * ranges.bias_acc_m
    live = variance_m2 > 1e-12
    reach_m = [sign * threshold_m[live] - separation[live] @ bias_m for sign in (1, -1)]
    push = np.vstack([*(whitened[live] * (m / variance_m2[live])[:, None] for m in reach_m), 0 * bias_m])
    chance = ndtr(-np.linalg.norm(push, axis=1))
    chance[-1] = 0.01 * chance[:-1].sum() + 1e-300  # A few draws are not pushed at all.
    return Aims(chance / chance.sum(), np.tile(bias_m, (len(push), 1)), push)


def _parity(ranges: Ranges, used: np.ndarray) -> np.ndarray:
    """W (I - G S): how much of a fault shows in the residuals."""
    root = used / np.sqrt(ranges.variance_int_m2)
    geometry = root[:, None] * np.hstack([ranges.los, ranges.constellation[:, None] == np.unique(ranges.constellation)])
    return root[:, None] * (np.eye(len(root)) - geometry @ np.linalg.pinv(geometry)) * root


def _worst_fault(
    ranges: Ranges, solution: Solution, parity: np.ndarray, k: int, way: np.ndarray, level_m: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """In the direction that hides best, at the size most likely to pass its own test and yet pass the level."""
    removed, estimator, subset = sorted(solution.modes[k].removed), way @ solution.estimator, way @ solution.subsets[k]
    threshold_m = np.abs(way) @ solution.thresholds_m[k]
    direction = np.zeros(len(estimator))
    direction[removed] = np.linalg.pinv(parity[np.ix_(removed, removed)], rcond=1e-10) @ estimator[removed]
    if estimator @ direction < 1e-12:
        return None
    bias_m, sigma_m = np.sign(subset) * ranges.bias_m, np.sqrt(ranges.variance_int_m2)
    error, separation = estimator * sigma_m, (estimator - subset) * sigma_m
    shift_m = _MAGNITUDES * (level_m + threshold_m)
    margins_m = [level_m - estimator @ bias_m, threshold_m - (estimator - subset) @ bias_m]
    z_error, z_test = ((margins_m - shift_m) / np.maximum(np.linalg.norm([error, separation], axis=1), 1e-9)).T
    probability = ndtr(-z_error) * ndtr(z_test)
    best = probability.argmax()
    push = max(z_error[best], 0) * error / np.linalg.norm(error) + min(z_test[best], 0) * separation / max(
        np.linalg.norm(separation), 1e-9
    )
    return bias_m + direction * shift_m[best] / (estimator @ direction), push, probability[best]
