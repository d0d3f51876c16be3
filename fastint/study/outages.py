"""The `[outages]` table."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from fastint.files.data_folder import CURRENT, current_path, not_fetched
from fastint.study.base import BySystem, FilePath, Moment, Settings, resolve_path, setting
from fastint.study.lists import listed
from fastint.study.moments import in_utc
from fastint.study.systems import SatelliteId


class OutagePeriod(Settings):
    """A time during which one satellite cannot be used."""

    satellite: SatelliteId = setting(..., 'The satellite, such as "G02" or "PRN02".')
    start: Moment | None = setting(None, "In the study's time scale. Default: from before the study.")
    end: Moment | None = setting(None, "Not included. Default: until after the study.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = (t and (t if t.tzinfo else t.replace(tzinfo=UTC)) for t in (self.start, self.end))
        if start and end and end <= start:
            raise ValueError("end is not after start. Swap or correct them.")
        return self


def _at_most_one(probabilities: list[float]) -> list[float]:
    if sum(probabilities) > 1 + 1e-9:
        raise ValueError(
            f"they add up to {sum(probabilities):.6g}. "
            "Give the probability of exactly each number being out, so that they add up to at most 1."
        )
    return probabilities


Probabilities = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1), AfterValidator(_at_most_one)]


class SystemProbabilities(BySystem):
    """For each system, the probabilities of 0, 1, 2... of its satellites being out. Systems are independent.

    One that is not given never has a satellite out.
    """

    __pydantic_extra__: dict[str, Probabilities]

    gps: Probabilities | None = setting(None, "Those of GPS.")
    galileo: Probabilities | None = setting(None, "Those of Galileo.")
    glonass: Probabilities | None = setting(None, "Those of GLONASS.")
    beidou: Probabilities | None = setting(None, "Those of BeiDou.")
    qzss: Probabilities | None = setting(None, "Those of QZSS.")
    navic: Probabilities | None = setting(None, "Those of NavIC.")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(probabilities for _, probabilities in self):
            raise ValueError("the table is empty. Give a system, as in { gps = [0.95, 0.05] }, or leave the key out.")
        return self


ALL_SYSTEMS = "all"
"""Stands for a system where one list of probabilities is for all the satellites together."""
_ListOrTable = Annotated[
    Annotated[Probabilities, Tag("<list>")] | Annotated[SystemProbabilities, Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, dict | SystemProbabilities) else "<list>"),
]


def _means_current(path: object, info: ValidationInfo) -> bool:
    """A file or folder of that name comes first."""
    return isinstance(path, str) and path.strip().lower() == CURRENT and not Path(resolve_path(path, info)).exists()


def _current_outages() -> str:
    if path := current_path("gps_outages"):
        return path
    raise ValueError(f'"current" is what was last fetched, and {not_fetched("GPS outage file")}.')


class OutageSettings(Settings):
    """Satellites out of service."""

    periods: list[OutagePeriod] = setting([], "Named satellites, each out for a period.")
    notices: tuple[FilePath, ...] = setting(
        (),
        "Files or folders of GPS NANUs, Satellite Outage Files and Galileo NAGUs, whose outages are applied. "
        "`current` is the GPS outage file that `fastint fetch` last got.",
    )
    as_of: Moment | None = setting(None, "Leave out the notices issued after this time, in UTC.")
    each: bool = setting(False, "Run with each satellite out in turn, along a dimension `outage`.")
    probabilities: _ListOrTable | None = setting(
        None,
        "The probabilities of 0, 1, 2... satellites being out, for long-term service availability. "
        "What they leave of 1 counts as unavailable. It may be a table, with such a list for each system.",
    )
    states_per_count: int = setting(
        64, "Sets of each size that are run: all of them up to this many, else a sample of this many.", ge=2
    )
    seed: int = setting(0, "Seed of that sample.", ge=0)

    @field_validator("notices", mode="before")
    @classmethod
    def _listed_paths(cls, paths: object, info: ValidationInfo) -> object:
        return [_current_outages() if _means_current(path, info) else path for path in listed(paths)]

    @field_validator("as_of", mode="before")
    @classmethod
    def _now_is_no_limit(cls, moment: object) -> object:
        return None if str(moment).strip().lower() == "now" else moment

    @field_validator("as_of")
    @classmethod
    def _in_utc(cls, moment: datetime | None) -> datetime | None:
        if moment and not 1980 <= moment.year <= 2150:
            raise ValueError(f"this is in {moment.year}. Give a date from 1980 to 2150.")
        return moment and in_utc(moment)

    @property
    def probabilities_by_system(self) -> dict[str, list[float]]:
        """Those that are given. A single list is under `ALL_SYSTEMS`."""
        if isinstance(self.probabilities, SystemProbabilities):
            return {system: probabilities for system, probabilities in self.probabilities if probabilities}
        return {ALL_SYSTEMS: self.probabilities} if self.probabilities else {}
