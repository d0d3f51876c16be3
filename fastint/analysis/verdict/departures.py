"""Judges every departure of a scan: the outages along its route, and at its destination and alternates."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.causes import Criteria, LimitCheck
from fastint.analysis.text import time_text
from fastint.analysis.windows import Series, longest_windows_s
from fastint.document import Document
from fastint.study.trajectories import FlightPlan


class DepartureScan:
    """A departure is a go if, for it and all within the margin, no outage on the route is too long, and each
    airport has none at all within the arrival window. A scan that is not of a flight plan has only the route."""

    def __init__(self, results: xr.Dataset, plan: FlightPlan | None, longest_outage_s: float) -> None:
        self.results = results = results.sortby(["departure", "elapsed"]).transpose("departure", "elapsed", ...)
        self.longest_outage_s, self.criteria = longest_outage_s, Criteria(results)
        self.departures, self.elapsed_s = results["departure"].values, results["elapsed"].values
        is_arrival = results["phase"].values == "arrival" if plan else np.zeros(len(self.elapsed_s), bool)
        self.route, self.arrivals = slice(int((~is_arrival).sum())), np.flatnonzero(is_arrival).tolist()
        step_s = (np.diff(self.departures) / np.timedelta64(1, "s")).min(initial=86400)
        spans_s = (plan.margin, plan.arrival_window) if plan else (0, 0)
        self.margin, self.window = (math.ceil(span_s / step_s - 1e-9) for span_s in spans_s)
        """In steps of departure."""

        count, band = len(self.departures), max(reading.BLOCK_VALUES // len(self.elapsed_s), 1)
        self.longest_s, route_fits, airports_fit = np.zeros(count), np.zeros(count, bool), np.zeros(count, bool)
        for rows in (slice(first, first + band) for first in range(0, count, band)):
            available = reading.read(results["available"].isel(departure=rows))
            self.longest_s[rows] = longest_windows_s(self.elapsed_s[self.route], available[:, self.route])
            none_out = (available[:, self.route] == 1).all(axis=1)
            route_fits[rows] = none_out | ((self.longest_s[rows] <= longest_outage_s) & (longest_outage_s > 0))
            airports_fit[rows] = (available[:, self.arrivals] == 1).all(axis=1)
        self.go = _all_within(route_fits & _all_within(airports_fit, self.window), self.margin)
        """By departure. It is False too where the scan ends before the margin or the arrival window does."""

    def outages(self, planned: int) -> Iterator[Document]:
        """The outages of one departure's route, of the worst route within its margin, and at each airport."""
        near = np.arange(planned - self.margin, planned + self.margin + 1)
        worst = min(near, key=lambda index: (-self.longest_s[index], abs(index - planned)))
        for index in dict.fromkeys([int(planned), int(worst)]):
            for row in self._series(departure=index, elapsed=self.route).rows():
                allowed = row["duration_s"] <= self.longest_outage_s and self.longest_outage_s > 0
                yield {"where": "route", "departure": time_text(self.departures[index]), "allowed": allowed} | row
        for point in self.arrivals:
            series = self._series(departure=slice(None), elapsed=point)
            for row, first, after in zip(series.rows(), series.windows.first, series.windows.after, strict=True):
                if first <= near[-1] + self.window and after > near[0] - self.window:
                    yield {"where": self.results["airport"].values[point], "departure": None, "allowed": False} | row

    def arrival_times(self, planned: int) -> list[Document]:
        return [
            {"airport": self.results["airport"].values[point], "arrival": time_text(self._times(planned, point))}
            for point in self.arrivals
        ]

    def _times(self, departure: int | slice, elapsed: int | slice) -> np.ndarray:
        return self.departures[departure] + np.round(self.elapsed_s[elapsed] * 1e6).astype("m8[us]")

    def _series(self, departure: int | slice, elapsed: int | slice) -> Series:
        line = self.results.isel(departure=departure, elapsed=elapsed)
        cases: LimitCheck = self.criteria.assess({name: reading.read(line[name]) for name in self.criteria.variables})
        return Series({}, self._times(departure, elapsed), reading.time_scale(self.results), self.criteria, cases)


def _all_within(fits: np.ndarray, steps: int) -> np.ndarray:
    """Whether each one and its neighbours up to `steps` away all fit."""
    fitting_before = np.append(0, np.cumsum(np.pad(fits, steps)))
    return fitting_before[2 * steps + 1 :] - fitting_before[: len(fits)] == 2 * steps + 1
