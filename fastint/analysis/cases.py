"""The statistics of one study's cases, gathered in a single pass over the store."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Protocol

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.document import Document
from fastint.analysis.windows import flights_available, outage_windows
from fastint.histogram import Histograms
from fastint.study.model import Study

PERCENTILES = (50, 95, 99, 99.5, 99.9, 100)
MOST_ROWS = 100
_MANTISSA_BITS = 14
REASONS = {
    "too_few_satellites": "too few satellites for a position",
    "singular_geometry": "the geometry gives no position",
    "unmonitored_risk": "faults that cannot be checked use up the integrity budget (see p_const, p_thres)",
    "no_redundancy": "no spare satellite to check or exclude another with",
    "fallback_gast_c": "GAST D screening failed, so the service fell back to GAST C",
}


class Tally(Protocol):
    """Figures of one method, gathered in the same pass over the store as all the others."""

    def add(self, block: Mapping[str, np.ndarray], within_limits: np.ndarray) -> None:
        """Counts some computed cases. `block` has their `status`, `available`, levels and `n_` variables."""

    def summary(self) -> Document: ...


def case_statistics(results: xr.Dataset, study: Study, tallies: Sequence[Tally] = ()) -> Document:
    """Of results with no sweep or outage dimension."""
    by_user = reading.user_availability(results)
    summary: Document = {"cases": reading.case_count(results)}
    if "available" in results:
        summary |= _from_cases(results, study, tallies)
    else:
        summary |= {
            "availability": _mean(by_user.values),
            "mean_n_visible": _mean(reading.read(results["n_visible_mean"])),
        }
    if "lat" in results.dims:
        summary["coverage"] = reading.coverage(by_user, study.limits.availability)
    elif "site" in results.dims:
        worst_first = np.argsort(by_user.values, kind="stable")[:MOST_ROWS]
        summary["sites"] = [
            {"site": str(by_user["site"].values[at]), "availability": by_user.values[at]} for at in sorted(worst_first)
        ]
    if "departure" in results.dims:
        summary["flights"] = results.sizes["departure"]
        for suffix in ("", "_open_sky"):
            summary[f"flight_availability{suffix}"] = _mean(flights_available(results, f"available{suffix}"))
    if "available" in results and "lat" not in results.dims and results.sizes.get("site", 1) <= MOST_ROWS:
        summary["outage_windows"] = list(islice(outage_windows(results), MOST_ROWS))
    return summary


def _from_cases(results: xr.Dataset, study: Study, tallies: Sequence[Tally]) -> Document:
    limits = {name: reading.limit_of(results, name, study) for name in reading.level_names(results)}
    averaged = {"available": "availability", "available_open_sky": "availability_open_sky"}
    averaged |= {str(name): f"mean_{name}" for name in results.data_vars if str(name).startswith("n_")}
    averaged = {name: key for name, key in averaged.items() if name in results}
    names = [*averaged, "status", *limits, *(limit for limit in limits.values() if isinstance(limit, str))]
    histograms = {name: Histograms(1, _MANTISSA_BITS) for name in limits}
    sums, statuses = Counter[str](), np.zeros(256, int)
    code = {name: value for value, name in reading.flag_names(results["status"]).items()}

    for _, block in reading.blocks(results, names):
        computed = block["available"] >= 0
        block = {name: values[computed] for name, values in block.items()}
        statuses += np.bincount(block["status"], minlength=256)
        within = np.ones(len(block["status"]), bool)
        for name, limit in limits.items():
            histograms[name].add(block[name][:, None])
            over = block[name] > (block[limit] if isinstance(limit, str) else limit or np.inf)
            sums[f"{name} over its limit"] += int((over & (block["status"] == code["ok"])).sum())
            within &= ~over
        sums.update({name: int(np.nansum(block[name], dtype=np.float64)) for name in averaged})
        for tally in tallies:
            tally.add(block, within)

    computed_cases = int(statuses.sum())
    summary: Document = {"cases_computed": computed_cases}
    summary |= {key: sums[name] / computed_cases if computed_cases else np.nan for name, key in averaged.items()}
    counts = {name: int(statuses[value]) for name, value in code.items()}
    percentiles = {name: histogram.percentiles(PERCENTILES)[0] for name, histogram in histograms.items()}
    summary["levels"] = [
        {"level": name, "limit_m": limits[name]}
        | {f"p{p:g}_m": value for p, value in zip(PERCENTILES, values, strict=True)}
        for name, values in percentiles.items()
        if not np.isnan(values).all()
    ]
    causes = {REASONS[name]: counts[name] for name in REASONS} | {
        key: sums[key] for key in sums if key.endswith("limit")
    }
    summary["unavailable"] = [{"cause": cause, "cases": count} for cause, count in causes.items() if count]
    for tally in tallies:
        summary |= tally.summary()
    return summary


def _mean(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
