"""Writes reports and sky plots, which join the figures to a recomputed case."""

import os
from itertools import count
from pathlib import Path

import xarray as xr

from fastint.analysis.export_files import check_output, writing
from fastint.analysis.results import study_of
from fastint.document import Document
from fastint.errors import InputError, each_warning_once, option
from fastint.figures import saving
from fastint.report import sky_plot
from fastint.report.page import Page


def write_report(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
    figure_format: str = "png",
    overwrite: bool = False,
) -> list[Path]:
    """Writes one self-contained HTML page, and gives the paths written.

    Args:
        results: From `run` or `open`, whole or with values of a sweep selected.
        out: The page, ending in .html.
        figures: A folder in which to save each figure as well.
        figure_format: "png" or "pdf", for those files.
        overwrite: Replace files that exist.
    """
    study_of(results)  # Refuses any other dataset.
    out, figure_format = check_output(out, (".html", ".htm"), overwrite), figure_format.lower().lstrip(".")
    if figure_format not in saving.FORMATS:
        raise InputError(f"{option('format', 'figure_format')} {figure_format}: choose {' or '.join(saving.FORMATS)}.")
    page = Page(results, _worst_case(results))
    paths = [
        saving.check_figure_path(Path(folder, f"{stem}.{figure_format}"), overwrite)
        for folder in filter(None, [figures])
        for stem in page.file_stems()
    ]
    images, contents = [], []
    with each_warning_once():
        for figure in page.planned:
            ax = figure.draw()
            images.append(saving.rendered(ax, "png", saving.PAGE_DPI))
            if paths:
                contents.append(saving.rendered(ax, figure_format, saving.FILE_DPI))
    for path, content in zip([out, *paths], [page.html(images).encode(errors="replace"), *contents], strict=True):
        with writing(path, overwrite) as file:
            file.write(content)
    return [out, *paths]


def save_sky_plot(explanation: Document, path: str | os.PathLike[str] | None, store_stem: str, overwrite: bool) -> Path:
    """Without a path, it takes a name that is free in the current folder."""
    if path is None:
        names = (f"{store_stem}-sky{f'-{number}' * (number > 1)}.png" for number in count(1))
        path = next(name for name in names if not os.path.lexists(name))
    return saving.save(sky_plot(explanation), saving.check_figure_path(path, overwrite), overwrite)


def _worst_case(results: xr.Dataset) -> Document | str | None:
    """The worst case's explanation, or why there is none. None for a study that has no such cases."""
    if not study_of(results).method.has_cases:
        return None
    if "available" not in results:
        return "This store keeps statistics alone. “fastint explain” recomputes any place and time."
    from fastint.tools.explaining import explain, in_brief

    try:
        explanation = explain(results, worst=True)
    except InputError as error:
        return str(error)
    return in_brief(explanation) | {"sky": explanation["sky"]}
