"""Levels and satellites along time. A long series is drawn as the envelope of each bin, so no peak is lost."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastint.analysis.reductions import Extremes, extremes, level_named, long_name_of, quantity_of
from fastint.analysis.results import flag_names, has_values, limit_of
from fastint.analysis.text import capitalized, symbol
from fastint.figures import canvas, losses
from fastint.figures.bins import Along, Bins, series_bins


def levels_over_time(
    results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None, along: Along = "time"
) -> Axes:
    """Any variable against time, with its limit and the outages, and in open sky too where anything casts a shadow.

    Several sites, users or departures are drawn as their range; `outage_causes` shows how many of them are out.

    Args:
        results: With one value of each swept dimension selected.
        ax: Default: the axes of a new figure.
        level: Any variable. Default: the first level that has a limit.
        along: For a flight, "distance" draws it against the distance to the threshold, or else to its end.
    """
    results = canvas.one_variant(results)
    bins, name, ax = series_bins(results, "levels_over_time", along), level_named(results, level), canvas.axes(ax, 3.2)
    draw_level(ax, results, name, bins)
    return _finish(ax, results, bins, capitalized(long_name_of(results[name])))


def satellites_over_time(results: xr.Dataset, ax: Axes | None = None, *, along: Along = "time") -> Axes:
    """The number of satellites in use, and in open sky too where anything casts a shadow."""
    results = canvas.one_variant(results)
    bins, ax = series_bins(results, "satellites_over_time", along), canvas.axes(ax, 2.8)
    _draw_with_open_sky(ax, results, "n_visible", bins, "in use", in_steps=True)
    ax.set(ylabel="Satellites", ylim=(0, max(ax.dataLim.y1, 0) + 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return _finish(ax, results, bins, "Satellites in use")


def draw_level(ax: Axes, results: xr.Dataset, name: str, bins: Bins) -> None:
    """A variable, its open-sky twin and its limit, with the vertical axis to suit."""
    found = _draw_with_open_sky(ax, results, name, bins, symbol(name))
    limit, lowest_limit_m = limit_of(results, name), None
    if isinstance(limit, str):
        limits = extremes(results, limit, bins.by_dim)
        for values, label in ((limits.low, "limit"), (limits.high, None)):
            ax.plot(bins.edges[:-1], values, color="black", linewidth=1.1, label=label)
        lowest_limit_m = np.fmin.reduce(limits.low)
    elif limit:
        ax.axhline(limit, color="black", linewidth=1.1, label=f"limit, {limit:g} m")
        lowest_limit_m = limit
    canvas.mark_infinite(ax, bins.edges[:-1][found.infinite], canvas.VERMILION, "infinite")
    if lowest_limit_m and np.fmax.reduce(found.high) > 5 * lowest_limit_m:
        ax.set_yscale("log")
        canvas.plain_log_axis(ax.yaxis)
    else:
        ax.set_ylim(1.08 * min(ax.dataLim.y0, 0), 1.08 * max(ax.dataLim.y1, 0.1))
    if "flag_values" in results[name].attrs:
        flags = {code: word for code, word in flag_names(results[name]).items() if code <= ax.get_ylim()[1]}
        ax.set_yticks(list(flags), list(flags.values()))
    ax.set_ylabel(quantity_of(results[name]))


def draw_envelope(
    ax: Axes, bins: Bins, found: Extremes, label: str | None, colour: str, in_steps: bool = False, behind: bool = False
) -> None:
    """The highest value of each bin, and the lowest where that differs. One drawn `behind` is dashed and not filled."""
    x, drawstyle = bins.edges[:-1], "steps-post" if in_steps else "default"
    dashes, zorder = ((0, (3, 1.5)), 2.4) if behind else ("-", 2.5)
    has_range = (found.low < found.high).any()
    for values, words in ((found.high, label), (found.low, None))[: 1 + has_range]:
        ax.plot(x, values, label=words, color=colour, ls=dashes, lw=1.1, zorder=zorder, drawstyle=drawstyle)
    # A point with no finite neighbour makes no line, so it is marked.
    known = np.pad(~np.isnan(found.high), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():  # Empty and unclipped, it would count as lying at the figure's corner.
        ax.plot(x[alone], found.high[alone], ".", color=colour, clip_on=False)
    if has_range and not behind:
        ax.fill_between(x, found.low, found.high, color=colour, alpha=0.22, lw=0, step="post" if in_steps else None)


def _draw_with_open_sky(
    ax: Axes, results: xr.Dataset, name: str, bins: Bins, label: str, in_steps: bool = False
) -> Extremes:
    found = extremes(results, name, bins.by_dim)
    draw_envelope(ax, bins, found, label, canvas.BLUE, in_steps)
    if has_values(results, f"{name}_open_sky"):
        open_sky = extremes(results, f"{name}_open_sky", bins.by_dim)
        draw_envelope(ax, bins, open_sky, "open sky", canvas.GREEN, in_steps, behind=True)
    return found


def _finish(ax: Axes, results: xr.Dataset, bins: Bins, title: str) -> Axes:
    losses.add_causes(ax, losses.shade_outages(ax, results, bins))
    bins.label_axis(ax)
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    several = losses.several(results, bins)
    canvas.set_title(ax, f"{title}: range over all {several}" if several else title, results)
    return ax
