"""The figures that only GBAS has."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.results import study_of
from fastint.figures import canvas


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
