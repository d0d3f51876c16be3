"""The distribution of the multipath time constants."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.results import read, study_of
from fastint.error_models.multipath import exact_tau_s
from fastint.figures import canvas
from fastint.methods.multipath.settings import MultipathSettings


def time_constants(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The cumulative distributions of raw and smoothed time constants, beside those of endless histories."""
    results = canvas.one_variant(results)
    canvas.require("tau_raw" in results, "time_constants", "a multipath study")
    ax, settings = canvas.axes(ax), MultipathSettings.of(study_of(results))
    smoothed = results["tau_smoothed"]
    smoothed = smoothed if "smoothing_s" in smoothed.dims else smoothed.expand_dims("smoothing_s")
    columns = {0.0: results["tau_raw"]} | {
        time_s: smoothed.sel(smoothing_s=time_s) for time_s in smoothed["smoothing_s"].values
    }
    share = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2  # Closer in the tails.
    for (smoothing_s, column), (colour, _) in zip(columns.items(), canvas.SERIES, strict=False):
        values_s = read(column)
        values_s = values_s[~np.isnan(values_s)]
        label = f"smoothed over {smoothing_s:g} s" if smoothing_s else "raw"
        simulated_s = np.quantile(values_s, share) if len(values_s) else np.nan * share
        label += "" if len(values_s) else ": not computed"
        ax.plot(simulated_s, 100 * share, color=colour, linewidth=2, label=label)
        exact_s = [exact_tau_s(tau_s, smoothing_s) for tau_s in settings.tau_quantile_s(share)]
        ax.plot(exact_s, 100 * share, ":", color="black", linewidth=1)
    ax.plot([], [], ":", color="black", linewidth=1, label="exact")
    ax.set(xscale="log", xlabel="Time constant (s)", ylabel="Histories at or below (%)", ylim=(0, 100))
    canvas.plain_log_axis(ax.xaxis)
    canvas.plain_frame(ax, "both")
    canvas.add_key(ax)
    drawn = len(canvas.SERIES) - 1
    left_out = f"; the first {drawn} of {len(columns) - 1} smoothings" * (len(columns) - 1 > drawn)
    canvas.set_title(ax, f"Multipath time constants of {results.sizes['run']:,} histories{left_out}", results)
    return ax
