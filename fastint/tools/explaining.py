"""Recomputes one case of some results, and says why it came out as it did."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fastint.analysis.causes import status_reason
from fastint.analysis.results import Label, outer_dims, outer_labels, study_of
from fastint.analysis.selections import check_cases
from fastint.analysis.text import SHADOWS, time_text
from fastint.document import Document, plain
from fastint.errors import InputError, option, worded
from fastint.inputs.orbits.timescales import from_gps_s
from fastint.prediction.geometries import Case
from fastint.prediction.job import SnapshotJob
from fastint.reference.sky import azimuth_deg, elevation_deg
from fastint.study.given_function import LevelsFunction, giving
from fastint.study.model import BaseStudy
from fastint.tools import locating
from fastint.tools.locating import MomentLike
from fastint.tools.recomputing import check_agreement, limits_met, rebuild, row_and_user, stored_value
from fastint.visibility.shadowing import VisibleSatellites
from fastint_kernels.core.bits import unpack

_CHECK_KEYS = ("test", "value", "limit", "met")
_TESTS_SHOWN = 8


def explain(
    results: xr.Dataset,
    *,
    lat: float | None = None,
    lon: float | None = None,
    time: MomentLike | None = None,
    elapsed_s: float | None = None,
    site: str | None = None,
    at: Mapping[str, Label] | None = None,
    worst: bool = False,
    levels: LevelsFunction | None = None,
) -> Document:
    """One case, by the reference path: its criteria, its satellites and what drives its levels.

    An epoch of a replay has its tests, its residuals and the likely culprit in place of those drivers.

    Args:
        results: From `run` or `open`, whole or selected. The study's input files must still be where they were.
        lat, lon, time: The nearest case is taken. In a departure scan, `time` is the departure. What a selection
            has settled already may be left out.
        elapsed_s: Seconds from the start of a flight or a replay.
        site: A site's name, in place of `lat` and `lon`.
        at: Labels of sweep or outage dimensions. Default: the first of each.
        worst: In place of a place and time, the case that is furthest over a limit; in a replay, a misleading
            epoch or else an alert.
        levels: For `kind = "custom"`: the function that `run` was given.

    Raises:
        InputError: There is no such case, or recomputing it does not give what the results hold.
    """
    check_cases(results)
    if not study_of(results).method.has_cases:
        cure = worded("run fastint report", "see fastint.summarize")
        raise InputError(f"explain is for protection levels case by case. For {study_of(results).in_words}, {cure}.")
    if worst and any(given is not None for given in (lat, lon, time, elapsed_s)):
        raise InputError(f"{option('worst')} finds its own place and time. Leave out one or the other.")
    chosen = locating.select(locating.select(results, at or {}), {} if site is None else {"site": site})
    if study_of(results).observations:
        if any(given is not None for given in (lat, lon)):
            raise InputError(f"A replay's case is an epoch. Give {option('time')}, in GPS time, and no place.")
        return _of_replay(chosen, time, elapsed_s, worst)
    chosen = locating.worst_case(chosen) if worst else chosen.isel(dict.fromkeys(outer_dims(chosen), 0))
    with giving(levels, study_of(results)):
        study, job = rebuild(chosen)
    if not isinstance(job, SnapshotJob):
        raise InputError("explain recomputes predicted cases, and these results hold none. See their report.")
    if not worst:
        chosen = _nearest(chosen, job, study, (lat, lon), time, elapsed_s)
    with np.errstate(invalid="ignore"):
        found = _explanation(job, study, *row_and_user(job, chosen), chosen)
    return _labelled(chosen, found)


def _labelled(case: xr.Dataset, explanation: Document) -> Document:
    labels = {dim: case[dim].values.item() for dim in outer_labels(case)}
    return plain(labels | explanation | {"warnings": json.loads(case.attrs["warnings"])})


def _of_replay(results: xr.Dataset, time: MomentLike | None, elapsed_s: float | None, worst: bool) -> Document:
    from fastint.replay.job import ReplayJob
    from fastint.tools.explaining_replay import explain_epoch, worst_epoch

    chosen = worst_epoch(results) if worst else results.isel(dict.fromkeys(outer_dims(results), 0))
    study, job = rebuild(chosen)
    assert isinstance(job, ReplayJob)
    times = job.layout.coords["time"].values
    if elapsed_s is not None:
        chosen = locating.nearest_point(chosen, "time", elapsed_s, times, (times - times[0]) / np.timedelta64(1, "s"))
    if not worst:
        chosen = locating.nearest_time(chosen, "time", time, times, "gps")
    return _labelled(chosen, explain_epoch(job, study, chosen))


def in_brief(explanation: Document) -> Document:
    """For reading: without the sky plot's outlines, and with the satellites below the horizon on one line."""
    rows = explanation["satellites"]
    below = " ".join(row["satellite"] for row in rows if row["state"] == "below the horizon")
    brief = {key: value for key, value in explanation.items() if key not in ("sky", "warnings")}
    if "tests" in brief:
        brief |= _tests_in_brief(brief["tests"])
    return brief | {
        "satellites": [row for row in rows if row["state"] != "below the horizon"],
        "below_the_horizon": [below],
        "warnings": explanation["warnings"],
    }


def _tests_in_brief(tests: list[Document]) -> Document:
    """The highest ratios, before an exclusion and after it."""
    groups = [[row for row in tests if row["after_exclusion"] == is_after] for is_after in (False, True)]
    shown = [row for rows in groups for row in rows[:_TESTS_SHOWN]]
    failed = sum(not row["met"] for row in tests)
    count = f"{len(tests):,}, of which {failed:,} fail" + "; those with the highest ratios are listed" * (
        shown != tests
    )
    return {"tests": shown, "number_of_tests": count}


def _nearest(
    results: xr.Dataset,
    job: SnapshotJob,
    study: BaseStudy,
    place: tuple[float | None, float | None],
    time: MomentLike | None,
    elapsed_s: float | None,
) -> xr.Dataset:
    """Each argument narrows the results further, so two that disagree are refused."""
    inputs, flight_s = job.inputs, job.inputs.users.elapsed_s
    if study_of(results).output.statistics_only:
        results = results.assign_coords({dim: inputs.coords[dim].values for dim in job.dims if dim not in results})
    if elapsed_s is not None:
        if flight_s is None:
            raise InputError(
                f"{option('elapsed', 'elapsed_s')} is for a flight, and this study has none. Leave it out."
            )
        dim = inputs.user_dims[0]
        results = locating.nearest_point(results, dim, elapsed_s, inputs.coords[dim].values, flight_s)
    if inputs.row_dim or time is not None or place == (None, None):
        dim = inputs.row_dim or "time"
        results = locating.nearest_time(results, dim, time, inputs.coords[dim].values, inputs.scale)
    if place == (None, None) and results.sizes.get("elapsed", 1) > 1:
        raise InputError(f"Say where along the flight: give {option('elapsed', 'elapsed_s')}.")
    step_deg = study.users.grid.step_deg if study.users.grid else 5.0 * (inputs.users.kind == "grid")
    return locating.nearest_user(results, *place, step_deg)


def _explanation(job: SnapshotJob, study: BaseStudy, row: int, user: int, stored: xr.Dataset) -> Document:
    inputs, users = job.inputs, job.inputs.users
    visible, case = job.case_at(row, user)
    result = job.evaluate_case(case)
    compared = list(job.adapter.levels)
    compared += [limit for limit in job.limits.values() if isinstance(limit, str)]
    values = {name: result[name] for name in compared} | {"n_visible": len(case.satellite)}
    check_agreement(stored, result["status"], values)
    limits_m = {name: result[limit] if isinstance(limit, str) else limit for name, limit in job.limits.items()}
    criteria: list[Document] = [
        {"criterion": name, "value_m": result[name], "stored_m": stored_value(stored, name)}
        | {"limit_m": limits_m[name], "met": met}
        for name, met in limits_met(stored, result["status"], result, limits_m).items()
    ]
    failed = [row["criterion"] for row in criteria if not row["met"]]
    why = f"{' and '.join(failed)} over the limit" if failed else ""
    if result["status"] != "ok":
        why = (result.get("why") or status_reason(stored, result["status"])).rstrip(".")
    checks = [
        row if isinstance(row, Mapping) else dict(zip(_CHECK_KEYS, row, strict=True))
        for row in result.get("checks", ())
    ]
    gps_s = inputs.gps_s[row] + (0 if users.elapsed_s is None else users.elapsed_s[user])
    point, antennas = visible.point[0], visible.antennas
    horizon_deg, attitude_deg = antennas.horizon_deg, antennas.attitude_deg
    return {
        **({"site": users.names[user]} if users.names else {}),
        "lat_deg": case.lat_deg,
        "lon_deg": case.lon_deg,
        "height_m": users.height_m[user],
        "time": time_text(from_gps_s(gps_s, inputs.scale).flat[0]),
        "scale": inputs.scale,
        "verdict": f"not available: {why}" if why else "available",
        "status": result["status"],
        "criteria": criteria,
        **({"checks": checks} if checks else {}),
        "satellites": _satellites(job, study, visible, case, gps_s, result),
        **result.get("tables", {}),
        "drivers": job.adapter.drivers(case),
        "sky": {
            "mask_deg": study.visibility.mask_deg,
            "masks_deg": study.visibility.masks_deg.model_dump(exclude_none=True),
            "horizon_deg": None if horizon_deg is None else horizon_deg[min(point, len(horizon_deg) - 1)].tolist(),
            "attitude_deg": None if attitude_deg is None else attitude_deg[:, point].tolist(),
            "body_mask_deg": study.visibility.body_mask_deg,
        },
    }


def _satellites(
    job: SnapshotJob, study: BaseStudy, visible: VisibleSatellites, case: Case, gps_s: float, result: Document
) -> list[Document]:
    """Every satellite, those in use first. Each other one has the first reason that applies to it."""
    orbits, count = job.inputs.orbits, len(job.inputs.orbits.ids)
    los = visible.antennas.lines_of_sight(visible.point[0], orbits.positions(from_gps_s(gps_s, "gps"), "gps")[0])
    elevation, screened = elevation_deg(los), np.zeros(count, bool)
    screened[case.satellite] = result.get("screened", False)
    reasons = {
        "removed by geometry screening": screened,
        "used": unpack(visible.used, count)[0],
        "no orbit at this time": np.isnan(elevation),
        "unhealthy": np.isnan(orbits.usable_positions_m(np.array([gps_s]))[0, :, 0]),
        "out of service": job.shadowing.out_of_service(np.array([gps_s]))[0],
        "below the horizon": elevation < 0,
        "below the mask": elevation < np.array(list(map(study.visibility.mask_of, orbits.systems))),
        **{SHADOWS[cause]: unpack(words, count)[0] for cause, words in visible.lost.items()},
    }
    state = np.select(list(reasons.values()), list(reasons), SHADOWS["startup"])
    rows = [
        {"satellite": name, "azimuth_deg": azimuth, "elevation_deg": el, "state": str(words)}
        for name, azimuth, el, words in zip(
            orbits.ids, azimuth_deg(los).round(2), elevation.round(2), state, strict=True
        )
    ]
    for satellite, reason in zip(case.satellite, result.get("why_not_used", ()), strict=False):
        rows[satellite]["state"] = reason or "used"
    columns = {
        name: [variable.flags[code] for code in result[name]] if variable.flags else result[name]
        for name, variable in job.adapter.variables.items()
        if variable.dims == ("satellite",)
    }
    for name, values in (columns | dict(result.get("by_satellite", {}))).items():
        for satellite, value in zip(case.satellite, values, strict=True):
            rows[satellite][name] = value
    rows += [
        {"satellite": name, "azimuth_deg": None, "elevation_deg": None, "state": "excluded by the study"}
        for name in study.orbits.exclude
    ]
    return sorted(rows, key=lambda row: (row["state"] != "used", row["state"] == "below the horizon"))
