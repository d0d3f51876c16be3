"""The figures that only GBAS has."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.results import has_values, read, study_of
from fastint.figures import canvas
from fastint.figures.series import levels_over_time
from fastint.methods.gbas.maps import maps_by_number_in_view
from fastint.methods.gbas.settings import GbasSettings
from fastint.study.method import PlannedFigure

_MOST_POINTS = 30_000


def critical_satellites(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean number of satellites whose loss would break a limit, by the number in view."""
    results = canvas.one_variant(results)
    canvas.require("n_critical" in results, "critical_satellites", "gbas.critical")
    rows = study_of(results).method.summary(results).get("critical_satellites", [])
    ax, in_view = canvas.axes(ax, 3.2), np.array([row["n_visible"] for row in rows])
    kinds = {"n_critical": "either limit", "n_critical_vertical": "vertical", "n_critical_lateral": "lateral"}
    for at, (name, label) in enumerate(kinds.items()):
        means = [row[name] for row in rows]
        bars = ax.bar(in_view + 0.27 * (at - 1), means, 0.27, color=canvas.SERIES[at][0], label=label)
        if not at:
            ax.bar_label(bars, fmt="%.2g", fontsize=8, padding=2, rotation=90 * (len(rows) > 9))
    ax.set_xticks(in_view[:: 1 + len(rows) // 20])
    ax.set(xlabel="Satellites in view", ylabel="Mean number critical", ylim=(0, 1.25 * max(ax.dataLim.y1, 0) or 1))
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, "Critical satellites" + ": not computed" * (not rows), results)
    return ax


def detail_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """Song and Milner's Figures 10 to 13 for a grid, and their Figure 6 for one user. They come last in a report."""
    if {"lat", "lon"} <= set(results.dims) and has_values(results, "n_critical"):
        for level in ("n_critical", "vpl", "vdop"):
            caption = "Each map is the mean over the epochs at which a user has that many satellites in view."
            yield PlannedFigure(
                f"{level}-by-number-in-view", caption, partial(maps_by_number_in_view, results, level=level)
            )
    elif "d_v" in results and results["d_v"].size == results.sizes.get("time", 0) > 1:
        captions = {"d_v": "D_V bounds the difference between the two smoothing filters, and is part of the VPL."}
        captions = captions if GbasSettings.of(study_of(results)).dual_smoothing else {}
        captions["b_v"] = "The B value is the part of the H1 level that a faulty reference receiver adds."
        for level, caption in captions.items():
            if has_values(results, level):
                yield PlannedFigure(f"{level}-over-time", caption, partial(levels_over_time, results, level=level))


def smoothing_differences(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Each range's difference against its elevation, with the rms in bands of 10° and the model's 1 σ and 3 σ."""
    results = canvas.one_variant(results)
    canvas.require("d_r" in results, "smoothing_differences", "a replay of GAST D or D1")
    ax = canvas.axes(ax)
    d_r_m, sigma_m, el_deg = (read(results[name]).ravel() for name in ("d_r", "sigma_d_r", "elevation"))
    d_r_m, sigma_m, el_deg = (values[np.isfinite(d_r_m)] for values in (d_r_m, sigma_m, el_deg))
    shown = np.argsort(np.abs(d_r_m))[:: -(len(d_r_m) // _MOST_POINTS + 1)]  # The largest is always among them.
    ax.plot(el_deg[shown], d_r_m[shown], ".", color=canvas.SKY, markersize=2, rasterized=True, label="measured")
    band = (el_deg // 10).astype(int)
    bands = np.unique(band)
    rms_m = [np.sqrt(np.mean(d_r_m[band == each] ** 2)) for each in bands]
    ax.plot([el_deg[band == each].mean() for each in bands], rms_m, "o", color=canvas.BLUE, label="measured rms")
    order = shown[np.argsort(el_deg[shown])]
    for multiple, style in ((1, "-"), (3, "--")):
        for sign, label in ((1, f"model, {multiple} σ"), (-1, None)):
            ax.plot(el_deg[order], sign * multiple * sigma_m[order], style, color="black", linewidth=1, label=label)
    ax.set(xlabel="Elevation (degrees)", ylabel="Difference, D_R (m)", xlim=(0, 90))
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, "Difference between the smoothing filters", results)
    return ax
