"""Writes results, or their outage windows, for other programs."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from fastint.analysis import export_csv, export_matlab, export_netcdf
from fastint.analysis.context import store_warnings
from fastint.analysis.document import Cell
from fastint.analysis.export_files import check_output, partial_path, writing
from fastint.analysis.results import time_scale
from fastint.analysis.selections import check_cases, check_not_empty
from fastint.analysis.windows import COLUMNS, label_columns, outage_windows
from fastint.errors import InputError, InputWarning, did_you_mean, option

_WARNINGS_HEADING = "fastint's warnings about "


def export(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    variables: Sequence[str] | None = None,
    windows: bool = False,
    overwrite: bool = False,
) -> Path:
    """Writes a .csv, MATLAB .mat or netCDF .nc file, by the suffix of `out`.

    The study's warnings are given again, and are kept in the file. CSV has no place for them that every reader
    skips, so they go beside it, in `NAME.csv.warnings.txt`.

    Args:
        results: From `run` or `open`, whole or in part.
        variables: Only these. Default: for CSV, all that have one value a case; otherwise all.
        windows: In place of the cases, the outage windows of each site or flight, as .csv or .mat.
        overwrite: Replace the file if it exists.
    """
    (check_cases if windows else check_not_empty)(results)
    path = check_output(out, [".csv", ".mat", *[".nc"] * (not windows)], overwrite)
    suffix, names = path.suffix.lower(), _chosen(results, variables, windows)
    if suffix == ".nc":
        with partial_path(path, overwrite) as partial:
            export_netcdf.write_results(partial, results, names)
    else:
        writer = export_csv if suffix == ".csv" else export_matlab
        with writing(path, overwrite) as file:
            if windows:
                writer.write_table(file, results, *_window_table(results))
            else:
                writer.write_results(file, results, names)
            if suffix == ".csv":  # Before the table takes its name, so that it never stands without them.
                _write_warnings(path, store_warnings(results), overwrite)
    for message in json.loads(results.attrs["warnings"]):
        warnings.warn(message, InputWarning, stacklevel=2)
    return path


def warnings_path(table: Path) -> Path:
    """Where the warnings of a CSV file are, if it has any."""
    return table.with_name(f"{table.name}.warnings.txt")


def _write_warnings(table: Path, messages: list[str], overwrite: bool) -> None:
    """Those of an earlier export to this name are replaced or removed. Any other file there is a user's."""
    path, heading = warnings_path(table), _WARNINGS_HEADING.encode()
    is_ours = os.path.isfile(path) and path.read_bytes().startswith(heading)  # noqa: PTH113 (never raises)
    if messages:
        with writing(path, overwrite or is_ours) as file:
            file.write(heading + "\n\n".join([f"{table.name}:", *messages]).encode(errors="replace") + b"\n")
    elif is_ours:
        path.unlink()


def _chosen(results: xr.Dataset, variables: Sequence[str] | None, windows: bool) -> list[str]:
    names = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables or ()))
    if names and windows:
        raise InputError(f"Outage windows have their own columns. Leave out {option('variable', 'variables')}.")
    if unknown := [name for name in names if name not in results.data_vars]:
        cure = did_you_mean(unknown[0], map(str, results.data_vars))
        raise InputError(f"The results have no variable '{unknown[0]}'. {cure}")
    return names


def _window_table(results: xr.Dataset) -> tuple[list[str], Iterator[list[Cell]]]:
    """The headings and the rows. The time scale is in the headings, as it is in a table of cases."""
    keys = [*label_columns(results), *(key for key in COLUMNS if key != "scale")]
    headings = [f"{key}_{time_scale(results)}" if key in ("start", "end", "worst_at") else key for key in keys]
    return headings, ([row[key] for key in keys] for row in outage_windows(results))
