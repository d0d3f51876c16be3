"""What every study has, whatever its method, and what a method's own table must provide."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import field_validator, model_validator

from fastint.errors import InputError
from fastint.study.base import Settings, setting
from fastint.study.limits import OPERATIONS, LimitSettings
from fastint.study.lists import listed
from fastint.study.observations import ObservationSettings
from fastint.study.orbits import OrbitSettings
from fastint.study.outages import OutageSettings
from fastint.study.overrides import value_at
from fastint.study.sweep import Sweep, changes_at, labels_of, parse_sweep
from fastint.study.systems import declaring
from fastint.study.time import Departures, TimeSettings
from fastint.study.trajectories import FlightPlan
from fastint.study.users import UserSettings
from fastint.study.visibility import VisibilitySettings

if TYPE_CHECKING:
    from fastint.study.method import Method
    from fastint.study.no_effect import NoEffect

SCAN_STARTUP_S = 200.0
"""The default of `visibility.startup_s` for a flight that is flown at many departure times."""
PLAN_LONGEST_OUTAGE_S = 300.0
"""The default of `limits.longest_outage` for a flight plan."""
_KINDS_SAID_WITH_A_VOWEL = ("araim", "sbas", "mhss", "rraim")


def study_table(description: str) -> Any:
    """A field of a study that is a table, all of whose keys have defaults."""
    return setting({}, description, validate_default=True)


def exclusion_text(has_exclusion: bool) -> str:
    """What a monitor in the aircraft does about a fault."""
    return "fault detection and exclusion" if has_exclusion else "fault detection alone, and no exclusion"


class OutputSettings(Settings):
    """What is kept, and how the work is cut."""

    statistics_only: bool = setting(False, "Keep statistics for each user, in place of every case.")
    levels: bool = setting(
        True,
        "Keep the protection levels. If false, a case keeps only whether it is available, and its number of "
        "satellites. That is the same answer, and for ARAIM with exclusion it is quicker.",
    )
    chunk_cases: int | None = setting(
        None, "Cases in a chunk; results do not depend on it. Default: by the study's size and cost.", ge=1, le=2**20
    )


class MethodSettings(Settings):
    """The table of one method, such as `[araim]`."""

    default_operation: ClassVar[str] = "lpv200"
    replay_defaults: ClassVar[dict[str, bool]] = {}
    """The defaults that differ in a study with `[observations]`."""

    @classmethod
    def of(cls, study: "BaseStudy") -> Self:
        """This table of a study."""
        return next(table for _, table in study if type(table) is cls)

    def unused_keys(self, study: "BaseStudy") -> Iterator["NoEffect"]:
        """The keys that the study's other keys leave with no effect, and why. No input file is read for this."""
        return iter(())

    def service_name(self, kind: str) -> str:
        """A word or two for the receiver or service type, given the study's `kind`."""
        return kind.upper()

    def gps_only_receiver(self) -> str | None:
        """Words for the receiver or service that this table describes, if it has GPS alone."""
        return None

    def assumptions(self, systems: Sequence[str]) -> dict[str, str]:
        """Short sentences by topic. "receiver" names it or the service, and says whether faults are excluded."""
        raise NotImplementedError

    def defaults_for(self, limits: LimitSettings) -> dict[str, Any]:
        """The defaults of this table that depend on the study's limits."""
        return {}


class BaseStudy(Settings):
    """The tables that every study has. `fastint.Study` adds one for each method.

    The layers below `fastint.methods` know a study as this class, and reach its method through `method`.
    """

    kinds: ClassVar[tuple[str, ...]] = ()
    """The methods. Each has a table of the same name."""

    kind: str = setting(..., "The method. Its settings are in the table of the same name.")
    name: str | None = setting(None, "Names the store. Default: the file's name.", min_length=1)
    description: str = setting("", "A line for people.")
    orbits: OrbitSettings = study_table("The satellites.")
    time: TimeSettings = study_table("The epochs.")
    users: UserSettings = study_table("The places.")
    observations: ObservationSettings | None = setting(None, "A receiver's measurements, to replay.")
    visibility: VisibilitySettings = study_table("What hides satellites.")
    outages: OutageSettings = study_table("Satellites out of service.")
    limits: LimitSettings = study_table("What counts as available.")
    output: OutputSettings = study_table("What is kept.")
    sweep: Sweep = setting(
        {},
        "Each entry adds a dimension: a key with a list of values, a name with a table of alternatives, or a name "
        "with `values` and `keys`, each of which is then its factor times the value.",
    )

    @property
    def method_settings(self) -> MethodSettings:
        """The table that `kind` names."""
        return getattr(self, self.kind)

    @property
    def method(self) -> "Method":
        """What computes, summarises and draws this kind of study."""
        method = self.method_of(self.kind)
        if not self.observations:
            return method.form_for(self)
        if replay := method.replay():
            return replay
        *others, last = (f'"{kind}"' for kind in self.kinds if self.method_of(kind).replay())
        raise InputError(f"[observations] can be replayed with kind = {', '.join(others)} or {last}. Change kind.")

    @classmethod
    def method_of(cls, kind: str) -> "Method":
        """The method that a value of `kind` names."""
        raise NotImplementedError

    @property
    def in_words(self) -> str:
        """What a message calls it, such as "an araim study"."""
        article = "an" if self.kind in _KINDS_SAID_WITH_A_VOWEL else "a"
        return self.method.study_in_words or f"{article} {self.kind} study"

    @property
    def has_verdict(self) -> bool:
        """Whether the summary says go or no go. That needs every case of sites or a flight."""
        is_grid = not (self.users.sites or self.users.trajectory)
        has_series = self.method.has_cases and not is_grid and not self.output.statistics_only
        return self.limits.longest_outage is not None and has_series and not self.observations

    @property
    def judges_horizontal_accuracy(self) -> bool:
        """Whether HFOM has a limit anywhere. It is computed only then."""
        plan = self.users.trajectory
        of_route = (plan.terminal, plan.enroute) if isinstance(plan, FlightPlan) else ()
        return self.limits.hfom_m is not None or any("hfom_m" in OPERATIONS[name] for name in of_route)

    def as_written(self) -> dict[str, Any]:
        """The keys that were given, with paths made absolute. It validates to this study again."""
        return self.model_dump(mode="json", exclude_unset=True)

    def resolved(self) -> dict[str, Any]:
        """Every key, defaults included, less the tables of methods that the study does not use."""
        swept = (changes_at(name, entry, label) for name, entry in self.sweep.items() for label in labels_of(entry))
        used = {self.kind, *(changes.get("kind") for changes in swept)}
        return self.model_dump(mode="json", exclude=set(self.kinds) - used)

    @field_validator("sweep", mode="before")
    @classmethod
    def _parse_sweep(cls, table: object) -> object:
        return parse_sweep(table, set(cls.model_fields) - {"sweep"})

    @model_validator(mode="wrap")
    @classmethod
    def _with_extra_systems(cls, written: Any, validate: Callable[[Any], Self]) -> Self:
        """Other tables may name the systems that `[orbits]` declares."""
        orbits = value_at(written, "orbits") if isinstance(written, dict) else getattr(written, "orbits", None)
        names = value_at(orbits, "extra_systems") if isinstance(orbits, dict) else getattr(orbits, "extra_systems", ())
        with declaring(listed(names or ())):
            return validate(written)

    @model_validator(mode="after")
    def _apply_defaults_across_tables(self) -> Self:
        self._default("limits", operation=self.method_settings.default_operation)
        for kind in self.kinds:
            if defaults := getattr(self, kind).defaults_for(self.limits):
                self._default(kind, **defaults)
        if self.observations:
            self._default(self.kind, **self.method_settings.replay_defaults)
            if self.outages.each or self.outages.probabilities:
                raise ValueError("outages: a replay takes no satellites out in turn. Sweep orbits.exclude instead.")
        if isinstance(plan := self.users.trajectory, FlightPlan):
            is_adsb = self.limits.operation == "adsb"
            self._default("limits", longest_outage=0.0 if is_adsb else PLAN_LONGEST_OUTAGE_S)
            if is_adsb:  # The rule holds throughout the flight.
                (plan := plan.model_copy())._fill(enroute="adsb", terminal="adsb")
                self.__dict__["users"] = users = self.users.model_copy()
                users.__dict__["trajectory"] = plan
            self._default("time", departures=Departures.model_validate({}))
        elif self.time.departures:
            self._default("visibility", startup_s=SCAN_STARTUP_S)
        return self

    def _default(self, name: str, **defaults: Any) -> None:
        """Gives a table defaults that depend on another, in a copy, since its owner may use it elsewhere."""
        table = getattr(self, name).model_copy()
        table._fill(**defaults)
        self.__dict__[name] = type(table).model_validate(table)  # Runs its own presets again.


_complete_study: list[type[BaseStudy]] = []


def register_study(model: type[BaseStudy]) -> None:
    """Names the class that has every method's table. `fastint.methods` does so when it is imported."""
    _complete_study[:] = [model]


def complete_study() -> type[BaseStudy]:
    """The class with which a study file, or the study in a store, is read."""
    if not _complete_study:
        raise RuntimeError("No method is known yet. Import fastint.methods first.")
    return _complete_study[0]
