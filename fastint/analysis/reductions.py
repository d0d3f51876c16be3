"""Reduces results of any size to what a figure can show, in bounded memory."""

from collections.abc import Mapping
from itertools import product
from math import ceil, prod
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.basis import stored_basis
from fastint.analysis.outages import service_availability
from fastint.analysis.resolution import resolves
from fastint.analysis.results import has_values as has_values
from fastint.analysis.spread import STATISTICS, Spread, Statistic
from fastint.analysis.text import capitalized, symbol
from fastint.errors import InputError, choose_from, did_you_mean, worded

_KEPT_VALUES = 2_000_000
_FIRST_NON_RESULT_FLAG = 254  # "outside_region", then "not_computed".
_STATISTIC_WORDS = {"min": "Least", "mean": "Mean", "max": "Largest"}


class Extremes(NamedTuple):
    """A variable's range in each bin. `low` and `high` are of the finite values, and NaN where there is none."""

    low: np.ndarray
    high: np.ndarray
    infinite: np.ndarray
    missing: np.ndarray


def extremes(results: xr.Dataset, name: str, bins: Mapping[str, np.ndarray]) -> Extremes:
    """Over every dimension but those of `bins`, which gives the bin of each of their labels."""
    dims, shape = results[name].dims, [int(of_label.max()) + 1 for of_label in bins.values()]
    others = tuple(axis for axis, dim in enumerate(dims) if dim not in bins)
    found = Extremes(np.full(shape, np.nan), np.full(shape, np.nan), *np.zeros((2, *shape), bool))
    kept = [str(dim) for dim in dims if dim in bins]
    order = [kept.index(dim) for dim in bins]
    not_of_region = [axis for axis, dim in enumerate(dims) if dim not in ("lat", "lon")]
    for place, block in reading.blocks(results, [name, *({"in_region"} & set(results.coords))]):
        values = flags_as_numbers(results[name], block[name])
        where = np.ix_(*(of_label[place[dim]] for dim, of_label in bins.items()))
        finite = np.where(np.isinf(values), np.nan, values)
        inside = np.expand_dims(block["in_region"], tuple(not_of_region)) if "in_region" in block else True
        parts = (finite, finite, np.isinf(values), np.isnan(values) & inside)
        for whole, part, join in zip(found, parts, (np.fmin, np.fmax, *[np.logical_or] * 2), strict=True):
            join.at(whole, where, join.reduce(part, axis=others).transpose(order))
    return found


def level_named(results: xr.Dataset, level: str | None) -> str:
    """The name of any variable of the results, in any letter case; by default, the first level that has a limit."""
    not_kept = () if reading.keeps_levels(results) else stored_basis(results)["limits_of_levels"]
    if not_kept and (level is None or level.lower() in not_kept):
        raise InputError("These results keep no levels. Run the study without output.levels = false.")
    if level is None:
        if not reading.level_names(results):
            raise InputError(f"The results have no protection level. {choose_from(map(str, results.data_vars))}")
        return reading.limited_levels(results)[0]
    known = {str(name).removesuffix("_percentile"): str(name) for name in results.data_vars}
    wanted = level.removesuffix("_percentile")
    name = known.get(wanted) or known.get(wanted.lower()) or known.get(f"{wanted.lower()}_mean")
    if name is None:
        raise InputError(f"The results have no variable '{level}'. {did_you_mean(level, known)}")
    if "satellite" in results[name].dims:
        example = results["satellite"].values[0]
        cure = worded(f"--at satellite={example}", f"results.sel(satellite='{example}')")
        raise InputError(f"{name} has a value for each satellite. Choose one, as in {cure}.")
    return name


class UserValues(NamedTuple):
    """One figure for each user, with the words that a figure needs."""

    values: np.ndarray
    """Along `user_dims`."""
    title: str
    quantity: str
    """For an axis or a key, with its unit."""
    limit_m: float | None
    """None too where the limit varies from case to case."""


def user_values(results: xr.Dataset, level: str | None, percentile: float | None, statistic: str | None) -> UserValues:
    """Reduces any variable over time.

    With neither `percentile` nor `statistic`, a length is taken at the availability goal, a flag as the share of the
    time that it is raised, and anything else as its mean.
    """
    name, users = level_named(results, level), reading.user_dims(results)
    variable, limit = results[name], reading.limit_of(results, name)
    limit_m, quantity = None if isinstance(limit, str) else limit, quantity_of(variable)
    if percentile is not None and statistic is not None:
        raise InputError("percentile and statistic are given together. Keep one of them.")
    if statistic is not None and statistic not in STATISTICS:
        raise InputError(f"statistic: '{statistic}' is not known. {choose_from(STATISTICS)}")
    if "flag_values" in variable.attrs:
        title = f"Share of the time at which {name} is other than {reading.flag_names(variable)[0]}"
        return UserValues(100 * _over_time(results, name, "mean"), title, "Share (%)", None)
    subject = symbol(name) if "limit" in variable.attrs else long_name_of(variable)
    if not {"time", "percentile"} & {*variable.dims}:
        return UserValues(reading.read(variable.transpose(*users)), capitalized(subject), quantity, limit_m)
    if statistic is None and (percentile is not None or variable.attrs.get("units") == "m"):
        percentile = 100 * reading.study_of(results).limits.availability if percentile is None else percentile
        title = f"{capitalized(subject)} not exceeded {percentile:g} % of the time"
        if not resolves(epochs := reading.epochs_of_a_user(results), percentile):
            title = f"Largest {subject} of {epochs:,} epochs, too few for its {percentile:g} % level"
        return UserValues(user_percentile(results, name, percentile), title, quantity, limit_m)
    chosen = statistic or "mean"
    if "percentile" in variable.dims and chosen != "max":
        raise InputError(f"This store keeps percentiles of {symbol(name)}, and not its {chosen}. Give a percentile.")
    values = user_percentile(results, name, 100) if "percentile" in variable.dims else _over_time(results, name, chosen)
    return UserValues(values, f"{_STATISTIC_WORDS[chosen]} {subject}", quantity, limit_m)


def _over_time(results: xr.Dataset, name: str, statistic: Statistic) -> np.ndarray:
    """A statistic over time, for each user. One infinite value makes the mean infinite; a raised flag counts as 1."""
    users, variable = reading.user_dims(results), results[name]
    spread = Spread(variable, users)
    for place, block in reading.blocks(results, [name]):
        values = flags_as_numbers(variable, block[name])
        spread.add(place, np.sign(values) if "flag_values" in variable.attrs else values)
    found = spread.by_label(statistic)
    found = np.where(spread.infinite > 0, np.inf, found) if statistic == "mean" else found
    stored = [dim for dim in variable.dims if dim in users]
    return found.transpose([stored.index(dim) for dim in users])


def flags_as_numbers(variable: xr.DataArray, values: np.ndarray) -> np.ndarray:
    """Some of a variable's values as floats, with NaN for the flags that stand for no result."""
    numbers = values.astype(float)
    return np.where(numbers >= _FIRST_NON_RESULT_FLAG, np.nan, numbers) if "flag_values" in variable.attrs else numbers


def long_name_of(variable: xr.DataArray) -> str:
    """What a variable is, in words. One that a user has added may have only its name."""
    return str(variable.attrs.get("long_name", variable.name))


def quantity_of(variable: xr.DataArray) -> str:
    """A variable's symbol, with its unit if it has one."""
    units = variable.attrs.get("units", "1")
    return symbol(str(variable.name)) + f" ({units})" * (units != "1")


def availability_of(results: xr.Dataset) -> tuple[xr.DataArray, str]:
    """Each user's availability and what to call it: long-term, if the outage dimension is still there."""
    if "outage" not in results.dims:
        return reading.user_availability(results), "Availability"
    study = reading.study_of(results)
    if not study.outages.probabilities:
        cure = worded("--at outage=none", "results.sel(outage='none')")
        raise InputError(f"This figure is of one value of 'outage'. Select it, as in {cure}.")
    return service_availability(results, study)[0], "Service availability"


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
