"""What both engines share of the sky and the verdict, against hand calculations. Parity cannot see a fault here."""

import numpy as np
import pytest

import fastint
from fastint.visibility import shadowing
from tests.helpers import assert_engines_agree, assert_same_arrays, small_study
from tests.visibility.test_shadowing import flight

START = np.datetime64("2020-06-25T12:00:00")
PLACE = [45.0, 7.0, 3000.0]


def run(kind="gic", **changes):
    study = small_study(kind, **{"users__sites": [PLACE], "time__start": str(START)} | changes)
    return fastint.run(study, engine="reference").squeeze("site", drop=True)


def elevations_deg(seconds, lat_deg=PLACE[0], lon_deg=PLACE[1], height_m=PLACE[2]):
    """(time, satellite) of gps24, from the WGS 84 formulas. The times are UTC, which was 18 s behind GPS time."""
    lat, lon = np.radians([lat_deg, lon_deg])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    normal_m = 6378137 / np.sqrt(1 - 0.00669438 * np.sin(lat) ** 2)
    user_m = (normal_m * np.array([1, 1, 1 - 0.00669438]) + height_m) * up
    gps_times = START + (np.asarray(seconds) + 18).astype("timedelta64[s]")
    sight_m = fastint.load_orbits("gps24").positions(gps_times, "gps") - user_m
    return np.degrees(np.arcsin(sight_m @ up / np.linalg.norm(sight_m, axis=-1)))


def highest():
    return f"G{elevations_deg([0]).argmax() + 1:02d}"


def outage(start_s, end_s, zone=""):
    return [{"satellite": highest(), "start": f"{START + start_s}{zone}", "end": f"{START + end_s}{zone}"}]


def test_the_epochs_and_the_mask():
    results = run(time__duration="2h", time__step="5min", visibility__mask_deg=12)
    seconds = np.arange(0, 7200, 300)
    np.testing.assert_array_equal(results.time, START + seconds.astype("timedelta64[s]"))
    np.testing.assert_array_equal(results.n_visible, (elevations_deg(seconds) >= 12).sum(axis=1))


@pytest.mark.parametrize(
    ("scale", "zone", "out_s"), [("utc", "", [20, 30]), ("gps", "", [20, 30]), ("gps", "Z", [40, 50])]
)
def test_an_outage_holds_its_start_but_not_its_end_and_keeps_its_time_zone(scale, zone, out_s):
    times = {"time__duration": 80, "time__step": 10, "time__scale": scale}
    lost = run(**times).n_visible - run(outages__periods=outage(20, 40, zone), **times).n_visible
    assert (10 * np.flatnonzero(lost)).tolist() == out_s


@pytest.mark.parametrize(
    ("kind", "changes", "last_s"),
    [
        ("gic", {"visibility__startup_s": 100}, 110),
        ("rraim", {"rraim__coasting_s": 60}, 70),
        ("rraim", {"rraim__coasting_s": 60, "visibility__startup_s": 100}, 170),
    ],
)
def test_an_outage_between_samples_still_breaks_tracking(kind, changes, last_s):
    """Out from 12 to 14 s, so unusable until the start-up and the coast have passed since 14 s."""
    changes = changes | {"time__duration": 200, "time__step": 10}
    lost = run(kind, **changes).n_visible - run(kind, outages__periods=outage(12, 14), **changes).n_visible
    assert (10 * np.flatnonzero(lost)).tolist() == list(range(20, last_s + 1, 10))


@pytest.mark.parametrize(
    ("kind", "changes"), [("gic", {"visibility__startup_s": 900}), ("rraim", {"rraim__coasting_s": 900})]
)
def test_a_satellite_must_have_been_over_the_mask_for_the_start_up_or_the_coast(kind, changes):
    seconds = np.arange(0, 14400, 600)
    now, earlier = elevations_deg(seconds) >= 5, elevations_deg(seconds - 900) >= 5
    assert (now & ~earlier).any()
    results = run(kind, time__duration="4h", time__step=600, **changes)
    np.testing.assert_array_equal(results.n_visible, (now & earlier).sum(axis=1))


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_a_satellite_must_be_over_the_stations_mask_too():
    seconds = np.arange(0, 21600, 3600)
    user, station = elevations_deg(seconds) >= 5, elevations_deg(seconds, 45, 40, 0) >= 5
    results = run("gbas", gbas__station=[45, 40, 0])
    np.testing.assert_array_equal(results.n_lost_station, (user & ~station).sum(axis=1))
    assert results.n_lost_station.any()


def test_tracking_along_a_flight():
    tracked = np.array([0, 1, 1, 1, 0, 1, 1, 1, 1], np.uint64)[None, :, None]
    elapsed_s = np.array([0, 10, 20, 30, 40, 50, 55, 60, 70.0])
    assert shadowing.tracked_for(tracked, elapsed_s, 20).ravel().tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 1]
    assert shadowing.tracked_for(tracked, elapsed_s, 0).ravel().tolist() == tracked.ravel().tolist()
    assert (shadowing.never_lost(tracked).ravel() & 1).tolist() == [1, 1, 1, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("startup_s", [0, 20])
def test_a_satellite_once_lost_is_not_used_again_on_that_flight(tmp_path, startup_s):
    """The rule of Wang et al. for an approach."""
    attitudes = [(0, 0, 0)] * 3 + [(50, 0, 0)] * 2 + [(0, 0, 0)] * 7
    study = flight(tmp_path, attitudes, step_s=10, visibility__startup_s=startup_s, visibility__reacquire=False)
    results = assert_engines_agree(study)
    lost = (results.lost_to[4] == 2).values
    assert lost.any()
    assert results.lost_to.values[:, lost].T.tolist() == [[0] * 3 + [2] * 2 + [4] * 7] * lost.sum()
    assert not results.lost_to.values[:, ~lost].any()
    assert_same_arrays(results, fastint.run(fastint.load_study(study, {"output.chunk_cases": 4})))


@pytest.mark.parametrize(
    ("operation", "limits"),
    [
        ("lpv200", {"val_m": 35, "hal_m": 40, "emt_m": 15, "sigma_acc_m": 1.87}),  # Paternostro et al., Table V
        ("cat3", {"val_m": 10, "lal_m": 17}),  # Song and Milner, section 3
        ("rnp0.3", {"hal_m": 0.3 * 1852, "val_m": None}),
        ("rnp0.1", {"hal_m": 0.1 * 1852, "val_m": None}),
    ],
)
def test_the_limits_of_each_operation(operation, limits):
    found = small_study(limits__operation=operation).limits
    assert {key: getattr(found, key) for key in limits} == pytest.approx(limits, abs=0.5)
    assert found.sigma_acc_m in (None, 1.87)


def test_a_level_that_equals_its_limit_is_available_and_no_level_is_not():
    vpl_m = run().vpl.values
    limit_m = np.sort(vpl_m)[2]
    np.testing.assert_array_equal(run(limits__val_m=limit_m).available, vpl_m <= limit_m)
    with pytest.warns(fastint.InputWarning, match="limits"):
        assert not run(visibility__mask_deg=80, limits__operation="none").available.any()


def test_coverage_weighs_users_by_the_cosine_of_latitude():
    """As Walter et al. define it. Here the equator weighs 1 and 60° a half."""
    grid = {"step_deg": 60, "lat_deg": [0, 60], "lon_deg": [0, 300]}
    results = fastint.run(small_study(users__grid=grid, limits__val_m=14, limits__availability=0.6))
    equator, north = ((results.vpl <= 14).sum("time") >= 4).sum("lon").values
    assert equator != north
    assert fastint.summarize(results)["coverage"] == pytest.approx((equator + north / 2) / (6 + 6 / 2))
