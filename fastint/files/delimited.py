"""Finds the separator, the header and the rows of a table that someone typed or saved."""

import csv
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fastint.errors import InputError, InputWarning, choose_from
from fastint.files.columns import Column, squash
from fastint.files.numbers import parse_angle
from fastint.files.reading import read_text
from fastint.files.table import Table, is_blank
from fastint.files.workbook import is_workbook, read_sheets

_SEPARATORS = ("\t", ";", "|", " ", ",")  # The comma is last, since it may be a decimal mark.
_HEAD_LINES = 200
_LONGEST_HEADER = 20_000
_MOST_CELLS = 60_000_000
# A spreadsheet's #DIV/0!, #N/A or ##### is a broken value, and no comment.
_COMMENT = re.compile(r"\s*(?:%|//|#(?![A-Z/0]+[!?]|N/?A\b|NV\b|#+[,;\t]))")

Keys = tuple[str, ...]
Fits = dict[str, list[tuple[int, int, str]]]


@dataclass(frozen=True)
class TableFormat:
    """The columns that one kind of table may have."""

    columns: Mapping[str, Column]
    required: tuple[Keys, ...]
    """A header has every key of at least one of these."""
    example: str
    """A header, for error messages."""
    headerless: tuple[Keys, ...] = ()
    """The orders of columns that a file with no header may have."""
    keeps_bad_rows: bool = False
    """Whether a row that cannot be split is kept, with an entry in `Table.faults`, and not refused."""


@dataclass(frozen=True)
class _Header:
    separator: str
    first_row: int
    cells: list[str]
    """Blank when the file has no header."""
    places: dict[str, int]
    units: dict[str, str]


def read_table(path: str | Path, form: TableFormat) -> Table:
    """A table file in any common encoding, with any separator, and with its columns in any order."""
    return parse_table(*table_text(path, form), form)


def table_text(path: str | Path, form: TableFormat, sheet: str | None = None) -> tuple[str, str]:
    """A file's text, and its name for messages. Of a workbook, the sheet named, or the first with the right header."""
    if not is_workbook(path):
        if sheet is not None:
            raise InputError(f"{path} is not an .xlsx workbook, so it has no sheet '{sheet}'. Remove that key.")
        return read_text(path), str(path)
    sheets = {title: text for title, text in read_sheets(path).items() if text.strip(', "\n')}
    if not sheets:
        raise InputError(f"{path} has no values in any visible sheet. Save it again from a spreadsheet program.")
    if sheet is not None:
        fitting = [title for title in sheets if title.strip().lower() == sheet.strip().lower()]
        if not fitting:
            raise InputError(f"{path} has no sheet '{sheet}' with values. {choose_from(sheets)}")
    else:
        fitting = [title for title, text in sheets.items() if _named_header(text.split("\n"), str(path), form)]
    title, *others = fitting or list(sheets)
    if others:
        message = f"{path}: only the sheet '{title}' is read, not {', '.join(map(repr, others[:5]))}."
        warnings.warn(f"{message} For another, move it first, or name it with the key sheet.", InputWarning, 2)
    return sheets[title], f"{path}, sheet '{title}'"


def parse_table(text: str, name: str, form: TableFormat) -> Table:
    """The table in a file's text."""
    lines = text.replace("\u00a0", " ").split("\n")
    header = _named_header(lines, name, form) or _assumed_header(lines, name, form)
    _check_size(text, lines, name, header)
    cells: dict[str, list[str]] = {key: [] for key in header.places}
    numbers: list[int] = []
    units, widths = header.units, [0, 0]
    empty = set(range(len(header.cells))) - set(header.places.values())
    faults: dict[int, str] = {}
    for line, row, fault in _data_rows(lines, header):
        if fault:
            faults[line] = f"{name}, line {line}: {fault}"
            if not form.keeps_bad_rows:
                raise InputError(faults[line])
        widths = [widths[1], len(row)]
        row += [""] * (len(header.cells) - len(row))
        if not numbers and ((units_below := _units_row(row, header, form)) or all(map(is_blank, row))):
            units = units | units_below
            continue
        numbers.append(line)
        empty -= {place for place in empty if row[place]}
        for key, place in header.places.items():
            cells[key].append(row[place])
    if not numbers:
        raise InputError(f"{name}, line {header.first_row}: no rows follow the header. Add them below it.")
    taken = empty | set(header.places.values())
    return Table(
        name,
        form.columns,
        cells,
        numbers,
        headings={key: header.cells[place] for key, place in header.places.items() if header.cells[place]},
        units=units,
        unused=tuple(cell for place, cell in enumerate(header.cells) if place not in taken),
        all_headings=tuple(header.cells),
        preamble="\n".join(lines[: max(header.first_row - 1, 0)])[:_LONGEST_HEADER],
        header_line=header.first_row,
        last_row_is_short=widths[1] < min(widths[0], len(header.cells)),
        faults=faults,
    )


def _check_size(text: str, lines: list[str], name: str, header: _Header) -> None:
    separators = 0 if header.separator == " " else text.count(header.separator)
    if max(separators, len(lines) * len(header.cells)) > _MOST_CELLS:
        raise InputError(f"{name} has more than the limit of {_MOST_CELLS:,} cells. Remove columns, or split the file.")


def _records(lines: Sequence[str], separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each record's cells, with the count of lines read so far."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict)
    for row in reader:
        yield reader.line_num, [cell.strip() for cell in row]


def _split(line: str, separator: str) -> list[str]:
    return next(_records([line], separator))[1] if len(line) < _LONGEST_HEADER else []


def _data_rows(lines: list[str], header: _Header) -> Iterator[tuple[int, list[str], str]]:
    """Each row's line, its cells, and what is wrong with its layout, if anything is."""
    body = ["" if _is_comment(line, header) else line for line in lines[header.first_row :]]
    done = 0
    while done < len(body):
        skipped = done
        try:
            for end, row in _records(body[skipped:], header.separator):
                if skipped + end - done > 1:  # A quote that is never closed would swallow the rows below it.
                    list(_records(body[done : skipped + end], header.separator, strict=True))
                line, done = header.first_row + done + 1, skipped + end
                if any(row) and row != header.cells:
                    yield line, row, _width_fault(row, header)
        except csv.Error:
            row, done = _split(body[done].replace('"', ""), header.separator), done + 1
            yield header.first_row + done, row, "a quote is not closed, or a cell is far too long. Mend the row."


def _is_comment(line: str, header: _Header) -> bool:
    numbered_name = header.places.get("name") == 0 and re.match(r"\s*#\d", line)
    return bool(_COMMENT.match(line)) and not numbered_name


def _width_fault(row: list[str], header: _Header) -> str:
    width = len(header.cells)
    if not any(row[width:]) and not (header.separator == " " and len(row) < width):
        return ""
    return (
        f"the row has {len(row)} cells, and the table has {width} columns. "
        "Give each column one value, and put quotes round a value that holds the separator."
    )


def _units_row(row: list[str], header: _Header, form: TableFormat) -> dict[str, str]:
    """The units of a row such as "deg, deg, ft" under the header."""
    units = {
        key: squash(row[place])
        for key, place in header.places.items()
        if form.columns[key].units and not is_blank(row[place])
    }
    known = {key: unit for key, unit in units.items() if unit in form.columns[key].units}
    return {} if any(re.search(r"\d", unit) for unit in units.values()) else known


def _heading_cells(line: str, separator: str) -> list[str]:
    line = line.lstrip("#% ")
    return _split(re.sub(r" (?=[(\[])", "", line) if separator == " " else line, separator)


def _matches(cells: list[str], form: TableFormat) -> Fits:
    """For each key, the rank, place and unit of every heading that fits it, best first."""
    headings = [squash(cell[:80]) for cell in cells]
    found = {
        key: sorted((fit[0], place, fit[1]) for place, text in enumerate(headings) if (fit := column.match(text)))
        for key, column in form.columns.items()
    }
    return {key: fits for key, fits in found.items() if fits}


def _named_header(lines: list[str], name: str, form: TableFormat) -> _Header | None:
    """The line that names the most columns; a title that happens to name some loses to it."""
    candidates: list[tuple[tuple[int, ...], str, int, list[str], Fits]] = []
    for index, line in enumerate(lines[:_HEAD_LINES]):
        if candidates and re.search(r"\d[.,]\d", line):
            break
        for separator in _SEPARATORS:
            cells = _heading_cells(line, separator)
            found = _matches(cells, form)
            if any(set(keys) <= set(found) for keys in form.required):
                score = (len(found), -len(cells), separator != " ", -index)
                candidates.append((score, separator, index, cells, found))
    if not candidates:
        return None
    _, separator, index, cells, found = max(candidates, key=lambda candidate: candidate[0])
    for (rank, place, unit), *others in found.values():
        if any((rank, unit) == (other[0], other[2]) for other in others):
            raise InputError(f"{name}, line {index + 1}: two columns are called '{cells[place]}'. Remove one.")
    places = {key: fits[0][1] for key, fits in found.items()}
    # Garmin's G3X names every column twice, in long words and in short.
    twins = [other[2] for other in candidates if other[1] == separator]
    return _Header(
        separator, index + 1 + (index + 1 in twins), cells, places, {key: fits[0][2] for key, fits in found.items()}
    )


def _is_value(cell: str, column: Column) -> bool:
    if column.kind == "text":
        return bool(re.fullmatch(column.pattern, cell))
    try:
        parse_angle(cell, column.hemispheres)
    except ValueError:
        return False
    return not cell.endswith(",")


def _assumed_header(lines: list[str], name: str, form: TableFormat) -> _Header:
    """The layout of a file with no header, from its first row of values."""
    head = [(index, line) for index, line in enumerate(lines[:_HEAD_LINES]) if line.strip()]
    head = [(index, line) for index, line in head if not _COMMENT.match(line)] or [(0, "")]
    for count, (index, line) in enumerate(head):
        if not (layout := _layout(line, form)):
            continue
        separator, keys = layout
        for above, title in head[:count]:
            if not _is_title(title, separator, form):
                raise _no_header(name, above, title, form)
        return _Header(separator, index, [""] * len(keys), {key: keys.index(key) for key in keys}, {})
    raise _no_header(name, *head[0], form)


def _layout(line: str, form: TableFormat) -> tuple[str, Keys] | None:
    for separator in _SEPARATORS:
        cells = _split(line.rstrip().rstrip(separator), separator)
        for keys in form.headerless:
            columns = [form.columns[key] for key in keys]
            if len(cells) == len(keys) and all(map(_is_value, cells, columns)):
                return separator, keys
    return None


def _is_title(line: str, separator: str, form: TableFormat) -> bool:
    """Whether a line is surely neither a damaged row nor a header that gives another order."""
    cells = [cell for cell in _split(line, separator) if cell]
    is_prose = len(cells) <= 1 or (separator == " " and len(line) > 8 and not _matches(cells, form))
    return is_prose and not re.match(r"\W*\d", line) and not re.search(r"\d[.,]\d", line)


def _no_header(name: str, index: int, line: str, form: TableFormat) -> InputError:
    return InputError(
        f"{name}, line {index + 1}: {line.strip()[:80]!r} does not name the columns that are needed. "
        f"Start the table with a header such as: {form.example}"
    )
