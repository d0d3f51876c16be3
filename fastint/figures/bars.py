"""Bar charts: of sites, and of satellites taken out."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.outages import outage_statistics
from fastint.analysis.reductions import availability_of, level_named, user_percentile, worst_users
from fastint.analysis.results import limit_of, study_of
from fastint.analysis.text import symbol, value_text
from fastint.figures import canvas
from fastint.figures.maps import AVAILABILITY_EDGES, availability_class, shades


def site_availability(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The availability of each site, or of the 30 worst; long-term, with the outage dimension left in."""
    results = _sites(results, "site_availability", ("outage",))
    availability, name = availability_of(results)
    shown = availability.isel(site=worst_users(availability, canvas.MOST_BARS))
    colours = shades(len(AVAILABILITY_EDGES) + 1)[availability_class(shown.values)]
    texts = [value_text("availability", share) for share in shown.values.tolist()]
    ax = _draw_bars(ax, shown["site"].values, 100 * shown.values, texts, colours)
    ax.set(xlim=(0, 100), xlabel=f"{name} (%)")
    canvas.set_title(ax, f"{name} {_of_which(shown.size, availability.size, 'sites')}", results)
    return ax


def site_levels(
    results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None, percentile: float | None = None
) -> Axes:
    """A percentile of the level at each site, or at the 30 where it is highest. Defaults: as `level_map`."""
    results = _sites(results, "site_levels")
    name, study = level_named(results, level), study_of(results)
    percentile = 100 * study.limits.availability if percentile is None else percentile
    values = user_percentile(results, name, percentile)
    shown = np.sort(np.argsort(-values, kind="stable")[: canvas.MOST_BARS])
    limit = limit_of(results, name, study)
    limit_m = 0 if isinstance(limit, str) else limit or 0
    end_m = 1.05 * values.max(where=np.isfinite(values), initial=max(limit_m, 0.1))
    texts = ["infinite" if np.isinf(value) else f"{value:.2f} m" for value in values[shown]]
    colours = ["black" if np.isinf(value) else canvas.SKY for value in values[shown]]
    ax = _draw_bars(ax, results["site"].values[shown], np.minimum(values[shown], end_m), texts, colours)
    if limit_m:
        ax.axvline(limit_m, color=canvas.VERMILION, linewidth=1.4)
    against = f"; the line is the limit, {limit_m:g} m" * bool(limit_m)
    ax.set(xlim=(0, end_m), xlabel=f"{symbol(name)} (m){against}")
    which = _of_which(len(shown), len(values), "sites")
    canvas.set_title(ax, f"{symbol(name)} not exceeded {percentile:g} % of the time, {which}", results)
    return ax


def satellite_ranking(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """What is lost with each satellite out, for the 30 that matter most: coverage, or else availability."""
    results = canvas.one_variant(results, ["outage"])
    study = study_of(results)
    canvas.require("outage" in results.dims and study.outages.each, "satellite_ranking", "outages.each")
    rows = outage_statistics(results, study)["satellite_ranking"]
    measure = "coverage" if any(row.get("coverage_lost") for row in rows) else "availability"
    shown = rows[: canvas.MOST_BARS]
    lost = np.array([100 * row[f"{measure}_lost"] for row in shown])
    ax = _draw_bars(ax, [row["satellite_out"] for row in shown], lost, [f"{own:.3f}" for own in lost], canvas.SKY)
    ax.set_xlabel("Percentage points")
    ax.set_xlim(left=np.fmin.reduce(lost, initial=0))
    canvas.set_title(ax, f"{measure.capitalize()} lost {_of_which(len(shown), len(rows), 'satellites')} out", results)
    return ax


def _sites(results: xr.Dataset, figure: str, keep: tuple[str, ...] = ()) -> xr.Dataset:
    results = canvas.one_variant(results, keep)
    canvas.require("site" in results.dims and study_of(results).method.has_cases, figure, "levels at sites")
    return results


def _of_which(shown: int, total: int, things: str) -> str:
    return f"for the {shown} worst of {total:,} {things}" if shown < total else f"by {things[:-1]}"


def _draw_bars(ax: Axes | None, names: Any, values: np.ndarray, texts: list[str], colours: Any) -> Axes:
    """Horizontal bars, with each value in words in a column to their right."""
    ax = canvas.row_axes(ax, names)
    ax.barh(range(len(values)), np.nan_to_num(values), 0.7, color=colours, edgecolor=canvas.GREY, linewidth=0.4)
    for row, (value, text) in enumerate(zip(values, texts, strict=True)):
        words = "not computed" if np.isnan(value) else text
        ax.text(1.02, row, words, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    canvas.plain_frame(ax, "x")
    return ax
