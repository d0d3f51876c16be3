"""The [orbits] table: where the satellites come from, and which of them a study uses."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self, get_args, runtime_checkable

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    SerializerFunctionWrapHandler,
    Tag,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from fastint.errors import did_you_mean
from fastint.files.data_folder import CURRENT, current_path, not_fetched
from fastint.study.base import FilePath, Moment, Settings, resolve_path, setting
from fastint.study.lists import Distinct, Listed, listed
from fastint.study.systems import REAL_SYSTEMS, ExtraSystem, SatelliteId, System, how_to_declare

Idealised = Literal[
    "gps23", "gps24", "gps27", "galileo23", "galileo24", "galileo24+3", "galileo27", "glonass24", "beidou24"
]
RealSky = Literal["gps-2023", "galileo-2023", "glonass-2023", "beidou-2023"]
BuiltIn = Literal[Idealised, RealSky]
IDEALISED: tuple[str, ...] = get_args(Idealised)
BUILT_INS: tuple[str, ...] = get_args(BuiltIn)
SCENARIOS = {
    "depleted": ("gps23", "galileo23"),
    "baseline": ("gps24", "galileo24"),
    "optimistic": ("gps27", "galileo24+3"),
}
"""The skies on which the EU-U.S. Working Group C judges ARAIM. docs/orbits.md says how they are known."""
MAX_WALKER_SATELLITES = 500
EQUATORIAL_RADIUS_KM = 6378.137
"""Of WGS 84."""


class OrbitFile(Settings):
    """An orbit file, with its system named."""

    file: FilePath = setting(..., "An orbit file of any format that fastint reads.")
    system: System | None = setting(
        None,
        "The system of a YUMA or SEM almanac, or of element sets without names. "
        "From any other file, only this system is read. One of `extra_systems` takes every satellite of an almanac "
        "or of element sets, and the L satellites of SP3.",
    )
    near: Moment | None = setting(None, "A date that settles an almanac's week number. Default: the study's start.")
    fetched: bool = setting(
        False, "Filled in by fastint for the files that `current` stood for. Together they count as one mixed file."
    )

    @model_serializer(mode="wrap")
    def _without_unset_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """A resume compares a list of sources whole, and stores of format 1 may lack these keys."""
        return {key: value for key, value in dump(self).items() if key not in ("near", "fetched") or value}


class WalkerPattern(Settings):
    """Circular orbits in equally spaced planes: a Walker delta or star pattern."""

    walker: str = setting(..., 'Satellites, planes and phasing, such as "24/3/1".')
    system: System = setting(..., "The system whose clock and integrity parameters these satellites share.")
    pattern: Literal["delta", "star"] = setting(
        "delta", "The planes' ascending nodes are spread over 360° in a delta, and over 180° in a star."
    )
    inclination_deg: float | None = setting(
        None, "Inclination of every plane; by default that of a real system †.", ge=0, le=180
    )
    semi_major_axis_km: float | None = setting(
        None, "Orbit radius, from the Earth's centre; by default that of a real system †.", ge=6600, le=50_000
    )
    altitude_km: float | None = setting(None, "Height over the equator, in place of the radius.", ge=250, le=43_000)
    first_node_deg: float = setting(
        0.0, "Longitude of the first plane's ascending node at 1993-06-27 00:00 GPS time.", ge=-360, le=360
    )
    first_anomaly_deg: float = setting(
        0.0, "The first satellite's angle from its node, 344063 s after that time.", ge=-360, le=360
    )

    @field_validator("walker")
    @classmethod
    def _check_pattern(cls, written: str) -> str:
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", written)
        if not match:
            raise ValueError(f'{written!r} is not a pattern. Write satellites/planes/phasing, like "24/3/1".')
        total, planes, phasing = map(int, match.groups())
        if not 1 <= total <= MAX_WALKER_SATELLITES:
            raise ValueError(f"a pattern has 1 to {MAX_WALKER_SATELLITES} satellites, not {total}.")
        if planes == 0 or total % planes:
            raise ValueError(f"{total} satellites do not share equally among {planes} planes. Change either.")
        if phasing >= planes:
            raise ValueError(f"with {planes} planes the phasing is 0 to {planes - 1}, not {phasing}.")
        return f"{total}/{planes}/{phasing}"

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.altitude_km and self.semi_major_axis_km:
            raise ValueError("altitude_km and semi_major_axis_km are one thing. Remove one.")
        if self.system not in REAL_SYSTEMS and (self.inclination_deg is None or self.radius_km is None):
            raise ValueError(f"{self.system} has no usual orbit. Give inclination_deg and altitude_km.")
        return self

    @property
    def radius_km(self) -> float | None:
        """From the Earth's centre; None for that of the system."""
        return EQUATORIAL_RADIUS_KM + self.altitude_km if self.altitude_km else self.semi_major_axis_km


@runtime_checkable
class LoadedOrbits(Protocol):
    """What `load_orbits` gives. A study keeps the sources that it was made from, so that a store can name them."""

    def as_sources(self) -> "tuple[str | OrbitFile | WalkerPattern, ...]":
        """Sources that give the same orbits again."""


def system_of_built_in(name: str) -> str:
    """The system of a built-in constellation, such as "gps" for "gps24" or "gps-2023"."""
    return name.rstrip("+-0123456789")


def _name_or_path(written: str, info: ValidationInfo) -> str:
    name = written.strip().lower()
    if name in BUILT_INS:
        return name
    path = resolve_path(written, info)
    if re.fullmatch(r"[\w +-]*", name) and not os.path.exists(path):  # noqa: PTH110 (never raises)
        cure = did_you_mean(name, (*BUILT_INS, *SCENARIOS, CURRENT))
        raise ValueError(f"'{written}' is neither a built-in constellation nor a file. {cure}")
    return path


def _shape(source: object) -> str | None:
    if isinstance(source, dict):
        keys = {str(key).strip().lower() for key in source}
        return "<walker>" if keys & (set(WalkerPattern.model_fields) - {"system"}) else "<file>"
    shapes = {str: "<name>", OrbitFile: "<file>", WalkerPattern: "<walker>"}
    return next((shape for kind, shape in shapes.items() if isinstance(source, kind)), None)


def _current_almanacs() -> tuple[dict[str, object], ...]:
    paths = {"gps": current_path("gps_almanac"), "galileo": current_path("galileo_almanac")}
    if not paths["gps"]:
        raise ValueError(f'"current" is what was last fetched, and {not_fetched("GPS almanac")}.')
    return tuple({"file": path, "system": system, "fetched": True} for system, path in paths.items() if path)


def _listed_sources(value: Any, info: ValidationInfo) -> list[Any]:
    def expanded(item: Any) -> tuple[Any, ...]:
        name = item.strip().lower() if isinstance(item, str) else None
        if name and name in (*SCENARIOS, CURRENT) and not Path(resolve_path(item, info)).is_file():
            return SCENARIOS.get(name) or _current_almanacs()
        return item.as_sources() if isinstance(item, LoadedOrbits) else (item,)

    return [source for item in listed(value) for source in expanded(item)]


OrbitSource = Annotated[
    Annotated[str, AfterValidator(_name_or_path), Tag("<name>")]
    | Annotated[OrbitFile, Tag("<file>")]
    | Annotated[WalkerPattern, Tag("<walker>")],
    Discriminator(
        _shape,
        custom_error_type="orbit_source",
        custom_error_message="a source is a built-in name, a path, or a table with 'file' or 'walker'.",
    ),
]


class OrbitSettings(Settings):
    """Where the satellites come from, and which of them the study uses."""

    sources: Annotated[tuple[OrbitSource, ...], BeforeValidator(_listed_sources)] = setting(
        ("gps24",),
        f"Built-in constellations ({', '.join(BUILT_INS)}), paths of orbit files, "
        "tables that name a file's system, or Walker patterns. `depleted`, `baseline` and `optimistic` each stand "
        "for a GPS and a Galileo constellation, and `current` for the almanacs that `fastint fetch` last got.",
    )
    extra_systems: Annotated[tuple[ExtraSystem, ...], Listed, Distinct] = setting(
        (), 'Names for constellations of your own, such as "leo". Each then works wherever `galileo` does.'
    )
    exclude: Annotated[tuple[SatelliteId, ...], Listed] = setting((), 'Satellites to leave out, such as "G02".')
    systems: Annotated[tuple[System, ...], Listed] | None = setting(
        None,
        "The systems to use; by default all that the sources hold, except QZSS and NavIC. "
        "Classic RAIM, GAST C and GAST D take GPS alone from a file of several systems.",
    )
    only_with_signals: bool = setting(
        False, "Leave out real satellites that do not send the study's signals, such as GPS Block IIR with L5."
    )
    include_unhealthy: bool = setting(False, "Use satellites even while their source flags them unhealthy.")

    @model_validator(mode="wrap")
    @classmethod
    def _lone_object(cls, table: object, validate: Callable[[object], Self]) -> Self:
        return validate({"sources": table} if isinstance(table, LoadedOrbits) else table)

    @property
    def fetched_systems(self) -> set[str]:
        """Those whose almanacs came from `current`."""
        return {str(source.system) for source in self.sources if isinstance(source, OrbitFile) and source.fetched}

    @property
    def known_systems(self) -> tuple[str, ...]:
        """The real systems, and then the extra ones."""
        return (*REAL_SYSTEMS, *self.extra_systems)

    @model_validator(mode="after")
    def _check_declared(self) -> Self:
        """Sources that come from `load_orbits` have been validated already, under other names."""
        for system in (getattr(source, "system", None) for source in self.sources):
            if system and system not in self.known_systems:
                raise ValueError(f"the sources have a system '{system}'.{how_to_declare(system)}")
        return self

    @field_validator("sources", "systems")
    @classmethod
    def _not_empty(cls, items: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        if items == ():
            raise ValueError("the list is empty. Name at least one, or leave the key out.")
        return items
