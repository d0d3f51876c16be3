"""Results as a netCDF-4 file with the store's variables, attributes and CF conventions, streamed."""

from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from fastint.analysis.results import blocks

if TYPE_CHECKING:
    import h5netcdf

_CHUNK_VALUES = 130_000
"""About 1 MB of doubles, which is what HDF5 caches of a variable."""


def write_results(path: Path, results: xr.Dataset, names: Sequence[str]) -> None:
    """xarray writes the labels and attributes, and each variable follows a block at a time."""
    import h5netcdf

    results = results[list(names)] if names else results
    # Without the variables, xarray would list their coordinates in a global attribute, which is not CF.
    results.drop_vars(results.data_vars).reset_coords().to_netcdf(path, engine="h5netcdf")
    with h5netcdf.File(path, "a") as file:
        for dim in results.sizes.keys() - file.dimensions.keys():
            file.dimensions[dim] = results.sizes[dim]
        for name in map(str, results.data_vars):
            _write_variable(file, results, name)


def _write_variable(file: "h5netcdf.File", results: xr.Dataset, name: str) -> None:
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


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole along the last dimensions, as the blocks are."""
    return tuple(int(np.clip(_CHUNK_VALUES // prod(shape[at + 1 :]), 1, size)) for at, size in enumerate(shape))
