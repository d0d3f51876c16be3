"""Whether the ground stands between two antennas, such as a GBAS transmitter and an aircraft."""

from typing import NamedTuple

import numpy as np

from fastint.inputs.terrain.lattice import Axis, Box
from fastint.inputs.terrain.mosaic import Mosaic, build_mosaic
from fastint.inputs.terrain.sources import find_sources
from fastint.inputs.terrain.tracing import clearances_by_kernel, clearances_by_reference
from fastint.inputs.users import geodesy
from fastint.study.job import Engine
from fastint.study.visibility import VisibilitySettings

_MARGIN_DEG = 0.05
"""Room for a path's bow toward the pole: enough for 150 km at 80° of latitude."""


class SightLines(NamedTuple):
    """The radio paths from some transmitters to some users."""

    clearance_m: np.ndarray
    """(transmitter, user): the least height of the path over the ground; negative where the ground blocks it."""
    transmitter_depth_m: np.ndarray
    """How far each is under the surface, before it is raised; NaN where no model gives ground."""
    model_error_m: float
    files: tuple[str, ...]


def sight_lines(
    visibility: VisibilitySettings, transmitters: np.ndarray, users: np.ndarray, engine: Engine
) -> SightLines:
    """Traces every path. An antenna that is under the surface is raised, as for its horizon.

    Missing ground is taken as the sea, so that the Earth's curve still hides what is beyond it.

    Args:
        transmitters, users: Each is (latitude/longitude/height, place).
    """
    places = np.hstack([transmitters, users])
    first_lon_deg = geodesy.signed(places[1, 0])
    places[1] = first_lon_deg + geodesy.signed(places[1] - first_lon_deg)  # With no jump at the date line.
    (south, west), (north, east) = places[:2].min(axis=1) - _MARGIN_DEG, places[:2].max(axis=1) + _MARGIN_DEG
    mosaic = build_mosaic(find_sources(visibility.terrain), Box(south, north, west, east)) or _no_ground(south, west)
    ground_m, count = mosaic.ground_m(places[0], places[1]), transmitters.shape[1]
    depth_m = (ground_m - places[2])[:count]
    sea_m = np.fmin(ground_m, 0)  # Lower for an antenna that stands in a depression.
    places[2] = np.fmax(places[2], np.nan_to_num(ground_m) + visibility.terrain_clearance_m)

    start, end = np.repeat(np.arange(count), users.shape[1]), np.tile(np.arange(count, places.shape[1]), count)
    trace = clearances_by_reference if engine == "reference" else clearances_by_kernel
    clearance_m = trace(mosaic, places[:, start], places[:, end], np.minimum(sea_m[start], sea_m[end]))
    return SightLines(clearance_m.reshape(count, -1), depth_m, mosaic.error_m, mosaic.files)


def _no_ground(south_deg: float, west_deg: float) -> Mosaic:
    lat, lon = (Axis(first_deg, 1 / 1200, 2) for first_deg in (south_deg, west_deg))
    return Mosaic(np.full((2, 2), np.nan, np.float32), np.zeros((2, 2), bool), lat, lon, ())
