"""Results as a netCDF-4 file with the store's variables, attributes and CF conventions, streamed."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from fastint.analysis.assumptions import assumptions_of

_CONVENTIONS = "CF-1.9"
"""The first to allow 64-bit and unsigned integers, which the times and flags are."""


def write_results(path: Path, results: xr.Dataset, names: Sequence[str]) -> None:
    """Writes the named variables, or all of them. Those in a store are read and written a chunk at a time."""
    attrs = {"Conventions": _CONVENTIONS, "assumptions": json.dumps(assumptions_of(results))}
    results = (results[list(names)] if names else results).assign_attrs(attrs).copy()
    encoding = {name: _encoding(results.variables[name]) for name in results.data_vars}
    for name in results.data_vars:  # CF wants flags of the variable's type.
        if "flag_values" in (attrs_of := results.variables[name].attrs):
            attrs_of["flag_values"] = np.array(attrs_of["flag_values"], encoding[name]["dtype"])
    with _FileThatHidesFailure(path, "x+") as stream, dask.config.set(scheduler="synchronous"):
        try:
            results.to_netcdf(stream, engine="h5netcdf", encoding=encoding)
        finally:
            stream.raise_failure()


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    """Counts, which xarray reads as floats for their NaN, go back to integers with a fill value."""
    if variable.dtype.kind == "f" and variable.encoding.get("_FillValue") != -1:
        return {"dtype": variable.dtype}  # Levels hardly compress, and trying is slow.
    stored = {key: variable.encoding[key] for key in ("dtype", "_FillValue") if key in variable.encoding}
    chunks = {"chunksizes": variable.data.chunksize} if variable.chunks else {}
    return {"dtype": variable.dtype} | stored | ({"zlib": True, "complevel": 1, **chunks} if variable.ndim else {})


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
