import json
import pickle

import numpy as np
import pytest

import fastint
from fastint.methods.surface.job import SurfaceJob
from fastint.methods.surface.settings import SurfaceSettings
from fastint_kernels.core.status import Status
from tests.methods.surface.studies import WHITE, study

# Multipath that averages out, so that most requirements can be met and their limits are finite.
QUIET = WHITE | {"surface.k_b": 3.0}
ROOT_TOLERANCE_M = 1e-3


@pytest.fixture(scope="module")
def results():
    return fastint.run(study(QUIET))


def assert_same(ours, reference):
    for name in ("status", "n_visible"):
        np.testing.assert_array_equal(ours[name], reference[name])
    for name in ("nse95", "hpl", "hpl_h0", "hpl_h1", "sigma_hor", "bias_gain"):
        np.testing.assert_allclose(ours[name], reference[name], rtol=1e-6)
    np.testing.assert_allclose(ours["hpl_multiple"], reference["hpl_multiple"], rtol=1e-5, atol=ROOT_TOLERANCE_M)
    np.testing.assert_allclose(ours["bias_limit"], reference["bias_limit"], atol=ROOT_TOLERANCE_M)


def test_the_kernels_match_the_reference(results):
    reference = fastint.run(study(QUIET | {"time.duration": "4h"}), engine="reference")
    ours = results.isel(time=slice(2))
    assert_same(ours, reference)
    assert np.isfinite(reference["bias_limit"]).mean() > 0.5
    # The root finder and the search for the bias both stop on the safe side.
    assert (ours["hpl_multiple"] >= reference["hpl_multiple"] - 1e-5).all()
    assert (ours["bias_limit"] <= reference["bias_limit"] + 1e-5).all()


def test_thin_skies_give_infinity_and_the_reason_on_both_paths():
    thin = study(QUIET | {"visibility.mask_deg": 33, "time.duration": "10h", "surface.fault_duration_s": 60})
    ours = fastint.run(thin)
    assert_same(ours, fastint.run(thin, engine="reference"))
    status = ours["status"]
    assert {Status.OK, Status.TOO_FEW_SATELLITES, Status.NO_REDUNDANCY, Status.UNMONITORED_RISK} == set(
        np.unique(status)
    )
    assert (np.isinf(ours["hpl"]) == status.isin([Status.TOO_FEW_SATELLITES, Status.NO_REDUNDANCY])).all()
    assert not ours["available"].where(status != Status.OK, 0).any()
    assert not any(variable.isnull().any() for variable in ours.data_vars.values())


def test_no_satellites_at_all_is_a_status():
    empty = fastint.run(study({"visibility.mask_deg": 89.9, "surface.scenarios": "gps-gast-d"}))
    assert (empty["status"] == Status.TOO_FEW_SATELLITES).all()
    assert (empty["max_bias"] == -np.inf).all()
    assert fastint.summarize(empty)["worst_before_coasting"][0]["sigma_hor_m"] == "no solution"


def test_the_bias_limits_are_where_the_levels_reach_theirs(results):
    for requirement, level, limit in (
        ("accuracy", "nse95", "nse95_limit_m"),
        ("integrity", "hpl", "hal_m"),
        ("integrity_multiple", "hpl_multiple", "hal_m"),
    ):
        complies = results[level] <= results[limit]
        assert 0 < complies.mean() < 1
        assert (complies == (results["bias_m"] <= results["bias_limit"].sel(requirement=requirement))).all()
        listed = results["bias_m"].where(complies.all("time"), -np.inf).max("bias_m")
        assert (results["max_bias"].sel(requirement=requirement) == listed).all()
    assert (results["max_bias_continuous"] == results["bias_limit"].min("time")).all()


def test_the_missed_detection_limit_clears_the_monitors_at_the_biases_that_comply(results):
    clears = (results["pmd_limit"] >= results["pmd_monitor"]).all("fault_m")
    margin_m = results["max_bias_continuous"].sel(requirement="monitor", coasting_s=0) - results["bias_m"]
    assert 0 < clears.mean() < 1
    assert ((clears == (margin_m >= 0)) | (abs(margin_m) < 0.02)).all()


def test_gps_alone_does_not_get_the_projection_of_two_constellations(results):
    limit_m = results["max_bias_continuous"].sel(requirement="monitor", sub_phase="taxiway", coasting_s=0)
    assert limit_m.sel(scenario="gps-gast-f") < limit_m.sel(scenario="gps-gast-d")


def test_levels_grow_with_bias_and_coasting(results):
    assert (results["hpl"].diff("bias_m") > 0).all()
    assert (results["sigma_hor"].diff("coasting_s") > 0).all()
    assert (results["hpl"] >= np.maximum(results["hpl_h0"], results["hpl_h1"])).all()


def test_chunks_other_sites_and_sweeps_change_nothing(results):
    sites = [[-33.9, 151.2, 6], {"name": "Barcelona", "lat_deg": 41.297, "lon_deg": 2.078, "height_m": 4}]
    sweep = {"surface.k_accuracy": [1.96, 3.0], "surface.sensors.doppler_m_s": [0.02, 0.2]}
    wide = fastint.run(study(QUIET | {"users.sites": sites, "output.chunk_cases": 540, "sweep": sweep}))
    for name, variable in wide.isel(dict.fromkeys(sweep, 0)).sel(site=["Barcelona"]).data_vars.items():
        np.testing.assert_allclose(variable, results[name], rtol=1e-9)
    for dim in sweep:
        assert (wide["nse95"].diff(dim) > 0).all()


def test_the_summary_has_the_papers_tables(results):
    summary = json.loads(json.dumps(fastint.summarize(results), allow_nan=False))
    assert summary["cases"] == results["available"].size
    assert summary["availability"] == pytest.approx(float(results["available"].mean()))
    row = summary["max_bias_before_coasting_m"][0]
    assert (row["scenario"], row["requirement"]) == ("gps-gast-d", "accuracy")
    assert row["taxiway"] == results["max_bias"][0, 0, 0].sel(sub_phase="taxiway", coasting_s=0)
    assert len(summary["max_bias_coasting_m"]) + summary["coasting_rows_left_out_as_never_complying"] == 75


def test_the_summary_of_unfinished_results_claims_no_bias(results):
    unfinished = results.where(results["time"] == results["time"][0])
    for name in ("max_bias", "max_bias_continuous"):
        unfinished[name] = results[name] * np.nan
    summary = fastint.summarize(unfinished)
    assert summary["cases_computed"] == summary["cases"] // 3
    assert {row["taxiway"] for row in summary["max_bias_before_coasting_m"]} == {"not computed"}


def test_time_constants_come_from_a_multipath_store(tmp_path):
    path = tmp_path / "multipath.zarr"
    with pytest.warns(fastint.InputWarning, match="history of 1,200 s is too short for time constants over 60 s"):
        fastint.run({"kind": "multipath", "multipath": {"runs": 20, "duration_s": 1200}}, path, engine="reference")
    job = pickle.loads(pickle.dumps(SurfaceJob(study({"surface.multipath_store": str(path)}))))
    for scenario, smoothing_s in (("gps-gast-d", 30), ("gps-galileo-gast-f", 100)):
        # Each end is where the autocorrelation of endless smoothed multipath falls to 1/e, whatever was drawn.
        lag_s, raw_s = np.array(job.problem(job.gps_s, 0, scenario).tau_steps), np.array([5, 900])
        correlation = (raw_s * np.exp(-lag_s / raw_s) - smoothing_s * np.exp(-lag_s / smoothing_s)) / (
            raw_s - smoothing_s
        )
        np.testing.assert_allclose(correlation, 1 / np.e)

    other = {"kind": "multipath", "multipath": {"runs": 2, "smoothing_s": 100}}
    fastint.run(other, path, engine="reference", overwrite=True)
    with pytest.raises(fastint.InputError, match="no smoothing over 30 s"):
        SurfaceJob(study({"surface.multipath_store": str(path)}))
    for wrong in (tmp_path, tmp_path / "missing", path / "zarr.json"):
        with pytest.raises(fastint.InputError, match="not the store of a multipath study"):
            SurfaceJob(study({"surface.multipath_store": str(wrong)}))


def test_a_flight_file_is_moved_to_the_site_and_cut_to_range(tmp_path):
    path = tmp_path / "flight.csv"
    rows = (f"{t},{60 + 0.00065 * t:.6f},10,{1000 - 3.8 * t:.1f}" for t in range(0, 201, 4))
    path.write_text("time,lat_deg,lon_deg,height_m\n" + "\n".join(rows))
    job = SurfaceJob(study({"surface.approach.trajectory": str(path)}))
    assert str(path) in job.files
    assert job.flight.offset_m[0] == pytest.approx([0, -51 * 72.4, 51 * 3.8], abs=4)
    straight, given = (one.approach_sky(one.gps_s, 0) for one in (SurfaceJob(study()), job))
    np.testing.assert_allclose(given.los, straight.los, atol=1e-5)


def test_a_real_landing_gives_nearly_the_straight_approachs_covariance(shared):
    path = shared / "data" / "flights" / "opensky_zurich_landing_2019-11-11.csv"
    short = {"surface.approach.range_nm": 5, "surface.scenarios": "gps-gast-d", "time.duration": "1h"}
    straight, flown = (
        fastint.run(study(short | {"surface.coasting_s": []} | changes), engine="reference")["sigma_hor"].max()
        for changes in ({}, {"surface.approach.trajectory": str(path)})
    )
    assert float(flown) == pytest.approx(float(straight), rel=0.15)


def test_the_sky_is_the_one_that_other_studies_see(results):
    same = study().as_written()
    araim = fastint.run({"kind": "araim"} | {key: same[key] for key in ("orbits", "time", "users")}, engine="reference")
    np.testing.assert_array_equal(
        results["n_visible"].sel(scenario="gps-galileo-gast-f", coasting_s=0), araim["n_visible"]
    )


def test_scenarios_follow_the_orbits():
    job = SurfaceJob(study({"orbits.sources": ["gps24", "glonass24"], "surface.scenarios": None}))
    assert job.scenarios == ("gps-gast-d", "gps-gast-f")
    assert any("glonass" in note for note in job.notes)


def test_one_key_of_a_table_keeps_the_other_defaults():
    settings = SurfaceSettings.model_validate({"apron": {"HAL_m": 3}, "galileo": {"satellite_per_h": 1e-5}})
    assert (settings.apron.hal_m, settings.apron.nse95_m, settings.galileo.constellation_per_h) == (3, 0.84, 2e-4)
    assert SurfaceSettings.model_validate(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users.sites": None}, "needs airports"),
        ({"visibility.body_mask_deg": 5}, "visibility.body_mask_deg has no effect"),
        ({"visibility.terrain": ["tile.hgt"]}, "visibility.terrain has no effect"),
        ({"outages.each": True}, "outages"),
        ({"limits.hal_m": 3}, "surface.taxiway.hal_m"),
        ({"orbits.sources": ["gps24"]}, 'Add "galileo24"'),
        ({"surface.gast_d.tau_min_s": 3000}, "above tau_max_s"),
        ({"surface.h2_share": 0.9}, "add up to 1.15"),
        ({"surface.coasting_s": [10, "10s"]}, "twice"),
        ({"surface.approach.range_nm": 100, "surface.approach.speed_m_s": 20}, "lasts 9,260 s"),
        ({"surface.approach.trajectory": "a.csv", "surface.approach.heading_deg": 9}, "Remove one"),
        ({"surface.gps.satellite_per_h": 1e-3, "surface.fault_duration_s": "10h"}, "fault modes"),
    ],
)
def test_what_cannot_be_honoured_is_refused(changes, message):
    with pytest.raises(fastint.InputError, match=message):
        fastint.run(study(changes))
