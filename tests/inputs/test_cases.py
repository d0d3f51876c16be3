"""Sample files that were once misread, each with the value that it should give."""

from datetime import datetime

import numpy as np
import pytest

from fastint.errors import InputWarning
from fastint.inputs.orbits import load_orbits
from tests.inputs.terrain.ground import horizons
from tests.inputs.users.loading import angle_between, load

pytestmark = pytest.mark.filterwarnings("error::fastint.errors.InputWarning")
START = datetime(2023, 5, 19, 21, 47, 56)


@pytest.mark.parametrize(
    ("name", "start", "height_m"),
    [
        ("g3x.csv", START, 2743.2),
        ("foreflight.csv", START, 1798.3),
        ("fr24_granular.csv", START.replace(microsecond=100_000), 2743.2),
        ("with_icon.kmz", START, 2743.2),
        ("glider.igc", START, 2743),
        ("rtklib_gpst.pos", START.replace(second=38), 2743.2),
        ("t_gps.csv", datetime(2020, 6, 5, 11, 59, 42), 1500),
        ("t_tow.csv", datetime(2020, 6, 5, 11, 59, 42), 1500),
    ],
)
def test_flights(shared, name, start, height_m):
    flight = load(trajectory=shared / "cases" / name)
    assert (flight.start_utc, flight.height_m[0]) == (start, pytest.approx(height_m, abs=0.05))
    assert angle_between(flight.heading_deg, 0).max() < 0.01


def test_heights_of_zero(shared):
    with pytest.warns(InputWarning, match="exactly 0"):
        take_off, cruise = (load(trajectory=shared / "cases" / name) for name in ("ground_zero.kml", "zero_ele.gpx"))
    assert take_off.pitch_deg.max() <= 4
    np.testing.assert_allclose(cruise.height_m[:5], 2745, atol=10)


def test_airports_in_feet(shared):
    with pytest.warns(InputWarning):
        np.testing.assert_allclose(load(sites=shared / "cases/airports_ft.csv").height_m, [1656.2, 580.9], atol=0.05)


@pytest.mark.parametrize(
    ("name", "healthy"),
    [
        ("do_not_use.rnx", {"G01": False, "E01": False, "R01": False}),
        ("etalon.csv", {"R-NORAD32275": True}),
        ("one_bad_record.rnx", {"G01": True}),
        ("cnav_only.rnx", {"G01": True}),
        ("e18_no_name.tle", {"E18": True}),
    ],
)
def test_orbits(shared, name, healthy):
    orbits = load_orbits(shared / "cases" / name)
    assert dict(zip(orbits.ids, orbits.healthy.tolist(), strict=True)) == healthy


def test_dted(shared):
    pytest.importorskip("rasterio")
    found = horizons((46.5, 11.5, 8000), terrain=shared / "cases/n46.dt0", terrain_range_m=20_000)
    assert found.files == (str((shared / "cases/n46.dt0").resolve()),)
