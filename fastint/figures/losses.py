"""Figures of outages: when they are, how many cases they take, why, and which departures they rule out."""

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from fastint.analysis.causes import shares_lost
from fastint.analysis.reductions import extremes, worst_users
from fastint.analysis.results import has_values, read, study_of, user_availability
from fastint.analysis.text import capitalized, cause_text
from fastint.analysis.verdict.departures import DepartureScan
from fastint.analysis.verdict.premises import broken_premises
from fastint.figures import canvas
from fastint.figures.bins import Along, Bins, series_bins, time_bins
from fastint.study.trajectories import FlightPlan

_SEVERAL = {"departure": "departures", "site": "sites", "lat": "users", "lon": "users"}
_CAUSE_COLOURS = (canvas.VERMILION, canvas.PURPLE, canvas.ORANGE, canvas.GREY, canvas.SKY, canvas.GREEN, "black")


def outage_causes(results: xr.Dataset, ax: Axes | None = None, *, along: Along = "time") -> Axes:
    """The share of sites, users or departures that are not available at each moment, stacked by cause."""
    results = canvas.one_variant(results)
    bins, ax = series_bins(results, "outage_causes", along), canvas.axes(ax, 3.0)
    add_causes(ax, draw_shares_lost(ax, results, bins))
    bins.label_axis(ax)
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, f"Share of {several(results, bins) or 'cases'} not available, by cause", results)
    return ax


def outage_chart(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The outage windows of each site or, in a departure scan, where along each flight it is not available."""
    results = canvas.one_variant(results)
    scan = {"departure", "elapsed"} <= set(results.dims)
    needed = "available" in results and (scan or {"site", "time"} <= set(results.dims))
    canvas.require(needed, "outage_chart", "every case of sites or of a departure scan")
    across, title = time_bins(results, "departure" if scan else "time", 480), "Outages"
    if scan:
        ax, down = canvas.axes(ax), time_bins(results, "elapsed", 240)
        ax.set_ylabel(down.title)
        rows, row_edges = down.by_dim, down.edges
    else:
        sites = results.sizes["site"]
        results = results.isel(site=worst_users(user_availability(results), canvas.MOST_BARS))
        shown = results.sizes["site"]
        ax = canvas.row_axes(ax, results["site"].values)
        rows, row_edges = {"site": np.arange(shown)}, np.arange(shown + 1) - 0.5
        ax.hlines(row_edges, across.edges[0], across.edges[-1], color="white", linewidth=3, zorder=3)
        title += f" at the {shown} worst of {sites:,} sites" * (shown < sites)
    available = extremes(results, "available", rows | across.by_dim)
    index, classes = 1 - available.low, [("#dcebf5", "available"), ("#5c1a00", "not available")]
    if has_values(results, "available_open_sky"):
        index[(index == 1) & (extremes(results, "available_open_sky", rows | across.by_dim).low == 1)] = 2
        classes.append((canvas.ORANGE, "available only\nin open sky"))
    if not scan:  # A cell is the time up to the next epoch, in which an outage at that epoch may have begun.
        index[:, :-1] = np.where((index[:, :-1] == 0) & (index[:, 1:] > 0), index[:, 1:], index[:, :-1])
    index[available.missing & (index == 0)] = np.nan
    canvas.add_key(ax, canvas.draw_classes(ax, (across.edges, row_edges), index, classes))
    across.label_axis(ax)
    canvas.set_title(ax, title, results)
    return ax


def several(results: xr.Dataset, bins: Bins) -> str | None:
    """What there is more than one of at each moment of a series, such as "departures"."""
    return next((words for dim, words in _SEVERAL.items() if dim != bins.dim and results.sizes.get(dim, 1) > 1), None)


def draw_shares_lost(ax: Axes, results: xr.Dataset, bins: Bins) -> canvas.Key:
    """Stacked steps, in per cent, and their key."""
    below, key = np.zeros(len(bins.edges)), canvas.Key()
    for label, colour, share in _causes(results, bins):
        above = below + 100 * np.append(share, share[-1])
        lost = above > below  # A line too, since one point of a long flight is too narrow to fill.
        ax.vlines(bins.edges[lost], below[lost], above[lost], color=colour, linewidth=1, clip_on=False)
        key.append((ax.fill_between(bins.edges, below, above, step="post", color=colour, linewidth=0), label))
        below = above
    if not below.any():
        ax.plot(bins.edges, below, color=canvas.GREY, label="none", clip_on=False)
    _hatch_missing(ax, results, bins)
    ax.set(ylabel=f"{(several(results, bins) or 'cases').capitalize()}\nlost (%)", ylim=(0, 1.1 * below.max() or 1))
    return key


def add_causes(ax: Axes, key: canvas.Key) -> None:
    """The key that `draw_shares_lost` or `shade_outages` gives, under some axes."""
    canvas.add_key_below(ax, key, "Not available:")


def shade_outages(ax: Axes, results: xr.Dataset, bins: Bins) -> canvas.Key:
    """The outage windows of one site or flight, tinted by cause, and their key.

    Of many users or departures some are nearly always out, so shading would cover the figure and say nothing.
    """
    _hatch_missing(ax, results, bins)
    key, on_x = canvas.Key(), ax.get_xaxis_transform()
    for label, colour, share in [] if several(results, bins) else _causes(results, bins):
        tint = 0.65 + 0.35 * np.array(to_rgb(colour))
        shading = ax.broken_barh(bins.spans(share > 0), (0, 1), transform=on_x, zorder=0, color=tint, linewidth=0.6)
        key.append((shading, label))
    return key


def _causes(results: xr.Dataset, bins: Bins) -> list[tuple[str, str, np.ndarray]]:
    """The words, colour and share by bin of each cause. The rarest share the last colour."""
    lost = [(cause_text(*cause), share) for cause, share in shares_lost(results, bins.dim, bins.of_label).items()]
    last = len(_CAUSE_COLOURS) - 1
    if len(lost) > len(_CAUSE_COLOURS):
        lost[last:] = [("other causes", np.sum([share for _, share in lost[last:]], axis=0))]
    return [(words, colour, share) for (words, share), colour in zip(lost, _CAUSE_COLOURS, strict=False)]


def _hatch_missing(ax: Axes, results: xr.Dataset, bins: Bins) -> None:
    if spans := bins.spans(extremes(results, "available", bins.by_dim).missing):
        on_x = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), transform=on_x, zorder=0, label="not computed", **canvas.NOT_COMPUTED)


_CLASSES = (("#dcebf5", "available"), (canvas.ORANGE, "short outage"), ("#5c1a00", "outage, or no go"))
_GO = (canvas.GREEN, "go")


def departure_chart(results: xr.Dataset, plan: FlightPlan) -> Axes:
    """By departure: the verdict, the longest outage on the route, and each airport at that departure's arrival."""
    scan = DepartureScan(results, plan, study_of(results).limits.longest_outage or 0.0)
    count, reach = len(scan.go), scan.margin + scan.window
    is_judged = not broken_premises(results)
    verdicts = np.where(scan.go & is_judged, 3, 2)
    verdicts[:reach] = verdicts[count - reach :] = -1
    legs = [np.where(longest_s > scan.longest_outage_s, 2, longest_s > 0) for longest_s in scan.longest_s.values()]
    airports = 2 - 2 * read(scan.results["available"].isel(elapsed=scan.arrivals)).T
    names = ["Verdict", *map(capitalized, scan.legs), *scan.results["airport"].values[scan.arrivals]]

    ax, across = canvas.row_axes(None, names, row_in=0.3), time_bins(scan.results, "departure", count)
    edges = across.edges, np.arange(len(names) + 1) - 0.5
    key = canvas.draw_classes(ax, edges, np.vstack([verdicts, *legs, airports]), [*_CLASSES, _GO])
    ax.hlines(edges[1], across.edges[0], across.edges[-1], color="white", linewidth=3, zorder=3)
    key.append((ax.axvline(dates.date2num(scan.departures[count // 2]), color="black", zorder=4), "as planned"))
    canvas.add_key(ax, key)
    across.label_axis(ax)
    canvas.set_title(ax, "Departures that work" if is_judged else "Departures, none of which can be judged", results)
    return ax
