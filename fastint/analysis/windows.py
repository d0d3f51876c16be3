"""The spans of time during which a site or a flight is not available."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fastint.analysis.flights import flights_available
from fastint.analysis.results import outer_dims, read, slices, study_of
from fastint.analysis.text import time_text
from fastint.errors import InputError


def outage_windows(results: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Rows of start, end and duration, after the labels of the site and of any sweep.

    A window ends at the next epoch that is not unavailable; at the end of the study, one step after its last.
    For a departure scan, the times are the departures of the flights that are not available throughout.
    """
    if "available" not in results or "lat" in results.dims or not study_of(results).method.has_cases:
        raise InputError(
            "Outage windows are for sites and flights. From a grid, select one point with .sel(lat=, lon=)."
        )
    for labels, times, available in _series(results):
        order = np.argsort(times, kind="stable")
        unavailable = np.atleast_1d(available)[order] == 0
        times = times[order]
        ends = np.append(times, times[-1] + (times[-1] - times[-min(2, len(times))]))
        for first, after in np.flatnonzero(np.diff(unavailable, prepend=False, append=False)).reshape(-1, 2):
            start, end = (time_text(ends[at]) for at in (first, after))
            yield labels | {
                "start": start,
                "end": end,
                "duration_s": float((ends[after] - ends[first]) / np.timedelta64(1, "s")),
            }


def _series(results: xr.Dataset) -> Iterator[tuple[dict[str, Any], np.ndarray, np.ndarray]]:
    """The labels, times and availability of each site or flight."""
    for labels, own in slices(results, outer_dims(results)):
        scanned = "departure" in own.dims
        times = np.atleast_1d(own["departure" if scanned else "time"].values)
        if "site" in own.dims:
            for index, name in enumerate(own["site"].values):
                yield labels | {"site": str(name)}, times, read(own["available"].variable.isel(site=index))
        else:
            yield labels, times, flights_available(own) if scanned else read(own["available"])
