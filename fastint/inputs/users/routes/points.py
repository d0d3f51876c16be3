"""A point of a route, before and after its name has been looked up."""

from typing import NamedTuple


class RoutePoint(NamedTuple):
    """A point of a route. One with no latitude is known by its name alone."""

    name: str
    lat_deg: float | None = None
    lon_deg: float | None = None
    height_m: float = 0.0
    """Of the ground. It matters only at the ends of a route."""
    speed_kt: float | None = None
    """The speed from here on, if the plan changes it here."""
    level_m: float | None = None
    """The same for the cruising level."""
    may_be_airway: bool = False
    """Whether the name looks like an airway's, and stands where one could."""
    offset: tuple[float, float] | None = None
    """The magnetic bearing in degrees and the distance in NM, of a point that is given from the named beacon."""

    @property
    def is_placed(self) -> bool:
        return self.lat_deg is not None
