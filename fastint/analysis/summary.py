"""The summary of any results."""

import json
import math

import numpy as np
import xarray as xr

from fastint.analysis.assumptions import assumptions_of
from fastint.analysis.basis import notice_summary
from fastint.analysis.context import dates_and_orbits
from fastint.analysis.regions import worst_regions
from fastint.analysis.results import slices, study_of, swept_dims
from fastint.analysis.selections import check_cases
from fastint.analysis.verdict import sweep_verdict, verdict_of, with_assumptions
from fastint.dask_arrays import without_dask
from fastint.document import REMARKS, Document, merged, plain
from fastint.errors import InputError

_PER_VARIANT_ONLY = ("levels", "unavailable", "outage_windows", "verdict", "broken_premises")
_OF_A_VERDICT = ("go", "outcome", "verdict")
_OF_EACH_LEVEL = ("min_m", "mean_m", "p50_m", "p99.5_m", "max_m")


def summarize(results: xr.Dataset) -> Document:
    """The summary that `fastint run` prints, ready for JSON. docs/results.md lists its keys.

    Args:
        results: From `run` or `open`, whole or in part.

    Returns:
        Numbers, words and tables. A table is a list of rows. Infinity is "inf", and NaN is None. Lengths are in metres,
        and shares from 0 to 1.
    """
    check_cases(results)
    results = without_dask(results)
    study, attrs, swept = study_of(results), results.attrs, swept_dims(results)
    title: Document = {"name": study.name, "kind": study.kind, "complete": bool(attrs["complete"])}
    title |= {key: json.loads(attrs[key]) for key in REMARKS}
    figures = _of_sweep(results, swept) if swept else _of_variant(results) | _regions(results)
    source = dates_and_orbits(results) | {key: attrs.get(key) for key in ("engine", "device")}
    answer: Document = {key: figures[key] for key in _OF_A_VERDICT if key in figures}
    assumed = assumptions_of(results)
    if "verdict" in answer:  # A verdict may be passed on by itself.
        figures["verdict"] = answer["verdict"] = with_assumptions(answer["verdict"], assumed)
    return plain(merged(answer, title, {"assumptions": assumed}, figures, source))


def single_values(summary: Document) -> Document:
    """A summary as one row: all that is not a list, and each level's main figures, such as `vpl_p99.5_m`."""
    row = {key: value for key, value in summary.items() if not isinstance(value, list)}
    for level in summary.get("levels", []):
        row |= {f"{level['level']}_{key}": level[key] for key in _OF_EACH_LEVEL if key in level}
    return row


def _of_variant(results: xr.Dataset) -> Document:
    study = study_of(results)
    if lost := [dim for dim in study.method.summary_dims if dim not in results.dims]:
        raise InputError(f"The summary of {study.in_words} needs the dimension '{lost[0]}'. Select it by a list.")
    return verdict_of(results) | study.method.summary(results) | notice_summary(results)


def _regions(results: xr.Dataset) -> Document:
    """Not for each variant of a sweep, since each would read its orbits again."""
    return {"worst_regions": rows} if (rows := worst_regions(results)) else {}


def _of_sweep(results: xr.Dataset, swept: list[str]) -> Document:
    """A row for each combination. The headline figures are sums and means over the rows."""
    rows, tables = list[Document](), dict[str, list[Document]]()
    remarks, verdicts = {key: list[str]() for key in REMARKS}, list[Document]()
    labelled = []
    for labels, variant in slices(results, swept):
        labelled.append(labels)
        of_variant = _of_variant(variant)
        verdicts.append({key: of_variant[key] for key in (*_OF_A_VERDICT, "broken_premises") if key in of_variant})
        rows.append(labels | single_values(of_variant))
        for key, table in of_variant.items():
            if key in REMARKS:
                remarks[key] += table
            elif isinstance(table, list) and key not in _PER_VARIANT_ONLY:
                tables.setdefault(key, []).extend(labels | row for row in table)
    summary: Document = {key: sum(row[key] for row in rows) for key in ("cases", "cases_computed") if key in rows[0]}
    for key in ("availability", "coverage"):
        if known := [row for row in rows if not math.isnan(row.get(key, math.nan))]:
            summary[key] = np.average(
                [row[key] for row in known], weights=[row.get("cases_computed", 1) for row in known]
            )
        elif key in rows[0]:
            summary[key] = math.nan
    return sweep_verdict(labelled, verdicts) | summary | {"sweep": rows} | tables | remarks
