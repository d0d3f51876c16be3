"""One record of a RINEX navigation file. Its fields are found by column, so a blank one shifts no other."""

import math
from dataclasses import dataclass

from fastint.errors import InputError
from fastint.inputs.orbits.broadcast import KEPLER_BOUNDS, STATE_BOUNDS
from fastint.inputs.orbits.source import Bounds, Lines, damaged, number
from fastint.inputs.orbits.timescales import DAY_S, WEEK_S, calendar_s, clock_to_gps_s

_WIDTH = 19
_HOUR_S = 3600
CURRENT_S = {
    "G": (-2 * _HOUR_S, 2 * _HOUR_S),
    "E": (-2 * _HOUR_S, 4 * _HOUR_S),
    "R": (-_HOUR_S / 2, _HOUR_S / 2),
    "C": (-2 * _HOUR_S, 2 * _HOUR_S),
    "J": (-2 * _HOUR_S, 2 * _HOUR_S),
}
"""How long before and after its reference time each system's record is used."""
_SCALES = {"G": "gps", "E": "galileo", "R": "utc", "C": "beidou", "J": "gps"}
# Fields are counted four to a line, the epoch being the first.
_KEPLER_FIELDS, _KEPLER_HEALTH, _KEPLER_SENT = range(5, 21), 25, 28
_STATE_FIELDS, _STATE_HEALTH = (4, 5, 6, 8, 9, 10, 12, 13, 14), 7
# A QZSS satellite sends either L1 C/A or L1 C/B, and sets the bit of the other.
_HEALTHY = {"J": (0, 1, 16)}


@dataclass(frozen=True)
class Record:
    """A record's lines, with their numbers in the file `name`."""

    name: str
    letter: str
    number: int
    lines: Lines
    indent: int

    def error(self, field: int, problem: str) -> InputError:
        """The error for a fault in one field."""
        line = self.lines[min(field // 4, len(self.lines) - 1)][0]
        return damaged(self.name, line, f"in the record of {self.letter}{self.number:02d}, {problem}")


def ephemeris_row(record: Record, ends_file: bool) -> tuple:
    """A row of `KEPLER_RECORD` or, for GLONASS, `STATE_RECORD`. Its orbit is NaN if the record has none."""
    glonass = record.letter == "R"
    if len(record.lines) not in ((4, 5) if glonass else (8,)):
        expected = "4 or 5" if glonass else "8"
        raise record.error(4 * 8, f"there are {len(record.lines)} lines where {expected} are expected")
    if ends_file and (len(record.lines[-1][1]) - record.indent) % _WIDTH:
        raise record.error(4 * 8, "the file ends in the middle of a number")
    fields = _fields(record)
    health = _required(record, fields, _STATE_HEALTH if glonass else _KEPLER_HEALTH, "the health")
    healthy = health in _HEALTHY.get(record.letter, (0,))
    clock_s = _clock_s(record)
    if glonass:
        orbit = _orbit(record, fields, _STATE_FIELDS, STATE_BOUNDS, healthy)
        sent_s = clock_s - _HOUR_S / 4  # A GLONASS record is sent for the half hour around its epoch.
    else:
        orbit = _orbit(record, fields, _KEPLER_FIELDS, KEPLER_BOUNDS, healthy)
        clock_s = clock_s if math.isnan(orbit["Toe"]) else _reference_time_s(record, clock_s, orbit["Toe"])
        sent_s = _sending_time_s(clock_s, fields[_KEPLER_SENT])
    epoch_gps_s = float(clock_to_gps_s(clock_s, _SCALES[record.letter]))
    window = (epoch_gps_s + offset_s for offset_s in CURRENT_S[record.letter])
    satellite, sent_gps_s = f"{record.letter}{record.number:02d}", epoch_gps_s + sent_s - clock_s
    return satellite, healthy, record.lines[0][0], epoch_gps_s, *window, sent_gps_s, *orbit.values()


def _fields(record: Record) -> list[float | None]:
    """Every number of the record; None for the epoch, and where a field is blank or cut short."""
    fields: list[float | None] = []
    for line, content in record.lines:
        for start in range(record.indent, record.indent + 4 * _WIDTH, _WIDTH):
            text = content[start : start + _WIDTH]
            if not fields or len(text) < _WIDTH or text.isspace():
                fields.append(None)
            elif text[-1] == " ":
                raise record.error(len(fields), f"{text.strip()!r} is out of its columns")
            else:
                fields.append(number(text, f"the field at column {start + 1}", record.name, line))
    return fields


def _required(record: Record, fields: list[float | None], field: int, what: str) -> float:
    value = fields[field]
    if value is None:
        raise record.error(field, f"{what} is blank or cut short")
    return value


def _clock_s(record: Record) -> float:
    text = record.lines[0][1][record.indent : record.indent + _WIDTH]
    try:
        *whole, second = text.split()
        year, month, day, hour, minute = map(int, whole)
        year += 0 if year >= 100 else 1900 if year >= 80 else 2000
        return calendar_s(year, month, day, hour, minute, float(second))
    except (ValueError, OverflowError):
        raise record.error(0, f"{text!r} is not a date and time") from None


def _orbit(
    record: Record, fields: list[float | None], places: range | tuple[int, ...], bounds: Bounds, healthy: bool
) -> dict[str, float]:
    """Receivers log zeros before they have an orbit, and an unhealthy satellite may send anything."""
    orbit = {key: _required(record, fields, place, key) for key, place in zip(bounds, places, strict=True)}
    size = orbit["sqrt(A)"] if "Toe" in orbit else math.hypot(orbit["X"], orbit["Y"], orbit["Z"])
    faults = [
        (place, f"{key} is {orbit[key]:g}, outside {low:g} to {high:g}")
        for place, (key, (low, high)) in zip(places, bounds.items(), strict=True)
        if not low <= orbit[key] <= high
    ]
    if "X" in orbit and not 20e3 < size < 45e3:
        faults.append((places[0], f"the position is {size:.0f} km from the Earth's centre"))
    if faults and healthy and size != 0:
        raise record.error(*faults[0])
    return dict.fromkeys(orbit, math.nan) if faults else orbit


def _nearest_s(clock_s: float, of_week_s: float) -> float:
    return of_week_s + WEEK_S * round((clock_s - of_week_s) / WEEK_S)


def _reference_time_s(record: Record, clock_s: float, toe_s: float) -> float:
    """The week comes from the record's date, since writers count the week field from different origins."""
    reference_s = _nearest_s(clock_s, toe_s)
    if abs(reference_s - clock_s) >= DAY_S:
        raise record.error(12, f"Toe {toe_s:.0f} is a day or more from the record's date")
    return reference_s


def _sending_time_s(reference_s: float, written_s: float | None) -> float:
    """The reference time stands in where the time of sending is blank, or marked as not known."""
    if written_s is None or abs(written_s) > 2 * WEEK_S:
        return reference_s
    sent_s = _nearest_s(reference_s, written_s)
    return sent_s if abs(sent_s - reference_s) <= 4 * _HOUR_S else reference_s
