"""Every way in which a RINEX navigation record tells users not to use its satellite."""

from fastint.inputs.orbits.rinex_fields import Fields

_ACCURACY = 24
_GLONASS_FLAGS = 19
_LARGEST_URA_M = 6144
"""The top of index 14. Index 15 means that there is no prediction, and is written as 8192 m or more."""


def health_field(letter: str, message: str) -> int:
    """Where the health word is among a record's fields."""
    if letter == "C" and message.startswith("CNV"):
        return 29 if message == "CNV3" else 33
    return 7 if letter == "R" else 25


def is_usable(letter: str, message: str, health: float, fields: Fields) -> bool:
    """Whether neither the health word nor any other field of the record warns against the satellite."""
    accuracy = fields[_ACCURACY] if letter != "R" else None
    if letter == "R":
        return health == 0 and not _glonass_flagged(fields)
    if letter == "E":
        # No accuracy prediction available (NAPA) is written as -1, or as its index, 255.
        return health == 0 and 0 <= (accuracy or 0) < 255
    if letter == "C" and message.startswith("CNV"):
        integrity_flags = fields[health_field(letter, message) + 1]
        return health == 0 and not integrity_flags
    if message in ("CNAV", "CNV2"):
        # GPS sets CNAV's lowest bit, that of L5, on every satellite while L5 is pre-operational.
        allowed = (0, 1) if (letter, message) == ("G", "CNAV") else (0,)
        return health in allowed and accuracy not in (15, -16)
    # A QZSS satellite sends either L1 C/A or L1 C/B, and sets the bit of the other.
    allowed_words = (0, 1, 16) if letter == "J" else (0,)
    # Some receivers write the URA's index in place of metres. No index stands for 15 m.
    return health in allowed_words and accuracy != 15 and (accuracy or 0) <= _LARGEST_URA_M


def _glonass_flagged(fields: Fields) -> bool:
    """The fifth line's flags: 4 is the satellite's own alarm, 2 that the almanac is known, 1 that it says healthy."""
    flags = fields[_GLONASS_FLAGS] if len(fields) > _GLONASS_FLAGS else None
    return flags in (2, 4, 5, 6, 7)
