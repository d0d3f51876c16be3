"""What the figures share: axes, colours, titles, keys, and text that is never read as mathematics."""

import json
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from fastint.analysis.results import Label, time_scale
from fastint.analysis.selections import check_cases, only_variant
from fastint.analysis.text import time_text
from fastint.errors import InputError

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY, TERRAIN = "#6b6b6b", "#b9a17c"
Colour = Any
"""A name, or a row of RGBA from a colour map. Matplotlib's own type leaves arrays out."""
Key = list[tuple[Artist, str]]
"""The entries of a legend."""
SERIES = tuple(zip((BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "black", GREY), "osDvPXph", strict=True))
NOT_COMPUTED: dict[str, Any] = {"facecolor": "#ececec", "edgecolor": "#8c8c8c", "hatch": "///", "linewidth": 0}
_KEY_STYLE: dict[str, Any] = {
    "borderaxespad": 0,
    "frameon": False,
    "fontsize": 9,
    "title_fontsize": 9,
    "alignment": "left",
}
_OUR_FIGURE = "fastint"
MOST_BARS = 30
_LONGEST_LABEL, _LONGEST_IN_TITLE, _TITLE_WIDTH = 36, 120, 72


def axes(ax: Axes | None, height_in: float = 3.6, projection: str | None = None, width_in: float = 7.0) -> Axes:
    """The user's axes, or those of a new figure that pyplot knows nothing of."""
    return ax or new_figure(height_in, width_in).add_subplot(projection=projection)


def new_figure(height_in: float, width_in: float = 7.0) -> Figure:
    """One that is marked as fastint's, so that it may be resized."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    figure.set_label(_OUR_FIGURE)
    return figure


def row_axes(ax: Axes | None, labels: Sequence[Label] | np.ndarray, row_in: float = 0.24) -> Axes:
    """Axes with a named row for each label, the first at the top."""
    texts = distinct_literals(labels)
    longest = max(map(len, texts), default=0)
    ax = axes(ax, 1.7 + row_in * len(labels), width_in=7.0 + 0.075 * max(longest - 12, 0))
    ax.set_yticks(range(len(labels)), texts)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    return ax


def literal(label: Label, longest: int = _LONGEST_LABEL) -> str:
    """A user's word, short enough for a figure, and safe from mathtext. Both its ends are kept."""
    return _shortened(_printable(label), longest).replace("$", r"\$")


def distinct_literals(labels: Sequence[Label] | np.ndarray) -> list[str]:
    """Labels as text that Matplotlib will not interpret. A long one is cut, but keeps what tells it from the rest."""
    whole = [_printable(label) for label in labels]
    texts = [_shortened(text, _LONGEST_LABEL) for text in whole]
    for cut in set(texts):
        alike = [at for at, text in enumerate(texts) if text == cut]
        if len({whole[at] for at in alike}) > 1:
            shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*(whole[at] for at in alike), strict=False))
            start = max(len(list(shared)) - 8, 12)
            for at in alike:
                rest = whole[at][start:]
                texts[at] = f"{whole[at][:12]}{'…' * (start > 12)}{rest[:22]}{'…' * (len(rest) > 22)}"
    meanings = Counter(text for text, _ in set(zip(texts, whole, strict=True)))
    return [(text + f" ({at})" * (meanings[text] > 1)).replace("$", r"\$") for at, text in enumerate(texts, 1)]


def _printable(label: Label) -> str:
    text = f"{label:.10g}" if isinstance(label, float) else " ".join(str(label).split())
    return "".join(letter for letter in text if letter.isprintable())


def _shortened(text: str, longest: int) -> str:
    tail = longest * 2 // 5
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def one_variant(results: xr.Dataset, keep: Sequence[str] = (), also: Sequence[str] = ()) -> xr.Dataset:
    """Refuses results that still have a sweep or outage dimension, or one of `also`, of several labels."""
    check_cases(results)
    if any("satellite" in variable.dims[:-1] for variable in results.data_vars.values()):
        results = results.transpose(..., "satellite")
    return only_variant(results, "This figure", keep, also)


def require(condition: object, figure: str, needs: str) -> None:
    """Refuses results of the wrong kind for a figure."""
    if not condition:
        raise InputError(f"{figure} needs {needs}, which these results do not have. Choose another figure.")


def labels_text(labels: Mapping[str, Label]) -> str:
    """One combination of a sweep, or the like."""
    return "; ".join(f"{dim} = {label}" for dim, label in labels.items())


def set_title(ax: Axes, title: str, results: xr.Dataset | None = None) -> None:
    """Adds what has been selected and, since figures travel alone, whether the store is incomplete."""
    lines, complete = [title], results is None or results.attrs["complete"]
    if results is not None:
        dims = (*json.loads(results.attrs["study"])["sweep"], "outage", "site", "scenario", "lat", "lon")
        chosen = {dim: results[dim].values.item() for dim in dims if dim in results.coords and not results[dim].ndim}
        hidden = ("lat", "lon") if "site" in chosen else ()
        shown = {dim: literal(label, _LONGEST_IN_TITLE) for dim, label in chosen.items() if dim not in hidden}
        for dim in ("departure", "time"):
            if dim in results.coords and not results[dim].ndim:
                shown[dim] = f"{time_text(results[dim].values)} {time_scale(results).upper()}"
        words = labels_text(shown)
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
        ax.legend(handles, labels, title=title, loc="center left", bbox_to_anchor=(1.02, 0.5), **_KEY_STYLE)


def add_key_below(ax: Axes, entries: Key, title: str) -> None:
    """A second legend, under the axes, where whole sentences fit. A figure that fastint made grows to hold it."""
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    under_the_label = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-36, units="points")
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": under_the_label}
    wrapped = [textwrap.fill(label, 78) for label in labels]
    key = Legend(ax, handles, wrapped, title=title, borderpad=0, **place, **_KEY_STYLE)
    ax.add_artist(key).set_clip_on(False)
    if (figure := ax.get_figure(root=True)) and figure.get_label() == _OUR_FIGURE:
        figure.set_figheight(figure.get_figheight() + 0.19 * (1 + sum(1 + text.count("\n") for text in wrapped)))


def plain_frame(ax: Axes, grid: Literal["x", "y", "both"] = "y") -> None:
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
    ax: Axes, edges: tuple[np.ndarray, np.ndarray], index: np.ndarray, classes: Sequence[tuple[Colour, str]]
) -> Key:
    """Cells coloured by class, and their key. NaN is hatched as not computed, and -1 is left white."""
    x, y = edges
    key: Key = [(Patch(facecolor=colour, edgecolor=GREY, linewidth=0.4), label) for colour, label in classes]
    if np.isnan(index).any():
        key.append((ax.fill_between(x[[0, -1]], y[0], y[-1], zorder=0, **NOT_COMPUTED), "not computed"))
    colours = ListedColormap(["white", *(colour for colour, _ in classes)])
    ax.pcolormesh(x, y, index, cmap=colours, vmin=-1.5, vmax=len(classes) - 0.5, rasterized=True)
    return key
