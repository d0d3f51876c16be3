"""What the summary of a flight, or of a scan of departures, adds: its peaks, and the departures that are lost."""

import numpy as np
import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.analysis.causes import Criteria, LimitCheck
from fastint.analysis.results import blocks, level_names, limit_of, limits_in, study_of
from fastint.analysis.text import time_text
from fastint.document import Document
from fastint.inputs.users.geodesy import surface_point
from fastint.study.places import Place
from fastint.study.trajectories import FinalApproach

ROUTE, LEG_TO = "route", "leg to "
"""What a verdict calls the parts of a flight plan that are flown."""


def plan_legs(results: xr.Dataset) -> dict[str, np.ndarray]:
    """By name, the points along `elapsed` of a flight plan's route, and of each leg to an alternate that it has."""
    is_flown, airport = results["phase"].values != "arrival", results["airport"].values
    return {
        f"{LEG_TO}{name}" if name else ROUTE: np.flatnonzero(is_flown & (airport == name))
        for name in dict.fromkeys(airport[is_flown].tolist())
    }


def is_flight(results: xr.Dataset) -> bool:
    """Whether the user moves: one flight, or a scan of its departures."""
    return "heading" in results.coords


def landing_of(results: xr.Dataset) -> tuple[Place, str] | None:
    """Where the flight of one variant lands, and what that point is. An approach is drawn by distance to it."""
    study = study_of(results)
    threshold = study.users.trajectory.threshold if isinstance(study.users.trajectory, FinalApproach) else None
    if runway := stored_basis(results).get("runway"):
        threshold = Place(**dict(zip(Place.model_fields, runway["threshold"], strict=True)))
    return study.method.landing_point(study, threshold)


def distance_to_go_m(results: xr.Dataset, threshold: Place | None) -> np.ndarray:
    """For each point of a flight, the distance along the ground track to a threshold, or else to the last point.

    The track is followed to its last closest approach to the threshold. Beyond that, distances are negative.
    """
    (dim,) = results["lat"].dims
    order = np.argsort(results[dim].values, kind="stable")
    points_m = surface_point(results["lat"].values[order], results["lon"].values[order])
    flown_m = np.append(0, np.linalg.norm(np.diff(points_m, axis=0), axis=1).cumsum())
    total_m = flown_m[-1]
    if threshold:
        apart_m = np.linalg.norm(points_m - surface_point(threshold.lat_deg, threshold.lon_deg), axis=1)
        nearest = len(apart_m) - 1 - apart_m[::-1].argmin()
        is_past = nearest > 0 and apart_m[nearest - 1] < flown_m[nearest] - flown_m[nearest - 1]
        total_m = flown_m[nearest] + (-apart_m[nearest] if is_past else apart_m[nearest])
    return (total_m - flown_m)[np.argsort(order)]


def peaks(results: xr.Dataset) -> list[Document]:
    """For each level, its peak beside the open-sky value of that moment, and its margin to the limit.

    These are Tables V to XV of Paternostro et al., whose ΔAL is `margin_percent` with the other sign. Where the
    limit changes along the flight, the peak is that of level over limit, so that the margin is the least one.
    """
    return [row for name in level_names(results) if (row := _peak(results, name))]


def _peak(results: xr.Dataset, name: str) -> Document | None:
    limit, highest, index = limit_of(results, name), -np.inf, None
    for place, block in blocks(results, [name, limit] if isinstance(limit, str) else [name]):
        limit_m = limits_in(block, limit)
        with np.errstate(invalid="ignore"):  # Cases that have no limit rank by their level, below all that have one.
            ratio = np.fmax(np.where(np.isinf(limit_m), -1 / (1 + block[name]), block[name] / limit_m), -np.inf)
        if ratio.max() > highest:
            highest, within = ratio.max(), np.unravel_index(ratio.argmax(), ratio.shape)
            index = {dim: cut.start + int(at) for (dim, cut), at in zip(place.items(), within, strict=True)}
    if index is None:
        return None
    case = results.isel(index)
    peak_m, open_sky_m = (np.float64(case.get(key, case[name]).values) for key in (name, f"{name}_open_sky"))
    limit_m = np.float64(case[limit].values if isinstance(limit, str) else limit or np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        difference_m = 0.0 if peak_m == open_sky_m else peak_m - open_sky_m
        row = {"level": name, "peak_m": peak_m, "open_sky_m": open_sky_m, "difference_m": difference_m}
        row |= {"difference_percent": difference_m and 100 * difference_m / open_sky_m, "limit_m": limit_m}
        row |= {"margin_m": limit_m - peak_m, "margin_percent": 100 * (1 - peak_m / limit_m)}
    when = {dim: time_text(case[dim].values) for dim in ("time", "departure") if dim in case.coords}
    return row | when | ({"elapsed_s": float(case["elapsed"])} if "elapsed" in case.coords else {})


def flights_available(results: xr.Dataset, name: str = "available") -> np.ndarray:
    """By departure: 1 if the flight is available throughout, 0 if not, and NaN unless all of it is computed."""
    worst = np.ones(results.sizes["departure"])
    for place, values in blocks(results.transpose("departure", ...), [name]):
        rows = values[name].reshape(len(values[name]), -1)
        worst[place["departure"]] = np.minimum(worst[place["departure"]], rows.min(axis=1))
    return worst


def worst_by(results: xr.Dataset, criteria: Criteria, dim: str) -> LimitCheck:
    """For each label of one dimension, the most severe case over all the others."""
    size = results.sizes[dim]
    worst = LimitCheck(*(np.full(size, fill) for fill in (np.nan, -np.inf, 0, np.nan, np.nan, 0, 0)))
    for place, block in blocks(results, criteria.variables):
        axis, cut = list(place).index(dim), place[dim]
        rows = (np.moveaxis(part, axis, 0).reshape(part.shape[axis], -1) for part in criteria.assess(block))
        found = LimitCheck(*rows).worst_along(1)
        worse = found.severity > worst.at(cut).severity
        for whole, part in zip(worst, found, strict=True):
            np.copyto(whole[cut], part, where=worse)
    return worst


def flights_lost(results: xr.Dataset, throughout: np.ndarray) -> list[Document]:
    """The departures that are not available throughout, by the cause of each one's worst case; the commonest first.

    Args:
        throughout: What `flights_available` gives.
    """
    if not (throughout == 0).any():
        return []
    criteria = Criteria(results)
    worst = worst_by(results, criteria, "departure")
    pairs, counts = np.unique(np.array([worst.cause, worst.shadow])[:, throughout == 0], axis=1, return_counts=True)
    rows = [
        {"cause": criteria.causes[cause], "shadowed_by": criteria.shadows[shadow] or None}
        | {"flights": int(count), "share": count / (throughout >= 0).sum()}
        for (cause, shadow), count in zip(pairs.T, counts, strict=True)
    ]
    return sorted(rows, key=lambda row: -row["flights"])
