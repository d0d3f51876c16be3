"""Whether the ground stands between two places, such as a GBAS station and the runway that it serves."""

import numpy as np

from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Box
from fastint.inputs.terrain.mosaic import build_mosaic
from fastint.inputs.terrain.sources import find_sources
from fastint.study.visibility import VisibilitySettings

_RADIO_EARTH_RADIUS_M = 4 / 3 * 6_371_000.0
"""The usual allowance for the refraction of radio waves."""
_MARGIN_DEG = 0.01
_SAMPLES_A_CELL, _LINES_AT_ONCE = 2, 256


def obstructions_m(visibility: VisibilitySettings, origin: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """How far the ground rises over the straight line to each target; 0 where the model's own error could explain it.

    An end that is under the surface is raised, as a user is. Missing ground hides nothing.

    Args:
        origin: Latitude, longitude and height.
        targets: (latitude/longitude/height, target), within some tens of kilometres of the origin.
    """
    lat_deg, lon_deg = origin[0], (origin[1] + 180) % 360 - 180
    north_deg, east_deg = targets[0] - lat_deg, (targets[1] - lon_deg + 180) % 360 - 180
    south, north, west, east = (
        start + end(np.append(offsets, 0)) + margin
        for start, offsets in ((lat_deg, north_deg), (lon_deg, east_deg))
        for end, margin in ((np.min, -_MARGIN_DEG), (np.max, _MARGIN_DEG))
    )
    mosaic = build_mosaic(find_sources(visibility.terrain), Box(south, north, west, east))
    rise_m = np.zeros(targets.shape[1])
    if mosaic is None:
        return rise_m
    length_m = METRES_PER_DEGREE * np.hypot(north_deg, east_deg * np.cos(np.radians(lat_deg)))
    cells = max(np.abs(north_deg).max() / mosaic.lat.step_deg, np.abs(east_deg).max() / mosaic.lon.step_deg)
    along = np.linspace(0, 1, int(_SAMPLES_A_CELL * cells) + 2)[:, None]
    for lines in (slice(first, first + _LINES_AT_ONCE) for first in range(0, len(rise_m), _LINES_AT_ONCE)):
        ground_m = mosaic.ground_m(lat_deg + along * north_deg[lines], lon_deg + along * east_deg[lines])
        start_m = np.fmax(origin[2], ground_m[0] + visibility.terrain_clearance_m)
        end_m = np.fmax(targets[2, lines], ground_m[-1] + visibility.terrain_clearance_m)
        bulge_m = along * (1 - along) * length_m[lines] ** 2 / (2 * _RADIO_EARTH_RADIUS_M)
        rise_m[lines] = np.fmax.reduce(ground_m + bulge_m - (start_m + along * (end_m - start_m)), initial=0)
    return np.where(rise_m > mosaic.error_m, rise_m, 0)
