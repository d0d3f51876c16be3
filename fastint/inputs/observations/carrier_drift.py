"""Takes out a drift that all of a receiver's carriers have from their codes, as in phones and software receivers.

Smoothing lags such a drift by an amount that depends on each filter's age, so it does not go into the clock.
"""

from dataclasses import replace

import numpy as np

from fastint.errors import warn
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.observations.signals import squared_frequency_ratio
from fastint.study.base import MODEL_SMOOTHING_S

_FEWEST_SATELLITES = 4
_JUMP_M = 30.0
"""‡. A step this far from the usual one is a slip or a jump of the clock, which the filter deals with."""
_STEADY_DRIFT_M, _PASSING_DRIFT_M = 1.0, 10.0
"""‡. Over one smoothing time: typically, and at the worst. The ionosphere gives all satellites in common far less."""
_NOISE_SIGMAS, _SIGMAS_A_MEDIAN_DEVIATION = 4.0, 1.48


def without_carrier_drift(observations: Observations, key: str) -> Observations:
    """Observations with any drift that all their carriers share taken out. `key` names them in the warning."""
    step_m = _common_steps_m(observations)
    is_known = np.isfinite(step_m)
    if is_known.sum() < 2:
        return observations
    off_usual_m = np.abs(step_m - np.median(step_m[is_known]))
    noise_m = _SIGMAS_A_MEDIAN_DEVIATION * np.median(off_usual_m[is_known])
    is_drift = off_usual_m < _JUMP_M
    if not is_drift.any():
        return observations
    drift_m = np.append(0, np.cumsum(np.where(is_drift, step_m, np.median(step_m[is_known]))))

    span = int(np.clip(round(MODEL_SMOOTHING_S / observations.interval_s), 1, len(step_m)))
    change_m = drift_m[span:] - drift_m[:-span]
    is_steady = abs(np.median(change_m)) > _STEADY_DRIFT_M + _NOISE_SIGMAS * noise_m / np.sqrt(len(step_m) / span)
    if not is_steady and np.abs(change_m).max() < _PASSING_DRIFT_M + _NOISE_SIGMAS * noise_m:
        return observations
    rate_m_s = np.abs(change_m).max() / (span * observations.interval_s)
    warn(
        f"{key}: all carriers drift from their codes together, by up to {rate_m_s:.2g} m/s. "
        "That common drift is taken out before smoothing."
    )
    return replace(observations, carrier_m=observations.carrier_m + drift_m[:, None])


def _common_steps_m(observations: Observations) -> np.ndarray:
    """(epoch - 1,): the mean change of code minus carrier from one epoch to the next; NaN with too few satellites."""
    apart_m = observations.code_m[0] - observations.carrier_m[0]
    if len(observations.code_m) == 2:
        gamma = np.array([squared_frequency_ratio(observations.codes[name[0]]) for name in observations.satellites])
        apart_m = (gamma * apart_m - (observations.code_m[1] - observations.carrier_m[1])) / (gamma - 1)
    step_m = np.where(observations.lost_lock[1:], np.nan, np.diff(apart_m, axis=0))
    count = np.isfinite(step_m).sum(axis=1)
    median_m = np.take_along_axis(np.sort(step_m, axis=1), count[:, None] // 2 % step_m.shape[1], axis=1)
    is_usual = np.abs(step_m - median_m) < _JUMP_M
    mean_m = np.sum(step_m, axis=1, where=is_usual) / np.maximum(is_usual.sum(axis=1), 1)
    return np.where(is_usual.sum(axis=1) >= _FEWEST_SATELLITES, mean_m, np.nan)
