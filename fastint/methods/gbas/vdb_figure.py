"""Who can see the GBAS transmitter."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.basis import stored_basis
from fastint.analysis.reductions import extremes
from fastint.analysis.results import study_of
from fastint.figures import airfield, canvas, maps, underlay
from fastint.inputs.terrain.lattice import Box
from fastint.inputs.users import geodesy

_RADIO_EARTH_RADIUS_M = 4 / 3 * geodesy.MEAN_RADIUS_M
_SECTION_POINTS, _MARGIN_DEG = 1000, 0.05


def vdb_line_of_sight(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A map of the users who see the transmitter, and of those who do not.

    A new figure also has a section along the path that clears the ground least. The map's axes are returned.
    """
    results = canvas.one_variant(results)
    canvas.require("vdb_clearance" in results, "vdb_line_of_sight", "gbas.vdb and visibility.terrain")
    lat, lon = xr.broadcast(results["lat"], results["lon"])
    by_user = {str(dim): np.arange(size) for dim, size in lat.sizes.items()}
    clearance_m = extremes(results, "vdb_clearance", by_user).low.ravel() if by_user else results["vdb_clearance"].min()
    clearance_m, transmitter = np.atleast_1d(clearance_m), stored_basis(results)["antennas"]["vdb"]
    points = airfield.beside(np.column_stack([lon.values.ravel(), lat.values.ravel()]), transmitter[1])

    section = None
    if ax is None:
        ax, section = canvas.new_figure(6.0).subplots(2, height_ratios=[3, 2])
    maps.frame_round(ax, np.vstack([points, airfield.beside(airfield.landmarks(results), transmitter[1])]))
    size = float(np.clip(120 / np.sqrt(len(points)), 1, 7))
    kinds = (("in sight", clearance_m >= 0, ".", canvas.BLUE), ("hidden", clearance_m < 0, "x", canvas.VERMILION))
    key: canvas.Key = [
        (ax.plot(*points[chosen].T, marker, color=colour, markersize=size)[0], f"{label} ({chosen.sum():,})")
        for label, chosen, marker, colour in kinds
    ]
    worst = int(np.nanargmin(clearance_m))
    if section and _draw_section(section, results, transmitter, points[worst], _height_m(results, worst)):
        line = np.array([transmitter[1::-1], points[worst]])
        key.append((ax.plot(*line.T, "--", color="black", linewidth=0.8)[0], "section"))
    canvas.add_key(ax, key + airfield.draw_landmarks(ax, results) + airfield.draw_terrain(ax, results))
    canvas.set_title(ax, "Line of sight to the transmitter. This is no model of field strength", results)
    return ax


def _height_m(results: xr.Dataset, user: int) -> tuple[float, bool]:
    """A user's height, and whether that is above the ground."""
    if "height" in results.coords:
        return float(results["height"].values.ravel()[user]), False
    grid = study_of(results).users.grid
    assert grid is not None
    return (grid.height_m, False) if grid.above_ground_m is None else (grid.above_ground_m, True)


def _draw_section(
    ax: Axes, results: xr.Dataset, transmitter: list[float], user: np.ndarray, height: tuple[float, bool]
) -> bool:
    """The ground is raised by the Earth's bulge, so that the path is straight. False without the terrain's files."""
    ends_m = geodesy.surface_point([transmitter[0], user[1]], [transmitter[1], user[0]])
    lat, lon, _ = geodesy.geodetic(np.linspace(ends_m[0], ends_m[1], _SECTION_POINTS))
    lon = np.unwrap(lon, period=360)
    window = Box(lat.min() - _MARGIN_DEG, lat.max() + _MARGIN_DEG, lon.min() - _MARGIN_DEG, lon.max() + _MARGIN_DEG)
    if (mosaic := underlay.terrain_in(results, window)) is None:
        ax.set_axis_off()
        return False
    along_m = np.linspace(0, np.linalg.norm(ends_m[1] - ends_m[0]), _SECTION_POINTS)
    ground_m = np.nan_to_num(mosaic.ground_m(lat, lon)) + along_m * along_m[::-1] / (2 * _RADIO_EARTH_RADIUS_M)
    height_m, is_above_ground = height
    lowest_m = ground_m[[0, -1]] + study_of(results).visibility.terrain_clearance_m
    antennas_m = np.maximum([transmitter[2], height_m + ground_m[-1] * is_above_ground], lowest_m)
    path_m, along_km = np.linspace(antennas_m[0], antennas_m[1], _SECTION_POINTS), along_m / 1000
    floor_m = ground_m.min() - 0.1 * np.ptp(np.append(ground_m, antennas_m))
    ax.fill_between(
        along_km, floor_m, ground_m, color=canvas.TERRAIN, linewidth=0, label="ground, with\nthe Earth's curve"
    )
    if (is_blocked := ground_m > path_m).any():
        ax.fill_between(along_km, path_m, ground_m, where=is_blocked, color=canvas.VERMILION, label="in the way")
    ax.plot(along_km, path_m, "--", color="black", linewidth=1, label="radio path")
    ax.set(xlabel="Distance from the transmitter (km)", ylabel="Height (m MSL)", ylim=(floor_m, None))
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    return True
