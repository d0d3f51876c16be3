"""Why a level is what it is. The numbers are part of the store format."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0
    TOO_FEW_SATELLITES = 1
    SINGULAR_GEOMETRY = 2
    UNMONITORED_RISK = 3
    NO_REDUNDANCY = 4
    FALLBACK_GAST_C = 5
    NO_GEO = 6
    NO_BROADCAST = 7
    VDB_HIDDEN = 8
    OUTSIDE_REGION = 254
    NOT_COMPUTED = 255


class Outcome(IntEnum):
    """What a monitor did with one set of measurements."""

    PASSED = 0
    EXCLUDED = 1
    ALERT = 2
    UNAVAILABLE = 3
