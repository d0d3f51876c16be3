"""Finds a stored case again in the study that made it, and checks that recomputing it gives what was stored."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.analysis.outages import satellites_out
from fastint.analysis.results import changed_files, flag_names, read, study_of
from fastint.analysis.selections import label_of
from fastint.engine.devices import computing_on, device_for
from fastint.errors import InputError, InputWarning
from fastint.inputs.cache import reading_once
from fastint.prediction.job import SnapshotJob
from fastint.study.job import Job
from fastint.study.loading import changed
from fastint.study.model import BaseStudy
from fastint.study.variants import with_out

# A kernel's root is up to 1 mm over the reference's. Near-singular geometries lose digits, hence the share.
_AGREEMENT_M, _AGREEMENT_SHARE = 2e-3, 1e-4


def rebuild(results: xr.Dataset) -> tuple[BaseStudy, Job]:
    """The study and the job of one variant, from input files that must not have changed."""
    if gone := changed_files(results):
        raise InputError(
            f"{gone[0]} is missing or has changed since the run, and explain needs it. Put it back, or run again."
        )
    tables = {f"users.{key}": path for key, path in stored_basis(results).get("user_tables", {}).items()}
    every_case = {"output.statistics_only": False, "output.levels": True}
    study = changed(study_of(results), every_case | tables, "the store's study")
    if "outage" in results.coords and results["outage_count"].values.item():
        study = with_out(study, satellites_out(results))
    with computing_on(device_for(None)), reading_once(), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gave them, and the store keeps them.
        job = study.method.job(study, results.attrs["engine"])
    if job.basis.get("function", {}).get("fingerprint") != stored_basis(results).get("function", {}).get("fingerprint"):
        raise InputError("levels: this function is not the one that the run had, or JAX has changed. Give that one.")
    return study, job


def row_and_user(job: SnapshotJob, case: xr.Dataset) -> tuple[int, int]:
    """Where one case is in its study. It is found by label, since a selection has positions of its own."""
    inputs, index = job.inputs, {}
    for dim in job.dims:
        label = label_of(case, dim).values
        matches = np.flatnonzero(inputs.coords[dim].values == label.astype(inputs.coords[dim].values.dtype))
        if not len(matches):
            raise InputError(f"The study has no {dim} {label}. Explain results whose labels are as they were stored.")
        index[dim] = int(matches[0])
    user = int(np.ravel_multi_index([index[dim] for dim in inputs.user_dims], job.user_shape))
    if not len(job.shadowing.counted(range(user, user + 1))):
        raise InputError("That place is outside the study's region. Give one inside it.")
    return index.get(inputs.row_dim or "", 0), user


def stored_value(case: xr.Dataset, name: str) -> float:
    """NaN where it is not computed, or not kept."""
    return float(read(case[name])) if name in case else np.nan


def check_agreement(case: xr.Dataset, status: str, values: Mapping[str, float]) -> None:
    """Raises unless a recomputed status and values are those of the stored case."""
    if np.isnan(stored_value(case, "available")):
        return
    stored_status = flag_names(case["status"]).get(int(stored_value(case, "status"))) if "status" in case else status
    differences = [f"status is {status}, and was stored as {stored_status}"] * (status != stored_status)
    for name, value in values.items():
        stored = stored_value(case, name)
        if not np.isnan(stored) and not np.isclose(value, stored, _AGREEMENT_SHARE, _AGREEMENT_M):
            differences.append(f"{name} is {value:.6g}, and was stored as {stored:.6g}")
    if differences:
        raise _not_as_stored(differences)


def limits_met(
    case: xr.Dataset, status: str, levels_m: Mapping[str, float], limits_m: Mapping[str, float]
) -> dict[str, bool]:
    """By level, whether it met its limit as the run counted it. Raises if no rounding can explain what was stored.

    Within a millimetre of a limit the recomputed level and the run's can lie on different sides of it.
    """
    stored_m = {name: stored_value(case, name) for name in limits_m}
    counted_m = {name: levels_m[name] if np.isnan(value) else value for name, value in stored_m.items()}
    available = stored_value(case, "available")
    is_judged_by_flag = np.isnan([*stored_m.values()]).all() and not np.isnan(available)
    for slack_m in (0, _AGREEMENT_M if available else -_AGREEMENT_M):
        met = {name: bool(counted_m[name] <= limit_m + slack_m) for name, limit_m in limits_m.items()}
        if not is_judged_by_flag or (status == "ok" and all(met.values())) == available:
            return met
    raise _not_as_stored([f"it is {'not ' * bool(available)}available, and was stored otherwise"])


def _not_as_stored(differences: list[str]) -> InputError:
    return InputError(
        f"Recomputed, this case is not the one in the results: {'; '.join(differences)}. Either they were edited, "
        "or fastint has corrected this result since the run. Run the study again, into a new store."
    )
