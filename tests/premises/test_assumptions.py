"""Results say what they assume, and claim no more than their samples hold."""

import json
from html import unescape

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat

import fastint
from fastint import report
from fastint.analysis.export import export
from fastint.analysis.resolution import samples_needed
from fastint.engine.plan import plan_study
from fastint.methods.surface.scenarios import services
from fastint.report.page import Page, verdict
from fastint.study.shipped import shipped_studies
from tests.analysis.test_verdict import PLAN
from tests.helpers import random_geometries, refusal, small_study
from tests.replay.studies import simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
ONE_CASE = {"users__sites": ["LOWI"], "time__offsets_s": [0]}


def assumptions(kind, **changes):
    return fastint.summarize(fastint.run(small_study(kind, **ONE_CASE | changes), engine="reference"))["assumptions"]


def warnings_of(study):
    return " ".join(plan_study(study, "reference").warnings)


def test_araim_says_which_monitor_was_run():
    changes = {"limits__operation": "rnp0.1", "araim__integrity_data": "icao", "visibility__masks_deg": {"galileo": 10}}
    assert assumptions("araim", **changes) == [
        "The receiver runs ARAIM, with fault detection alone, and no exclusion.",
        "The operation is RNP 0.1: HPL ≤ 185 m.",
        "The signals are L1 and L5.",
        "The constellations are GPS and Galileo.",
        "The elevation mask is 5° for GPS and 10° for Galileo, with no terrain.",
        "URA and URE are 2.4 and 2.4 m for GPS and 6 and 4 m for Galileo.",
    ]
    assert assumptions("araim", araim__exclusion=True)[0].endswith("with fault detection and exclusion.")


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("raim", {"raim__receiver": "c146"}, ["TSO-C196", "detection alone", "LNAV: HPL ≤ 556 m", "L1 alone"]),
        ("gbas", {"gbas__gast": "E"}, ["GAST E", "CAT III: VPL ≤ 10 m, LPL ≤ 17 m", "L1 and L5", "GPS alone"]),
        ("gic", {"limits__val_m": 20}, ["GIC", "LPV-200, with changed limits: VPL ≤ 20 m."]),
        ("rraim", {}, ["RRAIM"]),
        ("mhss", {"visibility__mask_deg": 7.5}, ["MHSS", "7.5°"]),
    ],
)
def test_each_method_names_its_receiver_and_operation(kind, changes, words):
    text = " ".join(assumptions(kind, **changes))
    assert [word for word in words if word not in text] == []


def test_a_sweep_says_which_variants_each_sentence_is_for():
    found = assumptions("raim", sweep={"raim.exclusion": [False, True], "visibility.mask_deg": [5, 6, 7, 8]})
    assert [sentence[:29] for sentence in found[:2]] == [
        "With raim.exclusion = False: ",
        "With raim.exclusion = True: T",
    ]
    assert "The signals are L1 alone." in found
    (mask,) = (sentence for sentence in found if "mask" in sentence)
    assert mask.endswith("The sweep has 3 other choices of mask.")


@pytest.mark.parametrize("name", ["sites", "statistics", "sweep", "kinds", "outages", "replay", "multipath", "surface"])
def test_the_summary_the_report_and_every_export_have_them(stores, name, tmp_path, cli):
    results = stores[name]
    expected = fastint.summarize(results)["assumptions"]
    assert len(expected) >= 3
    page = Page(results, None)
    texts = [cli("summary", stores.path(name)).out, unescape(page.html([b""] * len(page.planned)))]
    for suffix in ("csv", "nc", "mat"):
        export(results, tmp_path / f"out.{suffix}", variables=[next(iter(results.data_vars))])
    texts.append((tmp_path / "out.csv.assumptions.txt").read_text("utf-8"))
    assert all(sentence in text for text in texts for sentence in expected)
    assert json.loads(xr.load_dataset(tmp_path / "out.nc").attrs["assumptions"]) == expected
    assert loadmat(tmp_path / "out.mat", simplify_cells=True)["assumptions"].tolist() == expected


def test_a_verdict_holds_them_too():
    study = small_study("raim", users__sites=["LOWI"], time__duration="1min", limits__longest_outage=300)
    summary = fastint.summarize(fastint.run(study))
    assert summary["verdict"][1:-3] == summary["assumptions"]


@pytest.mark.parametrize("kind", ["araim", "raim"])
def test_rnp_without_exclusion_is_a_warning(kind):
    assert "judges RNP 0.1 by fault detection alone" in warnings_of(small_study(kind, limits__operation="rnp0.1"))
    assert "RNP 4 by fault" in warnings_of(small_study(kind, users__trajectory=PLAN | {"enroute": "rnp4"}))
    assert "detection" not in warnings_of(small_study(kind, limits__operation="rnp0.1", **{f"{kind}__exclusion": True}))
    assert "detection" not in warnings_of(small_study(kind, limits__operation="lnav"))


def test_maasts_vertical_example_is_shipped_with_its_parameters():
    assert "varaim-maast" in shipped_studies()
    araim = fastint.load_study("varaim-maast").araim
    assert (araim.p_thres, araim.pfa_hor, araim.n_es_integrity, araim.n_es_continuity) == (6e-8, 9e-7, 25, 25)
    assert 3600 * araim.exposure_h == pytest.approx(150)
    assert (araim.cap_by_exposure, araim.exclusion, araim.optimise) == (True, True, True)


class TestResolution:
    @staticmethod
    def day(step, goal):
        return small_study("raim", time__duration="24h", time__step=step, limits__availability=goal)

    def test_how_many_samples_a_percentile_takes(self):
        assert list(map(samples_needed, (50, 95, 99.5, 99.9, 100 * 0.999, 100))) == [2, 20, 200, 1000, 1000, 1]

    def test_the_warning_gives_a_step_that_would_do(self):
        said = warnings_of(self.day("20min", 0.999))
        assert "72 epochs cannot resolve a goal of 99.9 %" in said
        assert 'time.step = "1min"' in said
        assert warnings_of(self.day("1min", 0.999)) == warnings_of(self.day("432s", 0.995)) == ""

    def test_a_selection_and_its_figures_claim_only_what_it_holds(self):
        whole = fastint.run(self.day("5min", 0.995))
        part = whole.isel(time=slice(0, None, 4))
        assert fastint.summarize(whole)["warnings"] == []
        (warning,), (level,) = (fastint.summarize(part)[key] for key in ("warnings", "levels"))
        assert "72 epochs cannot resolve" in warning
        assert (level["p99.5_m"] is None, level["p99.9_m"] is None) == (False, True)  # Of 864 cases.
        assert "not exceeded 99.5 %" in report.level_map(whole).get_title("left")
        assert "Largest HPL of 72 epochs" in report.level_map(part).get_title("left")
        claims = [verdict(results, fastint.summarize(results))[0] for results in (whole, part)]
        assert claims[0].endswith("of the area has an availability of at least 99.5 %.")
        assert claims[1].endswith("is available at every epoch, but 72 cannot show an availability of 99.5 %.")
        assert "cannot resolve" not in report.availability_map(whole).get_title("left")
        assert "72 epochs cannot resolve" in report.availability_map(part).get_title("left").replace("\n", " ")

    def test_solve_aims_at_the_largest_level_where_it_has_too_few_cases(self):
        study, keys = small_study("raim", **ONE_CASE), {"between": (1, 99), "tolerance": 7}
        found, largest = (fastint.solve(study, "raim.sigma_m", f"hpl_{key}_m<=300", **keys) for key in ("p99.5", "max"))
        assert found["value"] == largest["value"] is not None
        assert "hpl_max_m stands in" in found["warnings"][0]


def test_arcs_too_short_for_their_time_constants_are_a_warning(tmp_path):
    study = simulated("multipath", duration="400s", step="2s", orbits__sources=["gps24"])
    with pytest.warns(fastint.InputWarning, match="arcs are under 20 of their time constants long"):
        results = fastint.run(study, tmp_path / "arcs.zarr", engine="reference")
    assert "time constants long" in fastint.summarize(results)["warnings"][-1]
    surface = fastint.load_study({"kind": "surface", "surface": {"multipath_store": tmp_path / "arcs.zarr"}}).surface
    with pytest.warns(fastint.InputWarning, match="surface.multipath_store: at 100 s of smoothing, .* arcs are under"):
        services(surface, ["gps-gast-f"])


def test_long_histories_give_no_warning():
    assert warnings_of(fastint.load_study({"kind": "multipath", "multipath": {"tau_max_s": 200}})) == ""


class TestCovariance:
    ROWS = 12
    GEOMETRY = random_geometries(np.random.default_rng(0), [[6, 6]] * ROWS, ROWS)
    COVARIANCE = 0.3 + np.diag(np.linspace(1, 2, ROWS))

    @pytest.mark.parametrize(
        ("geometry", "matrix"),
        [
            (GEOMETRY[0], COVARIANCE),
            (GEOMETRY[0], np.diag(np.diag(COVARIANCE))),
            (GEOMETRY[:1], COVARIANCE),
            (GEOMETRY[0], [COVARIANCE] * 3),
            (GEOMETRY, COVARIANCE),
            (GEOMETRY, [COVARIANCE] * ROWS),
        ],
    )
    def test_it_is_refused_with_the_cure(self, geometry, matrix):
        residuals = np.zeros(self.ROWS)
        for arguments in ((matrix,), (1.0, matrix)):
            assert "Give its diagonal alone" in refusal(fastint.protection_levels, geometry, *arguments)
            assert "Give its diagonal alone" in refusal(fastint.monitor, geometry, residuals, *arguments)

    def test_a_column_is_refused_too(self):
        column = np.ones((self.ROWS, 1))
        assert "variance_int_m2 is a column" in refusal(fastint.protection_levels, self.GEOMETRY[0], column)
        assert "residuals_m is a column" in refusal(fastint.monitor, self.GEOMETRY[0], column, 1.0)

    def test_as_many_cases_as_satellites_still_work(self):
        def vpl(variance):
            return fastint.protection_levels(self.GEOMETRY, variance, engine="reference")["vpl"].values

        ramp = np.linspace(1, 2, self.ROWS)
        np.testing.assert_array_equal(vpl(np.ones((self.ROWS, self.ROWS))), vpl(np.ones((self.ROWS, 1))))
        np.testing.assert_array_equal(vpl(np.tile(ramp, (self.ROWS, 1))), vpl(ramp))
