"""GIC, RRAIM and MHSS: the adapters."""

from typing import Any

import numpy as np

from fastint.engine.job import Arrays
from fastint.inputs.gathering import StudyInputs
from fastint.methods.gaussian import tail_multiplier
from fastint.methods.gic_rraim_mhss.settings import RraimSettings
from fastint.methods.snapshot.adapter import VPL, SnapshotAdapter
from fastint.methods.snapshot.geometries import Case, Geometries
from fastint.study.model import Study
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.gic_rraim_mhss.levels import (
    CodeModel,
    MhssModel,
    RraimModel,
    gic_levels,
    mhss_levels,
    rraim_levels,
)


class _Vertical(SnapshotAdapter):
    cost = 0.5

    def __init__(self, study: Study, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.variables = {"vpl": VPL}
        self.settings = getattr(study, study.kind)
        self.code = CodeModel(self.settings.ura_m**2, self.settings.bias_m)
        self.static = {"airborne": self.settings.airborne}
        self.counts = np.arange(padded_satellites(len(self.ids)) + 1).clip(1)


class GicAdapter(_Vertical):
    def evaluate(self, geometries: Geometries) -> Arrays:
        k_hmi = tail_multiplier(self.settings.phmi / 2)
        return geometries.map(
            lambda batch: gic_levels(batch.tiles, *geometries.sky(batch), self.code, k_hmi, **self.static)
        )

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import gic

        return gic(case.los, case.constellation, self.settings)


class MhssAdapter(_Vertical):
    def evaluate(self, geometries: Geometries) -> Arrays:
        settings = self.settings
        k_fa = np.array([tail_multiplier(settings.pfa / count / 2) for count in self.counts])
        budget = settings.phmi - settings.p_unmonitored
        separation = MhssModel(settings.ure_m**2, settings.bias_acc_m, settings.p_sat, budget, k_fa)
        return geometries.map(
            lambda batch: mhss_levels(batch.tiles, *geometries.sky(batch), self.code, separation, **self.static)
        )

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import mhss

        return mhss(case.los, case.constellation, self.settings)


class RraimAdapter(_Vertical):
    def __init__(self, study: Study, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.lookback_s = study.rraim.coasting_s
        self.coast = _coast(study.rraim, self.counts)

    def evaluate(self, geometries: Geometries) -> Arrays:
        return geometries.map(
            lambda batch: rraim_levels(
                batch.tiles, *geometries.sky(batch, with_earlier=True), self.code, self.coast, **self.static
            )
        )

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        from fastint.methods.gic_rraim_mhss.reference import rraim

        return rraim(case.los, case.earlier_los, case.constellation, self.settings)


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
    )
