"""The typed cells of a workbook or a DataFrame, written as a CSV that reads back to the same values."""

import csv
import io
import math
from collections.abc import Iterable
from datetime import timedelta
from typing import TYPE_CHECKING

from fastint.files.numbers import may_be_thousands

if TYPE_CHECKING:
    import pandas as pd

MAX_FRAME_CELLS = 2_000_000


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """One line for each row."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        text = "" if math.isnan(value) else repr(float(value))
        return f"{text}0" if may_be_thousands(text) else text
    return "" if value is None else " ".join(str(value).split())


def is_frame(value: object) -> bool:
    """Whether it is a pandas DataFrame. Asking pandas would mean importing it."""
    return all(hasattr(value, name) for name in ("columns", "index", "itertuples"))


def frame_text(frame: "pd.DataFrame") -> str:
    """An index is a column if it has a name, or holds times or names that no column gives."""
    if frame.size > MAX_FRAME_CELLS:
        raise ValueError(
            f"the DataFrame has {frame.size:,} cells, and a store keeps at most {MAX_FRAME_CELLS:,}. "
            "Drop the columns that are not needed, or save it as CSV and give the path."
        )
    headings = {str(heading).lower() for heading in frame.columns}
    implied = {"M": "time", "m": "time", "O": "name"}.get(frame.index.dtype.kind) if frame.index.nlevels == 1 else None
    names = [implied if name is None else name for name in frame.index.names]
    for level, name in reversed(list(enumerate(names))):
        if name is not None and str(name).lower() not in headings:
            frame = frame.assign(**{str(name): frame.index.get_level_values(level)})
    header = [] if all(isinstance(heading, int) for heading in frame.columns) else [list(frame.columns)]
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    text = csv_text([*header, *rows])
    # A row whose first cell starts like a comment is still a row.
    return "\n".join(_quoted_start(line) for line in text.split("\n"))


def _quoted_start(line: str) -> str:
    first, comma, rest = line.partition(",")
    return f'"{first}"{comma}{rest}' if first.startswith(("#", "%", "//")) else line
