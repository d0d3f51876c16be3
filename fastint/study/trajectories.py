"""The shapes of `users.trajectory`: a file, waypoints, a final approach or a flight plan."""

from difflib import get_close_matches
from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Tag

from fastint.study.base import FilePath, Seconds, Settings, setting
from fastint.study.limits import PrintedOperation
from fastint.study.places import (
    Height,
    Latitude,
    Longitude,
    Place,
    SiteOrAirport,
    TableSource,
    airport_codes,
    from_list,
)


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

    threshold: Annotated[Place, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=3))] = setting(
        ..., "Latitude, longitude and height of the landing threshold."
    )
    heading_deg: float = setting(..., "True direction of landing.", ge=0, le=360)
    glide_path_deg: float = setting(3.0, "Glide path angle. †", ge=0, le=45)
    length_m: float = setting(18520.0, "Distance from the start to the threshold. ‡", gt=0, le=200_000)
    speed_m_s: float = setting(70.0, "Ground speed. ‡", ge=0.1, le=1000)
    crossing_height_m: float = setting(15.0, "Height of the path over the threshold. †", ge=0, le=1000)


class FlightPlan(Settings):
    """A flight between airports, with alert limits by phase and a verdict. `time.start` is its departure."""

    route: Annotated[list[SiteOrAirport], BeforeValidator(airport_codes)] = setting(
        ...,
        "ICAO airport codes or [latitude, longitude], from the departure to the destination.",
        min_length=2,
        max_length=1000,
    )
    alternates: Annotated[list[SiteOrAirport], BeforeValidator(airport_codes)] = setting(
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


def _trajectory_shape(value: Settings | dict[str, object]) -> str:
    """The shape that has most of the keys, mistyped ones included."""
    keys = type(value).model_fields if isinstance(value, Settings) else value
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
