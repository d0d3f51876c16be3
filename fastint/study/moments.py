"""Dates and times as people type them."""

import re
from datetime import UTC, date, datetime, time, timedelta

_DAYS_AHEAD = {"yesterday": -1, "today": 0, "tomorrow": 1}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SHIFT = r"(?:\s*([+-])\s*(\d{1,4}(?:\.\d+)?)\s*(min|h|d)[a-z]*)?"
_CLOCK = r"(?:(?:\s*,\s*|\s+at\s+|\s+|t)(\d\d?):?(\d\d)(?::(\d\d))?)?\s*(z|utc)?"
_SHIFT_UNITS = {"min": timedelta(minutes=1), "h": timedelta(hours=1), "d": timedelta(days=1)}


def utc_now() -> datetime:
    """The current minute."""
    return datetime.now(UTC).replace(second=0, microsecond=0, tzinfo=None)


def is_relative(value: object) -> bool:
    """Whether its meaning depends on when it is read."""
    return isinstance(value, str) and value.strip().lower().startswith(("now", *_DAYS_AHEAD))


def parse_moment(value: object) -> datetime:
    """ISO 8601, "24 Feb 2022 09:30", "now", "now+2h" or "tomorrow 09:30". Words go by the UTC clock and day."""
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    text = " ".join(str(value).lower().split())
    try:
        return _in_words(text) or datetime.fromisoformat(_as_iso(text))
    except ValueError:
        raise ValueError(
            f'{value!r} is not a date and time. Write the year first, like "2020-06-25T12:00:00", '
            'or write "now", "now+2h", "today" or "tomorrow 09:30".'
        ) from None


def in_utc(moment: datetime) -> datetime:
    """Without its time zone. One that has none is taken as UTC."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _in_words(text: str) -> datetime | None:
    if match := re.fullmatch(f"now{_SHIFT}", text):
        sign, amount, unit = match.groups()
        return utc_now() + (float(sign + amount) * _SHIFT_UNITS[unit] if sign else timedelta())
    if match := re.fullmatch(f"({'|'.join(_DAYS_AHEAD)}){_CLOCK}", text):
        day = utc_now().date() + timedelta(days=_DAYS_AHEAD[match[1]])
    elif match := re.fullmatch(rf"(\d\d?)[ -]?({'|'.join(MONTHS).lower()})[a-z]*[ -]?(\d{{4}}){_CLOCK}", text):
        day = date(int(match[3]), MONTHS.index(match[2].upper()) + 1, int(match[1]))
    else:
        return None
    *clock, zone = match.groups()[-4:]
    hour, minute, second = (int(part or 0) for part in clock)
    return datetime.combine(day, time(hour, minute, second), UTC if zone else None)


def _as_iso(text: str) -> str:
    text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text)
    text = re.sub(r"^(\d{4}-\d\d-\d\d[ t])(\d:)", r"\g<1>0\2", text)
    return re.sub(r" ?(utc|z)$", "z", text).upper()
