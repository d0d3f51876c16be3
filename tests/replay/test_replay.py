import pickle

import numpy as np
import pytest

import fastint
from fastint import InputWarning
from fastint.engine.plan import plan_study
from fastint.replay import simulation
from fastint.report import receiver_track, stanford_diagram
from tests.helpers import assert_same_arrays, refusal
from tests.inputs.observations.samples import navigation_record, navigation_text, observation_text
from tests.replay.studies import TOULOUSE, simulated

GPS_ONLY = {"orbits__sources": ["gps24"]}


def summary_of(study, engine="jax"):
    results = fastint.run(study, engine=engine)
    return results, fastint.summarize(results)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("araim", {"observations__signals": "l1l2", "observations__ura": "broadcast"}),
        ("raim", {"raim__errors": "sa-aware"}),
        ("gbas", {"gbas__ephemeris_p": 1e-4, "gbas__speed_m_s": 50}),
        ("gbas", {"gbas__gast": "E", "observations__signals": "l1l2"}),
    ],
)
@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_the_engines_agree(kind, changes):
    study = simulated(kind, {"after": "80s", "step_m": 400}, "160s", "40s", **changes)
    fast, plain = (fastint.run(study, engine=engine) for engine in ("jax", "reference"))
    assert set(fast.data_vars) == set(plain.data_vars)
    for name in fast.data_vars:
        tolerance = 1.1e-3 if name[1:3] == "pl" and kind == "araim" else 1e-10 if name.endswith("itude") else 1e-5
        np.testing.assert_allclose(fast[name], plain[name], rtol=0, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("signals", ["l1l5", "l1"])
def test_flawless_measurements_give_the_true_position(monkeypatch, signals):
    for name in ("ORBIT_AND_CLOCK_M", "NOISE_M", "MULTIPATH_M", "_CARRIER_NOISE_M"):
        monkeypatch.setattr(simulation, name, 0)
    for name in ("_TROPOSPHERE_OVER_MODEL", "_IONOSPHERE_OVER_MODEL"):
        monkeypatch.setattr(simulation, name, 1)
    results = fastint.run(simulated("raim", observations__signals=signals, observations__smoothing_s=0))
    for name in ("error_east", "error_north", "error_up", "residual"):
        assert abs(results[name]).max() < 0.005


@pytest.mark.parametrize(("kind", "step_m"), [("araim", 30), ("araim", 299_792), ("raim", -1000), ("raim", 1e6)])
def test_a_fault_of_any_size_is_excluded(kind, step_m):
    results, summary = summary_of(simulated(kind, {"after": "100s", "step_m": step_m}))
    assert results["excluded"].sel(satellite="G07").values.tolist() == [0] * 10 + [1] * 10
    assert (summary["exclusions"], summary["alerts"], summary["misleading"]) == (10, 0, 0)
    assert results["error_horizontal"].max() < 3
    assert results["residual"].sel(satellite="G07")[10:].isnull().all()
    np.testing.assert_allclose(results["excluded_residual"].sel(satellite="G07")[10:], step_m, atol=4)
    (row,) = (row for row in summary["satellites"] if row["excluded"])
    assert (row["satellite"], row["epochs"], row["first_excluded"]) == ("G07", 10, "2020-06-25T00:01:40")


def test_without_exclusion_a_fault_alerts():
    results, summary = summary_of(
        simulated("raim", {"after": "100s", "step_m": 1000}, raim__exclusion=False), "reference"
    )
    assert results["alert"].values.tolist() == [0] * 10 + [1] * 10
    assert np.isinf(results["hpl"][10:]).all()
    assert (summary["availability"], summary["availability_predicted"], summary["misleading"]) == (0.5, 1, 0)
    assert summary["unavailable"] == [{"cause": "an alert: the ranges are inconsistent", "cases": 10}]


def test_a_gross_fault_alerts_where_there_is_no_level():
    with pytest.warns(InputWarning, match="can never have a level"):
        results = fastint.run(simulated("araim", {"after": "100s", "step_m": 300}, **GPS_ONLY), engine="reference")
    assert np.isinf(results["vpl"]).all()
    assert results["alert"].values.tolist() == [0] * 10 + [1] * 10
    assert results["error_vertical"][:10].max() < 10


def test_a_model_that_is_too_hopeful_is_caught_misleading():
    hopeful = {"gbas__k_ffmd": 0.5, "gbas__gast": "C"}
    results, summary = summary_of(simulated("gbas", **hopeful))
    over = (results["error_vertical"] > results["vpl"]) | (results["error_lateral"] > results["lpl"])
    assert 0 < summary["misleading"] == over.sum()
    key = [text.get_text() for text in stanford_diagram(results).get_legend().get_texts()]
    assert f"misleading: {summary['errors'][0]['misleading']}" in key


def test_levels_are_those_of_a_prediction_at_the_same_place():
    results = fastint.run(simulated("raim", raim__errors="sa-aware"))
    site = [float(results[name][0]) for name in ("latitude", "longitude", "ellipsoidal_height")]
    study = {
        "kind": "raim",
        "raim": {"errors": "sa-aware"},
        "orbits": {"sources": ["gps24", "galileo24"], "systems": ["gps", "galileo"]},
        "users": {"sites": [site]},
        "time": {"start": "2020-06-25", "scale": "gps", "duration": "200s", "step": "10s"},
    }
    predicted = fastint.run(study, engine="reference")["hpl"].values[:, 0]
    np.testing.assert_allclose([results["hpl"], results["hpl_predicted"]], [predicted] * 2, rtol=1e-4)


def test_the_broadcast_ura_replaces_the_studys():
    broadcast = fastint.run(simulated(observations__ura="broadcast"))
    written = {"araim__gps": {"ura_m": 2, "ure_m": 1}, "araim__galileo": {"ura_m": 3.12, "ure_m": 1.56}}
    np.testing.assert_allclose(broadcast["vpl"], fastint.run(simulated(**written))["vpl"], atol=1e-3)
    assert (fastint.run(simulated())["vpl"] < 0.8 * broadcast["vpl"]).all()
    trusting = fastint.run(simulated(fault={"step_m": 30}, araim__satellites={"G07": {"ura_m": 50, "ure_m": 50}}))
    assert not trusting["excluded"].any()


def test_masks_and_the_wait_for_smoothing():
    results = fastint.run(simulated("raim", visibility={"masks_deg": {"galileo": 40}, "startup_s": 30}))
    assert results["status"].values[:4].tolist() == [1, 1, 1, 0]
    assert results["available_predicted"].all()
    lowest_deg = results["elevation"].where(results["residual"].notnull()).min("time")
    assert lowest_deg.sel(satellite=slice("E01", None)).min() >= 40 > lowest_deg.min() >= 5


def test_chunks_and_pickling_change_nothing():
    whole = fastint.run(simulated(fault={"after": "100s", "step_m": 30}))
    assert_same_arrays(whole, fastint.run(simulated(fault={"after": "100s", "step_m": 30}, output__chunk_cases=7)))
    assert pickle.loads(pickle.dumps(plan_study(simulated(), "reference"))).cases == 20


def test_a_sweep_leaves_no_residual_for_a_satellite_that_a_variant_lacks():
    sweep = {"set": {"both": {}, "gps": {"orbits": {"exclude": ["E01"]}}}}
    results, summary = summary_of(simulated("raim", sweep=sweep))
    assert results["residual"].sel(satellite="E01").notnull().all("time").values.tolist() == [True, False]
    assert [row["misleading"] for row in summary["sweep"]] == [0, 0]


class TestFromFiles:
    @pytest.fixture
    def study(self, tmp_path):
        (tmp_path / "a.obs").write_text(observation_text())
        records = [navigation_record(f"G{prn:02d}", "LNAV", f14=prn / 2, f18=prn) for prn in range(1, 13)]
        (tmp_path / "a.nav").write_text(navigation_text(records))
        observations = {"files": str(tmp_path / "*.obs"), "signals": "l1l5"}
        return {"kind": "raim", "orbits": {"sources": [str(tmp_path / "a.nav")]}, "observations": observations}

    def test_without_a_truth_there_are_no_errors_and_nonsense_alerts(self, study):
        results, summary = summary_of(study, "reference")
        assert not [name for name in results if name.startswith("error")]
        assert summary["misleading"] is None
        assert not results["available"].any()
        assert receiver_track(results).get_xlabel() == "East (m)"
        assert "no position" in refusal(fastint.run, fastint.load_study(study, {"observations.truth_ecef_m": "header"}))

    def test_ephemerides_of_another_day(self, study, tmp_path):
        (tmp_path / "a.obs").write_text(observation_text().replace("2020 06 25", "2020 06 27"))
        message = refusal(fastint.run, study)
        assert "run from 2020-06-27 12:00:00" in message
        assert "a.nav from about 2020-06-25 12:00:00" in message

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"orbits.sources": ["gps24"]}, "broadcast clocks"),
            ({"orbits.systems": ["gps", "glonass"]}, "but not glonass"),
            ({"orbits.systems": ["galileo"]}, "no galileo ephemeris"),
            ({"orbits.exclude": ["G30"]}, "have no G30"),
            ({"kind": "gic"}, "Change kind"),
            ({"kind": "gbas"}, "needs a reference receiver"),
            ({"kind": "araim", "araim.signals": "l1"}, "Remove one"),
            ({"observations.codes.gps": ["C1C", "C2W"]}, "then one on band 5"),
            ({"observations.truth_ecef_m": [43.5, 1.4, 200]}, "not a latitude"),
            ({"observations.files": "nothing*.obs"}, "no file matches"),
            ({"observations.files": []}, "files is missing"),
            ({"observations.simulated": {}, "observations.truth_ecef_m": TOULOUSE}, "Remove one"),
            ({"outages.each": True}, "Sweep orbits.exclude"),
            ({"output.statistics_only": True}, "no such form"),
        ],
    )
    def test_refusals(self, study, changes, words):
        assert words in refusal(lambda: fastint.run(fastint.load_study(study, changes), engine="reference"))

    def test_keys_without_effect_are_named(self, study):
        changes = {"time.step": "1h", "raim.baro_sigma_m": 50, "observations.ura": "broadcast"}
        with pytest.warns(InputWarning) as caught:
            plan_study(fastint.load_study(study, changes), "reference")
        unused = [str(warning.message) for warning in caught if "no effect" in str(warning.message)]
        assert {message.split()[0] for message in unused} == {"time.step", "raim.baro_sigma_m", "observations.ura"}


def test_a_selection_or_an_unfinished_store_is_summarised():
    results = fastint.run(simulated("raim", {"after": "100s", "step_m": 1000}))
    assert fastint.summarize(results.isel(time=slice(5, 12)))["exclusions"] == 2
    assert fastint.summarize(results.isel(time=[15]))["exclusions"] == 1
    assert "Select it by a list" in refusal(fastint.summarize, results.isel(time=15))
    unfinished = results.where(results["time"] < results["time"][12])
    summary = fastint.summarize(unfinished.assign(status=unfinished["status"].fillna(255)))
    assert (summary["cases_computed"], summary["exclusions"], summary["availability_predicted"]) == (12, 2, 1)
