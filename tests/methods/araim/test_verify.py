import jax
import numpy as np
import pytest
from scipy.special import ndtr

import fastint
from fastint_kernels.araim.sampling import Aims, draw_errors
from tests.helpers import refusal, small_study

pytestmark = pytest.mark.usefixtures("less_effort")
WIDE = {"exclusion": True, "exclude_constellations": True, "p_exclusion_thres": 9e-7, "hpl_form": "joint"}


@pytest.mark.parametrize("pooled", [False, True])
def test_importance_sampling_recovers_a_gaussian_tail(pooled):
    aims = Aims(np.array([0.3, 0.7]), np.ones((2, 2)), np.array([[6.0, 0], [-6.0, 0]]))
    with jax.enable_x64(True):
        errors, aim, weight = draw_errors(0, aims, np.array([2.0, 1.0]), draws=50_000, pooled=pooled)
    happened = (np.asarray(errors)[:, 0] - 1) * np.where(np.asarray(aim) == 0, 1, -1) > 12
    assert np.mean(happened * np.asarray(weight)) == pytest.approx(2 * ndtr(-6), rel=0.05)


@pytest.mark.parametrize("name", ["araim-lpv200", "araim-three-constellations", "haraim-rnp", "araim-curved-approach"])
def test_verify_passes_on_the_shipped_studies(name):
    found = fastint.verify(name, geometries=3, draws=2048)
    assert found["passed"]
    assert all(row["events"] > 0 and row["observed"] > 0 for row in found["rates"])


@pytest.mark.parametrize("changes", [WIDE, {"hpl_form": "radial", "exclusion": False}], ids=["joint", "radial"])
def test_verify_passes_for_the_other_forms_and_can_fail(changes):
    study = fastint.load_study("haraim-rnp", {f"araim.{key}": value for key, value in changes.items()})
    honest, shrunk = (fastint.verify(study, geometries=2, draws=1024, level_scale=scale) for scale in (1, 0.6))
    assert honest["passed"]
    assert all(row["observed"] > 0 for row in honest["rates"])
    broken = {row["rate"] for row in shrunk["rates"] if row["geometries_broken"]}
    assert "misleading information, horizontal" in broken
    assert ("after a wrong exclusion, horizontal" in broken) == changes["exclusion"]


def test_verify_fails_when_the_levels_are_shrunk(cli):
    done = cli("verify", "araim-lpv200", "--geometries", 3, "--draws", 2048, "--level-scale", 0.7)
    assert done.code == 1
    assert "misleading information, vertical" in done.out


def test_verify_fails_when_the_kernels_thresholds_are_too_tight(monkeypatch):
    from fastint.methods.araim.passes import budgets as araim_budgets

    honest = araim_budgets._multipliers
    monkeypatch.setattr(araim_budgets, "_multipliers", lambda *arguments: 0.9 * honest(*arguments))
    rates = fastint.verify("araim-lpv200", geometries=2, draws=2048)["rates"]
    assert [row["geometries_broken"] for row in rates] == [0, 0, 2]


def test_verify_is_for_araim():
    assert "ARAIM" in refusal(fastint.verify, small_study("gic"))
