import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import ndtr

from fastint.reference.roots import solve_level
from fastint_kernels.core import elementary
from fastint_kernels.core.roots import TOLERANCE_M, Hypotheses, protection_level_m, risk_and_slope


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("scale_m", [0.02, 1, 300])
def test_level_is_never_under_the_root_and_close_over_it(scale_m):
    """Priors near the budget put many roots at the jump of Q̄, or on a plateau."""
    random = np.random.default_rng(0)
    prior = np.vstack([np.full(300, 2.0), 10 ** random.uniform(-10, -4, (5, 300))])
    offset_m, sigma_m = (
        scale_m * 10 ** random.uniform(-1, 2, (6, 300)),
        scale_m * 10 ** random.uniform(-1, 1, (6, 300)),
    )
    budget = 10 ** random.uniform(-13, -6, 300)
    ours = np.asarray(jax.jit(protection_level_m)(Hypotheses(prior, offset_m, 1 / sigma_m), budget))
    exact = np.array([solve_level(*case) for case in zip(prior.T, offset_m.T, sigma_m.T, budget, strict=True)])
    assert (ours - exact).min() > -1e-8  # The reference's own tolerance.
    assert (ours - exact).max() < TOLERANCE_M + 1e-8


def test_no_budget_gives_infinity():
    ones = np.ones((1, 2))
    assert np.isposinf(protection_level_m(Hypotheses(2 * ones, ones, ones), jnp.array([0.0, -1e-9]))).all()


def test_tail_is_within_the_margin_that_the_search_adds():
    z = np.linspace(1e-6, 12, 5000)
    risk, _ = risk_and_slope(Hypotheses(*np.array([1.0, 0.0, 1.0])[:, None, None]), z)
    np.testing.assert_allclose(risk, ndtr(-z), rtol=1e-10)


def test_polynomials_match_the_library():
    x, y = np.random.default_rng(1).normal(size=(2, 5000))
    np.testing.assert_allclose(elementary.arctan2_deg(y, x), np.degrees(np.arctan2(y, x)), atol=1e-12, rtol=0)
    power = np.linspace(-120, 120, 5001)
    np.testing.assert_allclose(elementary.exp2(jax.numpy.asarray(power)), 2**power, rtol=1e-14)
    up = np.sin(np.radians(angle := np.linspace(-89.9, 89.9, 5000)))
    np.testing.assert_allclose(elementary.elevation_deg(np.array([up, up, up])), angle, atol=1e-10, rtol=0)
