import numpy as np
import pytest

import fastint
from fastint.replay import simulation
from fastint.replay.ranges import SmoothedRanges, at_rover_epochs
from fastint.report import smoothing_differences
from tests.helpers import refusal
from tests.replay.studies import simulated


def test_a_satellite_fault_is_corrected_away():
    sound, faulty = (fastint.run(simulated("gbas", fault, step="2s")) for fault in (None, {"step_m": 200}))
    np.testing.assert_allclose(faulty["error_up"], sound["error_up"], atol=0.01)
    assert not faulty["alert"].any()


def test_the_h0_level_is_a_predictions_with_one_receiver():
    common = {"gast": "D", "speed_m_s": 70, "heading_deg": 140, "k_ffmd": 6}
    results = fastint.run(simulated("gbas", duration="2s", step="1s", gbas=common | {"gad": {"a0_m": 0.3}}))
    site = [float(results[name][0]) for name in ("latitude", "longitude", "ellipsoidal_height")]
    # Four receivers of twice the σ have the variance of one. The base is 2 km east, and 7.4 m higher.
    place = {"gad": {"a0_m": 0.6}, "distance_m": 2000.5, "height_m": 7.4}
    study = {
        "kind": "gbas",
        "gbas": common | place,
        "orbits": {"sources": ["gps24", "galileo24"]},
        "users": {"sites": [site]},
        "time": {"start": "2020-06-25", "scale": "gps", "duration": "2s", "step": "1s"},
    }
    predicted = fastint.run(study, engine="reference").isel(site=0)
    for name in ("vpl_h0", "lpl_h0", "d_v", "d_l"):
        np.testing.assert_allclose(results[name], predicted[name], rtol=1e-3)


def test_the_measured_difference_of_white_noise_is_the_theorys(monkeypatch):
    monkeypatch.setattr(simulation, "MULTIPATH_M", 0)
    results = fastint.run(simulated("gbas", duration="25min", step="1s"))
    # Each filter keeps w / (2 - w) of the variance, they share w w' / (w + w' - w w'), and there are two receivers.
    share = 1 / 59 + 1 / 199 - 2 / 129
    high = results["d_r"].where(results["elevation"] > 45).isel(time=slice(300, None))
    assert float(high.std()) == pytest.approx(simulation.NOISE_M * np.sqrt(2 * share), rel=0.15)
    assert results["d_r"][:100].isnull().all()
    row = fastint.summarize(results)["smoothing_difference"][0]
    assert row["measured_rms_m"] == pytest.approx(float((results["d_v_measured"] ** 2).mean() ** 0.5))
    assert row["model_rms_m"] == pytest.approx(float(results["d_v"][100:].mean()) / 5.5, rel=0.02)
    assert "D_R" in smoothing_differences(results).get_ylabel()


def test_base_epochs_are_matched_through_drifting_tags():
    ranges_m = np.array([[1.0], [2.0], [3.0]])
    base = SmoothedRanges(np.array([-0.004, 29.996, 89.996]), ranges_m, (ranges_m,), ranges_m, None)
    matched, unserved = at_rover_epochs(base, np.array([0.005, 30.005, 60.005, 90.005]))
    np.testing.assert_array_equal(matched.ranges_m[0].ravel(), [1, 2, np.nan, 3])
    assert unserved == 1
    assert "Use files of the same time" in refusal(at_rover_epochs, base, np.array([500.0]))
