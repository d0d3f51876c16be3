"""The exact multipath bound, the floor under any estimator, and the sigma that stands in for the filter."""

import numpy as np
import pytest

import fastint
from fastint.methods.surface import by_kernels, by_reference
from fastint.methods.surface.approach import SkyGeometry
from fastint.methods.surface.reference import inertial, multipath
from tests.methods.surface.studies import WHITE, in_64_bits, one_case, study
from tests.methods.surface.test_filter import (
    gbas_only_covariance,
    simulated_errors,
    true_covariance,
    whitened,
    with_rising_and_setting,
)

pytestmark = pytest.mark.filterwarnings("ignore:.* no effect:fastint.InputWarning")

# Scaled to the short approach of these tests, so that the worst time constant lies inside the range.
EXACT = {"surface.multipath_bound": "exact", "surface.gast_d": {"tau_min_s": 2, "tau_max_s": 2000}}


def horizontal_m(problem, covariance):
    return np.sqrt(np.trace(problem.site.to_local[:2] @ covariance[:3, :3] @ problem.site.to_local[:2].T))


@pytest.fixture(scope="module")
def designed():
    problem, approach = one_case(EXACT)
    sky = SkyGeometry(*(part[0] for part in with_rising_and_setting(approach)))
    steps, measured = by_reference.filter_steps(problem), by_reference.filter_sky(problem, sky, h1=False)
    epochs = list(inertial.run_filter(steps, measured, problem.settings.sensors, (problem.design_tau_steps,) * 2))
    return problem, epochs, multipath.bounding_covariance(epochs, problem.tau_steps)


@pytest.mark.parametrize("tau_s", [2, 20, 200, 2000])
def test_it_bounds_simulated_errors_across_the_range(designed, tau_s):
    _, epochs, bound = designed
    scatter = np.cov(simulated_errors(epochs, 4000, tau_steps=tau_s)[:3])
    assert whitened(scatter, bound).max() < 1.07  # Three sigmas of the scatter's own sampling error.
    rest_m2, weights = multipath.error_parts(epochs)
    lags = np.abs(np.subtract.outer(*[np.arange(len(epochs))] * 2))
    predicted = rest_m2 + (weights @ np.exp(-lags / tau_s) @ weights.mT).sum(axis=0)
    assert whitened(scatter, predicted) == pytest.approx(1, abs=0.1)


def test_it_bounds_any_mix_of_time_constants_in_every_direction_and_is_tight(designed):
    problem, epochs, bound = designed
    random, satellites = np.random.default_rng(1), len(epochs[0].noise) - inertial.STATES
    mixes = [*np.geomspace(2, 2000, 9), *(2 * 1000 ** random.uniform(size=(12, satellites)))]
    true = [true_covariance(epochs, tau_s)[:3, :3] for tau_s in mixes]
    assert max(whitened(covariance, bound).max() for covariance in true) <= 1
    assert horizontal_m(problem, bound) < 1.05 * max(horizontal_m(problem, covariance) for covariance in true)


def test_with_one_time_constant_it_is_the_filters_own_covariance():
    known = {"surface.gast_d": {"tau_min_s": 60, "tau_max_s": 60}}
    exact, langel = (by_reference.converge(*one_case(changes)) for changes in (EXACT | known, known))
    np.testing.assert_allclose(exact, langel, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("changes", [{}, {"surface.gast_f.design_tau_s": 5, "surface.white_noise": "none"}])
def test_the_kernels_match_the_reference(changes):
    problem, approach = one_case(EXACT | changes, "gps-galileo-gast-f")
    approach = with_rising_and_setting(approach)
    for name in ("converge", "sigma_floor_m"):
        ours = in_64_bits(getattr(by_kernels, name), problem, approach)
        np.testing.assert_allclose(ours, getattr(by_reference, name)(problem, approach), rtol=1e-5, atol=1e-7)


def test_a_long_approach_takes_its_cases_in_parts(monkeypatch):
    job = study(EXACT).method.job(study(EXACT), "jax")
    problem, approach = job.problem(job.gps_s, 0, "gps-galileo-gast-f"), job.approach_sky(job.gps_s, 0)
    monkeypatch.setattr(by_kernels, "_MOST_GAIN_BYTES", 1)
    ours = in_64_bits(by_kernels.converge, problem, approach)
    np.testing.assert_allclose(ours, by_reference.converge(problem, approach), rtol=1e-5, atol=1e-7)


def test_the_floor_of_white_multipath_is_the_gbas_error_over_the_root_of_the_epochs():
    problem, approach = one_case(WHITE)
    by_hand_m = np.sqrt(np.trace(gbas_only_covariance(problem)[:2, :2]) / approach.visible.shape[1])
    assert by_reference.sigma_floor_m(problem, approach) == pytest.approx(by_hand_m, rel=0.01)


def test_the_best_filter_comes_near_the_floor_and_not_under_it():
    perfect = {"surface.gast_d": {"tau_min_s": 30, "tau_max_s": 30}, "surface.sensors.doppler_m_s": 1e-4}
    problem, approach = one_case(perfect | {"surface.sensors.clock_h0": 0, "surface.sensors.clock_h_minus2": 0})
    filtered_m = np.sqrt(np.trace(by_reference.converge(problem, approach)[0, 0, :2, :2]))
    assert 1 <= filtered_m / by_reference.sigma_floor_m(problem, approach)[0, 0] < 1.01


ONE_TIME = {
    "time.duration": "1h",
    "surface.scenarios": "gps-gast-d",
    "surface.coasting_s": [30],
    "surface.bias_m": [0.1],
}


def test_a_given_sigma_stands_in_for_the_filter_on_both_engines():
    given = study(ONE_TIME | {"surface.start_sigma_m": 0.05, "surface.k_b": 20})
    ours, reference = (fastint.run(given, engine=engine) for engine in ("jax", "reference"))
    assert "surface.multipath_bound has no effect" in ours.attrs["warnings"]
    np.testing.assert_allclose(ours["sigma_hor"].sel(coasting_s=0), 0.05, rtol=1e-9)
    for name in ("sigma_hor", "hpl", "hpl_h1", "nse95"):
        np.testing.assert_allclose(ours[name], reference[name], rtol=1e-6)
    (row,) = fastint.summarize(ours)["remarks"]
    assert f"under {ours['sigma_floor_tau_min'].item():.2f} m" in row["remark"]
    assert "(0.026 m) and start_sigma_m (0.05 m) cannot be reached" in row["remark"]


def test_solve_finds_the_accuracy_that_a_sub_phase_needs():
    """With room to spare in the other requirements, 1.96 σ + 0.1 m × the bias gain must be within 0.84 m."""
    roomy = ONE_TIME | {"surface.coasting_s": [], "surface.apron.hal_m": 50, "surface.clearance_factor": 50}
    found = fastint.solve(
        study(roomy), "surface.start_sigma_m", "availability_apron=1", tolerance=0.01, between=(0.2, 0.5)
    )
    gain = fastint.run(study(roomy))["bias_gain"].max().item()
    assert found["value"] == pytest.approx((0.84 - 0.1 * gain) / 1.96 - 0.005, abs=0.005)
