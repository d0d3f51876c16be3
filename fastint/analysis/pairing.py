"""Lines up the cases of two results, or says why they cannot be compared."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.context import dates
from fastint.analysis.results import BlockValues, Label
from fastint.analysis.selections import check_cases
from fastint.errors import InputError, worded
from fastint.inputs.orbits.timescales import to_gps_s

_SAME_PLACE_DEG, _SAME_TIME_S = 1e-7, 1e-4


def pairs(a: xr.Dataset, b: xr.Dataset) -> Iterator[tuple[dict[str, Label], xr.Dataset, xr.Dataset]]:
    """For each combination of swept values: its labels, and each one's results there, with B in A's order.

    A study that does not sweep a key is held against each of the other's values of it.
    """
    for results in (a, b):
        check_cases(results)
        if not {"available", "availability"} & set(results.data_vars):
            raise InputError(f"compare is for availability, which {reading.study_of(results).in_words} does not have.")
    b = _aligned(a, b)
    swept: dict[str, list[Label]] = {}
    for results in (a, b):
        for dim in reading.swept_dims(results):
            labels = results[dim].values.tolist()
            if set(swept.setdefault(dim, labels)) != set(labels):
                cure = f"Choose one of each with {worded('--at-a and --at-b', '.sel')}"
                raise InputError(f"A sweeps {dim} over {swept[dim]}, and B over {labels}. {cure}.")
    for combination in product(*swept.values()):
        labels_by_dim = dict(zip(swept, combination, strict=True))
        first, second = (x.sel({dim: labels_by_dim[dim] for dim in reading.swept_dims(x)}) for x in (a, b))
        yield labels_by_dim, first, second


def shared_levels(a: xr.Dataset, b: xr.Dataset) -> list[str]:
    """The levels that both variants give, the one that matters most to A first."""
    names = dict.fromkeys([*reading.limited_levels(a), *reading.level_names(a)])
    names = {name: None for name in names if name in b and reading.has_values(a, name) and reading.has_values(b, name)}
    return [name for name in names if "available" not in a or a[name].dims == a["available"].dims]


def paired_blocks(
    a: xr.Dataset, b: xr.Dataset, names: Sequence[str]
) -> Iterator[tuple[dict[str, slice], BlockValues, BlockValues]]:
    """Walks through two sets of results a block at a time, with the same cases of B beside those of A."""
    for place, first in reading.blocks(a, names):
        yield place, first, {name: reading.read(b.variables[name].isel(place).transpose(*place)) for name in names}


def _aligned(a: xr.Dataset, b: xr.Dataset) -> xr.Dataset:
    """B with its sites in A's order. Raises unless the two have the same users and times."""
    if _users_text(a).split(" of ")[0] != _users_text(b).split(" of ")[0]:
        raise _refusal("users", _users_text(a), _users_text(b), "[users]")
    if "site" in a.dims and "site" in b.dims:
        first, second = (results["site"].values.tolist() for results in (a, b))
        if set(first) != set(second):
            only = [[name for name in x if name not in y] for x, y in ((first, set(second)), (second, set(first)))]
            texts = (f"{', '.join(names[:5])}, which the other lacks" if names else "no other" for names in only)
            raise _refusal("sites", next(texts), next(texts), "[users]")
        if first != second:
            b = b.sel(site=first)
    if not all(_same(a, b, name, _SAME_PLACE_DEG) for name in ("lat", "lon", "in_region")):
        second_text = _users_text(b) if _users_text(a) != _users_text(b) else "as many, but not in the same places"
        raise _refusal("users", _users_text(a), second_text, "[users]")
    times_s = [_gps_s(results) for results in (a, b)]
    if times_s[0].shape != times_s[1].shape or np.abs(times_s[0] - times_s[1]).max(initial=0) > _SAME_TIME_S:
        second_text = _times_text(b) if _times_text(a) != _times_text(b) else "other times between those ends"
        raise _refusal("times", _times_text(a), second_text, "time.start, time.scale, time.duration and time.step")
    if "available" in a and "available" in b:
        first, second = ([dim for dim in x["available"].dims if dim not in reading.outer_dims(x)] for x in (a, b))
        for dim in map(str, dict.fromkeys([*first, *second])):
            is_place_or_time = dim in ("time", "departure", "lat", "lon")
            if (dim in first) != (dim in second) or not (is_place_or_time or _same(a, b, dim, _SAME_TIME_S)):
                labels = (str(np.ravel(x[dim]).tolist())[:80] if dim in x.dims else "none" for x in (a, b))
                raise _refusal(f"values of {dim}", next(labels), next(labels), dim)
    return b


def _refusal(what: str, of_a: str, of_b: str, keys: str) -> InputError:
    return InputError(
        f"These cannot be compared case by case, because their {what} differ: A has {of_a}, and B has {of_b}. "
        f"Run both with the same {keys}."
    )


def _same(a: xr.Dataset, b: xr.Dataset, name: str, tolerance: float) -> bool:
    if name not in a.coords or name not in b.coords:
        return (name in a.coords) == (name in b.coords)
    first, second = a.variables[name], b.variables[name]
    if first.sizes != second.sizes:
        return False
    values = first.values, second.transpose(*first.dims).values
    return bool(np.allclose(*values, 0, tolerance) if first.dtype.kind == "f" else np.array_equal(*values))


def _users_text(results: xr.Dataset) -> str:
    if "lat" not in results.coords or "lon" not in results.coords:
        return "no places"
    lat, lon = results["lat"], results["lon"]
    span = f"from {lat.values.flat[0]:g}, {lon.values.flat[0]:g} to {lat.values.flat[-1]:g}, {lon.values.flat[-1]:g}"
    if "site" in results.coords:
        return f"a list of {lat.size:,} sites"
    if "heading" in results.coords:
        return f"{'a scan' if 'departure' in results.dims else 'a flight'} of {lat.size:,} points {span}"
    region = f", {int(results['in_region'].sum()):,} of them in its region" if "in_region" in results.coords else ""
    return f"a grid of {lat.size} by {lon.size} points {span}{region}"


def _gps_s(results: xr.Dataset) -> np.ndarray:
    """The epochs, in one scale. Of a store of statistics, evenly spaced between the two that it records."""
    if reading.time_scale(results):
        return np.atleast_1d(to_gps_s(reading.epoch_times(results), reading.time_scale(results)))
    if not (known := dates(results)):
        return np.zeros(0)
    first_s, last_s = (
        float(to_gps_s(np.datetime64(known[f"{end}_epoch"]), known["scale"])) for end in ("first", "last")
    )
    offsets_s = reading.study_of(results).time.offsets_s
    return (
        first_s + np.array(offsets_s) - min(offsets_s)
        if offsets_s
        else np.linspace(first_s, last_s, reading.epoch_count(results))
    )


def _times_text(results: xr.Dataset) -> str:
    if not (known := dates(results)):
        return "no times"
    return f"{len(_gps_s(results)):,} from {known['first_epoch']} to {known['last_epoch']} {known['scale'].upper()}"
