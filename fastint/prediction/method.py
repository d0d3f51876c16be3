"""A method that gives levels for each user at each epoch. It runs on any users, under any masking."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import xarray as xr

from fastint.analysis.assumptions import limits_text
from fastint.analysis.cases import Tally, case_statistics
from fastint.analysis.context import startup
from fastint.analysis.outages import baseline, outage_statistics
from fastint.analysis.resolution import resolves
from fastint.analysis.results import epochs_of_a_user, is_grid, study_of
from fastint.analysis.text import cause_text, share_text
from fastint.document import Document, merged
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


def case_headline(results: xr.Dataset, summary: Document) -> list[str]:
    """Coverage or availability, the main cause of outages, and the limits."""
    cases = summary.get("cases_computed", summary["cases"])
    count = f"the {cases:,} cases" if summary["complete"] or "cases_computed" in summary else "the cases"
    how_many = {0: "none", 1: "all"}.get(summary["availability"], share_text(summary, "availability"))
    sentences = [f"Available in {how_many} of {count}."]
    if "coverage" in summary:
        goal = f"{100 * summary['availability_goal']:g} %"
        claim = f"has an availability of at least {goal}"
        if not resolves(epochs := epochs_of_a_user(results), 100 * summary["availability_goal"]):
            claim = f"is available at every epoch, but {epochs:,} cannot show an availability of {goal}"
        sentences.insert(0, f"{share_text(summary, 'coverage')} of the area {claim}.")
    elif summary.get("flight_availability") is not None:
        flights = f"the {summary['flights']:,} flights" if summary["complete"] else "the flights"
        sentences.insert(0, f"{share_text(summary, 'flight_availability')} of {flights} are available throughout.")
    if out := summary.get("satellites_out"):
        which = "no satellite" if out == "none" else out
        sentences[0] = f"With {which} out: {sentences[0][0].lower()}{sentences[0][1:]}"
    sites = [row for row in summary.get("sites", []) if row["availability"] is not None]
    if len(sites) > 1 and (worst := min(sites, key=lambda row: row["availability"]))["availability"] < 1:
        sentences.append(f"The least available site is {worst['site']}, with {share_text(worst, 'availability')}.")
    if summary.get("availability_open_sky") not in (None, summary["availability"]):
        sentences.append(f"In open sky, {share_text(summary, 'availability_open_sky')} of cases would be available.")
    if summary.get("unavailable"):
        cause = max(summary["unavailable"], key=lambda row: row["cases"])
        sentences.append(
            f"The commonest cause of an outage, in {cause['cases']:,} of the cases: {cause_text(cause['cause'])}."
        )
    if "service_availability" in summary:
        long_term = share_text(summary, "service_availability")
        sentences.append(f"Allowing for satellite outages, long-term availability is {long_term}.")
    return [*sentences, _limits(results)]


def _limits(results: xr.Dataset) -> str:
    limits = limits_text(results)
    return f"Available means: {limits}." if limits else "No limit applies, so any finite level is available."
