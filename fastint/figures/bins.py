"""The horizontal axis of a series: time, or distance along a flight, in no more bins than a figure can show."""

from datetime import UTC
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes

from fastint.analysis.flights import distance_to_go_m, is_flight, landing_of
from fastint.analysis.results import study_of
from fastint.errors import InputError, choose_from
from fastint.figures import canvas

MOST_BINS = 600
Along = Literal["time", "distance"]


class Bins(NamedTuple):
    """Runs of neighbouring epochs. Positions are in the axis's own numbers."""

    dim: str
    of_label: np.ndarray
    """The bin of each label of `dim`."""
    edges: np.ndarray
    """A bin runs from its first epoch to the next bin's."""
    before: np.ndarray
    """The position of the epoch before each bin, which is where the window of an outage in it starts."""
    title: str
    is_clock: bool = False

    @property
    def by_dim(self) -> dict[str, np.ndarray]:
        """Each label's bin, by dimension, as `extremes` takes them."""
        return {self.dim: self.of_label}

    def spans(self, flagged: np.ndarray) -> list[tuple[float, float]]:
        """The start and width of each run of flagged bins, enclosed as outage windows are."""
        runs = np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2)
        return [(self.before[first], self.edges[after] - self.before[first]) for first, after in runs]

    def label_axis(self, ax: Axes) -> None:
        """Sets the limits, ticks and title of the horizontal axis."""
        ax.set(xlim=(self.edges[0], self.edges[-1]), xlabel=self.title)
        if self.is_clock:
            locator = dates.AutoDateLocator(tz=UTC, minticks=3, maxticks=8)  # UTC only stops any local shift.
            locator.intervald[dates.MINUTELY] = [1, 2, 5, 10, 15, 30]
            ax.xaxis.set_major_locator(locator)
            formatter = dates.ConciseDateFormatter(locator, tz=UTC, show_offset=False)
            formatter.formats[2] = formatter.zero_formats[2] = "%b-%d"  # A day's number alone looks like an hour.
            ax.xaxis.set_major_formatter(formatter)


def series_dim(results: xr.Dataset) -> str | None:
    """The dimension along which a series of these results runs."""
    return next((dim for dim in ("elapsed", "time", "departure") if dim in results.dims), None)


def series_bins(results: xr.Dataset, figure: str, along: Along = "time") -> Bins:
    """The bins of one variant. `figure` names the caller, for a refusal."""
    dim = series_dim(results) or ""
    canvas.require(dim and study_of(results).method.has_cases, figure, "levels case by case along time")
    if along not in ("time", "distance"):
        raise InputError(f"along: '{along}' is not known. {choose_from(['time', 'distance'])}")
    if along == "time":
        return time_bins(results, dim, MOST_BINS)
    canvas.require(is_flight(results) and dim != "departure", f"{figure} along distance", "a flight")
    place, name = landing_of(results) or (None, None)
    to_go_km = distance_to_go_m(results, place) / 1000
    title = f"Distance to the {name} (km)" if place else "Distance to go (km)"
    return _binned(dim, np.argsort(results[dim].values, kind="stable"), to_go_km, MOST_BINS, -0.1, title)


def time_bins(results: xr.Dataset, dim: str, most: int) -> Bins:
    """Along `time`, `departure` or `elapsed`."""
    values = results[dim].values
    order = np.argsort(values, kind="stable")
    if dim == "elapsed":
        return _binned(dim, order, values, most, 1.0, "Time since departure (s)")
    first = np.datetime_as_string(values.min(), "m").replace("T", " ")
    title = f"{dim.capitalize()} ({results[dim].attrs['scale'].upper()}), from {first}"
    return _binned(dim, order, dates.date2num(values), most, 60 / 86400, title)._replace(is_clock=True)


def _binned(dim: str, order: np.ndarray, positions: np.ndarray, most: int, lone_step: float, title: str) -> Bins:
    count, at = min(most, len(order)), positions[order]
    in_order, of_label = np.arange(len(at)) * count // len(at), np.empty(len(at), int)
    of_label[order] = in_order
    end = at[-1] + (at[-1] - at[-2] if np.ptp(at) else lone_step)
    first = np.searchsorted(in_order, np.arange(count))
    return Bins(dim, of_label, np.append(at[first], end), at[np.maximum(first - 1, 0)], title)
