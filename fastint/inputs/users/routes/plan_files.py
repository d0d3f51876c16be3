"""Routes saved by other programs: Garmin's .fpl, X-Plane's .fms, MSFS's .pln, and GPX routes. Known by content."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Literal
from xml.etree.ElementTree import Element

from fastint.errors import InputError, warn
from fastint.files.numbers import METRES_IN, parse_angle, parse_number
from fastint.files.reading import decode_text, parse_xml, read_bytes
from fastint.inputs.users.routes.points import RoutePoint
from fastint.study.places import HIGHEST_HEIGHT_M, LOWEST_HEIGHT_M

_X_PLANE_HEAD = re.compile(r"\s*[IA]\s*\n\s*(3|1100)\s+version", re.IGNORECASE)
_X_PLANE_FIELDS = {"3": 5, "1100": 6}
"""Of a waypoint's line, by version: type, name, the airway in version 1100, altitude, latitude and longitude."""
_X_PLANE_AIRPORT = "1"
_XML_ROOTS = re.compile(r"<(?:\w+:)?(flight-plan|SimBase\.Document)\b")


def is_plan_file(head: str) -> bool:
    """Whether a text starts like a plan of Garmin, X-Plane or MSFS."""
    return bool(_X_PLANE_HEAD.match(head) or _XML_ROOTS.search(head))


def read_plan_file(path: str) -> list[RoutePoint]:
    """The route's points in order. A procedure is flown only as far as the file lists its points."""
    data = read_bytes(path)
    text = decode_text(data, path)
    if head := _X_PLANE_HEAD.match(text):
        points = _x_plane(text, head[1], path)
    elif text.lstrip().startswith("<"):
        points = _from_xml(parse_xml(data, path), path)
    else:
        raise _unknown_format(path)
    # Programs list an airport again for its runway, and a fix again where a procedure starts.
    return [next(alike) for _, alike in groupby(points, lambda point: point[1:3] if point.is_placed else point.name)]


def _unknown_format(path: str) -> InputError:
    return InputError(
        f"{path}, line 1: this is not a plan of Garmin (.fpl), X-Plane (.fms) or MSFS (.pln), nor a GPX route. "
        "Export it as one of those, or give the route as text."
    )


def _from_xml(root: Element, path: str) -> list[RoutePoint]:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag == "flight-plan":
        return list(_garmin(root, path))
    if root.tag == "simbase.document":
        return _msfs(root, path)
    if root.tag == "gpx":
        return _gpx(root, path)
    raise _unknown_format(path)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _point(name: str, lat: str, lon: str, height: str, unit: Literal["m", "ft"], where: str) -> RoutePoint:
    try:
        lat_deg, lon_deg = parse_angle(lat, "NS"), parse_angle(lon, "EW")
        height_m = parse_number(height or "0") * METRES_IN[unit]
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    if abs(lat_deg) > 90 or abs(lon_deg) > 180 or not LOWEST_HEIGHT_M <= height_m <= HIGHEST_HEIGHT_M:
        raise InputError(f"{where}: {lat_deg:g}°, {lon_deg:g}° at {height_m:g} m is no place. Mend the point.")
    return RoutePoint(name.strip() or f"{lat_deg:.4f}, {lon_deg:.4f}", lat_deg, lon_deg, height_m)


def _garmin(root: Element, path: str) -> Iterator[RoutePoint]:
    """The route refers to a table of waypoints, by name, type and country."""
    keys = ("identifier", "type", "country-code")
    waypoints = [(tuple(_text(waypoint, key) for key in keys), waypoint) for waypoint in root.iter("waypoint")]
    by_name: dict[str, list[tuple[tuple[str, ...], Element]]] = {}
    for identity, waypoint in waypoints:
        by_name.setdefault(identity[0], []).append((identity, waypoint))
    for number, point in enumerate(root.iter("route-point"), 1):
        wanted, where = tuple(_text(point, f"waypoint-{key}") for key in keys), f"{path}, point {number}"
        namesakes = by_name.get(wanted[0], [])
        fitting = [waypoint for identity, waypoint in namesakes if identity == wanted] or [w for _, w in namesakes]
        places = {tuple(_text(waypoint, key) for key in ("lat", "lon", "elevation")) for waypoint in fitting}
        if len(places) != 1:
            raise InputError(
                f"{where}: the table of waypoints has {len(places)} called '{wanted[0][:40]}'. Export the plan again."
            )
        lat, lon, elevation = places.pop()
        yield _point(wanted[0], lat, lon, elevation, "m", where)


def _x_plane(text: str, version: str, path: str) -> list[RoutePoint]:
    points, stated, last_type = list[RoutePoint](), None, _X_PLANE_AIRPORT
    for number, line in enumerate(text.split("\n"), 1):
        fields, where = line.split(), f"{path}, line {number}"
        if len(fields) == 2 and fields[0] == "NUMENR" and fields[1].isdecimal():
            stated = fields[1].lstrip("0")
        if not fields or not fields[0].isdecimal() or (not points and len(fields) <= 2):
            continue
        if len(fields) < _X_PLANE_FIELDS[version]:
            raise InputError(f"{where}: a waypoint needs a type, a name, an altitude and a position. Export it again.")
        if fields[0] != "0":  # Version 3 pads a plan with empty waypoints of this type.
            points.append(_point(fields[1], fields[-2], fields[-1], fields[-3], "ft", where))
            last_type = fields[0]
    if stated is not None and stated != str(len(points)):
        raise InputError(f"{path} has {len(points)} waypoints, and its NUMENR says {stated[:9]}. Export it again.")
    if stated is None and last_type != _X_PLANE_AIRPORT:
        warn(f"{path} ends at {points[-1].name[:40]}, which is no airport. If the file is cut off, export it again.")
    highest_m = max((point.height_m for point in points[1:-1]), default=0)
    return _cruising_at(points, highest_m)


def _msfs(root: Element, path: str) -> list[RoutePoint]:
    """MSFS 2024 names the airports apart from the waypoints, and gives no position for a published point."""
    points = []
    for number, waypoint in enumerate(root.iter("atcwaypoint"), 1):
        name, where = _text(waypoint, "icao/icaoident") or waypoint.get("id", ""), f"{path}, point {number}"
        if position := _text(waypoint, "worldposition"):
            if len(parts := position.split(",")) != 3:
                raise InputError(f"{where}: {position[:60]!r} is not a latitude, longitude and height. Mend it.")
            points.append(_point(name, parts[0], parts[1], parts[2], "ft", where))
        else:
            points.append(RoutePoint(name.upper()))
            if airway := _text(waypoint, "atcairway"):
                warn(f"{where}: the airway {airway[:20]} is not known, so the leg to {name[:20]} is flown direct.")
    start, end = (_text(root, f".//{key}").upper() for key in ("departureid", "destinationid"))
    if start and (not points or points[0].name.upper() != start) and not _text(root, ".//departurella"):
        points.insert(0, RoutePoint(start))
    if end and (len(points) < 2 or points[-1].name.upper() != end) and not _text(root, ".//destinationlla"):
        points.append(RoutePoint(end))
    try:
        return _cruising_at(points, parse_number(_text(root, ".//cruisingalt") or "0") * METRES_IN["ft"])
    except ValueError as error:
        raise InputError(f"{path}, CruisingAlt: {error}") from None


def _gpx(root: Element, path: str) -> list[RoutePoint]:
    routes = root.findall("rte")
    if len(routes) != 1:
        cure = "Keep one in the file." if routes else "Export one, or give a recorded track as users.trajectory itself."
        raise InputError(f"{path} holds {len(routes)} GPX routes. {cure}")
    return [
        _point(_text(point, "name"), point.get("lat", ""), point.get("lon", ""), _text(point, "ele"), "m", where)
        for number, point in enumerate(routes[0].iter("rtept"), 1)
        for where in [f"{path}, point {number}"]
    ]


def _cruising_at(points: list[RoutePoint], level_m: float) -> list[RoutePoint]:
    """A level of 0 is one that was never set."""
    if not points or not 0 < level_m <= HIGHEST_HEIGHT_M:
        return points
    return [points[0]._replace(level_m=level_m), *points[1:]]
