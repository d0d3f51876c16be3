"""A summary's values and tables, as the text of a page's cells."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fastint.analysis.cases import MOST_ROWS
from fastint.analysis.text import SAID_BY_A_VERDICT, filled_columns, heading, is_words, value_text
from fastint.document import Document

MOST_TABLE_ROWS = 200
_PAGE_LETTERS, _LONGEST_UNBROKEN = 138, 28
_IN_THE_HEADLINE = ("name", "kind", "complete", "notes", "warnings", "first_epoch", "last_epoch", "scale", "orbits")
_IN_THE_PROVENANCE = ("engine", "device")
_CUT_SHORT = {
    "outage_windows": f"These are the first {MOST_ROWS}. “fastint export --windows” writes them all.",
    "sites": f"These are the {MOST_ROWS} least available. “fastint export” writes every site.",
}


class HtmlTable(NamedTuple):
    """A table, or a part of a wide one."""

    title: str
    headings: list[str]
    styles: list[str]
    """The CSS classes of each column."""
    rows: list[list[str]]
    remark: str | None


def is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def single_values(document: Document) -> dict[str, str]:
    """A summary's single values and its lists of words, by heading, less those that the page shows elsewhere."""
    return {
        heading(key): " ".join(value) if isinstance(value, list) else value_text(key, value)
        for key, value in document.items()
        if key not in (*_IN_THE_HEADLINE, *_IN_THE_PROVENANCE, "verdict", *SAID_BY_A_VERDICT)
        and value not in (None, [])
        and not is_table(value)
    }


def tables(document: Document, swept: Sequence[str]) -> Iterator[HtmlTable]:
    """Each table of a summary. `swept` names the columns that, though numbers, label a row."""
    for name, rows in document.items():
        if not is_table(rows):
            continue
        shown = rows[:MOST_TABLE_ROWS]
        keys = [key for key in filled_columns(shown) if not (key == "p100_m" and "max_m" in shown[0])]
        remark = _CUT_SHORT.get(name) if len(rows) == MOST_ROWS else None
        if len(shown) < len(rows):
            remark = f"These are the first {len(shown)} of {len(rows):,} rows. “fastint summary --json” has all."
        words = {key for key in keys if all(is_words(row.get(key)) for row in shown)}
        long = {key for key in words if any(len(row.get(key) or "") > _LONGEST_UNBROKEN for row in shown)}
        widths = {key: _width(key, shown) for key in keys}
        groups = [keys] if name in ("outage_windows", "outages") else _column_groups(widths, words.union(swept))
        for part, group in enumerate(groups):
            styles = ["words" * (key in words) + " long" * (key in long) for key in group]
            cells = [[value_text(key, row.get(key)) for key in group] for row in shown]
            yield HtmlTable(
                heading(name) + ", continued" * bool(part), list(map(heading, group)), styles, cells, remark
            )


def _width(key: str, rows: Sequence[Document]) -> int:
    """The width of a column and its padding, in letters. A heading and long words may be broken."""
    texts = [*heading(key).split(), *(value_text(key, row.get(key)) for row in rows)]
    return min(max(map(len, texts)), _LONGEST_UNBROKEN) + 3


def _column_groups(widths: dict[str, int], labels: set[str]) -> list[list[str]]:
    """A wide table in parts that fit the page, each starting with the columns that name a row."""
    leading = list(takewhile(labels.__contains__, widths))
    rest = list(widths)[len(leading) :]
    room = max(_PAGE_LETTERS - sum(widths[key] for key in leading), 40)
    parts = max(-(-sum(widths[key] for key in rest) // room), 1)
    return [leading + part.tolist() for part in np.array_split(np.array(rest), parts)]
