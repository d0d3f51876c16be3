"""Finds one case of some results: the nearest to a place and time, or the worst."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.text import time_text
from fastint.errors import InputError, did_you_mean
from fastint.study.time import TimeSettings

_NEAR_DEG = 0.1


def select(results: xr.Dataset, labels: Mapping[str, Any]) -> xr.Dataset:
    """The results at labels of sweep, outage or site dimensions, which may be given as text."""
    choices = [*reading.outer_dims(results), *({"site"} & set(results.dims))]
    for dim, label in labels.items():
        if dim not in choices:
            raise InputError(
                f"The results have no dimension '{dim}'. "
                + (did_you_mean(dim, choices) if choices else "Leave it out.")
            )
        known = results[dim].values.tolist()
        matches = [at for at, own in enumerate(known) if _is_label(own, label)]
        if not matches:
            raise InputError(f"The results have no {dim} {label!r}. {did_you_mean(str(label), map(str, known[:50]))}")
        results = results.isel({dim: matches[0]})
    return results


def _is_label(own: Any, given: Any) -> bool:
    try:
        return str(own).lower() == str(given).lower() or (not isinstance(own, str) and own == float(given))
    except ValueError:
        return False


def worst_case(results: xr.Dataset) -> dict[str, int]:
    """The index of the unavailable case whose level is furthest over its limit; if none is, of the nearest to it."""
    if "available" not in results:
        raise InputError("This store keeps statistics alone, so it has no worst case. Give a place and a time.")
    worst, found = (False, -np.inf), None
    outer = reading.outer_dims(results)
    for index, (_, own) in zip(
        np.ndindex(*(results.sizes[dim] for dim in outer)), reading.slices(results, outer), strict=True
    ):
        limits = {name: reading.limit_of(own, name) for name in reading.level_names(own)}
        limits = {name: limit for name, limit in limits.items() if limit} or dict.fromkeys(limits, 1.0)
        for place, block in reading.blocks(
            own, ["available", *limits, *(x for x in limits.values() if isinstance(x, str))]
        ):
            with np.errstate(invalid="ignore"):
                ratio = np.fmax.reduce(
                    [block[name] / (block[x] if isinstance(x, str) else x or 1) for name, x in limits.items()]
                )
            fails = bool((block["available"] == 0).any())
            ratio = np.where(
                block["available"] == (0 if fails else 1), np.nan_to_num(ratio, nan=np.inf, posinf=np.inf), -np.inf
            )
            if (fails, ratio.max()) > worst:
                worst, at = (fails, ratio.max()), np.unravel_index(ratio.argmax(), ratio.shape)
                found = dict(zip(outer, index, strict=True)) | {
                    dim: cut.start + int(i) for (dim, cut), i in zip(place.items(), at, strict=True)
                }
    if found is None:
        raise InputError("No case of this store is computed yet. Run the study again to finish it.")
    return found


def nearest_user(results: xr.Dataset, lat_deg: float | None, lon_deg: float | None, step_deg: float) -> dict[str, int]:
    """The index of the grid point, site or point of a flight at a place."""
    dims = list(dict.fromkeys(map(str, (*results["lat"].dims, *results["lon"].dims))))
    if lat_deg is None or lon_deg is None:
        if any(results.sizes[dim] > 1 for dim in dims):
            raise InputError("Say where: give --lat and --lon, or --site, or --worst.")
        return dict.fromkeys(dims, 0)
    north, east = (abs(results["lat"].variable - lat_deg), abs((results["lon"].variable - lon_deg + 180) % 360 - 180))
    distance = (north**2 + east**2).transpose(*dims)
    index = dict(zip(dims, map(int, np.unravel_index(np.argmin(distance.values), distance.shape)), strict=True))
    if not float(distance[index]) <= max(step_deg, _NEAR_DEG) ** 2:
        there = results.isel(index)
        nearest = f"{float(there['lat']):g}, {float(there['lon']):g}"
        raise InputError(f"No user is at {lat_deg:g}, {lon_deg:g}. The nearest is at {nearest}.")
    return index


def nearest_time(times: np.ndarray, time: Any, scale: str) -> int:
    """The index of the epoch nearest a time in the study's scale."""
    if time is None:
        if len(times) > 1:
            raise InputError(f"Say when: give --time, such as {time_text(times[0])}, or --worst.")
        return 0
    try:
        start = TimeSettings.model_validate({"start": str(time), "scale": scale}).start
    except ValueError:
        raise InputError(
            f"--time {time}: write it like {time_text(times[0])}, in the study's scale, {scale.upper()}."
        ) from None
    apart = np.abs(times - np.datetime64(start, "ns"))
    if apart.min() > np.append(np.abs(np.diff(times)), np.timedelta64(1, "s")).max():
        raise InputError(
            f"--time {time} is outside the study, which runs from {time_text(times.min())} to {time_text(times.max())}."
        )
    return int(apart.argmin())
