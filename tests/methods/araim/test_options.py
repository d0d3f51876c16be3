"""MAAST's further options and the integrity data. tests/expected has MAAST's own numbers for each option."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastint
from fastint.methods.araim.reference.equations import joint_risks, radial_risks
from fastint.reference.roots import tail
from tests.helpers import assert_results_agree, random_geometries, refusal, small_study

EXPECTED = Path(__file__).parents[2] / "expected"


def one_case(table, place, seconds, changes):
    study = tomllib.loads((EXPECTED / f"{table}.toml").read_text())
    return fastint.load_study(study, {"users.sites": [place], "time.offsets_s": [seconds]} | changes)


def test_icao_data_fills_only_what_is_not_written():
    written = {"araim__galileo__ura_m": 5, "araim__glonass__mfd_sat_h": 1, "araim__gps__p_const": 2e-8}
    araim = small_study("araim", araim__integrity_data="icao", **written).araim
    keys = ("ura_m", "ure_m", "bias_m", "p_sat", "mfd_sat_h", "p_const", "mfd_const_h")
    assert [getattr(araim.gps, key) for key in keys] == [2.4, 2.4, 0, 1e-5, 1, 2e-8, 1]
    assert [getattr(araim.galileo, key) for key in keys] == [5, 4, 0, 3e-5, 1.5, 2e-4, 2]
    assert [getattr(araim.glonass, key) for key in keys] == [9, 8, 0, 3.4e-5, 1, 1e-4, 10]
    assert small_study("araim").araim.gps.ura_m == 1


def test_icao_data_has_nothing_for_beidou_and_cures_gps_alone():
    study = small_study("araim", araim__integrity_data="icao", orbits__sources=["gps24", "beidou24"])
    assert "araim.beidou.ura_m" in refusal(fastint.run, study)
    alone = small_study("araim", orbits__sources=["gps24"], limits__operation="rnp0.3", time__duration="1h")
    with pytest.warns(fastint.InputWarning, match='integrity_data = "icao"'):
        assert not fastint.run(alone, engine="reference").available.any()
    assert fastint.run(fastint.load_study(alone, {"araim.integrity_data": "icao"}), engine="reference").available.any()


@pytest.mark.parametrize("left_out", ["p_sat", "rate_sat_per_h", "mfd_sat_h", None])
def test_any_two_of_probability_rate_and_duration_will_do(left_out):
    written = {
        key: v for key, v in {"p_sat": 3e-5, "rate_sat_per_h": 2e-5, "mfd_sat_h": 1.5}.items() if key != left_out
    }
    message = small_study("araim", araim__gps=written).araim.gps
    assert (message.p_sat, message.mfd_sat_h) == pytest.approx((3e-5, 1.5))

    geometry = random_geometries(np.random.default_rng(0), [(6, 6)], 12)
    by_rate, by_prior = (
        fastint.protection_levels(geometry, 1.0, exposure_h=1, engine="reference", **given).vpl.item()
        for given in (written, {"p_sat": 3e-5, "mfd_sat_h": 1.5})
    )
    assert by_rate == pytest.approx(by_prior, abs=1e-8)


def test_a_satellite_may_have_its_own_rate(tmp_path):
    (tmp_path / "rates.csv").write_text("prn,rate_sat_per_h\n" + "".join(f"G{n:02d},2e-5\n" for n in range(1, 25)))
    common = {"araim__gps__mfd_sat_h": 2, "araim__exposure_h": 0.1, "time__duration": "1h"}
    filed, typed = (
        fastint.run(small_study("araim", **common, **given), engine="reference").vpl
        for given in ({"araim__satellites_file": tmp_path / "rates.csv"}, {"araim__gps__p_sat": 4e-5})
    )
    np.testing.assert_array_equal(filed, typed)


def test_three_values_that_disagree_are_refused():
    three = {"p_const": 1e-4, "rate_const_per_h": 1e-4, "mfd_const_h": 2}
    assert "only two of the three" in refusal(small_study, "araim", araim__galileo=three)
    assert "under 1" in refusal(small_study, "araim", araim__gps__rate_sat_per_h=2)


def test_the_joint_box_has_its_corner_on_the_circle():
    """Offsets (3, 1) and σ (1, 2): at K = 3 the corner is (6, 7), so the level is √85."""
    offset_m, sigma_m = np.array([[0.5, 0.0], [3.0, 1.0]]), np.array([[1.0, 1.0], [1.0, 2.0]])
    arguments = (np.array([1, 1e-4]), np.ones(2), offset_m, sigma_m)
    by_hand = 1e-4 * (tail(np.array(3.0)) + tail(np.array([6 - 0.5, 7.0])).sum() / 2)
    assert joint_risks(*arguments)(85**0.5)[1] == pytest.approx(by_hand, rel=1e-12)
    assert radial_risks(*arguments)(10**0.5 + 3 * 5**0.5)[1] == pytest.approx(2e-4 * 1.349898e-3, rel=1e-6)


@pytest.mark.parametrize("engine", ["jax", "reference"])
def test_a_mode_that_an_exclusion_leaves_unsolvable_is_charged_whole(engine):
    """MAAST has no level here. Charging only the candidate's share gave a VPL of 39.1 m."""
    sparse = {
        "araim.gps.p_const": 1e-8,
        "araim.galileo.p_const": 1e-8,
        "araim.p_thres": 1e-8,
        "visibility.mask_deg": 20,
    }
    study = one_case("araim-exclusion", [46.1, -2.1], 10_720, sparse)
    found = fastint.run(study, engine=engine)
    assert (found.vpl.item(), found.status.item()) == (np.inf, 4)
    assert fastint.run(fastint.load_study(study, {"araim.exclusion": False}), engine="reference").status.item() == 0


@pytest.mark.parametrize("engine", ["jax", "reference"])
def test_optimising_never_loses_an_available_case(engine):
    study = one_case("araim-continuity-bias", [19.2, 39.8], 72_120, {"araim.optimise": True})
    assert fastint.run(study, engine=engine).available.item() == 1
    unguarded = fastint.run(fastint.load_study(study, {"limits.emt_m": 99}), engine=engine)
    assert unguarded.emt.item() > 15


def test_optimising_only_above_a_target_leaves_the_rest_alone():
    sky = random_geometries(np.random.default_rng(2), [(7, 7)] * 30, 20), 2.0, 1.0
    plain = fastint.protection_levels(*sky, bias_acc_m=0.1, engine="reference")
    options = {"bias_acc_m": 0.1, "optimise": True, "optimise_above_hpl_m": float(plain.hpl.median())}
    fast, moved = (fastint.protection_levels(*sky, **options, engine=engine) for engine in ("jax", "reference"))
    assert_results_agree(fast, moved)
    low = plain.hpl <= plain.hpl.median()
    np.testing.assert_array_equal(moved.hpl[low], plain.hpl[low])
    assert (moved.hpl < plain.hpl)[~low].mean() > 0.5


@pytest.mark.parametrize(("form", "axes"), [("axes", {"up", "east", "north"}), ("joint", {"up", "horizontal"})])
def test_explain_follows_the_options(form, axes):
    study = one_case("araim-wide-exclusion", [10.0, 20.0], 0, {"araim.hpl_form": form})
    rows = fastint.explain(fastint.run(study, engine="reference"))["drivers"]
    assert {row["axis"] for row in rows} == axes
    assert all(row["excluded"] != "none" for row in rows)
    assert all(sum(row["share_of_risk"] for row in rows if row["axis"] == axis) > 0.9 for axis in axes)
