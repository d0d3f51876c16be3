"""Writes results, their outage windows or a sweep's table, for other programs."""

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from fastint.analysis import export_csv, export_maps, export_matlab, export_netcdf
from fastint.analysis.assumptions import assumptions_of
from fastint.analysis.by_place import by_place
from fastint.analysis.context import store_warnings
from fastint.analysis.export_files import check_output, partial_path, writing
from fastint.analysis.pivot import as_latex, as_markdown, pivot
from fastint.analysis.results import outer_dims, slices, study_of, time_scale
from fastint.analysis.selections import check_cases, check_not_empty
from fastint.analysis.verdict import judged_outages
from fastint.analysis.windows import COLUMNS, label_columns, outage_windows
from fastint.document import Cell, Document
from fastint.errors import InputError, InputWarning, did_you_mean, option, printable

PIVOT_SUFFIXES = (".csv", ".md", ".tex")
_MAP_SUFFIXES = (".geojson", ".kml", ".tif", ".tiff")
_TIME_COLUMNS = ("departure", "start", "end", "worst_at")


def export(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    variables: Sequence[str] | None = None,
    windows: bool = False,
    overwrite: bool = False,
) -> Path:
    """Writes a .csv, MATLAB .mat or netCDF .nc file, or a map file of .geojson, .kml or .tif, by the suffix of `out`.

    The study's warnings are given again, and are kept in the file with its assumptions. CSV has no place for them
    that every reader skips, so they go beside it, in `NAME.csv.warnings.txt` and `NAME.csv.assumptions.txt`.

    Args:
        results: From `run` or `open`, whole or in part.
        variables: Only these. Default: for CSV, all that have one value a case; for a map file, the levels
            that have limits; otherwise all.
        windows: In place of the cases, the outage windows of each site or flight, as .csv or .mat. Where there
            is a verdict for a departure, they are the verdict's own.
        overwrite: Replace the file if it exists.
    """
    (check_cases if windows else check_not_empty)(results)
    path = check_output(out, [".csv", ".mat", *[".nc", *_MAP_SUFFIXES] * (not windows)], overwrite)
    suffix, names = path.suffix.lower(), _chosen(results, variables, windows)
    if suffix in _MAP_SUFFIXES:
        _write_map(results, path, names, overwrite)
    elif suffix == ".nc":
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
                file.flush()
                remarks = {"assumptions": assumptions_of(results), "warnings": store_warnings(results)}
                _write_remarks(path, remarks, overwrite)
    for message in json.loads(results.attrs["warnings"]):
        warnings.warn(message, InputWarning, stacklevel=2)
    return path


def export_pivot(
    results: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    measure: str | None = None,
    columns: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """Writes one figure of a sweep's summary as a pivoted table: .csv, Markdown .md or LaTeX .tex.

    Args:
        results: Of a sweep, whole or in part.
        measure: A column of the summary's sweep table. Default: coverage for a grid, else availability.
        columns: The swept dimensions that go across; the rest go down. Default: the longest, with numbers before words.
        overwrite: Replace the file if it exists.
    """
    path = check_output(out, PIVOT_SUFFIXES, overwrite)
    table, suffix = pivot(results, measure, columns), path.suffix.lower()
    with writing(path, overwrite) as file:
        if suffix == ".csv":
            labels = len(table.row_dims)
            headings = [*table.row_dims, *(f"{table.measure}: {text}" for text in table.headings[labels:])]
            export_csv.write_table(file, results, headings, iter(table.rows))
            file.flush()
            _write_remarks(path, {"assumptions": table.assumptions, "warnings": table.warnings}, overwrite)
        else:
            file.write((as_markdown if suffix == ".md" else as_latex)(table).encode(errors="replace"))
    return path


def remarks_path(table: Path, kind: str) -> Path:
    """Where the "assumptions" of a CSV file are, or its "warnings" if it has any."""
    return table.with_name(f"{table.name}.{kind}.txt")


def _write_map(results: xr.Dataset, path: Path, names: Sequence[str], overwrite: bool) -> None:
    places, study, suffix = by_place(results, names), study_of(results), path.suffix.lower()
    remarks = {"name": study.name or study.kind, "assumptions": assumptions_of(results)}
    remarks |= {"warnings": store_warnings(results)}
    if suffix.startswith(".tif"):
        with partial_path(path, overwrite) as partial:
            export_maps.write_geotiff(partial, places, remarks)
    else:
        with writing(path, overwrite) as file:
            (export_maps.write_kml if suffix == ".kml" else export_maps.write_geojson)(file, places, remarks)


def _write_remarks(table: Path, sentences_by_kind: Mapping[str, list[str]], overwrite: bool) -> None:
    """Writes the files beside a CSV export. An earlier export's are replaced or removed; any other is a user's."""
    with ExitStack() as files:  # None takes its name unless all can be written.
        for kind, sentences in sentences_by_kind.items():
            path, heading = remarks_path(table, kind), f"fastint's {kind} about ".encode()
            is_ours = os.path.isfile(path) and path.read_bytes().startswith(heading)  # noqa: PTH113 (never raises)
            if sentences:
                check_output(path, [".txt"], overwrite or is_ours)
                text = "\n\n".join([f"{table.name}:", *map(printable, sentences)])
                files.enter_context(writing(path, overwrite or is_ours)).write(
                    heading + text.encode(errors="replace") + b"\n"
                )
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
    columns = [key for key in COLUMNS if key != "scale"]
    rows: Iterable[Document] | None = _verdict_rows(results)
    if rows is None:
        rows, keys = outage_windows(results), [*label_columns(results), *columns]
    else:
        keys = [*outer_dims(results), "where", "departure", "allowed", *columns, "announced_out"]
    headings = [f"{key}_{time_scale(results)}" if key in _TIME_COLUMNS else key for key in keys]
    return headings, ([row[key] for key in keys] for row in rows)


def _verdict_rows(results: xr.Dataset) -> list[Document] | None:
    """The outages that decide the verdict for a departure, if every variant has such a verdict."""
    rows: list[Document] = []
    for labels, variant in slices(results, outer_dims(results)):
        if (outages := judged_outages(variant)) is None:
            return None
        rows += [labels | row | {"where": str(row["where"]), "allowed": int(row["allowed"])} for row in outages]
    return rows
