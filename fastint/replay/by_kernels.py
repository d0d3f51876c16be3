"""The steps of a replay by the kernels, in blocks of a fixed shape."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np

from fastint.engine.batching import padded_last
from fastint.replay.steps import JUMP_LIMIT_M, Atmosphere, Expected, Fitted, SatelliteStates, Smoothed, Tracking
from fastint.study.job import Arrays
from fastint_kernels.replay import atmosphere as delays
from fastint_kernels.replay import fitting, positioning, satellites, smoothing

BLOCK_EPOCHS = 128
_BLOCK_SATELLITES = 72
"""Room for every PRN of GPS and Galileo, so that no study causes a compilation of its own."""


class KernelSteps:
    """Implements `Steps`."""

    def smooth(self, tracking: Tracking, smoothing_s: float) -> Smoothed:
        count = tracking.code_m.shape[1]
        state = smoothing.FilterState(*np.full((5, _room(count)), np.nan))

        def advance(block: smoothing.Tracking) -> Mapping[str, jax.Array]:
            nonlocal state
            state, results = smoothing.hatch_filter(state, block, float(smoothing_s), JUMP_LIMIT_M)
            return results

        padded = smoothing.Tracking._make([*map(by_satellite, tracking[:4]), *tracking[4:]])
        results = over_epochs(advance, padded)
        return Smoothed(*(results[name][:, :count] for name in Smoothed._fields))

    def satellite_states(
        self, records: np.ndarray, gps_s: np.ndarray, code_m: np.ndarray, is_galileo: np.ndarray
    ) -> SatelliteStates:
        ephemeris = satellites.Ephemeris(*(by_satellite(records[name]) for name in satellites.Ephemeris._fields))
        flags, count = by_satellite(is_galileo), len(is_galileo)
        results = over_epochs(
            lambda *block: satellites.satellite_states(*block, flags), ephemeris, gps_s, by_satellite(code_m)
        )
        return SatelliteStates(results["position_m"].swapaxes(1, 2)[:, :count], results["clock_m"][:, :count])

    def first_fix(
        self,
        satellite_m: np.ndarray,
        range_m: np.ndarray,
        atmosphere: Atmosphere,
        is_galileo: np.ndarray,
        sin_mask: np.ndarray,
    ) -> np.ndarray:
        fixed = (atmosphere.klobuchar is not None, by_satellite(is_galileo), by_satellite(sin_mask))
        by_epoch = (vectors(satellite_m), by_satellite(range_m), _delays(atmosphere))
        return over_epochs(lambda *block: positioning.first_fix(*block, *fixed), *by_epoch)["position_m"]

    def expected(self, position_m: np.ndarray, satellite_m: np.ndarray, atmosphere: Atmosphere) -> Expected:
        has_ionosphere, count = atmosphere.klobuchar is not None, satellite_m.shape[1]
        by_epoch = (position_m, vectors(satellite_m), _delays(atmosphere))
        results = over_epochs(lambda *block: positioning.expected_ranges(*block, has_ionosphere), *by_epoch)
        return Expected(results["range_m"][:, :count], results["los"].swapaxes(1, 2)[:, :count], results["frame"])

    def local_variance_m2(self, sky: Expected, is_galileo: np.ndarray, airborne: str, signals: str) -> np.ndarray:
        variances, flags = (
            partial(positioning.local_variances, airborne=airborne, signals=signals),
            by_satellite(is_galileo),
        )
        results = over_epochs(lambda *block: variances(*block, flags), vectors(sky.los), sky.frame)
        return results["variance_m2"][:, : len(is_galileo)]

    def fit(
        self, los: np.ndarray, weight: np.ndarray, residual_m: np.ndarray, given_m: np.ndarray, is_galileo: np.ndarray
    ) -> Fitted:
        flags, count = by_satellite(is_galileo), len(is_galileo)
        by_epoch = (vectors(los), np.nan_to_num(by_satellite(weight)), by_satellite(residual_m), given_m)
        results = over_epochs(lambda *block: fitting.weighted_fit(*block, flags), *by_epoch)
        rows, left_m = results["rows"][..., :count], results["residual_m"][:, :count]
        return Fitted(rows, results["correction_m"], left_m, results["spare"])


def by_satellite(values: np.ndarray) -> np.ndarray:
    """With the last axis, that of satellites, padded to a kernel's length."""
    return padded_last(values, _room(values.shape[-1]), False if values.dtype == bool else np.nan)


def vectors(values: np.ndarray) -> np.ndarray:
    """From (epoch, satellite, 3) to (epoch, 3, padded satellite)."""
    return by_satellite(values.swapaxes(1, 2))


def over_epochs(run: Callable[..., Mapping[str, jax.Array]], *by_epoch: Any) -> Arrays:
    """Runs a kernel on arrays, or tuples of them, whose first axis is the epoch. So is that of its results."""
    epochs, results = len(jax.tree.leaves(by_epoch)[0]), dict[str, np.ndarray]()
    for first, block in _blocks(by_epoch, epochs):
        for name, computed in run(*block).items():
            values = np.moveaxis(np.asarray(computed), -1, 0)[: epochs - first]
            if name not in results:
                results[name] = np.empty((epochs, *values.shape[1:]), values.dtype)
            results[name][first : first + BLOCK_EPOCHS] = values
    return results


def _blocks(by_epoch: Any, epochs: int) -> Iterator[tuple[int, Any]]:
    def cut(values: np.ndarray, first: int) -> np.ndarray:
        return padded_last(np.moveaxis(values[first : first + BLOCK_EPOCHS], 0, -1), BLOCK_EPOCHS)

    for first in range(0, epochs, BLOCK_EPOCHS):
        yield first, jax.tree.map(partial(cut, first=first), by_epoch)


def _room(count: int) -> int:
    return -(-count // _BLOCK_SATELLITES) * _BLOCK_SATELLITES


def _delays(atmosphere: Atmosphere) -> delays.Atmosphere:
    days, seconds, klobuchar = atmosphere
    return delays.Atmosphere(days, seconds, np.zeros((len(days), 8)) if klobuchar is None else klobuchar)
