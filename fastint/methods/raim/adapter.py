"""Joins a RAIM study to its kernel and to its reference."""

from functools import lru_cache

import numpy as np

from fastint.inputs.gathering import StudyInputs
from fastint.methods.raim.settings import RaimSettings
from fastint.prediction.adapter import HFOM, HPL, SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays
from fastint.study.method import warn_if_exclusion_is_needed
from fastint.study.model import BaseStudy
from fastint_kernels.raim.levels import ReceiverModel, raim_levels
from fastint_kernels.raim.monitor import ResidualTest


class RaimAdapter(SnapshotAdapter):
    notes = ("Classic RAIM's HPL leaves out the position's own noise. It is a convention, and not a strict bound.",)

    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = RaimSettings.of(study)
        warn_if_exclusion_is_needed(study, settings.exclusion)
        self.variables = {"hpl": HPL} | ({"hfom": HFOM} if self.with_hfom else {})
        self.cost = 0.6 if settings.exclusion else 0.3
        self.receiver = ReceiverModel(
            range_m2=(settings.ura_m if settings.errors == "sa-aware" else settings.sigma_m) ** 2,
            baro_m2=None if settings.baro_sigma_m is None else settings.baro_sigma_m**2,
            noncentrality=residual_test(settings.pfa, settings.pmd).noncentrality,
            is_galileo=np.array(self.systems) == "galileo",
        )

    def evaluate(self, geometries: Geometries) -> Arrays:
        static = {"sa_aware": self.settings.errors == "sa-aware", "exclusion": self.settings.exclusion}
        static["with_hfom"] = self.with_hfom
        return geometries.map(lambda batch: raim_levels(batch.tiles, *geometries.sky(batch), self.receiver, **static))

    def evaluate_case(self, case: Case) -> dict[str, float | str]:
        from fastint.methods.raim import reference

        is_galileo = np.asarray(self.receiver.is_galileo)[case.constellation]
        variance_m2 = reference.range_variance_m2(case.los, is_galileo, case.lat_deg, case.lon_deg, self.settings)
        hpl_m, status = reference.predicted_level(case.los, case.constellation, 1 / variance_m2, self.settings)
        if not self.with_hfom:
            return {"hpl": hpl_m, "status": status}
        hfom_m = reference.predicted_hfom_m(case.los, case.constellation, 1 / variance_m2, self.settings)
        return {"hpl": hpl_m, "hfom": hfom_m, "status": status}


MOST_FREEDOM = 255
"""The tables' last entry. Their length is fixed, so that it causes no compilation."""


@lru_cache(maxsize=64)
def residual_test(pfa: float, pmd: float) -> ResidualTest:
    """By degrees of freedom: the threshold that noise passes with probability `pfa`, and the non-centrality
    that stays under it with probability `pmd`. With no freedom there is no test, and both are NaN."""
    from scipy.special import chdtri, chndtrinc

    freedom = np.arange(1, MOST_FREEDOM + 1)
    threshold = chdtri(freedom, pfa)
    return ResidualTest(np.append(np.nan, threshold), np.append(np.nan, chndtrinc(threshold, freedom, pmd)))
