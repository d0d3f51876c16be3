"""GBAS as a kind of study."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from fastint.methods.base import Method
from fastint.methods.snapshot.method import SnapshotMethod

if TYPE_CHECKING:
    import xarray as xr

    from fastint.analysis.cases import Tally
    from fastint.figures.gallery import PlannedFigure
    from fastint.methods.snapshot.adapter import SnapshotAdapter
    from fastint.study.model import Study
    from fastint.study.no_effect import NoEffect
    from fastint.study.places import Place


class Gbas(SnapshotMethod):
    sweep_measures: ClassVar[Mapping[str, str]] = {"mean_n_critical": "Mean number of critical satellites"}

    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gbas.adapter import GbasAdapter

        return GbasAdapter

    def signals(self, study: "Study") -> str:
        return study.gbas.signals

    def replay(self) -> Method:
        from fastint.methods.gbas.replay import GbasReplay

        return GbasReplay()

    def without_effect(self, study: "Study") -> Iterator["NoEffect"]:
        from fastint.methods.gbas.no_effect import without_effect

        return without_effect(study)

    def landing_point(self, study: "Study") -> "tuple[Place, str] | None":
        if study.gbas.threshold:
            return study.gbas.threshold, "threshold"
        return super().landing_point(study) or ((study.gbas.gpip, "GPIP") if study.gbas.gpip else None)

    def tallies(self, results: "xr.Dataset") -> "list[Tally]":
        from fastint.analysis.results import study_of
        from fastint.methods.gbas.summary import CriticalCounts, Fallbacks

        critical = CriticalCounts(study_of(results).gbas)
        return [Fallbacks(), critical] if "n_screened" in results else [critical]

    def method_figures(self, results: "xr.Dataset") -> Iterator["PlannedFigure"]:
        from fastint.analysis.reductions import has_values
        from fastint.figures.gallery import PlannedFigure
        from fastint.methods.gbas.figures import critical_satellites

        if has_values(results, "n_critical"):
            caption = "A satellite is critical when losing it alone would end the service."
            yield PlannedFigure(
                "critical-satellites", caption, partial(critical_satellites, results), stands_for_variant=True
            )

    def figures(self, results: "xr.Dataset") -> Iterator["PlannedFigure"]:
        from fastint.methods.gbas.figures import detail_figures

        yield from super().figures(results)
        yield from detail_figures(results.isel(outage=0, missing_dims="ignore"))
