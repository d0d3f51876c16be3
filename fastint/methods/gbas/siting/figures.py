"""The places of a search, over the terrain."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastint.analysis.basis import stored_basis
from fastint.figures import airfield, canvas, maps
from fastint.methods.gbas.siting.ranking import ranked

_AVAILABILITY_EDGES = (99.0, 90.0, 50.0)
_RANKS_SHOWN = 3
_PlaceClass = tuple[np.ndarray, str, canvas.Colour, str]
"""Which places are in it, and its marker, colour and words."""


def siting_map(results: xr.Dataset, ax: Axes | None = None, *, whole_approaches: bool = False) -> Axes:
    """Each place of `gbas.siting`: by its margin where it is always available, and else by its availability.

    Args:
        results: Of a search, with one value of each swept dimension selected.
        ax: Default: the axes of a new figure.
        whole_approaches: Widen the map to the start of each approach, and draw the best place alone.
    """
    results = canvas.one_variant(results)
    canvas.require({"approach", "departure"} <= {*results.dims}, "siting_map", "the places of gbas.siting")
    places = ranked(results)
    lon, lat, rank, availability, margin = (
        values.values.ravel()
        for values in xr.broadcast(*(places[name] for name in ("lon", "lat", "rank", "availability", "margin")))
    )
    points, approaches = (
        airfield.unwrapped_about(np.column_stack([lon, lat]), lon[0]),
        stored_basis(results)["approaches"],
    )
    runways = [approach["ends"] or approach["track"][-1:] for approach in approaches]
    framed = runways + [approach["track"] for approach in approaches] * whole_approaches

    ax = canvas.axes(ax, 3.6 if whole_approaches else 5.0)
    maps.frame_round(ax, np.vstack([points, airfield.unwrapped_about(np.vstack(framed)[:, ::-1], lon[0])]))
    best = np.argsort(rank)[: min(1 if whole_approaches else _RANKS_SHOWN, np.isfinite(rank).sum())]
    size, classes = float(np.clip(90 / np.sqrt(len(points)), 2, 9)), _classes(100 * availability, 100 * margin)
    if whole_approaches:
        size, classes = 8.0, [(np.isin(np.arange(len(rank)), best), "^", "white", "best place")]
    else:
        maps.label_points(ax, {f"{rank[place]:.0f}": points[place] for place in best})
    style: dict[str, Any] = {"markersize": size, "markeredgecolor": "black", "markeredgewidth": 0.5, "zorder": 5}
    key: canvas.Key = [
        (ax.plot(*points[chosen].T, marker, color=colour, **style)[0], words)
        for chosen, marker, colour, words in classes
        if chosen.any()
    ]
    tracks = [
        ax.plot(*airfield.on_map(ax, x["track"]).T, color=canvas.GREY, linewidth=1, zorder=1)[0] for x in approaches
    ]
    of_runways = [entry for ends in runways for entry in airfield.draw_runway(ax, ends)]
    key += [(tracks[0], "approach"), *{label: (mark, label) for mark, label in of_runways}.values()]
    canvas.add_key(ax, key + airfield.draw_antennas(ax, results) + airfield.draw_terrain(ax, results))
    title = "The approaches that it must serve" if whole_approaches else "Places for the station"
    canvas.set_title(ax, title, results)
    return ax


def _classes(availability_percent: np.ndarray, margin_percent: np.ndarray) -> list[_PlaceClass]:
    """From the best to the worst. The two kinds differ in shape as well as in colour."""
    is_always, classes = availability_percent == 100, []
    if is_always.any():
        low, high = margin_percent[is_always].min(), margin_percent[is_always].max()
        edges = np.round(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high + 0.01), 6)[::-1]
        blues = colormaps["Blues"](np.linspace(0.95, 0.2, len(edges) - 1))
        for (upper, lower), blue in zip(pairwise(edges), blues, strict=True):
            within = is_always & (margin_percent >= lower) & (margin_percent < upper)
            classes.append((within, "o", blue, f"100 %, margin {lower:g} to {upper:g} %"))
    shares = list(pairwise([100, *_AVAILABILITY_EDGES, 0]))
    for (upper, lower), orange in zip(shares, colormaps["Oranges"](np.linspace(0.3, 1, len(shares))), strict=True):
        within = (availability_percent >= lower) & (availability_percent < upper)
        classes.append((within, "X", orange, f"available {lower:g} to {upper:g} %"))
    return classes
