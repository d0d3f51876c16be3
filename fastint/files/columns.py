"""What a table's column may be called, and the unit that its heading gives."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from fastint.files.numbers import METRES_IN

_QUALIFIERS = "(?:a?msl|asl|wgs84|true|decimal|dec|dms|dd|in)*"
_SYMBOLS = str.maketrans({"σ": "sigma", "°": "deg", "%": "percent"})

LENGTH_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), METRES_IN["ft"]),
    "km": METRES_IN["km"],
    "cm": 0.01,
}
ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), math.degrees(1)),
}
SECONDS_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    "ms": 0.001,
}


def squash(text: str) -> str:
    """Lower-case letters and digits alone, so that "Lat. (°)" and "lat_deg" are one spelling."""
    plain = unicodedata.normalize("NFKD", text.replace("º", "°")).lower().translate(_SYMBOLS)
    return re.sub("[^a-z0-9]", "", plain)


@dataclass(frozen=True)
class Column:
    """A quantity that a table may hold."""

    spellings: tuple[str, ...]
    """Patterns of squashed headings, best first: of two columns that fit, the earlier spelling is read."""
    kind: Literal["text", "angle", "number", "large number"] = "text"
    """Only a large number can have a mark between its thousands."""
    units: Mapping[str, float] = field(default_factory=dict)
    """What a value is multiplied by when its heading ends in the unit."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    hemispheres: Literal["NS", "EW", ""] = ""
    pattern: str = ".*[^,]"
    """What a text cell looks like, by which a table with no header is recognised."""

    def match(self, heading: str) -> tuple[int, str] | None:
        """The rank of the spelling that a squashed heading has, and its unit or ""."""
        found = self._heading.fullmatch(heading)
        if not found:
            return None
        *spellings, unit = found.groups()
        return next(rank for rank, text in enumerate(spellings) if text is not None), unit or ""

    @cached_property
    def _heading(self) -> re.Pattern[str]:
        spellings = "|".join(f"({spelling})" for spelling in self.spellings)
        return re.compile(f"(?:{spellings}){_QUALIFIERS}({'|'.join(self.units)})?{_QUALIFIERS}")


def _signed_units(positive: str, negative: str) -> dict[str, float]:
    """A heading such as "Longitude (°W)" gives the sign of its whole column."""
    signs = {positive: 1.0, positive[0]: 1.0, negative: -1.0, negative[0]: -1.0}
    signed = {unit + side: sign for unit in ("", "deg", "degrees") for side, sign in signs.items()}
    signed.pop("s", None)  # "lats" is a plural, and would turn the world over.
    return ANGLE_UNITS | signed


def angle_column(*spellings: str, low: float = -360, high: float = 360) -> Column:
    """An angle in degrees, or in radians where the heading says so."""
    return Column(spellings, "angle", ANGLE_UNITS, (low, high))


LATITUDE = Column(
    ("lat", "latitude", "gpslat", "gpslatitude"), "angle", _signed_units("north", "south"), (-90, 90), "NS"
)
LONGITUDE = Column(
    ("lon", "longitude", "long", "lng", "gpslon", "gpslongitude"),
    "angle",
    _signed_units("east", "west"),
    (-180, 360),
    "EW",
)
