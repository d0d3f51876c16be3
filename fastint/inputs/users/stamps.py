"""The times of a flight log: dates as programs and spreadsheets write them, clock times, or seconds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from fastint.errors import InputError
from fastint.files.table import is_blank
from fastint.inputs.orbits.timescales import DAY_S
from fastint.inputs.users.model import KeyEffects
from fastint.study.moments import MONTHS

_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?"
_ZONE = r"(Z|UTC|GMT|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?)?"
_DATE = r"(?:[A-Z]{3,9},? )??(\d{1,4}|[A-Z]{3,9})([-/. ]) ?(\d\d?|[A-Z]{3,9})[-/., ] ?(\d{1,4})"
_STAMP = re.compile(rf"(?:{_DATE},?[ T])?{_CLOCK} ?{_ZONE}")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2")
GPS_START_UNIX_S = 315964800.0
_UNIX_SPAN_S = (GPS_START_UNIX_S, 4102444800.0)  # From the start of GPS time to 2100.
EXCEL_DAY_ZERO = datetime(1899, 12, 30)
"""The moment from which a spreadsheet's serial dates count days."""
# Each count of days: its name, its value on 1970-01-01, and the values that are taken as that count.
_DAY_COUNTS = (
    ("Excel's serial dates", (datetime(1970, 1, 1) - EXCEL_DAY_ZERO).days, (29_226, 51_544)),
    ("modified Julian dates", 40_587, (51_544, 88_069)),
    ("MATLAB's serial dates", 719_529, (723_186, 767_011)),
    ("Julian dates", 2_440_587.5, (2_444_244, 2_488_070)),
)

Fail = Callable[[int, str], InputError]


@dataclass(frozen=True)
class Times:
    """A flight's times, row by row."""

    seconds: np.ndarray
    """NaN where blank. Since 1970 if dated, else since an unknown moment."""
    dated: bool
    zoned: np.ndarray
    """Which rows are known to be in UTC."""
    note: str = ""
    columns: tuple[str, ...] = ()
    """The keys of the table's columns that gave them, the clock's first."""
    key_effects: KeyEffects = field(default_factory=dict)

    def shifted(self, ahead_s: np.ndarray) -> "Times":
        """With the rows that have no zone moved to UTC, from a clock this far ahead of it. NaN moves none."""
        moved = ~self.zoned & np.isfinite(ahead_s)
        zoned = self.zoned | moved | np.isnan(self.seconds)
        return replace(self, seconds=np.where(moved, self.seconds - ahead_s, self.seconds), zoned=zoned)


def counted_times(numbers: np.ndarray, may_be_days: bool) -> Times:
    """Unix time or a serial date, if the numbers' size says so; else seconds of the flight."""
    given, zoned = numbers[np.isfinite(numbers)], np.ones(len(numbers), bool)
    typical = np.median(given) if given.size else 0.0
    for unit, per_second in (("seconds", 1), ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if _UNIX_SPAN_S[0] <= typical / per_second <= _UNIX_SPAN_S[1]:
            return Times(numbers / per_second, True, zoned, f"Times are taken as Unix time in {unit}.")
    for name, at_1970, (low, high) in _DAY_COUNTS:
        if may_be_days and low <= typical < high and _are_days(given):
            return Times(np.round((numbers - at_1970) * DAY_S, 3), True, ~zoned, f"Times are taken as {name}.")
    return Times(numbers, False, zoned, "Times are counted from the first row, and give no date.")


def _are_days(numbers: np.ndarray) -> bool:
    """Whether numbers count days. As seconds, they would be a flight of under 2 s, logged at over 20 Hz."""
    low, high = np.percentile(numbers, [5, 95])
    return bool(0 < high - low < 2 and np.median(np.abs(np.diff(numbers))) < 0.05)


def packed_clock_s(numbers: np.ndarray, has_date: bool) -> np.ndarray | None:
    """Seconds of the day, if the numbers are a spreadsheet's fractions of a day or clock times such as 214756."""
    given = numbers[np.isfinite(numbers)]
    if given.size < 2 or not 0 <= given.min() <= given.max() < 240_000:
        return None
    if given.max() < 1:
        return np.round(numbers * DAY_S, 3) if has_date or (given[0] > 0.01 and _are_days(given)) else None
    hours, minutes, seconds = given // 10_000, given // 100 % 100, given % 100
    if (minutes > 59).any() or (seconds > 60).any():
        return None
    steps_s = np.diff(3600 * hours + 60 * minutes + seconds) % DAY_S
    new_minute = np.diff(minutes) != 0
    # Counted seconds would have a gap of 40 s at every hundred.
    skips_40 = new_minute.any() and (~new_minute).any() and np.median(steps_s[new_minute]) < 2 * np.median(steps_s) < 30
    if skips_40 or (has_date and given[0] >= 100_000):
        return 3600 * (numbers // 10_000) + 60 * (numbers // 100 % 100) + numbers % 100
    return None


def clock_texts(clock_s: np.ndarray) -> list[str]:
    """Seconds of the day as hh:mm:ss; blank for NaN."""
    return ["" if np.isnan(s) else f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:09.6f}" for s in clock_s.tolist()]


def date_text(cell: str) -> str:
    """A date column's cell, less a workbook's midnight, and with a serial or packed date written out."""
    if re.fullmatch(r"[2-7][0-9]{4}(\.0*)?", cell):
        return f"{EXCEL_DAY_ZERO + timedelta(days=float(cell)):%Y-%m-%d}"
    if re.fullmatch(r"(19|20)[0-9]{6}", cell):
        return f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    return re.sub("[ T]0?0:00(:00)?$", "", cell)


def check_span(times: Times, fail: Fail) -> None:
    """Refuses a time that can only be a slip."""
    low, high = _UNIX_SPAN_S if times.dated else (-_UNIX_SPAN_S[0], _UNIX_SPAN_S[0])
    for row in np.flatnonzero((times.seconds < low) | (times.seconds > high)).tolist():
        raise fail(row, "the time is not between 1980 and 2100. Write a date and time, or seconds from 0.")


def written_times(cells: list[str], date_order: str | None, fail: Fail) -> Times:
    """Dates with times, or clock times alone, which may pass midnight."""
    texts = [" ".join(cell[:80].upper().split()) for cell in cells]
    texts = [text.replace("Z.", ".") + "Z" if "Z." in text else text for text in texts]  # Flightradar24: 12:00:00Z.515
    order = date_order or _date_order(texts, fail)
    seconds, dated, zoned = np.full(len(texts), np.nan), np.zeros(len(texts), bool), np.ones(len(texts), bool)
    for row, text in enumerate(texts):
        try:
            if not is_blank(text):
                seconds[row], dated[row], zoned[row] = _read_stamp(text, order)
        except (ValueError, OverflowError):
            raise fail(row, f"{cells[row][:40]!r} is not a time. Write it like 2020-06-25T12:00:00Z.") from None
    given = np.isfinite(seconds)
    if not dated.any():
        seconds[given] = np.unwrap(seconds[given], period=DAY_S)
        return Times(seconds, False, zoned, "Times give no date, and are counted from the first row.")
    for row in np.flatnonzero(given & ~dated).tolist():
        raise fail(row, f"{cells[row]!r} has no date, and other rows have. Add it.")
    dates = _dates_that_need_an_order(texts) if date_order else ()
    return Times(seconds, True, zoned, key_effects={"date_order": "path" if dates[1:] else "start"} if dates else {})


def _dates_that_need_an_order(texts: list[str]) -> tuple[tuple[str, ...], ...]:
    """All the different dates, if any of them changes when its day and month are swapped."""
    dates = {parts.group(1, 3, 4) for parts in map(_STAMP.fullmatch, texts) if parts and parts[1]}
    numeric = [(first, second) for first, second, _ in dates if len(first) < 3 and second.isdigit()]
    return tuple(dates) if any(int(first) != int(second) for first, second in numeric) else ()


def date_order_shown(texts: list[str]) -> str | None:
    """Whether the day or the month comes first, from any date of a file that shows it."""
    for date in filter(None, map(_YEAR_LAST.match, texts)):
        if int(date[1]) > 12 or date[2] == ".":
            return "dmy"
        if int(date[3]) > 12:
            return "mdy"
    return None


def _date_order(texts: list[str], fail: Fail) -> str:
    if order := date_order_shown(texts):
        return order
    dates = enumerate(map(_YEAR_LAST.match, texts))
    doubtful = next((row for row, date in dates if date and int(date[1]) != int(date[3])), None)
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
    clock_s = 3600 * hour + 60 * int(minutes) + second_of_minute - zone_s(zone or "")
    return clock_s + (_midnight_s(first, second, third, order) if first else 0), bool(first), bool(zone)


def zone_s(zone: str) -> float:
    """How far a zone such as Z, -07:00, +0530, UTC+2 or 5.5 is ahead of UTC. Raises ValueError for any other text."""
    text = re.sub("^(?:UTC|GMT|Z)", "", zone.upper().replace(" ", "").replace("−", "-"))
    if not text:
        return 0.0
    offset = re.fullmatch(r"([+-]?)(\d\d?(?:[.,]\d+)?)(?::?(\d\d)(?::00)?)?", text)
    if not offset or (hours := float(offset[2].replace(",", "."))) > 14 or int(offset[3] or 0) > 59:
        raise ValueError(zone)
    return int(f"{offset[1]}1") * (3600 * hours + 60 * int(offset[3] or 0))


def _midnight_s(first: str, second: str, third: str, order: str) -> float:
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    full_year = int(year) if len(year) > 2 else 1980 + (int(year) - 80) % 100
    month_number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
    return datetime(full_year, month_number, int(day), tzinfo=UTC).timestamp()
