"""No go is given on a premise that is known to be broken, and what is exported is what the verdict says."""

import json

import numpy as np
import pandas as pd
import pytest

import fastint
from fastint.analysis.export import export
from fastint.analysis.windows import outage_windows
from fastint.engine.plan import plan_study
from tests.analysis.test_verdict import PLAN, at, sites
from tests.analysis.test_verdict import study as with_outages
from tests.inputs.notices.samples import nanu
from tests.inputs.orbits.samples import fleet, tle, yuma
from tests.inputs.terrain.ground import wall, write_tile

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
RIDGE_M, RIDGE_LON_DEG = 300, 1.55
APPROACH = {"threshold": [42.5, 1.5, 0], "heading_deg": 0, "length_m": 200}


def judged(kind="raim", **changes):
    """Any finite level will do, so only a premise can stand in the way of a go."""
    written = {"kind": kind, "users": {"sites": ["LOWI"]}, "time": {"start": "2020-06-25 12:00", "duration": "1min"}}
    written["limits"] = {"operation": "none", "longest_outage": "5min"}
    study = fastint.load_study(written, {key.replace("__", "."): value for key, value in changes.items()})
    return fastint.run(study, engine="reference")


def reason(*arguments, **changes):
    """The first sentence of a verdict that cannot be given, or None for a go."""
    summary = fastint.summarize(judged(*arguments, **changes))
    assert summary["go"] is (not summary["broken_premises"])
    assert summary["go"] or "cannot be judged" in summary["verdict"][0]
    return None if summary["go"] else summary["verdict"][0]


@pytest.fixture
def almanac(tmp_path):
    (tmp_path / "gps.alm").write_text(yuma(fleet(24), week=2111))
    return tmp_path / "gps.alm"


@pytest.fixture
def terrain(tmp_path):
    """A plain at sea level, with one ridge that runs north and south."""
    tile = write_tile(tmp_path / "N42E001.hgt", wall(round((RIDGE_LON_DEG - 1) * 1200), RIDGE_M))
    return {"visibility__terrain": tile, "visibility__terrain_range_m": 200}


def test_a_stale_almanac(almanac):
    assert reason(orbits__sources=[almanac], time__start="2020-07-24") is None
    assert "dated up to 32 days" in reason(orbits__sources=[almanac], time__start="2020-07-27 12:00")


def test_a_stale_almanac_that_a_newer_one_replaces_does_no_harm(almanac, tmp_path):
    (tmp_path / "old.alm").write_text(yuma(fleet(24), week=2000))
    assert reason(orbits__sources=[almanac, tmp_path / "old.alm"]) is None


def test_a_store_of_an_earlier_release_is_judged_by_the_age_that_it_kept(almanac):
    results = judged(orbits__sources=[almanac])
    earlier = results.assign_attrs(basis=json.dumps([{"almanac_age_days": 1773.0, "idealised_orbits": False}]))
    assert "1,773 days" in fastint.summarize(earlier)["verdict"][0]
    assert fastint.summarize(earlier)["go"] is False


def test_no_other_departure_is_offered_either(almanac):
    plan = PLAN | {"speed_kt": 2000, "search": "1min", "arrival_window": 0, "alternates": []}
    summary = fastint.summarize(judged(orbits__sources=[almanac], time__start="2021-06-25", users__trajectory=plan))
    assert (summary["go"], summary["nearest_departure"], summary["next_departure"]) == (False, None, None)


def test_an_announced_outage_that_cannot_be_applied(tmp_path):
    (tmp_path / "a.tle").write_text(tle("NAVSTAR 65", day=177.5))
    (tmp_path / "a.nnu").write_text(nanu(1, "FCSTDV", 0, 9))
    changes = {"orbits__sources": [tmp_path / "a.tle"], "outages__notices": tmp_path / "a.nnu"}
    assert "G05 will be out" in reason(time__start="2022-03-01 02:00", **changes)


def test_a_method_that_lacks_the_operations_level():
    assert "no vertical level" in reason(limits__operation="lpv200")
    assert "no level that" in reason("gic", limits__operation="rnp0.3")


def test_a_path_underground_but_not_one_within_the_models_error(terrain):
    def along_the_ridge(height_m):
        waypoints = [[42.5, RIDGE_LON_DEG, height_m], [42.502, RIDGE_LON_DEG, height_m]]
        return reason(users__trajectory={"waypoints": waypoints}, **terrain)

    assert along_the_ridge(RIDGE_M - 25) is None
    assert "the path up to 183 m underground" in along_the_ridge(RIDGE_M - 183)


def test_a_site_underground_is_named_unless_it_was_given_no_height(terrain):
    def on_the_ridge(height_m):
        mast = {"name": "Mast", "lat_deg": 42.5, "lon_deg": RIDGE_LON_DEG, "height_m": height_m}
        return reason(users__sites=[[42.5, 1.5, 0], mast], **terrain)

    assert on_the_ridge(0) is None
    assert "puts Mast up to 200 m underground" in on_the_ridge(100)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        ([42.5, 1.54, 0], None),
        ([42.5, 1.6, 0], "the ground rises 299 m over the line from the station to the threshold"),
        ([42.5, 1.6, 560], None),
        ([42.5, RIDGE_LON_DEG, 100], "the station 200 m underground"),
        ([42.95, 1.5, 0], "past its 43 km of service"),
    ],
)
def test_a_station_that_cannot_serve_the_runway(terrain, station, words):
    """Half-way, a line between antennas 2 m up is at 2 m, and the Earth bulges by 1 m. From 560 m, it is at 281 m."""
    found = reason("gbas", users__trajectory=APPROACH, gbas__station=station, **terrain)
    assert words in found if words else found is None


def test_the_mountain_in_andorra(shared):
    approach = {"threshold": [42.3386, 1.4092, 802], "heading_deg": 210, "length_m": 200}
    changes = {"visibility__terrain": shared / "data/terrain/n42e001.hgt.zip", "visibility__terrain_range_m": 200}
    assert reason("gbas", users__trajectory=approach, gbas__station=[42.34, 1.41, 805], **changes) is None
    assert "rises 677 m" in reason("gbas", users__trajectory=approach, gbas__station=[42.556, 1.533, 1300], **changes)


def test_a_sweeps_warnings_are_grouped_and_name_their_variants(terrain):
    places = {"A": [42.5, 1.54, 0], "B": [42.5, 1.6, 0], "C": [42.5, 1.6, 200], "D": [42.5, RIDGE_LON_DEG, 290]}
    sweep = {"station": {name: {"gbas.station": place} for name, place in places.items()}}
    summary = fastint.summarize(judged("gbas", users__trajectory=APPROACH, sweep=sweep, **terrain))
    assert [message.split(". ")[0] for message in summary["warnings"]] == [
        "With station = B / C: gbas.station: the ground rises 299 / 200 m over the line from the station to the "
        "threshold",
        "With station = D: visibility.terrain: the surface is above the station, by up to 10.0 m "
        "(at 42.5000° N, 1.5500° E)",
    ]
    assert [row["go"] for row in summary["sweep"]] == [True, False, False, True]
    assert summary["verdict"][1].startswith("It cannot be judged, since with station = B, the ground rises 299 m")


def test_a_file_read_once_still_warns_for_each_variant_that_uses_it(almanac):
    sweep = {"sky": {"real": {"orbits.sources": [str(almanac)]}, "ideal": {}}, "visibility.mask_deg": [5, 10]}
    written = {"kind": "raim", "users": {"sites": ["LOWI"]}, "time": {"start": "2021-06-25"}, "sweep": sweep}
    (warning,) = plan_study(fastint.load_study(written), "reference").warnings
    assert warning.startswith("With sky = real: gps.alm: the almanac")


def test_many_variants_give_the_range_of_a_figure():
    sweep = {"limits.availability": [1 - 1 / count for count in range(10, 101, 10)]}
    written = {"kind": "raim", "users": {"grid": {"step_deg": 90}}, "time": {"offsets_s": [0]}, "sweep": sweep}
    (warning,) = plan_study(fastint.load_study(written), "reference").warnings
    assert warning.startswith("Over the sweep: limits.availability: 1 epoch cannot resolve a goal of 90 to 99 %")


def test_a_flight_plans_windows_are_those_of_its_verdict(tmp_path):
    results = fastint.run(with_outages((20.1, 22), (88.9, 89.1), users__trajectory=PLAN))
    table = pd.read_csv(export(results, tmp_path / "out.csv", windows=True))
    listed = table[["where", "allowed", "start_utc", "end_utc"]].values.tolist()
    assert (listed[0][:2], listed[1:]) == (["spare", 0], [["route", 1, at(20), at(22)]])
    assert listed[0][2] < at(89) < listed[0][3]
    assert listed == [
        [row[key] for key in ("where", "allowed", "start", "end")] for row in fastint.summarize(results)["outages"]
    ]


def test_a_scan_without_a_verdict_says_that_its_times_are_departures(tmp_path):
    route = {"waypoints": [[0, 0, 900], [0.5, 0, 900]]}
    changes = {"time__departures": {"duration": "20min"}, "time__step": 30}
    results = fastint.run(with_outages((0.1, 7.1), users__trajectory=route, **changes))
    assert set(pd.read_csv(export(results, tmp_path / "out.csv", windows=True))["times_of"]) == {"departures"}


def test_the_verdict_of_many_sites_lists_the_longest_windows_of_all():
    places = np.random.default_rng(0).uniform([-70, -180], [70, 180], (150, 2)).round(2).tolist()
    results = sites(users__sites=places, raim__sigma_m=90, limits__longest_outage="10min")
    every = sorted(outage_windows(results), key=lambda row: -row["duration_s"])
    assert len({row["site"] for row in every}) > 100
    listed = {(row["where"], row["start"]) for row in fastint.summarize(results)["outages"]}
    assert listed == {(row["site"], row["start"]) for row in every[:100]}
