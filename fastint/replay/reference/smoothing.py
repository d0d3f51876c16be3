"""The Hatch filter on one satellite."""

import math

import numpy as np

from fastint.replay.steps import JUMP_LIMIT_M, RESTARTS, Smoothed, Tracking


def hatch_filter(tracking: Tracking, smoothing_s: float) -> Smoothed:
    """S = w P + (1 - w)(S' + ΔL), with w = max(1/n, Δt/τ). Every array is (epoch,)."""
    code_m, carrier_m, geometry_free_m, lost_lock, step_s, slip_limit_m = tracking
    range_m, age_s = code_m.copy(), np.zeros(len(code_m))
    restart, samples = np.full(len(code_m), RESTARTS.index("gap"), np.int8), 1
    for k in range(1, len(code_m)):
        predicted_m = range_m[k - 1] + (carrier_m[k] - carrier_m[k - 1])
        if math.isnan(predicted_m + code_m[k] + step_s[k]):
            cause = "gap"
        elif lost_lock[k]:
            cause = "loss_of_lock"
        elif abs(geometry_free_m[k] - geometry_free_m[k - 1]) > slip_limit_m[k]:
            cause = "geometry_free_step"
        else:
            cause = "code_jump" if abs(code_m[k] - predicted_m) > JUMP_LIMIT_M else "none"
        restart[k], samples = RESTARTS.index(cause), samples + 1 if cause == "none" else 1
        if cause == "none":
            weight = min(max(1 / samples, step_s[k] / smoothing_s), 1) if smoothing_s else 1
            range_m[k] = predicted_m + weight * (code_m[k] - predicted_m)
            age_s[k] = age_s[k - 1] + step_s[k]
    return Smoothed(range_m, age_s, restart)
