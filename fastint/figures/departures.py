"""A flight plan's verdict for each departure, over the outages that decide it."""

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes

from fastint.analysis.results import read, study_of
from fastint.analysis.verdict.departures import DepartureScan
from fastint.analysis.verdict.premises import broken_premises
from fastint.figures import canvas
from fastint.figures.bins import time_bins
from fastint.study.trajectories import FlightPlan

_CLASSES = (("#dcebf5", "available"), (canvas.ORANGE, "short outage"), ("#5c1a00", "outage, or no go"))
_GO = (canvas.GREEN, "go")


def departure_chart(results: xr.Dataset, plan: FlightPlan) -> Axes:
    """By departure: the verdict, the longest outage on the route, and each airport at that departure's arrival."""
    scan = DepartureScan(results, plan, study_of(results).limits.longest_outage or 0.0)
    count, reach = len(scan.go), scan.margin + scan.window
    is_judged = not broken_premises(results)
    verdicts = np.where(scan.go & is_judged, 3, 2)
    verdicts[:reach] = verdicts[count - reach :] = -1
    route = np.where(scan.longest_s > scan.longest_outage_s, 2, scan.longest_s > 0)
    airports = 2 - 2 * read(scan.results["available"].isel(elapsed=scan.arrivals)).T
    names = ["Verdict", "Route", *scan.results["airport"].values[scan.arrivals]]

    ax, across = canvas.row_axes(None, names, row_in=0.3), time_bins(scan.results, "departure", count)
    edges = across.edges, np.arange(len(names) + 1) - 0.5
    key = canvas.draw_classes(ax, edges, np.vstack([verdicts, route, airports]), [*_CLASSES, _GO])
    ax.hlines(edges[1], across.edges[0], across.edges[-1], color="white", linewidth=3, zorder=3)
    key.append((ax.axvline(dates.date2num(scan.departures[count // 2]), color="black", zorder=4), "as planned"))
    canvas.add_key(ax, key)
    across.label_axis(ax)
    canvas.set_title(ax, "Departures that work" if is_judged else "Departures, none of which can be judged", results)
    return ax
