"""The steps of a replay on the reference path, looped over epochs."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fastint.reference.range_errors import airborne_m2, troposphere_m2
from fastint.reference.sky import elevation_deg
from fastint.replay.reference import positioning
from fastint.replay.reference.satellites import transmitting_state
from fastint.replay.steps import (
    JUMP_LIMIT_M,
    RESTARTS,
    Atmosphere,
    Expected,
    Fitted,
    SatelliteStates,
    Smoothed,
    Tracking,
)


class ReferenceSteps:
    """Implements `Steps`."""

    def smooth(self, tracking: Tracking, smoothing_s: float) -> Smoothed:
        satellites = zip(*(part.T for part in tracking[:4]), strict=True)
        filtered = (hatch_filter(Tracking._make([*series, *tracking[4:]]), smoothing_s) for series in satellites)
        return Smoothed(*(part.T for part in _stacked(filtered)))

    def satellite_states(
        self, records: np.ndarray, gps_s: np.ndarray, code_m: np.ndarray, is_galileo: np.ndarray
    ) -> SatelliteStates:
        epochs = zip(records, gps_s, code_m, strict=True)
        return SatelliteStates(*_stacked(transmitting_state(*epoch, is_galileo) for epoch in epochs))

    def first_fix(
        self,
        satellite_m: np.ndarray,
        range_m: np.ndarray,
        atmosphere: Atmosphere,
        is_galileo: np.ndarray,
        sin_mask: np.ndarray,
    ) -> np.ndarray:
        epochs = zip(satellite_m, range_m, _each(atmosphere), strict=True)
        return np.array([positioning.first_fix(*epoch, is_galileo, sin_mask) for epoch in epochs])

    def expected(self, position_m: np.ndarray, satellite_m: np.ndarray, atmosphere: Atmosphere) -> Expected:
        return Expected(*_stacked(map(positioning.expected, position_m, satellite_m, _each(atmosphere))))

    def local_variance_m2(self, sky: Expected, is_galileo: np.ndarray, airborne: str, signals: str) -> np.ndarray:
        variances_m2 = []
        for los, (_, _, up) in zip(sky.los, sky.frame, strict=True):
            lat_deg, lon_deg = np.degrees([np.arcsin(up[2]), np.arctan2(up[1], up[0])])
            receiver_m2 = airborne_m2(airborne, signals, los, is_galileo, lat_deg, lon_deg)
            variances_m2.append(troposphere_m2(elevation_deg(los)) + receiver_m2)
        return np.array(variances_m2)

    def fit(
        self, los: np.ndarray, weight: np.ndarray, residual_m: np.ndarray, given_m: np.ndarray, is_galileo: np.ndarray
    ) -> Fitted:
        epochs = zip(los, weight, residual_m, given_m, strict=True)
        return Fitted(*_stacked(positioning.fit(*epoch, is_galileo) for epoch in epochs))


def _each(atmosphere: Atmosphere) -> Iterator[Atmosphere]:
    for epoch in range(len(atmosphere.day_of_year)):
        yield Atmosphere._make(None if part is None else part[epoch] for part in atmosphere)


def _stacked(results: Iterable[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.array(parts) for parts in zip(*results, strict=True)]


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
