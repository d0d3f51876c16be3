"""Recomputes one case of some results, and says why it came out as it did."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastint.analysis.causes import status_reason
from fastint.analysis.document import plain
from fastint.analysis.results import outer_dims, read, study_of
from fastint.analysis.text import time_text
from fastint.engine.devices import computing_on
from fastint.engine.dimensions import with_out
from fastint.engine.provenance import checksums
from fastint.errors import InputError, InputWarning
from fastint.inputs.orbits.timescales import from_gps_s
from fastint.methods.snapshot.geometries import Case
from fastint.methods.snapshot.job import SnapshotJob
from fastint.study.loading import changed
from fastint.study.model import Study
from fastint.tools import locating
from fastint.visibility.reference import azimuth_deg, elevation_deg
from fastint.visibility.shadowing import VisibleSatellites
from fastint_kernels.core.bits import unpack

_CHECK_KEYS = ("test", "value", "limit", "met")
_LOST = {
    "terrain": "hidden by terrain",
    "attitude": "hidden by the aircraft",
    "station": "not seen by the station",
    "startup": "not tracked for long enough",
}


def explain(
    results: xr.Dataset,
    *,
    lat: float | None = None,
    lon: float | None = None,
    time: Any = None,
    elapsed_s: float | None = None,
    at: Mapping[str, Any] | None = None,
    worst: bool = False,
) -> dict[str, Any]:
    """One case, by the reference path: its criteria, its satellites and what drives its levels.

    Args:
        results: From `run` or `open`. The study's input files must still be where they were.
        lat, lon, time: The nearest case is taken. In a departure scan, `time` is the departure.
        elapsed_s: In a departure scan, the time since departure.
        at: Labels of the site and of sweep or outage dimensions. Default: the first of each.
        worst: In place of a place and time, the case that is furthest over a limit.
    """
    if not study_of(results).method.has_cases:
        raise InputError(
            f"explain is for protection levels case by case. For a {results.attrs['kind']} study, see `fastint report`."
        )
    if worst and any(given is not None for given in (lat, lon, time, elapsed_s)):
        raise InputError("--worst finds its own place and time. Leave out one or the other.")
    chosen = locating.select(results, at or {})
    index = locating.worst_case(chosen) if worst else dict.fromkeys(outer_dims(chosen), 0)
    chosen = chosen.isel({dim: index.pop(dim) for dim in outer_dims(chosen)})
    study, job = _rebuilt(chosen)
    if not worst:
        index = _nearest(chosen, job, study, (lat, lon), time, elapsed_s)
    if "site" in job.dims and "site" not in chosen.dims:
        index["site"] = list(job.inputs.users.names or ()).index(chosen["site"].item())
    row, user = (
        index.get(job.inputs.row_dim or "", 0),
        int(np.ravel_multi_index([index[d] for d in job.inputs.user_dims], job.user_shape)),
    )
    if not len(job.shadowing.counted(range(user, user + 1))):
        raise InputError("That place is outside the study's region. Give one inside it.")

    labels = {dim: chosen[dim].item() for dim in outer_dims(results)}
    with np.errstate(invalid="ignore"):
        return plain(labels | _explanation(job, study, row, user, chosen.isel(index, missing_dims="ignore")))


def in_brief(explanation: dict[str, Any]) -> dict[str, Any]:
    """For reading: without the sky plot's outlines, and with the satellites below the horizon on one line."""
    rows = explanation["satellites"]
    below = " ".join(row["satellite"] for row in rows if row["state"] == "below the horizon")
    brief = {key: value for key, value in explanation.items() if key != "sky"}
    return brief | {
        "satellites": [row for row in rows if row["state"] != "below the horizon"],
        "below_the_horizon": [below],
    }


def _rebuilt(results: xr.Dataset) -> tuple[Study, SnapshotJob]:
    for path, checksum in json.loads(results.attrs["inputs"]).items():
        if not Path(path).is_file() or checksums([path])[path] != checksum:
            raise InputError(
                f"{path} is missing or has changed since the run, and explain needs it. Put it back, or run again."
            )
    study = changed(study_of(results), {"output.statistics_only": False}, "the store's study")
    if "outage" in results.coords and results["outage_count"].item():
        study = with_out(study, tuple(results["outage"].item().split("+")))
    with computing_on(), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gave them, and the store keeps them.
        job = study.method.job(study, "jax")
    assert isinstance(job, SnapshotJob)
    return study, job


def _nearest(
    results: xr.Dataset, job: SnapshotJob, study: Study, place: tuple[Any, Any], time: Any, elapsed_s: float | None
) -> dict[str, int]:
    inputs = job.inputs
    dim, flight_s = inputs.row_dim or "time", inputs.users.elapsed_s
    index = {}
    if inputs.row_dim or time is not None:
        index[dim] = locating.nearest_time(inputs.coords[dim].values, time, inputs.scale)
    if elapsed_s is not None:
        if flight_s is None or not 0 <= elapsed_s <= flight_s[-1] + 1:
            raise InputError(
                f"--elapsed {elapsed_s:g} is not within a flight of this study. Give seconds from its start."
            )
        index[inputs.user_dims[0]] = int(np.abs(flight_s - elapsed_s).argmin())
    if inputs.user_dims[0] not in index:
        step_deg = study.users.grid.step_deg if study.users.grid else 5.0 * (inputs.users.kind == "grid")
        index |= locating.nearest_user(results, *place, step_deg)
    return index


def _explanation(job: SnapshotJob, study: Study, row: int, user: int, stored: xr.Dataset) -> dict[str, Any]:
    inputs, users = job.inputs, job.inputs.users
    visible, case = job.case_at(row, user)
    result = job.method.evaluate_case(case)
    criteria = []
    for name, limit in job.limits.items():
        limit_m = result[limit] if isinstance(limit, str) else limit
        stored_m = read(stored[name]).item() if name in stored else np.nan
        criteria.append(
            {
                "criterion": name,
                "value_m": result[name],
                "stored_m": stored_m,
                "limit_m": limit_m,
                "met": result[name] <= limit_m,
            }
        )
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
        "drivers": job.method.drivers(case),
        "sky": {
            "mask_deg": study.visibility.mask_deg,
            "horizon_deg": None if horizon_deg is None else horizon_deg[min(point, len(horizon_deg) - 1)].tolist(),
            "attitude_deg": None if attitude_deg is None else attitude_deg[:, point].tolist(),
            "body_mask_deg": study.visibility.body_mask_deg,
        },
    }


def _satellites(
    job: SnapshotJob, study: Study, visible: VisibleSatellites, case: Case, gps_s: float, result: dict[str, Any]
) -> list[dict[str, Any]]:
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
        "out of service": np.isnan(visible.now.positions_m[visible.now.index[0], :, 0]),
        "below the horizon": elevation < 0,
        "below the mask": elevation < study.visibility.mask_deg,
        **{_LOST[cause]: unpack(words, count)[0] for cause, words in visible.lost.items()},
    }
    state = np.select(list(reasons.values()), list(reasons), _LOST["startup"])
    rows = [
        {"satellite": name, "azimuth_deg": azimuth, "elevation_deg": el, "state": str(own)}
        for name, azimuth, el, own in zip(orbits.ids, azimuth_deg(los).round(2), elevation.round(2), state, strict=True)
    ]
    columns = {
        name: [variable.flags[code] for code in result[name]] if variable.flags else result[name]
        for name, variable in job.method.variables.items()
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
