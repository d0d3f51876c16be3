"""What a reader hands back, and the checks and messages that all readers share."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.intervals import Intervals
from fastint.inputs.orbits.satellites import in_order
from fastint.inputs.orbits.tracks import Tracks

_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
Bounds = Mapping[str, tuple[float, float]]
Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class SourceInfo:
    """A source, as its user is told of it."""

    name: str
    format: str
    is_file: bool = True
    nominal: bool = False
    """An idealised constellation, which has no date of its own and never goes stale."""
    scale: str = "utc"
    """The time scale on which the source's days begin."""
    coverage: Intervals | None = None
    """When the source can serve a study; None for any time."""
    step_s: float = 0.0
    """A table's step, which it bridges to another that follows on."""
    skipped: Mapping[str, int] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The ids of satellites that the file names without one, by their catalogue ids such as E-NORAD40128."""
    left_out: frozenset[str] = frozenset()
    """Satellites of the file that cannot be in service."""
    sends_l5: Mapping[str, bool] = field(default_factory=dict)
    """By id, for the satellites whose block the file gives."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What could change a study's answer."""


@dataclass(frozen=True)
class Source:
    """The records of one file or pattern, in a table for each kind."""

    about: SourceInfo
    tables: Mapping[type[Tracks], np.ndarray]
    near_gps_s: float | None = None
    """The date that the user gave for this file alone."""

    @cached_property
    def ids(self) -> list[str]:
        """Its satellites, in order."""
        return in_order(self.column("id").tolist())

    def column(self, name: str) -> np.ndarray:
        """One of the columns that every kind of record has."""
        return np.concatenate([table[name] for table in self.tables.values()])

    def keeping(self, wanted: Callable[[str], bool]) -> "Source":
        """The same source with only some of its satellites."""
        kept = list(filter(wanted, self.ids))
        if len(kept) == len(self.ids):
            return self
        return replace(self, tables={kind: t[np.isin(t["id"], kept)] for kind, t in self.tables.items()})

    def noting(self, note: str) -> "Source":
        """The same source with one more note."""
        return replace(self, about=replace(self.about, notes=(*self.about.notes, note)))

    def warning(self, text: str) -> "Source":
        """The same source with one more warning."""
        return replace(self, about=replace(self.about, warnings=(*self.about.warnings, text)))


def damaged(name: str, line: int, problem: str) -> InputError:
    """The error for a file that breaks its format."""
    return InputError(
        f"{name}, line {line}: {problem}. The file is cut off or damaged: download it again, or correct that line."
    )


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a # comment, stripped, with its number."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((line, content) for line, content in stripped if content and not content.startswith("#"))


def numbered_lines(text: str) -> Lines:
    """Each line that is not blank, in its own columns, with its number."""
    return [(line, content) for line, raw in enumerate(text.split("\n"), 1) if (content := raw.rstrip())]


def sections(lines: Lines, starts_one: Callable[[str], bool]) -> list[Lines]:
    """The lines from each start up to the next. Any before the first start are left out."""
    starts = [place for place, (_, content) in enumerate(lines) if starts_one(content)]
    return [lines[start:end] for start, end in pairwise([*starts, len(lines)])]


def number(text: str, what: str, name: str, line: int) -> float:
    """A finite number, with an E or a Fortran D before its exponent."""
    text = text.strip()
    value = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise damaged(name, line, f"{what} should be a number, not {text[:30]!r}")
    return value


def bounded(text: str, what: str, bounds: tuple[float, float], name: str, line: int) -> float:
    """A number within bounds; a whole one where the bounds are integers."""
    value, (low, high) = number(text, what, name, line), bounds
    whole = isinstance(low, int)
    if not low <= value <= high or (whole and not value.is_integer()):
        expected = f"{'a whole number ' * whole}from {low:g} to {high:g}"
        raise damaged(name, line, f"{what} should be {expected}, not {text.strip()[:30]}")
    return value
