"""SBAS studies from end to end, and what fastint does for every method."""

import json
from datetime import timedelta

import numpy as np
import pytest

import fastint
from fastint import InputWarning, report
from tests.helpers import assert_engines_agree, assert_same_arrays, refusal
from tests.inputs.notices.samples import DAY, nanu
from tests.inputs.terrain.ground import wall, write_tile
from tests.methods.sbas import messages as sent

pytestmark = pytest.mark.filterwarnings("ignore:limits.availability", "ignore:sbas.messages are for the real")
SITES = [[38, -85], [61, -150], [19, -99], [0, -60], [48, 11]]
KLOBUCHAR = [3e-7, 0, 0, 0, 1e5, 0, 0, 0]


def study(sbas=(), **changes):
    written = {"kind": "sbas", "users": {"sites": SITES}, "time": {"offsets_s": [0, 9000]}, "sbas": dict(sbas)}
    return fastint.load_study(written, {key.replace("__", "."): value for key, value in changes.items()})


def recorded(folder, changed=(), sbas=(), **changes):
    path = folder / "messages.ems"
    path.write_text(sent.ems(sent.broadcast(420) | dict(changed)))
    return study({"messages": str(path), **dict(sbas)}, **{"time": {"step": 7}} | changes)


def statuses(results):
    return np.array(results["status"].attrs["flag_meanings"].split())[results["status"].values]


def used(results):
    return {row["satellite"]: row for row in fastint.explain(results)["satellites"] if row["state"] == "used"}


@pytest.mark.parametrize(
    "sbas",
    [
        {},
        {"model": "network", "noise_m": 0.36, "geo_noise_m": 1.8},
        {"model": "network", "mode": "npa", "npa_grid": True},
        {"mode": "npa", "klobuchar": KLOBUCHAR},
        {"system": "egnos"},
    ],
    ids=str,
)
def test_the_engines_agree(sbas):
    results = assert_engines_agree(study(sbas))
    assert 0 < np.isfinite(results["hpl"]).mean() < 1


@pytest.mark.parametrize("mode", ["pa", "npa"])
def test_the_engines_agree_on_a_recording_that_changes(mode, tmp_path):
    changed = {
        317: sent.service_area([(30, -100, 40, -80, 1)], 2, 4),
        341: sent.delays(6, 15),
        348: sent.fast(2, 1, 12),
    }
    changed |= {359: sent.band_mask(range(120), iodi=1), 401: sent.message(0)}
    with pytest.warns(InputWarning, match="type 0"):
        results = assert_engines_agree(recorded(tmp_path, changed, {"mode": mode}, time={"step": 1}))
    assert list(statuses(results)[[0, 102, 103], 0]) == ["ok", "ok", "no_broadcast"]


def test_a_ranging_geo_in_a_recording_by_hand(tmp_path):
    """At 300 s: the correction of 295 s with a latency of 2 s, and a type 9 whose interval of 64 s began at 0 s."""
    geo = used(fastint.run(recorded(tmp_path, users__sites=SITES[:1], time={"offsets_s": [0]})))["SBAS-131"]
    assert geo["sigma_flt_m"] == pytest.approx(0.8315**0.5 + 0.0009 * 7**2 / 2 + 0.15 + 0.02 * (300 - 0.075 - 64))


def test_a_non_precision_approach_takes_the_grid_where_it_can_by_hand():
    """Over Bermuda's south, the northern pierce points are on the grid. The geomagnetic latitudes are 20° to 55°."""
    results = fastint.run(study({"mode": "npa", "npa_grid": True}, users__sites=[[22, -62]], time__offsets_s=[0]))
    vertical_m = {
        round(row["sigma_uire_m"] * np.sqrt(1 - (0.94798 * np.cos(np.radians(row["elevation_deg"]))) ** 2), 2)
        for row in used(results).values()
    }
    assert vertical_m == {round(0.8315**0.5, 2), 4.5}


def test_the_default_time_is_that_of_the_recording(tmp_path):
    with pytest.warns(InputWarning, match="are for the real satellites, and those of gps24 are elsewhere"):
        times = fastint.run(recorded(tmp_path, time={"step": 60}))["time"].values
    assert times.astype("M8[s]").tolist() == [sent.START + timedelta(minutes=minute) for minute in (5, 6, 7)]


def test_epochs_beyond_a_recording_are_warned_of_or_refused(tmp_path):
    with pytest.warns(InputWarning, match="Some epochs lie outside"):
        results = fastint.run(recorded(tmp_path, time={"duration": 600, "step": 300}))
    assert list(statuses(results)[:, 0]) == ["ok", "no_broadcast"]
    assert "the recording covers 2020-01-01" in refusal(fastint.run, recorded(tmp_path, time={"start": "2021-01-01"}))


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_real_recordings_without_a_table(shared):
    def run(messages, orbits, site, time, **sbas):
        data = shared / "sbas/data"
        sbas["messages"] = str(data / messages)
        return fastint.run(study(sbas, orbits__sources=str(data / orbits), users__sites=[site], time=time))

    barred = run("bdsbas_2025-02-15_prn130.ems.gz", "gps_2025-02-15.rnx.gz", [35, 115], {"step": 60}, geos_deg=[80])
    assert set(statuses(barred).ravel()) == {"no_broadcast"}
    at = {"start": "2008-05-26T06:06:45", "scale": "gps", "offsets_s": [0]}
    old = run(
        "msas_2008-05-26.sbs.gz", "msas_2008-05-26.nav.gz", [35.873, 138.39], at, prn=129, noise_m=0.36, geos_deg=[]
    )
    assert [old["vpl"].item(), old["hpl"].item()] == pytest.approx([51.37, 16.59], abs=0.01)  # gLAB's.


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_terrain_that_hides_the_geo_is_the_cause(tmp_path):
    """The GEO is 37° up in the south, behind a wall that rises 600 m in 370 m."""
    tile = write_tile(tmp_path / "N46W100.hgt", wall(596)[:, None])
    results = assert_engines_agree(
        study(
            {"geos_deg": [-99.5]},
            users__sites=[[46.5, -99.5, 5]],
            visibility={"terrain": tile, "terrain_range_m": 2000},
        )
    )
    assert set(statuses(results).ravel()) == {"no_geo"}
    assert np.isfinite(results["vpl_open_sky"]).all()
    explained = fastint.explain(results, worst=True)
    assert [row["state"] for row in explained["satellites"] if row["satellite"] == "SBAS-01"] == ["hidden by terrain"]
    assert "no SBAS GEO is in view" in json.dumps(fastint.summarize(results))


def test_a_bank_that_hides_the_geo_is_the_cause():
    route = {"waypoints": [[60, -150, 900], [60, -149.9, 900], [60.05, -149.9, 900]], "bank_deg": 30}
    turn = {"waypoints": [[60, -149.9, 900], [60, -150, 900], [59.95, -150, 900]], "bank_deg": 30}
    found = [
        fastint.run(study({"geos_deg": [-150]}, users={"trajectory": flight}, time={"step": 2}))
        for flight in (route, turn)
    ]
    assert [set(statuses(results)) for results in found] == [{"ok", "no_geo"}, {"ok"}]
    (window,) = fastint.summarize(found[0])["outage_windows"]
    assert (window["cause"], window["shadowed_by"]) == ("no SBAS GEO is in view", "attitude")


def test_a_flight_plan_is_non_precision_until_its_arrival():
    plan = {"route": [[38, -85, 0], [39, -85, 0]], "speed_kt": 300, "arrival_window": 120, "margin": 60, "search": 60}
    results = assert_engines_agree(study(users={"trajectory": plan}, time={"step": 120}, limits__operation="lpv"))
    summary, at_arrival = fastint.summarize(results), np.isfinite(results["val"].values)
    assert summary["go"]
    assert results["vpl"].values[..., at_arrival].max() < results["vpl"].values[..., ~at_arrival].min()
    assert summary["peaks"][0]["limit_m"] == 50


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_a_notice_or_an_outage_takes_a_satellite_or_a_geo_out(tmp_path):
    here = {"users__sites": SITES[:1], "time": {"start": str(DAY), "offsets_s": [0]}}
    usual = set(used(fastint.run(study(**here))))
    (tmp_path / "a.nnu").write_text(nanu(1, "FCSTDV", -1, 5, prn=int(min(usual)[1:])))
    outages = {"notices": str(tmp_path / "a.nnu"), "periods": [{"satellite": "SBAS-131"}]}
    assert usual - set(used(fastint.run(study(outages=outages, **here)))) == {min(usual), "SBAS-131"}


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("sbas.model", ["constant", "network"]),
        ("sbas.system", ["waas", "egnos"]),
        ("sbas.geo_radius_m", [4.2e7, 4.4e7]),
        ("visibility.mask_deg", [5, 15]),
        ("orbits.sources", ["gps24", "gps27"]),
        ("orbits.exclude", ["G01", "G07"]),
    ],
)
@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_each_variant_of_a_sweep_is_that_study_alone(key, values):
    network = {} if key == "sbas.model" else {"model": "network"}
    swept = fastint.run(study(network, sweep={key: values}))
    alone = [fastint.run(fastint.load_study(study(network), {key: value}))["vpl"].values for value in values]
    np.testing.assert_allclose(swept["vpl"], alone, rtol=1e-12)
    assert not np.array_equal(*alone)


def test_the_summary_names_the_model_and_another_network_is_warned_of():
    for model in ("constant", "network"):
        assumptions = fastint.summarize(fastint.run(study({"model": model})))["assumptions"]
        assert any(f"{model} model" in line and "bounds nothing" in line for line in assumptions)
    with pytest.warns(InputWarning, match="fitted to WAAS, and does not carry over"):
        fastint.run(study({"model": "network", "system": "msas"}))


def test_explain_gives_the_grid_points_behind_each_range():
    explained = fastint.explain(fastint.run(study(users__sites=SITES[:1], time__offsets_s=[0])))
    for row in explained["satellites"]:
        weights = [point["weight"] for point in explained["grid_points"] if point["satellite"] == row["satellite"]]
        assert sum(weights) == pytest.approx(float(row["state"] == "used"), abs=2e-3)


def test_workers_give_what_threads_do(tmp_path):
    assert_same_arrays(fastint.run(recorded(tmp_path), tmp_path / "a.zarr", workers=1), fastint.run(recorded(tmp_path)))


def test_the_maps_and_a_comparison():
    grid = {"grid": {"step_deg": 20, "lat_deg": [0, 60], "lon_deg": [-120, -60]}}
    constant, network = (fastint.run(study({"model": model}, users=grid)) for model in ("constant", "network"))
    keys = [
        [text.get_text() for text in draw(constant).get_legend().texts]
        for draw in (report.give_map, report.service_area_map)
    ]
    assert keys == [["3"], ["at least 99.5 %", "less", "never", "GEO at the mask"]]
    assert len(report.give_map(network).get_legend().texts) > 4
    assert "sbas.model" in json.dumps(fastint.compare(constant, network))


@pytest.mark.parametrize("longitudes", [[-90, 270], [360, 10, 0], [-180, 180], [-98.1, 261.9]])
def test_a_geo_is_not_counted_twice_under_two_longitudes(longitudes):
    assert "which are the same place" in refusal(study, {"geos_deg": longitudes})
