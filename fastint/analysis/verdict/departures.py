"""Judges every departure of a scan: the outages along its route, and at its destination and alternates."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.causes import Criteria, LimitCheck
from fastint.analysis.flights import ROUTE, plan_legs
from fastint.analysis.text import time_text
from fastint.analysis.windows import Series, longest_windows_s
from fastint.document import Document
from fastint.study.trajectories import FlightPlan


class DepartureScan:
    """A departure is a go if, for it and all within the margin, no outage on the route is too long, and each
    airport has none at all within the arrival window. A scan that is not of a flight plan has only the route.

    The legs to alternates, where the plan has them, are each judged as the route is.
    """

    def __init__(self, results: xr.Dataset, plan: FlightPlan | None, longest_outage_s: float) -> None:
        if not all(results.indexes[dim].is_monotonic_increasing for dim in ("departure", "elapsed")):
            results = results.sortby(["departure", "elapsed"])
        self.results = results = results.transpose("departure", "elapsed", ...)
        self.longest_outage_s, self.criteria = longest_outage_s, Criteria(results)
        self.departures, self.elapsed_s = results["departure"].values, results["elapsed"].values
        self.arrivals = np.flatnonzero(results["phase"].values == "arrival").tolist() if plan else []
        self.legs = plan_legs(results) if plan else {ROUTE: np.arange(len(self.elapsed_s))}
        step_s = (np.diff(self.departures) / np.timedelta64(1, "s")).min(initial=86400)
        spans_s = (plan.margin, plan.arrival_window) if plan else (0, 0)
        self.margin, self.window = (math.ceil(span_s / step_s - 1e-9) for span_s in spans_s)
        """In steps of departure."""

        count, band = len(self.departures), max(reading.BLOCK_VALUES // len(self.elapsed_s), 1)
        self.longest_s = {name: np.zeros(count) for name in self.legs}
        """By leg and departure: its longest outage."""
        legs_fit, airports_fit = np.ones(count, bool), np.zeros(count, bool)
        for rows in (slice(first, first + band) for first in range(0, count, band)):
            available = reading.read(results["available"].isel(departure=rows))
            for name, points in self.legs.items():
                self.longest_s[name][rows] = longest_s = longest_windows_s(self.elapsed_s[points], available[:, points])
                none_out = (available[:, points] == 1).all(axis=1)
                legs_fit[rows] &= none_out | self._is_allowed(longest_s)
            airports_fit[rows] = (available[:, self.arrivals] == 1).all(axis=1)
        self.go = _all_within(legs_fit & _all_within(airports_fit, self.window), self.margin)
        """By departure. It is False too where the scan ends before the margin or the arrival window does."""

    def outages(self, planned: int) -> Iterator[Document]:
        """The outages of each leg, for one departure and for the worst within its margin, and at each airport."""
        near = np.arange(planned - self.margin, planned + self.margin + 1)
        for name, points in self.legs.items():
            worst = min(near, key=lambda index: (-self.longest_s[name][index], abs(index - planned)))
            for index in dict.fromkeys([int(planned), int(worst)]):
                for row in self._series(departure=index, elapsed=points).rows():
                    allowed = bool(self._is_allowed(row["duration_s"]))
                    yield {"where": name, "departure": time_text(self.departures[index]), "allowed": allowed} | row
        for point in self.arrivals:
            series = self._series(departure=slice(None), elapsed=point)
            for row, first, after in zip(series.rows(), series.windows.first, series.windows.after, strict=True):
                if first <= near[-1] + self.window and after > near[0] - self.window:
                    yield {"where": self.results["airport"].values[point], "departure": None, "allowed": False} | row

    def _is_allowed(self, duration_s: np.ndarray | float) -> np.ndarray:
        return np.asarray(duration_s <= self.longest_outage_s) & (self.longest_outage_s > 0)

    def arrival_times(self, planned: int) -> list[Document]:
        return [
            {"airport": self.results["airport"].values[point], "arrival": time_text(self._times(planned, point))}
            for point in self.arrivals
        ]

    def _times(self, departure: int | slice, elapsed: int | np.ndarray) -> np.ndarray:
        return self.departures[departure] + np.round(self.elapsed_s[elapsed] * 1e6).astype("m8[us]")

    def _series(self, departure: int | slice, elapsed: int | np.ndarray) -> Series:
        line = self.results.isel(departure=departure, elapsed=elapsed)
        cases: LimitCheck = self.criteria.assess({name: reading.read(line[name]) for name in self.criteria.variables})
        return Series({}, self._times(departure, elapsed), reading.time_scale(self.results), self.criteria, cases)


def _all_within(fits: np.ndarray, steps: int) -> np.ndarray:
    """Whether each one and its neighbours up to `steps` away all fit."""
    fitting_before = np.append(0, np.cumsum(np.pad(fits, steps)))
    return fitting_before[2 * steps + 1 :] - fitting_before[: len(fits)] == 2 * steps + 1
