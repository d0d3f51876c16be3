"""Classic RAIM as a kind of study: a prediction, or a replay of a receiver's observations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fastint.methods.raim.settings import RaimSettings
from fastint.prediction.method import SnapshotMethod
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.method import Replay
from fastint.replay.monitor import Assessment, Monitor, Residuals, ResidualTest
from fastint.study.job import Arrays, Engine
from fastint.study.method import Method, warn_if_exclusion_is_needed
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.observations import Signals
from fastint_kernels.core.status import Status

if TYPE_CHECKING:
    from fastint.prediction.adapter import SnapshotAdapter


class Raim(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.raim.adapter import RaimAdapter

        return RaimAdapter

    def replay(self) -> Method:
        return RaimReplay()


class RaimReplay(Replay):
    limit_keys = ("hal_m",)

    def signals(self, study: BaseStudy) -> Signals:
        return settings_of(study).signals or "l1"

    def monitor(self, study: BaseStudy, inputs: ReplayInputs) -> Monitor:
        return RaimMonitor(study, inputs)

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield from super().without_effect(study)
        yield from study.method_settings.unused_keys(study)
        yield NoEffect("raim", "baro_sigma_m", because="RINEX observations have no altimeter")
        if RaimSettings.of(study).errors == "constant":
            yield NoEffect("observations", "ura", because='raim.errors is "constant"')
        elif settings_of(study).ura == "broadcast":
            yield NoEffect("raim", "ura_m", because='observations.ura is "broadcast"')


class RaimMonitor(Monitor):
    """The χ² test of the residuals, with exclusion unless the study turns that off."""

    def __init__(self, study: BaseStudy, inputs: ReplayInputs) -> None:
        from fastint.methods.raim.adapter import HPL

        super().__init__(study, inputs)
        warn_if_exclusion_is_needed(study, RaimSettings.of(study).exclusion)
        self.settings = RaimSettings.of(study)
        self.variables, self.unavailable_status = {"hpl": HPL}, Status.NO_REDUNDANCY

    def assess(self, residuals: Residuals, engine: Engine) -> Assessment:
        weight = self._weight(residuals, engine)
        found = self._tested(residuals, weight, engine)
        excluded = np.arange(weight.shape[1]) == found["excluded"][:, None]
        by_least_squares, ratio = np.full((len(weight), 3), np.nan), found["statistic"] / found["threshold"]
        return Assessment({"hpl": found["hpl"]}, found["outcome"], weight, excluded, by_least_squares, ratio)

    def tests(self, residuals: Residuals, excluded: np.ndarray) -> list[ResidualTest]:
        weight, tests = self._weight(residuals, "reference"), []
        for is_after in (False, True) if excluded.any() else (False,):
            found = self._tested(residuals, np.where(excluded & is_after, 0, weight), "reference")
            if np.isfinite(statistic := found["statistic"][0]):
                tests.append(ResidualTest("χ² of the residuals", statistic, found["threshold"][0], is_after))
        return tests

    def _weight(self, residuals: Residuals, engine: Engine) -> np.ndarray:
        variance_m2: np.ndarray | float = self.settings.sigma_m**2
        if self.settings.errors == "sa-aware":
            ura_m = self.settings.ura_m if residuals.broadcast_ura_m is None else residuals.broadcast_ura_m
            variance_m2 = ura_m**2 + self.local_variance_m2(residuals.sky, "ed259a", engine)
        return np.where(residuals.used, 1 / variance_m2, 0)

    def _tested(self, residuals: Residuals, weight: np.ndarray, engine: Engine) -> Arrays:
        from fastint.methods.raim.monitoring import monitor_ranges

        constellation = np.unique(self.is_galileo, return_inverse=True)[1]
        return monitor_ranges(residuals.sky.los, constellation, weight, residuals.residual_m, self.settings, engine)
