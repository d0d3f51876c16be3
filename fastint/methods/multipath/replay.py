"""Multipath measured from a receiver's code minus carrier, as a kind of study."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from fastint.document import Document
from fastint.errors import InputError
from fastint.methods.multipath.measured.summary import headline, sections
from fastint.methods.multipath.settings import MultipathSettings
from fastint.replay.inputs import ReplayInputs, load_replay, settings_of
from fastint.replay.method import unused_by_any_replay
from fastint.study.job import Engine, Job
from fastint.study.method import Method, PlannedFigure, refuse_reduced_output
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.observations import Signals


class MeasuredMultipath(Method):
    def job(self, study: BaseStudy, engine: Engine) -> Job:
        from fastint.methods.multipath.measured.job import ArcJob

        refuse_reduced_output(study)
        return ArcJob(study, _inputs(study), engine)

    def signals(self, study: BaseStudy) -> Signals:
        return settings_of(study).signals or "l1l5"

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield from unused_by_any_replay(study, _inputs(study))
        simulated = [
            key for key in type(MultipathSettings.of(study)).model_fields if key not in ("duration_s", "smoothing_s")
        ]
        yield NoEffect("multipath", *simulated, because="the multipath is measured, and not drawn")
        yield NoEffect("observations", "smoothing_s", because="multipath.smoothing_s gives the filters")
        for table, *keys in (
            ("limits",),
            ("observations", "ura", "truth", "fault"),
            ("visibility", "startup_s"),
            ("orbits", "include_unhealthy", "only_with_signals"),
        ):
            yield NoEffect(table, *keys, because="measuring multipath takes no position or level")

    def assumptions(self, results: xr.Dataset, usual: dict[str, str]) -> dict[str, str]:
        return {
            "receiver": "Multipath is this receiver's code minus carrier, with no position, level or fault detection.",
            **{topic: usual[topic] for topic in ("signals", "constellations", "mask")},
            "sample": f"The percentiles are of {results.sizes.get('arc', 1):,} arcs, each with its mean removed.",
        }

    def summary(self, results: xr.Dataset) -> Document:
        return sections(results)

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        return headline(results, summary)

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.multipath.figures import measured_time_constants, multipath_by_elevation

        caption = "Smoothed code minus carrier, beside the airborne models of noise and multipath after 100 s."
        yield PlannedFigure("multipath-by-elevation", caption, partial(multipath_by_elevation, results))
        caption = "The time constants of the arcs. A short arc understates a long time constant."
        yield PlannedFigure("time-constants", caption, partial(measured_time_constants, results))


def _inputs(study: BaseStudy) -> ReplayInputs:
    signals = MeasuredMultipath().signals(study)
    if signals == "l1":
        raise InputError(
            "observations.signals: multipath needs two carriers, to tell it from the ionosphere. Choose l1l5 or l1l2."
        )
    return load_replay(study, signals)
