"""Outage windows: the spans of time that enclose each outage of a site or a flight."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.causes import Criteria, LimitCheck
from fastint.analysis.flights import flights_available, worst_by
from fastint.analysis.text import time_text
from fastint.document import Document
from fastint.errors import InputError, worded

COLUMNS = (
    *("start", "end", "duration_s", "scale", "cause", "shadowed_by"),
    *("level", "worst_m", "limit_m", "worst_at", "epochs_out", "open_at"),
)
"""The keys of a window, after the labels of its site and variant."""
_OPEN_AT = {(False, False): None, (True, False): "start", (False, True): "end", (True, True): "both ends"}


class Windows(NamedTuple):
    """The windows of one series of epochs, as arrays with one value a window."""

    first: np.ndarray
    after: np.ndarray
    """`first:after` are the epochs between the two available ones that enclose the outage."""
    start: np.ndarray
    end: np.ndarray

    @property
    def duration_s(self) -> np.ndarray:
        return (self.end - self.start) / np.timedelta64(1, "s")


def enclose(times: np.ndarray, available: np.ndarray) -> Windows:
    """From the last available epoch before each outage to the first after it.

    An outage starts and ends somewhere between two epochs, so nothing narrower is sure to hold it. Without such an
    epoch, a window starts at the first epoch, or ends one step after the last.

    Args:
        times: Rising, as datetime64.
        available: 1, 0, or NaN where not computed. Such an epoch neither opens a window nor closes one.
    """
    first, after = np.flatnonzero(np.diff(available != 1, prepend=False, append=False)).reshape(-1, 2).T
    out_before = np.append(0, np.cumsum(available == 0))
    is_outage = out_before[after] > out_before[first]
    first, after = first[is_outage], after[is_outage]
    ends = np.append(times, times[-1] + (times[-1] - times[-min(2, len(times))]))
    return Windows(first, after, times[np.maximum(first - 1, 0)], ends[after])


def longest_windows_s(elapsed_s: np.ndarray, available: np.ndarray) -> np.ndarray:
    """For each row of computed cases (series, epoch), the longest of the windows that `enclose` gives; 0 with none."""
    good = available == 1
    after_last_s = elapsed_s[-1] + (elapsed_s[-1] - elapsed_s[-min(2, len(elapsed_s))])
    good_before_s = np.maximum.accumulate(np.where(good, elapsed_s, elapsed_s[0]), axis=1)
    good_after_s = np.minimum.accumulate(np.where(good, elapsed_s, after_last_s)[:, ::-1], axis=1)[:, ::-1]
    return (good_after_s - good_before_s).max(axis=1)


def sites_with_longest_windows(results: xr.Dataset, count: int) -> xr.Dataset:
    """One variant's results at no more than `count` sites, which between them hold its `count` longest outages."""
    if results.sizes.get("site", 0) <= count:
        return results
    times = reading.epoch_times(results)
    order = np.argsort(times, kind="stable")
    elapsed_s = (times[order] - times.min()) / np.timedelta64(1, "s")
    longest_s = np.concatenate(
        [longest_windows_s(elapsed_s, band[:, order]) for _, band in _availability_in_bands(results)]
    )
    return results.isel(site=np.sort(np.argsort(-longest_s.round(6), kind="stable")[:count]))


def has_windows(results: xr.Dataset) -> bool:
    """Whether these are every case of sites, of a flight, or of one point of a grid."""
    is_series = "available" in results and not reading.is_grid(results) and bool(reading.time_scale(results))
    return is_series and reading.study_of(results).method.has_cases


def outage_windows(results: xr.Dataset) -> Iterator[Document]:
    """A row for each window: the labels of `label_columns`, then `COLUMNS`.

    The cause and the level are those of the window's worst case. `open_at` says if the outage may go on beyond the
    epochs at hand. In a departure scan `times_of` says that the times are departures, and a flight is out unless
    available throughout.
    """
    for series in _all_series(results):
        yield from series.rows()


def window_summary(results: xr.Dataset, most_rows: int) -> Document:
    """One variant's outage windows: how many there are, how long the longest is, and the first few."""
    times, count, longest_s = reading.epoch_times(results), 0, 0.0
    order = np.argsort(times, kind="stable")
    for _, band in _availability_in_bands(results):
        for available in band[(band == 0).any(axis=1)]:
            windows = enclose(times[order], available[order])
            count, longest_s = count + len(windows.first), max(longest_s, windows.duration_s.max())
    rows = list(islice(outage_windows(results), min(count, most_rows)))
    return {"windows": count, "longest_window_s": longest_s, "outage_windows": rows}


def label_columns(results: xr.Dataset) -> list[str]:
    """The keys that say whose window a row is."""
    whose = ["site"] if "site" in results.coords else ["times_of"] if "departure" in results.dims else []
    return [*reading.outer_dims(results), *whose]


def step_note(results: xr.Dataset) -> str:
    """What the windows can miss, and by how much they can overstate."""
    scanned = "departure" in results.dims
    what, key = ("Departures", "time.departures.step") if scanned else ("Epochs", "time.step")
    steps_s = np.diff(np.unique(reading.epoch_times(results))) / np.timedelta64(1, "s")
    if not len(steps_s):
        return "There is one epoch, so the outage windows say nothing of any other time."
    step_s, up_to = steps_s.max(), "up to " * bool(np.ptp(steps_s) > 1e-6)
    cure = "" if reading.study_of(results).observations else f"; lower {key} to find it"
    return (
        f"{what} are {up_to}{step_s:g} s apart, so a shorter outage can be missed{cure}. A window "
        f"runs from the last available one to the next, so it can be up to {2 * step_s:g} s longer than its outage."
    )


class Series:
    """One site or flight, in order of time."""

    def __init__(self, labels: Document, times: np.ndarray, scale: str, criteria: Criteria, cases: LimitCheck) -> None:
        self.labels, self.times, self.scale, self.criteria, self.cases = labels, times, scale, criteria, cases
        self.windows = enclose(times, cases.available)

    def rows(self) -> Iterator[Document]:
        cases, criteria = self.cases, self.criteria
        for first, after, start, end in zip(*self.windows, strict=True):
            worst = first + cases.at(slice(first, after)).severity.argmax()
            yield self.labels | {
                "start": time_text(start),
                "end": time_text(end),
                "duration_s": float((end - start) / np.timedelta64(1, "s")),
                "scale": self.scale,
                "cause": criteria.causes[cases.cause[worst]],
                "shadowed_by": criteria.shadows[cases.shadow[worst]] or None,
                "level": criteria.levels[cases.level[worst]] if criteria.levels else None,
                "worst_m": float(cases.level_m[worst]) if criteria.levels else None,
                "limit_m": float(cases.limit_m[worst]) if np.isfinite(cases.limit_m[worst]) else None,
                "worst_at": time_text(self.times[worst]),
                "epochs_out": int((cases.available[first:after] == 0).sum()),
                "open_at": _OPEN_AT[bool(first == 0), bool(after == len(self.times))],
            }


def _all_series(results: xr.Dataset) -> Iterator[Series]:
    if not has_windows(results):
        cure = worded("Run the places as users.sites", "Select one point with .sel(lat=, lon=)")
        cure = f"{cure}, without output.statistics_only." if "available" not in results else f"{cure}."
        raise InputError(f"Outage windows need every case of sites and flights. {cure}")
    times, scale = reading.epoch_times(results), reading.time_scale(results)
    order = np.argsort(times, kind="stable")
    for labels, variant in reading.slices(results, reading.outer_dims(results)):
        criteria = Criteria(variant)
        for site, cases in _assessments(variant, criteria):
            yield Series(labels | site, times[order], scale, criteria, cases.at(order))


def _assessments(results: xr.Dataset, criteria: Criteria) -> Iterator[tuple[Document, LimitCheck]]:
    """For each site or flight that has an outage: its labels, and how each of its epochs meets the limits."""
    names = np.atleast_1d(results["site"].values) if "site" in results.coords else None
    for sites, available in _availability_in_bands(results):
        out = np.flatnonzero((available == 0).any(axis=1))
        if len(out) and "departure" in results.dims:
            yield {"times_of": "departures"}, worst_by(results, criteria, "departure")._replace(available=available[0])
        elif len(out):
            block = {name: _by_site(results, name, sites) for name in criteria.variables}
            for row in out:
                site = {} if names is None else {"site": str(names[sites.start + row])}
                yield site, criteria.assess({name: values[row] for name, values in block.items()})


def _availability_in_bands(results: xr.Dataset) -> Iterator[tuple[slice, np.ndarray]]:
    """(site, epoch) of neighbouring sites, which are read together since a chunk holds many. A flight is one row."""
    if "departure" in results.dims:
        yield slice(0, 1), flights_available(results)[None]
        return
    sites = results.sizes.get("site", 1)
    width = max(reading.BLOCK_VALUES * sites // results["available"].size, 1)
    for first in range(0, sites, width):
        yield slice(first, first + width), _by_site(results, "available", slice(first, first + width))


def _by_site(results: xr.Dataset, name: str, sites: slice) -> np.ndarray:
    variable = results.variables[name]
    if "site" not in variable.dims:
        return reading.read(variable).reshape(1, -1)
    values = np.moveaxis(reading.read(variable.isel(site=sites)), variable.dims.index("site"), 0)
    return values.reshape(len(values), -1)
