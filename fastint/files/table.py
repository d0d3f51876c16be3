"""The cells of a table, and their values."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.files.columns import Column, squash
from fastint.files.numbers import may_be_thousands, parse_angle, parse_number

_BLANKS = frozenset(("", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"))
REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "description"))
"""The headings of columns that are meant for people."""
_MOST_NAMED = 12
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([a-z]+)", re.IGNORECASE)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for a missing value."""
    return cell.lower() in _BLANKS


@dataclass(frozen=True)
class Table:
    """The known columns of a file, by key."""

    name: str
    columns: Mapping[str, Column]
    cells: Mapping[str, list[str]]
    lines: list[int]
    """Each row's line in the file."""
    headings: Mapping[str, str]
    """As typed; empty when the file has no header."""
    units: Mapping[str, str]
    """As the header gives them, else ""."""
    unused: tuple[str, ...]
    """The headings of the other columns that hold anything."""
    all_headings: tuple[str, ...]
    preamble: str
    """The lines above the header."""
    header_line: int
    last_row_is_short: bool
    faults: Mapping[int, str] = field(default_factory=dict)
    """By line, what is wrong with a row that could not be split. Only a format that `keeps_bad_rows` has any."""

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def only(self, rows: Sequence[int]) -> "Table":
        """The same table with only some of its rows."""
        cells = {key: [column[row] for row in rows] for key, column in self.cells.items()}
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows])

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the row's line."""
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def unread(self, ignored_keys: Iterable[str] = ()) -> str:
        """The headings of the columns that hold anything and have no effect, as a list for a message."""
        ignored = [self.headings[key] for key in ignored_keys if not all(map(is_blank, self.cells.get(key, ())))]
        names = [heading[:40] for heading in (*ignored, *self.unused) if heading and squash(heading) not in REMARKS]
        return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)

    def warn_of_unread(self, advice: str, ignored_keys: Iterable[str] = ()) -> None:
        """Names the columns that have no effect: unknown ones, and the known ones of `ignored_keys`."""
        if names := self.unread(ignored_keys):
            message = f"{self.name}: these columns are not read, and have no effect: {names}. {advice}"
            warnings.warn(message, InputWarning, stacklevel=2)

    def length_unit(self, key: str, given: str | None) -> str:
        """The unit in a column's heading, or else the one given as height_unit, or else "". They must agree."""
        written, units = self.units.get(key, ""), self.columns[key].units
        if given and written and units[written] != units[given]:
            raise self.error(0, f"'{self.headings[key]}' is not in {given}. Remove height_unit, or mend the header.")
        return written or given or ""

    def numbers(self, key: str, *, unit: str = "", required: bool = False) -> np.ndarray:
        """A column's values in its base unit, NaN where blank. `unit` holds where the file gives none."""
        values = np.full(len(self.lines), np.nan)
        scale = self.columns[key].units.get(self.units.get(key) or unit, 1.0)
        for row, cell in enumerate(self.cells.get(key, ())):
            try:
                if not is_blank(cell):
                    values[row] = self._value(cell, key, scale)
                elif required:
                    raise ValueError("the value is missing. Fill it in, or remove the row.")
            except ValueError as error:
                raise self.error(row, f"{self.headings.get(key, key)}: {error}") from None
        return values

    def _value(self, cell: str, key: str, scale: float) -> float:
        column = self.columns[key]
        if column.kind == "angle":
            value = _plain_number(cell)
            if value is None:
                value = parse_angle(cell, column.hemispheres)
                scale = 1.0 if re.search("[NSEW°]", cell.upper()) else scale
        else:
            if (written := _WITH_UNIT.fullmatch(cell[:100])) and written[2].lower() in column.units:
                cell, scale = written[1], column.units[written[2].lower()]
            value = self._large_number(cell, key) if column.kind == "large number" else parse_number(cell)
        low, high = column.bounds
        if not low <= value * scale <= high or math.isinf(value * scale):
            raise ValueError(f"{cell[:40]} is outside {low:g} to {high:g}. Check the value, column and unit.")
        return value * scale

    def _large_number(self, cell: str, key: str) -> float:
        if not may_be_thousands(cell):
            return parse_number(cell)
        mark, other = (",", ".") if "," in cell else (".", ",")
        if self._decimal_marks == {other}:
            return parse_number(cell.replace(mark, ""))
        if (mark == "," and self._decimal_marks != {","}) or key in self._seemingly_grouped:
            raise ValueError(f"{cell} could be {cell.replace(mark, '')} or {cell.replace(',', '.')}. Write which.")
        return parse_number(cell)

    @cached_property
    def _seemingly_grouped(self) -> set[str]:
        """Columns such as 550, 1.100, 1.375: hundreds have no mark, and three digits follow every mark."""
        return {
            key
            for key, cells in self.cells.items()
            if any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells)
            and all(may_be_thousands(cell) for cell in cells if "." in cell or "," in cell)
        }

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that can only be decimal, among the table's first numbers."""
        return {
            marks[-1]
            for key, cells in self.cells.items()
            if (kind := self.columns[key].kind) != "text"
            for cell in cells[:1000]
            if (marks := re.findall(r"[.,](?=\d)", cell)) and marks.count(marks[-1]) == 1
            if kind != "large number" or not may_be_thousands(re.sub(r"[\sa-zA-Z]+$", "", cell[:100]))
        }


def _plain_number(cell: str) -> float | None:
    """The quick way, which nearly every cell of a long log takes."""
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in cell else None
