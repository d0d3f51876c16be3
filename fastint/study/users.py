"""The [users] table: a grid, a list of sites, or one flight."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fastint.files.cells import is_frame
from fastint.study.base import FilePath, Settings, setting
from fastint.study.places import (
    HasHeight,
    Height,
    Latitude,
    Longitude,
    Site,
    SiteOrAirport,
    TableSource,
    above_ground_setting,
    airport_codes,
)
from fastint.study.trajectories import PLAN_SUFFIXES, Trajectory


class GridSettings(HasHeight):
    """Users at equal steps of latitude and longitude."""

    step_deg: float = setting(5.0, "Spacing in latitude and in longitude.", ge=1e-6, le=360)
    lat_deg: tuple[Latitude, Latitude] | None = setting(
        None, "South and north ends, both included. Default: [-85, 85], or the region's."
    )
    lon_deg: tuple[Longitude, Longitude] | None = setting(
        None,
        "West and east ends, both included; [170, -170] crosses the date line. "
        "Default: once round the globe from -180, or the region's.",
    )
    height_m: Height = setting(0.0, "Height of every user above mean sea level.")
    above_ground_m: float | None = above_ground_setting()
    region: FilePath | None = setting(
        None, "Polygon file (a table of latitude and longitude, or GeoJSON) that marks the users who count."
    )

    @field_validator("lat_deg")
    @classmethod
    def _south_first(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] > ends[1]:
            raise ValueError(f"give the south end first: [{ends[1]:g}, {ends[0]:g}].")
        return ends

    @field_validator("lon_deg")
    @classmethod
    def _one_turn(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and abs(ends[1] - ends[0]) > 360:
            raise ValueError("this goes more than once round the globe. Keep the ends within 360°.")
        return ends


class SiteTable(TableSource):
    """A table of sites, with what it does not say."""

    height_unit: Literal["m", "ft"] | None = setting(
        None, "Unit of its heights. Default: what its header says or its airports show, else metres."
    )


def _is_site_table(value: object) -> bool:
    keys = {str(key).strip().lower() for key in value} if isinstance(value, dict) else set()
    return isinstance(value, SiteTable) or bool(keys.intersection(SiteTable.model_fields))


def as_sites(sites: object) -> object:
    """A lone site, a text of airport codes, an array or a DataFrame, in one of the shapes of `Sites`."""
    if is_frame(sites) or _is_site_table(sites):
        return {"table": sites} if is_frame(sites) else sites
    sites = sites.tolist() if hasattr(sites, "tolist") else airport_codes(sites)
    is_point = isinstance(sites, list | tuple) and sites and isinstance(sites[0], int | float)
    return [sites] if is_point or isinstance(sites, dict | Site) else sites


def _sites_shape(value: object) -> str:
    return "<file>" if isinstance(value, str | Path) else "<table>" if _is_site_table(value) else "<list>"


Sites = Annotated[
    Annotated[list[SiteOrAirport], Field(min_length=1), Tag("<list>")]
    | Annotated[FilePath, Tag("<file>")]
    | Annotated[SiteTable, Tag("<table>")],
    Discriminator(_sites_shape),
]


class UserSettings(Settings):
    """Where the users are. With no grid, sites or trajectory, they are on the global grid."""

    grid: GridSettings | None = setting(None, "Users on a grid of latitude and longitude.")
    sites: Sites | None = setting(
        None,
        "A list of [latitude, longitude, height], tables or ICAO codes; `LOWI,KDEN`; a file; or a table with `file`.",
    )
    trajectory: Trajectory | None = setting(
        None,
        "A flight: a file, or a table with `file`, with `waypoints`, with `runway` or `threshold`, or with `route`.",
    )
    fixes: FilePath | None = setting(None, "A table of your own points for a route: ident, lat_deg, lon_deg.")
    navaids: FilePath | None = setting(None, "Beacons, in OurAirports' layout. Default: those last fetched.")
    runways: FilePath | None = setting(None, "Runways, in OurAirports' layout. Default: those last fetched.")

    @field_validator("sites", mode="before")
    @classmethod
    def _lone_site(cls, sites: object) -> object:
        return as_sites(sites)

    @field_validator("trajectory", mode="before")
    @classmethod
    def _lone_file(cls, trajectory: object) -> object:
        if is_frame(trajectory):
            return {"table": trajectory}
        if not isinstance(trajectory, str | Path | dict | Settings | None):
            raise ValueError("give a file's path, a DataFrame, or a table with file, waypoints, runway or route.")
        if not isinstance(trajectory, str | Path):
            return trajectory
        return {"route" if str(trajectory).strip().lower().endswith(PLAN_SUFFIXES) else "file": trajectory}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [key for key in ("grid", "sites", "trajectory") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are given together. Keep one of them.")
        return self
