"""What a method provides. The engine, the analysis and the report know a method only through this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from fastint.document import Document
from fastint.errors import InputError, joined, warn
from fastint.study.job import Engine, Job
from fastint.study.limits import OPERATION_NAMES
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.places import Place
from fastint.study.trajectories import FlightPlan
from fastint.study.users import GridSettings
from fastint.study.variants import with_out

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr
    from matplotlib.axes import Axes


class PlannedFigure(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str
    caption: str
    draw: Callable[[], "Axes"]
    stands_for_variant: bool = False
    """Whether it is the one to show of each variant of a sweep. Otherwise the first is."""


class GeoOrbit(NamedTuple):
    """Where a geostationary satellite is, by the nearest of some states."""

    prn: int
    epoch_gps_s: "np.ndarray"
    """(state,)"""
    motion: "np.ndarray"
    """(state, position/velocity/acceleration, ECEF axis), in metres and seconds."""


class ServiceInputs(NamedTuple):
    """What a method's own settings add to a study's satellites and epochs."""

    key: Hashable = None
    """Equal for two of these that are equal."""
    geos: tuple[GeoOrbit, ...] = ()
    usual_span_gps_s: tuple[float, float] | None = None
    """The time of a study that gives none, such as that of a recording."""
    decides_health: bool = False
    """Whether the service says which satellites can be used, whatever their own health flags say."""


class CaseSky(NamedTuple):
    """The satellites that one stored case used, found again from its orbits."""

    satellite: "np.ndarray"
    """Indices into the orbits."""
    los: "np.ndarray"
    """(satellite, east/north/up)"""
    lat_deg: float
    lon_deg: float


class Driver(NamedTuple):
    """What drives the level of one case. Satellites are given by their places in its `CaseSky`."""

    level: str
    """Such as "vpl"."""
    lost: frozenset[int]
    """Those whose loss the level must chiefly allow for; empty if that is no loss."""
    variance_share: "np.ndarray | None"
    """(satellite,): each one's share of the variance of the solution without those. None if there is none."""


class Method(ABC):
    """One kind of study, as `Study.method` gives it.

    A subclass imports JAX and Matplotlib only inside the calls that need them, so that a summary loads neither.
    `results` are those of one variant of a sweep, and may still have the dimension `outage`.
    """

    study_in_words: ClassVar[str | None] = None
    """What messages call its study, where the study's `kind` would mislead."""
    has_cases: ClassVar[bool] = False
    """Whether each user is available or not at each epoch. Outage windows and `explain` need that."""
    has_statistics_only: ClassVar[bool] = False
    """Whether it can run with `output.statistics_only`, and without `output.levels`."""
    has_satellites: ClassVar[bool] = True
    summary_dims: ClassVar[tuple[str, ...]] = ()
    """The dimensions without which a selection of its results cannot be summarised."""
    sweep_measures: ClassVar[Mapping[str, str]] = {}
    """Keys of its summary that a report draws against a sweep, with their names."""
    status_reasons: ClassVar[Mapping[str, str]] = {}
    """By the name of a status, why such a case is not available, where the usual words do not fit the method."""

    @property
    def uses_limits(self) -> bool:
        """Whether it judges availability by `[limits]`, with the outages of `[outages]`."""
        return self.has_cases

    def form_for(self, study: BaseStudy) -> "Method":
        """Itself, unless its table asks for another kind of answer, as `gbas.siting` does."""
        return self

    @abstractmethod
    def job(self, study: BaseStudy, engine: Engine) -> Job:
        """Reads the input files of a study that has no sweep."""

    def jobs_by_outage(self, study: BaseStudy, states: Sequence[tuple[str, ...]], engine: Engine) -> list[Job]:
        """A job for each set of satellites out."""
        return [self.job(with_out(study, state) if state else study, engine) for state in states]

    def replay(self) -> "Method | None":
        """The same method on a receiver's observations, if it has that form."""
        return None

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        """The keys that this study does not use, and why. Any that were written give a warning."""
        return study.method_settings.unused_keys(study)

    def signals(self, study: BaseStudy) -> str:
        """The frequencies that the receiver tracks: "l1", "l5", "l1l5" or "l1l2"."""
        return "l1"

    def signals_of(self, study: BaseStudy, system: str) -> str:
        """The same for the satellites of one system."""
        return self.signals(study)

    def needs_l5(self, study: BaseStudy, system: str) -> bool:
        """Whether a satellite of this system that sends no L5 is of no use at all."""
        return "l5" in self.signals_of(study, system)

    def service_inputs(self, study: BaseStudy) -> ServiceInputs:
        """Satellites that the service itself has, and the time for which it is known."""
        return ServiceInputs()

    def lookback_s(self, study: BaseStudy) -> float:
        """How long before an epoch the sky still matters to it."""
        return 0.0

    def assumptions(self, results: "xr.Dataset", usual: dict[str, str]) -> dict[str, str]:
        """What the results take for granted, as a short sentence for each topic. `usual` is what any study says."""
        return usual

    @abstractmethod
    def summary(self, results: "xr.Dataset") -> Document:
        """The figures and tables that `summarize` gives."""

    @abstractmethod
    def headline(self, results: "xr.Dataset", summary: Document) -> list[str]:
        """The answer in a few sentences, the most important first."""

    @abstractmethod
    def figures(self, results: "xr.Dataset") -> Iterator[PlannedFigure]:
        """The figures of the report, the most telling first."""

    def driver(self, study: BaseStudy, sky: CaseSky) -> Driver | None:
        """What drives a case that is not available, with no use of JAX. With None, geometry alone is asked."""
        return None

    def why_out(self, case: "xr.Dataset") -> str | None:
        """A sentence in place of `driver`, from a method whose levels do not follow from the satellites in view."""
        return None

    def landing_point(self, study: BaseStudy, threshold: Place | None) -> tuple[Place, str] | None:
        """Where the study's flight lands, and what that point is. `threshold` is that of a generated approach."""
        return (threshold, "threshold") if threshold else None

    def grid_of(self, study: BaseStudy) -> GridSettings:
        """The grid that the results' `lat` and `lon` run over, where they are dimensions."""
        return study.users.grid or GridSettings.model_validate({})

    def by_place(self, results: "xr.Dataset") -> "xr.Dataset | None":
        """What a map file holds for each place, from a method that has no cases. None if it has no places."""
        return None


def refuse_reduced_output(study: BaseStudy) -> None:
    """For a method whose results cannot be kept as statistics of each user, or as availability alone."""
    what = "a replay of observations" if study.observations else study.in_words
    for key, is_asked in (("statistics_only", study.output.statistics_only), ("levels", not study.output.levels)):
        if is_asked:
            raise InputError(f"output.{key}: {what} has no such form. Remove the key.")


def warn_if_exclusion_is_needed(study: BaseStudy, has_exclusion: bool) -> None:
    """Warns if an RNP or oceanic operation is judged without exclusion. The method has the key `exclusion`."""
    operations, plan = [study.limits.operation or "none"], study.users.trajectory
    if isinstance(plan, FlightPlan):
        operations += [plan.terminal, plan.enroute]
    needing = [OPERATION_NAMES[name] for name in dict.fromkeys(operations) if name.startswith("rnp")]
    if needing and not has_exclusion:
        warn(
            f"The study judges {joined(needing)} by fault detection alone. RNP and oceanic operations commonly need "
            f"exclusion too, which can be far less available. Set {study.kind}.exclusion = true."
        )
