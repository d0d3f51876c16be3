"""Reads what a results dataset says of itself, and walks through it in bounded memory."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import prod
from pathlib import Path

import numpy as np
import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.errors import InputError
from fastint.study.loading import validate
from fastint.study.model import BaseStudy
from fastint.study.variants import variant_at

BLOCK_VALUES = 500_000
"""How much of one variable is in memory at a time."""

Label = str | float
"""One value of a dimension: a site's name, or a swept number or word."""
Limit = float | str | None
"""A limit in metres, or the name of the variable that holds it case by case, or None where there is none."""
BlockValues = dict[str, np.ndarray]
"""The same part of several variables, by name."""


def study_of(results: xr.Dataset) -> BaseStudy:
    """The study; where one value of each swept dimension has been selected, the study at those values."""
    if not isinstance(results, xr.Dataset) or "study_as_written" not in results.attrs:
        raise InputError("These are not fastint results. Give what fastint.run or fastint.open returns.")
    written = results.attrs["study_as_written"]
    study = _stored_study(written, ())
    for name in (*study.sweep, *["outage"] * bool(study.outages.each or study.outages.probabilities)):
        if name not in results.coords:
            raise InputError(
                f"These results no longer say which '{name}' they are for. "
                "Select it without drop=True, and do not average over it."
            )
    if all(results.variables[name].ndim == 0 for name in study.sweep):
        return _stored_study(written, tuple(results.variables[name].values.item() for name in study.sweep))
    return study


@lru_cache(maxsize=16)
def _stored_study(written: str, labels: tuple[Label, ...]) -> BaseStudy:
    if labels:
        study = _stored_study(written, ())
        return variant_at(study, dict(zip(study.sweep, labels, strict=True)))
    return validate(json.loads(written), "the store's study")


def outer_labels(results: xr.Dataset) -> list[str]:
    """The coordinates of the sweep and of outages, selected or not."""
    return [name for name in (*json.loads(results.attrs["study"])["sweep"], "outage") if name in results.coords]


def outer_dims(results: xr.Dataset) -> list[str]:
    """The dimensions of the sweep and of outages that are not yet selected."""
    return [name for name in outer_labels(results) if name in results.dims]


def swept_dims(results: xr.Dataset) -> list[str]:
    """The dimensions of the sweep that are not yet selected."""
    return [dim for dim in outer_dims(results) if dim != "outage"]


def slices(results: xr.Dataset, dims: Sequence[str]) -> Iterator[tuple[dict[str, Label], xr.Dataset]]:
    """Each combination of some dimensions' labels, with the results there."""
    for index in product(*(range(results.sizes[dim]) for dim in dims)):
        labels = {dim: results[dim].values[at : at + 1].tolist()[0] for dim, at in zip(dims, index, strict=True)}
        yield labels, results.isel(dict(zip(dims, index, strict=True)))


def level_names(results: xr.Dataset) -> list[str]:
    """The variables that are held against a limit, without their open-sky twins. Protection levels come first."""
    names = [str(name) for name in results.data_vars if "limit" in results.variables[name].attrs]
    first = ("vpl", "hpl", "lpl")
    names.sort(key=lambda name: next((at for at, level in enumerate(first) if name.startswith(level)), len(first)))
    return [name for name in names if not name.endswith("_open_sky")]


def limit_of(results: xr.Dataset, name: str, study: BaseStudy | None = None) -> Limit:
    """The limit of a variable, in the results of one variant."""
    key = results.variables[name].attrs.get("limit")
    if key is None:
        return None
    limits, field = (study or study_of(results)).limits, key.removeprefix("limits.").removesuffix("_m") + "_m"
    # A swept limit is a coordinate too, but its variant's study has it as a number.
    if (key in results.coords and key not in outer_labels(results)) or not hasattr(limits, field):
        return key
    # The variants of a sweep share one attribute, though only some may have their limit case by case.
    by_case = field.removesuffix("_m")
    return (
        by_case
        if by_case != name.removesuffix("_open_sky") and has_values(results, by_case)
        else getattr(limits, field)
    )


def limited_levels(results: xr.Dataset) -> list[str]:
    """The levels that this variant's method gives; if any has a limit, only those that have one."""
    names = level_names(results)
    given = [name for name in names if has_values(results, name)] or names
    return [name for name in given if limit_of(results, name)] or given


def keeps_levels(results: xr.Dataset) -> bool:
    """False for a study with `output.levels = false`, which has availability and counts of satellites alone."""
    return study_of(results).output.levels


def judged_limits(results: xr.Dataset) -> dict[str, Limit]:
    """By level, the limits by which one variant's cases were judged, whether or not the levels were kept."""
    if recorded := stored_basis(results).get("limits_of_levels"):
        return {name: limit for name, limit in recorded.items() if limit} or recorded
    return {name: limit_of(results, name) for name in limited_levels(results)}


def limits_in(block: BlockValues, limit: Limit) -> np.ndarray | float:
    """A limit in metres for the cases of a block; infinite where there is none."""
    return block[limit] if isinstance(limit, str) else limit or np.inf


def has_values(results: xr.Dataset, name: str) -> bool:
    """False for what is missing, or belongs to another variant of a sweep."""
    return name in results and any(not np.isnan(block[name]).all() for _, block in blocks(results, [name]))


def user_dims(results: xr.Dataset) -> list[str]:
    """The dimensions that tell users apart: none for a flight."""
    return [dim for dim in ("lat", "lon", "site") if dim in results.dims]


def is_grid(results: xr.Dataset | xr.DataArray) -> bool:
    """Whether these are several users of a grid: all of it, a part, or one row or column."""
    return "lat" in results.dims or "lon" in results.dims


def epoch_times(results: xr.Dataset) -> np.ndarray:
    """The epochs, or the departures of a scan. Of one selected departure, the times of its points."""
    if "departure" not in results.coords:
        return np.atleast_1d(results["time"].values)
    if "departure" in results.dims:
        return results["departure"].values
    elapsed_s = np.atleast_1d(results.get("elapsed", 0))
    return results["departure"].values + (elapsed_s * 1e6).round().astype("m8[us]")


def time_scale(results: xr.Dataset) -> str:
    """The scale of the results' times, such as "utc"."""
    return next((str(coord.attrs["scale"]) for coord in results.coords.values() if "scale" in coord.attrs), "")


def flag_names(variable: xr.DataArray) -> dict[int, str]:
    """A CF flag variable's meanings by value."""
    return dict(zip(map(int, variable.attrs["flag_values"]), variable.attrs["flag_meanings"].split(), strict=True))


def blocks(results: xr.Dataset, names: Sequence[str]) -> Iterator[tuple[dict[str, slice], BlockValues]]:
    """Variables that share their dimensions, in pieces, in storage order: where each lies, and its values."""
    first = results.variables[names[0]]
    dims, chunks = list(map(str, first.dims)), first.encoding.get("preferred_chunks", {})
    steps, room = {}, BLOCK_VALUES
    for dim in reversed(dims):
        size, chunk = first.sizes[dim], chunks.get(dim, 1)
        whole_chunks = room // chunk * chunk
        steps[dim] = max(size if size <= room else whole_chunks or room, 1)
        room //= max(size, 1)
    for starts in product(*(range(0, first.sizes[dim], steps[dim]) for dim in dims)):
        place = {dim: slice(start, start + steps[dim]) for dim, start in zip(dims, starts, strict=True)}
        yield place, {name: read(results.variables[name].isel(place, missing_dims="ignore")) for name in names}


def read(values: xr.Variable | xr.DataArray) -> np.ndarray:
    """Loads values, and says what to do if a chunk fails its checksum."""
    try:
        return np.asarray(values.values)
    except (ValueError, RuntimeError) as error:
        cause = str(error).split(". ")[0].rstrip(".")
        raise InputError(
            f"The store has a damaged chunk ({cause}). Run the same command again, which recomputes it."
        ) from None


def user_availability(results: xr.Dataset, name: str = "available") -> xr.DataArray:
    """Each user's share of computed cases that are available; NaN where none is computed."""
    if name not in results:
        return results["availability"].copy(data=read(results["availability"]))
    dims, variable = user_dims(results), results[name]
    others = tuple(axis for axis, dim in enumerate(variable.dims) if dim not in dims)
    dims = [str(dim) for dim in variable.dims if dim in dims]
    available, computed = (np.zeros([results.sizes[dim] for dim in dims]) for _ in range(2))
    for place, values in blocks(results, [name]):
        if ((values[name] > 0) & (values[name] < 1)).any():
            raise InputError("These results were averaged, so they are no longer cases. Choose cases with .sel.")
        where = tuple(place[dim] for dim in dims)
        available[where] += (values[name] == 1).sum(axis=others)
        computed[where] += (values[name] >= 0).sum(axis=others)
    return by_user(
        results, dims, np.divide(available, computed, out=np.full_like(available, np.nan), where=computed > 0)
    )


def by_user(results: xr.Dataset, dims: Sequence[str], share: np.ndarray) -> xr.DataArray:
    """Availabilities along the users' dimensions, with their labels."""
    coords = {key: coord for key, coord in results.coords.items() if set(coord.dims) <= set(dims)}
    # xarray's usual path imports dask.array and SciPy, which takes longer than a small study does.
    plain = xr.Variable(dims, share, fastpath=True)
    return xr.DataArray(plain, dims=dims, coords=coords, name="availability", attrs={"units": "1"})


def reaches(share: np.ndarray, goal: float) -> np.ndarray:
    """Whether availabilities reach a goal. One that equals it does, whatever the rounding."""
    return share >= goal - 1e-12


def coverage(availability: xr.DataArray, goal: float) -> float:
    """The share of a grid's users, weighted by cos(latitude), whose availability reaches the goal."""
    shares = availability.values
    if "lat" in availability.dims:
        shares = np.moveaxis(shares, availability.dims.index("lat"), -1)
    weight = np.cos(np.radians(availability["lat"].values if "lat" in availability.dims else 0)) * ~np.isnan(shares)
    total = float(weight.sum())
    return float((weight * reaches(shares, goal)).sum()) / total if total else np.nan


def epoch_count(statistics: xr.Dataset) -> int:
    """The epochs that a store of statistics sums up."""
    time = study_of(statistics).time
    epochs = len(time.offsets_s) if time.offsets_s else int(np.ceil(time.duration / time.step - 1e-9))
    # The default day may have been cut short. Older stores do not say.
    return int(statistics["percentile"].attrs.get("epochs", epochs)) if "percentile" in statistics.coords else epochs


def epochs_of_a_user(results: xr.Dataset) -> int:
    """How many epochs each user of a grid or of sites has in these results, as cases or as statistics."""
    return results.sizes.get("time", 1) if "available" in results else epoch_count(results)


def case_count(results: xr.Dataset) -> int:
    """How many cases the results are for, computed or not. Users outside a grid's region are not cases."""
    if "available" in results:
        count = results["available"].size
    else:
        count = epoch_count(results) * prod(results["availability"].shape)
    inside = results.coords.get("in_region")
    return count if inside is None else count // inside.size * int(inside.sum())


def changed_files(results: xr.Dataset, paths: Iterable[str] | None = None) -> list[str]:
    """The run's input files, or those of them in `paths`, that are missing or are no longer what it read."""
    checksums = json.loads(results.attrs["inputs"])
    wanted = checksums if paths is None else [path for path in paths if path in checksums]
    return [path for path in wanted if _checksum_now(Path(path)) != checksums[path]]


def _checksum_now(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
