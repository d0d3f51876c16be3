import numpy as np
import pytest

import fastint
from fastint_kernels.core.status import Status
from tests.helpers import assert_engines_agree, small_study


@pytest.mark.parametrize("kind", ["gic", "rraim", "mhss"])
def test_engines_agree_down_to_too_few_satellites(kind):
    results = assert_engines_agree(small_study(kind, visibility__mask_deg=27, time__step="20min"))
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
    assert_engines_agree(small_study("rraim", rraim=settings))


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
