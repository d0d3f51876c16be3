"""The summary of a replay: whether the levels bounded the errors, and what the monitor did."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.analysis.cases import case_statistics
from fastint.analysis.resolution import resolves
from fastint.analysis.results import blocks, has_values, limit_of, read, study_of
from fastint.analysis.selections import label_of
from fastint.analysis.text import share_text, time_text
from fastint.document import Document, merged
from fastint.replay.faults import fault_sentence, fault_summary
from fastint.replay.variables import ERROR_OF_LEVEL
from fastint.study.systems import system_of

_SELDOM_MEASURED = "not measured for long enough above the mask, at an epoch with a position"


def bounding_levels(results: xr.Dataset) -> list[str]:
    """The protection levels of this variant."""
    return [level for level in ERROR_OF_LEVEL if has_values(results, level)]


def replay_summary(results: xr.Dataset) -> Document:
    """`misleading` is None where there is no truth to judge by."""
    of_cases = case_statistics(results, study_of(results))
    predicted = read(results["available_predicted"])
    satellites = list(_satellite_rows(results))
    summary: Document = {
        "misleading": _count(results, "misleading") if has_values(results, "misleading") else None,
        "alerts": _count(results, "alert"),
        "exclusions": sum(int((block["excluded"] > 0).any(axis=-1).sum()) for _, block in _by_epoch(results)),
        "availability_predicted": (predicted > 0).sum() / (predicted >= 0).sum() if (predicted >= 0).any() else np.nan,
    }
    if "test_ratio" in results:  # A store of an earlier release has none.
        summary["largest_test_ratio"] = np.fmax.reduce(read(results["test_ratio"]), axis=None)
    if suspects := [row for row in satellites if row["suspected"]]:
        summary["likely_culprit"] = max(suspects, key=lambda row: row["suspected"])["satellite"]
    errors = [
        _error_row(results, level) for level in bounding_levels(results) if has_values(results, ERROR_OF_LEVEL[level])
    ]
    single = {key: value for key, value in of_cases.items() if not isinstance(value, list)}
    single |= {f"{row['error']}_p95_m": row["p95_m"] for row in errors}
    of_satellites = {"satellites": satellites, "satellites_left_out": _left_out(results)}
    return merged(summary, fault_summary(results), single, {"errors": errors}, of_cases, of_satellites)


def headline(results: xr.Dataset, summary: Document) -> list[str]:
    """Integrity first, then accuracy, the monitor and availability."""
    epochs, observations = f"{summary['cases_computed']:,} epochs", study_of(results).observations
    judged = max((row["epochs_with_level"] for row in summary["errors"]), default=0)
    if summary["misleading"] is None:
        sentences = ["With no true position, the errors are not known: give observations.truth_ecef_m or truth."]
    elif summary["misleading"]:
        sentences = [
            f"An error passed its protection level with no alert at {summary['misleading']:,} of the {epochs}."
        ]
    elif judged:
        sentences = [f"The levels bounded the errors at all {judged:,} epochs that had a level."]
    else:
        sentences = [f"None of the {epochs} has a protection level to judge."]
    if errors := [f"{row['p95_m']:.2f} m {row['error']}ly" for row in summary["errors"] if row["p95_m"] is not None]:
        sentences.append(f"With no alert, 95 % of the errors are under {' and '.join(errors)}.")
    excluded = sorted((row for row in summary["satellites"] if row["excluded"]), key=lambda row: -row["excluded"])
    most = f" ({excluded[0]['satellite']} at {excluded[0]['excluded']:,})" if excluded else ""
    sentences.append(
        f"Of the {epochs}, {summary['exclusions']:,} have an exclusion{most} and {summary['alerts']:,} an alert."
    )
    if culprit := summary.get("likely_culprit"):
        row = next(row for row in summary["satellites"] if row["satellite"] == culprit)
        sentences.append(f"A fault of {culprit} alone explains {row['suspected']:,} of those alerts.")
    sentences += fault_sentence(summary)
    sentences.append(
        f"Availability is {share_text(summary, 'availability')}, against "
        f"{share_text(summary, 'availability_predicted')} predicted with every healthy satellite above the mask."
    )
    if summary["unavailable"]:
        cause = max(summary["unavailable"], key=lambda row: row["cases"])
        sentences.append(f"The commonest cause of an outage, at {cause['cases']:,} epochs: {cause['cause']}.")
    if observations and observations.simulated:
        sentences[0] = f"On simulated measurements: {sentences[0][0].lower()}{sentences[0][1:]}"
    return sentences


def _left_out(results: xr.Dataset) -> list[Document]:
    """A row for each reason why a satellite that was tracked is in none of these epochs' positions or tests."""
    names = np.atleast_1d(label_of(results, "satellite").values).tolist()
    is_used, highest_deg = np.zeros(len(names), bool), np.full(len(names), -np.inf)
    for _, block in _by_epoch(results):
        is_used |= (np.isfinite(block["residual"]) | (block["excluded"] > 0)).any(axis=0)
        highest_deg = np.fmax(highest_deg, np.fmax.reduce(block["elevation"]))
    visibility, by_reason = study_of(results).visibility, dict[str, list[str]]()
    for name, reason in stored_basis(results).get("tracked", {}).items():
        if reason is None and name in names and not is_used[column := names.index(name)]:
            is_low = highest_deg[column] < visibility.mask_of(system_of(name))
            reason = "under the mask, or at no epoch with a position" if is_low else _SELDOM_MEASURED
        if reason:
            by_reason.setdefault(reason, []).append(name)
    return [{"reason": reason, "satellites": " ".join(names)} for reason, names in by_reason.items()]


def _count(results: xr.Dataset, name: str) -> int:
    return int((read(results[name]) > 0).sum())


def _error_row(results: xr.Dataset, level: str) -> Document:
    """Over the epochs that have a position and no alert."""
    error_m, level_m, alert = (np.atleast_1d(read(results[name])) for name in (ERROR_OF_LEVEL[level], level, "alert"))
    kept = np.isfinite(error_m) & (alert == 0)
    error_m, level_m, limit_m = error_m[kept], level_m[kept], float(limit_of(results, level) or np.inf)
    has_level = np.isfinite(level_m)
    p50_m, p95_m, max_m = np.percentile(error_m, [50, 95, 100]) if len(error_m) else [np.nan] * 3
    return {
        "error": ERROR_OF_LEVEL[level].removeprefix("error_"),
        "level": level,
        "p50_m": p50_m,
        "p95_m": p95_m if resolves(len(error_m), 95) else np.nan,
        "max_m": max_m,
        "epochs_with_level": int(has_level.sum()),
        "max_over_level": (error_m / level_m)[has_level].max() if has_level.any() else np.nan,
        "misleading": int((error_m > level_m).sum()),
        "hazardous": int(((error_m > limit_m) & (level_m <= limit_m)).sum()),
    }


def _by_epoch(results: xr.Dataset) -> Iterator[tuple[dict[str, slice], dict[str, np.ndarray]]]:
    """The variables by satellite, a stretch of epochs at a time. A selection may have dropped either dimension."""
    names = ["residual", "excluded", "excluded_residual", "elevation", *["suspect"] * ("suspect" in results)]
    whole = results[names].expand_dims([dim for dim in ("time", "satellite") if dim not in results.dims])
    return blocks(whole.transpose("time", "satellite"), names)


def _satellite_rows(results: xr.Dataset) -> Iterator[Document]:
    """Each satellite that was used, excluded or suspected. Residuals at epochs with an alert are left out."""
    names, times = np.atleast_1d(label_of(results, "satellite").values), np.atleast_1d(results["time"].values)
    no_alert = np.atleast_1d(read(results["alert"]) == 0)
    used, excluded, suspected, sum_m, sum_m2, largest_m, fault_m = np.zeros((7, len(names)))
    first_excluded = np.full(len(names), len(times))
    for place, block in _by_epoch(results):
        residual_m = np.where(no_alert[place["time"], None], block["residual"], np.nan)
        is_excluded = block["excluded"] > 0
        used += np.isfinite(residual_m).sum(axis=0)
        excluded += is_excluded.sum(axis=0)
        suspected += (block["suspect"] > 0).sum(axis=0) if "suspect" in block else 0
        sum_m += np.nansum(residual_m, axis=0)
        sum_m2 += np.nansum(residual_m**2, axis=0)
        largest_m = np.fmax(largest_m, np.fmax.reduce(np.abs(residual_m)))
        fault_m = np.fmax(fault_m, np.fmax.reduce(np.abs(block["excluded_residual"])))
        first = np.where(is_excluded.any(axis=0), place["time"].start + is_excluded.argmax(axis=0), len(times))
        first_excluded = np.minimum(first_excluded, first)
    for index in np.flatnonzero(used + excluded + suspected):
        count = used[index] or np.nan
        yield {
            "satellite": str(names[index]),
            "epochs": int(used[index]),
            "residual_mean_m": sum_m[index] / count,
            "residual_rms_m": np.sqrt(sum_m2[index] / count),
            "residual_max_m": largest_m[index] if used[index] else np.nan,
            "suspected": int(suspected[index]),
            "excluded": int(excluded[index]),
            "first_excluded": time_text(times[first_excluded[index]]) if excluded[index] else None,
            "largest_fault_m": fault_m[index] if excluded[index] else np.nan,
        }
