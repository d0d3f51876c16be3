"""What a method provides to be replayed: its tests and levels on the residuals of many epochs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastint.layout import Variable
from fastint.reference.range_errors import GAMMA, troposphere_m2
from fastint.replay.engines import steps_of
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.ranges import squared_ratios
from fastint.replay.steps import Expected
from fastint.study.base import MODEL_SMOOTHING_S
from fastint.study.job import Arrays, Engine
from fastint.study.model import BaseStudy


@dataclass(frozen=True, eq=False)
class Residuals:
    """Epochs for a monitor to assess. Arrays are (epoch, satellite) unless they say otherwise."""

    position_m: np.ndarray
    """(epoch, 3): the ECEF point about which the ranges are linearised."""
    sky: Expected
    residual_m: np.ndarray
    """Measured less expected ranges; NaN for a satellite that is not to be used."""
    broadcast_ura_m: np.ndarray | None
    """None where the study gives the URA."""
    age_s: np.ndarray
    """How long each has been smoothed, at every receiver."""
    other_residuals_m: tuple[np.ndarray, ...] = ()
    """The same with each further time constant of `Monitor.smoothing_s`."""
    base_m: np.ndarray | None = None
    """(epoch, 3): the antenna of a base station."""

    @property
    def used(self) -> np.ndarray:
        return np.isfinite(self.residual_m)

    def flawless(self, epochs: np.ndarray, used: np.ndarray) -> "Residuals":
        """Some of the epochs, with no error on the satellites that `used` marks."""
        ura_m, base_m = (None if part is None else part[epochs] for part in (self.broadcast_ura_m, self.base_m))
        sky = Expected._make(part[epochs] for part in self.sky)
        return Residuals(self.position_m[epochs], sky, np.where(used, 0, np.nan), ura_m, self.age_s[epochs], (), base_m)


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a monitor makes of each epoch."""

    variables: Arrays
    outcome: np.ndarray
    """An `Outcome`."""
    weight: np.ndarray
    """(epoch, satellite): 1/σ² for integrity, before any exclusion."""
    excluded: np.ndarray
    """(epoch, satellite)"""
    correction_m: np.ndarray
    """(epoch, east/north/up); NaN leaves it to weighted least squares."""
    test_ratio: np.ndarray
    """The largest statistic over its threshold, with all in view; NaN where the method makes no test."""


class ResidualTest(NamedTuple):
    """One test at one epoch. It fails if the statistic is over the threshold."""

    name: str
    """With its unit, if it has one."""
    statistic: float
    threshold: float
    is_after_exclusion: bool = False


class Monitor(ABC):
    """A method's part in a replay. It is pickled with the job."""

    variables: Mapping[str, Variable]
    """Their `dims` are empty, or ("satellite",)."""
    unavailable_status: int
    """The `Status` of an epoch that has a position but no level."""
    tests_ranges: bool = True
    """Whether it has tests of its own. If not, or where they cannot be made, only a gross inconsistency alerts."""
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    def __init__(self, study: BaseStudy, inputs: ReplayInputs) -> None:
        written_s = settings_of(study).smoothing_s
        self.smoothing_s: tuple[float, ...] = (MODEL_SMOOTHING_S if written_s is None else written_s,)
        """The time constant for the position, then any others that the monitor compares."""
        self.is_galileo = np.array(inputs.systems) == "galileo"
        self.dual_frequency = inputs.signals != "l1"
        self.noise_gain = np.ones(len(inputs.satellites))
        """By satellite: the variance of its ionosphere-free noise over that of L1/L5, for which the models hold."""
        if self.dual_frequency:
            self.noise_gain = _ionosphere_free_gain(squared_ratios(inputs.rover.observations)) / _ionosphere_free_gain(
                GAMMA
            )

    @abstractmethod
    def assess(self, residuals: Residuals, engine: Engine) -> Assessment:
        """Tests, exclusion and levels."""

    def tests(self, residuals: Residuals, excluded: np.ndarray) -> list[ResidualTest]:
        """Of one epoch, by the reference path: those of all in view, and those without the `excluded` (satellite,)."""
        return []

    def bounded_errors_m(self, error_m: np.ndarray) -> Arrays:
        """From errors (epoch, east/north/up): the size of those that the levels bound, named as in `ERROR_OF_LEVEL`."""
        return {"error_horizontal": np.hypot(error_m[:, 0], error_m[:, 1]), "error_vertical": np.abs(error_m[:, 2])}

    def local_variance_m2(self, sky: Expected, airborne: str, engine: Engine) -> np.ndarray:
        """Troposphere, noise, multipath and ionosphere, by the models of a prediction."""
        signals = "l1l5" if self.dual_frequency else "l1"
        local_m2 = steps_of(engine).local_variance_m2(sky, self.is_galileo, airborne, signals)
        if (self.noise_gain == 1).all():
            return local_m2
        air_m2 = troposphere_m2(sky.elevation_deg)
        return air_m2 + self.noise_gain * (local_m2 - air_m2)


def _ionosphere_free_gain(gamma: np.ndarray | float) -> np.ndarray:
    return np.asarray((gamma**2 + 1) / (gamma - 1) ** 2)
