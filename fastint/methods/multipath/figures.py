"""Figures of multipath: its time constants, simulated or measured, and its size against elevation."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.results import read, study_of
from fastint.error_models.multipath import exact_tau_s
from fastint.figures import canvas
from fastint.methods.multipath.measured import summary
from fastint.methods.multipath.settings import MultipathSettings
from fastint.study.base import MODEL_SMOOTHING_S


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


def multipath_by_elevation(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Each signal's rms, with the smoothing that is nearest to the models' 100 s."""
    arcs, ax = _arcs(results, "multipath_by_elevation"), canvas.axes(ax)
    smoothing_s = min(arcs["smoothing_s"].values, key=lambda time_s: abs(time_s - MODEL_SMOOTHING_S))
    for (signal, of_signal), (colour, marker) in zip(summary.by_signal(arcs), canvas.SERIES, strict=False):
        rms_m = summary.pooled_rms_m(of_signal.sel(smoothing_s=smoothing_s), "smoothed", ("arc",))
        ax.plot(of_signal["elevation"].values, rms_m.values, marker=marker, markersize=4, color=colour, label=signal)
    elevation_deg = np.linspace(5, 90, 86)
    for aad, style in (("A", "--"), ("B", "-")):
        model_m = summary.airborne_model_m(elevation_deg, aad)
        ax.plot(elevation_deg, model_m, style, color="black", linewidth=1, label=f"model, AAD-{aad}")
    ax.set(xlabel="Elevation (degrees)", ylabel="Code minus carrier, rms (m)", xlim=(0, 90), ylim=(0, None))
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, f"Noise and multipath, smoothed over {smoothing_s:g} s", results)
    return ax


def measured_time_constants(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The cumulative distributions over the arcs of all signals."""
    arcs, ax = _arcs(results, "measured_time_constants"), canvas.axes(ax)
    for (label, tau_s), (colour, _) in zip(summary.time_constants(arcs).items(), canvas.SERIES, strict=False):
        if len(known_s := np.sort(tau_s.values[np.isfinite(tau_s.values)])):
            ax.step(
                np.append(known_s[0], known_s),
                np.linspace(0, 100, len(known_s) + 1),
                color=colour,
                where="post",
                label=label,
            )
    ax.set(xscale="log", xlabel="Time constant (s)", ylabel="Arcs at or below (%)", ylim=(0, 100))
    canvas.plain_log_axis(ax.xaxis)
    canvas.plain_frame(ax, "both")
    canvas.add_key(ax)
    canvas.set_title(ax, f"Time constants of {arcs.sizes['arc']:,} arcs", results)
    return ax


def _arcs(results: xr.Dataset, figure: str) -> xr.Dataset:
    results = canvas.one_variant(results)
    canvas.require("tau_correlated" in results, figure, "a multipath study of observations")
    return summary.computed_arcs(results)
