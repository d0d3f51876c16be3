from datetime import datetime

import numpy as np
import pytest

from tests.inputs.users.loading import angle_between, assert_sound, load, written

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "points", "start", "highest_m"),
    [
        ("adsb_parabolic_2020-06-25.csv", 10367, datetime(2020, 6, 25, 7, 16, 26), (9000, 9400)),
        ("flightaware_airliner_2023-02-18.kml", 231, datetime(2023, 2, 18, 21, 43, 50), (10500, 10800)),
        ("fr24_airliner_2024-01-02.csv", 305, datetime(2024, 1, 2, 7, 22, 55), (12100, 12300)),
        ("g1000_c172_2011-08-12.csv", 3967 - 728 - 1, datetime(2011, 8, 12, 14, 59, 7), (700, 900)),
        ("g1000_t182t_2014-03-29.csv", 442, datetime(2014, 3, 29, 22, 50, 22), (1660, 1680)),
        ("g1000_t182t_2014-03-29.gpx", 442, datetime(2014, 3, 29, 22, 50, 22), (1660, 1680)),
        ("opensky_zurich_landing_2019-11-11.csv", 848, datetime(2019, 11, 11, 17, 55, 51), (4200, 4400)),
    ],
)
def test_every_sample_loads(shared, name, points, start, highest_m):
    flight = load(trajectory=shared / "data/flights" / name)
    assert_sound(flight)
    assert (flight.lat_deg.size, flight.start_utc) == (points, start)
    assert highest_m[0] < flight.height_m.max() < highest_m[1]
    assert np.abs(flight.roll_deg).max() < 40
    assert_sound(load(10, trajectory=shared / "data/flights" / name))


def test_attitude_from_gpx_meets_the_same_flights_sensors(shared):
    path = shared / "data/flights/g1000_t182t_2014-03-29"
    measured, derived = (load(trajectory=path.with_suffix(suffix)) for suffix in (".csv", ".gpx"))
    flying, taxiing = measured.speed_m_s > 35, (measured.speed_m_s > 3) & (measured.speed_m_s < 15)
    assert measured.roll_deg.min() < -25
    assert np.sqrt(np.mean((derived.roll_deg - measured.roll_deg)[flying] ** 2)) < 3
    # On wheels there is no drift, so this shows that the 11.6° of variation went the right way.
    assert np.median(angle_between(derived.heading_deg, measured.heading_deg)[taxiing]) < 4


def test_bank_from_ads_b_meets_mode_s_roll(shared, tmp_path):
    path = shared / "data/flights/adsb_parabolic_2020-06-25.csv"
    measured = load(trajectory=path)
    derived = load(trajectory=written(tmp_path, path.read_text().replace(",roll,", ",other,")))
    banked = np.abs(measured.roll_deg) > 15
    assert np.median(np.abs(derived.roll_deg - measured.roll_deg)[banked]) < 2
