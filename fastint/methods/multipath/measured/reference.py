"""The statistics of one arc of code minus carrier."""

import math

import numpy as np
from scipy.signal import correlate


def arc_statistics(
    series_m: np.ndarray,
    band: np.ndarray,
    smoothing_steps: np.ndarray,
    first_lag: int,
    least_correlation: float,
    bands: int,
) -> dict[str, np.ndarray]:
    """The size and the time constants of one arc. The kernel of the same name describes the arguments."""
    raw_m = series_m - series_m.mean()
    series = [raw_m, *(_smoothed(raw_m, steps)[math.ceil(steps) :] for steps in smoothing_steps)]
    correlations = [_autocorrelation(values_m) for values_m in series]
    correlated = correlations[0][first_lag] >= least_correlation
    return {
        "tau_steps": np.array([_steps_to_fall(correlation) for correlation in correlations]),
        "tau_correlated_steps": np.array(_steps_to_fall(correlations[0][first_lag:]) if correlated else np.nan),
        "sum_m2": np.array([np.bincount(band[-len(values_m) :], values_m**2, bands) for values_m in series]),
        "samples": np.array([np.bincount(band[-len(values_m) :], minlength=bands) for values_m in series]),
    }


def _smoothed(values_m: np.ndarray, steps: float) -> np.ndarray:
    """What the Hatch filter leaves of an error in the code."""
    smoothed_m, level_m = np.empty(len(values_m)), 0.0
    for index, value_m in enumerate(values_m):
        weight = min(max(1 / (index + 1), 1 / steps), 1)
        smoothed_m[index] = level_m = weight * value_m + (1 - weight) * level_m
    return smoothed_m


def _autocorrelation(values_m: np.ndarray) -> np.ndarray:
    centred_m = values_m - values_m.mean()
    sums_m2 = np.append(correlate(centred_m, centred_m)[len(values_m) - 1 :], 0.0)
    return sums_m2 / sums_m2[0]


def _steps_to_fall(correlation: np.ndarray) -> float:
    """To 1/e of the first value."""
    target = correlation[0] / np.e
    lag = int(np.argmax(correlation <= target))
    return float(np.interp(target, correlation[[lag, lag - 1]], [lag, lag - 1]))
