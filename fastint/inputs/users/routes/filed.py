"""The words of a filed route: item 15 of ICAO's flight plan (Doc 4444, appendix 2), with an airport at each end."""

import re
from collections.abc import Sequence

from fastint.errors import InputError
from fastint.files.numbers import METRES_IN
from fastint.inputs.users.routes.points import RoutePoint
from fastint.inputs.users.sites import listed_sites
from fastint.study.limits import NAUTICAL_MILE_M
from fastint.study.places import Site
from fastint.study.trajectories import FASTEST_KT, SLOWEST_KT

_DIRECT = "DCT"
_FLIGHT_RULES = ("IFR", "VFR", "GAT", "OAT")
_SPEED, _LEVEL = r"[NK]\d{4}|M\d{3}", r"[FA]\d{3}|[SM]\d{4}|VFR"
_GROUP = re.compile(rf"({_SPEED})({_LEVEL})(?:{_LEVEL}|PLUS)?")
"""A cruise climb has a second level. The first, which is the lower, is taken."""
_RUNWAY = re.compile(r"R?W?\d\d?[LRC]?")
_AIRWAY = re.compile(r"[KUS]?[A-Z]\d{1,3}[A-Z]?")
_DEGREES_AND_MINUTES = re.compile(r"(\d\d)(\d\d)?(\d\d)?([NS])/?(\d{3})(\d\d)?(\d\d)?([EW])")
_DECIMAL_DEGREES = re.compile(r"(\d\d?(?:\.\d+)?)([NS])/?(\d{1,3}(?:\.\d+)?)([EW])")
_BEARING_AND_DISTANCE = re.compile(r"([A-Z]{2,5})(\d{3})(\d{3})")
_LEVEL_UNIT_M = {"F": 100 * METRES_IN["ft"], "A": 100 * METRES_IN["ft"], "S": 10.0, "M": 10.0}
# The standard atmosphere (ISO 2533) †, for a speed that is filed as a Mach number.
_SEA_LEVEL_K, _TROPOPAUSE_K, _LAPSE_K_M, _SEA_LEVEL_SOUND_KT = 288.15, 216.65, 0.0065, 661.47


def filed_points(items: Sequence[Site | str], key: str) -> list[RoutePoint]:
    """The points among a route's words and coordinates. `key` names the route in an error."""
    points: list[RoutePoint] = []
    follows_direct, early_group = False, None
    for item in items:
        if isinstance(item, Site):
            name = "".join(listed_sites([item]).names or ())
            points.append(RoutePoint(name, item.lat_deg, item.lon_deg, item.height_m))
        elif (word := item.strip().upper()) in (_DIRECT, *_FLIGHT_RULES):
            follows_direct |= word == _DIRECT
            continue
        elif group := _GROUP.fullmatch(word):
            if points:
                points[-1] = _with_group(points[-1], group, key)
            else:
                early_group = group
            continue
        else:
            points.append(_point(word, follows_direct, key))
        follows_direct = False
    if early_group and points:
        points[0] = _with_group(points[0], early_group, key)
    return points


def _point(word: str, follows_direct: bool, key: str) -> RoutePoint:
    """From a word that may end in a change of speed and level, or a runway, after a stroke."""
    name, _, ending = word.removeprefix("C/").rpartition("/")
    group = _GROUP.fullmatch(ending)
    if not name or not (group or _RUNWAY.fullmatch(ending)):
        name, group = word, None
    if place := _coordinates_deg(name, key):
        point = RoutePoint(name, *place)
    elif offset := _BEARING_AND_DISTANCE.fullmatch(name):
        if int(offset[2]) > 360:
            raise InputError(f"{key}: {name} has a bearing of {offset[2]}°. Write it like SBG180040, for 180°, 40 NM.")
        point = RoutePoint(offset[1], offset=(float(offset[2]), float(offset[3])))
    else:
        point = RoutePoint(name, may_be_airway=not follows_direct and bool(_AIRWAY.fullmatch(name)))
    return _with_group(point, group, key) if group else point


def _coordinates_deg(word: str, key: str) -> tuple[float, float] | None:
    if packed := _DEGREES_AND_MINUTES.fullmatch(word):
        lat, north, lon, east = packed.group(1, 2, 3), packed[4], packed.group(5, 6, 7), packed[8]
    elif decimal := _DECIMAL_DEGREES.fullmatch(word):
        lat, north, lon, east = (decimal[1],), decimal[2], (decimal[3],), decimal[4]
    elif not re.fullmatch(r"[\d.]+[NS]/?[\d.]+[EW]", word):
        return None
    else:
        raise _bad_coordinates(word, key)
    lat_deg, lon_deg = (sum(float(part or 0) / 60**place for place, part in enumerate(angle)) for angle in (lat, lon))
    if lat_deg > 90 or lon_deg > 180 or any(float(part or 0) >= 60 for part in (*lat[1:], *lon[1:])):
        raise _bad_coordinates(word, key)
    return lat_deg if north == "N" else -lat_deg, lon_deg if east == "E" else -lon_deg


def _bad_coordinates(word: str, key: str) -> InputError:
    return InputError(f"{key}: {word[:40]} is no place. Write it like 4720N01120E, 47N011E or 47.33N11.33E.")


def _with_group(point: RoutePoint, group: re.Match[str], key: str) -> RoutePoint:
    speed, level = group[1], group[2]
    level_m = None if level == "VFR" else int(level[1:]) * _LEVEL_UNIT_M[level[0]]
    temperature_k = max(_SEA_LEVEL_K - _LAPSE_K_M * (level_m or 0), _TROPOPAUSE_K)
    sound_kt = _SEA_LEVEL_SOUND_KT * (temperature_k / _SEA_LEVEL_K) ** 0.5
    speed_kt = int(speed[1:]) * {"N": 1, "K": METRES_IN["km"] / NAUTICAL_MILE_M, "M": sound_kt / 100}[speed[0]]
    if not SLOWEST_KT <= speed_kt <= FASTEST_KT:
        raise InputError(f"{key}: {group[0]} is a speed of {speed_kt:.0f} kt. Write it like N0160F090, for 160 kt.")
    return point._replace(speed_kt=speed_kt, level_m=level_m)
