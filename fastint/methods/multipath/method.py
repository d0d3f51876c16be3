"""The multipath Monte Carlo as a kind of study."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from fastint.methods.base import Method, refuse_reduced_output

if TYPE_CHECKING:
    import xarray as xr

    from fastint.analysis.document import Document
    from fastint.engine.job import Engine, Job
    from fastint.figures.gallery import PlannedFigure
    from fastint.study.model import Study


class Multipath(Method):
    has_satellites = False
    summary_dims = ("run", "smoothing_s")

    def job(self, study: "Study", engine: "Engine") -> "Job":
        from fastint.methods.multipath.job import MultipathJob

        refuse_reduced_output(study)
        return MultipathJob(study)

    def replay(self) -> Method:
        from fastint.methods.multipath.replay import MeasuredMultipath

        return MeasuredMultipath()

    def summary(self, results: "xr.Dataset") -> "Document":
        from fastint.methods.multipath.summary import sections

        return sections(results)

    def headline(self, results: "xr.Dataset", summary: "Document") -> list[str]:
        from fastint.methods.multipath.summary import headline

        return headline(summary["time_constants_s"])

    def figures(self, results: "xr.Dataset") -> Iterator["PlannedFigure"]:
        from fastint.figures.gallery import PlannedFigure
        from fastint.methods.multipath.figures import time_constants

        caption = "Time constants estimated from each history, and the exact values for endless histories."
        yield PlannedFigure("time-constants", caption, partial(time_constants, results))
