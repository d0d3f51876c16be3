"""The tables of a surface study: the worst levels, and the largest nominal bias that always complies."""

import numpy as np
import xarray as xr

from fastint.analysis.reductions import extremes
from fastint.analysis.results import blocks, study_of
from fastint.document import Document
from fastint.methods.surface.settings import FLOORS, SUB_PHASES, SurfaceSettings

TABLE_5_SIGMA_M = 0.026
"""The horizontal sigma at which our largest biases are those of the paper's Table 5. The paper states none."""
_TIMES_A_PIECE = 2048
_WORDS = {np.inf: "any", -np.inf: "none"}


def sections(results: xr.Dataset) -> Document:
    """The paper's Tables 1, 5 and 6, and its Figure 7 with Table 7."""
    settings, available = SurfaceSettings.of(study_of(results)), results["available"]
    before, coasting = results.isel(coasting_s=0, drop=True), results.isel(coasting_s=slice(1, None))
    computed, met = _counts_by_sub_phase(results)
    with np.errstate(invalid="ignore"):
        shares = dict(zip(results["sub_phase"].values, met / computed, strict=True))
    worst_m = _worst_m(before)
    found: Document = {
        "cases": available.size,
        "cases_computed": computed.sum(),
        "availability": met.sum() / computed.sum() if computed.any() else np.nan,
        **{f"availability_{phase}": share for phase, share in shares.items()},
        "remarks": [{"remark": sentence} for sentence in _floor_remarks(worst_m, settings)],
        "requirements": [_requirement(name, settings) for name in SUB_PHASES],
        "worst_before_coasting": _table(worst_m.to_dataarray("figure"), "figure", {np.inf: "no solution"}),
    }
    for name in ("max_bias", "max_bias_continuous"):
        # Before coasting there is no RRAIM, and so no multiple-fault level of its own.
        found[f"{name}_before_coasting_m"] = _table(
            before[name].drop_sel(requirement="integrity_multiple", errors="ignore"), "sub_phase"
        )
    if coasting.sizes["coasting_s"]:
        by_time = coasting["max_bias"].assign_coords(coasting_s=[f"{s:g} s" for s in coasting["coasting_s"].values])
        rows = _table(by_time, "coasting_s")
        complying = [row for row in rows if {row[label] for label in by_time["coasting_s"].values} != {"none"}]
        found["max_bias_coasting_m"] = complying
        found["coasting_rows_left_out_as_never_complying"] = len(rows) - len(complying)
    return found


def _requirement(name: str, settings: SurfaceSettings) -> Document:
    phase = getattr(settings, name)
    k_ffmd, k_md = settings.multipliers(phase)
    return {"sub_phase": name, **phase.model_dump(), "k_ffmd": k_ffmd, "k_md": k_md}


def _counts_by_sub_phase(results: xr.Dataset) -> np.ndarray:
    """How many cases are computed, and how many available, as (computed/available, sub-phase)."""
    counts = np.zeros((2, results.sizes["sub_phase"]), int)
    for place, block in blocks(results, ["available"]):
        others = tuple(axis for axis, dim in enumerate(place) if dim != "sub_phase")
        counts[:, place["sub_phase"]] += [(block["available"] >= 0).sum(others), (block["available"] == 1).sum(others)]
    return counts


def _worst_m(before: xr.Dataset) -> xr.Dataset:
    """Over time. No figure depends on the sub-phase until coasting begins. Older stores have no floors."""
    keys = {"sigma_hor": "sigma_hor_m", "bias_gain": "bias_gain"} | {
        name: f"{name}_m" for name in FLOORS if name in before
    }
    figures = before[list(keys)].isel(sub_phase=0, drop=True, missing_dims="ignore")
    starts = range(0, figures.sizes["time"], _TIMES_A_PIECE)
    pieces = (figures.isel(time=slice(first, first + _TIMES_A_PIECE)).compute().max("time") for first in starts)
    return xr.concat(list(pieces), "piece").max("piece").rename(keys)


def _floor_remarks(worst_m: xr.Dataset, settings: SurfaceSettings) -> list[str]:
    """Where the paper, or `start_sigma_m`, asks for less error than any estimator can have."""
    floor_m = float(worst_m.get("sigma_floor_tau_min_m", xr.DataArray(np.nan)).min())
    asked_m = {
        "the σ inferred from Table 5 of Song, Milner and No": TABLE_5_SIGMA_M,
        "start_sigma_m": settings.start_sigma_m,
    }
    beyond = [f"{words} ({sigma_m:g} m)" for words, sigma_m in asked_m.items() if sigma_m and sigma_m < floor_m]
    remark = (
        f"No estimator can keep the horizontal σ under {floor_m:.2f} m, even if multipath is known to have its "
        f"shortest time constant. So {' and '.join(beyond)} cannot be reached under this error model."
    )
    return [remark] if beyond else []


def _table(values: xr.DataArray, across: str, words: dict[float, str] = _WORDS) -> list[Document]:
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


def headline(results: xr.Dataset, summary: Document) -> list[str]:
    """At the smallest bias and at every site, how long each sub-phase can coast."""
    results = results.isel(bias_m=results["bias_m"].values.argmin())
    results = results if "scenario" in results.coords else results.assign_coords(scenario="The selected scenario")
    results = results if "scenario" in results.dims else results.expand_dims("scenario")
    dims = ("scenario", "sub_phase", "coasting_s")
    met = extremes(results, "available", {dim: np.arange(results.sizes[dim]) for dim in dims}).low == 1
    lasting = np.logical_and.accumulate(met, axis=-1).sum(axis=-1)
    spans = ["before coasting only", *(f"coasting to {time_s:g} s" for time_s in results["coasting_s"].values[1:])]
    phases = [phase.replace("_", " ") for phase in results["sub_phase"].values]
    sentences = [
        f"With a nominal bias of {results['bias_m'].item():g} m, the best scenario meets every requirement "
        f"at all times in {met[..., 0].sum(axis=1).max()} of the {len(phases)} sub-phases, before coasting."
    ]
    for scenario, counts in zip(results["scenario"].values, lasting, strict=True):
        listed = [f"{phase} ({spans[count - 1]})" for phase, count in zip(phases, counts, strict=True) if count]
        sentences.append(f"{scenario} complies in: {', '.join(listed) or 'no sub-phase'}.")
    return sentences + [row["remark"] for row in summary["remarks"]]
