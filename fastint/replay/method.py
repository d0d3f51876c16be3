"""What every replay of a monitor shares, as a kind of study."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar

import xarray as xr

from fastint.analysis.results import study_of
from fastint.document import Document
from fastint.replay import faults
from fastint.replay.inputs import ReplayInputs, load_replay
from fastint.replay.monitor import Monitor
from fastint.replay.summary import headline, replay_summary
from fastint.study.job import Engine, Job
from fastint.study.method import Method, PlannedFigure, refuse_reduced_output
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.observations import Signals


class Replay(Method):
    """A subclass gives its signals and its monitor. It may add to the summary and the figures."""

    has_cases = True
    summary_dims = ("time",)
    status_reasons: ClassVar[Mapping[str, str]] = {"alert": "an alert: the ranges are inconsistent"}
    sweep_measures: ClassVar[Mapping[str, str]] = faults.SWEEP_MEASURES | {"misleading": "Number of misleading epochs"}
    has_base_station: ClassVar[bool] = False
    """Whether the ranges are corrected by those of `observations.base`."""
    limit_keys: ClassVar[tuple[str, ...]]
    """Those of `[limits]` that its levels are held against."""

    @abstractmethod
    def signals(self, study: BaseStudy) -> Signals:
        """The frequencies to replay. It refuses settings that cannot be replayed."""

    @abstractmethod
    def monitor(self, study: BaseStudy, inputs: ReplayInputs) -> Monitor:
        """The method's tests and levels."""

    def inputs(self, study: BaseStudy) -> ReplayInputs:
        """The measurements and broadcasts."""
        return load_replay(study, self.signals(study), self.has_base_station)

    def job(self, study: BaseStudy, engine: Engine) -> Job:
        from fastint.replay.job import ReplayJob

        refuse_reduced_output(study)
        inputs = self.inputs(study)
        return ReplayJob(study, inputs, self.monitor(study, inputs), engine)

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield from unused_by_any_replay(study, self.inputs(study))
        unused = [key for key in type(study.limits).model_fields if key.endswith("_m") and key not in self.limit_keys]
        because = f"a replay of {study.kind} is judged by {' and '.join(self.limit_keys)} alone"
        yield NoEffect("limits", *unused, "availability", because=because)
        yield NoEffect("limits", "longest_outage", because="a go or no-go is for a prediction")

    def assumptions(self, results: xr.Dataset, usual: dict[str, str]) -> dict[str, str]:
        found, observations = super().assumptions(results, usual), study_of(results).observations
        if observations and observations.ura == "broadcast" and "URA" in found.get("range errors", ""):
            found["range errors"] = "Each satellite's broadcast URA or SISA is taken as a bound on its error."
        if observations and (fault := observations.fault):
            found["fault"] = (
                f"A fault is added to the code and carrier of {fault.satellite}, at every receiver: {fault.step_m:g} m "
                f"and {fault.rate_m_s:g} m/s, from {fault.after:g} s after the first observation."
            )
        return found | ({"data": "The measurements are simulated."} if observations and observations.simulated else {})

    def summary(self, results: xr.Dataset) -> Document:
        return replay_summary(results)

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        return headline(results, summary)

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.replay.figures import replay_figures

        return replay_figures(results)


def unused_by_any_replay(study: BaseStudy, inputs: ReplayInputs) -> Iterator[NoEffect]:
    """The keys of the shared tables that have no effect on observations."""
    yield NoEffect("users", because="[observations] gives the place")
    yield NoEffect("time", "step", "offsets_s", "departures", because="[observations] gives the epochs")
    if not (study.time.start or study.time.end):
        yield NoEffect("time", "scale", because="a replay's results are in GPS time, and [time] has no start or end")
    yield NoEffect("observations.truth", "magnetic_variation_deg", because="a truth needs no heading")
    yield NoEffect("outages", because="a replay uses what was tracked; orbits.exclude leaves a satellite out")
    yield NoEffect("orbits", "extra_systems", because="a replay has only GPS and Galileo")
    masks = ("mask_deg", "masks_deg", "startup_s")
    shadows = [key for key in type(study.visibility).model_fields if key not in masks]
    yield NoEffect("visibility", *shadows, because="the observations show which satellites were hidden")
    for system in set(study.orbits.known_systems) - set(inputs.systems):
        yield NoEffect("visibility.masks_deg", system, because=f"the replay has no {system} satellites")
    if not inputs.broadcasts.unhealthy.any():
        yield NoEffect("orbits", "include_unhealthy", because="no satellite is flagged unhealthy during the replay")
    if not inputs.l5_gaps.lacking:
        yield NoEffect("orbits", "only_with_signals", because="no satellite is known to lack the study's signals")
    if inputs.base is None:
        yield NoEffect("observations", "base", because=f"a replay of {study.kind} uses no base station")
    if study.observations and study.observations.simulated:
        yield NoEffect("observations", "codes", "ephemeris", because="the measurements are simulated")
