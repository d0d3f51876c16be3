"""The shapes of `users.trajectory`: a file, waypoints, a final approach or a flight plan."""

import os
import re
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from fastint.study.base import FilePath, Seconds, Settings, setting
from fastint.study.limits import PrintedOperation
from fastint.study.places import (
    Height,
    Latitude,
    Longitude,
    Point,
    SiteOrAirport,
    TableSource,
    airport_codes,
    from_list,
)

SLOWEST_KT, FASTEST_KT = 10, 2000
MOST_ROUTE_POINTS = 1000
PLAN_SUFFIXES = (".fpl", ".fms", ".pln")
_RUNWAY = re.compile(r"(?P<airport>[A-Z0-9-]{3,10})(?: ?/ ?| )(?:RWY? ?)?(?P<designator>[A-Z0-9]{1,6})")
_BETWEEN_WORDS = re.compile(r"(?:[\s,;>→]|(?<![\d])\.|\.(?!\d+[NSEW])|-)+", re.IGNORECASE)
"""Spaces, commas, the dashes of a flight plan message and the dots of an FAA route, but no decimal point."""


def is_plan_path(text: str, folder: Path) -> bool:
    """Whether a route's text names a file: there is such a file, or it ends like one."""
    ends_like_one = text.strip().lower().endswith((*PLAN_SUFFIXES, ".gpx", ".xml", ".gz", ".zip"))
    return ends_like_one or os.path.isfile(folder / text.strip())  # noqa: PTH113 (never raises)


def route_words(text: str) -> list[str]:
    """The words of a filed route."""
    return [word for word in _BETWEEN_WORDS.split(text) if word]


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

    runway: str | None = setting(
        None, 'Such as "LOWI/08", in place of `threshold` and `heading_deg`. It is looked up in `users.runways`.'
    )
    threshold: Point | None = setting(None, "Latitude, longitude and height of the landing threshold.")
    heading_deg: float | None = setting(None, "True direction of landing.", ge=0, le=360)
    glide_path_deg: float = setting(3.0, "Glide path angle. †", ge=0, le=45)
    length_m: float = setting(18520.0, "Distance from the start to the threshold. ‡", gt=0, le=200_000)
    speed_m_s: float = setting(70.0, "Ground speed. ‡", ge=0.1, le=1000)
    crossing_height_m: float = setting(15.0, "Height of the path over the threshold. †", ge=0, le=1000)

    @field_validator("runway")
    @classmethod
    def _airport_and_designator(cls, runway: str | None) -> str | None:
        if runway is None:
            return None
        if not (parts := _RUNWAY.fullmatch(runway.strip().upper())):
            raise ValueError(f'write the airport\'s code and the runway like "LOWI/08", not {runway[:40]!r}.')
        return f"{parts['airport']}/{parts['designator']}"

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        given = [key for key in ("threshold", "heading_deg") if getattr(self, key) is not None]
        if self.runway and given:
            raise ValueError(f"runway gives the {' and '.join(given)} already. Keep one or the other.")
        if not self.runway and len(given) < 2:
            raise ValueError('an approach needs both threshold and heading_deg, or else a runway such as "LOWI/08".')
        return self


class FlightPlan(Settings):
    """A flight between airports, with alert limits by phase and a verdict. `time.start` is its departure."""

    route: Annotated[
        Annotated[list[SiteOrAirport], Field(min_length=2, max_length=2 * MOST_ROUTE_POINTS), Tag("<list>")]
        | Annotated[FilePath, Tag("<file>")],
        Discriminator(lambda route: "<file>" if isinstance(route, str | Path) else "<list>"),
    ] = setting(
        ...,
        "From the departure to the destination: a filed route's text, a list of its words and of "
        "[latitude, longitude], or a plan's file of Garmin, X-Plane, MSFS or GPX.",
    )
    alternates: Annotated[list[SiteOrAirport], BeforeValidator(airport_codes)] = setting(
        [], "Airports that are flown to directly from the destination.", max_length=50
    )
    check_alternate_legs: bool = setting(False, "Judge the leg to each alternate too, as the route is judged.")
    speed_kt: float | None = setting(
        None, "Mean ground speed. Default: the speeds that the route files, with no wind.", ge=SLOWEST_KT, le=FASTEST_KT
    )
    cruise_ft: float = setting(
        10_000.0,
        "Cruising altitude, reached and left at 3°. The default holds for a route that gives no level. ‡",
        ge=0,
        le=100_000,
    )
    enroute: PrintedOperation = setting(
        "enroute", "The operation beyond 30 NM from both ends. It and `terminal` follow a `limits.operation` of `adsb`."
    )
    terminal: PrintedOperation = setting("terminal", "The operation within 30 NM of either end.")
    arrival_window: Seconds = setting(
        900.0, "`[limits]` must be met this long before and after each arrival, with no outage ‡.", ge=0, le=43_200
    )
    margin: Seconds = setting(300.0, "The verdict must hold for a departure this early or late. ‡", ge=0, le=43_200)
    search: Seconds = setting(10_800.0, "How far each way to look for a departure that works.", ge=0, le=604_800)

    @field_validator("route", mode="before")
    @classmethod
    def _words_or_file(cls, route: object, info: ValidationInfo) -> object:
        if not isinstance(route, str) or is_plan_path(route, Path((info.context or {}).get("folder", "."))):
            return route
        words = route_words(route)
        if len(words) < 2:
            raise ValueError(f"{route[:60]!r} is neither a file nor a route, which is like 'LOWI DCT SBG DCT LOWW'.")
        return words


def _trajectory_shape(value: Settings | dict[str, object]) -> str:
    """The shape that has most of the keys, mistyped ones included."""
    return _shape_with(tuple(type(value).model_fields if isinstance(value, Settings) else value))


@lru_cache(maxsize=256)
def _shape_with(keys: tuple[object, ...]) -> str:
    shapes: dict[str, type[Settings]] = {"<file>": FlightFile, "<route>": Route, "<approach>": FinalApproach}
    shapes["<plan>"] = FlightPlan

    def shared_keys(tag: str) -> int:
        known = shapes[tag].model_fields
        return sum(bool(get_close_matches(str(key).lower(), known, cutoff=0.75)) for key in keys)

    return max(shapes, key=shared_keys)


Trajectory = Annotated[
    Annotated[FlightFile, Tag("<file>")]
    | Annotated[Route, Tag("<route>")]
    | Annotated[FinalApproach, Tag("<approach>")]
    | Annotated[FlightPlan, Tag("<plan>")],
    Discriminator(_trajectory_shape),
]
