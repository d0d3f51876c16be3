"""Ranks the places of a search: by availability, then by margin to the limits."""

import numpy as np
import xarray as xr

from fastint.analysis.results import read, user_dims
from fastint.document import Document

BEST_LISTED = 10
_DECIMALS = 9
"""Two means of the same shares can differ in their last bits, and that must not decide a rank."""
_MEASURES = {
    "availability": "share of the cases that are available",
    "flight_availability": "share of the flights that are available throughout",
    "margin": "least margin of an available level to its limit, as a share of it",
    "share_in_sight": "share of the points that see the transmitter",
}


def by_approach(results: xr.Dataset) -> dict[str, np.ndarray]:
    """Each measure as (approach, place), over the departures that are computed. A grid's places are flat."""
    results = results.expand_dims([dim for dim in ("departure", "approach") if dim not in results.dims])
    approaches, order = results.sizes["approach"], ("departure", "approach", *user_dims(results))
    share, margin, in_sight = (
        read(results[name].transpose(*order)).reshape(results.sizes["departure"], approaches, -1)
        for name in ("share_available", "margin", "share_in_sight")
    )
    with np.errstate(invalid="ignore"):
        computed = np.isfinite(share).sum(axis=0)
        return {
            "availability": np.round(np.nansum(share, axis=0) / computed, _DECIMALS),
            "flight_availability": (share == 1).sum(axis=0) / computed,
            "margin": np.fmin.reduce(margin),
            "share_in_sight": np.fmin.reduce(in_sight),
        }


def ranked(results: xr.Dataset) -> xr.Dataset:
    """By place: `rank`, from 1, and each measure for the approach that it serves worst."""
    return _ranked(results, by_approach(results))


def _ranked(results: xr.Dataset, of_approaches: dict[str, np.ndarray]) -> xr.Dataset:
    measures = {name: values.min(axis=0) for name, values in of_approaches.items()}
    order = np.lexsort((-measures["margin"], -measures["availability"]))  # NaN sorts last.
    rank = np.where(np.isnan(measures["availability"]), np.nan, np.argsort(order) + 1)
    dims = user_dims(results)
    long_names = {"rank": "rank, by availability and then by margin"} | _MEASURES
    variables = {
        name: (dims, values.reshape([results.sizes[dim] for dim in dims]), {"long_name": long_names[name]})
        for name, values in ({"rank": rank} | measures).items()
    }
    coords = {name: coord for name, coord in results.coords.items() if set(coord.dims) <= set(dims)}
    return xr.Dataset(variables, coords, results.attrs)


def ranking_summary(results: xr.Dataset) -> Document:
    """The best places, and how the very best serves each approach."""
    of_approaches = by_approach(results)
    places = _ranked(results, of_approaches)
    flat = {
        name: places[name].broadcast_like(places["rank"]).transpose(*places["rank"].dims).values.ravel()
        for name in (*({"site"} & {*places.coords}), "lat", "lon", "height", *map(str, places.data_vars))
    }
    order = np.argsort(flat["rank"])[: np.isfinite(flat["rank"]).sum()]
    summary: Document = {"places": len(order), "places_always_available": int((flat["availability"] == 1).sum())}
    if not len(order):
        return summary

    def where(place: int) -> Document:
        name = {"site": str(flat["site"][place])} if "site" in flat else {}
        return name | {"lat_deg": flat["lat"][place], "lon_deg": flat["lon"][place], "height_m": flat["height"][place]}

    def merits(values: dict[str, float]) -> Document:
        shares = {name: values[name] for name in ("availability", "flight_availability")}
        return shares | {"margin_percent": 100 * values["margin"], "share_in_sight": values["share_in_sight"]}

    best = [
        {"rank": rank} | where(place) | merits({name: flat[name][place] for name in _MEASURES})
        for rank, place in enumerate(order[:BEST_LISTED], 1)
    ]
    summary |= {"availability": best[0]["availability"], "margin_percent": best[0]["margin_percent"]}
    return summary | {
        "best_places": best,
        "approaches_from_the_best": [
            {"approach": name} | merits({key: values[index, order[0]] for key, values in of_approaches.items()})
            for index, name in enumerate(results["approach"].values.tolist())
        ],
    }
