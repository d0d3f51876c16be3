"""Results as CSV: one row a case, streamed."""

import codecs
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from fastint.analysis.results import blocks, flag_names, read
from fastint.document import Cell
from fastint.errors import InputError, InputWarning

_ROWS_A_PIECE = 10_000
_SUFFIXES = {"m": "_m", "s": "_s", "degree": "_deg", "degrees_north": "_deg", "degrees_east": "_deg"}
_ACROSS = {"percentile": "p{:g}", "smoothing_s": "{:g}"}
"""Short dimensions whose labels become columns."""


def write_results(file: BinaryIO, results: xr.Dataset, names: Sequence[str]) -> None:
    """Labels first, then variables. Users outside a grid's region have no rows."""
    table = _spread(results[list(names)] if names else results)
    widest, variables = _variables(table, chosen=bool(names))
    dims = table[widest].dims
    labels = [str(name) for name, coord in table.coords.items() if set(coord.dims) <= set(dims)]
    # Scalars come first, then each dimension followed by what describes it.
    labels.sort(key=lambda name: (max(map(dims.index, table[name].dims), default=-1), name not in dims))
    columns = [name for name in (*labels, *variables) if name != "in_region"]
    _write_header(file, table, [_heading(name, table[name]) for name in columns])
    formats = {name: _Format(table[name]) for name in columns}

    for _, block in blocks(table, list(dict.fromkeys([widest, *labels, *variables]))):
        sizes = dict(zip(dims, block[widest].shape, strict=True))
        count, is_text = prod(sizes.values()), {}
        for name, values in block.items():
            # What repeats from row to row is turned to text once. So are words: `flat` corrupts StringDType.
            is_text[name] = name in formats and (values.size < count or values.dtype.kind == "T")
            values = formats[name].cells(values.ravel()).reshape(values.shape) if is_text[name] else values
            block[name] = xr.Variable(table[name].dims, values, fastpath=True).set_dims(sizes).data
        for first in range(0, count, _ROWS_A_PIECE):
            piece = slice(first, first + _ROWS_A_PIECE)
            kept = block["in_region"].flat[piece].astype(bool) if "in_region" in block else slice(None)
            cut = {name: block[name].flat[piece][kept] for name in columns}
            cells = [(part if is_text[name] else formats[name].cells(part)).tolist() for name, part in cut.items()]
            _write_lines(file, zip(*cells, strict=True))


def write_table(file: BinaryIO, results: xr.Dataset, columns: list[str], rows: Iterator[list[Cell]]) -> None:
    """Rows of words and numbers."""
    _write_header(file, results, columns)
    for row in rows:
        _write_lines(
            file, [[_text(cell) if isinstance(cell, str) else "" if cell is None else repr(cell) for cell in row]]
        )


def table_bytes(headings: list[str], rows: list[list[str | None]]) -> bytes:
    """A small table of words as a whole file."""
    lines: list[Sequence[str | None]] = [headings, *rows]
    text = "".join(",".join(_text(cell or "") for cell in line) + "\n" for line in lines)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


class _Format:
    """How one column is written. What is not computed is left empty."""

    def __init__(self, column: xr.DataArray) -> None:
        self.flags = flag_names(column) if "flag_values" in column.attrs else {}
        self.time_unit: Any = None
        if column.dtype.kind == "M":
            times = read(column)
            exact = (unit for unit in ("s", "ms", "us") if (times == times.astype(f"M8[{unit}]")).all())
            self.time_unit = next(exact, "ns")

    def cells(self, values: np.ndarray) -> np.ndarray:
        if self.time_unit:
            return np.datetime_as_string(values, self.time_unit).astype(object)
        if values.dtype.kind in "OUT":
            return np.array([_text(str(value)) for value in values], object)
        if values.dtype == np.float64:
            cells = np.fromiter(map(repr, values.tolist()), object, len(values))
            cells[np.isnan(values)] = ""
            return cells
        # Counts and flags have few values. xarray reads counts as float32, for their NaN.
        known, index = np.unique(values, return_inverse=True)
        words = ["" if np.isnan(value) else self.flags.get(value, f"{value:.17g}") for value in known.tolist()]
        return np.array(words, object)[index]


def _spread(results: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name, variable in results.data_vars.items():
        dim = next((dim for dim in _ACROSS if dim in variable.dims), None)
        if dim is None:
            variables[name] = variable.variable
            continue
        for at, label in enumerate(results[dim].values):
            column = f"{str(name).removesuffix(f'_{dim}')}_{_ACROSS[dim].format(label)}"
            variables[column] = variable.variable.isel({dim: at})
    return xr.Dataset(variables, results.coords)


def _variables(table: xr.Dataset, chosen: bool) -> tuple[str, list[str]]:
    """The variable whose dimensions make the rows, and those that fit such rows."""
    names = list(map(str, table.data_vars))
    widest = "available" if "available" in names and not chosen else max(names, key=lambda n: table[n].ndim)
    others = [name for name in names if not set(table[name].dims) <= set(table[widest].dims)]
    if others and chosen:
        raise InputError(
            f"{widest} and {others[0]} have different dimensions, so no one table holds both. "
            "Export them one at a time, or as .nc or .mat."
        )
    if others:
        message = f"Left out, for not having one value a case: {', '.join(others)}. --variable exports any of them."
        warnings.warn(message, InputWarning, stacklevel=4)
    return widest, [name for name in names if name not in others]


def _heading(name: str, column: xr.DataArray) -> str:
    suffix = f"_{scale}" if (scale := column.attrs.get("scale")) else _SUFFIXES.get(column.attrs.get("units", ""), "")
    return name if name.endswith(suffix) else name + suffix


def _text(text: str) -> str:
    """Quoted as in RFC 4180, with an apostrophe before whatever a spreadsheet would evaluate."""
    if re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", text):
        text = f"'{text}"
    # Spreadsheets in many countries split at semicolons, which would start a new cell within the text.
    text = re.sub(r"([;\t\r\n])(?=\s*[=+\-@])", r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _write_header(file: BinaryIO, results: xr.Dataset, headings: list[str]) -> None:
    labels = (coord.values.ravel().tolist() for coord in results.coords.values() if coord.dtype.kind in "OUT")
    if not all(str(label).isascii() for part in labels for label in part):
        file.write(codecs.BOM_UTF8)  # Without it Excel takes the file for the local code page.
    _write_lines(file, [map(_text, headings)])


def _write_lines(file: BinaryIO, rows: Iterable[Iterable[str]]) -> None:
    file.write("\n".join([*map(",".join, rows), ""]).encode())
