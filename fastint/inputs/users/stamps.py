"""The times of a flight log: dates as programs and spreadsheets write them, clock times, or seconds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from fastint.errors import InputError
from fastint.files.table import is_blank
from fastint.study.users import FlightFile

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?"
_ZONE = r"(Z|UTC|GMT|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?)?"
_DATE = r"(?:[A-Z]{3,9},? )??(\d{1,4}|[A-Z]{3,9})([-/. ]) ?(\d\d?|[A-Z]{3,9})[-/., ] ?(\d{1,4})"
_STAMP = re.compile(rf"(?:{_DATE},?[ T])?{_CLOCK} ?{_ZONE}")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_UNIX_SPAN_S = (315964800.0, 4102444800.0)  # From the start of GPS time to 2100.
_DAY_S = 86400.0

Fail = Callable[[int, str], InputError]


@dataclass(frozen=True)
class Times:
    """Seconds, NaN where blank: since 1970 in UTC if dated, else since an unknown moment."""

    seconds: np.ndarray
    dated: bool
    note: str = ""


def counted_times(numbers: np.ndarray) -> Times:
    """Unix time in seconds or a fraction of them, if its size says so; else seconds of the flight."""
    typical = np.nanmedian(numbers) if np.isfinite(numbers).any() else 0.0
    for unit, per_second in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if _UNIX_SPAN_S[0] <= typical / per_second <= _UNIX_SPAN_S[1]:
            return Times(numbers / per_second, True, f"Times are taken as Unix time in {unit}.")
    return Times(numbers, False, "Times are counted from the first row, and give no date.")


def check_span(times: Times, fail: Fail) -> None:
    """Refuses a time that can only be a slip."""
    low, high = _UNIX_SPAN_S if times.dated else (-_UNIX_SPAN_S[0], _UNIX_SPAN_S[0])
    for row in np.flatnonzero((times.seconds < low) | (times.seconds > high)).tolist():
        raise fail(row, "the time is not between 1980 and 2100. Write a date and time, or seconds from 0.")


def written_times(cells: list[str], source: FlightFile, fail: Fail) -> Times:
    """Dates with times, or clock times alone, which may pass midnight."""
    texts = [" ".join(cell[:80].upper().split()) for cell in cells]
    order = source.date_order or _date_order(texts, fail)
    seconds, dated, zoned = np.full(len(texts), np.nan), np.zeros(len(texts), bool), np.ones(len(texts), bool)
    for row, text in enumerate(texts):
        try:
            if not is_blank(text):
                seconds[row], dated[row], zoned[row] = _read_stamp(text, order)
        except (ValueError, OverflowError):
            raise fail(row, f"{cells[row][:40]!r} is not a time. Write it like 2020-06-25T12:00:00Z.") from None
    given = np.isfinite(seconds)
    if not dated.any():
        seconds[given] = np.unwrap(seconds[given], period=_DAY_S)
        return Times(seconds, False, "Times give no date, and are counted from the first row.")
    for row in np.flatnonzero(given & ~dated).tolist():
        raise fail(row, f"{cells[row]!r} has no date, and other rows have. Add it.")
    if zoned.all():
        return Times(seconds, True)
    offset_h = source.utc_offset_h or 0.0
    zone = f"UTC{offset_h:+g} h" if offset_h else "UTC; utc_offset_h changes that"
    return Times(np.where(zoned, seconds, seconds - 3600 * offset_h), True, f"Times with no zone are taken as {zone}.")


def _date_order(texts: list[str], fail: Fail) -> str:
    """Whether the day or the month comes first, from any date of the file that shows it."""
    doubtful = None
    for row, text in enumerate(texts):
        if date := re.match(r"(\d\d?)([-/.]) ?(\d\d?)\2", text):
            if int(date[1]) > 12 or date[2] == ".":
                return "dmy"
            if int(date[3]) > 12:
                return "mdy"
            doubtful = row if doubtful is None and int(date[1]) != int(date[3]) else doubtful
    if doubtful is not None:
        raise fail(
            doubtful,
            f"{texts[doubtful]!r} could have the day or the month first. "
            'Write trajectory = { file = "...", date_order = "dmy" }, or "mdy".',
        )
    return "dmy"


def _read_stamp(text: str, order: str) -> tuple[float, bool, bool]:
    """Seconds, and whether the text gives a date and a zone."""
    parts = _STAMP.fullmatch(text)
    if not parts:
        if not re.search(r"\dT\d", text):
            raise ValueError(text)
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), True, moment.tzinfo is not None
    first, _, second, third, hours, minutes, secs, half, zone = parts.groups()
    hour = int(hours) % 12 + 12 * (half == "PM") if half else int(hours)
    second_of_minute = float((secs or "0").replace(",", "."))
    if int(hours) > (12 if half else 24) or int(minutes) > 59 or second_of_minute >= 61:
        raise ValueError(text)
    clock_s = 3600 * hour + 60 * int(minutes) + second_of_minute - _zone_s(zone or "")
    return clock_s + (_midnight_s(first, second, third, order) if first else 0), bool(first), bool(zone)


def _zone_s(zone: str) -> int:
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)
    if not offset:
        return 0
    if int(offset[2]) > 14 or int(offset[3] or 0) > 59:
        raise ValueError(zone)
    return int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))


def _midnight_s(first: str, second: str, third: str, order: str) -> float:
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    full_year = int(year) if len(year) > 2 else 1980 + (int(year) - 80) % 100
    month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    return datetime(full_year, month_number, int(day), tzinfo=UTC).timestamp()
