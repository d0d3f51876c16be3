"""GBAS as a kind of study, with what it adds to a summary: falls back to GAST C, and critical satellites."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from fastint.analysis.cases import Tally
from fastint.analysis.reductions import has_values
from fastint.analysis.results import study_of
from fastint.document import Document
from fastint.methods.gbas.replay import GbasReplay
from fastint.methods.gbas.settings import LINE_OF_SIGHT, GbasSettings
from fastint.methods.gbas.siting.method import Siting
from fastint.prediction.method import SnapshotMethod
from fastint.study.method import Method, PlannedFigure
from fastint.study.model import BaseStudy
from fastint.study.places import Place
from fastint_kernels.core.status import Status

if TYPE_CHECKING:
    from fastint.prediction.adapter import SnapshotAdapter


class Gbas(SnapshotMethod):
    sweep_measures: ClassVar[Mapping[str, str]] = {"mean_n_critical": "Mean number of critical satellites"}

    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gbas.adapter import GbasAdapter

        return GbasAdapter

    def signals(self, study: BaseStudy) -> str:
        return GbasSettings.of(study).signals

    def replay(self) -> Method:
        return GbasReplay()

    def form_for(self, study: BaseStudy) -> Method:
        return Siting() if GbasSettings.of(study).siting else self

    def assumptions(self, results: xr.Dataset, usual: dict[str, str]) -> dict[str, str]:
        study = study_of(results)
        return usual | ({"broadcast": LINE_OF_SIGHT} if GbasSettings.of(study).vdb and study.visibility.terrain else {})

    def landing_point(self, study: BaseStudy, threshold: Place | None) -> tuple[Place, str] | None:
        settings = GbasSettings.of(study)
        of_threshold = super().landing_point(study, settings.threshold or threshold)
        return of_threshold or ((settings.gpip, "GPIP") if settings.gpip else None)

    def tallies(self, results: xr.Dataset) -> list[Tally]:
        critical = CriticalCounts(GbasSettings.of(study_of(results)))
        return [Fallbacks(), critical] if "n_screened" in results else [critical]

    def method_figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.figures import critical_satellites
        from fastint.methods.gbas.vdb_figure import vdb_line_of_sight

        if has_values(results, "vdb_clearance"):
            caption = f"Who can see the transmitter, and the path that clears the ground least. {LINE_OF_SIGHT}"
            yield PlannedFigure("vdb-line-of-sight", caption, partial(vdb_line_of_sight, results))
        if has_values(results, "n_critical"):
            caption = "A satellite is critical when losing it alone would end the service."
            yield PlannedFigure(
                "critical-satellites", caption, partial(critical_satellites, results), stands_for_variant=True
            )

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.figures import detail_figures

        yield from super().figures(results)
        yield from detail_figures(results.isel(outage=0, missing_dims="ignore"))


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
