"""Regions: polygons from a table or from GeoJSON, whose edges are straight in latitude and longitude."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.files.columns import LATITUDE, LONGITUDE
from fastint.files.delimited import TableFormat, parse_table, table_text
from fastint.files.reading import check_mark_count

_KEYS = ("lat_deg", "lon_deg")
_FORMAT = TableFormat({"lat_deg": LATITUDE, "lon_deg": LONGITUDE}, (_KEYS,), "lat_deg, lon_deg", (_KEYS,))
_ON_EDGE_DEG = 1e-9

Polygon = list[np.ndarray]
"""An outline and its holes, each as rows of latitude and longitude."""


@dataclass(frozen=True)
class Region:
    """The union of some polygons. Their edges belong to it."""

    polygons: list[Polygon]

    def lat_ends(self) -> tuple[float, float]:
        """The south and north ends."""
        lat = np.concatenate([polygon[0][:, 0] for polygon in self.polygons])
        return float(lat.min()), float(lat.max())

    def lon_ends(self) -> tuple[float, float]:
        """The west and east ends of the narrowest band that holds every polygon; the east may pass 180."""
        west = np.array([polygon[0][:, 1].min() for polygon in self.polygons])
        width = np.array([np.ptp(polygon[0][:, 1]) for polygon in self.polygons])
        west = (west + 180) % 360 - 180
        order = np.argsort(west)
        west, east = west[order], (west + width)[order]
        # Starting at one polygon, those to its west are reached by going once round the globe.
        passed = np.maximum.accumulate(np.concatenate([[-np.inf], east[:-1] + 360]))
        ends = np.maximum(np.maximum.accumulate(east[::-1])[::-1], passed)
        best = np.argmin(ends - west)
        return float(west[best]), float(ends[best])

    def contains(self, lat_axis_deg: np.ndarray, lon_axis_deg: np.ndarray) -> np.ndarray:
        """Which points of a grid are inside, by (latitude, longitude)."""
        inside = np.zeros((lat_axis_deg.size, lon_axis_deg.size), dtype=bool)
        for polygon in self.polygons:
            start = np.concatenate(polygon)
            end = np.concatenate([np.roll(ring, -1, axis=0) for ring in polygon])
            south, west = start.min(axis=0) - _ON_EDGE_DEG
            lon = (lon_axis_deg - west) % 360 + west
            for row in np.flatnonzero((lat_axis_deg >= south) & (lat_axis_deg <= start[:, 0].max() + 1e-9)):
                for nudge in (-_ON_EDGE_DEG, _ON_EDGE_DEG):
                    inside[row] |= _inside_on_parallel(start, end, lat_axis_deg[row] + nudge, lon)
        return inside


def _inside_on_parallel(start: np.ndarray, end: np.ndarray, lat_deg: float, lon_deg: np.ndarray) -> np.ndarray:
    """The even-odd rule, with a point that an edge passes through counted in."""
    crosses = (start[:, 0] > lat_deg) != (end[:, 0] > lat_deg)
    origin, step = start[crosses], (end - start)[crosses]
    crossings = np.sort(origin[:, 1] + (lat_deg - origin[:, 0]) * step[:, 1] / step[:, 0])
    before, after = (np.searchsorted(crossings, lon_deg + side * 1000 * _ON_EDGE_DEG) for side in (-1, 1))
    return (before % 2 == 1) | (before != after)


def read_region(path: str) -> Region:
    """A region file, recognised by its content."""
    text, name = table_text(path, _FORMAT)
    return Region(_geojson_polygons(text, path) if text.lstrip()[:1] == "{" else _table_polygons(text, name))


def _table_polygons(text: str, path: str) -> list[Polygon]:
    """A row of NaN parts one polygon from the next, as in MATLAB."""
    table = parse_table(text, path, _FORMAT)
    table.warn_of_unread("A region is its corners alone; a row of NaN starts another polygon.")
    corners = np.column_stack([table.numbers(key) for key in _KEYS])
    missing = np.isnan(corners)
    for row in np.flatnonzero(missing[:, 0] != missing[:, 1]).tolist():
        raise table.error(row, "the latitude or longitude is missing. Give both.")
    polygons = []
    for rows in np.split(np.arange(len(corners)), np.flatnonzero(missing[:, 0])):
        if (rows := rows[~missing[rows, 0]]).size:
            where = f"{path}, line {table.lines[rows[0]]}"
            polygons.append([_short_way_round(_checked_ring(corners[rows], where), where)])
    if not polygons:
        raise table.error(0, "no row holds a corner. Give each a latitude and a longitude.")
    return polygons


def _checked_ring(corners: np.ndarray, where: str) -> np.ndarray:
    if len(np.unique(corners, axis=0)) < 3:
        raise InputError(f"{where}: a polygon needs at least three different corners. Add the rest.")
    return corners


def _long_edges(ring: np.ndarray) -> np.ndarray:
    """Each edge's whole turns too many; an edge from -180 to 180 is meant to go right round."""
    step = np.diff(ring[:, 1], append=ring[0, 1])
    return np.where((np.abs(step) > 180) & (np.abs(step) != 360), np.sign(step), 0)


def _short_way_round(ring: np.ndarray, where: str) -> np.ndarray:
    turns = np.cumsum(_long_edges(ring))
    if turns[-1]:
        raise InputError(
            f"{where}: the outline goes round a pole, or has one edge of over 180° of longitude. "
            "Add corners along the pole (latitude 90), or along that edge."
        )
    return np.column_stack([ring[:, 0], ring[:, 1] - 360 * np.roll(turns, 1)])


def _geojson_polygons(text: str, path: str) -> list[Polygon]:
    check_mark_count(text, ",[{", "values", path)
    try:
        found = list(_polygon_coordinates(json.loads(text)))
        polygons = [[np.array([point[1::-1] for point in ring], float) for ring in rings] for rings in found]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the GeoJSON is cut off or damaged ({error.msg}). Export it again."
        ) from None
    except (TypeError, ValueError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{path}: a polygon is not rings of [longitude, latitude]. Export it again.") from None
    if not (polygons := [polygon for polygon in polygons if polygon]):
        raise InputError(f"{path} holds no Polygon or MultiPolygon. Export the region as one of those.")
    for number, polygon in enumerate(polygons, 1):
        for ring in polygon:
            _check_geojson_ring(ring, f"{path}, polygon {number}")
    return polygons


def _check_geojson_ring(ring: np.ndarray, where: str) -> None:
    if ring.shape[1:] != (2,) or not (np.abs(ring) <= (90.000001, 360)).all():
        raise InputError(
            f"{where}: its corners are not [longitude, latitude] in degrees. Export it in WGS 84 (EPSG:4326)."
        )
    if _long_edges(_checked_ring(ring, where)).any():
        warnings.warn(
            f"{where}: an edge spans over 180° of longitude, and GeoJSON takes it the long way round. "
            "To cross the date line, write -170 as 190.",
            InputWarning,
            stacklevel=2,
        )


def _polygon_coordinates(node: Any) -> Iterator[Any]:
    if not isinstance(node, dict):
        return
    kind = str(node.get("type")).lower()
    if kind == "polygon":
        yield node["coordinates"]
    elif kind == "multipolygon":
        yield from node["coordinates"]
    for child in (node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())):
        yield from _polygon_coordinates(child)
