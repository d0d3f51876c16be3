"""Flights in GPX and KML."""

import warnings
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.files.numbers import METRES_IN, parse_number
from fastint.inputs.users.stamps import check_span, written_times
from fastint.inputs.users.track import FlightLog
from fastint.study.trajectories import FlightFile

PLAN_CURE = "Give its path as users.trajectory.route, with users.trajectory.speed_kt."
Point = tuple[str, str, str, str]
"""Time, latitude, longitude and height, as written."""


def xml_track(root: Element, source: FlightFile) -> FlightLog:
    """The timed points of every track in the document."""

    def fail(row: int, message: str) -> InputError:
        return InputError(f"{source.name}, point {row + 1}: {message}")

    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    points = list(_gpx_points(root) if root.tag == "gpx" else _kml_points(root, source.name))
    if not any(time for time, *_ in points):
        if root.find("rte") is not None:
            raise InputError(f"{source.name} holds a route with no times. {PLAN_CURE}")
        raise InputError(
            f"{source.name} holds no GPX or KML track with times. Export a track, or give the points as "
            "users.trajectory.waypoints."
        )
    values = np.full((len(points), 3), np.nan)
    for row, (_, *texts) in enumerate(points):
        try:
            values[row] = [parse_number(text) if text else np.nan for text in texts]
        except ValueError as error:
            raise fail(row, str(error)) from None
    for row in np.flatnonzero((np.abs(values[:, :2]) > (90, 360)).any(axis=1)).tolist():
        raise fail(row, f"latitude {values[row, 0]:g}, longitude {values[row, 1]:g} is no place. Mend the point.")
    times = written_times([time for time, *_ in points], source.date_order, fail)
    check_span(times, fail)
    unit = source.height_unit or "m"
    lat, lon, height = values.T
    columns = {"lat_deg": lat, "lon_deg": lon, "height_m": height * METRES_IN[unit]}
    notes = [f"{source.name} is read as {root.tag.upper()}.", f"Heights are in {unit} above mean sea level."]
    return FlightLog.of(source, times, columns, np.arange(1, len(points) + 1), "point", notes)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _gpx_points(root: Element) -> Iterator[Point]:
    for point in list(root.iter("trkpt")) or root.iter("rtept"):
        yield _text(point, "time"), point.get("lat", ""), point.get("lon", ""), _text(point, "ele")


def _kml_points(root: Element, name: str) -> Iterator[Point]:
    """From gx:Track, or else from placemarks that each hold one timed point."""
    tracks = list(root.iter("track"))
    marks = tracks or [mark for mark in root.iter("placemark") if _text(mark, "timestamp/when")]
    modes = {_text(mark, ".//altitudemode").lower() for mark in marks}
    if any(mode.startswith("relative") for mode in modes):
        warnings.warn(
            f"{name}: its heights are above the ground, and are taken as above sea level. "
            "Export it with absolute altitudes.",
            InputWarning,
            stacklevel=2,
        )
    for mark in marks:
        times = [_text(when, ".") for when in mark.iter("when")]
        places = [_text(place, ".") for place in mark.findall("coord" if tracks else "point/coordinates")]
        if tracks and len(times) != len(places):
            raise InputError(f"{name}: a track has {len(times)} times and {len(places)} positions. Export it again.")
        for time, place in zip(times, places, strict=False):
            parts = place.replace(",", " ").split(maxsplit=3)
            if len(parts) not in (0, 2, 3):
                raise InputError(f"{name}: {place[:60]!r} is not a longitude, latitude and height. Mend it.")
            lon, lat, height = [*parts, "", "", ""][:3]
            yield time, lat, lon, height
