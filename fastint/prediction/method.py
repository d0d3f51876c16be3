"""A method that gives levels for each user at each epoch. It runs on any users, under any masking."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import xarray as xr

from fastint.analysis.cases import Tally, case_statistics
from fastint.analysis.context import startup
from fastint.analysis.outages import baseline, outage_statistics
from fastint.analysis.results import is_grid, study_of
from fastint.document import Document, merged
from fastint.prediction.headline import case_headline
from fastint.study.job import Engine, Job
from fastint.study.method import Method, PlannedFigure
from fastint.study.model import BaseStudy

if TYPE_CHECKING:
    from fastint.prediction.adapter import SnapshotAdapter


class SnapshotMethod(Method):
    """A subclass names its adapter. It may add figures and entries of the summary."""

    has_cases = True
    has_statistics_only = True

    @abstractmethod
    def adapter(self) -> "type[SnapshotAdapter]":
        """What joins the study to the method's kernels and to its reference."""

    def tallies(self, results: xr.Dataset) -> list[Tally]:
        """What the method adds to the summary."""
        return []

    def method_figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        """What the method adds to the report."""
        return iter(())

    def job(self, study: BaseStudy, engine: Engine) -> Job:
        return self.jobs_by_outage(study, [()], engine)[0]

    def jobs_by_outage(self, study: BaseStudy, states: Sequence[tuple[str, ...]], engine: Engine) -> list[Job]:
        from fastint.prediction.job import SnapshotJob
        from fastint.prediction.user_statistics import UserStatistics

        none_out = SnapshotJob(study, self.adapter(), engine)
        jobs = map(none_out.without, states)
        return [UserStatistics(job, study.limits.availability) if study.output.statistics_only else job for job in jobs]

    def summary(self, results: xr.Dataset) -> Document:
        study, none_out = study_of(results), baseline(results)
        return merged(
            case_statistics(none_out, study, self.tallies(none_out)),
            {"availability_goal": study.limits.availability} if is_grid(results) else {},
            startup(results, study),
            outage_statistics(results, study) if "outage" in results.coords else {},
        )

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        return case_headline(results, summary)

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.figures import gallery

        if "outage" in results.dims:
            yield from gallery.outage_figures(results)
            results = baseline(results)
        yield from gallery.case_figures(results, self.method_figures(results))
