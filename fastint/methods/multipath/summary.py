"""Percentiles of the multipath time constants, beside their exact values."""

import numpy as np
import xarray as xr

from fastint.analysis.results import study_of
from fastint.document import Document
from fastint.error_models.multipath import exact_tau_s
from fastint.methods.multipath.settings import MultipathSettings

PERCENTILES = {"min": 0.0, "p5": 0.05, "p50": 0.5, "p95": 0.95, "max": 1.0}


def sections(results: xr.Dataset) -> Document:
    """A simulated and an exact row for each smoothing, and for none."""
    settings = MultipathSettings.of(study_of(results))
    rows = _rows(0.0, results["tau_raw"], settings)
    for smoothing_s in results["smoothing_s"].values.tolist():
        rows += _rows(smoothing_s, results["tau_smoothed"].sel(smoothing_s=smoothing_s), settings)
    return {"cases": settings.runs, "cases_computed": int(results["tau_raw"].count()), "time_constants_s": rows}


def _rows(smoothing_s: float, column: xr.DataArray, settings: MultipathSettings) -> list[Document]:
    """One column is at most 80 MB, so its exact percentiles are affordable."""
    probability, values_s = np.array(list(PERCENTILES.values())), column.values
    done_s = values_s[~np.isnan(values_s)]
    found = {"simulated": np.quantile(done_s, probability)} if len(done_s) else {}
    found["exact"] = np.array([exact_tau_s(tau_s, smoothing_s) for tau_s in settings.tau_quantile_s(probability)])
    return [
        {"smoothing_s": smoothing_s, "source": source, **dict(zip(PERCENTILES, row.tolist(), strict=True))}
        for source, row in found.items()
    ]


def headline(rows: list[Document]) -> list[str]:
    """The median and spread of the simulated rows."""
    raw, *smoothed = (row for row in rows if row["source"] == "simulated")

    def spread(row: Document) -> str:
        median, low, high = (f"{float(row[key]):.1f}" for key in ("p50", "p5", "p95"))
        return f"{median} s, with 90 % between {low} and {high} s."

    return [
        f"The median time constant of raw multipath is {spread(raw)}",
        *(f"Smoothed over {row['smoothing_s']:g} s, it is {spread(row)}" for row in smoothed),
    ]
