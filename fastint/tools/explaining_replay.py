"""Recomputes one epoch of a replay, and says why the monitor passed it, excluded a satellite or alerted."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis.causes import status_reason
from fastint.analysis.results import flag_names, outer_dims, read, slices
from fastint.analysis.text import time_text
from fastint.document import Document
from fastint.errors import InputError, joined
from fastint.reference.sky import azimuth_deg
from fastint.replay import suspects
from fastint.replay.engines import steps_of
from fastint.replay.job import PLAUSIBLE_HEIGHT_M, Assessed, ReplayJob
from fastint.replay.monitor import ResidualTest
from fastint.replay.variables import ERROR_OF_LEVEL
from fastint.study.model import BaseStudy
from fastint.tools import locating
from fastint.tools.recomputing import check_agreement, limits_met, stored_value

_MOST_NAMED = 6


class _AllInView(NamedTuple):
    """One epoch's least-squares fit before any exclusion. Arrays are by satellite."""

    residual_m: np.ndarray
    normalised: np.ndarray
    likeliest: np.ndarray
    """The satellite whose fault explains the ranges best, and any that does nearly as well."""
    one_fault_suffices: bool
    gross_test: ResidualTest


def worst_epoch(results: xr.Dataset) -> xr.Dataset:
    """A misleading epoch; or else the alert, or else the exclusion, whose test fails most; or the highest level."""
    variants = [variant for _, variant in slices(results, outer_dims(results))]
    for name in ("misleading", "alert", "excluded"):
        ratios = [_ratios_where(variant, name) for variant in variants if name in variant]
        if ratios and np.max(ratios) >= 0:
            variant, epoch = np.unravel_index(np.argmax(ratios), np.shape(ratios))
            return variants[variant].isel(time=epoch, missing_dims="ignore")
    return locating.worst_case(results)


def _ratios_where(results: xr.Dataset, flag: str) -> np.ndarray:
    """By epoch, the test ratio where a flag is raised, and else -1. A store of an earlier release has no ratios."""
    raised = read(results[flag].transpose("time", ..., missing_dims="ignore")) > 0
    ratio = np.nan_to_num(read(results["test_ratio"])) if "test_ratio" in results else 0.0
    return np.where(raised.reshape(results["time"].size, -1).any(axis=1), ratio, -1)


def explain_epoch(job: ReplayJob, study: BaseStudy, stored: xr.Dataset) -> Document:
    """`stored` is one epoch. The run's own engine smooths the ranges, and the reference path does the rest."""
    coords = job.layout.coords
    epoch = int(np.abs(coords["time"].values - stored["time"].values).argmin())
    epochs, names = slice(epoch, epoch + 1), coords["satellite"].values
    assessed = job.assessed(epochs, "reference")
    found = {name: values[0] for name, values in job.compute({"time": epochs}, "reference", {}).items()}
    status = flag_names(stored["status"])[int(found["status"])]
    check_agreement(stored, status, {name: found[name] for name in (*job.limits, "n_visible")})
    if np.isnan(assessed.measured.position_m[0, 0]):
        raise InputError(
            f"The epoch at {time_text(stored['time'].values)} GPS has no position, so there are no residuals or tests "
            f"to show: {status_reason(stored, status)}, with {found['n_visible']} satellites. Choose another."
        )

    all_in_view, excluded = _all_in_view(job, assessed), found["excluded"] > 0
    has_residuals = assessed.measured.used.any()
    tests = job.monitor.tests(assessed.measured, excluded) if has_residuals else []
    if np.isnan(assessed.assessment.test_ratio[0]) and np.isfinite(all_in_view.gross_test.threshold):
        tests.append(all_in_view.gross_test)
    met = limits_met(stored, status, found, job.limits)
    failed = joined(name for name, is_met in met.items() if not is_met)
    why = status_reason(stored, status) if status != "ok" else f"{failed} over the limit" * bool(failed)
    is_suspect = excluded if excluded.any() else found["suspect"] > 0
    return {
        "time": time_text(stored["time"].values),
        "scale": "gps",
        "lat_deg": found["latitude"],
        "lon_deg": found["longitude"],
        "ellipsoidal_height_m": found["ellipsoidal_height"],
        "verdict": f"not available: {why}" if why else "available",
        "status": status,
        "monitor": _finding(found, all_in_view, names, tests),
        "likely_culprit": ", ".join(names[is_suspect]) or None,
        "test_ratio": found["test_ratio"],
        "criteria": [
            {"criterion": name, "value_m": found[name], "stored_m": stored_value(stored, name)}
            | {"limit_m": limit_m, "met": met[name], "error_m": found.get(ERROR_OF_LEVEL.get(name, ""))}
            for name, limit_m in job.limits.items()
        ],
        "tests": sorted(map(_test_row, tests), key=lambda row: (row["after_exclusion"], -row["ratio"])),
        "satellites": _satellites(job, assessed, all_in_view, found),
        "sky": {
            "mask_deg": study.visibility.mask_deg,
            "masks_deg": study.visibility.masks_deg.model_dump(exclude_none=True),
            "horizon_deg": None,
            "attitude_deg": None,
        },
    }


def _all_in_view(job: ReplayJob, assessed: Assessed) -> _AllInView:
    measured, is_galileo = assessed.measured, job.monitor.is_galileo
    weight = np.where(measured.used, assessed.assessment.weight, 0)
    fit = steps_of("reference").fit(measured.sky.los, weight, measured.residual_m, np.full((1, 3), np.nan), is_galileo)
    normalised = suspects.normalised_residuals(fit, measured.sky.los, weight, is_galileo)
    statistic, threshold = suspects.chi_square(fit, weight)[0], suspects.gross_threshold(fit.spare)[0]
    return _AllInView(
        fit.residual_m[0],
        normalised[0],
        suspects.likeliest(normalised)[0],
        bool(suspects.one_fault_suffices(fit, weight, normalised)[0]),
        ResidualTest("χ² of the residuals, for gross faults", statistic, threshold),
    )


def _range_errors_m(all_in_view: _AllInView, weight: np.ndarray) -> np.ndarray:
    """Each range's error against the others: its residual, over the share of an error that stays in the residual."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return all_in_view.normalised**2 / (weight * all_in_view.residual_m)


def _finding(found: Document, all_in_view: _AllInView, names: np.ndarray, tests: list[ResidualTest]) -> str:
    if (found["excluded"] > 0).any():
        return f"A test fails with all in view. Without {joined(names[found['excluded'] > 0], _MOST_NAMED)}, all pass."
    if not found["alert"]:
        return "Every test passes." if tests else "No test can be made."
    if (
        not PLAUSIBLE_HEIGHT_M[0] <= found["ellipsoidal_height"] <= PLAUSIBLE_HEIGHT_M[1]
        and not found["test_ratio"] > 1
    ):
        return "The position is at no height that a receiver could have."
    if not all_in_view.likeliest.any():
        return "The ranges settle on no position."
    likeliest = joined(names[all_in_view.likeliest], _MOST_NAMED)
    if not all_in_view.one_fault_suffices:
        return f"A test fails, and no one satellite explains it. The furthest off is {likeliest}."
    if all_in_view.likeliest.sum() > 1:
        return f"A test fails. This geometry cannot tell {likeliest} apart as its cause."
    return f"A test fails, and a fault of {likeliest} alone explains it."


def _test_row(test: ResidualTest) -> Document:
    return {
        "test": test.name,
        "after_exclusion": test.is_after_exclusion,
        "statistic": test.statistic,
        "threshold": test.threshold,
        "ratio": test.statistic / test.threshold,
        "met": bool(test.statistic <= test.threshold),
    }


def _satellites(job: ReplayJob, assessed: Assessed, all_in_view: _AllInView, found: Document) -> list[Document]:
    """Those in the fit first, the furthest off at the top."""
    sky, used, weight = assessed.measured.sky, assessed.measured.used[0], assessed.assessment.weight[0]
    states = {
        "excluded by the monitor": found["excluded"] > 0,
        "likely culprit": found["suspect"] > 0,
        "used": used,
        "below the horizon": ~(sky.elevation_deg[0] >= 0),
        "below the mask": sky.los[0, :, 2] < job.sin_mask,
    }
    with np.errstate(divide="ignore"):
        of_used = {
            "residual_m": all_in_view.residual_m,
            "sigma_m": weight**-0.5,
            "normalised_residual": all_in_view.normalised,
            "range_error_m": _range_errors_m(all_in_view, weight),
            "smoothed_for_s": assessed.measured.age_s[0].round(2),
        }
    columns = {
        "satellite": job.layout.coords["satellite"].values,
        "azimuth_deg": azimuth_deg(sky.los[0]).round(2),
        "elevation_deg": sky.elevation_deg[0].round(2),
        "state": np.select(list(states.values()), list(states), "not tracked, or not usable"),
    } | {name: np.where(used, values, np.nan) for name, values in of_used.items()}
    order = np.lexsort((-np.nan_to_num(np.abs(all_in_view.normalised)), ~used))
    return [{name: values[satellite] for name, values in columns.items()} for satellite in order]
