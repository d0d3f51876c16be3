"""Gives a store's variables to users as dask arrays, and takes dask off again for fastint's own reading.

A summary reads each chunk once and in order. Through dask, that costs nearly three times as much.
"""

import uuid

import xarray as xr

_WITHOUT_DASK = "fastint_without_dask"
"""The key, in a dataset's encoding, of its variables as they were opened, by the names of their dask arrays."""


def with_dask(opened: xr.Dataset) -> xr.Dataset:
    """Results that were opened lazily, with each variable in dask chunks that are the store's own."""
    variables = {name: opened.variables[name] for name in opened.data_vars}
    chunked = {
        name: variable.chunk(variable.encoding["preferred_chunks"], name=f"{name}-{uuid.uuid4().hex}")
        for name, variable in variables.items()
    }
    results = opened.assign(chunked)
    results.encoding = opened.encoding | {_WITHOUT_DASK: {chunked[name].data.name: variables[name] for name in chunked}}
    return results


def without_dask(results: xr.Dataset) -> xr.Dataset:
    """Results that read straight from the store. A variable that was selected or changed keeps its dask array."""
    as_opened, plain = results.encoding.get(_WITHOUT_DASK, {}), {}
    for name in results.data_vars:
        variable = results.variables[name]
        if (
            variable.chunks
            and (opened := as_opened.get(variable.data.name)) is not None
            and opened.dims == variable.dims
        ):
            plain[name] = opened.copy(deep=False)
            plain[name].attrs = variable.attrs
    return results.assign(plain) if plain else results
