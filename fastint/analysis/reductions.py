"""Reduces results of any size to what a figure can show, in bounded memory."""

from collections.abc import Mapping
from itertools import product
from math import ceil, prod
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.outages import service_availability
from fastint.errors import InputError, did_you_mean

_KEPT_VALUES = 2_000_000


class Extremes(NamedTuple):
    """By bin. `low` and `high` are of the finite values, and NaN where there is none."""

    low: np.ndarray
    high: np.ndarray
    infinite: np.ndarray
    missing: np.ndarray


def extremes(results: xr.Dataset, name: str, bins: Mapping[str, np.ndarray]) -> Extremes:
    """Over every dimension but those of `bins`, which gives the bin of each of their labels."""
    dims, shape = results[name].dims, [int(own.max()) + 1 for own in bins.values()]
    others = tuple(axis for axis, dim in enumerate(dims) if dim not in bins)
    found = Extremes(np.full(shape, np.nan), np.full(shape, np.nan), *np.zeros((2, *shape), bool))
    kept = [str(dim) for dim in dims if dim in bins]
    order = [kept.index(dim) for dim in bins]
    for place, block in reading.blocks(results, [name, *({"in_region"} & set(results.coords))]):
        values, where = block[name].astype(float), np.ix_(*(own[place[dim]] for dim, own in bins.items()))
        finite = np.where(np.isinf(values), np.nan, values)
        parts = (finite, finite, np.isinf(values), np.isnan(values) & block.get("in_region", True))
        for whole, part, join in zip(found, parts, (np.fmin, np.fmax, *[np.logical_or] * 2), strict=True):
            join.at(whole, where, join.reduce(part, axis=others).transpose(order))
    return found


def limited_levels(results: xr.Dataset) -> list[str]:
    """The levels that this variant's method gives; if any has a limit, only those that have one."""
    names, study = reading.level_names(results), reading.study_of(results)
    given = [name for name in names if has_values(results, name)] or names
    return [name for name in given if reading.limit_of(results, name, study)] or given


def has_values(results: xr.Dataset, name: str) -> bool:
    """False for what is missing, or belongs to another variant of a sweep."""
    return name in results and any(not np.isnan(own[name]).all() for _, own in reading.blocks(results, [name]))


def level_named(results: xr.Dataset, level: str | None) -> str:
    """The variable that holds a level; by default, the first that has a limit."""
    known = {name.removesuffix("_percentile"): name for name in reading.level_names(results)}
    if level is None:
        return limited_levels(results)[0]
    if level.removesuffix("_percentile") not in known:
        raise InputError(f"The results have no level '{level}'. {did_you_mean(level, known)}")
    return known[level.removesuffix("_percentile")]


def availability_of(results: xr.Dataset) -> tuple[xr.DataArray, str]:
    """Each user's availability and what to call it: long-term, if the outage dimension is still there."""
    if "outage" not in results.dims:
        return reading.user_availability(results), "Availability"
    probabilities = reading.study_of(results).outages.probabilities
    if not probabilities:
        raise InputError("This figure is of one value of 'outage'. Select it, as in results.sel(outage='none').")
    return service_availability(results, probabilities)[0], "Service availability"


def user_percentile(results: xr.Dataset, name: str, percentile: float) -> np.ndarray:
    """By user: the least level that this share of its computed cases do not pass. It is exact."""
    users = reading.user_dims(results)
    if not 0 < percentile <= 100:
        raise InputError(f"percentile: {percentile} is out of range. Give a number above 0, up to 100.")
    if "percentile" in results[name].dims:
        stored = results["percentile"].values
        if not np.isclose(stored, percentile).any():
            raise InputError(f"percentile: this store keeps only {stored.tolist()}. Choose one of them.")
        return reading.read(results[name].isel(percentile=np.abs(stored - percentile).argmin()).transpose(*users))
    level = results[name].variable
    level = (level if "time" in level.dims else level.set_dims(["time", *level.dims])).transpose("time", *users)
    # Only the values from the percentile upward need be kept, and only for a band of users at a time.
    depth = ceil(level.shape[0] * (1 - percentile / 100)) + 1
    steps, room = list[int](), _KEPT_VALUES // depth
    for size in reversed(level.shape[1:]):
        steps.insert(0, int(np.clip(room, 1, size)))
        room //= size
    found = np.empty(level.shape[1:])
    for starts in product(*(range(0, size, step) for size, step in zip(found.shape, steps, strict=True))):
        band = tuple(slice(start, start + step) for start, step in zip(starts, steps, strict=True))
        found[band] = _band_percentile(level[(slice(None), *band)], percentile, depth)
    return found


def _band_percentile(level: xr.Variable, percentile: float, depth: int) -> np.ndarray:
    shape = level.shape[1:]
    largest, computed = np.full((depth, *shape), -np.inf), np.zeros(shape, int)
    step = max(_KEPT_VALUES // prod(shape), depth)
    for first in range(0, level.shape[0], step):
        values = reading.read(level[first : first + step])
        computed += (~np.isnan(values)).sum(axis=0)
        both = np.concatenate([largest, np.fmax(values, -np.inf)])
        both.partition(-depth, axis=0)
        largest = both[-depth:].copy()
    above = computed - np.ceil(computed * percentile / 100 - 1e-9).astype(int).clip(1, None)
    found = np.take_along_axis(np.sort(largest, axis=0)[::-1], above.clip(0, None)[None], axis=0)[0]
    return np.where(computed > 0, found, np.nan)


def worst_users(availability: xr.DataArray, most: int) -> np.ndarray:
    """The indices, in their own order, of the sites with the lowest availability."""
    return np.sort(np.argsort(availability.values, kind="stable")[:most])
