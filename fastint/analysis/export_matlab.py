"""Results as a MATLAB version 5 file, which Octave and SciPy read too."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np
import xarray as xr

from fastint.analysis.assumptions import assumptions_of
from fastint.analysis.context import store_warnings
from fastint.analysis.results import blocks, read
from fastint.document import Cell
from fastint.errors import InputError

MOST_VALUES = 50_000_000
"""Of one variable, because each is written whole: 400 MB as doubles."""
_LONGEST_NAME = 63
_DATENUM_OF_1970 = 719_529
_KEYWORDS = (
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent"
    "|return|spmd|switch|try|while|do|until"  # The last two are Octave's.
)


def write_results(file: BinaryIO, results: xr.Dataset, names: Sequence[str]) -> None:
    """Each variable and coordinate as an array, with `info` to describe them."""
    provenance, results = _provenance(results), results[list(names)] if names else results
    for name, variable in results.data_vars.items():
        if variable.size > MOST_VALUES:
            raise InputError(
                f"{name} has {variable.size:,} values, and a .mat file takes {MOST_VALUES:,} a variable. "
                "Choose fewer with --at or --variable, or export as .nc or .csv, which have no limit."
            )
    legal = _legal_names(map(str, [*results.data_vars, *results.coords]))
    info = {}
    for name, legal_name in legal.items():
        variable = results[name]
        _put(file, {legal_name: _array(_whole(results, name))})
        info[legal_name] = {key: value for key, value in variable.attrs.items() if key != "limit"} | {
            "name": name,
            "dims": _array(np.array([legal.get(str(dim), dim) for dim in variable.dims], object)),
        }
        if variable.dtype.kind == "M":
            info[legal_name]["units"] = "datenum"
        if "flag_meanings" in info[legal_name]:
            info[legal_name]["flag_meanings"] = _array(np.array(variable.attrs["flag_meanings"].split()))
    _put(file, {"info": info} | provenance)


def write_table(file: BinaryIO, results: xr.Dataset, columns: list[str], rows: Iterator[list[Cell]]) -> None:
    """A struct of columns, `windows`, which `struct2table` takes."""
    listed = list(rows)
    table = {name: _column(name, [row[at] for row in listed]) for at, name in enumerate(_legal_names(columns).values())}
    _put(file, {"windows": table} | _provenance(results))


def _column(name: str, cells: list[Cell]) -> np.ndarray:
    """What does not apply is NaN among lengths, and empty text elsewhere."""
    missing = np.nan if name.endswith("_m") else ""
    return _array(np.array([missing if cell is None else cell for cell in cells])).reshape(-1, 1)


def _provenance(results: xr.Dataset) -> dict[str, object]:
    attrs = {key: value for key, value in results.attrs.items() if key != "study" and value is not None}
    warnings, assumptions = (np.array(texts, object) for texts in (store_warnings(results), assumptions_of(results)))
    return {"study": results.attrs["study"], "provenance": attrs, "warnings": warnings, "assumptions": assumptions}


def _legal_names(names: Iterable[str]) -> dict[str, str]:
    legal, taken = {}, {"info", "study", "provenance", "warnings", "assumptions"}
    for name in names:
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        stem += "_" * bool(re.fullmatch(_KEYWORDS, stem))
        legal_name, count = stem[:_LONGEST_NAME], 1
        while legal_name in taken:
            count += 1
            legal_name = f"{stem[: _LONGEST_NAME - 4]}_{count}"
        legal[name] = legal_name
        taken.add(legal_name)
    return legal


def _whole(results: xr.Dataset, name: str) -> np.ndarray:
    """In MATLAB's column order. Counts become doubles, since arithmetic with a single gives a single."""
    variable = results[name]
    if variable.dtype.kind != "f":
        return read(variable)
    values = np.empty(variable.shape, order="F")
    for place, block in blocks(results, [name]):
        values[tuple(place.values())] = block[name]
    return values


def _array(values: np.ndarray) -> np.ndarray:
    """Words become a cell array, and times MATLAB's serial day numbers."""
    if values.dtype.kind == "M":
        return _DATENUM_OF_1970 + (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    if values.dtype.kind in "OUT":
        return values.astype(object)
    return values.astype(float) if values.dtype.kind == "i" else values


def _put(file: BinaryIO, variables: dict[str, object]) -> None:
    """Appends: SciPy writes the file's header only at its start."""
    from scipy.io import savemat

    savemat(file, variables, long_field_names=True, oned_as="column")
