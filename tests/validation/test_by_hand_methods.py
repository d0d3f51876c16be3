"""The inputs that both engines share in GBAS, ARAIM, GIC, RRAIM and MHSS, against hand calculations."""

import numpy as np
import pytest

import fastint
from fastint.inputs.gathering import load_inputs
from fastint.methods.gbas.approach import approach_of
from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import Aircraft, variances
from tests.helpers import small_study

DEGREE_M = 6378137 * np.pi / 180
"""Along the equator, where these airports are."""
SIN_3, TAN_3 = 0.052336, 0.052408


def east(distance_m, height_m):
    return [0.0, distance_m / DEGREE_M, height_m]


def approach(**changes):
    study = fastint.load_study({"kind": "gbas"}, {key.replace("__", "."): value for key, value in changes.items()})
    return approach_of(study, load_inputs(study).users)


def val_m(path_height_m):
    """The middle row of Table 1 in Wang et al., with a FASVAL of 10 m."""
    return 0.095965 * path_height_m + 10 - 5.85


def test_val_follows_the_distance_to_the_intercept_point_and_not_the_height():
    sites = [east(-1000, 300), east(-5000, 100), east(-5000, 1000), east(-9000, 50)]
    found = approach(users__sites=sites, gbas={"station": east(0, 0), "glide_path_deg": 3, "heading_deg": 90})
    assert found.val_m == pytest.approx([10, val_m(SIN_3 * 5001.0), val_m(SIN_3 * 5099.4), 43.35], abs=0.005)
    assert found.lal_m == pytest.approx([17.55, 35.15, 35.15, 46.15], abs=0.005)
    assert found.distance_m == pytest.approx([1044.1, 5001.0, 5099.4, 9000.2], abs=0.1)
    assert found.height_m.tolist() == [300, 100, 1000, 50]


def test_the_station_the_threshold_and_the_intercept_point_each_set_their_own_term():
    places = {"station": east(2000, 30), "threshold": east(0, 10), "gpip": east(300, 10), "glide_path_deg": 3}
    found = approach(users__sites=[east(-3000, 180), east(-800, 60)], gbas=places)
    assert found.val_m == pytest.approx([val_m(SIN_3 * 3304.4), 10], abs=0.005)
    assert found.lal_m == pytest.approx([17 + 0.0044 * 3000 - 3.85, 17], abs=0.005)
    assert found.distance_m == pytest.approx([5002.3, 2800.2], abs=0.1)
    assert found.height_m.tolist() == [150, 30]


def test_the_points_of_wang_et_al_lie_one_in_each_row_of_its_table_1():
    """Its Table 4 gives H as 500, 314 and 45 m."""
    study = fastint.load_study("linzhi-gbas", {"sweep": {}, "time.duration": 1})
    assert approach_of(study, load_inputs(study).users).val_m == pytest.approx([43.35, val_m(314), 10], abs=0.1)


def test_a_generated_approach_meets_the_runway_beyond_its_threshold():
    path = {"threshold": east(0, 0), "heading_deg": 90, "length_m": 3500, "speed_m_s": 70, "crossing_height_m": 15}
    found = approach(users__trajectory=path, gbas__station=east(1000, 0))
    assert found.val_m[[0, -1]] == pytest.approx([val_m(15 + 3500 * TAN_3), 10], abs=0.005)
    assert (found.settings.heading_deg, found.settings.glide_path_deg, found.speed_m_s[0]) == (90, 3, 70)


def test_the_limits_do_not_widen_as_the_aircraft_rolls_out():
    route = {"waypoints": [east(-3000, 170), east(300, 3), east(3000, 3)]}
    found = approach(users__trajectory=route, gbas={"station": east(0, 0), "glide_path_deg": 3})
    assert found.val_m[[0, -1]] == pytest.approx([val_m(SIN_3 * 3004.9), 10], abs=0.005)
    assert found.lal_m[[0, -1]] == pytest.approx([26.35, 17], abs=0.005)


@pytest.mark.parametrize(
    ("place", "limits_m"),
    [
        ({"distance_m": 1044, "height_m": 300}, (10, 17.55)),  # Too near to be on the glide path.
        ({"distance_m": 9000, "height_m": 150}, (val_m(150), 17 + 0.0044 * 150 / TAN_3 - 3.85)),
        ({"distance_m": 800, "height_m": 100, "glide_path_deg": 0}, (10, 17)),
    ],
)
def test_with_no_station_the_limits_take_the_nearer_reading(place, limits_m):
    found = approach(users__sites=[east(0, 0)], gbas={"alert_limits": "approach", "glide_path_deg": 3} | place)
    assert (found.val_m[0], found.lal_m[0]) == pytest.approx(limits_m, abs=0.005)


def test_the_last_heading_of_a_recorded_flight_is_a_guess(tmp_path):
    (tmp_path / "log.csv").write_text("time,lat_deg,lon_deg,height_m,heading_deg\n0,0,0,9,90\n1,0,0.0001,9,91\n")
    with pytest.warns(fastint.InputWarning, match="gbas.heading_deg is 91.0"):
        approach(users__trajectory=tmp_path / "log.csv")


def test_the_default_error_models_are_table_2_of_song_and_milner():
    """At 10° and 60°: GAD C with four receivers, AAD B, AMD B, and Wang's equations 10, 11, 15 and 18."""
    settings = GbasSettings(d_model="iono")
    assert settings.distance_m == pytest.approx(60.96 / np.tan(np.radians(2.5)) + 5000, abs=0.05)
    assert settings.speed_m_s == pytest.approx(161 * 1852 / 3600, abs=0.005)
    el_deg, aircraft = np.array([10.0, 60.0]), Aircraft(6396.2, 60.96, 82.83)
    air_m2 = np.array([0.12067**2 + 0.16249**2, 0.11**2 + 0.06566**2])
    troposphere_m, gradient = np.array([0.011197, 0.002315]), 4e-6 * np.array([2.7904, 1.1357])
    for service, smoothing_s in ((settings, 30), (settings.fallback(), 100)):
        found = variances(el_deg, aircraft, service.error_model())
        assert found.ground == pytest.approx([0.12**2 + 0.04**2, 0.16750**2 / 4 + 0.04**2], rel=2e-4)
        ionosphere_m = gradient * (6396.2 + 2 * smoothing_s * 82.83)
        assert found.other == pytest.approx(air_m2 * 100 / smoothing_s + troposphere_m**2 + ionosphere_m**2, rel=2e-4)
        assert np.sqrt(found.divergence) == pytest.approx(gradient * 140 * 82.83 * (smoothing_s == 30), rel=2e-4)
    assert (settings.k_md_e, settings.fallback().k_md_e) == (5.6, 5.0)  # Wang et al., under equation 8


def test_the_troposphere_of_a_user_below_the_station_is_wangs_equation_10():
    settings = GbasSettings(sigma_n=34, scale_height_m=7600, aad={"a0_m": 0}, amd={"a0_m": 0}, sigma_vig_mm_km=0)
    found = variances(np.array([90.0]), Aircraft(0, -760, 0), settings.error_model())
    assert np.sqrt(found.other) == pytest.approx(34e-6 * 7600 * 0.105171 / 1.002**0.5, rel=1e-5)


def test_the_defaults_of_the_three_architectures_are_those_of_walter_et_al():
    gic, rraim, mhss = (small_study(kind).method_settings for kind in ("gic", "rraim", "mhss"))
    assert (gic.ura_m, gic.bias_m, gic.phmi) == (rraim.ura_m, rraim.bias_m, rraim.phmi) == (0.75, 1.125, 1e-7)
    assert (mhss.ura_m, mhss.bias_m) == (0.75 / 1.5, 1.125 / 1.5)
    assert (mhss.bias_acc_m, mhss.p_sat, mhss.p_unmonitored, mhss.pfa) == (0.1, 1e-5, 1.3e-8, 4e-6)
    assert (rraim.coasting_s, rraim.alpha, rraim.pfa, rraim.fault_rate_per_h) == (60, 0.5, 4e-6, 1e-5)
    assert (rraim.speed_m_s, rraim.sigma_carrier_m, rraim.clock_drift_m_s) == pytest.approx((92, 0.06, 0.085 / 100))


def test_araims_defaults_are_table_iv_of_paternostro_et_al():
    araim = small_study("araim").araim
    assert (araim.phmi_vert, araim.phmi_hor, araim.pfa_vert, araim.pfa_hor) == (9.8e-8, 2e-9, 3.9e-6, 9e-8)
    for system in (araim.gps, araim.galileo, araim.glonass):
        assert (system.ura_m, system.ure_m, system.bias_m, system.p_sat, system.p_const) == (1, 0.5, 0.75, 1e-5, 1e-4)


def gps_alone(**changes):
    where = {"orbits__sources": ["gps24"], "users__sites": [[45, 7]], "time__duration": "1h"}
    return fastint.run(small_study("araim", **where, **changes), engine="reference")


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
@pytest.mark.parametrize(("duration_h", "has_level"), [(0.44, True), (0.42, False)])
def test_a_prior_over_the_exposure_is_times_one_plus_exposure_over_duration(duration_h, has_level):
    """Nothing checks a fault of all GPS, and 3e-8 (1 + 1 h / duration) reaches the budget of 1e-7 at 0.429 h."""
    gps = {"p_sat": 1e-12, "p_const": 3e-8, "mfd_const_h": duration_h}
    assert np.isfinite(gps_alone(araim={"exposure_h": 1, "gps": gps}).vpl.item()) == has_level


def test_a_satellites_values_come_from_the_study_then_the_file_then_its_constellation(tmp_path):
    """The accuracy is equations 3 and 16 of Paternostro et al."""
    araim = {"airborne": "aad-b", "gps": {"ura_m": 1.2, "ure_m": 0.7, "p_const": 0}}
    used = [row for row in fastint.explain(gps_alone(araim=araim))["satellites"] if row["state"] == "used"]
    first, second = used[0]["satellite"], used[1]["satellite"]
    (tmp_path / "ism.csv").write_text(f"satellite,ura_m,ure_m\n{first},2,1.5\n{second},3,2.5\n")
    given = {"satellites_file": tmp_path / "ism.csv", "satellites": {second: {"ure_m": 0.1}}}
    ura_m, ure_m = np.array([(2, 1.5), (3, 0.1)] + [(1.2, 0.7)] * (len(used) - 2)).T

    azimuth, el = np.radians([(row["azimuth_deg"], row["elevation_deg"]) for row in used]).T
    air_m2 = (0.11 + 0.13 * np.exp(-np.degrees(el) / 4)) ** 2 + (0.13 + 0.53 * np.exp(-np.degrees(el) / 10)) ** 2
    local_m2 = 2.588**2 * air_m2 + 0.12012**2 / (0.002001 + np.sin(el) ** 2)
    geometry = np.stack([np.cos(el) * np.sin(azimuth), np.cos(el) * np.cos(azimuth), np.sin(el), 1 + 0 * el], axis=1)
    root = (ura_m**2 + local_m2) ** -0.5
    up = np.linalg.pinv(geometry * root[:, None])[2] * root
    by_hand_m = np.sqrt(up**2 @ (ure_m**2 + local_m2))
    assert gps_alone(araim=araim | given).sigma_acc.item() == pytest.approx(by_hand_m, rel=1e-3)
