"""Figures of a flight, or of a scan of its departures, that tie a level to where the aircraft is and what it does."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fastint.analysis.causes import Criteria, shares_lost
from fastint.analysis.flights import is_flight, landing_of, worst_by
from fastint.analysis.reductions import extremes, level_named, long_name_of
from fastint.analysis.results import has_values, study_of
from fastint.analysis.text import SHADOWS, capitalized
from fastint.figures import airfield, canvas, losses, maps, series, underlay
from fastint.figures.bins import Along, Bins, series_bins, series_dim

MARGIN_EDGES = (50, 25, 10)
"""Per cent of the limit."""
LOST_EDGES = (1, 5, 20)
"""Per cent of the departures."""
TrackClass = tuple[canvas.Colour, float, str]
_MOST_SEGMENTS = 2000
_LEVEL_HEIGHT_IN, _PANEL_HEIGHT_IN = 2.3, 1.05


def flight_profile(
    results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None, along: Along | None = None
) -> Axes:
    """A level along a flight, over panels of the departures lost, the satellites lost, height and terrain, and bank.

    Args:
        results: Of a flight or a departure scan, with one value of each swept dimension selected.
        ax: Axes whose place the panels share. Default: a new figure.
        level: Any variable. Default: the first level that has a limit.
        along: "time" or "distance". Default: distance, where the study has a landing threshold.

    Returns:
        The axes given; of a new figure, those of the level.
    """
    results = _flight(results, "flight_profile")
    along = along or ("distance" if landing_of(results) else "time")
    bins, name = series_bins(results, "flight_profile", along), level_named(results, level)
    several = losses.several(results, bins)
    top, *below = stacked = _stacked_axes(ax, 3 + bool(several))
    series.draw_level(top, results, name, bins)
    causes = losses.shade_outages(top, results, bins) + (
        losses.draw_shares_lost(below[0], results, bins) if several else []
    )
    for panel, draw in zip(below[-3:], (_draw_satellites_lost, _draw_heights, _draw_bank), strict=True):
        draw(panel, results, bins)
    losses.add_causes(below[-1], causes)
    for panel in stacked:
        bins.label_axis(panel)
        canvas.plain_frame(panel, "both")
        canvas.add_key(panel)
        if panel is not stacked[-1]:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
    title = capitalized(long_name_of(results[name]))
    canvas.set_title(top, f"{title}: range over all {several}" if several else title, results)
    return ax or top


def ground_track(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A flight from above, coloured by its least margin to any limit. A flight plan has its airports too.

    Under it are the study's terrain, runway and ground antennas. In a scan the margin is that of the worst
    departure, and where some are not available the colour is their share.
    """
    results = _flight(results, "ground_track")
    dim, criteria = series_dim(results) or "", Criteria(results)
    results = results if results.indexes[dim].is_monotonic_increasing else results.sortby(dim)
    limited, is_scan = any(criteria.limits.values()), "departure" in results.dims
    classes, index = _track_classes(limited, is_scan), _class_of_points(results, criteria, dim)
    points = np.column_stack([np.unwrap(results["lon"].values, period=360), results["lat"].values])
    airport = results["airport"].values if "airport" in results.coords else np.full(len(points), "")
    arrivals = np.flatnonzero(results["phase"].values == "arrival") if "phase" in results.coords else np.zeros(0, int)
    route = np.union1d(np.flatnonzero(airport == ""), arrivals[:1])
    legs = [np.append(route[-1:], np.flatnonzero(airport[: at + 1] == airport[at])) for at in arrivals[1:]]

    ax, drawn = canvas.axes(ax, 4.2), set(index[arrivals])
    for leg in [route, *(leg for leg in legs if len(leg) > 2)]:
        drawn |= _draw_stretches(ax, points[leg], index[leg], classes)
    key: canvas.Key = [
        (Line2D([], [], color=colour, linewidth=width), label)
        for number, (colour, width, label) in enumerate(classes)
        if number in drawn
    ]
    for at, marker, label in ((route[:1], "o", "start"), (route[-1:], "s", "end"), (arrivals[1:], "D", "alternate")):
        if len(at):
            key += [(ax.plot(*points[at].T, marker, color="black", markerfacecolor="none", markersize=10)[0], label)]
    unchecked = [ax.plot(*points[leg].T, ":", color=canvas.GREY, zorder=0)[0] for leg in legs if len(leg) == 2]
    key += [(line, "leg not checked") for line in unchecked[:1]]
    for arrival in arrivals:
        ax.plot(*points[arrival], "o", color=classes[index[arrival]][0], markersize=6)
    maps.frame_round(ax, np.vstack([points, airfield.unwrapped_about(airfield.landmarks(results), points[-1, 0])]))
    key += airfield.draw_landmarks(ax, results) + airfield.draw_terrain(ax, results)
    maps.label_points(ax, dict(zip(airport[arrivals], points[arrivals], strict=True)))
    canvas.add_key(ax, key, "Least margin to a limit" if limited else None)
    canvas.set_title(ax, "Ground track" + ", over all departures" * is_scan, results)
    return ax


def _class_of_points(results: xr.Dataset, criteria: Criteria, dim: str) -> np.ndarray:
    """For each point along `dim`, an index into `_track_classes`."""
    worst, count = worst_by(results, criteria, dim), results.sizes[dim]
    within = (100 * (1 - worst.ratio[:, None]) < MARGIN_EDGES).sum(axis=1) * any(criteria.limits.values())
    lost, unknown = np.zeros(count, int), len(MARGIN_EDGES) + 1
    if "departure" in results.dims:
        shares = np.sum([lost, *shares_lost(results, dim, np.arange(count)).values()], axis=0)
        lost = np.searchsorted(LOST_EDGES, 100 * shares - 1e-9)
    return np.select([worst.available == 1, worst.available == 0], [within, unknown + 1 + lost], unknown)


def _draw_stretches(ax: Axes, points: np.ndarray, index: np.ndarray, classes: list[TrackClass]) -> set[int]:
    """A stretch takes the worst class of its points, ends included, and the worse are on top. Gives those drawn."""
    starts = np.arange(0, len(index), -(-len(index) // _MOST_SEGMENTS))
    ends = np.append(starts[1:], len(index) - 1)
    of_stretch = np.maximum(np.maximum.reduceat(index, starts), index[ends])
    for number in np.unique(of_stretch):
        (colour, width, label), here = classes[number], of_stretch == number
        lines = [points[first : last + 1] for first, last in zip(starts[here], ends[here], strict=True)]
        ax.add_collection(LineCollection(lines, colors=[colour], linewidths=width, capstyle="round", label=label))
    return set(of_stretch)


def _flight(results: xr.Dataset, figure: str) -> xr.Dataset:
    results = canvas.one_variant(results)
    canvas.require(is_flight(results) and results["heading"].ndim, figure, "a flight")
    return results


def _track_classes(limited: bool, is_scan: bool) -> list[TrackClass]:
    """Colour, width and words, from the best to the worst: the margins, not computed, then not available."""
    margins = [f"≥ {MARGIN_EDGES[0]} %", *(f"{low} to {high} %" for high, low in pairwise([*MARGIN_EDGES, 0]))]
    blues = ("#b5dfc4", "#41b6c4", "#2260b0", "#081040")
    classes = [(blue, 3.5, words if limited else "available") for blue, words in zip(blues, margins, strict=True)]
    classes.append((canvas.GREY, 1.0, "not computed"))
    if not is_scan:
        return [*classes, (canvas.VERMILION, 7.0, "not available")]
    shares = [f"{low} to {high} % of\ndepartures lost" for low, high in pairwise([0, *LOST_EDGES, 100])]
    oranges = ("#fdc38d", "#fd8d3c", "#d94801", "#7f2704")
    return classes + [(orange, 7.0, words) for orange, words in zip(oranges, shares, strict=True)]


def _stacked_axes(ax: Axes | None, panels: int) -> list[Axes]:
    heights = np.array([_LEVEL_HEIGHT_IN, *[_PANEL_HEIGHT_IN] * panels])
    if ax is None:
        figure = canvas.new_figure(heights.sum() + 0.9, 7.6)
        stacked = list(figure.subplots(len(heights), height_ratios=heights.tolist()))
        figure.align_ylabels()
        return stacked
    ax.set_axis_off()
    shares = heights / heights.sum()
    return [ax.inset_axes((0, 1 - end, 1, share - 0.03)) for share, end in zip(shares, shares.cumsum(), strict=True)]


def _draw_satellites_lost(ax: Axes, results: xr.Dataset, bins: Bins) -> None:
    """The most at each point. Later causes are thinner, so that equal counts stay visible."""
    colours = (canvas.TERRAIN, canvas.ORANGE, canvas.GREEN, canvas.PURPLE)
    for (shadow, words), colour, width in zip(SHADOWS.items(), colours, (3.0, 2.0, 1.4, 0.9), strict=True):
        if has_values(results, f"n_lost_{shadow}"):
            most = extremes(results, f"n_lost_{shadow}", bins.by_dim).high
            if np.nan_to_num(most).any():
                ax.plot(bins.edges[:-1], most, color=colour, linewidth=width, drawstyle="steps-post", label=words)
    if not ax.lines:
        ax.axhline(0, color=canvas.GREY, label="none")
    most_lost = max(ax.dataLim.y1, 1)
    label = "Satellites\nlost" + ", at most" * bool(losses.several(results, bins))
    ax.set(ylabel=label, ylim=(-0.06 * most_lost, 1.15 * most_lost))
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def _draw_heights(ax: Axes, results: xr.Dataset, bins: Bins) -> None:
    series.draw_envelope(ax, bins, extremes(results, "height", bins.by_dim), "aircraft", "black")
    ax.set_ylabel("Height\n(m MSL)")
    if not study_of(results).visibility.terrain:
        return
    first = np.unique(bins.of_label, return_index=True)[1]
    ground_m = underlay.ground_m(results, results["lat"].values[first], results["lon"].values[first])
    if ground_m is None:
        ax.plot([], [], " ", label="terrain: its files are\nmissing or changed")
        return
    low_m, high_m = (
        np.fmin.reduce(ground_m[0], initial=ax.dataLim.y0),
        np.fmax.reduce(ground_m[1], initial=ax.dataLim.y1),
    )
    floor_m, nearby = low_m - 0.1 * (high_m - low_m) - 1, f"highest within {underlay.NEARBY_M / 1000:g} km"
    for heights_m, colour, label in ((ground_m[1], "#e6dcc8", nearby), (ground_m[0], canvas.TERRAIN, "ground below")):
        ax.fill_between(bins.edges[:-1], floor_m, heights_m, color=colour, linewidth=0, label=label)
    ax.set_ylim(bottom=floor_m)


def _draw_bank(ax: Axes, results: xr.Dataset, bins: Bins) -> None:
    series.draw_envelope(ax, bins, extremes(results, "roll", bins.by_dim), None, "black")
    most_deg = 1.15 * max(np.abs(results["roll"].values).max(), 5)
    ax.set(ylabel="Bank to the\nright (°)", ylim=(-most_deg, most_deg))
