"""What a map of an airport shows under its results: the terrain, the runway and the ground antennas."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fastint.analysis.basis import stored_basis
from fastint.analysis.results import study_of
from fastint.figures import canvas, underlay
from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Box
from fastint.inputs.users import geodesy
from fastint.study.visibility import MADE_UP_VALLEY

_WIDEST_DEG = 3.0
"""A wider map would need too much ground, and would show little of it."""
_NODES_ACROSS = 400
_TINTS = LinearSegmentedColormap.from_list("ground", ["#f7f5ee", "#e3d7bd", "#bfa67e"])
_CONTOUR = "#8a7654"
_ANTENNAS = {"station": ("^", "station"), "vdb": ("*", "transmitter")}


def draw_terrain(ax: Axes, results: xr.Dataset) -> canvas.Key:
    """Shaded relief and contours, behind all else, over a map whose frame is set."""
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    terrain = study_of(results).visibility.terrain
    if not terrain or max(east - west, north - south) > _WIDEST_DEG:
        return []
    if (mosaic := underlay.terrain_in(results, Box(south, north, west, east))) is None:
        return [(Line2D([], [], linestyle="none"), "terrain: its files are\nmissing or changed")]
    lat, lon = np.linspace(south, north, _NODES_ACROSS), np.linspace(west, east, _NODES_ACROSS)
    heights_m = np.ma.masked_invalid(mosaic.ground_m(*np.meshgrid(lat, lon, indexing="ij")))
    if not heights_m.count():
        return []
    low_m, high_m = heights_m.min(), heights_m.max() + 1
    north_m, east_m = METRES_PER_DEGREE * np.array([lat[1] - lat[0], (lon[1] - lon[0]) * np.cos(np.radians(south))])
    light = LightSource().hillshade(heights_m.filled(low_m), dx=east_m, dy=-north_m)  # Rows run northward.
    colours = _TINTS(Normalize(low_m, high_m)(heights_m))
    colours[..., :3] *= 0.72 + 0.28 * light[..., None]
    ax.imshow(colours, extent=(west, east, south, north), origin="lower", aspect=ax.get_aspect(), zorder=-2)
    levels_m = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low_m, high_m))
    levels_m = levels_m[levels_m > low_m + 1] if high_m > low_m + 2 else levels_m
    # Half a metre off, since flat ground at a round height, such as a lake, would draw its rounding errors.
    contours = ax.contour(lon, lat, heights_m - 0.5, levels_m, colors=_CONTOUR, linewidths=0.35, zorder=-1)
    ax.clabel(contours, levels_m[::2], fontsize=6, fmt="%g")
    name = "made-up terrain" if MADE_UP_VALLEY in terrain else "terrain"
    return [(Patch(facecolor=_TINTS(0.5), edgecolor=_CONTOUR), f"{name}, in\nsteps of {np.diff(levels_m)[0]:g} m")]


def landmarks(results: xr.Dataset) -> np.ndarray:
    """(point, longitude/latitude): what `draw_landmarks` draws, for a map's frame to hold."""
    basis = stored_basis(results)
    runway = basis.get("runway", {"threshold": None, "ends": []})
    places = [runway["threshold"], *runway["ends"], *basis.get("antennas", {}).values()]
    return np.array([(place[1], place[0]) for place in places if place]).reshape(-1, 2)


def draw_landmarks(ax: Axes, results: xr.Dataset) -> canvas.Key:
    """The runway, or its threshold if no more is known, and the ground antennas. The map's frame must be set."""
    runway = stored_basis(results).get("runway")
    return (draw_runway(ax, runway["ends"] or [runway["threshold"]]) if runway else []) + draw_antennas(ax, results)


def draw_antennas(ax: Axes, results: xr.Dataset) -> canvas.Key:
    """A GBAS station and its transmitter."""
    key: canvas.Key = []
    for name, place in stored_basis(results).get("antennas", {}).items():
        marker, label = _ANTENNAS[name]
        (drawn,) = ax.plot(
            *on_map(ax, [place]).T, marker, color="white", markeredgecolor="black", markersize=9, zorder=5
        )
        key.append((drawn, label))
    return key


def draw_runway(ax: Axes, ends: Sequence[Sequence[float]]) -> canvas.Key:
    """From the latitudes and longitudes of both its ends, or of its threshold alone."""
    if len(ends) == 1:
        return [(ax.plot(*on_map(ax, ends).T, "s", color="black", markersize=4, zorder=4)[0], "threshold")]
    return [(ax.plot(*on_map(ax, ends).T, color="black", linewidth=3.5, solid_capstyle="butt", zorder=4)[0], "runway")]


def on_map(ax: Axes, places: Sequence[Sequence[float]]) -> np.ndarray:
    """Places that begin with latitude and longitude, as (point, longitude/latitude) in the map's turn of the globe."""
    return unwrapped_about(np.array([(place[1], place[0]) for place in places]), float(np.mean(ax.get_xlim())))


def unwrapped_about(points: np.ndarray, lon_deg: float) -> np.ndarray:
    """Points (point, longitude/latitude), each within 180° of `lon_deg`, so that the date line splits no map."""
    return np.column_stack([lon_deg + geodesy.signed(points[:, 0] - lon_deg), points[:, 1]])
