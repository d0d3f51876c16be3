"""What a GBAS summary adds: the falls back to GAST C, and the critical satellites."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from fastint.document import Document
from fastint.methods.gbas.settings import GbasSettings
from fastint_kernels.core.status import Status


class Fallbacks:
    """The cases that failed geometry screening, and those of them that GAST C still serves."""

    def __init__(self) -> None:
        self.counts = {"fallbacks": 0, "fallbacks_within_limits": 0}

    def add(self, block: Mapping[str, np.ndarray], within_limits: np.ndarray) -> None:
        fell_back = block["status"] == Status.FALLBACK_GAST_C
        self.counts["fallbacks"] += int(fell_back.sum())
        self.counts["fallbacks_within_limits"] += int(within_limits[fell_back].sum())

    def summary(self) -> Document:
        return dict(self.counts)


class CriticalCounts:
    """Critical satellites by the number in view."""

    NAMES = ("n_critical", "n_critical_vertical", "n_critical_lateral")

    def __init__(self, settings: GbasSettings) -> None:
        self.settings = settings
        self.cases, self.sums = Counter[int](), {name: Counter[int]() for name in self.NAMES}

    def add(self, block: Mapping[str, np.ndarray], within_limits: np.ndarray) -> None:
        if "n_critical" in block:
            known = (block["n_critical"] >= 0) & (block["n_visible"] >= 0)
            in_view = block["n_visible"][known].astype(int)
            self.cases.update(dict(enumerate(np.bincount(in_view).tolist())))
            for name, sums in self.sums.items():
                sums.update(dict(enumerate(np.bincount(in_view, block[name][known]).tolist())))

    def summary(self) -> Document:
        if not self.cases.total():
            return {}
        loss = self.settings.exposure_s / (self.settings.mtbo_h * 3600)
        rows = [
            {"n_visible": count, "cases": cases}
            | {name: sums[count] / cases for name, sums in self.sums.items()}
            | {"continuity_risk": loss * self.sums["n_critical"][count] / cases}
            for count, cases in sorted((+self.cases).items())
        ]
        return {
            "continuity_risk": loss * self.sums["n_critical"].total() / self.cases.total(),
            "critical_satellites": rows,
        }
