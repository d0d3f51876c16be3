"""Routes as text and as files, against places worked out by hand."""

import random

import numpy as np
import pytest

import fastint
from fastint.inputs.users.fixes import read_fixes
from fastint.inputs.users.routes.filed import filed_points
from fastint.inputs.users.routes.placing import place_route
from fastint.inputs.users.routes.plan_files import read_plan_file
from fastint.study.trajectories import route_words
from fastint.study.users import UserSettings
from tests.files.mutation import survivors
from tests.helpers import refusal
from tests.inputs.users import samples
from tests.inputs.users.loading import load

PLANS = {
    "garmin.fpl": samples.GARMIN,
    "old.fms": samples.X_PLANE_3,
    "new.fms": samples.X_PLANE_11,
    "2020.pln": samples.MSFS_2020,
    "2024.pln": samples.MSFS_2024,
    "route.gpx": samples.GPX_ROUTE,
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_beacons(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "navaids.csv").write_text(samples.NAVAIDS)


def middle(text, **tables):
    """The places between the ends of a route."""
    settings = UserSettings.model_validate({"navaids": "navaids.csv"} | tables)
    placed = place_route(filed_points(route_words(text), "route"), settings, "route")
    return [tuple(point[1:3]) for point in placed.points[1:-1]]


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("LOWI DCT LOWW", []),
        ("-LOWI/08 N0160F090 DCT 4730N01215E/N0180A100 VFR DCT 48N013E DCT LOWW/29", [(47.5, 12.25), (48, 13)]),
        ("lowi..473036N0121518E.DCT.48.25N13.5E..loww", [(47.51, 12.255), (48.25, 13.5)]),
        ("SCEL C/3330S/07015W/M082F290F350 SAEZ", [(-33.5, -70.25)]),
        ("EGLL BIG LFPG", [(51.33, 0.03)]),
        ("PANC BIG PAFA", [(64, -145.7)]),
        ("EGLL BIG SBG DCT Y7 LOWW", [(51.33, 0.03), (48, 12.89), (48.2, 14.2)]),
        # 350° from a VOR that is set 10° east is true north, and 60 NM there are 0.99928° of latitude.
        ("LOWI SBG350060 LKPR", [(48.99928, 12.89)]),
    ],
)
def test_filed_routes(text, places):
    np.testing.assert_allclose(np.reshape(middle(text), (-1, 2)), np.reshape(places, (-1, 2)), atol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("LOWI UL607 LOWW", "UL607 reads as an airway"),
        ("LOWI SBG Y7 LOWW", "Y7 reads as an airway"),
        ("LOWI SBG UT10 LOWW", "UT10 reads as an airway"),
        ("LOWI DCT UNKEN DCT LOWW", "'UNKEN' is not known"),
        ("LOWI DCT MUC DCT LOWW", "'MUC' is not known"),
        ("LOWI RTT2J LOWW", "'RTT2J' is not known"),
        ("LOWI FAR LOWW", "so another is likely to be meant"),
        ("EGLL DCT BIG", "ends at 'BIG'"),
        ("N0160F090 DCT SBG DCT LOWW", "starts at 'SBG'"),
        ("LOWI 4760N01200E LOWW", "is no place"),
        ("LOWI 472N01120E LOWW", "is no place"),
        ("LOWI Y7 DCT", "ends at 'Y7'"),
        ("LOWI N0000F090 LOWW", "a speed of 0 kt"),
    ],
)
def test_what_is_not_known_asks_for_coordinates_and_suggests_no_airport(text, cause):
    message = refusal(load, trajectory={"route": text, "speed_kt": 100}, navaids="navaids.csv")
    assert cause in message
    assert "IATA" not in message


def test_beacons_need_a_table_and_a_long_way_round_is_a_warning():
    assert "Run fastint fetch" in refusal(middle, "LOWI SBG LOWW", navaids=None)
    with pytest.warns(fastint.InputWarning, match="the nearest OFF that is known.* adds 3"):
        middle("LOWI OFF LOWW")


def test_your_own_fixes_come_first(tmp_path):
    (tmp_path / "fixes.csv").write_text("Name;Lat;Lon\nunken;47°39'N;12,75\nSBG;48,1;13\nBAD;north;13\n")
    assert middle("LOWI UNKEN SBG LOWW", fixes="fixes.csv") == [(47.65, 12.75), (48.1, 13)]
    assert "fixes.csv, line 4" in refusal(middle, "LOWI BAD LOWW", fixes="fixes.csv")


def test_filed_speeds_and_levels_hold_leg_by_leg_unless_the_study_has_its_own():
    # A degree of the equator is 60.108 NM. Mach 0.5 at 10,000 ft is 319.2 kt.
    route = "00N000E N0120F050 00N001E/M050F100 00N003E"
    with pytest.warns(fastint.InputWarning, match="the filed airspeed is taken as the ground speed"):
        users = load(10, trajectory={"route": route})
    assert users.elapsed_s[-1] == pytest.approx(3600 * (60.108 / 120 + 2 * 60.108 / 319.2), abs=1.1)
    np.testing.assert_allclose(np.interp([0.9, 2], users.lon_deg, users.height_m), [1524, 3048])
    users = load(10, trajectory={"route": route, "speed_kt": 180.324, "cruise_ft": 2000})
    assert (users.elapsed_s[-1], users.height_m.max()) == pytest.approx((3600, 609.6))


@pytest.mark.parametrize("name", PLANS)
def test_each_plan_gives_the_route_of_its_text(name, tmp_path):
    (tmp_path / name).write_text(PLANS[name], "utf-8")
    level = {"cruise_ft": 9000} if name in ("garmin.fpl", "route.gpx") else {}
    ours = load(60, trajectory={"route": name, "speed_kt": 160, **level}, navaids="navaids.csv")
    typed = load(60, trajectory={"route": "LOWI 4800N01254E LOWW", "speed_kt": 160, "cruise_ft": 9000})
    for key, tolerance in (("lat_deg", 0.01), ("lon_deg", 0.01), ("height_m", 25)):
        np.testing.assert_allclose(getattr(ours, key), getattr(typed, key), atol=tolerance)
    assert (ours.airport[-1], ours.files[0]) == ("LOWW", str(tmp_path.resolve() / name))


def test_a_plan_with_no_speed_can_be_seen_but_not_judged(tmp_path):
    (tmp_path / "plan.fpl").write_text(samples.GARMIN)
    study = fastint.load_study({"kind": "raim", "users": {"trajectory": "plan.fpl"}}, {"users.trajectory.search": 0})
    with pytest.warns(fastint.InputWarning, match="the plan has no speed"):
        assert fastint.summarize(fastint.run(study))["outcome"] == "cannot be judged"
    for name, text in (("plan.txt", samples.X_PLANE_11), ("route.gpx", samples.GPX_ROUTE)):
        (tmp_path / name).write_text(text)
        assert "as users.trajectory.route" in refusal(load, trajectory=name)


def test_a_plan_that_is_cut_between_lines_is_noticed(tmp_path):
    (path := tmp_path / "plan.fms").write_text(samples.X_PLANE_11.rpartition("1 LOWW")[0])
    assert "its NUMENR says 3" in refusal(read_plan_file, str(path))
    path.write_text(samples.X_PLANE_3.rpartition("1 LOWW")[0])
    with pytest.warns(fastint.InputWarning, match="ends at SBG, which is no airport"):
        read_plan_file(str(path))


@pytest.mark.parametrize("name", PLANS)
def test_damaged_plans(name, tmp_path):
    def read(path):
        return load(600, trajectory={"route": str(path), "speed_kt": 400}, navaids="navaids.csv")

    for users in survivors(tmp_path / name, PLANS[name].encode(), read):
        assert np.isfinite([users.lat_deg, users.lon_deg, users.height_m]).all()


def test_damaged_tables_of_beacons(tmp_path):
    for fixes in survivors(tmp_path / "b.csv", samples.NAVAIDS.encode(), lambda path: read_fixes(path).named("SBG")):
        assert all(abs(fix.lat_deg) <= 90 for fix in fixes)


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_damaged_texts():
    text, rng, read = "LOWI N0160F090 DCT SBG350060/M050S0300 DCT 4820N01420E LOWW", random.Random(0), 0
    for _ in range(400):
        at = rng.randrange(len(text))
        try:
            places = middle(text[:at] + rng.choice(["", " ", "/", ".", "9", "N", "²", "٣"]) + text[at + 1 :])
        except fastint.InputError:
            continue
        read += 1
        assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in places)
    assert 20 < read < 380


def test_real_beacons_and_plans(shared):
    navaids = str(shared / "data/aeronautical/navaids.csv.gz")
    places = middle("EGLL DCT BIG DCT SBG DCT LOWW", navaids=navaids)
    np.testing.assert_allclose(places, [(51.33, 0.035), (48.0, 12.893)], atol=0.04)
    for name in ("plan.fpl", "plan.fms"):
        users = load(60, trajectory={"route": str(shared / "cases/8eaf592" / name), "speed_kt": 160})
        assert (users.lat_deg[0], users.airport[-1]) == (pytest.approx(47.26), "LOWW")
