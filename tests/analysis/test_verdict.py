"""Outages are made by taking most satellites out, so that their true times are known."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import fastint
from fastint.analysis.windows import enclose, longest_windows_s
from tests.helpers import assert_engines_agree, refusal
from tests.inputs.notices.samples import nanu
from tests.inputs.orbits.samples import fleet, yuma

START = datetime(2022, 3, 1, 12)
# Due north for 60 min, of which the first and last 15 are terminal. The alternate is 15 min further on.
PLAN = {"route": [[0, 0], [2.0098, 0]], "alternates": [{"name": "spare", "lat_deg": 2.512, "lon_deg": 0}]}
PLAN |= {"speed_kt": 120, "margin": 0, "search": "30min"}


def at(minutes):
    return (START + timedelta(minutes=minutes)).isoformat()


def study(*outages_min, **changes):
    periods = [
        {"satellite": f"G{number:02}", "start": at(first), "end": at(last)}
        for first, last in outages_min
        for number in range(1, 22)
    ]
    written = {"kind": "raim", "raim": {"sigma_m": 1}, "time": {"start": START}, "outages": {"periods": periods}}
    return fastint.load_study(written, {key.replace("__", "."): value for key, value in changes.items()})


def sites(*outages_min, **changes):
    usual = {"users__sites": ["LOWI", "KDEN"], "time__duration": "1h", "limits__longest_outage": "5min"}
    return fastint.run(study(*outages_min, **usual | changes))


def flight(*outages_min, **plan):
    return fastint.summarize(fastint.run(study(*outages_min, users__trajectory=PLAN | plan)))


@pytest.mark.parametrize(("length_min", "go"), [(4, True), (5.1, False)])
def test_the_five_minute_rule_needs_no_step_to_be_given(length_min, go):
    summary = fastint.summarize(sites((10.1, 10.1 + length_min)))
    assert next(iter(summary.items())) == ("go", go)
    assert [(row["where"], row["allowed"]) for row in summary["outages"]] == [("LOWI", go), ("KDEN", go)]
    assert summary["outages"][0]["cause"] == "too few satellites for a position"
    assert summary["verdict"][-1] == "fastint is not approved for operational use."
    assert "idealised" in summary["verdict"][-3]


def test_a_step_that_could_hide_an_outage_is_not_used():
    with pytest.warns(fastint.InputWarning, match="time.step has no effect"):
        assert fastint.summarize(sites((10, 20), time__step="30min"))["go"] is False
    assert "within 60 s" in refusal(
        fastint.run, study(users__sites="LOWI", time__offsets_s=[0, 900], limits__longest_outage=300)
    )


def test_no_outage_at_all_may_be_asked_for():
    assert [fastint.summarize(sites(*out, limits__longest_outage=0))["go"] for out in ([], [(0, 0.1)])] == [True, False]


def test_a_part_or_an_unfinished_store_is_never_a_go():
    results = sites((10, 20))
    assert fastint.summarize(results.sel(time=slice(at(21), None)))["go"] is True
    assert "could hide" in fastint.summarize(results.isel(time=slice(None, None, 60)))["verdict"][0]
    unfinished = results.assign(
        available=results.available.copy(data=results.available.where(results.available == 1).values)
    )
    assert "not computed" in fastint.summarize(unfinished)["verdict"][0]
    planned = fastint.run(study(users__trajectory=PLAN))
    assert fastint.summarize(planned.isel(elapsed=slice(9)))["go"] is False


def test_a_grid_has_no_verdict():
    with pytest.warns(fastint.InputWarning, match="longest_outage has no effect"):
        results = fastint.run(study(users__grid={"step_deg": 90}, time__duration=1, limits__longest_outage=300))
    assert "go" not in fastint.summarize(results)


def test_a_sweep_is_a_go_if_every_variant_is():
    summary = fastint.summarize(sites((10, 20), sweep={"limits.longest_outage": ["5min", "25min"]}))
    assert [summary["go"], *(row["go"] for row in summary["sweep"])] == [False, False, True]
    assert len(summary["verdict"]) == 4 + len(summary["assumptions"])


def test_a_sparse_flight_file_is_resampled(tmp_path):
    (tmp_path / "f.csv").write_text(f"time,lat,lon,alt_m\n{at(0)},0,0,900\n{at(30)},1,0,900\n{at(60)},2,0,900\n")
    changes = {"users__trajectory": tmp_path / "f.csv", "limits__longest_outage": 300}
    (outage,) = fastint.summarize(fastint.run(study((10, 20), **changes)))["outages"]
    assert (outage["start"], outage["end"], outage["allowed"]) == (at(9.5), at(20), False)


def test_limits_follow_the_phase_of_flight():
    results = fastint.run(study(users__trajectory=PLAN | {"enroute": "RNP 4"})).isel(departure=0)
    minutes = results.elapsed / 60
    np.testing.assert_allclose(minutes[-2:], [60, 75], atol=0.02)
    for first, last, hal_m in ((0, 14.9, 1852), (15.1, 44.9, 7408), (45.1, 59.9, 1852), (59.95, 80, 556)):
        assert set(results.hal[(first <= minutes) & (minutes <= last)].values) == {hal_m}
    assert results.height[1] == pytest.approx(1852 * np.tan(np.radians(3)))
    assert results.height.max() == pytest.approx(3048)


def test_the_route_is_a_great_circle_across_the_date_line():
    """Quarter of the equator, which is 10,018.75 km long."""
    plan = PLAN | {"route": [[0, 135], [0, -135]], "alternates": [], "speed_kt": 2000, "search": 0, "arrival_window": 0}
    results = fastint.run(study(users__trajectory=plan))
    assert float(results.elapsed[-1]) == pytest.approx(10_018_754 / 1852 / 2000 * 3600, abs=1)
    assert abs(results.lon).min() == pytest.approx(135)


@pytest.mark.parametrize(
    ("outage_min", "plan", "where", "nearest_min"),
    [
        ((20.1, 24), {}, None, 0),
        ((0.1, 7.1), {}, "route", 3),
        ((-6.9, -0.1), {}, None, 0),
        ((-6.9, -0.1), {"margin": "10min"}, "route", 5),
        ((45.9, 46.1), {}, "2.0098N 0E", 2),
        ((43.9, 44.1), {}, None, 0),
        ((88.9, 89.1), {}, "spare", -2),
        ((90.9, 91.1), {}, None, 0),
        ((90.9, 91.1), {"margin": "5min"}, "spare", -5),
        ((-200, 200), {}, "route", None),
    ],
)
def test_a_flight_plans_verdict_and_nearest_departure(outage_min, plan, where, nearest_min):
    summary = flight(outage_min, **plan)
    assert summary["go"] is (where is None)
    assert next((row["where"] for row in summary["outages"] if not row["allowed"]), None) == where
    assert summary["nearest_departure"] == (None if nearest_min is None else at(nearest_min))


def test_a_plain_scan_is_judged_by_its_first_departure():
    route = {"waypoints": [[0, 0, 900], [0.5, 0, 900]]}
    changes = {"time__departures": {"duration": "20min"}, "time__step": 30, "visibility__startup_s": 0}
    summary = fastint.summarize(
        fastint.run(study((0.1, 7.1), users__trajectory=route, limits__longest_outage=300, **changes))
    )
    assert (summary["go"], summary["nearest_departure"]) == (False, at(3))


def test_the_longest_window_of_each_row_is_the_one_that_is_listed():
    random = np.random.default_rng(0)
    elapsed_s, available = np.cumsum(random.integers(1, 9, 12)), (random.random((200, 12)) < 0.6).astype(float)
    listed = [enclose(elapsed_s.astype("M8[s]"), row).duration_s.max(initial=0) for row in available]
    np.testing.assert_array_equal(longest_windows_s(elapsed_s, available), listed)


def test_a_verdict_carries_its_almanac_and_names_the_notice_behind_an_outage(tmp_path):
    (tmp_path / "gps.alm").write_text(yuma(fleet(5), week=151))
    (tmp_path / "a.nnu").write_text(nanu(1, "FCSTDV", 10, 22))
    summary = fastint.summarize(sites(orbits__sources=[tmp_path / "gps.alm"], outages__notices=tmp_path / "a.nnu"))
    # The almanac is for noon on Thursday 3 March.
    assert (summary["almanac_age_days"], summary["newest_notice"]) == (2.0, "2022-02-27T00:00:00")
    assert "while G05 (NANU 2022001) is announced out" in summary["verdict"][1]


def test_both_engines_and_explain_use_the_limit_of_the_phase():
    plan = PLAN | {"speed_kt": 2000, "search": 0, "arrival_window": 60}
    results = assert_engines_agree(study(users__trajectory=plan, raim__sigma_m=150))
    assert set(np.unique(results.available)) == {0, 1}
    explained = fastint.explain(results, time=at(0), elapsed_s=float(results.elapsed[-1]))
    assert [row["limit_m"] for row in explained["criteria"]] == [556]


def test_vertical_limits_hold_only_at_the_arrivals():
    plan = PLAN | {"speed_kt": 2000, "search": 0, "arrival_window": 0}
    araim = {"kind": "araim", "orbits": {"sources": ["gps24", "galileo24"]}, "users": {"trajectory": plan}}
    results = fastint.run(araim | {"limits": {"val_m": 1}}, engine="reference")
    np.testing.assert_array_equal(results.available[0], results.phase != "arrival")
    assert [row["level"] for row in fastint.summarize(results)["outages"]] == ["vpl", "vpl"]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"route": "LOWI LOWI"}, "points 1 and 2 are at one place"),
        ({"route": "LOWI,MUC"}, "Write 'EDDM'"),
        ({"route": [[0, 0], [0, 179]]}, "too far apart"),
        ({"route": "LOWI,EDDM", "alternates": "EDDM"}, "the destination and alternate 1"),
    ],
)
def test_a_plan_that_cannot_be_flown_is_refused(changes, problem):
    assert problem in refusal(fastint.run, study(users__trajectory=PLAN | changes))


def test_a_method_with_no_horizontal_level_has_no_flight_plan():
    assert 'Set kind = "raim"' in refusal(fastint.run, {"kind": "gic", "users": {"trajectory": PLAN}})


def test_the_leg_to_an_alternate_is_checked_only_if_asked():
    """The route ends at minute 60, and the two alternates are reached at 75 and 90."""
    plan = {"alternates": [*PLAN["alternates"], [3.014, 0]], "arrival_window": 60}
    assert "The legs to the alternates are not checked." in flight((78.1, 86.1), **plan)["verdict"]
    assert flight((78.1, 86.1), **plan)["go"]
    assert flight((78.1, 81.1), **plan, check_alternate_legs=True)["go"]
    checked = flight((78.1, 86.1), **plan, check_alternate_legs=True)
    assert [(row["where"], row["allowed"]) for row in checked["outages"]] == [("leg to 3.014N 0E", False)]
    assert checked["verdict"][1].startswith("On the leg to 3.014N 0E (leaving at 12:00), for up to 8.5 min")
