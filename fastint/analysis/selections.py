"""Which parts of some results can still be summarised, drawn and explained."""

import shlex
from collections.abc import Sequence

import xarray as xr

from fastint.analysis.results import keeps_levels, level_names, outer_dims, study_of
from fastint.errors import InputError, worded

_CASE_DIMS = ("time", "departure", "elapsed", "lat", "lon", "site")
_SELECT = "Choose cases with .sel or .isel"


def check_not_empty(results: xr.Dataset) -> None:
    """Refuses any other dataset, and a selection of nothing, such as a slice of times outside the study."""
    study_of(results)
    if empty := [dim for dim, size in results.sizes.items() if not size]:
        raise InputError(f"This selection of the results is empty along '{empty[0]}'. Select at least one case.")


def check_cases(results: xr.Dataset) -> None:
    """Refuses what xarray lets one make of results, but which would give figures that only look right."""
    check_not_empty(results)
    if not study_of(results).method.has_cases:
        return
    keeps_statistics = study_of(results).output.statistics_only
    of_cases = ("available", "status" if keeps_levels(results) else "n_visible")
    needed = ("availability", "n_visible_mean") if keeps_statistics else of_cases
    if missing := [name for name in needed if name not in results]:
        raise InputError(f"These results lack '{missing[0]}'. {_SELECT}, and keep every variable.")
    if keeps_levels(results) and not level_names(results):
        raise InputError(f"These results lack their protection levels. {_SELECT}, and keep every variable.")
    flags = results[needed[0]]
    if foreign := [dim for dim in flags.dims if dim not in (*_CASE_DIMS, *outer_dims(results))]:
        raise InputError(f"These results have a dimension '{foreign[0]}' that the study has not. {_SELECT}, by lists.")
    # A selection keeps a variable's encoding, even with drop=True. Arithmetic does not.
    lost = [name for name in _labels_of_a_case(results) if name not in results.coords]
    if lost and not keeps_statistics and not flags.encoding:
        raise InputError(f"These results were reduced over '{lost[0]}', so they are no longer cases. {_SELECT}.")


def only_variant(results: xr.Dataset, what: str, keep: Sequence[str] = (), also: Sequence[str] = ()) -> xr.Dataset:
    """The results with no sweep or outage dimension. One that still has several labels is refused.

    Args:
        what: Names, in that message, the thing that needs a single variant.
        keep: Dimensions to leave as they are.
        also: Further dimensions to treat in the same way.
    """
    for dim in (*outer_dims(results), *also):
        if dim in keep or dim not in results.dims:
            continue
        if results.sizes[dim] > 1:
            label = results[dim].values.tolist()[0]
            cure = worded(f"--at {shlex.quote(f'{dim}={label}')}", f"results.sel({ {dim: label} })")
            raise InputError(f"{what} is of one value of '{dim}'. Select it, as in {cure}.")
        results = results.isel({dim: 0})
    return results


def label_of(results: xr.Dataset, dim: str) -> xr.Variable:
    """The labels that some results keep along one of the study's dimensions."""
    if dim not in results.coords:
        raise InputError(f"These results no longer say which '{dim}' they are for. Select it without drop=True.")
    return results.variables[dim]


def _labels_of_a_case(results: xr.Dataset) -> list[str]:
    study = study_of(results)
    if study.observations:
        return ["time"]
    times = ["departure", "elapsed"] if study.time.departures else ["time"]
    return [*times, *["site"] * bool(study.users.sites), *["lat", "lon"] * (study.observations is None)]
