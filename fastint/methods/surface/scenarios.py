"""Checks what a surface study asks for, and settles what it leaves to its input files."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
import xarray as xr

from fastint.analysis.results import slices, study_of, swept_dims
from fastint.error_models.multipath import TimeConstantDistribution, exact_tau_s, short_arcs_text
from fastint.errors import InputError, InputWarning
from fastint.methods.surface.problem import SYSTEMS
from fastint.methods.surface.settings import SCENARIOS, ScenarioName, SurfaceSettings, TimeConstantRange
from fastint.study.model import BaseStudy

Notes = tuple[str, ...]
_HONOURED = {"visibility": {"mask_deg", "masks_deg"}, "outages": set(), "limits": set()}
_CURES = {
    "visibility": "Only visibility.mask_deg and masks_deg hide satellites here.",
    "outages": "To leave satellites out, use orbits.exclude.",
    "limits": "Each sub-phase has its own limits, such as surface.taxiway.hal_m.",
}


def refuse_unsupported(study: BaseStudy) -> None:
    """A setting that the method would ignore is an error."""
    if study.users.sites is None:
        raise InputError(
            'users: a surface study needs airports. Give users.sites, such as ["LEBL"] or [[41.297, 2.078]]. '
            "A flight to converge along goes in surface.approach.trajectory."
        )
    if study.time.departures:
        raise InputError("time.departures has no effect on a surface study. Each of its times is one approach.")
    plain = type(study).model_validate({"kind": "surface"})
    for table, honoured in _HONOURED.items():
        for key, value in getattr(study, table):
            if key not in honoured and value != getattr(getattr(plain, table), key):
                raise InputError(f"{table}.{key} has no effect on a surface study. Remove it. {_CURES[table]}")


def chosen_scenarios(settings: SurfaceSettings, systems: Sequence[str]) -> tuple[tuple[ScenarioName, ...], Notes]:
    """The scenarios asked for, or else all that these satellites allow."""
    possible = tuple(name for name, scenario in SCENARIOS.items() if set(scenario.systems) <= set(systems))
    chosen = settings.scenarios or possible or tuple(SCENARIOS)
    for name in chosen:
        if missing := [system for system in SCENARIOS[name].systems if system not in systems]:
            raise InputError(
                f'surface.scenarios: "{name}" needs {missing[0]} satellites, and the orbits have none. '
                f'Add "{missing[0]}24" or a file of them to orbits.sources.'
            )
    others = ", ".join(dict.fromkeys(system for system in systems if system not in SYSTEMS))
    return chosen, (f"No scenario uses these systems of the orbits: {others}.",) if others else ()


def services(
    settings: SurfaceSettings, scenarios: Sequence[ScenarioName]
) -> tuple[dict[ScenarioName, TimeConstantRange], Notes, tuple[str, ...]]:
    """Each scenario's service, with the time constants of `multipath_store` if there is one; notes; files."""
    ranges = {name: getattr(settings, SCENARIOS[name].service) for name in scenarios}
    if (path := settings.multipath_store) is None:
        return ranges, (), ()
    notes = {}
    for name in scenarios:
        table, smoothing_s = SCENARIOS[name].service, SCENARIOS[name].smoothing_s
        default = SurfaceSettings.model_fields[table].default
        if (ranges[name].tau_min_s, ranges[name].tau_max_s) != (default.tau_min_s, default.tau_max_s):
            message = f"surface.multipath_store replaces the time constants given in surface.{table}."
            warnings.warn(message, InputWarning, stacklevel=2)
        shortest_s, longest_s, origin = _extremes_s(path, smoothing_s)
        ranges[name] = ranges[name].model_copy(update={"tau_min_s": shortest_s, "tau_max_s": longest_s})
        notes[table] = (
            f"Multipath smoothed over {smoothing_s:g} s has {origin} time constants of "
            f"{shortest_s:.1f} to {longest_s:.1f} s in {path}."
        )
    metadata = Path(path) / "zarr.json"  # It holds the study, and so settles the values.
    return ranges, tuple(notes.values()), (str(metadata),) if metadata.is_file() else ()


def _extremes_s(path: str, smoothing_s: float) -> tuple[float, float, str]:
    """The range of a store's time constants, and a word for where it comes from."""

    try:
        results = xr.open_zarr(path, consolidated=False, chunks=None)
        tau_s = results["tau_smoothed"]
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"surface.multipath_store: {path} is not the store of a multipath study. "
            "Make one with `fastint run multipath-time-constants`."
        ) from None
    if smoothing_s not in tau_s["smoothing_s"].values:
        raise InputError(
            f"surface.multipath_store: {path} has no smoothing over {smoothing_s:g} s. "
            "Add that to its multipath.smoothing_s and run it again."
        )
    tau_s = tau_s.sel(smoothing_s=smoothing_s).load()
    if tau_s.isnull().any():
        raise InputError(f"surface.multipath_store: {path} is not complete. Run its study again to finish it.")
    if "run" in tau_s.dims and "study_as_written" in results.attrs:
        # Simulated histories only estimate a range that their study gives exactly, and short ones understate it.
        drawn = [
            cast(TimeConstantDistribution, study_of(variant).method_settings)
            for _, variant in slices(results, swept_dims(results))
        ]
        raw_s = np.array([settings.tau_quantile_s(np.array([0.0, 1.0])) for settings in drawn])
        return exact_tau_s(raw_s.min(), smoothing_s), exact_tau_s(raw_s.max(), smoothing_s), "exact"
    if "arc" in tau_s.dims and (short_arcs := short_arcs_text(tau_s)):
        message = f"surface.multipath_store: at {smoothing_s:g} s of smoothing, {short_arcs} The bound may be hopeful."
        warnings.warn(message, InputWarning, stacklevel=2)
    return float(tau_s.min()), float(tau_s.max()), "measured"
