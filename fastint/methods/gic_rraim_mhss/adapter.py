"""Turns the settings of GIC, RRAIM and MHSS into the arguments of their kernels, and of the reference."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from fastint.engine.batching import Batch
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.gic_rraim_mhss.settings import RraimSettings
from fastint.prediction.adapter import VPL, SnapshotAdapter, tail_multiplier
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays
from fastint.study.model import BaseStudy
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.gic_rraim_mhss.levels import (
    CodeModel,
    MhssModel,
    RraimModel,
    gic_levels,
    mhss_levels,
    rraim_levels,
)

_SIGMA_ACC = Variable("vertical accuracy, 1 σ", "m", limit="limits.sigma_acc_m")
_EMT = Variable("effective monitor threshold", "m", limit="limits.emt_m")


class _VerticalAdapter(SnapshotAdapter):
    cost = 0.5
    has_monitor = True

    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = getattr(study, study.kind)
        self.variables = {"vpl": VPL}
        if settings.emt_and_accuracy:
            self.variables |= ({"emt": _EMT} if self.has_monitor else {}) | {"sigma_acc": _SIGMA_ACC}
        self.code = CodeModel(settings.ura_m**2, settings.ure_m**2, settings.bias_m)
        self.counts = np.arange(padded_satellites(len(self.ids)) + 1).clip(1)

    def _by_kernel(self, levels: Callable[..., dict[str, Array]], model: object, geometries: Geometries) -> Arrays:
        """Every kernel works out all its variables, so that asking for more of them compiles nothing."""

        def of_batch(batch: Batch) -> dict[str, Array]:
            sky = geometries.sky(batch, with_earlier=self.lookback_s > 0)
            found = levels(batch.tiles, *sky, self.code, model, airborne=self.settings.airborne)
            return {name: found[name] for name in (*self.variables, "status")}

        return geometries.map(of_batch)


class GicAdapter(_VerticalAdapter):
    has_monitor = False

    def evaluate(self, geometries: Geometries) -> Arrays:
        return self._by_kernel(gic_levels, tail_multiplier(self.settings.phmi / 2), geometries)

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import gic

        return gic(case.los, case.constellation, self.settings)._asdict()


class MhssAdapter(_VerticalAdapter):
    def evaluate(self, geometries: Geometries) -> Arrays:
        settings = self.settings
        k_fa = np.array([tail_multiplier(settings.pfa / count / 2) for count in self.counts])
        separation = MhssModel(settings.bias_acc_m, settings.p_sat, settings.phmi - settings.p_unmonitored, k_fa)
        return self._by_kernel(mhss_levels, separation, geometries)

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import mhss

        return mhss(case.los, case.constellation, self.settings)._asdict()


class RraimAdapter(_VerticalAdapter):
    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.lookback_s = RraimSettings.of(study).coasting_s
        self.coast = _coast(RraimSettings.of(study), self.counts)

    def evaluate(self, geometries: Geometries) -> Arrays:
        return self._by_kernel(rraim_levels, self.coast, geometries)

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import rraim

        return rraim(case.los, case.earlier_los, case.constellation, self.settings)._asdict()


def _coast(settings: RraimSettings, counts: np.ndarray) -> RraimModel:
    """Walter's equations 7, 26 and 31 to 33. The inversion depends only on counts, so it is a table."""
    from scipy.special import chdtri, chndtrinc, ndtri

    faulted_budget = (1 - settings.alpha) * settings.phmi
    conditional = faulted_budget / (settings.fault_rate_per_h * counts * settings.coasting_s / 3600)
    missed = conditional if settings.missed_detection == "conditional" else np.full(len(counts), faulted_budget)
    # A fault's conditional probability differs by count; its degrees of freedom, by the clocks too.
    count, freedom = np.nonzero(
        (counts[:, None] - counts >= 4) & (counts[:, None] - counts <= 8) & (missed < 1 - settings.pfa)[:, None]
    )
    noncentrality = np.zeros((len(counts), len(counts)))
    noncentrality[count, freedom] = chndtrinc(chdtri(counts[freedom], settings.pfa), counts[freedom], missed[count])
    return RraimModel(
        carrier_m2=settings.sigma_carrier_m**2 + (settings.clock_drift_m_s * settings.coasting_s) ** 2,
        distance_km=settings.speed_m_s * settings.coasting_s / 1000,
        tropo_cap_m=np.inf if settings.tropo_cap_m is None else settings.tropo_cap_m,
        k_fault_free=tail_multiplier(settings.alpha * settings.phmi / 2),
        k_faulted=np.where(conditional < 1, -ndtri(np.minimum(conditional, 1) / 2), -1.0),
        fault_sigmas=np.sqrt(noncentrality),
        emt_sigmas=np.sqrt(chndtrinc(chdtri(counts, settings.pfa), counts, 0.5)),
    )
