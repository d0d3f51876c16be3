"""What a flight test needs of a replay: an epoch explained, a fault added, a true track and a window."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pytest

import fastint
from fastint import report
from fastint.figures.gallery import variant_figures
from fastint.inputs.users import geodesy
from fastint.replay import inputs, simulation, suspects
from fastint.replay.engines import steps_of
from tests.helpers import assert_same_arrays, random_geometries, refusal
from tests.replay.studies import TOULOUSE, simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
START, GEOID_M, GPS_AHEAD_S = datetime(2020, 6, 25), 49.0, 18
STEP = {"after": 20, "step_m": 400}


def run(study):
    return fastint.run(study, engine="reference")


def test_a_normalised_residual_is_the_root_of_what_leaving_it_out_saves():
    random = np.random.default_rng(0)
    geometry = random_geometries(random, [[5, 4]], 9)[0]
    weight, range_m = random.uniform(0.2, 2, 9), random.normal(0, 3, 9)

    def chi_square(kept):
        root = np.sqrt(weight[kept])
        return np.linalg.lstsq(geometry[kept] * root[:, None], range_m[kept] * root)[1][0]

    los, is_galileo = -geometry[None, :, :3], geometry[:, 4] == 1
    fit = steps_of("reference").fit(los, weight[None], range_m[None], np.full((1, 3), np.nan), is_galileo)
    saved = [chi_square(slice(None)) - chi_square(np.arange(9) != lost) for lost in range(9)]
    assert suspects.normalised_residuals(fit, los, weight[None], is_galileo)[0] ** 2 == pytest.approx(saved)


@pytest.mark.parametrize("kind", ["araim", "raim"])
def test_an_alert_names_its_culprit(kind):
    results = run(simulated(kind, STEP, "40s", **{f"{kind}__exclusion": False}))
    assert ((results["test_ratio"] > 1) == results["alert"]).all()
    assert results["suspect"].sel(satellite="G07").values.tolist() == [0, 0, 1, 1]
    assert fastint.summarize(results)["likely_culprit"] == "G07"
    found = fastint.explain(results, worst=True)
    assert (found["likely_culprit"], found["satellites"][0]["state"]) == ("G07", "likely culprit")
    assert found["satellites"][0]["range_error_m"] == pytest.approx(400, abs=10)
    assert found["tests"][0]["ratio"] == pytest.approx(results["test_ratio"].values.max(), rel=1e-4)
    quiet = fastint.explain(results, elapsed_s=10)
    assert (quiet["monitor"], quiet["likely_culprit"]) == ("Every test passes.", None)
    assert all(row["met"] for row in quiet["tests"])

    names = [figure.name for figure in variant_figures(results.isel(time=[2, 3]))]
    assert names[:2] == ["tests", "exclusions"]
    assert not [name for name in names if name.startswith("stanford")]


@pytest.mark.parametrize("kind", ["araim", "raim"])
def test_an_exclusion_shows_its_tests_before_and_after(kind):
    found = fastint.explain(run(simulated(kind, STEP, "30s")), time="2020-06-25 00:00:20")
    before, after = ([row["met"] for row in found["tests"] if row["after_exclusion"] == x] for x in (False, True))
    assert (all(before), set(after), found["likely_culprit"]) == (False, {True}, "G07")


def test_one_spare_satellite_names_no_culprit():
    results = run(
        simulated("raim", STEP, "30s", orbits={"sources": ["gps24"], "exclude": ["G03"]}, visibility__mask_deg=15)
    )
    assert (results["n_visible"][-1], results["alert"][-1], results["suspect"].sum()) == (5, 1, 0)
    found = fastint.explain(results, worst=True)
    assert found["likely_culprit"] is None
    assert "cannot tell" in found["monitor"]


def test_gbas_shows_its_gross_test_and_a_place_is_refused():
    results = run(simulated("gbas", duration="20s"))
    (test,) = fastint.explain(results, elapsed_s=0)["tests"]
    assert test["ratio"] == pytest.approx(results["test_ratio"].values[0])
    assert "no place" in refusal(fastint.explain, results, lat=1, lon=2)
    assert "Say when" in refusal(fastint.explain, results)


def test_an_epoch_with_too_few_satellites_is_explained_and_drawn():
    found = fastint.explain(run(simulated("araim", duration="20s", visibility__mask_deg=60)), worst=True)
    assert (found["monitor"], found["lat_deg"], found["tests"]) == ("No test can be made.", None, [])
    assert "no position" in report.sky_plot(found).get_title("left")


def test_a_window_is_a_slice_of_the_whole_replay():
    whole = run(simulated("raim", STEP))
    for time, kept in (
        ({"start": "2020-06-25 00:00:42", "duration": 30}, slice(6, 9)),  # UTC, which is 18 s behind.
        ({"start": "2020-06-25 00:01:00", "end": "2020-06-25 00:02:00", "scale": "gps"}, slice(6, 12)),
        ({"duration": 20}, slice(2)),
    ):
        assert_same_arrays(run(simulated("raim", STEP, time=time)), whole.isel(time=kept))
    assert "keeps none of the observations" in refusal(run, simulated("raim", time={"start": "2021-01-01"}))


def position_m(elapsed_s):
    """A climbing turn at 70 m/s, of 2 km radius."""
    angle = 70 * np.asarray(elapsed_s)[:, None] / 2000
    east, north, up = geodesy.local_axes(*geodesy.geodetic(np.array(TOULOUSE))[:2])
    return TOULOUSE + 2000 * (np.sin(angle) * east + (1 - np.cos(angle)) * north) + 100 * angle * up


@pytest.fixture
def recorded(monkeypatch, tmp_path):
    """Makes studies of `files`, whose readers give the measurements of a simulation, still or in flight."""

    def study(is_flown=False, **observations):
        source = simulated("raim", duration="30s", step="1s", orbits={"sources": ["gps24"]})
        navigation, rover, _ = simulation.simulate(source.orbits, source.observations, "l1", ("G",))
        if is_flown:
            orbits, places_m = fastint.load_orbits("gps24"), position_m(np.arange(30))
            still_m = simulation._true_ranges(orbits, np.array(TOULOUSE), rover.gps_s)[0]
            flown_m = [simulation._true_ranges(orbits, x, rover.gps_s[[k]])[0][0] for k, x in enumerate(places_m)]
            rover = replace(
                rover, code_m=rover.code_m + flown_m - still_m, carrier_m=rover.carrier_m + flown_m - still_m
            )
        monkeypatch.setattr(inputs, "_navigation", lambda _: navigation)
        monkeypatch.setattr(inputs, "_observations", lambda *_: rover)
        (file := tmp_path / "rinex").touch()
        return {"kind": "raim", "orbits": {"sources": [file]}, "observations": {"files": [file], **observations}}

    return study


def test_an_added_fault_is_the_simulated_one(recorded):
    fault = {"satellite": "G07", "after": 5, "rate_m_s": 20}
    added = run(recorded(fault=fault, truth_ecef_m=TOULOUSE))
    made = run(simulated("raim", fault, "30s", "1s", orbits={"sources": ["gps24"]}))
    assert added["error_horizontal"].values == pytest.approx(made["error_horizontal"].values, abs=1e-6)
    summary = fastint.summarize(added)
    detected, excluded = (
        int(np.argmax(x.values)) for x in (added["test_ratio"] > 1, added["excluded"].sel(satellite="G07"))
    )
    assert 5 < detected <= excluded
    assert (summary["time_to_detect_s"], summary["time_to_exclude_s"]) == (detected - 5, excluded - 5)
    assert summary["error_horizontal_before_exclusion_m"] == added["error_horizontal"][5:detected].max()


def test_a_sweep_draws_the_times_against_the_rate(recorded):
    study = recorded(fault={"satellite": "G07"}) | {"sweep": {"observations.fault.rate_m_s": [0.01, 20, 60]}}
    results = run(study)
    rows = fastint.summarize(results)["sweep"]
    assert (rows[0]["fault_was"], rows[0]["time_to_detect_s"]) == ("not detected", None)
    assert rows[1]["time_to_detect_s"] > rows[2]["time_to_detect_s"] > 0
    ax = report.sweep_curves(results, measure="time_to_detect_s")
    assert ax.get_ylabel() == "Time to detect (s)"


def test_a_fault_that_adds_nothing_is_named(recorded):
    assert "G33 was not tracked" in refusal(run, recorded(fault={"satellite": "G33", "step_m": 9}))
    with pytest.warns(fastint.InputWarning, match="observations.fault has no effect"):
        run(recorded(fault={"satellite": "G07", "step_m": 9, "after": "1h"}))


def track_rows(ahead_s=0):
    """Time, latitude, longitude and ellipsoidal height, half a second off the epochs."""
    elapsed_s = np.arange(-2.5, 33)
    times = [START + timedelta(seconds=since_s - GPS_AHEAD_S + ahead_s) for since_s in elapsed_s]
    return list(zip(times, *geodesy.geodetic(position_m(elapsed_s)), strict=True))


def table(heading, rows, lower_m=0.0):
    return f"{heading}\n" + "".join(f"{time.isoformat()},{lat},{lon},{h - lower_m}\n" for time, lat, lon, h in rows)


def nmea():
    sentences = []
    for time, lat, lon, height_m in track_rows():
        place = f"{lat // 1:02.0f}{lat % 1 * 60:010.7f},N,{lon // 1:03.0f}{lon % 1 * 60:010.7f},E"
        sentences.append(f"GPRMC,{time:%H%M%S.%f},A,{place},0,0,{time:%d%m%y},,")
        sentences.append(f"GPGGA,{time:%H%M%S.%f},{place},4,9,1.0,{height_m - GEOID_M:.3f},M,{GEOID_M},M,,")
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\n" for body in sentences)


def rtklib(kind, lower_m=0.0):
    rows = "".join(
        f"{t:%Y/%m/%d %H:%M:%S.%f} {lat:.9f} {lon:.9f} {h - lower_m:.4f} 1 9\n"
        for t, lat, lon, h in track_rows(GPS_AHEAD_S)
    )
    return f"% (lat/lon/height=WGS84/{kind},Q=1:fix)\n%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns\n{rows}"


def gpx():
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>{h - GEOID_M}</ele><time>{time.isoformat()}Z</time></trkpt>'
        for time, lat, lon, h in track_rows()
    )
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"


def ecef():
    rows = zip(track_rows(), position_m(np.arange(-2.5, 33)), strict=True)
    return table("time_utc,x_ecef_m,y_ecef_m,z_ecef_m", [(row[0], *place_m) for row, place_m in rows])


TRUTHS = {
    "ellipsoidal heading": (table("time_utc,lat,lon,ellipsoidal_height_m", track_rows()), {}),
    "bare GPS times": (
        table("time,lat,lon,height_m", track_rows(GPS_AHEAD_S)),
        {"time_scale": "gps", "heights": "ellipsoid"},
    ),
    "sea level": (table("time_gps,lat,lon,alt_msl_m", track_rows(GPS_AHEAD_S), GEOID_M), {"geoid_m": GEOID_M}),
    "ECEF": (ecef(), {}),
    "NMEA": (nmea(), {}),
    "RTKLIB": (rtklib("ellipsoidal"), {}),
    "RTKLIB over the geoid": (rtklib("geodetic", GEOID_M), {"geoid_m": GEOID_M}),
    "GPX": (gpx(), {"geoid_m": GEOID_M}),
}


@pytest.fixture
def flown(recorded, tmp_path):
    def study(text, **keys):
        (tmp_path / "truth.txt").write_text(text)
        return recorded(is_flown=True, truth={"file": tmp_path / "truth.txt", **keys})

    return study


@pytest.mark.parametrize("name", TRUTHS)
def test_a_true_track_in_any_format_gives_the_errors_of_a_fixed_receiver(recorded, flown, name):
    """The flight's measurements have the same errors as the fixed receiver's, from nearly the same sky."""
    still = run(recorded(truth_ecef_m=TOULOUSE))
    moving = run(flown(TRUTHS[name][0], **TRUTHS[name][1]))
    for axis in ("error_east", "error_north", "error_up"):
        assert moving[axis].values == pytest.approx(still[axis].values, abs=0.02)
    assert moving.attrs["warnings"] == still.attrs["warnings"]
    assert "truth.txt" in moving.attrs["inputs"]


def test_the_kind_of_height_is_asked_for(flown):
    assert "above the ellipsoid, or above sea level?" in refusal(run, flown(gpx()))
    assert "are above sea level. Give observations.truth.geoid_m" in refusal(run, flown(rtklib("geodetic")))


def test_a_doubtful_time_is_warned_of(flown):
    results = run(flown(TRUTHS["bare GPS times"][0], heights="ellipsoid"))
    for words in ("name no scale", "epochs lie outside it", "time scale and its kind of height"):
        assert words in results.attrs["warnings"]
    another_day = table("time_utc,lat,lon,hae_m", track_rows(86_400))
    assert "gives no epoch a position" in refusal(run, flown(another_day))


def test_a_gap_in_the_truth_is_not_bridged(flown):
    rows = track_rows()
    results = run(flown(table("time_utc,lat,lon,hae_m", rows[:13] + rows[18:])))
    assert np.flatnonzero(np.isnan(results["error_up"])).tolist() == list(range(10, 16))
    assert (np.isnan(results["misleading"]) == np.isnan(results["error_up"])).all()
