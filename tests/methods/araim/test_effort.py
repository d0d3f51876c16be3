"""How hard a kernel was compiled changes nothing but its speed."""

import numpy as np
import pytest

import fastint
from fastint.engine.plan import plan_study
from fastint_kernels.core.effort import Effort, compiling_with
from tests.helpers import assert_results_agree, assert_same_arrays, random_geometries, small_study


@pytest.mark.parametrize("settings", [{}, {"p_sat": 1e-4}, {"exclusion": True}], ids=["plain", "pairs", "exclusion"])
def test_every_effort_gives_the_reference_levels(settings):
    random = np.random.default_rng(8)
    geometry = random_geometries(random, random.integers(3, 10, (40, 2)), 20)
    variance = random.uniform(1, 3, geometry.shape[:2])
    found = {}
    for effort in Effort:
        with compiling_with(effort):
            found[effort] = fastint.protection_levels(geometry, variance, variance - 0.75, **settings)
    full = found.pop(Effort.FULL)
    assert_results_agree(
        full, fastint.protection_levels(geometry, variance, variance - 0.75, engine="reference", **settings)
    )
    assert 0.3 < np.isfinite(full.vpl).mean() < 1
    for quick in found.values():
        assert_same_arrays(quick[["vpl", "status"]], full[["vpl", "status"]])
        for figure in ("hpl", "emt", "sigma_acc"):
            np.testing.assert_allclose(quick[figure], full[figure], rtol=1e-10)


def test_a_case_is_the_same_in_a_short_study_and_a_long_one():
    site = {"users.sites": [[47.26, 11.34, 581]], "time.step": "5min"}
    studies = [fastint.load_study("araim-lpv200", site | {"time.duration": f"{days}d"}) for days in (1, 10, 150)]
    assert [plan_study(study).effort for study in studies] == list(Effort)
    short, *longer = map(fastint.run, studies)
    for results in longer:
        assert_same_arrays(short, results.sel(time=short.time))


def test_the_effort_counts_a_whole_sweep_and_ignores_chunks():
    sweep = {"araim.gps.ura_m": np.linspace(1, 2, 40).tolist()}
    assert plan_study(small_study("araim")).effort == Effort.LEAST
    efforts = {plan_study(small_study("araim", sweep=sweep, output__chunk_cases=size)).effort for size in (5, 5000)}
    assert efforts == {Effort.LESS}
