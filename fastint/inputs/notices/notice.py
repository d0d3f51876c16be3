"""What every format of notice is read into."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto

from fastint.errors import InputError

ALL_SIGNALS = frozenset({"E1", "E5A", "E5B"})
"""The Galileo signals that a study can use. A GPS notice is always about the whole satellite."""


class Action(Enum):
    ANNOUNCES = auto()
    """An outage that is planned or under way, in place of any that the notice refers to."""
    EXTENDS = auto()
    """A new end, or none, for the outage referred to."""
    REPORTS = auto()
    """The true times of an outage that is over."""
    CANCELS = auto()
    RESTORES = auto()
    """The satellite is usable from `start`."""
    INFORMS = auto()


@dataclass(frozen=True)
class Notice:
    """One notice, for one satellite."""

    name: str
    """Such as "NANU 2022006". Within a series, names sort in the order of issue."""
    type: str
    action: Action
    issued: datetime | None = None
    """None for a general NANU and a row of a Satellite Outage File, which do not say."""
    satellite: str = ""
    vehicle: int | None = None
    """The space vehicle number. A GPS PRN passes from one vehicle to another."""
    start: datetime | None = None
    end: datetime | None = None
    refers_to: tuple[str, ...] = ()
    signals: frozenset[str] = ALL_SIGNALS
    subject: str = field(default="", compare=False)
    is_row: bool = False
    """Whether it is a row of a Satellite Outage File."""


def unreadable(path: str, line: int, problem: str) -> InputError:
    """The error for a notice that breaks its format."""
    return InputError(f"{path}, line {line}: {problem}. Download the notice again, or correct that line.")


def utc_text(moment: datetime) -> str:
    """A moment to the minute, such as "2022-02-24 09:30"."""
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")
