"""Which satellites lie behind one stored case that is not available. It reads the orbits again, and needs no JAX."""

import warnings

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.outages import satellites_out
from fastint.analysis.text import SHADOWS, symbol
from fastint.document import Document
from fastint.errors import InputError, InputWarning, joined
from fastint.inputs.gathering import StudyInputs, load_inputs
from fastint.inputs.notices.in_study import outage_periods
from fastint.inputs.orbits.timescales import to_gps_s
from fastint.reference.least_squares import project
from fastint.reference.sky import elevation_deg, lines_of_sight
from fastint.study.loading import changed
from fastint.study.method import CaseSky, Driver
from fastint.study.model import BaseStudy
from fastint.study.systems import system_name, system_of

_MOST_NAMED = 6


def satellites_behind(case: xr.Dataset) -> tuple[Document, list[str]]:
    """For one user of a grid at one epoch: `missing`, `hardest_loss` and `most_weight`, and the same as sentences."""
    study = reading.study_of(case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The run gave them, and the store keeps them.
        try:
            if reading.changed_files(case):
                return {}, ["An input file has moved or changed, so the satellites cannot be named."]
            whole = changed(study, {"orbits.exclude": []}, "the store's study")  # To see who would have been in view.
            inputs = load_inputs(whole)
            sky, missing = _sky_of(case, study, inputs)
            if len(sky.satellite) != reading.read(case["n_visible"]):
                return {}, ["These results do not say which satellites were hidden; “fastint explain” does."]
            of_method = whole.method.driver(whole, sky)
        except InputError as error:
            return {}, [f"The satellites cannot be named: {error}"]

    sentences = [f"It then lacks {joined(missing, _MOST_NAMED)}."] * bool(missing)
    if why := study.method.why_out(case):
        return {"missing": ", ".join(missing) or None}, [*sentences, why]
    names = [inputs.orbits.ids[index] for index in sky.satellite]
    level, lost, variance_share = of_method or _by_geometry(case, sky, names)
    loss = _loss_text({names[place] for place in lost}, names)
    heaviest = None if variance_share is None else names[int(variance_share.argmax())]
    if variance_share is None:
        sentences.append(
            f"It has no solution without {loss}." if loss else f"Its {len(names)} satellites give no level."
        )
    else:
        subject = f"Its {symbol(level)}" if of_method else f"By geometry alone, its {symbol(level)}"
        driven = f"is driven by the loss of {loss}, after which" if loss else "is that of all in view, in which"
        sentences.append(f"{subject} {driven} {heaviest} gives {100 * variance_share.max():.0f} % of the variance.")
    return {"missing": ", ".join(missing) or None, "hardest_loss": loss, "most_weight": heaviest}, sentences


def _sky_of(case: xr.Dataset, study: BaseStudy, inputs: StudyInputs) -> tuple[CaseSky, list[str]]:
    """The satellites in use, and each other one that is over the mask, with the reason."""
    orbits, scale, time = inputs.orbits, reading.time_scale(case), case["time"].values
    lat_deg, lon_deg, gps_s = float(case["lat"]), float(case["lon"]), float(to_gps_s(time, scale))
    user = np.argmax((inputs.users.lat_deg == lat_deg) & (inputs.users.lon_deg == lon_deg))
    los = lines_of_sight(orbits.positions(time, scale)[0], lat_deg, lon_deg, float(inputs.users.height_m[user]))
    is_up = elevation_deg(los) >= list(map(study.visibility.mask_of, orbits.systems))

    out = [orbits.ids[index] for index, start_s, end_s in outage_periods(study, inputs) if start_s <= gps_s < end_s]
    out += satellites_out(case) if "outage" in case.coords else ()
    unhealthy = np.array(orbits.ids)[np.isnan(orbits.usable_positions_m(np.array([gps_s]))[0, :, 0])].tolist()
    reasons = dict.fromkeys(unhealthy, "unhealthy") | dict.fromkeys(out, "out of service")
    reasons |= dict.fromkeys((orbits.id_of(name.upper()) for name in study.orbits.exclude), "excluded")
    if "lost_to" in case:
        causes = map(reading.flag_names(case["lost_to"]).get, reading.read(case["lost_to"]).tolist())
        reasons |= {name: SHADOWS[x] for name, x in zip(case["satellite"].values, causes, strict=True) if x in SHADOWS}
    used = np.flatnonzero(is_up & ~np.isin(orbits.ids, list(reasons)))
    missing = [
        f"{name} ({reasons[name]})" for name, up in zip(orbits.ids, is_up, strict=True) if up and name in reasons
    ]
    return CaseSky(used, los[used], lat_deg, lon_deg), missing


def _by_geometry(case: xr.Dataset, sky: CaseSky, names: list[str]) -> Driver:
    """The satellite without which the DOP is highest, in the direction of the level that is furthest over its limit."""

    def over_limit(level: str) -> float:
        limit = limits[level]
        limit_m = float(reading.read(case[limit])) if isinstance(limit, str) and limit in case else limit
        return float(reading.read(case[level])) / limit_m if level in case and isinstance(limit_m, float) else 0.0

    limits = reading.judged_limits(case)
    level = max(limits, key=over_limit)
    axes = [0, 1] if level.startswith(("hpl", "lpl")) else [2]
    constellation = np.unique(list(map(system_of, names)), return_inverse=True)[1]
    if project(sky.los, constellation, np.ones(len(names))) is None:
        return Driver(level, frozenset(), None)
    subsets = [project(sky.los, constellation, weight) for weight in 1 - np.eye(len(names))]
    variances = [np.array([np.inf]) if rows is None else (rows[axes] ** 2).sum(axis=0) for rows in subsets]
    lost = int(np.argmax([variance.sum() for variance in variances]))
    return Driver(level, frozenset([lost]), None if subsets[lost] is None else variances[lost] / variances[lost].sum())


def _loss_text(lost: set[str], in_view: list[str]) -> str | None:
    """Such as "all of Galileo and G05"."""
    kept_systems = {system_of(name) for name in in_view if name not in lost}
    parts = (
        name if system_of(name) in kept_systems else f"all of {system_name(system_of(name))}"
        for name in in_view
        if name in lost
    )
    return joined(dict.fromkeys(parts)) or None
