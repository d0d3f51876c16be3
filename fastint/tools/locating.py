"""Finds one case of some results, or of a selection of them: the nearest to a place and time, or the worst."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.causes import Criteria
from fastint.analysis.results import Label
from fastint.analysis.selections import label_of
from fastint.analysis.text import time_text
from fastint.errors import InputError, choose_from, did_you_mean, option
from fastint.study.time import TimeSettings

MomentLike = str | datetime | np.datetime64 | xr.DataArray
_NEAR_DEG = 0.1


def select(results: xr.Dataset, labels: Mapping[str, Label]) -> xr.Dataset:
    """The results at labels of sweep, outage or site dimensions, which may be given as text."""
    choices = [*reading.outer_labels(results), *["site"] * ("site" in results.coords)]
    for dim, label in labels.items():
        if dim not in choices:
            cure = did_you_mean(dim, choices) if choices else "Leave it out."
            raise InputError(f"The results have no dimension '{dim}'. {cure}")
        known, text = np.atleast_1d(results[dim].values).tolist(), str(np.asarray(label).item())
        matches = [at for at, value in enumerate(known) if value == text]
        matches = matches or [at for at, value in enumerate(known) if _is_label(value, text)]
        if not matches:
            # No near label is offered: one letter apart, two codes are two airports.
            raise InputError(f"The results have no {dim} '{text}'. {choose_from(map(str, known))}")
        results = results.isel({dim: matches[0]}, missing_dims="ignore")
    return results


def _is_label(label: Label, text: str) -> bool:
    try:
        return str(label).lower() == text.lower() or (not isinstance(label, str) and label == float(text))
    except ValueError:
        return False


def worst_case(results: xr.Dataset) -> xr.Dataset:
    """The unavailable case whose level is furthest over its limit; if none is, the nearest to it."""
    if "available" not in results:
        raise InputError("This store keeps statistics alone, so it has no worst case. Give a place and a time.")
    highest, found = -np.inf, None
    for _, variant in reading.slices(results, reading.outer_dims(results)):
        criteria = Criteria(variant)
        for place, block in reading.blocks(variant, criteria.variables):
            severity = criteria.assess(block).severity
            if severity.max() > highest:
                highest, at = severity.max(), np.unravel_index(severity.argmax(), severity.shape)
                found = variant.isel({dim: cut.start + int(i) for (dim, cut), i in zip(place.items(), at, strict=True)})
    if found is None:
        raise InputError("None of these cases is computed. If the store is incomplete, run the study again.")
    return found


def nearest_user(results: xr.Dataset, lat_deg: float | None, lon_deg: float | None, step_deg: float) -> xr.Dataset:
    """The results at the grid point, site or point of a flight that is at a place."""
    lat, lon = label_of(results, "lat"), label_of(results, "lon")
    if any(given is None and np.ptp(known.values) > 0 for given, known in ((lat_deg, lat), (lon_deg, lon))):
        raise InputError(f"Say where: give {option('lat')} and {option('lon')}, or {option('site')}, or {_worst()}.")
    lat_deg, lon_deg = (float(known.max() if x is None else x) for x, known in ((lat_deg, lat), (lon_deg, lon)))
    distance = (lat - lat_deg) ** 2 + ((lon - lon_deg + 180) % 360 - 180) ** 2
    index = np.unravel_index(np.argmin(distance.values), distance.shape)
    there = results.isel(dict(zip(distance.dims, map(int, index), strict=True)))
    if not distance.values[index] <= max(step_deg, _NEAR_DEG) ** 2:
        nearest = f"{float(there['lat']):g}, {float(there['lon']):g}"
        raise InputError(f"No user of these results is at {lat_deg:g}, {lon_deg:g}. The nearest is at {nearest}.")
    return there


def nearest_time(
    results: xr.Dataset, dim: str, time: MomentLike | None, study_times: np.ndarray, scale: str
) -> xr.Dataset:
    """The results at the epoch or departure nearest a time in the study's scale. It must be within a step."""
    times = np.atleast_1d(label_of(results, dim).values)
    example = time_text(times[0])
    if time is None:
        if len(times) > 1:
            raise InputError(f"Say when: give {option('time')}, such as {example}, or {_worst()}.")
        return results.isel({dim: 0}, missing_dims="ignore")
    text = str(time.values if isinstance(time, xr.DataArray) else time)
    try:
        moment = TimeSettings.model_validate({"start": text, "scale": scale}).start
    except ValueError:
        cure = f"write it like {example}, in the study's scale, {scale.upper()}"
        raise InputError(f"{option('time')} {text}: {cure}.") from None
    apart = np.abs(times - np.datetime64(moment, "ns"))
    if apart.min() >= np.append(np.diff(np.sort(study_times)), np.timedelta64(1, "s")).max():
        what = "the study" if len(times) == len(study_times) else "this selection"
        span = f"from {time_text(times.min())} to {time_text(times.max())}"
        raise InputError(f"{option('time')} {text} is outside {what}, which has {len(times):,} epochs {span}.")
    return results.isel({dim: int(apart.argmin())}, missing_dims="ignore")


def nearest_point(results: xr.Dataset, dim: str, elapsed_s: float, labels: np.ndarray, at_s: np.ndarray) -> xr.Dataset:
    """The results at the point of a flight nearest a time since its start.

    Args:
        labels, at_s: The labels of the whole flight's points along `dim`, and their times since its start.
    """
    kept = np.atleast_1d(label_of(results, dim).values)
    label = labels[np.abs(at_s - elapsed_s).argmin()]
    if not 0 <= elapsed_s <= at_s[-1] + 1 or label not in kept:
        first_s, last_s = at_s[np.isin(labels, kept)][[0, -1]]
        given = option("elapsed", "elapsed_s")
        raise InputError(f"{given} {elapsed_s:g} is not within the flight. Give {first_s:g} to {last_s:g} seconds.")
    return results.isel({dim: int(np.argmax(kept == label))}, missing_dims="ignore")


def _worst() -> str:
    return option("worst", "worst=True")
