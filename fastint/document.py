"""Summaries and explanations as JSON holds them."""

import math
from typing import Any

import numpy as np

Cell = str | float | None
"""One value of a table. None is unknown, or does not apply."""
Document = dict[str, Any]
"""Numbers, words, lists of words, and tables. A table is a list of rows, each of which is a `Document`."""


def plain(value: Any) -> Any:
    """A value, with all that it holds, in JSON's types. NaN becomes None, and infinity "inf"."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


REMARKS = ("notes", "warnings")
"""The lists of sentences that end a summary."""


def merged(*parts: Document) -> Document:
    """The keys of all parts. Their notes, and their warnings, are joined without repeats and come last."""
    joined = {key: value for part in parts for key, value in part.items() if key not in REMARKS}
    for key in REMARKS:
        if any(key in part for part in parts):
            joined[key] = list(dict.fromkeys(sentence for part in parts for sentence in part.get(key, [])))
    return joined
