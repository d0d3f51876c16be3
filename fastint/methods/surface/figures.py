"""Figures of airport surface movement, each for one site and scenario."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from fastint.analysis.reductions import extremes, level_named
from fastint.analysis.results import read
from fastint.analysis.text import symbol
from fastint.figures import canvas
from fastint.study.method import PlannedFigure

MOST_SCENARIOS, _MOST_COLUMNS = 6, 12


def planned(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """The scenarios that comply most often come first."""
    dims = [dim for dim in ("site", "scenario") if dim in results.dims]
    complying = (results["max_bias"] >= 0).sum(["requirement", "sub_phase", "coasting_s"]).transpose(*dims)
    count = complying.size
    remark = f" The best {MOST_SCENARIOS} of {count:,} pairs of site and scenario are drawn." * (count > MOST_SCENARIOS)
    for index in np.argsort(-complying.values, axis=None, kind="stable")[:MOST_SCENARIOS]:
        one = results.isel(dict(zip(dims, np.unravel_index(index, complying.shape), strict=True)))
        name = f"-{one['scenario'].item()}" if "scenario" in one.coords else ""
        caption = f"“None” means that the requirement is missed at some time even with no bias.{remark}"
        yield PlannedFigure(f"bias{name}", caption, partial(bias_table, one))
        caption = "The highest protection level at any time, as coasting goes on."
        yield PlannedFigure(f"coasting{name}", caption, partial(coasting_levels, one))


def bias_table(results: xr.Dataset, ax: Axes | None = None, *, continuous: bool = False) -> Axes:
    """The largest nominal bias that complies at all times, by requirement, sub-phase and coasting time.

    Args:
        continuous: The exact bias, rounded down to the centimetre, in place of the largest one listed.
    """
    results = _one_scenario(results, "bias_table")
    table = results["max_bias_continuous" if continuous else "max_bias"]
    times = table.sizes["coasting_s"]
    columns = np.linspace(0, times - 1, min(times, _MOST_COLUMNS)).round().astype(int)
    table = table.isel(coasting_s=columns).transpose("requirement", "sub_phase", "coasting_s")
    requirements, phases = (np.char.replace(table[dim].values.tolist(), "_", " ") for dim in table.dims[:2])
    bias_m = read(table).reshape(-1, len(columns))
    ax = canvas.row_axes(ax, np.tile(phases, len(requirements)), 0.18)

    tints = colormaps["Blues"](np.linspace(0.12, 0.55, 6))
    largest_m = bias_m.max(where=np.isfinite(bias_m), initial=1e-9)
    index = np.where(bias_m < 0, -1, np.round(np.clip(bias_m / largest_m, 0, 1) * (len(tints) - 1)))
    edges = np.arange(len(columns) + 1) - 0.5, np.arange(len(bias_m) + 1) - 0.5
    if not_computed := canvas.draw_classes(ax, edges, index, [(tint, "") for tint in tints])[len(tints) :]:
        canvas.add_key(ax, not_computed)
    for (row, column), value in np.ndenumerate(bias_m):
        colour = canvas.GREY if value < 0 else "black"
        ax.text(column, row, _bias_text(value, continuous), ha="center", va="center", fontsize=8, color=colour)
    ax.hlines(edges[1][:: len(phases)], edges[0][0], edges[0][-1], color="black", linewidth=0.8)
    for at, name in enumerate(requirements):
        middle, rows = (0, (at + 0.5) * len(phases) - 0.5), ax.get_yaxis_transform()
        words = name.replace(" ", "\n", 1)
        ax.annotate(words, middle, (-62, 0), rows, "offset points", fontsize=9, ha="right", va="center")
    ax.set_xticks(range(len(columns)), [f"{time_s:g}" if time_s else "before" for time_s in table["coasting_s"].values])
    ax.tick_params(length=0, labelsize=8)
    ax.set_xlabel("Coasting time (s)" + f", {len(columns)} of the {times} in the store" * (len(columns) < times))
    canvas.set_title(ax, f"Largest {'' if continuous else 'listed '}nominal bias (m) that always complies", results)
    return ax


def coasting_levels(results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None) -> Axes:
    """The worst level of each sub-phase against coasting time, at the selected bias or else the smallest."""
    results = _one_scenario(results, "coasting_levels")
    results = results.isel(bias_m=results["bias_m"].values.argmin()) if "bias_m" in results.dims else results
    name, ax, times_s = level_named(results, level), canvas.axes(ax), results["coasting_s"].values
    found = extremes(results, name, {dim: np.arange(results.sizes[dim]) for dim in ("sub_phase", "coasting_s")})
    limits_m = results[results[name].attrs["limit"]].values
    for at, (phase, (colour, marker)) in enumerate(zip(results["sub_phase"].values, canvas.SERIES, strict=False)):
        worst_m, label = (
            np.where(found.infinite[at], np.nan, found.high[at]),
            f"{phase.replace('_', ' ')}, limit {limits_m[at]:g} m",
        )
        # Neighbouring sub-phases with the same risks have the same level. The later shows the earlier through its gaps.
        dashes = (3, 2.5) if at and not at % 2 else (None, None)
        (curve,) = ax.plot(times_s, worst_m, color=colour, marker=marker, label=label, dashes=dashes, linewidth=1.8)
        curve.set(markersize=12 - 2 * at, fillstyle="none")
        ax.axhline(limits_m[at], color=colour, linestyle=":", linewidth=1.1)
        canvas.mark_infinite(ax, times_s[found.infinite[at]], colour)
    ax.plot([], [], ":", color="black", linewidth=1.1, label="limits")
    if found.infinite.any():
        ax.plot([], [], "^", color="black", label="infinite")
    if (found.missing & ~found.infinite & np.isnan(found.high)).all():
        ax.text(0.5, 0.5, "not computed", transform=ax.transAxes, ha="center")
    ax.set_xscale("symlog", linthresh=times_s.min(where=times_s > 0, initial=max(times_s.max(), 1)), linscale=0.3)
    scale = "log" if ax.dataLim.y1 > 10 * limits_m.min() else "linear"
    ax.set(yscale=scale, xlabel="Coasting time (s); 0 is before coasting", ylabel=f"{symbol(name)} (m)")
    ax.set_xlim(0, 1.1 * max(times_s.max(), 1))
    ax.xaxis.set_major_formatter("{x:g}")
    if scale == "log":
        canvas.plain_log_axis(ax.yaxis)
    canvas.plain_frame(ax, "both")
    canvas.add_key(ax)
    title = f"Worst {results[name].attrs['long_name']}, with a bias of {results['bias_m'].item():g} m"
    canvas.set_title(ax, title, results)
    return ax


def _one_scenario(results: xr.Dataset, figure: str) -> xr.Dataset:
    results = canvas.one_variant(results, also=("site", "scenario"))
    needed = "max_bias" in results and {"requirement", "sub_phase", "coasting_s"} <= set(results.dims)
    canvas.require(needed, figure, "a surface study with all its sub-phases and coasting times")
    return results


def _bias_text(bias_m: float, continuous: bool) -> str:
    if not np.isfinite(bias_m):
        return "" if np.isnan(bias_m) else "any" if bias_m > 0 else "none"
    return f"{np.floor(100 * bias_m) / 100:.2f}" if continuous else f"{bias_m:g}"
