"""Compares two runs, given as results or as stores."""

import os
from collections.abc import Mapping

import xarray as xr

from fastint.analysis import comparison
from fastint.analysis.results import Label
from fastint.analysis.text import document_text, heading, is_share, value_text
from fastint.document import Document
from fastint.engine.reading import open_store
from fastint.tools.locating import select

ResultsLike = xr.Dataset | str | os.PathLike[str]


def compare(a: ResultsLike, b: ResultsLike) -> Document:
    """What differs between two studies on the same users and times, and what that does to their results.

    Args:
        a, b: From `run` or `open`, whole or selected; or the paths of stores. Changes are B less A.

    Returns:
        `differences`, the settings and files that differ; `availability_a`, `availability_b` and
        `availability_change`, and the same of `coverage` and of the other shares that both have; `cases_gained` and
        `cases_lost` by B; and tables of the `levels` and `sites`. Where either has a sweep that is not selected, the
        shares are in `sweep`, a row for each combination.

    Raises:
        InputError: The users or the times differ.
    """
    first, second = (open_store(x, use_dask=False) if isinstance(x, str | os.PathLike) else x for x in (a, b))
    return comparison.compare(first, second)


def select_in_both(a: xr.Dataset, b: xr.Dataset, labels: Mapping[str, Label]) -> tuple[xr.Dataset, xr.Dataset]:
    """Each label is selected in whichever has its dimension. One that neither has is refused."""
    for dim, label in labels.items():
        a, b = (select(x, {dim: label}) if dim in x.dims or dim not in y.dims else x for x, y in ((a, b), (b, a)))
    return a, b


def comparison_text(found: Document) -> str:
    """What `fastint compare` prints: the shares as one table, and a long setting cut short."""
    measures = [key.removesuffix("_change") for key in found if is_share(key) and key.endswith("_change")]
    shares = [
        {"share": heading(name)}
        | {end: value_text(f"{name}_{end}", found[f"{name}_{end}"]) for end in ("a", "b", "change")}
        for name in measures
    ]
    differences = [row | {side: comparison.setting_text(row[side]) for side in "ab"} for row in found["differences"]]
    rest = {key: value for key, value in found.items() if not is_share(key) and key != "differences"}
    return document_text({"differences": differences or ["none"], "results": shares} | rest)
