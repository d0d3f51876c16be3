"""Measured noise and multipath by signal and elevation, beside the airborne models, and its time constants."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fastint.analysis.results import study_of
from fastint.document import Document
from fastint.methods.multipath.summary import PERCENTILES
from fastint.reference.range_errors import multipath_m, noise_m
from fastint.study.base import MODEL_SMOOTHING_S


def airborne_model_m(elevation_deg: np.ndarray, aad: str) -> np.ndarray:
    """Receiver noise of designator A or B with the standard airframe multipath, on one frequency after 100 s."""
    return np.hypot(noise_m(elevation_deg, aad), multipath_m(elevation_deg, "A"))


def computed_arcs(results: xr.Dataset) -> xr.Dataset:
    """The arcs that have been computed, in memory, with any dimension that a selection has dropped put back."""
    whole = results.expand_dims(
        [dim for dim in ("arc", "smoothing_s", "elevation") if dim not in results.dims]
    ).compute()
    whole = whole.assign_coords(signal=("arc", np.atleast_1d(results["signal"].values)))
    return whole.isel(arc=np.isfinite(whole["tau_raw"].values.reshape(whole.sizes["arc"], -1)[:, 0]))


def by_signal(arcs: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each signal's name and arcs, those of GPS first."""
    for signal in sorted(set(arcs["signal"].values), key=lambda name: (not name.startswith("GPS"), name)):
        yield str(signal), arcs.isel(arc=arcs["signal"].values == signal)


def pooled_rms_m(arcs: xr.Dataset, stage: str, over: tuple[str, ...]) -> xr.DataArray:
    """The rms of all "raw" or "smoothed" samples along some dimensions."""
    samples = arcs[f"samples_{stage}"]
    total = samples.sum(over)
    return ((samples * arcs[f"sigma_{stage}"] ** 2).sum(over) / total.where(total > 0)) ** 0.5


def time_constants(arcs: xr.Dataset) -> dict[str, xr.DataArray]:
    """The time constants of the raw series and of each smoothed one, by a name for the series."""
    series = {"raw": arcs["tau_raw"], "raw, without white noise": arcs["tau_correlated"]}
    return series | {
        f"smoothed over {s:g} s": arcs["tau_smoothed"].sel(smoothing_s=s) for s in arcs["smoothing_s"].values
    }


def sections(results: xr.Dataset) -> Document:
    """The `tau_` values are named as the keys of `[multipath]` that they can fill."""
    arcs = computed_arcs(results)
    summary: Document = {"cases": results.sizes.get("arc", 1), "cases_computed": arcs.sizes["arc"]}
    summary |= {f"tau_{name}_s": value for name, value in _percentiles(arcs["tau_correlated"]).items()}
    signals, by_elevation = [], []
    for signal, of_signal in by_signal(arcs):
        row = {"signal": signal, "arcs": of_signal.sizes["arc"]}
        medians = {f"{name}_p50_s": _percentiles(of_signal[name])["p50"] for name in ("tau_raw", "tau_correlated")}
        signals.append(row | _sigmas(of_signal, ("arc", "elevation")) | medians)
        for middle_deg in of_signal["elevation"].values:
            band = of_signal.sel(elevation=middle_deg)
            if samples := int(band["samples_raw"].sum()):
                models = {f"model_aad_{aad.lower()}_m": float(airborne_model_m(middle_deg, aad)) for aad in "AB"}
                row = {"signal": signal, "elevation_deg": float(middle_deg), "samples": samples}
                by_elevation.append(row | _sigmas(band, ("arc",)) | models)
    rows = [{"series": name} | _percentiles(tau_s) for name, tau_s in time_constants(arcs).items()]
    return summary | {"signals": signals, "time_constants_s": rows, "by_elevation": by_elevation}


def headline(results: xr.Dataset, summary: Document) -> list[str]:
    """The size by signal, the model, then the time constant."""
    sizes = ", ".join(f"{row['sigma_raw_m']:.2f} m on {row['signal']}" for row in summary["signals"])
    observations = study_of(results).observations
    opening = "On simulated measurements: raw" if observations and observations.simulated else "Raw"
    sentences = [f"{opening} noise and multipath, as rms, are {sizes}."]
    key = f"sigma_{MODEL_SMOOTHING_S:g}s_m"
    if rows := [row for row in summary["by_elevation"] if row.get(key) is not None]:
        over = sum(row[key] > row["model_aad_b_m"] for row in rows)
        sentences.append(
            f"Smoothed over 100 s, it passes the AAD-B model in {over} of {len(rows)} elevation bands of a signal."
        )
    if summary["tau_p50_s"] is not None:
        low, median, high = (f"{summary[f'tau_{name}_s']:.1f}" for name in ("p5", "p50", "p95"))
        sentences.append(
            f"Without white noise, its median time constant is {median} s, with 90 % from {low} to {high} s."
        )
    return sentences


def _sigmas(arcs: xr.Dataset, over: tuple[str, ...]) -> Document:
    smoothed_m = pooled_rms_m(arcs, "smoothed", over)
    return {"sigma_raw_m": pooled_rms_m(arcs, "raw", over).values.ravel()[0]} | {
        f"sigma_{s:g}s_m": smoothed_m.sel(smoothing_s=s).item() for s in arcs["smoothing_s"].values
    }


def _percentiles(tau_s: xr.DataArray) -> dict[str, float]:
    known_s = tau_s.values[np.isfinite(tau_s.values)]
    return {name: float(np.quantile(known_s, p)) if len(known_s) else np.nan for name, p in PERCENTILES.items()}
