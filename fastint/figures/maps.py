"""Maps of a grid, in classes. Levels are blue within their limit and orange over it."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from fastint.analysis.reductions import availability_of, user_values
from fastint.analysis.resolution import resolves
from fastint.analysis.results import coverage, epochs_of_a_user, is_grid, read, study_of, user_dims
from fastint.analysis.text import value_text
from fastint.figures import canvas, underlay
from fastint.study.users import GridSettings

AVAILABILITY_EDGES = (99.9, 99.5, 99.0, 95.0, 90.0, 75.0, 50.0)
_FLATTEST, _TALLEST = 0.3, 0.9
_LETTER_SHARE, _LINE_SHARE = 0.02, 0.045
"""Roughly, the width of a label's letter and the height of its line, as shares of a map."""


def availability_map(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Each user's availability. With the outage dimension left in, the long-term service availability."""
    results = _grid(results, "availability_map", keep=["outage"])
    availability, name = availability_of(results)
    goal, share = study_of(results).limits.availability, availability.transpose(*user_dims(results)).values
    epochs = epochs_of_a_user(results)
    edges = [edge for edge in AVAILABILITY_EDGES if resolves(epochs, edge)]
    labels = [f"≥ {edge:g}" for edge in edges]
    if len(edges) < len(AVAILABILITY_EDGES):  # No class may claim more than the epochs can show.
        edges, labels = [100, *edges], [f"all {epochs:,} epochs" if epochs > 1 else "the one epoch", *labels]
    labels.append(f"< {edges[-1]:g}")
    index = np.where(np.isnan(share), np.nan, availability_class(share, edges))
    colours = shades(len(AVAILABILITY_EDGES) + 1)[[0, *range(1 - len(labels), 0)]]
    ax = draw_map(results, ax, index, list(zip(colours, labels, strict=True)), "Availability (%)")
    covered = coverage(availability, goal)
    text = "not computed" if np.isnan(covered) else value_text("coverage", covered)
    doubt = "" if resolves(epochs, 100 * goal) else f", a goal that {epochs:,} epoch{'s' * (epochs > 1)} cannot resolve"
    canvas.set_title(ax, f"{name}. Coverage at {100 * goal:g} %: {text}{doubt}", results)
    return ax


def level_map(
    results: xr.Dataset,
    ax: Axes | None = None,
    *,
    level: str | None = None,
    percentile: float | None = None,
    statistic: str | None = None,
) -> Axes:
    """Maps any variable, reduced over time.

    Args:
        results: Of a grid, with one value of each swept dimension selected.
        ax: Default: the axes of a new figure.
        level: Any variable, such as "hpl", "vdop" or "n_visible". Default: the first level that has a limit.
        percentile: Above 0, up to 100. For a variable in metres, the default is the availability goal.
        statistic: "min", "mean" or "max", in place of a percentile. For other variables, the default is the mean.
    """
    results = _grid(results, "level_map")
    values, title, quantity, limit_m = user_values(results, level, percentile, statistic)
    edges = _level_edges(values[np.isfinite(values)], limit_m)
    labels = [f"≤ {edges[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(edges)), f"> {edges[-1]:g}"]
    over = int((edges >= (limit_m or np.inf)).sum())
    within = colormaps["Blues"](np.linspace(0.08, 0.8, len(labels) - over))
    classes = list(zip([*within, *colormaps["Oranges"](np.linspace(0.5, 0.85, over))], labels, strict=True))
    classes += [("black", "infinite")] * bool(np.isinf(values).any())
    index = np.select([np.isnan(values), np.isinf(values)], [np.nan, len(labels)], np.searchsorted(edges, values))
    ax = draw_map(results, ax, index, classes, quantity)
    canvas.set_title(ax, title + (f". Limit: {limit_m:g} m" if limit_m else ""), results)
    return ax


def availability_class(share: np.ndarray, edges_percent: Sequence[float] = AVAILABILITY_EDGES) -> np.ndarray:
    """0 for the best class. A share on an edge belongs to the better side, as it does in coverage."""
    return (np.asarray(share)[..., None] < np.array(edges_percent) / 100 - 1e-12).sum(axis=-1)


def shades(count: int) -> np.ndarray:
    """Colours that differ in lightness, so they survive colour blindness and grey printing."""
    return colormaps["magma_r"](np.linspace(0.02, 0.9, count))


def _grid(results: xr.Dataset, figure: str, keep: Sequence[str] = ()) -> xr.Dataset:
    results = canvas.one_variant(results, keep)
    canvas.require(is_grid(results) and {"lat", "lon"} <= set(results.coords), figure, "a grid")
    return results


def _level_edges(finite_m: np.ndarray, limit_m: float | None) -> np.ndarray:
    """Round numbers over the bulk of the values. The limit is one of them if any value is over it."""
    if not finite_m.size:
        return np.array([limit_m or 1.0])
    low_m, high_m = finite_m.min(), np.quantile(finite_m, 0.98)
    high_m = high_m if high_m > low_m else finite_m.max()  # A count may be 0 nearly everywhere.
    if limit_m and low_m < limit_m:
        high_m = min(high_m, 1.5 * limit_m)
    edges = np.array(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low_m, max(high_m, low_m + 0.02)))
    step_m, edges = edges[1] - edges[0], edges[1:-1] if len(edges) > 2 else edges[1:]
    if limit_m and limit_m < finite_m.max():
        edges = np.sort([*edges[np.abs(edges - limit_m) > step_m / 3], limit_m])
    return edges.round(9)


def draw_map(
    results: xr.Dataset, ax: Axes | None, index: np.ndarray, classes: Sequence[tuple[canvas.Colour, str]], title: str
) -> Axes:
    """Cells coloured by `index`, which is along `user_dims`. Users that a selection leaves out stay white."""
    grid = study_of(results).users.grid
    step_deg = (grid or GridSettings()).step_deg
    if "in_region" in results.coords:
        index = np.where(read(results["in_region"].transpose(*user_dims(results))), index, -1)
    (lat, rows), (lon, columns) = (_cells(np.atleast_1d(results[dim].values), step_deg) for dim in ("lat", "lon"))
    lat, cells = lat.clip(-90, 90), np.full((len(lat) - 1, len(lon) - 1), -1.0)
    cells[np.ix_(rows, columns)] = index.reshape(len(rows), len(columns))
    ax = canvas.axes(ax, 4.2)
    key = canvas.draw_classes(ax, (lon, lat), cells, classes)
    draw_frame(ax, lon, lat)
    if "in_region" in results.coords:
        outline = underlay.region_outline(results) or _cell_outline(lon, lat, cells != -1)
        key.append((_draw_lines(ax, outline, canvas.GREEN, 1.4), "region"))
    canvas.add_key(ax, key, title)
    return ax


def _cells(centres_deg: np.ndarray, step_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of cells one step wide, with further cells for any gaps, and the cell of each centre."""
    rising = np.unique(centres_deg)
    gaps = np.diff(rising) > 1.5 * step_deg
    inner = [(rising[:-1] + rising[1:])[~gaps] / 2, rising[:-1][gaps] + step_deg / 2, rising[1:][gaps] - step_deg / 2]
    edges = np.sort(np.concatenate([*inner, rising[[0, -1]] + [-step_deg / 2, step_deg / 2]]))
    return edges, np.searchsorted(edges, centres_deg) - 1


def _cell_outline(lon: np.ndarray, lat: np.ndarray, inside: np.ndarray) -> list[np.ndarray]:
    """The edges between the cells of a region and the rest, for when the region's own file is gone."""
    padded = np.pad(inside, 1)
    level = [[(lon[x], lat[y]), (lon[x + 1], lat[y])] for y, x in np.argwhere(np.diff(padded[:, 1:-1], axis=0))]
    upright = [[(lon[x], lat[y]), (lon[x], lat[y + 1])] for y, x in np.argwhere(np.diff(padded[1:-1], axis=1))]
    return list(np.array(level + upright))


def _draw_lines(ax: Axes, lines: Sequence[np.ndarray], colour: str, width: float) -> LineCollection:
    """Lines of (longitude, latitude), in whichever turn of the globe is in view."""
    west, east = ax.get_xlim()
    turned = (np.add(line, (turn, 0)) for turn in (-720, -360, 0, 360, 720) for line in lines)
    in_view = [line for line in turned if line[:, 0].max() >= west and line[:, 0].min() <= east]
    halo = LineCollection(in_view, colors="#ffffffa0", linewidths=width + 0.7)  # For dark cells.
    ax.add_collection(halo, autolim=False)
    ax.add_collection(drawn := LineCollection(in_view, colors=colour, linewidths=width), autolim=False)
    return drawn


def draw_frame(ax: Axes, lon: np.ndarray, lat: np.ndarray, coasts: bool = True) -> None:
    """Equirectangular, true to scale at the middle latitude. A thin span gets room around it."""
    middle_lon, middle_lat = (lon[0] + lon[-1]) / 2, (lat[0] + lat[-1]) / 2
    width, height = np.ptp(lon), np.ptp(lat)
    stretch = 1.0 if width > 180 else 1 / max(np.cos(np.radians(middle_lat)), 0.3)
    height = max(height, _FLATTEST * width / stretch)
    width = max(width, min(height * stretch / _TALLEST, 180))
    south = np.clip(middle_lat - height / 2, -90, 90 - height)
    ax.set(xlim=(middle_lon - width / 2, middle_lon + width / 2), ylim=(south, south + height), aspect=stretch)
    for axis, span in ((ax.xaxis, width), (ax.yaxis, height)):
        axis.set_major_locator(
            MaxNLocator(6 if span > 5 else 4, steps=[1, 2, 3, 6, 10] if span > 60 else [1, 2, 5, 10])
        )
    ax.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "W", "E"))
    ax.yaxis.set_major_formatter(lambda value, _: _degrees(value, "S", "N"))
    ax.tick_params(labelsize=9)
    if coasts:
        _draw_lines(ax, _coastlines(), "#1a1a1a", 0.5)


def frame_round(ax: Axes, points: np.ndarray) -> None:
    """A frame that holds some points (point, longitude/latitude), with coasts unless it is too small for them."""
    lon, lat = points.T
    room_deg = 0.08 * max(np.ptp(lon), np.ptp(lat), 0.01) * np.array([-1, 1])
    lon_ends, lat_ends = (np.array([x.min(), x.max()]) + room_deg for x in (lon, lat))
    draw_frame(ax, lon_ends, lat_ends.clip(-90, 90), coasts=np.ptp(lon_ends) + np.ptp(lat_ends) > 5)


def label_points(ax: Axes, points: Mapping[str, np.ndarray]) -> None:
    """Names beside points (longitude, latitude) of a framed map. One that has no free corner is left out."""
    taken, halo = list[Bbox](), [withStroke(linewidth=2.5, foreground="white")]
    for name, point in points.items():
        text, (x, y) = canvas.literal(name), ax.transLimits.transform(point)
        for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            box = Bbox([[x, y], [x + right * _LETTER_SHARE * (len(text) + 2), y + up * _LINE_SHARE]])
            if not box.count_overlaps([other.padded(-1e-3) for other in taken]):
                side: dict[str, Any] = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
                style: dict[str, Any] = side | {
                    "textcoords": "offset points",
                    "size": 8,
                    "path_effects": halo,
                    "zorder": 6,
                }
                ax.annotate(text, (point[0], point[1]), (6 * right, 2 * up), **style)
                taken.append(Bbox.from_extents(box.xmin, box.ymin, box.xmax, box.ymax))
                break


def _degrees(value: float, negative: str, positive: str) -> str:
    size = abs(round(value, 7))
    return f"{size:.10g}°" + ("" if size in (0, 180) else negative if value < 0 else positive)


@cache
def _coastlines() -> list[np.ndarray]:
    """Natural Earth 1:110m, as lines of (longitude, latitude)."""
    return [np.array(line) for line in json.loads(files(__package__).joinpath("coastlines.json").read_bytes())]
