"""The tables of a surface study: the worst levels, and the largest nominal bias that always complies."""

from typing import Any

import numpy as np
import xarray as xr

from fastint.analysis.reductions import extremes
from fastint.analysis.results import blocks, study_of
from fastint.methods.surface.settings import SUB_PHASES, SurfaceSettings

Rows = list[dict[str, Any]]
_TIMES_A_PIECE = 2048
_WORDS = {np.inf: "any", -np.inf: "none"}


def sections(results: xr.Dataset) -> dict[str, Any]:
    """The paper's Tables 1, 5 and 6, and its Figure 7 with Table 7."""
    settings, available = study_of(results).surface, results["available"]
    before, coasting = results.isel(coasting_s=0, drop=True), results.isel(coasting_s=slice(1, None))
    computed, met = np.sum(
        [
            ((part["available"] >= 0).sum(), (part["available"] == 1).sum())
            for _, part in blocks(results, ["available"])
        ],
        axis=0,
    ).tolist()
    found: dict[str, Any] = {
        "cases": available.size,
        "cases_computed": computed,
        "availability": met / computed if computed else np.nan,
        "requirements": [_requirement(name, settings) for name in SUB_PHASES],
        "worst_before_coasting": _worst(before),
    }
    for name in ("max_bias", "max_bias_continuous"):
        # Before coasting there is no RRAIM, and so no multiple-fault level of its own.
        found[f"{name}_before_coasting_m"] = _table(
            before[name].drop_sel(requirement="integrity_multiple"), "sub_phase"
        )
    if coasting.sizes["coasting_s"]:
        by_time = coasting["max_bias"].assign_coords(coasting_s=[f"{s:g} s" for s in coasting["coasting_s"].values])
        rows = _table(by_time, "coasting_s")
        complying = [row for row in rows if {row[label] for label in by_time["coasting_s"].values} != {"none"}]
        found["max_bias_coasting_m"] = complying
        found["coasting_rows_left_out_as_never_complying"] = len(rows) - len(complying)
    return found


def _requirement(name: str, settings: SurfaceSettings) -> dict[str, Any]:
    phase = getattr(settings, name)
    k_ffmd, k_md = settings.multipliers(phase)
    return {"sub_phase": name, **phase.model_dump(), "k_ffmd": k_ffmd, "k_md": k_md}


def _worst(before: xr.Dataset) -> Rows:
    """Neither figure depends on the sub-phase until coasting begins."""
    figures = before[["sigma_hor", "bias_gain"]].isel(sub_phase=0, drop=True)
    starts = range(0, figures.sizes["time"], _TIMES_A_PIECE)
    pieces = (figures.isel(time=slice(first, first + _TIMES_A_PIECE)).compute().max("time") for first in starts)
    worst = xr.concat(list(pieces), "piece").max("piece")
    return _table(worst.rename(sigma_hor="sigma_hor_m").to_dataarray("figure"), "figure", {np.inf: "no solution"})


def _table(values: xr.DataArray, across: str, words: dict[float, str] = _WORDS) -> Rows:
    """One row for each combination of the other dimensions, and a column for each label of `across`."""
    values = values.transpose(..., across)
    labels = {str(dim): values[dim].values.tolist() for dim in values.dims}
    columns, numbers = labels.pop(across), values.values
    return [
        {dim: labels[dim][place] for dim, place in zip(labels, index, strict=True)}
        | {
            column: "not computed" if np.isnan(value) else words.get(value, value)
            for column, value in zip(columns, numbers[index].tolist(), strict=True)
        }
        for index in np.ndindex(numbers.shape[:-1])
    ]


def headline(results: xr.Dataset) -> list[str]:
    """At the smallest bias and at every site, how long each sub-phase can coast."""
    results = results.isel(bias_m=results["bias_m"].values.argmin())
    results = results if "scenario" in results.dims else results.expand_dims("scenario")
    dims = ("scenario", "sub_phase", "coasting_s")
    met = extremes(results, "available", {dim: np.arange(results.sizes[dim]) for dim in dims}).low == 1
    lasting = np.logical_and.accumulate(met, axis=-1).sum(axis=-1)
    spans = ["before coasting only", *(f"coasting to {own:g} s" for own in results["coasting_s"].values[1:])]
    phases = [phase.replace("_", " ") for phase in results["sub_phase"].values]
    sentences = [
        f"With a nominal bias of {results['bias_m'].item():g} m, the best scenario meets every requirement "
        f"at all times in {met[..., 0].sum(axis=1).max()} of the {len(phases)} sub-phases, before coasting."
    ]
    for scenario, counts in zip(results["scenario"].values, lasting, strict=True):
        listed = [f"{phase} ({spans[count - 1]})" for phase, count in zip(phases, counts, strict=True) if count]
        sentences.append(f"{scenario} complies in: {', '.join(listed) or 'no sub-phase'}.")
    return sentences
