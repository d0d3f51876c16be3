"""Stray fixes, logs of several days, and times or datums that are not what they seem."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from fastint import InputWarning
from tests.helpers import refusal
from tests.inputs.users.loading import load, written
from tests.inputs.users.test_flight_receivers import sentence

pytestmark = pytest.mark.filterwarnings("error")
START = datetime(2026, 12, 24, 8)


def flight(tmp_path, north_m, east_m, step_s=1):
    rows = [
        f"{step_s * row},{47 + n / 111_170:.7f},{11 + e / 76_050:.7f},900"
        for row, (n, e) in enumerate(zip(north_m, east_m, strict=True))
    ]
    return load(trajectory=written(tmp_path, "\n".join(["time,lat_deg,lon_deg,height_m", *rows])))


@pytest.mark.parametrize(
    ("rows", "off_m", "step_s"),
    [
        ([20], 1500, 1),
        ([20], 150, 1),
        ([0], 1500, 1),
        ([39], 1500, 1),
        ([19, 20, 21], 1500, 1),
        ([20], 1500, 10),
        ([20], 100, 0.1),
    ],
)
def test_stray_fixes_are_dropped_and_give_no_bank(tmp_path, rows, off_m, step_s):
    with pytest.warns(
        InputWarning, match=rf"line {rows[0] + 2}: this position lies off the path.*like it: {len(rows)}"
    ):
        found = flight(tmp_path, 55 * step_s * np.arange(40), off_m * np.isin(np.arange(40), rows), step_s)
    assert len(found.lat_deg) == 40 - len(rows)
    assert np.abs(found.roll_deg).max() < 0.1


@pytest.mark.parametrize("step_s", [0.2, 1, 5, 10])
def test_a_steep_turn_and_a_square_corner_are_kept(tmp_path, step_s):
    flown_m = 80 * step_s * np.arange(60)
    radius_m = 80**2 / (9.81 * np.tan(np.radians(60)))
    turned = (flown_m - flown_m[25]).clip(0) / radius_m
    north_m = np.minimum(flown_m, flown_m[25])
    assert (
        len(flight(tmp_path, north_m + radius_m * np.sin(turned), radius_m * (1 - np.cos(turned)), step_s).lat_deg)
        == 60
    )
    assert len(flight(tmp_path, north_m, flown_m - north_m, step_s).lat_deg) == 60


@pytest.mark.parametrize(
    ("heading", "first", "start"),
    [
        ("gps_seconds", 1_545_987_618, datetime(2029, 1, 1, 9)),
        ("gps_time", 1_545_987_618, datetime(2029, 1, 1, 9)),
        ("gps_seconds", 1_700_000_018, datetime(2033, 11, 18, 22, 13, 20)),
        ("gps_time", 1_700_000_000, datetime(2023, 11, 14, 22, 13, 20)),
    ],
)
def test_counted_gps_time_does_not_depend_on_today(tmp_path, heading, first, start):
    text = f"{heading},lat_deg,lon_deg,height_m\n{first},47,11,900\n{first + 10},47.005,11,900\n"
    with pytest.warns(InputWarning, match=f"'{heading}' is taken as"):
        assert load(trajectory=written(tmp_path, text)).start_utc == start


def log(kind, later_s):
    """Two parts of three fixes each, the second so much later."""
    lines = []
    for part_s in (0, later_s):
        lines.append(f"HFDTE{START + timedelta(seconds=part_s):%d%m%y}\n" * (kind == "IGC"))
        for second in range(3):
            utc, place = START + timedelta(seconds=part_s + second), f"4700.0{3 * second}00,N,01100.0000,E"
            fix = sentence(f"GPGGA,{utc:%H%M%S}.00,{place},1,08,1.0,2000.0,M,48.0,M,,")
            rmc = sentence(f"GPRMC,{utc:%H%M%S}.00,A,{place},100,0,{utc:%d%m%y},,,A")
            zda = sentence(f"GPZDA,{utc:%H%M%S}.00,{utc:%d,%m,%Y},00,00")
            igc = f"B{utc:%H%M%S}47000{3 * second}0N01100000EA0200002000\n"
            lines.append({"RMC first": rmc + fix, "RMC last": fix + rmc, "ZDA": fix + zda, "IGC": igc}.get(kind, fix))
    return "".join(lines)


@pytest.mark.parametrize("kind", ["RMC first", "RMC last", "ZDA", "IGC"])
@pytest.mark.parametrize("later_s", [46_800, 72_000, 90_000, 3 * 86_400 - 7200])
def test_each_part_of_a_log_has_its_own_date(tmp_path, kind, later_s):
    with pytest.warns(InputWarning, match="a gap of"):
        found = load(trajectory=written(tmp_path, log(kind, later_s)))
    assert found.start_utc == START
    assert found.elapsed_s.tolist() == [0, 1, 2, later_s, later_s + 1, later_s + 2]


def test_a_log_with_no_dates_runs_forward(tmp_path):
    with pytest.warns(InputWarning, match="a gap of"):
        assert load(trajectory=written(tmp_path, log("GGA alone", 46_800))).elapsed_s[3] == 46_800


def test_a_solution_on_another_datum_is_refused(tmp_path):
    text = "% (lat/lon/height=Tokyo/geodetic,Q=1:fix)\n%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns\n"
    text += "".join(f"2026/12/24 09:00:0{second}.000   35.500{second}  139.7  400.0   5   8\n" for second in range(3))
    assert "line 1: its positions are on the Tokyo datum" in refusal(load, trajectory=written(tmp_path, text))
    assert len(load(trajectory=written(tmp_path, text.replace("Tokyo", "WGS84"))).lat_deg) == 3
