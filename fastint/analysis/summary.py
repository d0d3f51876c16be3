"""The summary of any results."""

import json
import math

import numpy as np
import xarray as xr

from fastint.analysis.document import Document, plain
from fastint.analysis.results import outer_dims, slices, study_of

_PER_VARIANT_ONLY = ("levels", "unavailable", "outage_windows")


def summarize(results: xr.Dataset) -> Document:
    """Numbers, words and tables, ready for JSON. A table is a list of rows; infinity is "inf", and NaN None."""
    study, attrs = study_of(results), results.attrs
    summary = {"name": study.name, "kind": study.kind, "complete": bool(attrs["complete"])}
    swept = [dim for dim in outer_dims(results) if dim != "outage"]
    summary |= _of_sweep(results, swept) if swept else study.method.summary(results)
    summary |= {key: attrs.get(key) for key in ("engine", "device")}
    return plain(summary | {key: json.loads(attrs[key]) for key in ("notes", "warnings")})


def _of_sweep(results: xr.Dataset, swept: list[str]) -> Document:
    """A row for each combination. The headline figures are sums and means over the rows."""
    rows, tables = [], dict[str, list[Document]]()
    for labels, variant in slices(results, swept):
        own = study_of(variant).method.summary(variant)
        rows.append(labels | {key: value for key, value in own.items() if not isinstance(value, list)})
        for level in own.get("levels", []):
            rows[-1] |= {f"{level['level']}_{key}": level[key] for key in ("p50_m", "p99.5_m")}
        for key, table in own.items():
            if isinstance(table, list) and key not in _PER_VARIANT_ONLY:
                tables.setdefault(key, []).extend(labels | row for row in table)
    summary: Document = {key: sum(row[key] for row in rows) for key in ("cases", "cases_computed") if key in rows[0]}
    for key in ("availability", "coverage"):
        if known := [row for row in rows if not math.isnan(row.get(key, math.nan))]:
            summary[key] = np.average(
                [row[key] for row in known], weights=[row.get("cases_computed", 1) for row in known]
            )
        elif key in rows[0]:
            summary[key] = math.nan
    return summary | {"sweep": rows} | tables
