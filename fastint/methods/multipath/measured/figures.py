"""Measured multipath against elevation, and the distribution of its time constants."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.figures import canvas
from fastint.methods.multipath.measured import summary
from fastint.study.base import MODEL_SMOOTHING_S


def multipath_by_elevation(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Each signal's rms, with the smoothing that is nearest to the models' 100 s."""
    arcs, ax = _arcs(results, "multipath_by_elevation"), canvas.axes(ax)
    smoothing_s = min(arcs["smoothing_s"].values, key=lambda own_s: abs(own_s - MODEL_SMOOTHING_S))
    for (signal, own), (colour, marker) in zip(summary.by_signal(arcs), canvas.SERIES, strict=False):
        rms_m = summary.pooled_rms_m(own.sel(smoothing_s=smoothing_s), "smoothed", ("arc",))
        ax.plot(own["elevation"].values, rms_m.values, marker=marker, markersize=4, color=colour, label=signal)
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
