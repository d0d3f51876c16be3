"""The multipath Monte Carlo as a kind of study."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from fastint.document import Document
from fastint.methods.multipath.replay import MeasuredMultipath
from fastint.methods.multipath.summary import headline, sections
from fastint.study.job import Engine, Job
from fastint.study.method import Method, PlannedFigure, refuse_reduced_output
from fastint.study.model import BaseStudy


class Multipath(Method):
    has_satellites = False
    summary_dims = ("run", "smoothing_s")

    def job(self, study: BaseStudy, engine: Engine) -> Job:
        from fastint.methods.multipath.job import MultipathJob

        refuse_reduced_output(study)
        return MultipathJob(study)

    def replay(self) -> Method:
        return MeasuredMultipath()

    def summary(self, results: xr.Dataset) -> Document:
        return sections(results)

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        return headline(summary["time_constants_s"])

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.multipath.figures import time_constants

        caption = "Time constants estimated from each history, and the exact values for endless histories."
        yield PlannedFigure("time-constants", caption, partial(time_constants, results))
