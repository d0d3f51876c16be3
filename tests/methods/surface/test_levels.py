import numpy as np
import pytest
from scipy.stats import norm

from fastint.methods.surface import by_reference as surface_reference
from fastint.methods.surface.reference import errors as surface_errors
from fastint.methods.surface.reference import levels as surface
from fastint.methods.surface.reference import monitor as surface_monitor
from fastint.methods.surface.settings import SCENARIOS, GroundMonitor, SurfaceSettings
from fastint.reference.least_squares import project
from fastint_kernels.surface import monitor as kernels
from tests.methods.surface.studies import in_64_bits, one_case


def test_the_multipliers_are_the_papers():
    settings = SurfaceSettings()
    assert settings.multipliers(settings.rapid_exit) == pytest.approx((6.54, 4.06), abs=0.005)


def test_the_error_models_are_those_of_table_2():
    settings, el_deg, where = SurfaceSettings(height_m=0), np.array([5.0, 90.0]), (7000, 0, 42)
    single, dual = (
        surface_errors.code_errors(el_deg, where, SCENARIOS[name], settings) for name in ("gps-gast-d", "gps-gast-f")
    )
    assert np.sqrt(single.air_m2 * 0.3) == pytest.approx([0.2457, 0.1302], abs=1e-4)
    assert np.sqrt(single.ground_m2 * 0.3) == pytest.approx([0.1265, 0.0861], abs=1e-4)
    assert np.sqrt(single.atmosphere_m2) == pytest.approx(3.0406 * 4e-6 * (7000 + 2 * 30 * 42), rel=1e-4)
    assert np.sqrt(dual.air_m2) == pytest.approx([0.6199, 0.3406], abs=1e-4)
    assert np.sqrt(dual.ground_m2) == pytest.approx(2.588 * np.array([0.1265, 0.0861]), rel=1e-3)
    assert not dual.atmosphere_m2.any()
    # At 5° over 1 km and 100 s: 1.63 cm of troposphere, 8.5 cm of clock and twice 3.1 cm of carrier.
    carrier_m2 = surface_errors.carrier_change_m2(el_deg[:1], 10, 100, 0.05)
    assert carrier_m2 == pytest.approx(0.0163**2 + 0.085**2 + 2 * 0.031**2, rel=1e-3)


@pytest.fixture(scope="module")
def coasting():
    problem, _ = one_case(scenario="gps-galileo-gast-f")
    covariance = np.array([[0.04, 0.01, 0.0], [0.01, 0.09, 0.02], [0.0, 0.02, 0.25]])
    start = surface_reference.starting_point(problem, 0, np.array([covariance, 1.2 * covariance]))
    return problem.settings, start, surface_reference.coast_of(problem, 0, 2, 26.0)


def test_a_starting_error_is_carried_as_the_carrier_ranges_carry_it(coasting):
    """Equation 11 solved on true ranges, from a wrong starting position."""
    _, _, coast = coasting
    before_m, after_m, wrong_m = coast.los_start * 2.2e7, coast.los_end * 2.1e7, np.array([0.8, -0.5, 1.1])
    measured_m = np.linalg.norm(after_m, axis=1) - np.linalg.norm(before_m, axis=1)
    expected_m = np.linalg.norm(after_m - wrong_m, axis=1) - np.linalg.norm(before_m - wrong_m, axis=1)
    end_m = wrong_m + project(coast.los_end, coast.constellation, 1 / coast.variance_m2) @ (measured_m - expected_m)
    assert np.linalg.norm(end_m[:2] - wrong_m[:2]) > 0.01
    assert surface.coasted(coast, 1 / coast.variance_m2).of_start @ wrong_m == pytest.approx(end_m[:2], abs=1e-6)


def test_the_single_fault_level_holds_its_risk_under_the_worst_fault(coasting):
    """With risks large enough to count, no fault beats the monitor more often than it is allowed to."""
    settings, start, coast = coasting
    phase = settings.taxiway.model_copy(update={"continuity_risk": 0.01, "integrity_risk": 8e-3 * coast.p_sat.sum()})
    whole, weight = surface.coasted(coast, 1 / coast.variance_m2), 1 / coast.variance_m2
    lines = surface.single_fault_levels(start, coast, whole, phase, settings)
    random, draws, count = np.random.default_rng(0), 40_000, len(weight)
    errors = np.linalg.cholesky(start.covariance) @ random.standard_normal((3, draws))
    noise = random.standard_normal((count, draws))

    missed, alerts = [], np.zeros(draws, bool)
    for faulty, (level_m, _) in enumerate(lines):
        apart = surface.coasted(coast, weight * (np.arange(count) != faulty)) - whole
        threshold_m = norm.isf(0.01 / (2 * count)) * np.sqrt(apart.variance_m2(start.covariance).sum())
        error_m, separation_m = (one.of_start @ errors + one.of_noise @ noise for one in (whole, apart))
        alerts |= np.hypot(*separation_m) > threshold_m
        for sigmas in (2, 4, 6, 8):
            unseen = np.hypot(*(separation_m + sigmas * apart.of_noise[:, faulty, None])) < threshold_m
            missed.append((unseen & (np.hypot(*(error_m + sigmas * whole.of_noise[:, faulty, None])) > level_m)).mean())
    assert 0 < max(missed) <= 1e-3
    assert 0.004 < alerts.mean() <= 0.011


def test_with_no_faults_equation_17_has_a_closed_form(coasting):
    settings, start, coast = coasting
    rare = surface.Coast(**vars(coast) | {"p_sat": coast.p_sat * 1e-9, "p_const": coast.p_const * 1e-9})
    whole = surface.coasted(coast, 1 / coast.variance_m2)
    axes_m = norm.isf(0.125 * 2.9e-8 / 4) * np.sqrt(whole.variance_m2(start.covariance)) + 0.5 * whole.bias_gain(start)
    found = surface.assess(start, rare, settings.taxiway, settings)
    assert found["hpl_multiple"][-1] == pytest.approx(np.hypot(*axes_m), abs=1e-4)


def test_the_monitors_curve_is_the_gast_d_requirement():
    found = surface_monitor.guaranteed(np.array([0, 0.75, 1.5, 2.69, 2.7, 9]), GroundMonitor())
    assert found == pytest.approx([1, 1, 10 ** (1.92 - 2.56 * 1.5), 10 ** (1.92 - 2.56 * 2.69), 1e-5, 1e-5])


def test_with_no_noise_the_room_for_bias_is_the_clearance_less_the_largest_unseen_fault():
    unseen_m = (1.92 + 4) / 2.56
    assert surface_monitor.largest_offset_m(1e-6, 6.0, 1e-4, GroundMonitor(), 2.0) == pytest.approx(
        6 - 2 * unseen_m, abs=3e-3
    )


@pytest.mark.parametrize(
    "monitor", [GroundMonitor(), GroundMonitor(onset_m=0.1, decades_per_m=1, end_m=1.5, floor=1e-7)]
)
@pytest.mark.parametrize("projection", [0.7, 2.0])
def test_the_monitor_kernel_matches_a_search_over_every_fault(monitor, projection):
    random = np.random.default_rng(1)
    sigma_m, clearance_m, allowed = (
        random.uniform(0.1, 1.2, 40),
        random.uniform(1, 9, 40),
        10 ** random.uniform(-6, 0.5, 40),
    )
    curve = kernels.MissedDetectionCurve(
        monitor.onset_m, monitor.decades_per_m, monitor.end_m, monitor.floor, projection
    )
    ours = np.asarray(in_64_bits(kernels.largest_offset_m, sigma_m, clearance_m, allowed, curve))
    cases = zip(sigma_m, clearance_m, allowed, strict=True)
    expected = np.array([surface_monitor.largest_offset_m(*case, monitor, projection) for case in cases])
    assert np.isfinite(expected).sum() >= 10
    np.testing.assert_allclose(np.where(ours >= 0, ours, -np.inf), expected, atol=1e-4)
