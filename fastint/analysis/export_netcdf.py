"""Results as a netCDF-4 file with the store's variables, attributes and CF conventions, streamed."""

import io
import json
from collections.abc import Callable, Sequence
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fastint.analysis.assumptions import assumptions_of
from fastint.analysis.results import blocks

if TYPE_CHECKING:
    import h5netcdf

_CONVENTIONS = "CF-1.9"
"""The first to allow 64-bit and unsigned integers, which the times and flags are."""
_CHUNK_VALUES = 130_000
"""About 1 MB of doubles, which is what HDF5 caches of a variable."""


def write_results(path: Path, results: xr.Dataset, names: Sequence[str]) -> None:
    """xarray writes the labels and attributes, and each variable follows a block at a time."""
    import h5netcdf

    attrs = {"Conventions": _CONVENTIONS, "assumptions": json.dumps(assumptions_of(results))}
    results = (results[list(names)] if names else results).assign_attrs(attrs)
    with _FileThatHidesFailure(path, "x+") as stream:
        # Without the variables, xarray would list their coordinates in a global attribute, which is not CF.
        stream.write(results.drop_vars(results.data_vars).reset_coords().to_netcdf(engine="h5netcdf"))
        stream.raise_failure()
        try:
            with h5netcdf.File(stream, "r+") as file:
                for dim in results.sizes.keys() - file.dimensions.keys():
                    file.dimensions[dim] = results.sizes[dim]
                for name in map(str, results.data_vars):
                    _write_variable(file, results, name, stream.raise_failure)
        finally:
            stream.raise_failure()


class _FileThatHidesFailure(io.FileIO):
    """HDF5 crashes the process as it closes a file that it could not write, so it is told that every write worked."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self._failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def raise_failure(self) -> None:
        """Raises the first error that was hidden, if there was one."""
        if self._failure:
            raise self._failure


def _write_variable(file: "h5netcdf.File", results: xr.Dataset, name: str, check_written: Callable[[], None]) -> None:
    """Counts, which xarray reads as floats for their NaN, go back to integers with a fill value."""
    variable = results[name]
    is_count = variable.dtype.kind == "f" and variable.encoding.get("_FillValue") == -1
    dtype = np.dtype(variable.encoding["dtype"] if is_count else "i1" if variable.dtype == bool else variable.dtype)
    fill = -1 if is_count else np.nan if dtype.kind == "f" else None
    # Levels hardly compress, and trying is slow.
    packing = {"compression": "gzip", "compression_opts": 1, "chunks": _chunk_shape(variable.shape)}
    packing = packing if dtype.kind != "f" and variable.ndim else {}
    stored = file.create_variable(name, variable.dims, dtype, fillvalue=fill, **packing)
    labels = " ".join(str(label) for label in variable.coords if label not in variable.dims)
    for key, value in (variable.attrs | ({"coordinates": labels} if labels else {})).items():
        stored.attrs[key] = np.array(value, dtype) if key == "flag_values" else value
    for place, block in blocks(results, [name]):
        values = np.nan_to_num(block[name], nan=-1) if is_count else block[name]
        where = (slice(cut.start, cut.start + size) for cut, size in zip(place.values(), values.shape, strict=True))
        stored[tuple(where)] = values.astype(dtype, copy=False)
        check_written()


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole along the last dimensions, as the blocks are."""
    return tuple(int(np.clip(_CHUNK_VALUES // prod(shape[at + 1 :]), 1, size)) for at, size in enumerate(shape))
