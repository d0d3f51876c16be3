from datetime import datetime, timedelta

import pytest

from fastint.errors import InputWarning
from tests.inputs.users.loading import load, written

pytestmark = pytest.mark.filterwarnings("error")
START = datetime(2020, 6, 25, 23, 59, 56)
SECONDS = list(range(8))


def fly(tmp_path, headings, cells, ahead_h=0, **options):
    """Eight seconds across midnight UTC, at 105° W. `cells` formats the UTC, local and GPS clocks."""
    lines = [f"{headings},lat,lon,height_m"]
    for s in SECONDS:
        utc = START + timedelta(seconds=s)
        clocks = {"utc": utc, "local": utc + timedelta(hours=ahead_h), "gps": utc + timedelta(seconds=18)}
        serial = (utc - datetime(1899, 12, 30)) / timedelta(days=1)
        counts = {"serial": serial, "day": int(serial), "part": serial % 1, "mjd": serial + 15_018, "tow": 432_014 + s}
        lines.append(f"{cells.format(**clocks, **counts, gps_s=2111 * 604_800 + 432_014 + s)},{39 + s / 2000},-105,900")
    flight = load(trajectory={"file": written(tmp_path, "\n".join(lines)), **options})
    assert flight.elapsed_s.tolist() == SECONDS
    return flight.start_utc


@pytest.mark.parametrize("ahead_h", [-7, 0, 5.5, 13])
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Lcl Date,Lcl Time,UTC Time,UTCOfst", "{local:%F,%T},{utc:%T},ZONE"),
        ("Local Date,UTC Time,UTC Offset", "{local:%F},{utc:%T},ZONE"),
        ("Date,Time,UTC Offset", "{local:%F,%T},ZONE"),
        ("time,utc_offset", "{local},ZONE"),
    ],
)
def test_local_and_utc_columns(tmp_path, headings, cells, ahead_h):
    assert fly(tmp_path, headings, cells.replace("ZONE", str(ahead_h)), ahead_h) == START


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Date,Time,UTC Time", "{local:%F,%T},{utc:%T}"),
        ("Date,UTC", "{utc:%F,%T}"),
        ("Time (UTC-7)", "{local}"),
        ("time_gps", "{gps}"),
        ("GPS Time", "{utc}Z"),
        ("time_galileo", "{gps}"),
        ("gps_week,tow", "2111,{tow}"),
        ("GPS Week,GPS Time (s)", "2111,{tow}"),
        ("time", "{serial}"),
        ("date", "{serial}"),
        ("mjd", "{mjd}"),
        ("date,time", "{day},{part}"),
        ("date,time", "{day},{utc:%T}"),
        ("date,utc", "{utc:%Y%m%d,%H%M%S}.00"),
    ],
)
def test_every_clock_gives_the_same_start(tmp_path, headings, cells):
    assert fly(tmp_path, headings, cells, -7) == START


@pytest.mark.parametrize("heading", ["Time (local)", "local_time", "Time (MST)"])
def test_local_time_needs_its_offset(tmp_path, heading):
    with pytest.warns(InputWarning, match="local time with no offset.*utc_offset_h"):
        fly(tmp_path, heading, "{local}", -7)
    assert fly(tmp_path, heading, "{local}", -7, utc_offset_h=-7) == START


def test_a_utc_column_wins_over_one_with_no_zone(tmp_path):
    with pytest.warns(InputWarning, match="have no effect: Time"):
        assert fly(tmp_path, "Time,Time (UTC)", "{local},{utc}", -7) == START


def test_a_serial_date_has_no_zone(tmp_path):
    assert fly(tmp_path, "time", "{serial}", utc_offset_h=2) == START - timedelta(hours=2)


@pytest.mark.parametrize(("headings", "cells"), [("gps_week,tow", "63,{tow}"), ("gps_time", "{gps_s}")])
def test_a_guess_about_gps_time_is_a_warning(tmp_path, headings, cells):
    with pytest.warns(InputWarning, match="is taken"):
        assert fly(tmp_path, headings, cells) == START


@pytest.mark.parametrize("cells", ["{tow}", "{utc:%H%M%S}"])
def test_counts_that_give_no_date(tmp_path, cells):
    assert fly(tmp_path, "time", cells) is None
