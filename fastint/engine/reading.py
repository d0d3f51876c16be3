"""Opens a store, and finds out how much of it is there."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Hashable
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from fastint.dask_arrays import with_dask
from fastint.engine.location import Json, Location, locate
from fastint.errors import InputError, InputWarning, option

FORMAT_VERSION = 1
ROOT, PROGRESS, LEDGER = "zarr.json", "progress/zarr.json", "progress/done"


def root_of(location: Location) -> Json | None:
    """The root document of a fastint store; None if the location holds anything else."""
    root = location.read_json(ROOT) or {}
    attrs = root.get("attributes")
    return root if isinstance(attrs, dict) and attrs.get("format") == "fastint" else None


def has_damaged_root(location: Location) -> bool:
    """Whether a run has written there, as its progress shows, though the root document is now cut, spoilt or gone."""
    progress = (location.read_json(PROGRESS) or {}).get("attributes")
    return isinstance(progress, dict) and set(progress) == {"run"} and location.read_json(ROOT) is None


def damaged_root(location: Location) -> InputError:
    """The error for such a store."""
    return InputError(
        f"{location.name} is a fastint store, but its {ROOT}, which says what it holds, is cut off, damaged or "
        f"missing. Put back a copy of that file, or run the study again with {option('overwrite', 'overwrite=True')}."
    )


def array_documents_in(root: Json) -> dict[str, Json]:
    """The zarr.json of each array, as the root document repeats them."""
    return (root.get("consolidated_metadata") or {}).get("metadata", {})


def chunk_shape_of(document: Json) -> list[int]:
    """The shape of an array's chunks, from its zarr.json."""
    return document["chunk_grid"]["configuration"]["chunk_shape"]


def done_tasks(keys: set[str]) -> set[int]:
    """The tasks that the ledger records."""
    return {int(match[1]) for key in keys if (match := re.fullmatch(rf"{LEDGER}/(\d+)", key))}


def open_store(store: str | os.PathLike[str] | Location, *, use_dask: bool = True, quiet: bool = False) -> xr.Dataset:
    """The results, lazily. `attrs["complete"]` is 0 if any chunk is not there, and a warning says so."""
    location = store if isinstance(store, Location) else locate(store)
    try:
        root = root_of(location)
        if root is None and has_damaged_root(location):
            raise damaged_root(location)
        if root is None:
            what = "is not a fastint store" if location.top_names() else "holds no store"
            raise InputError(f"{location.name} {what}. Give the --out of a `fastint run`.")
        attrs, keys = root["attributes"], location.files()
        _check_format(location, attrs)
        with location.requests():
            results = _as_dataset(location, use_dask)
    except OSError as error:
        raise InputError(f"{location.name}: cannot be read: {error}. {location.cure_for(error)}.") from None

    done = len(done_tasks(keys))
    complete = bool(attrs["complete"]) and done == attrs["tasks"] and _all_chunks_present(root, keys)
    results.attrs |= {"complete": int(complete), "tasks_done": done}
    if not complete and not quiet:
        state = (
            f"{done:,} of {attrs['tasks']:,} chunks are done"
            if done < attrs["tasks"]
            else "some of its files are missing"
        )
        message = (
            f"{location.name} is incomplete: {state}. The rest reads as NaN; run the same command again to finish it."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return results


def damaged(name: str, error: Exception) -> InputError:
    """The error for a chunk that fails its checksum."""
    cause = str(error).split(". ")[0].rstrip(".")
    return InputError(f"{name} has a damaged chunk ({cause}). Run the same command again, which recomputes it.")


def _check_format(location: Location, attrs: Json) -> None:
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{location.name} has format {attrs['format_version']}, from fastint {attrs['fastint_version']}; "
            f"this one reads up to format {FORMAT_VERSION}. Upgrade fastint."
        )
    if "study" not in attrs:
        raise InputError(f"{location.name} is incomplete: its run stopped before it began. Run the same command again.")


def _as_dataset(location: Location, use_dask: bool) -> xr.Dataset:
    source: Any = location.store  # xarray takes zarr's stores, though its annotations omit them.
    try:
        results = xr.open_dataset(source, engine="zarr", zarr_format=3, consolidated=True, chunks=None, cache=False)
        return with_dask(_with_plain_words(results)) if use_dask else _with_plain_words(results)
    except (ValueError, RuntimeError) as error:
        raise damaged(location.name, error) from None


def _with_plain_words(results: xr.Dataset) -> xr.Dataset:
    """zarr gives words as NumPy's StringDType, which xarray cannot fill with NaN, as `where` and `idxmax` do."""
    labels, indexes = dict[Hashable, xr.Variable](), dict[Hashable, PandasIndex]()
    for name, coord in results.coords.variables.items():
        if coord.dtype.kind not in "TO":  # Older xarray says "object" until the words are loaded.
            continue
        if name in results.dims:
            indexes[name] = PandasIndex(pd.Index(coord.values.tolist()), name, coord_dtype=np.dtype(object))
            labels |= indexes[name].create_variables(
                {name: xr.Variable((name,), coord.values, coord.attrs, fastpath=True)}
            )
        else:  # Of a fixed width, so that dask can tell their size.
            labels[name] = xr.Variable(coord.dims, np.array(coord.values.tolist()), coord.attrs, fastpath=True)
    return results.assign_coords(xr.Coordinates(labels, indexes))


def _all_chunks_present(root: Json, keys: set[str]) -> bool:
    present = Counter(match[1] for key in keys if (match := re.fullmatch(r"([^/]+)/c(/\d+)*", key)))
    for name, array in array_documents_in(root).items():
        chunk_shape = chunk_shape_of(array)
        if present[name] < prod(-(-length // chunk) for length, chunk in zip(array["shape"], chunk_shape, strict=True)):
            return False
    return True
