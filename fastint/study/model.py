"""A study: everything that a study file can say."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from fastint.methods.araim.settings import AraimSettings
from fastint.methods.base import Method
from fastint.methods.gbas.settings import GbasSettings
from fastint.methods.gic_rraim_mhss.settings import GicSettings, MhssSettings, RraimSettings
from fastint.methods.multipath.settings import MultipathSettings
from fastint.methods.raim.settings import RaimSettings
from fastint.methods.surface.settings import SurfaceSettings
from fastint.study.base import MethodSettings, Settings, setting
from fastint.study.limits import LimitSettings
from fastint.study.observations import ObservationSettings
from fastint.study.orbits import OrbitSettings
from fastint.study.outages import OutageSettings
from fastint.study.output import OutputSettings
from fastint.study.sweep import Sweep, parse_sweep
from fastint.study.time import Departures, TimeSettings
from fastint.study.trajectories import FlightPlan
from fastint.study.users import UserSettings
from fastint.study.visibility import VisibilitySettings

SCAN_STARTUP_S = 200.0
PLAN_LONGEST_OUTAGE_S = 300.0


def _table(description: str) -> Any:
    return setting({}, description, validate_default=True)


class Study(Settings):
    """A study: its method, and the tables that set it up."""

    kind: str = setting(..., "The method. Its settings are in the table of the same name.")
    name: str | None = setting(None, "Names the store. Default: the file's name.", min_length=1)
    description: str = setting("", "A line for people.")
    orbits: OrbitSettings = _table("The satellites.")
    time: TimeSettings = _table("The epochs.")
    users: UserSettings = _table("The places.")
    observations: ObservationSettings | None = setting(None, "A receiver's measurements, to replay.")
    visibility: VisibilitySettings = _table("What hides satellites.")
    outages: OutageSettings = _table("Satellites out of service.")
    limits: LimitSettings = _table("What counts as available.")
    output: OutputSettings = _table("What is kept.")
    sweep: Sweep = setting(
        {}, "Each entry adds a dimension: a key with a list of values, or a name with a table of alternatives."
    )
    araim: AraimSettings = _table("Advanced RAIM.")
    raim: RaimSettings = _table("Classic RAIM.")
    gbas: GbasSettings = _table("Ground-based augmentation.")
    gic: GicSettings = _table("Integrity channel.")
    rraim: RraimSettings = _table("Relative RAIM.")
    mhss: MhssSettings = _table("Single-fault solution separation.")
    surface: SurfaceSettings = _table("Airport surface movement.")
    multipath: MultipathSettings = _table("Multipath time constants.")

    @property
    def method_settings(self) -> MethodSettings:
        """The table that `kind` names."""
        return getattr(self, self.kind)

    @property
    def method(self) -> Method:
        """What computes, summarises and draws this kind of study."""
        method = self.method_settings.method()
        return method.replay() if self.observations else method

    @property
    def has_verdict(self) -> bool:
        """Whether the summary says go or no go. That needs every case of sites or a flight."""
        is_grid = not (self.users.sites or self.users.trajectory)
        has_series = self.method.has_cases and not is_grid and not self.output.statistics_only
        return self.limits.longest_outage is not None and has_series and not self.observations

    def as_written(self) -> dict[str, Any]:
        """The keys that were given, with paths made absolute. It validates to this study again."""
        return self.model_dump(mode="json", exclude_unset=True)

    def resolved(self) -> dict[str, Any]:
        """Every key, defaults included, less the tables of methods that the study does not use."""
        used = {self.kind, *(changes.get("kind") for values in self.sweep.values() for changes in _changes(values))}
        used.update(value for value in self.sweep.get("kind", ()))
        return self.model_dump(mode="json", exclude=set(KINDS) - used)

    @field_validator("sweep", mode="before")
    @classmethod
    def _parse_sweep(cls, table: object) -> object:
        return parse_sweep(table, set(cls.model_fields) - {"sweep"})

    @model_validator(mode="after")
    def _apply_defaults_across_tables(self) -> Self:
        self._default("limits", operation=self.method_settings.default_operation)
        for kind in KINDS:
            if defaults := getattr(self, kind).defaults_for(self.limits):
                self._default(kind, **defaults)
        if self.observations:
            self._default(self.kind, **self.method_settings.replay_defaults)
            if self.outages.each or self.outages.probabilities:
                raise ValueError("outages: a replay takes no satellites out in turn. Sweep orbits.exclude instead.")
        if isinstance(self.users.trajectory, FlightPlan):
            self._default("limits", longest_outage=PLAN_LONGEST_OUTAGE_S)
            self._default("time", departures=Departures.model_validate({}))
        elif self.time.departures:
            self._default("visibility", startup_s=SCAN_STARTUP_S)
        return self

    def _default(self, name: str, **defaults: Any) -> None:
        """Gives a table defaults that depend on another, in a copy, since its owner may use it elsewhere."""
        table = getattr(self, name).model_copy()
        table._fill(**defaults)
        self.__dict__[name] = type(table).model_validate(table)  # Runs its own presets again.


KINDS = tuple(
    name
    for name, field in Study.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, MethodSettings)
)
# The choices of `kind` are the methods' tables. The model is not built until its first use.
Study.model_fields["kind"].annotation = Literal[KINDS]  # type: ignore[assignment]


def _changes(values: Any) -> list[dict[str, Any]]:
    return list(values.values()) if isinstance(values, dict) else []
