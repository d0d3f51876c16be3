import numpy as np
import pytest
from scipy.stats import chi2, norm

import fastint
from fastint.methods.gic_rraim_mhss import reference
from fastint.methods.gic_rraim_mhss.settings import MhssSettings, RraimSettings
from fastint_kernels.core.status import Status
from tests.helpers import assert_engines_agree, random_geometries, small_study


@pytest.mark.parametrize("kind", ["gic", "rraim", "mhss"])
def test_engines_agree_down_to_too_few_satellites(kind):
    every_level = {f"{kind}__emt_and_accuracy": True}
    results = assert_engines_agree(small_study(kind, visibility__mask_deg=27, time__step="20min", **every_level))
    expected = {Status.OK, Status.TOO_FEW_SATELLITES} | (set() if kind == "gic" else {Status.NO_REDUNDANCY})
    assert set(results.status.values.ravel()) == expected
    np.testing.assert_array_equal(np.isinf(results.vpl), results.status != Status.OK)


@pytest.mark.parametrize("kind", ["rraim", "mhss"])
def test_engines_agree_with_a_thin_second_constellation(kind):
    excluded = [f"E{number:02d}" for number in range(1, 17)]
    assert_engines_agree(small_study(kind, orbits__sources=["gps24", "galileo24"], orbits__exclude=excluded))


@pytest.mark.parametrize(
    "settings",
    [{"coasting_s": 600, "tropo_cap_m": 0.2, "alpha": 0.1}, {"missed_detection": "printed"}, {"coasting_s": 1}],
)
def test_engines_agree_on_rraims_options(settings):
    assert_engines_agree(small_study("rraim", rraim=settings | {"emt_and_accuracy": True}))


def test_rraim_costs_more_than_gic_and_more_the_longer_it_coasts():
    sweep = {"rraim.coasting_s": [30, 600], "rraim.missed_detection": ["conditional", "printed"]}
    results = fastint.run(small_study("rraim", sweep=sweep))
    same_sky = results.n_visible.diff("rraim.coasting_s") == 0
    assert (results.vpl.diff("rraim.coasting_s").values[same_sky] > 0).all()
    assert (results.vpl.diff("rraim.missed_detection") >= 0).all()
    assert (results.vpl > fastint.run(small_study("gic")).vpl).all()


def test_rraim_uses_satellites_in_view_at_both_ends():
    coasted = fastint.run(small_study("rraim", rraim__coasting_s=1800)).n_visible
    now = fastint.run(small_study("gic")).n_visible
    assert (coasted <= now).all()
    assert (coasted < now).any()


@pytest.mark.parametrize(("kind", "level"), [("gic", "sigma_acc"), ("rraim", "emt"), ("mhss", "emt")])
def test_emt_and_accuracy_count_only_when_asked_for(kind, level):
    plain = fastint.run(small_study(kind))
    asked = {f"{kind}__emt_and_accuracy": True, "limits__operation": "none", "limits__val_m": 35}
    values = fastint.run(small_study(kind, **asked))[level]
    limit_m = float(values.median())
    limited = fastint.run(small_study(kind, **asked, **{f"limits__{level}_m": limit_m}))
    assert level not in plain
    assert ("emt" in limited) == (kind != "gic")
    np.testing.assert_array_equal(limited.available, (plain.available == 1) & (values <= limit_m))


@pytest.mark.parametrize("kind", ["mhss", "rraim"])
def test_a_fault_that_moves_the_height_by_the_emt_is_detected_half_of_the_time(kind):
    """The paper's definition, by simulation. With no bias, the satellite that hides best is caught half of the time."""
    random = np.random.default_rng(0)
    geometry = random_geometries(random, [[7]], 7)[0]
    los, clock, draws = -geometry[:, :3], np.zeros(7, int), 20_000

    def solution(variance_m2, kept=1):
        root = np.sqrt(kept / variance_m2)
        return np.linalg.pinv(geometry * root[:, None]) * root

    if kind == "mhss":
        settings = MhssSettings(bias_acc_m=0)
        levels, local_m2 = reference.mhss(los, clock, settings), reference.local_m2(los, settings)
        up, noise_m2 = solution(0.5**2 + local_m2)[2], 0.25**2 + local_m2
        apart = np.array([solution(0.5**2 + local_m2, kept)[2] - up for kept in 1 - np.eye(7)])
        threshold_m = norm.isf(4e-6 / 14) * np.sqrt(apart**2 @ noise_m2)

        def alerts(errors_m, faulty):
            return abs(errors_m @ apart[faulty]) > threshold_m[faulty]
    else:
        settings = RraimSettings(speed_m_s=0)
        levels, noise_m2 = reference.rraim(los, los, clock, settings), np.full(7, 0.06**2 + 0.051**2)
        up = solution(0.75**2 + reference.local_m2(los, settings) + noise_m2)[2]
        residual = np.eye(7) - geometry @ solution(noise_m2)

        def alerts(errors_m, _):
            return ((errors_m @ residual.T) ** 2 / noise_m2).sum(axis=1) > chi2.isf(4e-6, 3)

    noise_m = random.normal(size=(draws, 7)) * np.sqrt(noise_m2)
    detected = [alerts(noise_m + np.eye(7)[faulty] * levels.emt / up[faulty], faulty).mean() for faulty in range(7)]
    assert min(detected) == pytest.approx(0.5, abs=0.015)
    code_noise_m = random.normal(size=(draws, 7)) * np.sqrt(0.25**2 + reference.local_m2(los, settings))
    assert np.std((noise_m + code_noise_m * (kind == "rraim")) @ up) == pytest.approx(levels.sigma_acc, rel=0.015)
