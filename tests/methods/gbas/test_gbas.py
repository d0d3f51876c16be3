import numpy as np
import pytest
from scipy.signal import lfilter

import fastint
from fastint.methods.gbas.reference import levels as reference
from fastint.reference import differential_errors as reference_errors
from fastint_kernels.core.status import Status
from fastint_kernels.gbas.errors import difference_factors
from tests.helpers import assert_engines_agree, assert_same_arrays, refusal, small_study


def gbas(**changes):
    return small_study("gbas", **{"gbas__critical": True, "time__step": "30min"} | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"gbas__gast": "C", "gbas__gad": "A", "gbas__aad": "A", "gbas__amd": "A", "gbas__receivers": 2},
        {"gbas__b_model": "threshold", "gbas__ephemeris_p": 1.5e-4, "gbas__heading_deg": 200, "limits__lal_m": 2},
        {"gbas__short_smoothing_s": 20, "gbas__multipath_tau_s": 25, "visibility__mask_deg": 28},
        {"gbas__k_ffmd": 3, "gbas__k_md": 4, "gbas__ground_smoothing": "short", "time__step": "2h"},
        {"gbas__gast": "E", "gbas__alert_limits": "approach", "gbas__height_m": 150},
    ],
)
def test_engines_agree(changes):
    assert_engines_agree(gbas(**changes))


def test_excluding_a_constellations_last_satellite_costs_nothing():
    galileo = [f"E{number:02d}" for number in range(3, 25)]
    changes = {"orbits__sources": ["gps24", "galileo24"], "outages__periods": [{"satellite": name} for name in galileo]}
    both = assert_engines_agree(gbas(gbas__gast="E", visibility__mask_deg=15, **changes))
    gps = fastint.run(gbas(gbas__gast="E", visibility__mask_deg=15))
    lone = ((both.n_visible == gps.n_visible + 1) & (gps.available == 1)).values
    assert lone.sum() > 10
    np.testing.assert_allclose(both.vpl.values[lone], gps.vpl.values[lone], rtol=1e-9)
    np.testing.assert_array_equal(both.n_critical.values[lone], gps.n_critical.values[lone])


@pytest.mark.parametrize(
    "screening", [{}, {"gbas__screening": True, "gbas__d_v_limit_m": 3.5, "gbas__s_vert_limit": 1.5}]
)
def test_a_critical_satellite_is_one_whose_loss_ends_availability(screening):
    results = fastint.run(gbas(visibility__mask_deg=15, outages__each=True, **screening))
    whole = results.sel(outage="none")
    assert 0 < (whole.n_critical > 0).mean() < 1
    np.testing.assert_array_equal((whole.critical > 0).sum("satellite"), whole.n_critical)
    for name in whole.satellite.values:
        without = results.sel(outage=name)
        lost = (without.n_visible < whole.n_visible) & (without.available == 0)
        np.testing.assert_array_equal(whole.critical.sel(satellite=name) > 0, lost)


def test_a_loss_that_forces_the_fall_back_is_critical_however_wide_the_limits():
    wide = {"limits__val_m": 1000, "limits__lal_m": 1000, "gbas__d_v_limit_m": 3, "time__step": "2h"}
    screened, plain = fastint.run(gbas(gbas__screening=True, **wide)), fastint.run(gbas(**wide))
    assert plain.n_critical.sum() == 0
    assert screened.n_critical_vertical.where(screened.available == 1).sum() > 0
    assert screened.n_critical_lateral.sum() == 0


def test_summary_gives_the_mean_by_number_in_view_and_the_continuity_risk():
    results = fastint.run(gbas(visibility__mask_deg=15))
    summary = fastint.summarize(results)
    for row in summary["critical_satellites"]:
        assert row["n_critical"] == pytest.approx(
            results.n_critical.values[results.n_visible == row["n_visible"]].mean()
        )
    assert summary["continuity_risk"] == pytest.approx(float(results.n_critical.mean()) * 15 / (9740 * 3600))


def test_failed_screening_falls_back_to_gast_c_and_is_not_available():
    changes = {"visibility__mask_deg": 20, "time__step": "1h", "gbas__d_v_limit_m": 2.5}
    screened = assert_engines_agree(gbas(gbas__screening=True, **changes))
    gast_c = fastint.run(gbas(gbas__gast="C", **changes))
    fell = (screened.status == Status.FALLBACK_GAST_C).values
    assert 0.1 < fell.mean() < 0.9
    np.testing.assert_allclose(screened.vpl.values[fell], gast_c.vpl.values[fell], rtol=1e-9)
    assert not screened.available.values[fell].any()
    assert (screened.vpl > 0).all()
    assert fastint.summarize(screened)["fallbacks"] == fell.sum()


def test_screening_removes_the_steepest_satellite():
    changes = {"gbas__screening": True, "gbas__s_vert_limit": 0.85, "gbas__d_v_limit_m": 50, "time__step": "1h"}
    assert assert_engines_agree(gbas(**changes)).n_screened.max() > 0


def test_own_coefficients_equal_the_class_that_they_copy():
    ground = {"a0_m": 0.15, "a1_m": 0.84, "theta_deg": 15.5, "a2_m": 0.04, "low": {"a0_m": 0.24, "a2_m": 0.04}}
    noise = {"a0_m": 0.11, "a1_m": 0.13, "theta_deg": 4}
    assert_same_arrays(fastint.run(gbas(gbas__gad=ground, gbas__aad=noise)), fastint.run(gbas()))


def test_levels_grow_with_the_gradient_and_fall_with_more_receivers():
    results = fastint.run(gbas(sweep={"gbas.sigma_vig_mm_km": [2, 4, 8], "gbas.receivers": [2, 3, 4]}))
    assert (results.vpl.diff("gbas.sigma_vig_mm_km") > 0).all()
    assert (results.vpl_h1.diff("gbas.receivers") < 0).all()


def test_multipliers_are_the_standards():
    assert reference.multipliers(2.5e-8, 4) == pytest.approx((5.847, 2.878), abs=1e-3)
    assert reference.multipliers(2.5e-8, 3) == pytest.approx((5.810, 2.898), abs=1e-3)


def test_given_multipliers_scale_what_is_left_of_each_bound_without_d_and_b():
    usual, given = fastint.run(gbas()), fastint.run(gbas(gbas__k_ffmd=6.9, gbas__k_md=3.7))
    np.testing.assert_allclose((given.vpl_h0 - given.d_v) / (usual.vpl_h0 - usual.d_v), 6.9 / 5.847, rtol=1e-4)
    given_m, usual_m = (results.lpl_h1 - results.d_l - results.b_l for results in (given, usual))
    np.testing.assert_allclose(given_m / usual_m, 3.7 / 2.878, rtol=1e-4)


def test_the_fall_back_and_gast_e_keep_the_long_ground_smoothing():
    short = {"gbas__ground_smoothing": "short"}
    fallen = fastint.run(gbas(gbas__screening=True, gbas__d_v_limit_m=1e-3, **short))
    np.testing.assert_allclose(fallen.vpl, fastint.run(gbas(gbas__gast="C")).vpl, rtol=1e-9)
    np.testing.assert_array_equal(fastint.run(gbas(gbas__gast="E", **short)).vpl, fastint.run(gbas(gbas__gast="E")).vpl)


@pytest.mark.parametrize(("times_s", "step_s"), [((30, 100, 7), 0.5), ((15, 60, 25), 0.1)])
def test_simulated_filters_confirm_the_difference_factors(times_s, step_s):
    short_s, long_s, tau_s = times_s
    white = np.random.default_rng(0).normal(size=8_000_000)
    simulated = []
    for noise in (white, lfilter([1], [1, -np.exp(-step_s / tau_s)], white)):
        short, long = (lfilter([step_s / t], [1, step_s / t - 1], noise)[4000:] for t in (short_s, long_s))
        simulated.append(np.var(short - long) / np.var(long))
    assert difference_factors(*times_s) == pytest.approx(simulated, rel=0.02)
    assert reference_errors.difference_factors(*times_s) == pytest.approx(difference_factors(*times_s))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gast": "C", "signals": "l1l5"}, "GAST C has one frequency"),
        ({"receivers": 1}, "H1"),
        ({"gast": "E", "screening": True}, "screening belongs to GAST D"),
        ({"threshold": [1, 2, 3]}, "threshold needs a station"),
        ({"gpip": [1, 2, 3]}, "gpip needs a station"),
        ({"gad": "D"}, "Choose from: A, B, C"),
    ],
)
def test_contradictions_are_refused(settings, message):
    assert message in refusal(fastint.load_study, {"kind": "gbas", "gbas": settings})


def case_explained(**settings):
    study = small_study("gbas", gbas={"screening": True} | settings, users__sites=[[45, 7]], time__duration="1h")
    job = study.method.job(study, "reference")
    return job.adapter.evaluate_case(job.case_at(0, 0)[1])


def test_an_explanation_names_the_screening_test_that_failed():
    passed = case_explained(d_v_limit_m=9)
    s_vert = np.sort(abs(passed["by_satellite"]["s_vert"]))
    assert "why" not in passed
    assert [row["value"] for row in passed["checks"]] == pytest.approx([s_vert[-1], s_vert[-2:].sum(), passed["d_v"]])
    sigma_vert_m = np.linalg.norm(passed["by_satellite"]["s_vert"] * passed["by_satellite"]["sigma_m"])
    assert passed["vpl_h0"] == pytest.approx(5.847 * sigma_vert_m + passed["d_v"], rel=1e-4)

    diverged = case_explained(d_v_limit_m=0.5)
    assert diverged["why"].startswith(f"D_V (m) is {passed['d_v']:.3f}, over its limit of 0.5, so GAST D")
    assert [row["met"] for row in diverged["checks"]] == [True, True, False]
    for key, test in (("s_vert_limit", "largest |s_vert| is"), ("s_vert_pair_limit", "largest |s_vert| of a pair is")):
        why = case_explained(**dict.fromkeys(("d_v_limit_m", "s_vert_limit", "s_vert_pair_limit"), 1e3) | {key: 0.1})[
            "why"
        ]
        assert why.startswith(test)
        assert f"{len(s_vert) - 4} of {len(s_vert)} satellites removed" in why
