"""Who can see the GBAS transmitter."""

from typing import NamedTuple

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


class _Antenna(NamedTuple):
    lat_deg: float
    lon_deg: float
    height_m: float
    is_above_ground: bool = False
    """Whether the height is above the ground, and not above mean sea level."""


def vdb_line_of_sight(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A map of the users who see the transmitter, and of those who do not.

    A new figure also has a section along the path that clears the ground least. The map's axes are returned.
    """
    results = canvas.one_variant(results)
    canvas.require("vdb_clearance" in results, "vdb_line_of_sight", "gbas.vdb and visibility.terrain")
    lat, lon = xr.broadcast(results["lat"], results["lon"])
    by_user = {str(dim): np.arange(size) for dim, size in lat.sizes.items()}
    clearance_m = extremes(results, "vdb_clearance", by_user).low.ravel() if by_user else results["vdb_clearance"].min()
    clearance_m, transmitter = np.atleast_1d(clearance_m), _Antenna(*stored_basis(results)["antennas"]["vdb"])
    points = airfield.unwrapped_about(np.column_stack([lon.values.ravel(), lat.values.ravel()]), transmitter.lon_deg)

    section = None
    if ax is None:
        ax, section = canvas.new_figure(6.0).subplots(2, height_ratios=[3, 2])
    maps.frame_round(
        ax, np.vstack([points, airfield.unwrapped_about(airfield.landmarks(results), transmitter.lon_deg)])
    )
    size = float(np.clip(120 / np.sqrt(len(points)), 1, 7))
    kinds = (("in sight", clearance_m >= 0, ".", canvas.BLUE), ("hidden", clearance_m < 0, "x", canvas.VERMILION))
    key: canvas.Key = [
        (ax.plot(*points[chosen].T, marker, color=colour, markersize=size)[0], f"{label} ({chosen.sum():,})")
        for label, chosen, marker, colour in kinds
    ]
    worst = int(np.nanargmin(clearance_m))
    if section and _draw_section(section, results, transmitter, _user_antenna(results, worst, points[worst])):
        line = np.array([(transmitter.lon_deg, transmitter.lat_deg), points[worst]])
        key.append((ax.plot(*line.T, "--", color="black", linewidth=0.8)[0], "section"))
    canvas.add_key(ax, key + airfield.draw_landmarks(ax, results) + airfield.draw_terrain(ax, results))
    canvas.set_title(ax, "Line of sight to the transmitter. This is no model of field strength", results)
    return ax


def _user_antenna(results: xr.Dataset, user: int, map_point: np.ndarray) -> _Antenna:
    """A user at its point of the map, with its height."""
    lon_deg, lat_deg = map_point
    if "height" in results.coords:
        return _Antenna(lat_deg, lon_deg, float(results["height"].values.ravel()[user]))
    grid = study_of(results).users.grid
    assert grid is not None
    if grid.above_ground_m is None:
        return _Antenna(lat_deg, lon_deg, grid.height_m)
    return _Antenna(lat_deg, lon_deg, grid.above_ground_m, is_above_ground=True)


def _draw_section(ax: Axes, results: xr.Dataset, transmitter: _Antenna, user: _Antenna) -> bool:
    """The ground is raised by the Earth's bulge, so that the path is straight. False without the terrain's files."""
    ends_m = geodesy.surface_point([transmitter.lat_deg, user.lat_deg], [transmitter.lon_deg, user.lon_deg])
    lat, lon, _ = geodesy.geodetic(np.linspace(ends_m[0], ends_m[1], _SECTION_POINTS))
    lon = np.unwrap(lon, period=360)
    window = Box(lat.min() - _MARGIN_DEG, lat.max() + _MARGIN_DEG, lon.min() - _MARGIN_DEG, lon.max() + _MARGIN_DEG)
    if (mosaic := underlay.terrain_in(results, window)) is None:
        ax.set_axis_off()
        return False
    along_m = np.linspace(0, np.linalg.norm(ends_m[1] - ends_m[0]), _SECTION_POINTS)
    ground_m = np.nan_to_num(mosaic.ground_m(lat, lon)) + along_m * along_m[::-1] / (2 * _RADIO_EARTH_RADIUS_M)
    lowest_m = ground_m[[0, -1]] + study_of(results).visibility.terrain_clearance_m
    antennas_m = np.maximum([transmitter.height_m, user.height_m + ground_m[-1] * user.is_above_ground], lowest_m)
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
