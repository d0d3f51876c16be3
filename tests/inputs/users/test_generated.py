import numpy as np
import pytest

from fastint.errors import InputError
from fastint.inputs.users import geodesy
from tests.inputs.users.loading import angle_between, assert_sound, load


def corner(turn=None, east=0.1):
    """North for 11 km, then east or west."""
    middle = {"lat_deg": 0.1, "lon_deg": 0, "height_m": 1000, "turn": turn}
    return {"waypoints": [[0, 0, 1500], middle, [0.1, east, 1000]], "speed_m_s": 80, "bank_deg": 20}


def steps_m(flight):
    return np.linalg.norm(np.diff(geodesy.surface_point(flight.lat_deg, flight.lon_deg), axis=0), axis=1)


def test_geodesy_meets_wgs84_and_itself():
    np.testing.assert_allclose(geodesy.surface_point(90, 0), [0, 0, 6356752.3142], atol=1e-3)
    lat, lon = np.array([-90, -33.3, 0, 89.99]), np.array([0, -170, 10, 179])
    point = geodesy.surface_point(lat, lon) + 12000 * geodesy.local_axes(lat, lon)[2]
    np.testing.assert_allclose(geodesy.geodetic(point), [lat, lon, [12000] * 4], atol=1e-6)


def test_approach_is_a_straight_line_to_the_threshold():
    flight = load(trajectory={"threshold": [0, 10, 800], "heading_deg": 90, "length_m": 14030})
    assert_sound(flight)
    assert (flight.elapsed_s[-1], flight.start_utc) == (200, None)
    assert (flight.lat_deg[-1], flight.lon_deg[-1], flight.height_m[-1]) == pytest.approx((0, 10, 815), abs=1e-6)
    across, up = 14000, 6378137 + 815 + 14000 * np.tan(np.radians(3))
    assert flight.height_m[0] == pytest.approx(np.hypot(across, up) - 6378137, abs=1e-3)
    assert flight.lon_deg[0] == pytest.approx(10 - np.degrees(np.arctan2(across, up)), abs=1e-9)
    assert (flight.pitch_deg[-1], flight.heading_deg[0]) == pytest.approx((-3, 90))


@pytest.mark.parametrize(
    ("turn", "east", "turned_deg"),
    [(None, 0.1, 90), (None, -0.1, -90), ("right", 0.1, 90), ("left", 0.1, -270), ("right", -0.1, 270)],
)
def test_turns_are_coordinated(turn, east, turned_deg):
    flight = load(0.5, trajectory=corner(turn, east))
    assert_sound(flight)
    heading = np.unwrap(flight.heading_deg, period=360)
    assert heading[-1] - heading[0] == pytest.approx(turned_deg, abs=0.01)
    assert set(flight.roll_deg) == {0, 20 * np.sign(turned_deg)}
    rate_deg_s = np.degrees(9.80665 * np.tan(np.radians(20)) / 80)
    assert (flight.roll_deg != 0).sum() * 0.5 == pytest.approx(abs(turned_deg) / rate_deg_s, abs=0.5)
    np.testing.assert_allclose(steps_m(flight), 40, rtol=1e-3)
    moved = np.degrees(np.arctan2(np.diff(flight.lon_deg), np.diff(flight.lat_deg)))
    assert angle_between(moved, flight.heading_deg[1:]).max() < 1
    assert (flight.lat_deg[-1], flight.lon_deg[-1]) == pytest.approx((0.1, east), abs=4e-4)


def test_heights_and_speeds_change_steadily():
    flight = load(trajectory={"waypoints": [[0, 179.9, 0, 50], [0, -179.9, 1000, 150]]})
    length_m = np.radians(0.2) * 6378137
    assert flight.elapsed_s[-1] == int(length_m / 100)
    np.testing.assert_allclose(flight.speed_m_s, 50 + 100 * flight.elapsed_s / (length_m / 100))
    np.testing.assert_allclose(flight.height_m[1:], 1000 * np.cumsum(steps_m(flight)) / length_m, rtol=1e-6)
    np.testing.assert_allclose(flight.pitch_deg, np.degrees(np.arctan(1000 / length_m)))
    assert (np.abs(flight.lon_deg) >= 179.9 - 1e-9).all()


@pytest.mark.parametrize(
    ("step_s", "route", "message"),
    [
        (None, corner(east=0.01), "waypoints 2 and 3 are 1,113 m apart, and their turns need 1,793 m"),
        (None, {"waypoints": [[0, 0, 0], [1, 0, 0], [0, 0, 0]]}, "doubles back at waypoint 2"),
        (None, {"waypoints": [[0, 0, 0], [0, 0, 9]]}, "at one place"),
        (None, {"waypoints": [[0, 0, 0], [0, 180, 0]]}, "too far apart"),
        (1e-6, corner(), "limit is 10,000,000"),
        (3600, corner(), "Shorten the step"),
        (0, corner(), "positive step"),
    ],
)
def test_paths_that_cannot_be_flown(step_s, route, message):
    with pytest.raises(InputError, match=message):
        load(step_s, trajectory=route)
