from datetime import UTC, date, datetime

import numpy as np
import pytest

from fastint.errors import InputError
from fastint.inputs.orbits.timescales import SCALES, from_gps_s, to_gps_s

NOON_GPS_S = 2111 * 604_800 + 388_800


@pytest.mark.parametrize(
    ("scale", "reading"),
    [
        ("gps", "12:00:00"),
        ("galileo", "12:00:00"),
        ("utc", "11:59:42"),
        ("beidou", "11:59:46"),
        ("glonass", "14:59:42"),
    ],
)
def test_one_instant_on_every_scale(scale, reading):
    assert to_gps_s(f"2020-06-25T{reading}", scale) == NOON_GPS_S
    assert from_gps_s(NOON_GPS_S, scale) == np.datetime64(f"2020-06-25T{reading}")


@pytest.mark.parametrize(
    ("time", "leaps"),
    [
        ("1980-01-06", 0),
        ("1993-06-27", 8),
        ("1999-08-22", 13),
        ("2006-01-01", 14),
        ("2015-10-07", 17),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01", 18),
    ],
)
def test_leap_seconds(time, leaps):
    assert to_gps_s(time, "utc") - to_gps_s(time, "gps") == leaps


def test_glonass_leaps_at_three_in_the_morning():
    assert np.diff(to_gps_s(["2017-01-01T02:59:59", "2017-01-01T03:00:00"], "glonass")) == 2


def test_a_leap_second_repeats_the_second_before_it():
    readings = from_gps_s(to_gps_s("2016-12-31T23:59:59") + np.arange(3))
    assert [str(reading)[11:19] for reading in readings] == ["23:59:59", "23:59:59", "00:00:00"]


@pytest.mark.parametrize("scale", SCALES)
def test_round_trip(scale):
    times = np.datetime64("1981-01-01", "ns") + np.arange(600).reshape(2, -1) * np.timedelta64(2_345_678_901, "ms")
    back = from_gps_s(to_gps_s(times, scale), scale)
    assert back.dtype == "datetime64[ns]"
    np.testing.assert_array_equal(back, times)


def test_every_way_to_write_a_time():
    forms = [
        "2020-06-25",
        " 2020-06-25 00:00:00 UTC",
        "2020-06-25t02:00+02:00",
        date(2020, 6, 25),
        datetime(2020, 6, 25),
        datetime(2020, 6, 25, tzinfo=UTC),
        np.datetime64("2020-06-25", "ns"),
    ]
    assert to_gps_s(forms).tolist() == [NOON_GPS_S - 43_200 + 18] * len(forms)
    assert to_gps_s([]).shape == (0,)


@pytest.mark.parametrize(
    ("time", "scale", "message"),
    [
        ("25/06/2020", "utc", "year first"),
        (1.3e9, "gps", "not a time"),
        (np.datetime64("NaT"), "utc", "not a time"),
        ("0020-06-25", "utc", "1970"),
        ("2020-06-25T00:00Z", "gps", "time zone"),
        ("2020-06-25", "galilleo", "Did you mean 'galileo'"),
    ],
)
def test_bad_times(time, scale, message):
    with pytest.raises(InputError, match=message):
        to_gps_s(time, scale)
