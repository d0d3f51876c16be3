"""Attitude, terrain, the station and the filter's start-up, through whole studies."""

import numpy as np
import pytest

import fastint
from tests.helpers import assert_engines_agree, assert_same_arrays, refusal, small_study

SEU = {"threshold": [42.3386, 1.4092, 802], "heading_deg": 30, "length_m": 5000}


def flight(tmp_path, attitudes, step_s=1, **changes):
    """An aircraft that stays where it is, with one (roll, pitch, heading) a point."""
    rows = [f"{at * step_s},45,7,3000,{','.join(map(str, angles))}" for at, angles in enumerate(attitudes)]
    path = tmp_path / "flight.csv"
    path.write_text("\n".join(["time,lat_deg,lon_deg,height_m,roll_deg,pitch_deg,heading_deg", *rows]))
    return small_study(users__trajectory=path, **changes)


def sky_of(results, **where):
    return [row for row in fastint.explain(results, **where)["satellites"] if (row["elevation_deg"] or 0) > 5]


@pytest.mark.parametrize(
    ("attitude", "raised_azimuth_deg"),
    [
        ((50, 0, 0), 270),
        ((-50, 0, 0), 90),
        ((0, 50, 0), 0),
        ((0, -50, 0), 180),
        ((50, 0, 90), 0),
        ((0, 50, 90), 90),
        ((0, 50, 225), 225),
    ],
)
def test_satellites_are_lost_on_the_raised_side(tmp_path, attitude, raised_azimuth_deg):
    """Right wing down raises the left wing; nose up raises the nose."""
    results = assert_engines_agree(flight(tmp_path, [attitude] * 2, orbits__sources=["gps24", "galileo24"]))
    sky = sky_of(results, elapsed_s=0)
    for row in sky:
        toward = np.cos(np.radians(row["azimuth_deg"] - raised_azimuth_deg))
        hidden = np.tan(np.radians(row["elevation_deg"])) < np.tan(np.radians(50)) * toward
        assert row["state"] == ("hidden by the aircraft" if hidden else "used")
    assert results.n_lost_attitude[0] == sum(row["state"] != "used" for row in sky) > 0
    assert (results.vpl > results.vpl_open_sky).all()


def test_a_regained_satellite_waits_for_its_filter(tmp_path):
    attitudes = [(0, 0, 0)] * 3 + [(50, 0, 0)] * 2 + [(0, 0, 0)] * 25
    study = flight(tmp_path, attitudes, step_s=10, visibility__startup_s=200)
    results = assert_engines_agree(study)
    lost = (results.lost_to[4] == 2).values
    assert lost.any()
    np.testing.assert_array_equal(
        results.lost_to.values[:, lost].T, [[0] * 3 + [2] * 2 + [4] * 20 + [0] * 5] * lost.sum()
    )
    assert_same_arrays(results, fastint.run(fastint.load_study(study, {"output.chunk_cases": 7})))


def test_a_risen_satellite_waits_for_its_filter():
    results = fastint.run(small_study(users__sites=[[45, 7]], time__step="20s", visibility__startup_s=200)).isel(site=0)
    rises = np.argwhere(np.diff((results.lost_to.values == 4) * 1, axis=0) == 1)
    assert len(rises) > 3
    for epoch, satellite in rises[:-1]:
        assert results.lost_to.values[epoch + 1 : epoch + 12, satellite].tolist() == [4] * 10 + [0]


@pytest.mark.parametrize("kind", ["gic", "rraim"])
def test_a_horizon_table_hides_what_is_behind_it(tmp_path, kind):
    (tmp_path / "wall.csv").write_text("azimuth_deg,elevation_deg\n0,0\n1,30\n179,30\n180,0\n")
    results = assert_engines_agree(small_study(kind, visibility__horizon=tmp_path / "wall.csv"))
    np.testing.assert_array_equal(results.vpl_open_sky, fastint.run(small_study(kind)).vpl)
    lost = sum(results[name] for name in results.data_vars if name.startswith("n_lost"))
    np.testing.assert_array_equal(results.n_visible + lost, results.n_visible_open_sky)
    hidden = [row for row in sky_of(results, lat=20, lon=40, time="1993-06-27T02:00") if "terrain" in row["state"]]
    assert hidden
    assert all(row["azimuth_deg"] < 180 and row["elevation_deg"] < 30 for row in hidden)


def test_each_departure_of_a_scan_is_that_flight_flown_alone():
    common = {"users__trajectory": SEU, "visibility__mask_deg": 20, "limits__val_m": 25}
    scan = fastint.run(small_study(time__departures={"duration": "6h", "step": "20min"}, **common))
    later = {"time__start": "1993-06-27T01:00:00", "time__scale": "gps", "visibility__startup_s": 200}
    np.testing.assert_array_equal(scan.vpl[3], fastint.run(small_study(**common, **later)).vpl)
    summary, throughout = fastint.summarize(scan), scan.available.min("elapsed")
    assert 0 < summary["flight_availability"] == pytest.approx(float(throughout.mean()))
    assert sum(row["epochs_out"] for row in summary["outage_windows"]) == (throughout == 0).sum() > 0


def test_gbas_along_a_path_takes_its_geometry_from_the_station():
    station = {"gbas__station": [42.3386, 1.4092, 802], "gbas__critical": True}
    results = assert_engines_agree(small_study("gbas", users__trajectory=SEU, time__step="10s", **station))
    assert results.val[0] > 25
    assert results.val[-1] == 10
    assert results.lal[-1] == 17
    end = {"distance_m": 15, "height_m": 15, "speed_m_s": 70, "heading_deg": 30, "glide_path_deg": 3, "critical": True}
    at_threshold = {"users__sites": [[42.3386, 1.4092, 817]], "time__offsets_s": [10.0 * (results.sizes["time"] - 1)]}
    alone = fastint.run(small_study("gbas", gbas=end, **at_threshold))
    assert results.vpl_open_sky[-1].item() == pytest.approx(alone.vpl.item(), abs=1e-3)


def test_a_satellite_must_be_seen_by_the_station_too():
    with pytest.warns(fastint.InputWarning, match="43 km"):
        results = fastint.run(
            small_study("gbas", users__sites=[[45, 7], [45, 30]], gbas__station=[45, 7, 0], gbas__critical=True)
        )
    assert results.n_lost_station.isel(site=0).sum() == 0
    assert results.n_lost_station.isel(site=1).sum() > 0


def test_a_scan_needs_a_flight():
    assert "users.trajectory" in refusal(fastint.run, small_study(time__departures={}))


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_every_sample_flight_runs(shared):
    paths = sorted((shared / "data/flights").iterdir())
    assert len(paths) == 7
    for path in paths:
        results = fastint.run(small_study("araim", users__trajectory=path, time__step="20s"))
        assert results.vpl.dims == ("time",)
        assert results.available_open_sky.mean() > 0.9, path.name
        assert not results.vpl.isnull().any()


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
class TestPyrenees:
    @pytest.mark.parametrize(
        ("kind", "more"), [("gbas", {"gbas__station": SEU["threshold"], "gbas__critical": True}), ("araim", {})]
    )
    def test_approach_to_la_seu(self, shared, kind, more):
        terrain = shared / "data/terrain/n42e001.hgt.zip"
        results = fastint.run(
            small_study(
                kind, users__trajectory=SEU, visibility__terrain=terrain, time__departures={"step": "10min"}, **more
            )
        )
        assert results.n_lost_terrain.sum() > 0
        assert results.available.mean() > 0.8

    def test_valley_loses_two_satellites(self, shared):
        where = {"users__sites": [[42.495, 1.21, 950]], "visibility__terrain": shared / "data/terrain/n42e001.hgt.zip"}
        summary = fastint.summarize(fastint.run(small_study("araim", time={"step": "5min"}, **where)))
        assert summary["mean_n_visible"] == pytest.approx(13.4, abs=0.15)
        assert summary["mean_n_visible_open_sky"] == pytest.approx(15.4, abs=0.05)
