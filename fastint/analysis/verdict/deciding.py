"""The entries that a verdict puts at the top of a summary."""

import heapq
from collections.abc import Iterable
from datetime import datetime

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.basis import is_whole_plan, stored_basis
from fastint.analysis.cases import MOST_ROWS
from fastint.analysis.text import time_text
from fastint.analysis.verdict import wording
from fastint.analysis.verdict.departures import DepartureScan
from fastint.analysis.verdict.premises import broken_premises
from fastint.analysis.windows import has_windows, outage_windows, sites_with_longest_windows
from fastint.document import Document
from fastint.inputs.orbits.timescales import to_gps_s
from fastint.inputs.verdict_times import coarsest_step_s
from fastint.study.model import BaseStudy
from fastint.study.trajectories import FlightPlan
from fastint.study.variants import variants_text

_DETAIL = ("scale", "worst_at", "epochs_out")
_MOST_REASONS = 6


def verdict_of(results: xr.Dataset) -> Document:
    """`go`, `outcome`, the sentences of `verdict`, and what they rest on. Empty unless the study asks for a verdict.

    Args:
        results: Of one variant of a sweep. Along `outage`, the first is taken, which has none out.
    """
    study = reading.study_of(results)
    if not study.has_verdict or not has_windows(results):
        return {}
    results, basis = results.isel(outage=0, missing_dims="ignore"), stored_basis(results)
    broken = broken_premises(results)
    if doubt := _doubt(results, study):
        found: Document = {"go": False, "verdict": [wording.cannot_be_judged([doubt, *broken])]}
    elif "departure" in results.dims:
        found = _of_departures(results, study, basis)
    else:
        longest_s = study.limits.longest_outage or 0.0
        rows = (
            {"where": row.pop("site", "route"), "allowed": bool(longest_s) and row["duration_s"] <= longest_s} | row
            for row in outage_windows(sites_with_longest_windows(results, MOST_ROWS))
        )
        outages = _listed(rows, basis)
        found = {"go": all(row["allowed"] for row in outages), "outages": outages}
        found["verdict"] = wording.of_series(results, study, found)
    if broken and not doubt:
        found |= {"go": False, "verdict": [wording.cannot_be_judged(broken)]}
        found |= {key: None for key in ("nearest_departure", "next_departure") if key in found}
    sentences = found.pop("verdict") + wording.caveats(basis)
    dates = {key: basis.get(key) for key in ("almanac_age_days", "newest_notice")}
    go = found.pop("go")
    outcome = wording.GO if go else wording.CANNOT_BE_JUDGED if doubt or broken else wording.NO_GO
    return {"go": go, "outcome": outcome, "verdict": sentences, "broken_premises": broken} | found | dates


def sweep_verdict(labels: list[Document], variants: list[Document]) -> Document:
    """A sweep is a go if each of its variants is. Each has its `labels`, and its summary among `variants`."""
    judged = [variant for variant in variants if "go" in variant]
    if not judged:
        return {}
    count = sum(variant["go"] for variant in judged)
    caveats = dict.fromkeys(text for variant in judged for text in variant["verdict"][-wording.CAVEATS : -1])
    outcomes = {variant["outcome"] for variant in judged}
    outcome = next(worst for worst in (wording.NO_GO, wording.CANNOT_BE_JUDGED, wording.GO) if worst in outcomes)
    first = f"{outcome.capitalize()}: {count:,} of the {len(judged):,} variants are a go."
    variants_with: dict[str, list[int]] = {}
    for index, variant in enumerate(variants):
        for reason in variant.get("broken_premises", []):
            variants_with.setdefault(reason, []).append(index)
    broken = [
        f"with {which}, {reason}" if (which := variants_text(labels, indices)) else reason
        for reason, indices in variants_with.items()
    ]
    doubts = [f"It cannot be judged, since {reason}." for reason in broken[:_MOST_REASONS]]
    doubts += [f"broken_premises has {len(broken) - _MOST_REASONS:,} more."] * (len(broken) > _MOST_REASONS)
    verdict = [first, *doubts, *caveats, wording.NOT_APPROVED]
    return {"go": count == len(judged), "outcome": outcome, "verdict": verdict, "broken_premises": broken}


def judged_outages(results: xr.Dataset) -> list[Document] | None:
    """Every outage that bears on the verdict for a departure, as the summary's `outages` has the longest.

    None unless these are the results of one variant's scan, and enough of them for a verdict.
    """
    study = reading.study_of(results)
    if not (study.has_verdict and has_windows(results) and "departure" in results.dims) or _doubt(results, study):
        return None
    _, scan, planned = _scan(results, study)
    return _in_order(list(scan.outages(planned)), stored_basis(results))


def _doubt(results: xr.Dataset, study: BaseStudy) -> str:
    """Why these results cannot show that there is no long outage, if they cannot."""
    if any(np.isnan(block["available"]).any() for _, block in reading.blocks(results, ["available"])):
        return "some cases are not computed; run the study again to finish it"
    if isinstance(study.users.trajectory, FlightPlan):
        return "" if is_whole_plan(results) else "this is only a part of the flight plan's results"
    if "departure" in results.dims:
        seconds = np.atleast_1d(results["elapsed"].values)
    else:
        seconds = (reading.epoch_times(results) - reading.epoch_times(results)[0]) / np.timedelta64(1, "s")
    if len(seconds) < 2:
        return "one epoch cannot show how long an outage lasts"
    if (gap_s := np.diff(np.sort(seconds)).max()) > coarsest_step_s(study.limits.longest_outage or 0) + 1e-3:
        return f"these epochs are up to {gap_s:g} s apart, which could hide an outage"
    return ""


def _scan(results: xr.Dataset, study: BaseStudy) -> tuple[FlightPlan | None, DepartureScan, int]:
    """The study's flight plan, if any, and the departure to judge: a plan's middle one, or else the first."""
    plan = study.users.trajectory if isinstance(study.users.trajectory, FlightPlan) else None
    scan = DepartureScan(results, plan, study.limits.longest_outage or 0.0)
    return plan, scan, len(scan.go) // 2 if plan else 0


def _of_departures(results: xr.Dataset, study: BaseStudy, basis: Document) -> Document:
    plan, scan, planned = _scan(results, study)
    working = np.flatnonzero(scan.go)

    def nearest(indices: np.ndarray) -> str | None:
        """The nearest of these departures. Of two that are equally near, it is the later."""
        best = min(indices, key=lambda index: (abs(index - planned), -index), default=None)
        return None if best is None else time_text(scan.departures[best])

    found = {
        "go": bool(scan.go[planned]),
        "departure": time_text(scan.departures[planned]),
        "nearest_departure": nearest(working),
        "next_departure": nearest(working[working >= planned]),
        "outages": _listed(scan.outages(planned), basis),
        "arrivals": scan.arrival_times(planned),
    }
    return found | {"verdict": wording.of_departure(results, study, plan, found)}


def _listed(windows: Iterable[Document], basis: Document) -> list[Document]:
    """The longest, with fewer columns."""
    rows = heapq.nsmallest(MOST_ROWS, windows, key=lambda row: (row["allowed"], -row["duration_s"]))
    return [{key: value for key, value in row.items() if key not in _DETAIL} for row in _in_order(rows, basis)]


def _in_order(rows: list[Document], basis: Document) -> list[Document]:
    """The outages in order of time, with those not allowed first. Each names the announced outages of its time."""
    rows.sort(key=lambda row: (row["allowed"], row["start"]))
    announced = [
        (f"{row['satellite']} ({row['source']})", to_gps_s(row["start"]), to_gps_s(row["end"] or datetime(2199, 1, 1)))
        for row in basis.get("notices_applied", [])
    ]
    for row in rows:
        start_s, end_s = to_gps_s([row["start"], row["end"]], row["scale"])
        row["announced_out"] = (
            ", ".join(name for name, first, last in announced if first < end_s and last > start_s) or None
        )
    return rows
