"""What figures draw from a study's input files, where those are still as the run read them."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from fastint.analysis.results import changed_files, study_of
from fastint.errors import InputError, InputWarning, held_back_warnings
from fastint.inputs.users.region import read_region

if TYPE_CHECKING:
    from fastint.inputs.terrain.lattice import Box
    from fastint.inputs.terrain.mosaic import Mosaic

NEARBY_M = 3000.0
"""How far to each side of a flight its highest ground is looked for."""
_RINGS, _SPOKES = np.linspace(0, 1, 21)[:, None], np.radians(np.arange(0, 360, 10))


def region_outline(results: xr.Dataset) -> list[np.ndarray] | None:
    """The closed rings of a grid's region, as rows of longitude and latitude; None without its file."""
    grid = study_of(results).users.grid
    if not grid or not grid.region or changed_files(results, [grid.region]):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gave them.
        polygons = read_region(grid.region).polygons
    return [np.vstack([ring, ring[:1]])[:, ::-1] for polygon in polygons for ring in polygon]


def ground_m(results: xr.Dataset, lat_deg: np.ndarray, lon_deg: np.ndarray) -> np.ndarray | None:
    """(2, point): the ground under some points, and the highest within `NEARBY_M`. None without the terrain's files."""
    from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Box
    from fastint.inputs.terrain.mosaic import build_mosaic
    from fastint.inputs.terrain.sources import find_sources

    reach_deg = _RINGS * NEARBY_M / METRES_PER_DEGREE
    lat, lon = lat_deg[:, None, None], (lon_deg[:, None, None] + 180) % 360 - 180
    lat, lon = lat + reach_deg * np.cos(_SPOKES), lon + reach_deg * np.sin(_SPOKES) / np.cos(np.radians(lat))
    found, squares = np.full((2, len(lat_deg)), np.nan), np.floor(lat[:, 0, 0]) * 1000 + np.floor(lon[:, 0, 0])
    try:
        sources = find_sources(study_of(results).visibility.terrain)
        for square in np.unique(squares):  # A degree at a time, so that a long flight needs no large mosaic.
            here = squares == square
            window = Box(lat[here].min(), lat[here].max(), lon[here].min(), lon[here].max())
            if mosaic := build_mosaic(sources, window):
                if changed_files(results, mosaic.files):
                    return None
                heights_m = mosaic.ground_m(lat[here], lon[here])
                found[:, here] = heights_m[:, 0, 0], np.fmax.reduce(heights_m, axis=(1, 2))
    except InputError:
        return None
    return found


def terrain_in(results: xr.Dataset, window: "Box") -> "Mosaic | None":
    """The study's ground inside a window. None if it has none there, or its files are missing or changed."""
    from fastint.inputs.terrain.mosaic import build_mosaic
    from fastint.inputs.terrain.sources import find_sources

    try:
        with held_back_warnings():  # The run gave them.
            mosaic = build_mosaic(find_sources(study_of(results).visibility.terrain), window)
    except InputError:
        return None
    return None if mosaic is None or changed_files(results, mosaic.files) else mosaic
