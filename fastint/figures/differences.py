"""What changes from one study, A, to another, B: a map for a grid, and otherwise a series."""

from itertools import islice, pairwise

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastint.analysis.comparison import differences, setting_text
from fastint.analysis.outages import baseline
from fastint.analysis.pairing import paired_blocks, pairs, shared_levels
from fastint.analysis.reductions import Extremes, user_values
from fastint.analysis.results import is_grid, limited_levels, outer_labels, study_of, user_availability, user_dims
from fastint.analysis.text import symbol
from fastint.document import Document
from fastint.errors import InputError, choose_from, option
from fastint.figures import bars, canvas, losses, maps, series
from fastint.figures.bins import series_bins, series_dim

_POINTS = np.array([0.1, 1, 5, 20])
"""Edges of the classes of a change in availability."""


def difference_plot(a: xr.Dataset, b: xr.Dataset, ax: Axes | None = None, *, level: str | None = None) -> Axes:
    """B less A. A grid gives a map; sites and flights, the change in a level with the cases gained and lost.

    Args:
        a, b: Results on the same users and times, with one value of each swept dimension selected.
        ax: Default: the axes of a new figure.
        level: The level whose change is drawn. Default: for a map, availability, unless that is the same everywhere;
            else the first level that both have.
    """
    (labels, a, b), *others = islice(pairs(a, b), 2)
    if others:
        raise InputError(
            f"This figure is of one value of '{next(iter(labels))}'. Select it with {option('at', '.sel')}."
        )
    a, b, differing = baseline(a), baseline(b), differences(a, b)
    canvas.require(all(study_of(x).method.has_cases for x in (a, b)), "difference_plot", "levels case by case")
    names = [canvas.literal(_name(results, side, differing), 68) for results, side in ((a, "a"), (b, "b"))]
    was, now = (user_availability(results).transpose(*user_dims(a)).values for results in (a, b))
    points = np.round(100 * (now - was), 4)  # A store of statistics keeps availability in 32 bits.
    if is_grid(a) and {"lat", "lon"} <= set(a.coords):
        ax, title = _map(a, b, ax, points, level)
    elif "available" in a and "available" in b and series_dim(a):
        ax, title = _series(a, b, ax, level)
    else:
        ax, title = _bars(a, ax, points)
    complete = a.attrs["complete"] and b.attrs["complete"]
    heading = "INCOMPLETE: only the finished chunks are drawn\n" * (not complete)
    canvas.set_title(ax, f"{heading}{title}\nA: {names[0]}\nB: {names[1]}")
    return ax


def _name(results: xr.Dataset, side: str, differing: list[Document]) -> str:
    """A label for one side of a comparison: its study's name and variant or, if little differs, what does."""
    if 0 < len(differing) <= 2:
        return canvas.labels_text({row["key"]: setting_text(row[side]) for row in differing})
    study = study_of(results)
    chosen = [str(results[dim].values) for dim in outer_labels(results) if dim != "outage" or results["outage_count"]]
    return ", ".join([study.name or study.kind, *chosen])


def _map(a: xr.Dataset, b: xr.Dataset, ax: Axes | None, points: np.ndarray, level: str | None) -> tuple[Axes, str]:
    """Blue is better: more availability, or a lower level."""
    stems = [[name.removesuffix("_percentile") for name in limited_levels(results)] for results in (a, b)]
    shared = [stem for stem in stems[0] if stem in stems[1]]
    if level is None and (np.nan_to_num(points).any() or not shared):
        index, classes = _classes(points, _POINTS, better=1)
        return maps.draw_map(a, ax, index, classes, "Percentage points"), "Change in availability, B less A"
    percentile = 100 * study_of(a).limits.availability
    was, now = (user_values(results, level or shared[0], percentile, None) for results in (a, b))
    with np.errstate(invalid="ignore"):
        change = np.where(was.values == now.values, 0, now.values - was.values)
    largest = np.abs(change).max(where=np.isfinite(change), initial=0.01)
    edges = np.array(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, largest))[1:-1].round(9)
    index, classes = _classes(change, edges, better=-1)
    return maps.draw_map(a, ax, index, classes, was.quantity), f"{was.title}: B less A"


def _classes(change: np.ndarray, edges: np.ndarray, better: int) -> tuple[np.ndarray, list[tuple[canvas.Colour, str]]]:
    """Classes of either sign about one of no change, the largest rise first. `better` is the sign that is blue."""
    sizes = [*(f"{low:g} to {high:g}" for low, high in pairwise([0, *edges])), f"over {edges.max(initial=0):g}"]
    shades = np.linspace(0.25, 0.95, len(sizes))
    rises, falls = (colormaps[name](shades) for name in ("Blues", "Oranges")[::better])
    classes: list[tuple[canvas.Colour, str]] = [
        *[(colour, f"up {size}") for colour, size in zip(rises, sizes, strict=True)][::-1],
        ("#f0f0f0", "no change"),
        *[(colour, f"down {size}") for colour, size in zip(falls, sizes, strict=True)],
    ]
    return len(sizes) - np.sign(change) * (np.searchsorted(edges, np.abs(change)) + 1), classes


def _series(a: xr.Dataset, b: xr.Dataset, ax: Axes | None, level: str | None) -> tuple[Axes, str]:
    levels = shared_levels(a, b)
    if level is not None and level.lower() not in levels:
        raise InputError(f"The two results do not share a level '{level}'. {choose_from(levels)}")
    names, bins = [level.lower()] if level else levels[:1], series_bins(a, "difference_plot")
    count, ax = len(bins.before), canvas.axes(ax, 3.2)
    change = Extremes(np.full(count, np.nan), np.full(count, np.nan), *np.zeros((2, count), bool))
    gained, lost = np.zeros((2, count), bool)
    for place, was, now in paired_blocks(a, b, ["available", *names]):
        where = bins.of_label[place[bins.dim]]
        others = tuple(axis for axis, dim in enumerate(place) if dim != bins.dim)
        np.logical_or.at(gained, where, (now["available"] > was["available"]).any(others))
        np.logical_or.at(lost, where, (now["available"] < was["available"]).any(others))
        for name in names:
            finite_m = [np.where(np.isinf(block[name]), np.nan, block[name]) for block in (was, now)]
            for whole, join in ((change.low, np.fmin), (change.high, np.fmax)):
                join.at(whole, where, join.reduce(finite_m[1] - finite_m[0], others))
    ax.axhline(0, color="black", linewidth=0.8)
    for name in names:
        series.draw_envelope(ax, bins, change, f"change in {symbol(name)},\nwhere both are finite", canvas.GREY)
        ax.set_ylabel(f"{symbol(name)}, B less A (m)")
    ax.set_ymargin(0.16)
    for flagged, low, colour, words in ((lost, 0.94, canvas.VERMILION, "lost"), (gained, 0, canvas.BLUE, "gained")):
        spans = [(bins.edges[at], bins.edges[at + 1] - bins.edges[at]) for at in np.flatnonzero(flagged)]
        if spans:
            on_x = ax.get_xaxis_transform()
            ax.broken_barh(spans, (low, 0.06), transform=on_x, color=colour, linewidth=0.5, label=f"cases {words} in B")
    bins.label_axis(ax)
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    several = losses.several(a, bins)
    return ax, "Change from A to B" + f": range over all {several}" * bool(several)


def _bars(a: xr.Dataset, ax: Axes | None, points: np.ndarray) -> tuple[Axes, str]:
    canvas.require("site" in a.dims, "difference_plot", "a grid, sites or a flight")
    shown = np.sort(np.argsort(-np.abs(points), kind="stable")[: canvas.MOST_BARS])
    texts, colours = [f"{x:+.3f}" for x in points[shown]], np.where(points[shown] < 0, canvas.VERMILION, canvas.BLUE)
    ax = bars.draw_bars(ax, a["site"].values[shown], points[shown], texts, colours)
    ax.set_xlabel("Percentage points")
    most = f", at the {len(shown)} of {len(points):,} sites where it is largest" * (len(shown) < len(points))
    return ax, f"Change in availability, B less A{most}"
