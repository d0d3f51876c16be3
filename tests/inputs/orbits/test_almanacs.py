import math
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastint.errors import InputError, InputWarning
from fastint.inputs.orbits import kepler, load_orbits, study_orbits
from fastint.study.orbits import OrbitSettings
from tests.inputs.orbits import samples
from tests.inputs.orbits.samples import NOON, NOON_GPS_S, Orbit, fleet, yuma

pytestmark = pytest.mark.filterwarnings("error")
BUILT_IN_EPOCH_S = 703 * 604_800 + 344_063
SINCE_S = np.array([-9e5, -1234.5, 0, 4e4, 2e6])


def assert_follows(orbits, truth, epoch_gps_s=NOON_GPS_S):
    expected = [[orbit.position(since_s) for orbit in truth] for since_s in SINCE_S]
    np.testing.assert_allclose(orbits.usable_positions_m(epoch_gps_s + SINCE_S), expected, rtol=0, atol=0.01)


def slot(sqrt_a, inclination_deg, node_deg, anomaly_deg, e=0.0):
    i, node, anomaly = map(math.radians, (inclination_deg, node_deg, anomaly_deg))
    return Orbit("", sqrt_a, e, i, node, 0.0, 0.0, anomaly, 344_063)


@given(st.floats(0, kepler.MAX_ECCENTRICITY))
def test_the_chosen_steps_solve_keplers_equation(e):
    eccentric = np.linspace(-np.pi, np.pi, 721)
    found = kepler.in_plane(kepler.angle(eccentric - e * np.sin(eccentric)), np.array(e), kepler.newton_steps(e))
    exact = np.cos(eccentric) - e, np.sqrt(1 - e * e) * np.sin(eccentric)
    np.testing.assert_allclose(found, exact, rtol=0, atol=2e-11)


@pytest.mark.parametrize(
    ("write", "truth"),
    [
        (yuma, [*fleet(), Orbit("G04", e=0.17), Orbit("G05", e=0.0)]),
        (samples.sem, fleet()),
        (samples.gsc, samples.GALILEO),
    ],
)
def test_each_format_follows_the_textbook(load, write, truth):
    assert_follows(load(write(truth)), truth)


@pytest.mark.parametrize(("write", "truth"), [(yuma, fleet()), (samples.sem, fleet()), (samples.gsc, samples.GALILEO)])
def test_unhealthy_satellites_have_positions_but_are_not_usable(load, write, truth):
    orbits = load(write([truth[0], replace(truth[1], health=1), truth[2]]))
    assert orbits.healthy.tolist() == [True, False, True]
    assert np.isfinite(orbits.positions(NOON)).all()
    assert np.isnan(orbits.usable_positions_m([NOON_GPS_S])[0, :, 0]).tolist() == [False, True, False]
    assert f"left out: {truth[1].id}." in orbits.notes[-1]


def test_each_satellite_keeps_its_own_reference_time(load):
    assert_follows(load(yuma([orbit.later(-9000 * n) for n, orbit in enumerate(fleet())])), fleet())


def test_gps27_splits_three_slots_of_gps24():
    expanded = load_orbits("gps27")
    assert expanded.ids == [f"G{n:02d}" for n in range(1, 28)]
    moved = [4, 13, 21, 24, 25, 26]
    positions = expanded.positions(NOON)[0]
    np.testing.assert_array_equal(
        np.delete(positions, moved, axis=0), np.delete(load_orbits("gps24").positions(NOON)[0], moved[:3], axis=0)
    )
    slots = zip([332.847, 92.847, 212.847] * 2, [94.916, 282.676, 0.456, 66.356, 257.976, 334.016], strict=True)
    others = [name for column, name in enumerate(expanded.ids) if column not in moved]
    split = study_orbits(OrbitSettings(sources="gps27", exclude=others))
    assert_follows(split, [slot(5153.620087, 55, *place) for place in slots], BUILT_IN_EPOCH_S)


def test_galileo24_is_as_specified():
    truth = [
        slot(5440.569915, 56, -4.3286 + 120 * p, 221.4539 + 15 * p + 45 * s, 1e-4) for p in range(3) for s in range(8)
    ]
    assert_follows(load_orbits("galileo24"), truth, BUILT_IN_EPOCH_S)


@pytest.mark.parametrize(
    ("source", "total", "radius_km", "inclination_deg", "first_deg"),
    [
        ("galileo27", 27, 5440.569915**2 / 1e3, 56, (0, 0)),
        ("GLONASS24", 24, 25_510, 64.8, (0, 0)),
        ("beidou24", 24, 27_906, 55, (0, 0)),
        ({"walker": "24/3/1", "system": "glonass"}, 24, 25_510, 64.8, (0, 0)),
        (
            {"walker": "6/3/1", "system": "gps", "inclination_deg": 70, "semi_major_axis_km": 8000}
            | {"first_node_deg": 10, "first_anomaly_deg": 20},
            6,
            8000,
            70,
            (10, 20),
        ),
    ],
)
def test_walker_patterns(source, total, radius_km, inclination_deg, first_deg):
    sqrt_a, (node, anomaly) = math.sqrt(radius_km * 1e3), first_deg
    truth = [
        slot(sqrt_a, inclination_deg, node + 120 * p, anomaly + 360 / total * p + 1080 / total * s)
        for p in range(3)
        for s in range(total // 3)
    ]
    assert_follows(load_orbits(source), truth, BUILT_IN_EPOCH_S)


def test_built_ins_are_timeless():
    orbits = load_orbits("galileo24", "gps24")
    assert orbits.ids == [f"{letter}{n:02d}" for letter in "GE" for n in range(1, 25)]
    assert orbits.systems == ("gps",) * 24 + ("galileo",) * 24
    assert orbits.default_start == (datetime(1993, 6, 27), "gps")
    assert orbits.span_gps_s == (-math.inf, math.inf)
    assert orbits.notes == orbits.files == ()
    orbits.check_span(0, 2e9)


def test_built_ins_import_nothing_heavy():
    code = (
        "import sys, fastint.inputs.orbits as o; o.load_orbits('gps24', 'galileo24').positions('2020-01-01');"
        "print(sorted({'pandas', 'scipy', 'sgp4', 'jax'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@pytest.mark.parametrize(
    ("banner", "offset", "letter"),
    [
        ("PRN", 37, "R"),
        ("PRN", 74, "E"),
        ("PRN", 173, "C"),
        ("PRN", 192, "J"),
        ("GLO", 37, "R"),
        ("GAL", 74, "E"),
        ("GAL", 0, "E"),
        ("BDU", 173, "C"),
    ],
)
def test_maast_dialect(load, banner, offset, letter):
    assert load(yuma(fleet(2), banner=banner, offset=offset)).ids == [f"{letter}01", f"{letter}02"]


def test_maast_beidou_numbers_run_through_those_of_qzss(load):
    assert load(yuma(fleet(27), offset=173)).ids == [f"C{n:02d}" for n in range(1, 28)]


def test_a_source_can_name_its_system(saved):
    assert load_orbits({"file": saved(yuma(fleet(2))), "system": "beidou"}).ids == ["C01", "C02"]


def test_yuma_without_banners_or_clock_terms(load):
    lines = [line for line in yuma(fleet()).split("\n") if not line.startswith(("*", "Af0"))]
    assert_follows(load("My almanac\n" + "\n".join(lines).upper().replace("0.0E+000", "")), fleet())


def test_yuma_cut_inside_its_last_week_number(load):
    with pytest.raises(InputError, match="line 44: the file ends on week 6, where 63"):
        load(yuma(fleet()).rstrip()[:-1])


@pytest.mark.parametrize(("near", "week"), [("1981-01-01", 63), ("2005-01-01", 1087), ("2020-01-01", 2111)])
def test_a_short_week_goes_to_the_nearest_era(load, near, week):
    orbits = load(yuma(fleet()), near=near)
    assert_follows(orbits, fleet(), week * 604_800 + samples.TOE_S)
    assert f"week 63 is taken as GPS week {week}" in orbits.notes[0]


def test_a_full_week_is_kept(load):
    assert_follows(load(yuma(fleet(), week=2111), near="2001-01-01"), fleet())


def test_without_a_date_the_era_is_the_latest_past_one(saved):
    orbits = load_orbits(saved(yuma(fleet()), "of_2010-01-01.alm"), "galileo24")
    assert timedelta(days=-9) < datetime.now() - orbits.default_start[0] < timedelta(weeks=1024)
    assert "not in the future" in orbits.notes[0]


@pytest.mark.parametrize("name", ["gps_2000-11-09.alm", "20001105.txt", "yuma_2000.alm"])
def test_the_era_of_a_files_name(saved, name):
    assert load_orbits(saved(yuma(fleet()), name)).default_start == (datetime(2000, 11, 9), "utc")


def test_the_era_of_another_source(load):
    orbits = load(yuma(fleet()), yuma([Orbit("R01")], week=1087, banner="GLO", offset=37), near=None)
    assert "GPS week 1087 (2000-11-09), the era nearest the other sources" in orbits.notes[0]


def test_only_an_old_real_almanac_warns(load):
    load(yuma(fleet())).check_span(NOON_GPS_S, NOON_GPS_S + 29 * 86_400)
    load(yuma([Orbit(node_rate=0.0)])).check_span(NOON_GPS_S, NOON_GPS_S + 1e8)
    with pytest.warns(InputWarning, match="stale, dated up to 40 days"):
        load(yuma(fleet())).check_span(NOON_GPS_S - 40 * 86_400, NOON_GPS_S)


def test_of_several_almanacs_the_nearest_serves(load):
    newer = [replace(orbit, anomaly=1.0) for orbit in fleet(2)]
    orbits = load(yuma(fleet(3)), yuma([newer[0], replace(newer[1], health=63)], week=73))
    later_gps_s = NOON_GPS_S + 10 * 604_800
    assert_follows(orbits, fleet(3))
    late = orbits.usable_positions_m([later_gps_s])[0]
    np.testing.assert_allclose(late[0], newer[0].position(0), rtol=0, atol=0.01)
    assert np.isnan(late[1:]).all()  # One has turned unhealthy, and the other has been retired.
    with pytest.warns(InputWarning, match="gaps in the orbits of G03"):
        orbits.check_span(later_gps_s, later_gps_s + 3600)


@pytest.mark.parametrize("near", [None, "2020-06-25"])
@pytest.mark.parametrize(("system", "week", "late_s"), [("beidou", 755, 14), ("galileo", 1087, 0), ("beidou", 2111, 0)])
def test_a_systems_own_week(saved, system, week, late_s, near):
    orbits = load_orbits({"file": saved(yuma([Orbit()], week=week)), "system": system}, near=near)
    found_m = orbits.usable_positions_m([NOON_GPS_S + late_s])[0, 0]
    np.testing.assert_allclose(found_m, Orbit().position(0), rtol=0, atol=0.1)
