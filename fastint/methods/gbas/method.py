"""GBAS as a kind of study."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import xarray as xr

from fastint.analysis.cases import Tally
from fastint.analysis.reductions import has_values
from fastint.analysis.results import study_of
from fastint.methods.gbas.replay import GbasReplay
from fastint.methods.gbas.settings import GbasSettings
from fastint.methods.gbas.summary import CriticalCounts, Fallbacks
from fastint.prediction.method import SnapshotMethod
from fastint.study.method import Method, PlannedFigure
from fastint.study.model import BaseStudy
from fastint.study.places import Place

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

    def landing_point(self, study: BaseStudy) -> tuple[Place, str] | None:
        settings = GbasSettings.of(study)
        if settings.threshold:
            return settings.threshold, "threshold"
        return super().landing_point(study) or ((settings.gpip, "GPIP") if settings.gpip else None)

    def tallies(self, results: xr.Dataset) -> list[Tally]:
        critical = CriticalCounts(GbasSettings.of(study_of(results)))
        return [Fallbacks(), critical] if "n_screened" in results else [critical]

    def method_figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.figures import critical_satellites

        if has_values(results, "n_critical"):
            caption = "A satellite is critical when losing it alone would end the service."
            yield PlannedFigure(
                "critical-satellites", caption, partial(critical_satellites, results), stands_for_variant=True
            )

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.figures import detail_figures

        yield from super().figures(results)
        yield from detail_figures(results.isel(outage=0, missing_dims="ignore"))
