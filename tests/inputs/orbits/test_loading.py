import gzip
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError
from datetime import datetime

import ncompress
import numpy as np
import pytest

from fastint.errors import InputError
from fastint.inputs.orbits import describe, load_orbits, study_orbits
from fastint.study.orbits import OrbitSettings
from tests.inputs.orbits import samples
from tests.inputs.orbits.samples import NOON, NOON_GPS_S, Orbit, fleet, kepler, rinex, yuma

MIXED = rinex([kepler(Orbit()), kepler(Orbit("G02", health=1)), samples.glonass(), kepler(Orbit("J01"))])
WALKER = {"walker": "6/3/1", "system": "gps"}


def study(**keys):
    return study_orbits(OrbitSettings(**keys), NOON)


@pytest.mark.parametrize(
    "texts",
    [
        [],
        [yuma(fleet(31))],
        [yuma(fleet()), yuma([orbit.later(3600) for orbit in fleet()])],
        [MIXED],
        [samples.sp3(fleet())],
        [samples.tle() + samples.tle("C06", 90002, motion=1.0027, day=160.0)],
    ],
    ids=["built-in", "almanac", "almanacs", "rinex", "sp3", "tle"],
)
def test_batching_pickling_and_threads_change_no_bit(saved, texts):
    orbits = load_orbits("galileo24", *map(saved, texts), near=NOON)
    gps_s = NOON_GPS_S + np.random.default_rng(1).uniform(-600, 4000, 1500)
    whole = orbits.usable_positions_m(gps_s)
    assert np.isfinite(whole).mean() > 0.8
    with ThreadPoolExecutor(3) as pool:
        parts = pool.map(pickle.loads(pickle.dumps(orbits)).usable_positions_m, np.split(gps_s, [0, 1, 8, 700]))
    np.testing.assert_array_equal(np.concatenate(list(parts)), whole)


def test_orbits_cannot_be_changed():
    orbits = load_orbits("gps24")
    orbits.ids.clear()
    orbits.healthy[:] = False
    assert len(orbits.ids) == orbits.healthy.sum() == 24
    with pytest.raises(FrozenInstanceError):
        orbits.notes = ()


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: ncompress.compress(data), lambda data: data.decode().encode("utf-16")]
)
def test_the_format_is_known_by_content(saved, pack):
    assert load_orbits(saved(pack(MIXED.encode()), "misnamed.sp3")).ids == ["G01", "G02", "R01", "J01"]


def test_a_real_file_sets_the_day(saved):
    path = saved(yuma(fleet()))
    orbits = load_orbits(["galileo24", path], near="2020-01-01")
    assert orbits.default_start == (datetime(2020, 6, 25), "utc")
    assert orbits.files == (str(path.resolve()),)


def test_qzss_is_left_out_unless_asked_for(saved):
    orbits = study(sources=saved(MIXED))
    assert orbits.ids == ["G01", "G02", "R01"]
    assert 'QZSS is left out. To use it, set orbits.systems = ["gps", "glonass", "qzss"].' in orbits.notes
    assert study(sources=saved(MIXED), systems=["QZSS", "gps"]).ids == ["G01", "G02", "J01"]


def test_exclusion_removes_only_those_satellites():
    whole, less = study(), study(exclude=["g2", "G24"])
    assert less.ids == whole.ids[:1] + whole.ids[2:23]
    np.testing.assert_array_equal(less.positions(NOON), np.delete(whole.positions(NOON), [1, 23], axis=1))


def test_unhealthy_satellites_can_be_included(saved):
    assert np.isnan(study(sources=saved(MIXED)).usable_positions_m([NOON_GPS_S])[0, 1]).all()
    assert np.isfinite(study(sources=saved(MIXED), include_unhealthy=True).usable_positions_m([NOON_GPS_S])).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"exclude": "G25"}, "have no G25. They hold G01 G02"),
        ({"systems": "galileo"}, "no galileo satellites, only gps"),
        ({"exclude": [f"G{n}" for n in range(1, 25)]}, "leaves no satellite"),
        ({"sources": {"walker": "3/3/0", "system": "qzss"}}, "only QZSS"),
    ],
)
def test_bad_selections(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys)


def test_patterns_of_one_system_add_up():
    orbits = load_orbits(WALKER, "gps24", WALKER | {"inclination_deg": 30})
    assert orbits.ids == [f"G{n:02d}" for n in range(1, 37)]
    np.testing.assert_array_equal(orbits.positions(NOON)[:, 24:30], load_orbits(WALKER).positions(NOON))
    assert "as G31 to G36" in orbits.notes[1]


def test_two_accounts_of_one_constellation_are_refused(saved):
    for sources in (["galileo24", "galileo27"], ["gps24", "gps24"], ["gps24", saved(MIXED)]):
        with pytest.raises(InputError, match="both give the"):
            load_orbits(*sources)
    assert len(load_orbits("gps24", {"file": saved(MIXED), "system": "glonass"}).ids) == 25


def test_almanacs_of_one_time_must_agree(load):
    assert load(yuma(fleet()), samples.sem(fleet())).ids == ["G01", "G02", "G03"]
    with pytest.raises(InputError, match="line 1: G01 has another orbit for the same time"):
        load(yuma(fleet()), yuma([Orbit()]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("galileo-24", "Did you mean 'galileo24'"),
        ("absent.alm", r"absent\.alm does not exist"),
        (24, "a built-in name, a path, or a table"),
        ({"walker": "25/3/1", "system": "gps"}, "walker: 25 satellites do not share equally"),
        ({"walker": "24/3/3", "system": "gps"}, "phasing is 0 to 2"),
        ({"walker": "24-3-1", "system": "gps"}, "not a pattern"),
        ({"walker": "9999/3/1", "system": "gps"}, "1 to 500"),
        (WALKER | {"semi_major_axis_km": 1200}, "semi_major_axis_km"),
        (WALKER | {"inclination": 55}, "Did you mean 'inclination_deg'"),
        ({"fle": "a.alm"}, "Did you mean 'file'"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(InputError, match=message):
        load_orbits(source)


@pytest.mark.parametrize(
    ("text", "message"),
    [("lat,lon\n1,2\n", "none of the formats"), ("<!DOCTYPE html><html>Log in", "web page"), ("<a/>", "neither")],
)
def test_other_files(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_settings_resolve_paths_and_survive_json(tmp_path):
    table = {"sources": ["GPS24", "a.alm", {"File": "b.alm", "system": "Galileo"}, WALKER], "exclude": "e1"}
    settings = OrbitSettings.model_validate(table, context={"folder": tmp_path})
    assert settings.sources[:2] == ("gps24", str(tmp_path.resolve() / "a.alm"))
    assert settings.exclude == ("E01",)
    assert OrbitSettings.model_validate(settings.model_dump(mode="json")) == settings


def test_description(load):
    text = describe(load(MIXED + samples.record("S23", NOON, [(0, 0, 0, 0)] * 3)))
    assert [" ".join(line.split()) for line in text.split("\n")[1:]] == [
        "Format RINEX 3.04 navigation",
        "Dates 2020-06-25 12:00:00 to 2020-06-25 12:00:18 GPS time",
        "Usable 2020-06-25 10:00:00 to 2020-06-25 14:00:00 GPS time",
        "Satellites 4 (2 GPS, 1 GLONASS, 1 QZSS)",
        "GPS G01 G02",
        "GLONASS R01",
        "QZSS J01",
        "Health unhealthy: G02",
        "Skipped 1 SBAS record",
    ]
