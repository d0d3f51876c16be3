"""Which of a flight table's columns give its times, and on what clock."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.files.columns import SECONDS_UNITS, Column, squash
from fastint.files.table import Table, is_blank
from fastint.inputs.orbits.timescales import DAY_S, ERA_S, WEEK_S, clock_to_gps_s, gps_to_clock_s
from fastint.inputs.users import stamps
from fastint.inputs.users.stamps import GPS_START_UNIX_S, Times
from fastint.study.trajectories import FlightFile

_WORDS = ("datetime", "time", "timestamp")
_LAYOUT = "(?:yyyymmdd|ddmmyyyy|mmddyyyy)?(?:t?hhmm(?:ss+)?)?"
_ZONES = r"(?:local|lcl|lt|[ecmp][sd]?t|ak[sd]t|[cew]es?t|[bhijk]st|msk|a[ecw][sd]t|nz[sd]t|(?:utc|gmt)\d{1,4})"
_UNIX_FROM_S, _LAST_GPS_S = 1_577_836_800, 4e9
"""Loggers head Unix time "gps_time" too. The first figure is 2020 as Unix time, and 2030 as GPS seconds."""
_SCALE_WORDS = {"gps": "gpst?", "galileo": "(?:galileo|gst)", "beidou": "(?:beidou|bdt)", "glonass": "glonass"}


def _clock(*spellings: str) -> Column:
    return Column(tuple(spelling + _LAYOUT for spelling in spellings), "large number", SECONDS_UNITS)


def _either_side(qualifier: str) -> list[str]:
    return [spelling for word in _WORDS for spelling in (word + qualifier, qualifier + word)]


CLOCK_COLUMNS = {
    "utc": _clock("utc", *_either_side("(?:utc|gmt|zulu|z)"), "(?:unixtime|epoch)utc", "gmt", "zulu"),
    "time": _clock(
        *(*_WORDS, "unixtime", "receivertime", "networktime", "epoch", "mjd", "elapsed", "elapsedtime", "seconds", "t")
    ),
    "gps": _clock(*_either_side("gpst?"), "gpst", "(?:gps)?(?:[ts]ow|(?:time|seconds)ofweek)", "gpsseconds"),
    **{scale: _clock(*_either_side(word)) for scale, word in _SCALE_WORDS.items() if scale != "gps"},
    "local": _clock(*_either_side(_ZONES)),
}
"""Best first. A scale's key is its name."""
TIME_COLUMNS = {
    **CLOCK_COLUMNS,
    "date": Column(tuple(word + _LAYOUT for word in ("date", "(?:lcl|local)date", "date(?:lcl|local)", "gpsdate"))),
    "utc_date": Column(tuple(word + _LAYOUT for word in ("(?:utc|gmt)date", "date(?:utc|gmt)"))),
    "zone": Column(tuple(word + _LAYOUT for word in ("utcofst", "utcoffset"))),
    "week": Column(("gpsweek", "week", "gpswn", "wn"), "number", {}, (0, 6200)),
}


def table_times(table: Table, source: FlightFile) -> Times:
    """From the best column that gives a date, or else from the best. Dated times are in UTC."""
    first, *others = [key for key in CLOCK_COLUMNS if key in table] or ["date" if "date" in table else "utc_date"]
    times = _column_times(table, first, source)
    for key in others:
        with suppress(InputError):
            if not times.dated and (other := _column_times(table, key, source)).dated:
                times = other
    stamps.check_span(times, table.error)
    if not times.dated or times.zoned.all():
        return times
    key, heading = times.columns[0], table.headings[times.columns[0]]
    if key in _SCALE_WORDS:
        return _from_scale(times, key)
    if key == "utc":
        return _on_utc_day(replace(times, zoned=np.ones_like(times.zoned)), table, source)
    if stated := re.search(r"(?:UTC|GMT) ?[+-][\d:.]+", heading.upper()):
        return times.shifted(np.full(len(table.lines), _zone_s(table, stated[0], 0)))
    if "zone" in table:
        times = replace(times.shifted(_zones_s(table)), columns=(*times.columns, "zone"))
    if key == "local" and source.utc_offset_h is None and not times.zoned[np.isfinite(times.seconds)].all():
        warnings.warn(
            f"{table.name}: '{heading}' is local time with no offset, and is taken as UTC. "
            'Write trajectory = { file = "...", utc_offset_h = ... }, with the hours by which it is ahead of UTC.',
            InputWarning,
            stacklevel=2,
        )
    return times


def _column_times(table: Table, key: str, source: FlightFile) -> Times:
    """One column's times, not yet moved from its time scale or zone to UTC."""
    cells = table.cells[key]
    date_keys = [date for date in ("utc_date", "date")[:: 1 if key == "utc" else -1] if date in table and date != key]
    if sum(bool(re.search(r":|\dT\d", cell)) for cell in cells) * 2 <= sum(map(bool, cells)):
        if key not in CLOCK_COLUMNS and not all(re.fullmatch(r"[\d.,]*", cell) for cell in cells):
            raise table.error(0, f"'{table.headings[key]}' has no time of day. Add a column called time.")
        numbers = table.numbers(key)
        clock_s = None if table.units[key] else stamps.packed_clock_s(numbers, has_date=bool(date_keys))
        if clock_s is None or "week" in table:
            return _counted(table, key, numbers)
        cells = stamps.clock_texts(clock_s)
    used: tuple[str, ...] = (key,)
    dates = [stamps.date_text(cell) for cell in table.cells[date_keys[0]]] if date_keys else []
    if not all(map(is_blank, dates)):
        # A Garmin log leaves its date blank until the receiver has a fix.
        cells = [_joined(date, cell) for date, cell in zip(dates, cells, strict=True)]
        used += (date_keys[0],)
    return replace(stamps.written_times(cells, source.date_order, table.error), columns=used)


def _joined(date: str, time: str) -> str:
    if is_blank(date):
        return ""
    return f"{date} {time}" if re.match(r"\d\d?:", time) else time


def _counted(table: Table, key: str, numbers: np.ndarray) -> Times:
    typical_s = np.nanmedian(numbers) if np.isfinite(numbers).any() else 0.0
    no_zone = np.zeros(len(numbers), bool)
    if "week" in table and typical_s < WEEK_S and (key == "gps" or "gps" in squash(table.headings["week"])):
        gps_s = table.numbers("week") * WEEK_S + numbers
        if (gps_s < ERA_S).any():
            now_gps_s = datetime.now(UTC).timestamp() - GPS_START_UNIX_S
            gps_s = np.where(gps_s < ERA_S, gps_s + (now_gps_s - gps_s) // ERA_S * ERA_S, gps_s)
            message = "a week under 1024 is taken in the latest era that is not in the future. Give the full GPS week."
            warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
        return _from_scale(Times(gps_s + GPS_START_UNIX_S, True, no_zone, columns=(key, "week")), "gps")
    if key == "gps" and ERA_S < typical_s < _LAST_GPS_S:
        heading = table.headings[key]
        if typical_s < _UNIX_FROM_S or squash(heading).startswith("gpssec"):
            message = f"'{heading}' is taken as GPS seconds since 1980. If it is Unix time, call it unix_time."
            warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
            return Times(numbers + GPS_START_UNIX_S, True, no_zone, columns=(key,))
        message = f"'{heading}' is taken as Unix time. If it is GPS seconds since 1980, call it gps_seconds."
        warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
    times = stamps.counted_times(numbers, may_be_days=not table.units[key])
    if key == "gps" and not times.dated:
        given = np.isfinite(numbers)
        numbers[given] = np.unwrap(numbers[given], period=WEEK_S)
    return replace(times, columns=(key,))


def _from_scale(times: Times, scale: str) -> Times:
    gps_s = clock_to_gps_s(times.seconds - GPS_START_UNIX_S, scale)
    ahead_s = times.seconds - GPS_START_UNIX_S - gps_to_clock_s(gps_s, "utc")
    shifted = times.shifted(np.round(ahead_s))
    return replace(shifted, note=f"Times are read on the {scale.upper()} time scale, and converted to UTC.")


def _on_utc_day(times: Times, table: Table, source: FlightFile) -> Times:
    """Moves UTC clock times that were joined to a local date onto their UTC day."""
    local_keys = [key for key in ("local", "time") if any(":" in cell for cell in table.cells.get(key, ()))]
    if "date" not in times.columns or not (local_keys or re.search("lcl|local", squash(table.headings["date"]))):
        return times
    if not any(re.match(r"\d\d?:|[\d.]+$", cell) for cell in table.cells["utc"]):
        return times  # They carry their own dates.
    offset_s = _zones_s(table)
    if not local_keys and np.isnan(offset_s).all() and source.utc_offset_h is None:
        message = "the date is local and the times are UTC, so the day is judged by longitude. Set utc_offset_h."
        warnings.warn(f"{table.name}: {message}", InputWarning, stacklevel=2)
    solar_h = np.nan_to_num((table.numbers("lon_deg") + 180) % 360 - 180) / 15
    assumed_s = 3600 * (solar_h if source.utc_offset_h is None else source.utc_offset_h)
    if np.isnan(offset_s).any():
        times = replace(times, key_effects={**times.key_effects, "utc_offset_h": "path"})
    offset_s = np.where(np.isnan(offset_s), assumed_s, offset_s)
    days = -((times.seconds % DAY_S + offset_s) // DAY_S)
    if local_keys:
        local_s = _column_times(table, local_keys[0], source).seconds
        days = np.where(np.isnan(local_s), days, np.round((local_s - offset_s - times.seconds) / DAY_S))
    used = (*times.columns, *local_keys[:1], "zone")
    return replace(times, seconds=times.seconds + days * DAY_S, columns=used)


def _zones_s(table: Table) -> np.ndarray:
    """How far each row's local time is ahead of UTC; NaN where the table does not say."""
    cells = table.cells.get("zone", [""] * len(table.lines))
    first_rows = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    zones_s = {cell: np.nan if is_blank(cell) else _zone_s(table, cell, row) for cell, row in first_rows.items()}
    return np.array([zones_s[cell] for cell in cells])


def _zone_s(table: Table, text: str, row: int) -> float:
    try:
        return stamps.zone_s(text)
    except ValueError:
        raise table.error(row, f"{text[:40]!r} is not an offset from UTC. Write it like -07:00.") from None
