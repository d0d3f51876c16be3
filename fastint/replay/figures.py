"""The figures of a replay: errors against levels, the monitor's decisions, residuals, and the prediction."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from fastint.analysis.results import has_values, limit_of, read
from fastint.analysis.text import symbol
from fastint.figures import canvas
from fastint.figures.bins import MOST_BINS, Bins, time_bins
from fastint.inputs.users.geodesy import signed
from fastint.replay.summary import bounding_levels
from fastint.replay.variables import ERROR_OF_LEVEL
from fastint.study.method import PlannedFigure

_STANFORD_CELLS, _METRES_A_DEGREE = 90, 111_195.0
_MOSTLY_IN_ALERT = 0.5
"""With alerts at more than this share of the epochs, a report opens with the monitor's figures."""
_LEAST_RATIO_DRAWN = 1e-4
"""A logarithmic axis cannot show a statistic of 0."""


def replay_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """The most telling first."""
    levels = bounding_levels(results)
    has_truth = any(has_values(results, ERROR_OF_LEVEL[level]) for level in levels)
    alert = read(results["alert"]) > 0
    of_monitor = list(_monitor_figures(results))
    opens_with_monitor = bool(alert.mean() > _MOSTLY_IN_ALERT) or "fault" in results
    yield from of_monitor * opens_with_monitor
    for level in levels * has_truth:
        if not np.isfinite(read(results[level]) + read(results[ERROR_OF_LEVEL[level]])).any():
            continue
        caption = (
            f"Each epoch's error against its {symbol(level)}. Under the diagonal the level is misleading, and "
            "hazardously so if the error passes the alert limit while the level does not."
        )
        yield PlannedFigure(f"stanford-{level}", caption, partial(stanford_diagram, results, level=level))
    for level in levels:
        caption = f"{symbol(level)} as measured, and as predicted with every healthy satellite above the mask."
        yield PlannedFigure(f"{level}-over-time", caption, partial(errors_over_time, results, level=level))
    if not has_truth and has_values(results, "latitude") and not alert.all():
        yield PlannedFigure(
            "track", "The receiver's positions at epochs with no alert.", partial(receiver_track, results)
        )
    yield from of_monitor * (not opens_with_monitor)
    caption = "The satellites that the receiver could use, beside those that a prediction would count."
    yield PlannedFigure("measured-and-predicted", caption, partial(measured_and_predicted, results))


def _monitor_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    if has_values(results, "test_ratio"):
        caption = "The test that is nearest to failing, or furthest past it, with all in view. Over 1 it fails."
        yield PlannedFigure("tests", caption, partial(monitor_tests, results))
    caption = "What the monitor did with each satellite. A cell shows the gravest of its epochs."
    yield PlannedFigure("exclusions", caption, partial(exclusion_chart, results))
    if has_values(results, "residual"):
        caption = "Range residuals after the fit: the median, the middle 95 % and the extremes."
        yield PlannedFigure("residuals", caption, partial(residuals_by_satellite, results))


def monitor_tests(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A replay's largest ratio of a test's statistic to its threshold. A long series shows each bin's largest."""
    results = _replay(results, "monitor_tests")[0]
    canvas.require(has_values(results, "test_ratio"), "monitor_tests", "the variable test_ratio")
    ax, bins = canvas.axes(ax, 3.2), time_bins(results, "time", MOST_BINS)
    ratio = _by_bin(np.fmax, read(results["test_ratio"]), bins).clip(_LEAST_RATIO_DRAWN, None)
    ax.plot(bins.edges[:-1], ratio, marker=".", markersize=2, color=canvas.BLUE, linewidth=1, label="largest ratio")
    ax.axhline(1, color="black", linewidth=1.1, label="threshold")
    _shade(ax, bins, read(results["alert"]) > 0, "#f9d7bd", "alert")
    _shade(ax, bins, read(results["excluded"]).max(axis=1) > 0, "#d5eee6", "exclusion")
    if "fault" in results and (spans := bins.spans(_by_bin(np.logical_or, np.isfinite(read(results["fault"])), bins))):
        ax.broken_barh(
            spans, (0, 0.03), transform=ax.get_xaxis_transform(), color=canvas.VERMILION, label="fault added"
        )
    ax.set(yscale="log", ylabel="Statistic over threshold")
    ax.set_ylim(min(np.nanmin(ratio), 1) / 2, max(np.nanmax(ratio), 1) * 2)
    canvas.plain_log_axis(ax.yaxis)
    return _finish(ax, results, bins, "The monitor's tests")


def stanford_diagram(results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None) -> Axes:
    """A replay's errors against one of its protection levels, with the number of epochs in each region."""
    results, level = _replay(results, "stanford_diagram", level)
    canvas.require(has_values(results, ERROR_OF_LEVEL[level]), "stanford_diagram", "a true position")
    error_m, level_m = read(results[ERROR_OF_LEVEL[level]]), read(results[level])
    no_level = int(np.isinf(level_m).sum())
    error_m, level_m = (values[np.isfinite(error_m + level_m)] for values in (error_m, level_m))
    limit_m = float(limit_of(results, level) or np.inf)
    usual_m = np.percentile(np.maximum(error_m, level_m), 75) if len(error_m) else 1.0
    top_m = 1.5 * max(usual_m, 0 if np.isinf(limit_m) else limit_m)
    corner_m, ax = min(limit_m, top_m), canvas.axes(ax, 5.0)
    over, usable = error_m > level_m, level_m <= limit_m
    hazardous = usable & (error_m > limit_m)
    regions = (
        ("normal", usable & ~over, "white", [(0, 0), (corner_m, corner_m), (0, corner_m)]),
        ("unavailable", ~usable & ~over, "#fdf3d0", [(0, corner_m), (corner_m, corner_m), (top_m, top_m), (0, top_m)]),
        ("misleading", usable & over & ~hazardous, "#f9d7bd", [(0, 0), (corner_m, 0), (corner_m, corner_m)]),
        ("hazardous", hazardous, "#eea9a0", [(corner_m, 0), (top_m, 0), (top_m, corner_m), (corner_m, corner_m)]),
        (
            "unavailable and\nmisleading",
            ~usable & over,
            "#ead9ec",
            [(corner_m, corner_m), (top_m, corner_m), (top_m, top_m)],
        ),
    )
    for name, inside, colour, corners in regions:
        style: dict[str, Any] = {"facecolor": colour, "edgecolor": canvas.GREY, "linewidth": 0.7}
        ax.fill(*zip(*corners, strict=True), label=f"{name}: {inside.sum():,}", zorder=0, **style)
    ax.plot([], [], " ", label=f"no level: {no_level:,}")
    edges = np.linspace(0, top_m, _STANFORD_CELLS + 1)
    counts = np.histogram2d(level_m.clip(0, top_m), error_m.clip(0, top_m), [edges, edges])[0]
    scale = LogNorm(1, max(counts.max(), 10))
    cells = ax.pcolormesh(edges, edges, np.ma.masked_equal(counts, 0), norm=scale, cmap="viridis", rasterized=True)
    ax.figure.colorbar(cells, cax=ax.inset_axes((1.04, 0.04, 0.36, 0.03)), orientation="horizontal").ax.set_title(
        "epochs in a cell", fontsize=9
    )
    axis = ERROR_OF_LEVEL[level].removeprefix("error_")
    ax.set(xlim=(0, top_m), ylim=(0, top_m), xlabel=f"{axis.capitalize()} error (m)", ylabel=f"{symbol(level)} (m)")
    canvas.add_key(ax, title="Epochs")
    beyond = "; larger values are drawn at the edge" * bool((np.maximum(error_m, level_m) > top_m).any())
    canvas.set_title(ax, f"Stanford diagram, {axis}{beyond}", results)
    return ax


def errors_over_time(results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None) -> Axes:
    """A replay's level, the predicted one, and the error if it is known. A long series shows each bin's largest."""
    results, level = _replay(results, "errors_over_time", level)
    ax, bins = canvas.axes(ax, 3.4), time_bins(results, "time", MOST_BINS)
    alert = read(results["alert"]) > 0
    lines = [(f"{level}_predicted", "predicted", "#8fd3bf", 3.0), (level, symbol(level), canvas.BLUE, 1.0)]
    lines += [(ERROR_OF_LEVEL[level], "error", canvas.VERMILION, 1.0)] * (ERROR_OF_LEVEL[level] in results)
    for name, label, colour, width in lines:
        values_m = read(results[name])
        largest_m = _by_bin(np.fmax, np.where(np.isinf(values_m), np.nan, values_m), bins)
        ax.plot(
            bins.edges[:-1], largest_m, marker=".", markersize=1.5 * width, color=colour, linewidth=width, label=label
        )
    if limit_m := limit_of(results, level):
        ax.axhline(float(limit_m), color="black", linewidth=1.1, label=f"limit, {limit_m:g} m")
    _shade(ax, bins, np.isinf(read(results[level])) & ~alert, "#e4e4e4", "no level")
    _shade(ax, bins, alert, "#f9d7bd", "alert")
    if ax.dataLim.y1 > 0:
        ax.set_yscale("log")
        ax.set_ylim(max(ax.dataLim.y0, 0.05) / 1.3, max(ax.dataLim.y1, 0.1) * 1.3)
        canvas.plain_log_axis(ax.yaxis)
    ax.set_ylabel("Metres")
    return _finish(ax, results, bins, f"{symbol(level)}{' and error' * (ERROR_OF_LEVEL[level] in results)}")


def exclusion_chart(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """When each satellite of a replay was used, excluded, or in use during an alert."""
    results = _replay(results, "exclusion_chart")[0]
    bins = time_bins(results, "time", MOST_BINS)
    used, excluded = np.isfinite(read(results["residual"])), read(results["excluded"]) > 0
    suspect = read(results["suspect"]) > 0 if "suspect" in results else np.zeros_like(used)
    # A state is an index into `classes` below, which rise in gravity.
    state = np.select([excluded, suspect, used & (read(results["alert"]) > 0)[:, None], used], [3, 2, 1, 0], -1)
    state = _by_bin(np.maximum, state, bins)
    shown = np.flatnonzero((state >= 0).any(axis=0)) if (state >= 0).any() else np.arange(state.shape[1])
    ax = canvas.row_axes(ax, results["satellite"].values[shown], 0.11)
    ax.tick_params(axis="y", labelsize=7)
    classes = [
        ("#b9d7ea", "used"),
        ("#f5cf87", "alert"),
        (canvas.VERMILION, "alert, and\nlikely culprit"),
        ("#4d0000", "excluded"),
    ]
    key = canvas.draw_classes(
        ax, (bins.edges, np.arange(len(shown) + 1) - 0.5), state[:, shown].T.astype(float), classes
    )
    bins.label_axis(ax)
    canvas.add_key(ax, key)
    canvas.set_title(ax, "Exclusions and alerts", results)
    return ax


def residuals_by_satellite(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The spread of each satellite's residuals in a replay, at the epochs with no alert if there are any."""
    results = _replay(results, "residuals_by_satellite")[0]
    residual_m, no_alert = read(results["residual"]), read(results["alert"]) == 0
    has_quiet_epochs = np.isfinite(residual_m[no_alert]).any()
    residual_m = residual_m[no_alert] if has_quiet_epochs else residual_m
    shown, ax = np.flatnonzero(np.isfinite(residual_m).any(axis=0)), canvas.axes(ax)
    if len(shown):
        least, low, median, high, most = np.nanpercentile(residual_m[:, shown], [0, 2.5, 50, 97.5, 100], axis=0)
        place = np.arange(len(shown))
        ax.vlines(place, least, most, color=canvas.GREY, linewidth=0.7, label="extremes")
        ax.vlines(place, low, high, color=canvas.SKY, linewidth=4, label="middle 95 %")
        ax.plot(place, median, "o", color=canvas.BLUE, markersize=3, label="median")
        ax.set_xticks(place, results["satellite"].values[shown], rotation=90, fontsize=7 if len(shown) < 40 else 6)
    ax.axhline(0, color="black", linewidth=0.7)
    ax.set_ylabel("Residual (m)")
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, f"Residuals by satellite, {'with no alert' if has_quiet_epochs else 'during alerts'}", results)
    return ax


def measured_and_predicted(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The satellites and the outages of a replay, beside those predicted."""
    results = _replay(results, "measured_and_predicted")[0]
    ax, bins = canvas.axes(ax, 3.0), time_bins(results, "time", MOST_BINS)
    for name, label, colour, style in (
        ("n_visible", "measured", canvas.BLUE, "-"),
        ("n_predicted", "predicted", canvas.GREEN, "--"),
    ):
        fewest = _by_bin(np.fmin, read(results[name]).astype(float), bins)
        ax.stairs(fewest, bins.edges, baseline=None, color=colour, linestyle=style, linewidth=1.1, label=label)
    lost, foreseen = (read(results[name]) == 0 for name in ("available", "available_predicted"))
    _shade(ax, bins, lost & foreseen, "#e4e4e4", "outage,\npredicted")
    _shade(ax, bins, lost & (read(results["available_predicted"]) == 1), "#f9d7bd", "outage,\nnot predicted")
    _shade(ax, bins, ~lost & foreseen, "#d5eee6", "predicted outage\nthat did not come")
    ax.set(ylabel="Satellites", ylim=(0, max(ax.dataLim.y1, 0) + 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return _finish(ax, results, bins, "Satellites and availability, measured and predicted")


def receiver_track(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A replay's positions, east and north of their median."""
    results = _replay(results, "receiver_track")[0]
    lat_deg, lon_deg, level_m = (read(results[name]) for name in ("latitude", "longitude", bounding_levels(results)[0]))
    kept, ax = np.isfinite(lat_deg) & (read(results["alert"]) == 0), canvas.axes(ax, 4.2)
    title, unchecked = "Track", kept & np.isinf(level_m)
    if unchecked.any() and (kept & ~unchecked).any():  # Unchecked positions may be far enough off to hide the rest.
        title, kept = f"Track, less {unchecked.sum():,} positions that have no level", kept & ~unchecked
    if kept.any():
        lat_deg, lon_deg = lat_deg[kept], lon_deg[kept]
        middle = np.argsort(lat_deg)[len(lat_deg) // 2]
        north_m = _METRES_A_DEGREE * (lat_deg - lat_deg[middle])
        east_m = _METRES_A_DEGREE * signed(lon_deg - lon_deg[middle]) * np.cos(np.radians(lat_deg[middle]))
        ax.plot(east_m, north_m, ".", color=canvas.BLUE, markersize=3, rasterized=True)
        title += f"\nabout latitude {lat_deg[middle]:.5f}°, longitude {lon_deg[middle]:.5f}°"
    ax.set(xlabel="East (m)", ylabel="North (m)")
    ax.set_aspect("equal", "datalim")
    canvas.plain_frame(ax, "both")
    canvas.set_title(ax, title, results)
    return ax


def _replay(results: xr.Dataset, figure: str, level: str | None = None) -> tuple[xr.Dataset, str]:
    results = canvas.one_variant(results)
    is_replay = "alert" in results and {"time", "satellite"} <= set(results.dims)
    canvas.require(is_replay and bounding_levels(results), figure, "the epochs and satellites of a replay")
    levels = bounding_levels(results)
    canvas.require((level or levels[0]).lower() in levels, figure, f"the level {level}")
    return results, (level or levels[0]).lower()


def _by_bin(reduction: np.ufunc, values: np.ndarray, bins: Bins) -> np.ndarray:
    """Reduces the epochs of each bin, along the first axis."""
    order = np.argsort(bins.of_label, kind="stable")
    return reduction.reduceat(values[order], np.flatnonzero(np.diff(bins.of_label[order], prepend=-1)))


def _shade(ax: Axes, bins: Bins, flagged: np.ndarray, colour: str, label: str) -> None:
    if spans := bins.spans(_by_bin(np.logical_or, flagged, bins)):
        across = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), transform=across, zorder=0, color=colour, linewidth=0.6, label=label)


def _finish(ax: Axes, results: xr.Dataset, bins: Bins, title: str) -> Axes:
    bins.label_axis(ax)
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, title, results)
    return ax
