"""Maps of a mean over the epochs that have a given number of satellites in view, as Song and Milner draw them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fastint.analysis.reductions import flags_as_numbers, level_named, long_name_of, quantity_of
from fastint.analysis.results import blocks
from fastint.errors import InputError
from fastint.figures import canvas
from fastint.figures.maps import draw_map

_PANELS, _LEAST_SHARE = 4, 0.01


def maps_by_number_in_view(
    results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None, in_view: int | Sequence[int] | None = None
) -> Axes:
    """Maps the mean of any variable over the epochs with each number of satellites in view, in shared colours.

    Args:
        results: Every case of a grid, with one value of each swept dimension selected.
        ax: For one number in view. Default: a new figure with a map for each, whose first axes are returned.
        level: Any variable, such as "n_critical", "vpl" or "vdop". Default: the first level that has a limit.
        in_view: Default: the four lowest numbers that each have 1 % of the cases, or with `ax` the lowest.
    """
    results = canvas.one_variant(results)
    needed = "n_visible" in results and {"lat", "lon"} <= set(results.dims)
    canvas.require(needed, "maps_by_number_in_view", "every case of a grid")
    name = level_named(results, level)
    sums, cases = sums_by_number_in_view(results, name)
    totals = {count: by_user.sum() for count, by_user in sorted(cases.items())}
    common = [count for count, total in totals.items() if total >= _LEAST_SHARE * sum(totals.values())]
    counts = common[: 1 if ax else _PANELS] if in_view is None else np.atleast_1d(in_view).tolist()
    if missing := [count for count in counts if count not in cases]:
        raise InputError(f"in_view: no case has {missing[0]} satellites in view. Choose from: {sorted(cases)}.")
    if ax and len(counts) > 1:
        raise InputError("One axes holds one map. Give one number for in_view, or leave out ax.")
    canvas.require(counts, "maps_by_number_in_view", "computed cases")

    with np.errstate(invalid="ignore"):
        means = np.array([sums[count] / cases[count] for count in counts])
    index, classes = _classified(means)
    rows, columns = -(-len(counts) // 2), min(len(counts), 2)
    figure = Figure(figsize=(8.6, 1.0 + 3.6 * rows / columns), layout="constrained")
    panels = [ax] if ax else [figure.add_subplot(rows, columns, at + 1) for at in range(len(counts))]
    for panel, count, of_users in zip(panels, counts, index, strict=True):
        draw_map(results, panel, of_users, classes, quantity_of(results[name]))
        canvas.set_title(panel, f"Mean {long_name_of(results[name])}, with {count} in view", results)
    if len(panels) > 1:
        _share_title_and_key(figure, panels, counts, results, name)
    return panels[0]


def sums_by_number_in_view(results: xr.Dataset, name: str) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
    """By the number in view: a variable's sum over time, and the cases in that sum, each as (lat, lon)."""
    sums, cases, shape = dict[int, np.ndarray](), dict[int, np.ndarray](), (results.sizes["lat"], results.sizes["lon"])
    for place, block in blocks(results.transpose(..., "lat", "lon"), [name, "n_visible"]):
        cells = place["lat"], place["lon"]
        values = flags_as_numbers(results[name], block[name]).reshape(-1, *block[name].shape[-2:])
        in_view = np.where(np.isnan(values), -1, block["n_visible"].reshape(values.shape))
        for count in np.unique(in_view[in_view >= 0]).astype(int).tolist():
            sums.setdefault(count, np.zeros(shape))[cells] += values.sum(axis=0, where=in_view == count)
            cases.setdefault(count, np.zeros(shape))[cells] += (in_view == count).sum(axis=0)
    return sums, cases


def _classified(means: np.ndarray) -> tuple[np.ndarray, list[tuple[canvas.Colour, str]]]:
    """Each mean's class, and the classes. A user who never has that number in view is grey."""
    finite = means[np.isfinite(means)] if np.isfinite(means).any() else np.zeros(1)
    low, high = finite.min(), np.quantile(finite, 0.98)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, max(high if high > low else finite.max(), low + 0.02))
    edges = np.round(ticks[(low != 0) * 1 : -1], 9)  # A count of exactly 0 gets a class of its own.
    labels = [f"≤ {edges[0]:g}", *(f"{a:g} to {b:g}" for a, b in pairwise(edges)), f"> {edges[-1]:g}"]
    classes: list[tuple[canvas.Colour, str]] = list(
        zip(colormaps["Blues"](np.linspace(0.05, 0.9, len(labels))), labels, strict=True)
    )
    classes += [("#bdb7aa", "never that number"), *[("black", "infinite")] * bool(np.isinf(means).any())]
    return np.select(
        [np.isnan(means), np.isinf(means)], [len(labels), len(labels) + 1], np.searchsorted(edges, means)
    ), classes


def _share_title_and_key(
    figure: Figure, panels: Sequence[Axes], counts: Sequence[int], results: xr.Dataset, name: str
) -> None:
    canvas.set_title(panels[0], f"Mean {long_name_of(results[name])}, by the number in view", results)
    figure.suptitle(panels[0].get_title("left"), x=0.01, ha="left", fontsize=10)
    keys = [key for panel in panels if (key := panel.get_legend())]
    for panel, count, key in zip(panels, counts, keys, strict=True):
        key.remove()
        panel.set_title(f"{count} in view", loc="left", fontsize=9)
        panel.label_outer()
    handles, labels = list(filter(None, keys[0].legend_handles)), [text.get_text() for text in keys[0].get_texts()]
    title = quantity_of(results[name])
    figure.legend(handles, labels, title=title, loc="outside right center", frameon=False, fontsize=9, title_fontsize=9)
