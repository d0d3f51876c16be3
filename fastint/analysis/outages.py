"""What satellite outages cost: each one ranked, and all weighted by their probabilities."""

import numpy as np
import xarray as xr

from fastint.analysis.results import coverage, is_grid, user_availability
from fastint.document import Document
from fastint.errors import InputError
from fastint.study.model import BaseStudy


def baseline(results: xr.Dataset) -> xr.Dataset:
    """The results with no satellite out; of a selection that lacks those, with its first set out."""
    return results.isel(outage=int(results["outage_count"].values.argmin())) if "outage" in results.dims else results


def outage_statistics(results: xr.Dataset, study: BaseStudy) -> Document:
    """What satellite outages add to a summary. The results have the coordinate `outage`, and no swept dimension."""
    out, outages = str(baseline(results)["outage"].values.item()), study.outages
    which = "no satellite" if out == "none" else out
    beyond = ", beyond those that the study takes out for a time" * bool(outages.periods)
    notes = [f"Availability, coverage, levels and outage windows are those with {which} out{beyond}."]
    summary: Document = {"satellites_out": out}
    if "outage" not in results.dims:
        return summary | {"notes": notes}
    if outages.each and has_ranking(results):
        summary["satellite_ranking"] = _ranking(results, study.limits.availability)
    if outages.probabilities and has_every_set(results, study):
        service, error, states = service_availability(results, study)
        summary |= {f"service_{key}": value for key, value in _measures(service, study.limits.availability).items()}
        summary |= {"service_availability_error": error, "outage_states": states}
        notes[0] += " Only the service figures allow for outages.probabilities."
    elif outages.probabilities:
        notes.append("This selection lacks some sets of satellites out, so it has no service availability.")
    return summary | {"notes": notes}


def has_ranking(results: xr.Dataset) -> bool:
    """Whether the results still have the cases with none out, and some with one out to hold against them."""
    return "outage" in results.dims and {0, 1} <= set(results["outage_count"].values.tolist())


def has_every_set(results: xr.Dataset, study: BaseStudy) -> bool:
    """Whether the results still have each set of satellites out that `outages.probabilities` needs, once."""
    outages, counts, sets = study.outages, results["outage_count"].values, results["outage_sets"].values
    for count in np.flatnonzero(outages.probabilities or []):
        possible = sets[counts == count].max(initial=1)
        run = possible if count == 1 and outages.each else min(possible, outages.states_per_count)
        if not (counts == count).sum() == len(set(results["outage"].values[counts == count].tolist())) == run:
            return False
    return True


def service_availability(results: xr.Dataset, study: BaseStudy) -> tuple[xr.DataArray, float, list[Document]]:
    """Each user's long-term availability, the standard error of its mean, and a row for each number out.

    Every set of one size is taken as equally likely. Where sets were sampled, the error is that of a sample
    drawn without replacement.
    """
    if not has_every_set(results, study):
        raise InputError("Service availability needs every set of satellites out. Leave 'outage' unselected.")
    service, variance, rows = 0 * user_availability(results.isel(outage=0)), 0.0, []
    for count, probability in enumerate(study.outages.probabilities or []):
        if not probability:
            continue
        states = np.flatnonzero(results["outage_count"].values == count)
        means, sets = [], float(results["outage_sets"].values[states[0]])
        for state in states:
            by_user = user_availability(results.isel(outage=state))
            service = service + by_user.values * probability / len(states)
            means.append(_measures(by_user, 1)["availability"])
        error = np.sqrt(np.var(means, ddof=1) / len(states) * (1 - len(states) / sets)) if len(states) < sets else 0.0
        variance += (probability * error) ** 2
        row = {"satellites_out": count, "probability": probability, "sets": int(sets), "sets_run": len(states)}
        rows.append(row | {"availability": np.mean(means), "standard_error": error})
    return service, float(np.sqrt(variance)), rows


def _ranking(results: xr.Dataset, goal: float) -> list[Document]:
    """Each satellite out alone, the costliest first."""
    none_out, rows = _measures(user_availability(baseline(results)), goal), list[Document]()
    keys = [key for key in ("coverage", "availability") if key in none_out]
    for state in np.flatnonzero(results["outage_count"].values == 1):
        measures = _measures(user_availability(results.isel(outage=state)), goal)
        lost = {f"{key}_lost": none_out[key] - measures[key] for key in keys}
        rows.append({"satellite_out": str(results["outage"].values[state]), **measures, **lost})
    return sorted(rows, key=lambda row: [row[key] for key in keys])


def _measures(by_user: xr.DataArray, goal: float) -> dict[str, float]:
    mean = float(by_user.mean()) if by_user.notnull().any() else np.nan
    return {"availability": mean} | ({"coverage": coverage(by_user, goal)} if is_grid(by_user) else {})
