"""The statistics of one study's cases, gathered in a single pass over the store."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import xarray as xr

from fastint.analysis import flights
from fastint.analysis import results as reading
from fastint.analysis.causes import over_limit, status_reasons
from fastint.analysis.context import dates
from fastint.analysis.resolution import MARK, resolves, unresolved_goal_warning
from fastint.analysis.spread import STATISTICS, Spread
from fastint.analysis.windows import has_windows, step_note, window_summary
from fastint.document import Document
from fastint.histogram import Histograms
from fastint.study.model import BaseStudy

PERCENTILES = (50, 95, 99, 99.5, 99.9, 100)
MOST_ROWS = 100
_MANTISSA_BITS = 14


class Tally(Protocol):
    """Figures of one method, gathered in the same pass over the store as all the others."""

    def add(self, block: Mapping[str, np.ndarray], within_limits: np.ndarray) -> None:
        """Counts some computed cases. `block` has their `status`, `available`, levels and `n_` variables."""

    def summary(self) -> Document: ...


def case_statistics(results: xr.Dataset, study: BaseStudy, tallies: Sequence[Tally] = ()) -> Document:
    """The summary of results that have no sweep or outage dimension."""
    by_user, spreads = reading.user_availability(results), dict[str, Spread]()
    summary: Document = {"cases": reading.case_count(results)}
    if "available" in results:
        figures, spreads = _from_cases(results, study, tallies)
        summary |= figures
    else:
        summary |= _from_statistics(results, study, by_user)
    if not study.output.levels:
        summary = {key: value for key, value in summary.items() if key not in ("levels", "unavailable")}
    if reading.is_grid(results):
        summary["coverage"] = reading.coverage(by_user, study.limits.availability)
        summary["warnings"] = _coverage_warnings(results, study)
    elif "site" in results.dims:
        summary["sites"] = _site_rows(by_user, spreads)
    if "departure" in results.dims:
        throughout = flights.flights_available(results)
        summary |= {"flights": len(throughout), "flight_availability": _mean(throughout)}
        if "available_open_sky" in results:
            summary["flight_availability_open_sky"] = _mean(flights.flights_available(results, "available_open_sky"))
        summary["flights_lost"] = flights.flights_lost(results, throughout)
    if flights.is_flight(results) and study.output.levels:
        summary["peaks"] = flights.peaks(results)
    if has_windows(results):
        summary |= window_summary(results, MOST_ROWS) | {"notes": [step_note(results)]}
    return summary


def _coverage_warnings(results: xr.Dataset, study: BaseStudy) -> list[str]:
    """The run has warned of the whole study, but not of a selection, nor if an earlier release ran it."""
    if MARK in results.attrs["warnings"]:
        return []
    known = dates(results)
    span = np.datetime64(known["last_epoch"]) - np.datetime64(known["first_epoch"]) if known else np.timedelta64(0)
    epochs, span_s = reading.epochs_of_a_user(results), float(span / np.timedelta64(1, "s"))
    return list(filter(None, [unresolved_goal_warning(study.limits.availability, epochs, span_s)]))


def _from_cases(results: xr.Dataset, study: BaseStudy, tallies: Sequence[Tally]) -> tuple[Document, dict[str, Spread]]:
    """The figures of all cases together, and the spread at each site of the satellites and of each level."""
    limits = {name: reading.limit_of(results, name, study) for name in reading.level_names(results)}
    averaged = {"available": "availability", "available_open_sky": "availability_open_sky"}
    averaged |= {str(name): f"mean_{name}" for name in results.data_vars if str(name).startswith("n_")}
    averaged = {name: key for name, key in averaged.items() if name in results}
    reasons = status_reasons(results)
    names = [*averaged, *["status"] * bool(reasons), *limits, *(x for x in limits.values() if isinstance(x, str))]
    histograms = {name: Histograms(1, _MANTISSA_BITS) for name in limits}
    spreads = {name: Spread(results[name], ["site"]) for name in ("n_visible", *limits) if name in results}
    sums, known = Counter[str](), Counter[str]()
    causes = Counter(dict.fromkeys([*reasons.values(), *map(over_limit, limits)], 0))

    for place, block in reading.blocks(results, names):
        computed = block["available"] >= 0
        is_whole = computed.all()
        for name, spread in spreads.items():
            spread.add(place, block[name] if is_whole else np.where(computed, block[name], np.nan))
        block = {name: values.ravel() if is_whole else values[computed] for name, values in block.items()}
        if reasons:
            block["status"] = block["status"].astype(np.uint8, copy=False)  # Dataset.where makes floats of it.
            causes.update({reason: int(np.count_nonzero(block["status"] == code)) for code, reason in reasons.items()})
        within = np.ones(len(block["available"]), bool)
        for name, limit in limits.items():
            histograms[name].add(block[name][:, None])
            over = block[name] > reading.limits_in(block, limit)
            causes[over_limit(name)] += int((~np.isin(block["status"][over], list(reasons))).sum())
            within &= ~over
        sums.update({name: int(np.nansum(block[name], dtype=np.float64)) for name in averaged})
        known.update({name: int(np.count_nonzero(block[name] >= 0)) for name in averaged})
        for tally in tallies:
            tally.add(block, within)

    # A variable of another variant of the sweep has no values here, and its mean is unknown, not 0.
    summary: Document = {"cases_computed": known["available"]}
    for name, key in averaged.items():
        mean = {key: sums[name] / known[name] if known[name] else np.nan}
        summary |= _satellite_figures(spreads[name]) | mean if name in spreads else mean
    summary["levels"] = [
        {"level": name, "limit_m": limit}
        | {f"{statistic}_m": spreads[name].overall(statistic) for statistic in STATISTICS}
        | {
            f"p{p:g}_m": value if resolves(summary["cases_computed"], p) else np.nan
            for p, value in zip(PERCENTILES, histograms[name].percentiles(PERCENTILES)[0], strict=True)
        }
        | {"infinite": int(spreads[name].infinite.sum())}
        for name, limit in limits.items()
        if not spreads[name].is_empty
    ]
    summary["unavailable"] = [{"cause": cause, "cases": count} for cause, count in causes.items() if count]
    for tally in tallies:
        summary |= tally.summary()
    return summary, spreads


def _from_statistics(results: xr.Dataset, study: BaseStudy, by_user: xr.DataArray) -> Document:
    """Such a store has each user's percentiles, from which only the largest level of all follows."""
    largest_m = {
        name: np.fmax.reduce(reading.read(results[name].sel(percentile=100)), None)
        for name in reading.level_names(results)
        if "percentile" in results.dims and 100 in results["percentile"].values
    }
    return {
        "availability": _mean(by_user.values),
        "mean_n_visible": _mean(reading.read(results["n_visible_mean"])),
        "levels": [
            {
                "level": name.removesuffix("_percentile"),
                "limit_m": reading.limit_of(results, name, study),
                "max_m": value,
            }
            for name, value in largest_m.items()
            if not np.isnan(value)
        ],
    }


def _satellite_figures(spread: Spread, site: int | None = None) -> Document:
    figures = {name: spread.overall(name) if site is None else spread.by_label(name)[site] for name in STATISTICS}
    return {f"{name}_n_visible": x if name == "mean" or np.isnan(x) else int(x) for name, x in figures.items()}


def _site_rows(by_site: xr.DataArray, spreads: Mapping[str, Spread]) -> list[Document]:
    """The least available sites, in their own order, with the spread of their satellites and of the first level."""
    level = next((name for name, spread in spreads.items() if name != "n_visible" and not spread.is_empty), None)
    levels_m = {f"{level}_{name}_m": spreads[level].by_label(name) for name in STATISTICS} if level else {}
    return [
        {"site": str(by_site["site"].values[site]), "availability": by_site.values[site]}
        | (_satellite_figures(spreads["n_visible"], site) if "n_visible" in spreads else {})
        | {key: values[site] for key, values in levels_m.items()}
        for site in sorted(np.argsort(by_site.values, kind="stable")[:MOST_ROWS])
    ]


def _mean(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
