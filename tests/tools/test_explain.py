import json

import numpy as np
import pytest

import fastint
from fastint.methods.gic_rraim_mhss.adapter import GicAdapter
from tests.helpers import refusal, small_study


def test_worst_case_names_its_criterion_satellites_and_faults(cli, tmp_path):
    out = [{"satellite": "G03"}]
    results = fastint.run(
        small_study("araim", limits__val_m=18, orbits__exclude=["E01"], outages__periods=out), "a.zarr"
    )
    found = json.loads(cli("explain", "a.zarr", "--worst", "--json").out)
    vpl = found["criteria"][0]
    assert vpl["value_m"] == pytest.approx(float(results.vpl.max()), abs=1e-3)
    assert (vpl["met"], found["verdict"]) == (False, "not available: vpl over the limit")
    states = {row["satellite"]: row["state"] for row in found["satellites"]}
    case = results.sel(lat=found["lat_deg"], lon=found["lon_deg"], time=found["time"])
    assert list(states.values()).count("used") == case.n_visible
    assert (len(states), states["G03"], states["E01"]) == (48, "out of service", "excluded by the study")
    upward = [row for row in found["drivers"] if row["axis"] == "up"]
    assert upward[0]["fault"].startswith("all ")
    assert sum(row["share_of_risk"] for row in upward) == pytest.approx(1, abs=0.05)

    text = cli("explain", "a.zarr", "--lat", found["lat_deg"], "--lon", found["lon_deg"], "--time", found["time"])
    assert "vpl over the limit" in text.out
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_a_site_in_a_sweep_with_outages():
    sites = [{"name": "A", "lat_deg": 10, "lon_deg": 20}, {"name": "B", "lat_deg": 50, "lon_deg": 60}]
    study = small_study(
        "gbas", users__sites=sites, gbas__critical=True, sweep={"limits.val_m": [4, 10]}, outages__each=True
    )
    results = fastint.run(study)
    found = fastint.explain(results, time="1993-06-27T03:10", at={"site": "b", "limits.val_m": "4", "outage": "G07"})
    case = results.sel({"site": "B", "limits.val_m": 4, "outage": "G07"}).isel(time=3)
    assert found["criteria"][0] | {"met": None} == pytest.approx(
        {"criterion": "vpl", "value_m": case.vpl.item(), "stored_m": case.vpl.item(), "limit_m": 4, "met": None}
    )
    assert sum(row.get("critical") == "vertical" for row in found["satellites"]) == case.n_critical > 0
    assert found["drivers"][0]["vpl_m"] > case.vpl
    assert fastint.explain(results, worst=True)["limits.val_m"] == 4


def test_a_method_adds_its_own_reason_checks_and_columns(stores, monkeypatch):
    results, evaluate = stores["sweep"].sel({"visibility.mask_deg": 60}), GicAdapter.evaluate_case
    check = {"test": "spare satellites", "value": np.int64(-1), "limit": 0, "met": np.False_}

    def with_more(adapter, case):
        more = {"why": "the sky is too narrow.", "checks": [check], "by_satellite": {"up": case.los[:, 2]}}
        return evaluate(adapter, case) | more

    monkeypatch.setattr(GicAdapter, "evaluate_case", with_more)
    found = json.loads(json.dumps(fastint.explain(results, worst=True)))
    assert (found["verdict"], found["checks"]) == ("not available: the sky is too narrow", [check])
    assert {row["state"] for row in found["satellites"] if "up" in row} == {"used"}
    for row in (row for row in found["satellites"] if row["state"] == "used"):
        assert row["up"] == pytest.approx(np.sin(np.radians(row["elevation_deg"])), abs=1e-3)


def test_a_fault_that_cannot_be_checked_is_named():
    with pytest.warns(fastint.InputWarning):
        results = fastint.run(small_study("araim", orbits__sources=["gps24"]), engine="reference")
    assert fastint.explain(results, worst=True)["drivers"][0]["unchecked_fault"] == "all gps"


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"time": "1993-06-27"}, "Say where"),
        ({"lat": 20, "lon": 40}, "Say when"),
        ({"lat": -80, "lon": 40, "time": "1993-06-27"}, "The nearest is at -20, 40"),
        ({"lat": 20, "lon": 40, "time": "2020-01-01"}, "outside the study"),
        ({"lat": 20, "lon": 40, "time": "noon"}, "write it like"),
        ({"worst": True, "at": {"ura": 1}}, "no dimension"),
    ],
)
def test_a_case_that_is_not_there_is_refused(where, message):
    assert message in refusal(fastint.explain, fastint.run(small_study()), **where)


def test_changed_input_is_refused(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n1,2\n")
    results = fastint.run(small_study(users__sites=tmp_path / "sites.csv"))
    (tmp_path / "sites.csv").write_text("lat,lon\n1,3\n")
    assert "has changed" in refusal(fastint.explain, results, worst=True)


@pytest.mark.parametrize(
    ("name", "selection"),
    [
        ("sites", {"site": [2]}),
        ("sites", {"site": 3, "time": slice(5, None)}),
        ("sites", {"site": [3, 1], "time": 7}),
        ("grid", {"lat": slice(None, 0, -1), "lon": [4, 2], "time": slice(3, None, 2)}),
        ("grid", {"lat": 2, "lon": 3, "time": 4}),
        ("flight", {"time": slice(16, None)}),
        ("scan", {"departure": 5, "elapsed": slice(2, None)}),
        ("outages", {"outage": [9, 4], "site": [1]}),
    ],
)
def test_a_selection_is_explained_by_its_labels(stores, name, selection):
    part = stores[name].isel(selection).load()
    found = fastint.explain(part, worst=True)
    assert float(found["criteria"][0]["value_m"]) == pytest.approx(part.vpl.max().item())
    assert (found["verdict"] == "available") == bool(part.available.all())
    case = part.isel(part.vpl.argmax(...)) if part.vpl.ndim else part
    assert (found["lat_deg"], found["lon_deg"]) == (case.lat, case.lon)
    assert fastint.explain(case)["criteria"] == found["criteria"]


def test_a_site_and_a_time_are_found_within_a_selection(stores):
    results = stores["sites"]
    part, time = results.isel(site=[3, 2], time=slice(6, None)), results.time[8]
    found = fastint.explain(part, site="$x^$", time=time)
    assert found["criteria"][0]["value_m"] == pytest.approx(results.vpl[8, 2].values)
    assert "outside this selection" in refusal(fastint.explain, part, site="$x^$", time=results.time[5])
    assert "no site '=1+1'" in refusal(fastint.explain, part, site="=1+1", time=time)
    assert "No user" in refusal(fastint.explain, part, site="$x^$", lat=50, lon=11, time=time)
    assert "drop=True" in refusal(fastint.explain, results.isel(site=2, drop=True), worst=True)


def test_a_store_of_statistics_is_recomputed_at_any_time(stores):
    where = {"lat": 20, "lon": 180, "time": "1993-06-27T04:00"}
    found = fastint.explain(stores["statistics"].isel(lat=slice(1, None)), **where)
    assert found["criteria"][0]["value_m"] == pytest.approx(stores["grid"].vpl.sel(where).values)


def test_a_case_that_recomputes_differently_is_refused(stores):
    results = stores["sites"].load()
    for edited in (results.assign(vpl=results.vpl.copy(data=results.vpl + 0.01)), results.roll(time=1)):
        assert "was stored as" in refusal(fastint.explain, edited, site="=1+1", time=results.time[3])


def test_the_verdict_at_the_limit_is_the_one_that_was_counted():
    study = small_study(users__sites=[[45, 7, 0]], time__offsets_s=[0])
    exact_m = fastint.run(study, engine="reference").vpl.item()
    results = fastint.run(fastint.load_study(study, {"limits.val_m": exact_m + 2e-4}), engine="reference")
    results.vpl[:], results.available[:] = exact_m + 5e-4, 0  # As a kernel's root may be.
    assert fastint.explain(results)["verdict"] == "not available: vpl over the limit"
