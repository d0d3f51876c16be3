"""What a method provides. The engine, the analysis and the report know a method only through this."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from fastint.errors import InputError
from fastint.study.places import Place
from fastint.study.trajectories import FinalApproach

if TYPE_CHECKING:
    import xarray as xr

    from fastint.analysis.document import Document
    from fastint.engine.job import Engine, Job
    from fastint.figures.gallery import PlannedFigure
    from fastint.study.model import Study
    from fastint.study.no_effect import NoEffect


class Method(ABC):
    """One kind of study, as `Study.method` gives it.

    Each call imports what it needs, so that a summary loads neither JAX nor Matplotlib. `results` are those of
    one variant of a sweep, and may still have the dimension `outage`.
    """

    has_cases: ClassVar[bool] = False
    """Whether each user is available or not at each epoch. Outage windows and `explain` need that."""
    has_explanations: ClassVar[bool] = True
    """Whether `explain` can recompute one of those cases."""
    has_statistics_only: ClassVar[bool] = False
    """Whether it can run with `output.statistics_only`, and without `output.levels`."""
    has_satellites: ClassVar[bool] = True
    summary_dims: ClassVar[tuple[str, ...]] = ()
    """The dimensions without which a selection of its results cannot be summarised."""
    sweep_measures: ClassVar[Mapping[str, str]] = {}
    """Keys of its summary that a report draws against a sweep, with their names."""
    status_reasons: ClassVar[Mapping[str, str]] = {}
    """By the name of a status, why such a case is not available, where the usual words do not fit the method."""

    @abstractmethod
    def job(self, study: "Study", engine: "Engine") -> "Job":
        """Reads the input files of a study that has no sweep."""

    def jobs_by_outage(self, study: "Study", states: Sequence[tuple[str, ...]], engine: "Engine") -> "list[Job]":
        """A job for each set of satellites out."""
        from fastint.study.variants import with_out

        return [self.job(with_out(study, state) if state else study, engine) for state in states]

    def replay(self) -> "Method":
        """The same method on a receiver's observations."""
        raise InputError(
            '[observations] can be replayed with kind = "araim", "raim", "gbas" or "multipath". Change kind.'
        )

    def without_effect(self, study: "Study") -> Iterator["NoEffect"]:
        """The keys of its own table that this study does not use, and why. Any that were written give a warning."""
        return iter(())

    def signals(self, study: "Study") -> str:
        """The frequencies that the receiver tracks: "l1", "l5", "l1l5" or "l1l2"."""
        return "l1"

    def needs_l5(self, study: "Study") -> bool:
        """Whether a satellite that sends no L5 is of no use at all."""
        return "l5" in self.signals(study)

    def lookback_s(self, study: "Study") -> float:
        """How long before an epoch the sky still matters to it."""
        return 0.0

    def assumptions(self, results: "xr.Dataset") -> dict[str, str]:
        """What the results take for granted, as a short sentence for each topic."""
        from fastint.analysis.assumptions import usual_assumptions

        return usual_assumptions(results)

    @abstractmethod
    def summary(self, results: "xr.Dataset") -> "Document":
        """The figures and tables that `summarize` gives."""

    @abstractmethod
    def headline(self, results: "xr.Dataset", summary: "Document") -> list[str]:
        """The answer in a few sentences, the most important first."""

    @abstractmethod
    def figures(self, results: "xr.Dataset") -> Iterator["PlannedFigure"]:
        """The figures of the report, the most telling first."""

    def landing_point(self, study: "Study") -> tuple[Place, str] | None:
        """Where the study's flight lands, and what that point is. An approach is drawn by distance to it."""
        path = study.users.trajectory
        return (path.threshold, "threshold") if isinstance(path, FinalApproach) else None


def refuse_reduced_output(study: "Study") -> None:
    """For a method whose results cannot be kept as statistics of each user, or as availability alone."""
    what = "a replay of observations" if study.observations else f"a {study.kind} study"
    for key, is_asked in (("statistics_only", study.output.statistics_only), ("levels", not study.output.levels)):
        if is_asked:
            raise InputError(f"output.{key}: {what} has no such form. Remove the key.")
