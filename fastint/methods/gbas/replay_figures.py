"""The measured difference between the two smoothing filters of a GBAS replay."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.results import read
from fastint.figures import canvas

_MOST_POINTS = 30_000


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
    rms_m = [np.sqrt(np.mean(d_r_m[band == own] ** 2)) for own in bands]
    ax.plot([el_deg[band == own].mean() for own in bands], rms_m, "o", color=canvas.BLUE, label="measured rms")
    order = shown[np.argsort(el_deg[shown])]
    for multiple, style in ((1, "-"), (3, "--")):
        for sign, label in ((1, f"model, {multiple} σ"), (-1, None)):
            ax.plot(el_deg[order], sign * multiple * sigma_m[order], style, color="black", linewidth=1, label=label)
    ax.set(xlabel="Elevation (degrees)", ylabel="Difference, D_R (m)", xlim=(0, 90))
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, "Difference between the smoothing filters", results)
    return ax
