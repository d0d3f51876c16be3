"""Writes results, or their outage windows, for other programs."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from fastint.analysis import export_csv, export_matlab
from fastint.analysis.document import Cell
from fastint.analysis.export_files import check_output, writing
from fastint.analysis.results import study_of, time_scale
from fastint.analysis.windows import COLUMNS, label_columns, outage_windows
from fastint.errors import InputError, did_you_mean

_FORMATS = {".csv": export_csv, ".mat": export_matlab}


def export(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    variables: Sequence[str] | None = None,
    windows: bool = False,
    overwrite: bool = False,
) -> Path:
    """Writes a .csv or a MATLAB .mat file, by the suffix of `out`.

    Args:
        results: From `run` or `open`, whole or in part.
        variables: Only these. Default: for CSV, all that have one value a case; for MATLAB, all.
        windows: In place of the cases, the outage windows of each site or flight.
        overwrite: Replace the file if it exists.
    """
    study_of(results)  # Refuses any other dataset.
    path = check_output(out, list(_FORMATS), overwrite)
    writer = _FORMATS[path.suffix.lower()]
    names = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables or ()))
    for name in names:
        if windows:
            raise InputError("--windows writes start, end and duration alone. Leave out --variable.")
        if name not in results.data_vars:
            raise InputError(
                f"The results have no variable '{name}'. {did_you_mean(name, map(str, results.data_vars))}"
            )
    with writing(path, overwrite) as file:
        if windows:
            writer.write_table(file, results, *_window_table(results))
        else:
            writer.write_results(file, results, names)
    return path


def _window_table(results: xr.Dataset) -> tuple[list[str], Iterator[list[Cell]]]:
    """The headings and the rows. The time scale is in the headings, as it is in a table of cases."""
    keys = [*label_columns(results), *(key for key in COLUMNS if key != "scale")]
    headings = [f"{key}_{time_scale(results)}" if key in ("start", "end", "worst_at") else key for key in keys]
    return headings, ([row[key] for key in keys] for row in outage_windows(results))
