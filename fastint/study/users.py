"""The [users] table: a grid, a list of sites, or one flight."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from fastint.files.cells import frame_text, is_frame
from fastint.files.numbers import parse_angle
from fastint.study.base import FilePath, Seconds, Settings, setting
from fastint.study.limits import PrintedOperation

LOWEST_HEIGHT_M = -1000.0
HIGHEST_HEIGHT_M = 100_000.0
MAX_TABLE_CHARACTERS = 64_000_000


def _degrees(hemispheres: Literal["NS", "EW"]) -> BeforeValidator:
    def read(value: Any) -> Any:
        return parse_angle(str(value), hemispheres) if isinstance(value, str | bool) else value

    return BeforeValidator(read)


Latitude = Annotated[float, Field(ge=-90, le=90), _degrees("NS")]
Longitude = Annotated[float, Field(ge=-180, le=360), _degrees("EW")]
Height = Annotated[float, Field(ge=LOWEST_HEIGHT_M, le=HIGHEST_HEIGHT_M)]


def from_list(*keys: str, required: int) -> Callable[[Any], Any]:
    """Lets a table be written as the list of its first values."""

    def as_table(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, dict | Settings):
            return value
        if not isinstance(value, list | tuple) or not required <= len(value) <= len(keys):
            raise ValueError(f"write [{', '.join(keys[:required])}] or [{', '.join(keys)}], not {value!r}.")
        return dict(zip(keys, value, strict=False))

    return as_table


class GridSettings(Settings):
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


class Site(Settings):
    """One place: a table, or [latitude, longitude, height]."""

    name: str | None = setting(None, "The site's label in the results. Default: its coordinates.")
    lat_deg: Latitude = setting(..., 'Latitude, north positive; "47°15\'36\\"N" works too.')
    lon_deg: Longitude = setting(..., "Longitude, east positive.")
    height_m: Height = setting(0.0, "Height above mean sea level.")


class Place(Settings):
    """A point of an airport: a table, or [latitude, longitude, height]."""

    lat_deg: Latitude = setting(..., "Latitude.")
    lon_deg: Longitude = setting(..., "Longitude.")
    height_m: Height = setting(..., "Height above mean sea level.")


class Waypoint(Settings):
    """A corner of a route: a table, or [latitude, longitude, height, speed]."""

    lat_deg: Latitude = setting(..., "Latitude of the waypoint.")
    lon_deg: Longitude = setting(..., "Longitude of the waypoint.")
    height_m: Height = setting(..., "Height above mean sea level, reached in the middle of the turn.")
    speed_m_s: float | None = setting(None, "Ground speed here. Default: the route's.", ge=0.1, le=1000)
    bank_deg: float | None = setting(None, "Bank in this turn. Default: the route's.", ge=0.1, le=80)
    turn: Literal["left", "right"] | None = setting(
        None, "Which way to turn. Default: the shorter. The longer way is a loop of over 180°."
    )


class TableSource(Settings):
    """A table, in a file or in the study itself."""

    file: FilePath | None = setting(None, "A text file or an .xlsx workbook.")
    table: str | None = setting(
        None,
        "The table's own text, in place of `file`. A pandas DataFrame is kept so.",
        max_length=MAX_TABLE_CHARACTERS,
    )
    sheet: str | None = setting(None, "A workbook's sheet. Default: the first that has the columns.")

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.file or "The study's own table"

    @field_validator("table", mode="before")
    @classmethod
    def _from_frame(cls, table: Any) -> Any:
        return frame_text(table) if is_frame(table) else table

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.file is None) == (self.table is None):
            raise ValueError("give either 'file' or 'table'.")
        if self.table is not None and self.sheet is not None:
            raise ValueError("only a workbook has a sheet. Remove 'sheet'.")
        return self


class SiteTable(TableSource):
    """A table of sites, with what it does not say."""

    height_unit: Literal["m", "ft"] | None = setting(
        None, "Unit of its heights. Default: what its header says or its airports show, else metres."
    )


class FlightFile(TableSource):
    """A recorded or planned flight, with what its file does not say."""

    file: FilePath | None = setting(None, "A table, an avionics or ADS-B log, KML, GPX, IGC, NMEA or RTKLIB's .pos.")
    height_unit: Literal["m", "ft"] | None = setting(
        None, "Unit of the file's heights. Default: what its header or format says, else metres."
    )
    utc_offset_h: float | None = setting(
        None, "Hours by which times that name no zone are ahead of UTC. Default: 0.", ge=-14, le=14
    )
    date_order: Literal["dmy", "mdy"] | None = setting(
        None, "Whether 01/02/2024 has the day or the month first, where the file does not show it."
    )
    magnetic_variation_deg: float | None = setting(
        None,
        "Added to the file's headings to make them true; east is positive. Default: the file's own, else 0.",
        ge=-180,
        le=180,
    )


class Route(Settings):
    """A flight along waypoints, with fly-by coordinated turns."""

    waypoints: list[
        Annotated[Waypoint, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", "speed_m_s", required=3))]
    ] = setting(..., "The waypoints in the order flown.", min_length=2, max_length=1000)
    speed_m_s: float = setting(70.0, "Ground speed at waypoints that give none. ‡", ge=0.1, le=1000)
    bank_deg: float = setting(25.0, "Bank in turns whose waypoint gives none. ‡", ge=0.1, le=80)


class FinalApproach(Settings):
    """A straight final approach that ends over the threshold."""

    threshold: Annotated[Place, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=3))] = setting(
        ..., "Latitude, longitude and height of the landing threshold."
    )
    heading_deg: float = setting(..., "True direction of landing.", ge=0, le=360)
    glide_path_deg: float = setting(3.0, "Glide path angle. †", ge=0, le=45)
    length_m: float = setting(18520.0, "Distance from the start to the threshold. ‡", gt=0, le=200_000)
    speed_m_s: float = setting(70.0, "Ground speed. ‡", ge=0.1, le=1000)
    crossing_height_m: float = setting(15.0, "Height of the path over the threshold. †", ge=0, le=1000)


def _text_or(other: str, text: str) -> Discriminator:
    return Discriminator(lambda value: text if isinstance(value, str | Path) else other)


def _is_site_table(value: Any) -> bool:
    keys = {str(key).strip().lower() for key in value} if isinstance(value, dict) else set()
    return isinstance(value, SiteTable) or bool(keys.intersection(SiteTable.model_fields))


def _sites_shape(value: Any) -> str:
    return "<file>" if isinstance(value, str | Path) else "<table>" if _is_site_table(value) else "<list>"


def _trajectory_shape(value: Any) -> str:
    """The shape that has most of the keys, mistyped ones included."""
    keys = type(value).model_fields if isinstance(value, Settings) else value
    shapes: dict[str, type[Settings]] = {"<file>": FlightFile, "<route>": Route, "<approach>": FinalApproach}
    shapes["<plan>"] = FlightPlan

    def shared_keys(tag: str) -> int:
        known = shapes[tag].model_fields
        return sum(bool(get_close_matches(str(key).lower(), known, cutoff=0.75)) for key in keys)

    return max(shapes, key=shared_keys)


SiteOrAirport = Annotated[
    Annotated[Site, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=2)), Tag("<site>")]
    | Annotated[str, Tag("<airport>")],
    _text_or("<site>", "<airport>"),
]
Sites = Annotated[
    Annotated[list[SiteOrAirport], Field(min_length=1), Tag("<list>")]
    | Annotated[FilePath, Tag("<file>")]
    | Annotated[SiteTable, Tag("<table>")],
    Discriminator(_sites_shape),
]


def _codes(text: Any) -> Any:
    """Takes "LOWI,KDEN" and "LOWI KDEN" as lists."""
    is_codes = isinstance(text, str) and re.fullmatch(r"\s*[A-Za-z0-9]{3,4}([\s,;]+[A-Za-z0-9]{3,4})*[\s,;]*", text)
    return re.findall(r"\w+", text) if is_codes else text


class FlightPlan(Settings):
    """A flight between airports, with alert limits by phase and a verdict. `time.start` is its departure."""

    route: Annotated[list[SiteOrAirport], BeforeValidator(_codes)] = setting(
        ...,
        "ICAO airport codes or [latitude, longitude], from the departure to the destination.",
        min_length=2,
        max_length=1000,
    )
    alternates: Annotated[list[SiteOrAirport], BeforeValidator(_codes)] = setting(
        [], "Airports that are flown to directly from the destination.", max_length=50
    )
    speed_kt: float = setting(..., "Mean ground speed.", ge=10, le=2000)
    cruise_ft: float = setting(10_000.0, "Cruising altitude, reached and left at 3°. ‡", ge=0, le=100_000)
    enroute: PrintedOperation = setting("enroute", "The operation beyond 30 NM from both ends of the route.")
    terminal: PrintedOperation = setting("terminal", "The operation within 30 NM of either end.")
    arrival_window: Seconds = setting(
        900.0, "`[limits]` must be met this long before and after each arrival, with no outage ‡.", ge=0, le=43_200
    )
    margin: Seconds = setting(300.0, "The verdict must hold for a departure this early or late. ‡", ge=0, le=43_200)
    search: Seconds = setting(10_800.0, "How far each way to look for a departure that works.", ge=0, le=604_800)


Trajectory = Annotated[
    Annotated[FlightFile, Tag("<file>")]
    | Annotated[Route, Tag("<route>")]
    | Annotated[FinalApproach, Tag("<approach>")]
    | Annotated[FlightPlan, Tag("<plan>")],
    Discriminator(_trajectory_shape),
]


class UserSettings(Settings):
    """Where the users are. With none of the three keys, they are on the global grid."""

    grid: GridSettings | None = setting(None, "Users on a grid of latitude and longitude.")
    sites: Sites | None = setting(
        None,
        "A list of [latitude, longitude, height], tables or ICAO codes; `LOWI,KDEN`; a file; or a table with `file`.",
    )
    trajectory: Trajectory | None = setting(
        None, "A flight: a file, or a table with `file`, with `waypoints`, with `threshold` or with `route`."
    )

    @field_validator("sites", mode="before")
    @classmethod
    def _lone_site(cls, sites: Any) -> Any:
        if is_frame(sites) or _is_site_table(sites):
            return {"table": sites} if is_frame(sites) else sites
        sites = sites.tolist() if hasattr(sites, "tolist") else _codes(sites)
        is_point = isinstance(sites, list | tuple) and sites and isinstance(sites[0], int | float)
        return [sites] if is_point or isinstance(sites, dict | Site) else sites

    @field_validator("trajectory", mode="before")
    @classmethod
    def _lone_file(cls, trajectory: Any) -> Any:
        if is_frame(trajectory):
            return {"table": trajectory}
        if not isinstance(trajectory, str | Path | dict | Settings | None):
            raise ValueError("give a file's path, a DataFrame, or a table with file, waypoints, threshold or route.")
        return {"file": trajectory} if isinstance(trajectory, str | Path) else trajectory

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [key for key in ("grid", "sites", "trajectory") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are given together. Keep one of them.")
        return self
