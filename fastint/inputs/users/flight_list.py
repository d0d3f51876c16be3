"""The table of flights that `fastint brief` judges. A bad row becomes that flight's error."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from fastint.errors import InputError
from fastint.files.columns import Column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.numbers import METRES_IN, may_be_thousands
from fastint.files.table import Table, is_blank
from fastint.inputs.users.stamps import EXCEL_DAY_ZERO, date_order_shown, date_text, written_times
from fastint.study.moments import in_utc, parse_moment
from fastint.study.trajectories import is_plan_path, route_words

MOST_FLIGHTS = 1000
_IN_UTC = "(?:time)?(?:utc|z|zulu|gmt)?"
_FORMAT = TableFormat(
    {
        "name": Column(("flight", "callsign", "flight(?:id|no|number)", "acid", "name", "id")),
        "departure": Column(tuple(word + _IN_UTC for word in ("departure", "etd", "eobt", "std", "dep", "time"))),
        "date": Column(("date(?:utc)?", "dof", "dateofflight", "departuredate")),
        "route": Column(("route", "routing", "plan")),
        "origin": Column(("origin", "from", "adep")),
        "destination": Column(("destination", "to", "ades", "dest")),
        "alternates": Column(("alternates", "alternate", "altn")),
        "speed_kt": Column(
            ("speed", "groundspeed", "gs"),
            "number",
            dict.fromkeys(("kt", "kts", "kn", "knots"), 1.0) | {"kmh": 1 / 1.852},
        ),
        "cruise_ft": Column(("cruise",), "large number", {"ft": 1.0, "feet": 1.0, "m": 1 / METRES_IN["ft"]}),
    },
    required=(("departure", "route"), ("departure", "origin", "destination")),
    example="flight, departure, route, speed_kt, alternates",
    keeps_bad_rows=True,
)


class ListedFlight(NamedTuple):
    """One row."""

    name: str
    where: str
    """The file and the line."""
    changes: dict[str, Any]
    """Its keys of a study, by dotted name; empty with an error."""
    error: str | None = None


def read_flight_list(path: str) -> list[ListedFlight]:
    """Each row, in order. A plan's file is looked for beside the table."""
    table = read_table(path, _FORMAT)
    if len(table.lines) > MOST_FLIGHTS:
        raise InputError(f"{path} has {len(table.lines):,} flights, and the limit is {MOST_FLIGHTS:,}. Split it.")
    table.warn_of_unread(f"A flight has {_FORMAT.example} and cruise_ft; --set gives the rest to all flights alike.")
    flights, rows = [], [table.only([row]) for row in range(len(table.lines))]
    date_order = date_order_shown([_departure_text(row) for row in rows])
    for row in rows:
        name, where = _cell(row, "name") or f"line {row.lines[0]}", f"{table.name}, line {row.lines[0]}"
        try:
            flights.append(ListedFlight(name, where, _changes(row, date_order, Path(path).parent)))
        except InputError as error:
            flights.append(ListedFlight(name, where, {}, str(error)))
    return flights


def _cell(row: Table, key: str) -> str:
    text = " ".join(row.cells.get(key, [""])[0].split())
    return "" if is_blank(text) else text


def _changes(row: Table, date_order: str | None, folder: Path) -> dict[str, Any]:
    if fault := row.faults.get(row.lines[0]):
        raise InputError(fault)
    plan: dict[str, Any] = {"route": _route(row, folder)}
    if alternates := _cell(row, "alternates"):
        plan["alternates"] = [code for code in re.split(r"[\s,;/|+]+", alternates) if code]
    if may_be_thousands(cruise := _cell(row, "cruise_ft")):  # No flight level has three decimals.
        row = replace(row, cells={**row.cells, "cruise_ft": [re.sub("[.,]", "", cruise)]})
    for key in ("speed_kt", "cruise_ft"):
        if _cell(row, key):
            plan[key] = float(row.numbers(key)[0])
    return {"time.start": _departure(row, date_order)} | {f"users.trajectory.{key}": x for key, x in plan.items()}


def _route(row: Table, folder: Path) -> str | list[str]:
    route, origin, destination = (_cell(row, key) for key in ("route", "origin", "destination"))
    if is_plan_path(route, folder):
        if origin or destination:
            raise row.error(0, "a plan's file has its own origin and destination. Leave those cells blank.")
        return str(folder / route)
    words = route_words(route)
    if origin and (not words or words[0].upper().partition("/")[0] != origin.upper()):
        words.insert(0, origin)
    if destination and (len(words) < 2 or words[-1].upper().partition("/")[0] != destination.upper()):
        words.append(destination)
    if len(words) < 2:
        raise row.error(0, f"the route is {route[:40]!r}. Write it like LOWI DCT SBG DCT LOWW, or name a plan's file.")
    return words


def _departure_text(row: Table) -> str:
    clock, date = _cell(row, "departure"), _cell(row, "date")
    if not date:
        return clock
    if re.fullmatch(r"\d{6}", date):  # As after DOF/ in a flight plan.
        date = f"20{date}"
    if packed := re.fullmatch(r"(\d{1,4}) ?(Z?)", clock.upper()):  # A spreadsheet drops the zero of 0930.
        clock = f"{int(packed[1]) // 100:02d}:{int(packed[1]) % 100:02d}{packed[2]}"
    return f"{date_text(date)} {clock}"


def _departure(row: Table, date_order: str | None) -> datetime:
    """In UTC, from a study file's forms of a time or a spreadsheet's."""
    text = _departure_text(row)
    refusal = row.error(
        0, f"the departure is {text[:40]!r}. Write its date and time in UTC, like 2027-03-14 09:30 or tomorrow 09:30."
    )
    if serial := re.fullmatch(r"([3-7]\d{4})[.,](\d+)", text):  # A spreadsheet's cell that has lost its format.
        return EXCEL_DAY_ZERO + timedelta(minutes=round(float(".".join(serial.groups())) * 24 * 60))
    if not re.search(r"now|\d:\d\d|[ T]\d{4}(\d\d)? ?(z|utc)?$", text, re.IGNORECASE) or _is_date_alone(text):
        raise refusal
    try:
        return in_utc(parse_moment(text))
    except (ValueError, OverflowError):
        pass
    as_day_first, as_month_first = (_spreadsheet_time(text, order) for order in ("dmy", "mdy"))
    if date_order is None and as_day_first != as_month_first and as_day_first and as_month_first:
        raise row.error(0, f"{text!r} could have the day or the month first. Write it like 2027-03-14 09:30.")
    if moment := as_month_first if date_order == "mdy" else as_day_first:
        return moment
    raise refusal


def _is_date_alone(text: str) -> bool:
    """Such as 24 Feb 2027, whose year looks like a clock time."""
    return bool(re.fullmatch(r"\d\d? ?[A-Za-z]+ \d{4}", text))


def _spreadsheet_time(text: str, date_order: str) -> datetime | None:
    try:
        times = written_times([text], date_order, lambda _, message: InputError(message))
        return datetime(1970, 1, 1) + timedelta(seconds=times.seconds[0]) if times.dated else None
    except (InputError, OverflowError):
        return None
