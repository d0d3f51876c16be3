"""Results reduced over time, to one value for each place: what a map file holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis.flights import is_flight
from fastint.analysis.reductions import availability_of, extremes, long_name_of, user_values
from fastint.analysis.results import limited_levels, read, study_of, user_dims
from fastint.analysis.selections import check_cases, only_variant
from fastint.errors import InputError


class Field(NamedTuple):
    """One figure for each place."""

    values: np.ndarray
    """Flat. NaN is not computed."""
    meaning: str


class Places(NamedTuple):
    """A grid's points, latitude-major, or sites, or the points of a flight."""

    kind: str
    """One of "grid", "sites" and "flight"."""
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray | None
    """Above mean sea level."""
    is_counted: np.ndarray
    """False outside a grid's region."""
    labels: dict[str, np.ndarray]
    """Words that tell the places apart, such as `site` or `time_utc`."""
    fields: dict[str, Field]
    """By name, with its unit."""
    step_deg: float
    """Of a grid."""


def by_place(results: xr.Dataset, names: Sequence[str]) -> Places:
    """Availability, and the named variables or else the levels that have limits."""
    check_cases(results)
    study = study_of(results)
    results = only_variant(results, "A map file", keep=["outage"] * bool(study.outages.probabilities and not names))
    if study.method.has_cases:
        if study.observations:
            results = results.assign_coords(lat=results["latitude"], lon=results["longitude"])
        fields = _of_flight(results, names) if _is_track(results) else _of_fixed_users(results, names)
    elif (reduced := study.method.by_place(results)) is not None and not names:
        results = reduced
        fields = {str(name): Field(x.values.ravel(), long_name_of(x)) for name, x in reduced.data_vars.items()}
    else:
        what = "chosen variables" if names else study.in_words
        raise InputError(f"There is no map file of {what} here. Export .csv or .nc instead.")
    return _placed(results, fields)


def _is_track(results: xr.Dataset) -> bool:
    return is_flight(results) or bool(study_of(results).observations)


def _with_unit(results: xr.Dataset, name: str) -> str:
    return name + "_m" * (results[name].attrs.get("units") == "m" and not name.endswith("_m"))


def _of_fixed_users(results: xr.Dataset, names: Sequence[str]) -> dict[str, Field]:
    availability, title = availability_of(results)
    shares = availability.transpose(*user_dims(results)).values.ravel()
    fields = {title.lower().replace(" ", "_"): Field(shares, f"{title}, as a share from 0 to 1")}
    if "outage" not in results.dims:
        for name in names or limited_levels(results):
            found = user_values(results, name, None, None)
            fields[_with_unit(results, name).replace("_percentile", "")] = Field(found.values.ravel(), found.title)
    return fields


def _of_flight(results: xr.Dataset, names: Sequence[str]) -> dict[str, Field]:
    """A scan gives each point's share of the departures that are available, and its largest values."""
    results = results.isel(outage=0, missing_dims="ignore")
    if "available" not in results or results["lat"].ndim != 1:
        raise InputError("A map file of a flight needs every case, at several points. Export .csv instead.")
    (dim,), is_scan = results["lat"].dims, "departure" in results.dims
    shares = results["available"].mean("departure") if is_scan else results["available"]
    fields = {"availability": Field(read(shares).astype(float), "Availability, as a share from 0 to 1")}
    for name in names or limited_levels(results):
        if not set(results[name].dims) <= {dim, "departure"}:
            raise InputError(f"{name} has several values at a point, and a map file holds one. Export .csv instead.")
        found = extremes(results, name, {str(dim): np.arange(results.sizes[dim])})
        meaning = long_name_of(results[name]) + ", at its largest over the departures" * is_scan
        fields[_with_unit(results, name)] = Field(np.where(found.infinite, np.inf, found.high), meaning)
    return fields


def _placed(results: xr.Dataset, fields: dict[str, Field]) -> Places:
    lat = xr.broadcast(results["lat"], results["lon"])[0]

    def flat(name: str) -> np.ndarray:
        return read(results[name].broadcast_like(lat).transpose(*lat.dims)).ravel()

    labels = {"site": flat("site").astype(object)} if "site" in results.coords else {}
    kind = "flight" if _is_track(results) and study_of(results).method.has_cases else "sites" if labels else "grid"
    if kind == "flight" and "elapsed" in results.coords:
        fields = {"elapsed_s": Field(flat("elapsed"), "time since departure")} | fields
    elif kind == "flight":
        labels[f"time_{results['time'].attrs['scale']}"] = np.datetime_as_string(flat("time"), "ms").astype(object)
    is_counted = flat("in_region").astype(bool) if "in_region" in results.coords else np.isfinite(flat("lat"))
    height_m = flat("height") if "height" in results.coords and kind != "grid" else None
    step_deg = study_of(results).method.grid_of(study_of(results)).step_deg
    return Places(kind, flat("lat"), flat("lon"), height_m, is_counted, labels, fields, step_deg)
