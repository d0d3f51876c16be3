import numpy as np
import pytest

import fastint
from fastint.error_models.multipath import exact_tau_s
from fastint.methods.multipath.measured.reference import arc_statistics
from fastint.methods.surface.scenarios import services
from fastint.methods.surface.settings import SCENARIOS
from fastint.replay import simulation
from fastint.report import measured_time_constants, multipath_by_elevation
from tests.helpers import assert_results_agree, refusal
from tests.replay.studies import simulated


def test_the_engines_agree():
    study = simulated("multipath", duration="400s", step="2s", orbits__sources=["gps24"])
    assert_results_agree(fastint.run(study), fastint.run(study, engine="reference"))


def test_a_sine_has_the_lag_at_which_a_cosine_is_1_over_e():
    series_m = 7 + np.sin(np.arange(20_000) * 2 * np.pi / 200)
    found = arc_statistics(series_m, np.zeros(20_000, int), np.array([]), 5, 0.05, 1)
    assert found["tau_steps"][0] == pytest.approx(np.arccos(1 / np.e) * 200 / (2 * np.pi), rel=0.005)
    assert found["sum_m2"].item() / found["samples"].item() == pytest.approx(0.5)


def test_the_simulated_multipath_is_recovered_and_can_be_handed_on(tmp_path):
    results = fastint.run(simulated("multipath", duration="1h", step="1s"), tmp_path / "measured.zarr")
    summary = fastint.summarize(results)
    assert summary["tau_p50_s"] == pytest.approx(simulation.MULTIPATH_TAU_S, rel=0.2)
    raw, _, _, smoothed = summary["time_constants_s"]
    assert raw["p50"] < 3  # White noise hides the multipath.
    assert smoothed["p50"] == pytest.approx(exact_tau_s(simulation.MULTIPATH_TAU_S, 100), rel=0.3)
    high = [row for row in summary["by_elevation"] if row["elevation_deg"] > 50 and row["samples"] > 2000]
    assert len(high) >= 4
    for row in high:  # On both frequencies, though the ionosphere is metres.
        assert row["sigma_raw_m"] == pytest.approx(np.hypot(simulation.NOISE_M, simulation.MULTIPATH_M), rel=0.1)
        assert row["model_aad_b_m"] == pytest.approx(np.hypot(0.11, 0.13), abs=0.003)

    keys = {key: value for key, value in summary.items() if key.startswith("tau_")}
    assert fastint.load_study({"kind": "multipath", "multipath": keys}).multipath.tau_max_s == summary["tau_max_s"]
    surface = fastint.load_study(
        {"kind": "surface", "surface": {"multipath_store": tmp_path / "measured.zarr"}}
    ).surface
    longest_s = [service.tau_max_s for service in services(surface, list(SCENARIOS))[0].values()]
    assert max(longest_s) == pytest.approx(smoothed["max"])
    assert len(multipath_by_elevation(results).lines) == 6
    assert len(measured_time_constants(results).lines) == 4


def test_refusals():
    assert "two carriers" in refusal(fastint.run, simulated("multipath", observations__signals="l1"))
    assert "for 300 s without a slip" in refusal(fastint.run, simulated("multipath", step="1s"))
