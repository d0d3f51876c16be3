"""The `[sbas]` table."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import isclose
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fastint.study.base import FilePath, setting
from fastint.study.lists import Distinct, Listed
from fastint.study.model import BaseStudy, MethodSettings
from fastint.study.no_effect import NoEffect
from fastint.study.places import Longitude
from fastint.study.trajectories import FlightPlan

MOST_GEOS = 16


class SbasSettings(MethodSettings):
    """Satellite-based augmentation."""

    system: Literal["waas", "egnos", "msas"] = setting(
        "waas", "Whose stations, grid mask, GEOs and service region are used."
    )
    model: Literal["constant", "network", "broadcast"] = setting(
        "constant",
        "Where the UDREs and GIVEs come from: fixed indices as in MAAST, a fitted model of the stations, or a "
        "recording. With `messages`, the default is `broadcast`.",
    )
    mode: Literal["pa", "npa"] = setting(
        "pa", "Precision or non-precision approach. A flight plan takes `npa` along its route, unless this is written."
    )
    signals: Literal["l1", "l1l5"] = setting("l1", "Two frequencies need no ionospheric grid, and can use Galileo too.")
    geos_deg: Annotated[tuple[Longitude, ...], Listed, Distinct, Field(max_length=MOST_GEOS)] | None = setting(
        None, "The GEOs' longitudes, in place of the system's or the recording's. With `[]`, none need be in view."
    )
    geo_radius_m: float = setting(
        42_164_170.0, "Of a GEO that is given by its longitude †. MAAST has 42241095.8.", ge=4e7, le=4.5e7
    )
    geo_ranging: bool | None = setting(
        None, "Whether GEOs are ranges too. Default: for WAAS, and in a broadcast where the UDREI allows."
    )
    noise_m: float | None = setting(None, "Receiver noise, 1 σ, in place of designator B. gLAB has 0.36.", ge=0, le=100)
    geo_noise_m: float | None = setting(
        None, "The same for a GEO. Default: as for the others. gLAB has 1.8.", ge=0, le=100
    )
    udrei: int = setting(
        5, "Of every navigation satellite, with `constant`. On two frequencies, the DFREI.", ge=0, le=14
    )
    geo_udrei: int = setting(10, "Of every GEO, with `constant` and `network`.", ge=0, le=14)
    givei: int = setting(9, "Of every grid point, with `constant`.", ge=0, le=14)
    stations: FilePath | None = setting(
        None, "A table of the stations' lat, lon and height_m, in place of the system's."
    )
    igps: FilePath | None = setting(None, "A table of the grid points' lat and lon, and any givei_floor, likewise.")
    geos: FilePath | None = setting(
        None, "A table of the GEOs' prn and lon, and any exponent and e11 to e44, likewise."
    )
    messages: Annotated[tuple[FilePath, ...], Listed] = setting(
        (), "Recorded L1 messages: EMS, RINEX-B or RTKLIB files."
    )
    prn: int | None = setting(None, "The GEO whose messages are used. Default: the one that has most.", ge=120, le=158)
    type_0_as_type_2: bool = setting(False, "For a system under test, read each type 0 as the type 2 that it carries.")
    npa_grid: bool | None = setting(
        None,
        "Whether `npa` uses the grid where it can. Default: with a broadcast, as gLAB does, and else not, as MAAST.",
    )
    klobuchar: Annotated[tuple[float, ...], Field(min_length=8, max_length=8)] | None = setting(
        None,
        "GPS's four α and four β. Off the grid, `npa` then bounds the ionosphere by at least a fifth of their delay.",
    )

    @property
    def default_operation(self) -> str:  # type: ignore[override]
        return "lnav" if self.mode == "npa" else "lpv200"

    @property
    def gives_geos(self) -> bool:
        return bool(self.geos) or self.geos_deg is not None

    @property
    def uses_grid_in_npa(self) -> bool:
        return self.model == "broadcast" if self.npa_grid is None else self.npa_grid

    def modes(self, study: BaseStudy) -> tuple[str, ...]:
        """Those that the study uses. Both means `npa` along a flight plan's route, and `pa` at its arrivals."""
        is_by_phase = isinstance(study.users.trajectory, FlightPlan) and "mode" not in self.model_fields_set
        if not is_by_phase:
            return (self.mode,)
        return ("npa",) if study.limits.is_horizontal else ("npa", "pa")

    def uses_grid(self, mode: str) -> bool:
        return self.signals == "l1" and (mode == "pa" or self.uses_grid_in_npa)

    def gps_only_receiver(self) -> str | None:
        return "SBAS on L1" if self.signals == "l1" else None

    def assumptions(self, systems: Sequence[str]) -> dict[str, str]:
        noise = "that of designator B" if self.noise_m is None else f"{self.noise_m:g} m"
        return {"range errors": f"The receiver's noise is {noise}."}

    def unused_keys(self, study: BaseStudy) -> Iterator[NoEffect]:
        by_model = {
            "constant": ("stations", "prn", "type_0_as_type_2", "messages"),
            "network": ("udrei", "givei", "prn", "type_0_as_type_2", "messages"),
            "broadcast": ("system", "udrei", "geo_udrei", "givei", "stations", "igps"),
        }
        yield NoEffect("sbas", *by_model[self.model], because=f'sbas.model is "{self.model}"')
        if self.model == "broadcast":
            yield NoEffect("orbits", "include_unhealthy", because="the broadcast says which satellites can be used")
        if self.geos_deg == () or (self.model == "broadcast" and not self.gives_geos):
            yield NoEffect("sbas", "geo_radius_m", because="no GEO is given by its longitude")
        if not any(map(self.uses_grid, self.modes(study))):
            yield NoEffect("sbas", "givei", "igps", because="no ionospheric grid is used")
        if self.signals != "l1" or "npa" not in self.modes(study):
            yield NoEffect("sbas", "npa_grid", "klobuchar", because="the study has no non-precision approach on L1")

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.messages:
            self._fill(model="broadcast")
        if self.model == "broadcast" and not self.messages:
            raise ValueError('model = "broadcast" needs a recording. Give its files as sbas.messages.')
        if self.model == "broadcast" and self.signals != "l1":
            raise ValueError('recorded messages are those of L1. Set signals = "l1", or choose another model.')
        if self.geos and self.geos_deg is not None:
            raise ValueError("geos and geos_deg both give the GEOs. Remove one.")
        for first_deg, second_deg in combinations(self.geos_deg or (), 2):
            if isclose(abs(first_deg - second_deg), 360):
                raise ValueError(
                    f"geos_deg has {first_deg:g} and {second_deg:g}, which are the same place. Remove one."
                )
        return self
