"""The numbers of RINEX navigation records. They are found by column, so a blank one shifts no other."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.source import Lines, damaged, number

VERSION_LABEL = "RINEX VERSION / TYPE"
WIDTH = 19
Fields = list[float | None]
"""A record's numbers, four to a line. None stands for the epoch, which is the first, and for a blank field."""
_RECORDS_AT_ONCE = 2000
_EXPONENTS = bytes.maketrans(b"Dd", b"ee")


@dataclass(frozen=True)
class Record:
    """A record's lines, with their numbers in the file `name`."""

    name: str
    letter: str
    number: int
    lines: Lines
    indent: int
    message: str = ""
    """As RINEX 4 names it, such as LNAV; blank in earlier versions."""

    @property
    def satellite(self) -> str:
        """Its id, such as G07."""
        return f"{self.letter}{self.number:02d}"

    def error(self, field: int, problem: str) -> InputError:
        """The error for a fault in one field."""
        line = self.lines[min(field // 4, len(self.lines) - 1)][0]
        return damaged(self.name, line, f"in the record of {self.satellite}, {problem}")


def read_fields(records: list[Record]) -> Iterator[Fields]:
    """Each record's fields. Records are converted in bulk, and one by one only where that finds a fault."""
    for start in range(0, len(records), _RECORDS_AT_ONCE):
        batch = records[start : start + _RECORDS_AT_ONCE]
        yield from _in_bulk(batch) or map(_one_by_one, batch)


def _in_bulk(records: list[Record]) -> list[Fields] | None:
    lines = [content[r.indent : r.indent + 4 * WIDTH].ljust(4 * WIDTH) for r in records for _, content in r.lines]
    text = "".join(lines).encode("ascii", "replace").translate(_EXPONENTS)
    edges = [0, *accumulate(4 * len(record.lines) for record in records)]
    cells = np.frombuffer(text, f"S{WIDTH}")
    filled = cells != b" " * WIDTH
    filled[edges[:-1]] = False
    if b"_" in text or (np.frombuffer(text, np.uint8)[WIDTH - 1 :: WIDTH][filled] <= ord(" ")).any():
        return None
    try:
        values = np.array(list(map(float, cells[filled].tolist())))
    except ValueError:
        return None
    fields = np.full(len(cells), None)
    fields[filled] = values
    return [fields[first:end].tolist() for first, end in pairwise(edges)] if np.isfinite(values).all() else None


def _one_by_one(record: Record) -> Fields:
    """Names the line of a fault. A field that is cut short counts as blank."""
    fields: Fields = []
    for line, content in record.lines:
        for start in range(record.indent, record.indent + 4 * WIDTH, WIDTH):
            text = content[start : start + WIDTH]
            if not fields or len(text) < WIDTH or text.isspace():
                fields.append(None)
            elif text[-1] == " ":
                raise record.error(len(fields), f"{text.strip()!r} is out of its columns")
            else:
                fields.append(number(text, f"the field at column {start + 1}", record.name, line))
    return fields
