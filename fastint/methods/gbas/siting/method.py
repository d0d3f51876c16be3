"""The search for a station's place, as a kind of study."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from fastint.analysis.assumptions import operation_name
from fastint.analysis.results import study_of
from fastint.analysis.text import value_text
from fastint.document import Document
from fastint.errors import InputError, joined
from fastint.methods.gbas.settings import LINE_OF_SIGHT, GbasSettings
from fastint.methods.gbas.siting.ranking import ranked, ranking_summary
from fastint.study.job import Engine, Job
from fastint.study.method import Method, PlannedFigure
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.places import Site
from fastint.study.users import GridSettings


class Siting(Method):
    study_in_words = "a siting search"
    summary_dims = ("departure", "approach")

    @property
    def uses_limits(self) -> bool:
        return True

    def job(self, study: BaseStudy, engine: Engine) -> Job:
        from fastint.methods.gbas.siting.job import SitingJob

        siting = GbasSettings.of(study).siting
        assert siting is not None
        if study.output.statistics_only or not study.output.levels:
            raise InputError("gbas.siting keeps no cases, so [output] has nothing to leave out. Remove its keys.")
        return SitingJob(study, siting, engine)

    def signals(self, study: BaseStudy) -> str:
        return GbasSettings.of(study).signals

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield NoEffect("gbas", "station", because="gbas.siting tries its own places")
        yield NoEffect("gbas", "critical", "mtbo_h", "exposure_s", because="gbas.siting keeps no cases")
        yield NoEffect("output", "chunk_cases", because="gbas.siting keeps no cases")
        settings = GbasSettings.of(study)
        places = settings.siting and ([settings.siting.grid] if settings.siting.grid else settings.siting.sites)
        if isinstance(places, list) and all(map(_has_height, places)):
            yield NoEffect("gbas.siting", "antenna_above_ground_m", because="every place has its own height")
        if settings.vdb:
            yield NoEffect("gbas.siting", "vdb_above_ground_m", because="gbas.vdb fixes the transmitter")
        yield from super().without_effect(study)

    def assumptions(self, results: xr.Dataset, usual: dict[str, str]) -> dict[str, str]:
        study = study_of(results)
        settings, limits = GbasSettings.of(study), study.limits
        of_axes = {"VAL": limits.val_m, "LAL": limits.lal_m}
        at_threshold = joined(f"{name} {limit_m:g} m" for name, limit_m in of_axes.items() if limit_m) or "no limit"
        operation = f"The operation is {operation_name(study)}: {at_threshold} at the threshold."
        mast_m = settings.siting.vdb_above_ground_m if settings.siting else 0
        where = "stays at gbas.vdb" if settings.vdb else f"stands {mast_m:g} m above the ground at each place"
        return (
            {"receiver": usual["receiver"], "operation": operation}
            | usual
            | {"broadcast": f"The transmitter {where}. {LINE_OF_SIGHT}"}
            | {"siting": "Multipath, buildings, obstacle limits and access are not weighed."}
        )

    def summary(self, results: xr.Dataset) -> Document:
        return ranking_summary(results)

    def grid_of(self, study: BaseStudy) -> GridSettings:
        siting = GbasSettings.of(study).siting
        return siting.grid if siting and siting.grid else super().grid_of(study)

    def by_place(self, results: xr.Dataset) -> xr.Dataset:
        return ranked(results)

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        if not summary["places"]:
            return ["No place is computed yet."]
        best, approaches = summary["best_places"][0], joined(results["approach"].values.tolist())
        where = best.get("site") or f"{best['lat_deg']:.5f}, {best['lon_deg']:.5f}"
        margin = "" if best["margin_percent"] is None else f", with a least margin of {best['margin_percent']:.1f} %"
        return [
            f"The best of {summary['places']:,} places is {where}: available in "
            f"{value_text('availability', best['availability'])} of the cases{margin}.",
            f"{summary['places_always_available']:,} of the places serve {approaches} at every point and departure.",
        ]

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.siting.figures import siting_map

        caption = "Each place is judged by the approach that it serves worst. The numbers are the ranks of the best."
        yield PlannedFigure("siting", caption, partial(siting_map, results))
        caption = "The best place, with the whole of each approach."
        yield PlannedFigure("siting-approaches", caption, partial(siting_map, results, whole_approaches=True))


def _has_height(place: GridSettings | Site | str) -> bool:
    """An airport's code gives its elevation."""
    return isinstance(place, str) or bool(place.height_m or place.above_ground_m)
