"""What the figures share: axes, colours, titles, keys, and text that is never read as mathematics."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from fastint.analysis.results import outer_dims, study_of
from fastint.errors import InputError

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY = "#6b6b6b"
SERIES = tuple(zip((BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "black", GREY), "osDvPXph", strict=True))
NOT_COMPUTED: dict[str, Any] = {"facecolor": "#ececec", "edgecolor": "#8c8c8c", "hatch": "///", "linewidth": 0}
MOST_BARS = 30
_LONGEST_LABEL, _TITLE_WIDTH = 44, 72


def axes(ax: Axes | None, height_in: float = 3.6, projection: str | None = None) -> Axes:
    """The user's axes, or those of a new figure that pyplot knows nothing of."""
    return ax or Figure(figsize=(7.0, height_in), layout="constrained").add_subplot(projection=projection)


def row_axes(ax: Axes | None, labels: Sequence[Any] | np.ndarray, row_in: float = 0.24) -> Axes:
    """Axes with a named row for each label, the first at the top."""
    ax = axes(ax, 1.7 + row_in * len(labels))
    ax.set_yticks(range(len(labels)), [literal(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    return ax


def literal(label: Any) -> str:
    """A user's word, short enough for a figure, and safe from mathtext."""
    text = f"{label:g}" if isinstance(label, float) else " ".join(str(label).split())
    text = "".join(letter for letter in text if letter.isprintable())
    return (text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…").replace("$", r"\$")


def one_variant(results: xr.Dataset, keep: Sequence[str] = (), also: Sequence[str] = ()) -> xr.Dataset:
    """Refuses results that still have a sweep or outage dimension, or one of `also`, of several labels."""
    study_of(results)
    if 0 in results.sizes.values():
        raise InputError("This selection of the results is empty. Select at least one case.")
    for dim in (*outer_dims(results), *also):
        if dim in keep or dim not in results.dims:
            continue
        if results.sizes[dim] > 1:
            example = {dim: results[dim].values.tolist()[0]}
            raise InputError(f"This figure is of one value of '{dim}'. Select it, as in results.sel({example}).")
        results = results.isel({dim: 0})
    return results


def require(condition: Any, figure: str, needs: str) -> None:
    """Refuses results of the wrong kind for a figure."""
    if not condition:
        raise InputError(f"{figure} needs {needs}, which these results do not have. Choose another figure.")


def labels_text(labels: dict[str, Any]) -> str:
    """One combination of a sweep, or the like."""
    return "; ".join(f"{dim} = {label}" for dim, label in labels.items())


def set_title(ax: Axes, title: str, results: xr.Dataset | None = None) -> None:
    """Adds what has been selected and, since figures travel alone, whether the store is incomplete."""
    lines, complete = [title], results is None or results.attrs["complete"]
    if results is not None:
        dims = (*json.loads(results.attrs["study"])["sweep"], "outage", "site", "scenario", "lat", "lon")
        chosen = {dim: results[dim].item() for dim in dims if dim in results.coords and not results[dim].ndim}
        hidden = ("lat", "lon") if "site" in chosen else ()
        words = labels_text({dim: literal(own) for dim, own in chosen.items() if dim not in hidden})
        lines.append(words if len(words) <= _TITLE_WIDTH else words.replace("; ", "\n"))
    if not complete:
        lines.insert(0, "INCOMPLETE: only the finished chunks are drawn")
    wrapped = (part for line in "\n".join(lines).splitlines() for part in textwrap.wrap(line, _TITLE_WIDTH))
    ax.set_title(
        "\n".join(wrapped),
        loc="left",
        fontsize=10,
        pad=18 if ax.name == "polar" else 8,
        color="black" if complete else "#b00020",
    )


def add_key(ax: Axes, entries: Sequence[tuple[Artist, str]] | None = None, title: str | None = None) -> None:
    """A legend to the right of the axes, where it covers nothing."""
    handles, labels = zip(*entries, strict=True) if entries else ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            handles,
            labels,
            title=title,
            loc="center left",
            bbox_to_anchor=(1.02, 0.5),
            borderaxespad=0,
            frameon=False,
            fontsize=9,
            title_fontsize=9,
            alignment="left",
        )


def plain_frame(ax: Axes, grid: Any = "y") -> None:
    """Two spines and a faint grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color="#e2e2e2", linewidth=0.6)
    ax.set_axisbelow(True)


def mark_infinite(ax: Axes, x: np.ndarray, colour: str, label: str | None = None) -> None:
    """Triangles on the top edge."""
    if len(x):
        on_top = ax.get_xaxis_transform()
        ax.plot(x, np.ones(len(x)), "^", color=colour, markersize=5, label=label, transform=on_top, clip_on=False)


def plain_log_axis(axis: Axis) -> None:
    """Labels such as 0.3, 1 and 3, in place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def draw_classes(
    ax: Axes, edges: tuple[np.ndarray, np.ndarray], index: np.ndarray, classes: Sequence[tuple[Any, str]]
) -> list[tuple[Artist, str]]:
    """Cells coloured by class, and their key. NaN is hatched as not computed, and -1 is left white."""
    x, y = edges
    key: list[tuple[Artist, str]] = [
        (Patch(facecolor=colour, edgecolor=GREY, linewidth=0.4), label) for colour, label in classes
    ]
    if np.isnan(index).any():
        key.append((ax.fill_between(x[[0, -1]], y[0], y[-1], zorder=0, **NOT_COMPUTED), "not computed"))
    colours = ListedColormap(["white", *(colour for colour, _ in classes)])
    ax.pcolormesh(x, y, index, cmap=colours, vmin=-1.5, vmax=len(classes) - 0.5, rasterized=True)
    return key
