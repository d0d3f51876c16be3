"""Figures as PNG or PDF."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.export_files import check_output, writing
from fastint.analysis.results import study_of, swept_dims
from fastint.analysis.summary import summarize
from fastint.errors import InputWarning
from fastint.figures import gallery

FORMATS = ("png", "pdf")
PAGE_DPI, FILE_DPI = 170, 300
_NO_GLYPH = (
    "A name has letters that the figures' font lacks, so they are drawn as boxes. "
    "Set font.family in matplotlibrc to a font that has them."
)


def check_figure_path(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuses a path that a figure could not, or should not, be saved to."""
    return check_output(path, [f".{suffix}" for suffix in FORMATS], overwrite)


def save_main_figure(results: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Saves a report's first figure, in place of any file that `check_figure_path` has let pass."""
    study_of(results)
    path = check_figure_path(path, overwrite=True)
    figure = next(gallery.sweep_figures(results, summarize(results)), None) if swept_dims(results) else None
    figure = figure or next(gallery.variant_figures(results.isel(dict.fromkeys(swept_dims(results), 0))))
    return save(figure.draw(), path, overwrite=True)


def save(ax: Axes, path: Path, overwrite: bool) -> Path:
    """In the format of the path's suffix."""
    with writing(path, overwrite) as file:
        file.write(rendered(ax, path.suffix.lower()[1:], FILE_DPI))
    return path


def rendered(ax: Axes, file_format: str, dpi: int) -> bytes:
    """The axes' figure, cropped. A PDF has TrueType fonts, since publishers refuse Type 3."""
    file = io.BytesIO()
    figure: Any = ax.figure
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.simplefilter("always")
        figure.savefig(file, format=file_format, dpi=dpi, bbox_inches="tight", pad_inches=0.08, facecolor="white")
    for message, category in {(str(warning.message), warning.category) for warning in caught}:
        if "missing from font" in message:
            message, category = _NO_GLYPH, InputWarning
        warnings.warn(message, category, stacklevel=1)
    return file.getvalue()
