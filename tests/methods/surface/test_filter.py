import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from fastint.methods.surface import by_kernels as surface_kernels
from fastint.methods.surface import by_reference as surface_reference
from fastint.methods.surface.approach import SkyGeometry, airport_at, load_flight, motion_at
from fastint.methods.surface.inertial_settings import Approach
from fastint.methods.surface.reference import errors as surface_errors
from fastint.methods.surface.reference import inertial
from fastint.methods.surface.reference.inertial import STATES, skew
from fastint.reference.least_squares import project
from fastint_kernels.surface import inertial as kernels
from tests.methods.surface.studies import WHITE, in_64_bits, one_case

TURNING = {"waypoints": [[41.0, 2.0, 900], [41.03, 2.0, 600], [41.03, 2.04, 300]]}
POOR = {
    "surface.sensors.doppler": False,
    "surface.sensors.accel_walk_m_s_sqrt_h": 1e4,
    "surface.sensors.clock_h0": 1e-12,
}


def epochs_of(problem, approach):
    sky = surface_reference.filter_sky(problem, SkyGeometry(*(part[0] for part in approach)), h1=False)
    steps = surface_reference.filter_steps(problem)
    return list(inertial.run_filter(steps, sky, problem.settings.sensors, problem.tau_steps))


def with_rising_and_setting(approach):
    """One satellite rises late, one sets early, one drops out for a while, and briefly all are lost."""
    visible = approach.visible.copy()
    first, second, third = np.flatnonzero(visible[0, 0])[:3]
    visible[:, :20, first] = visible[:, 30:, second] = visible[:, 10:25, third] = visible[:, 40:44] = False
    return approach._replace(visible=visible)


@pytest.fixture(scope="module")
def eventful():
    problem, approach = one_case()
    return problem, epochs_of(problem, with_rising_and_setting(approach))


def true_system(epoch, first, tau_steps):
    """The filter's transition and noise, with the true Gauss-Markov process in place of its model."""
    transition, noise = epoch.transition.copy(), epoch.noise.copy()
    decay = 0.0 if first else np.exp(-1 / tau_steps)
    ranges = np.eye(len(noise) - STATES)
    transition[STATES:, STATES:], noise[STATES:, STATES:] = decay * ranges, (1 - decay**2) * ranges
    return transition, noise


def simulated_errors(epochs, draws, tau_steps=None):
    """Runs the filter on drawn states and measurements. Without `tau_steps` its own model is the truth."""
    random = np.random.default_rng(0)
    truth, estimate = np.zeros((2, len(epochs[0].noise), draws))
    for index, epoch in enumerate(epochs):
        transition, noise = true_system(epoch, not index, tau_steps) if tau_steps else (epoch.transition, epoch.noise)
        scale = np.sqrt(np.where(np.diag(noise) > 1e-30, np.diag(noise), 1))  # A variance of 0 rounds to either side.
        values, vectors = np.linalg.eigh(noise / np.outer(scale, scale))
        truth = transition @ truth + scale[:, None] * vectors * np.sqrt(values.clip(0)) @ random.standard_normal(
            truth.shape
        )
        measured = epoch.observation @ truth + np.sqrt(epoch.white) @ random.standard_normal((len(epoch.white), draws))
        estimate = epoch.transition @ estimate
        estimate += epoch.gain @ (measured - epoch.observation @ estimate)
    return truth - estimate


def true_covariance(epochs, tau_steps):
    """The exact covariance of the error, found together with that of the true Gauss-Markov states."""
    size = len(epochs[0].noise)
    copies = np.vstack([np.eye(size), np.eye(size)[STATES:]])
    joint = np.zeros((len(copies),) * 2)
    for index, epoch in enumerate(epochs):
        transition, noise = true_system(epoch, not index, tau_steps)
        mismatch = (transition - epoch.transition)[:, STATES:]
        step = np.block([[epoch.transition, mismatch], [0 * mismatch.T, transition[STATES:, STATES:]]])
        gain = np.pad(epoch.gain, [(0, size - STATES), (0, 0)])
        kept = np.eye(len(joint)) - gain @ np.pad(epoch.observation, [(0, 0), (0, size - STATES)])
        joint = kept @ (step @ joint @ step.T + copies @ noise @ copies.T) @ kept.T + gain @ epoch.white @ gain.T
    return joint[:size, :size]


def whitened(covariance, by):
    scale = np.sqrt(np.diag(by))
    root = np.linalg.cholesky(by / np.outer(scale, scale)) * scale[:, None]
    return np.linalg.eigvalsh(np.linalg.solve(root, np.linalg.solve(root, covariance).T))


def test_the_covariance_matches_the_scatter_of_simulated_errors(eventful):
    _, epochs = eventful
    scatter = np.cov(simulated_errors(epochs, 8000))
    assert np.diag(scatter) == pytest.approx(np.diag(epochs[-1].covariance), rel=0.06)
    assert whitened(scatter, epochs[-1].covariance) == pytest.approx(1, abs=0.16)


def test_the_exact_covariance_under_another_time_constant_matches_simulation(eventful):
    _, epochs = eventful
    scatter = np.cov(simulated_errors(epochs, 8000, tau_steps=26))
    assert np.diag(scatter) == pytest.approx(np.diag(true_covariance(epochs, 26)), rel=0.06)


@pytest.fixture(scope="module")
def whole_approach():
    return epochs_of(*one_case({"surface.approach.range_nm": 23}))


@pytest.mark.parametrize("tau_s", [26, 60, 250, 900, 2315])
def test_the_covariance_bounds_the_true_one_across_the_range(eventful, whole_approach, tau_s):
    for epochs in (eventful[1], whole_approach):
        ratios = whitened(true_covariance(epochs, tau_s)[:STATES, :STATES], epochs[-1].covariance[:STATES, :STATES])
        assert ratios.max() <= 1 + 1e-6


def test_a_filter_that_assumes_one_time_constant_does_not_bound_another():
    epochs = epochs_of(*one_case({"surface.approach.range_nm": 23, "surface.gast_d.tau_max_s": 26}))
    assert whitened(true_covariance(epochs, 2315)[:3, :3], epochs[-1].covariance[:3, :3]).max() > 1.5


@pytest.mark.parametrize(
    "changes",
    [
        {},
        POOR,
        {"surface.white_noise": "none", "surface.sensors.doppler_m_s": 1e-4},
        {"surface.white_noise": "total", "surface.atmosphere": "approach", "surface.receivers": 2, "surface.gad": "A"},
        {"surface.approach.trajectory": TURNING, "surface.approach.range_nm": 2.2},
    ],
)
def test_the_kernel_matches_the_reference_and_stays_symmetric_and_positive(changes, monkeypatch):
    problem, approach = one_case(changes, "gps-galileo-gast-f" if changes else "gps-gast-d")
    approach, kept, kernel = with_rising_and_setting(approach), [], kernels.final_covariance
    monkeypatch.setattr(kernels, "final_covariance", lambda *given: kept.append(kernel(*given)) or kept[-1])
    ours = in_64_bits(surface_kernels.converge, problem, approach)
    np.testing.assert_allclose(ours, surface_reference.converge(problem, approach), rtol=1e-5, atol=1e-6)
    assert np.trace(ours[0, 1]) > np.trace(ours[0, 0])

    whole = np.asarray(kept[0])[..., 0]
    np.testing.assert_array_equal(whole, whole.T)
    scale = np.sqrt(np.diag(whole))
    correlation = whole / np.outer(scale, scale)
    assert np.linalg.eigvalsh(correlation[:STATES, :STATES]).min() > 0
    assert np.linalg.eigvalsh(correlation).min() > -1e-12  # A code with no white noise pins a sum of states.


def gbas_only_covariance(problem):
    los, el_deg, used = (part[0, 0] for part in problem.ends)
    where = (part[-1] for part in problem.separation)
    variance_m2 = sum(surface_errors.code_errors(el_deg[used], where, problem.scenario, problem.settings))
    rows = project(los[used], problem.constellation[used], 1 / variance_m2)
    return rows * variance_m2 @ rows.T


def test_poor_sensors_without_doppler_give_the_gbas_only_covariance():
    problem, approach = one_case(POOR | WHITE)
    ours = in_64_bits(surface_kernels.converge, problem, approach)[0, 0]
    np.testing.assert_allclose(ours, gbas_only_covariance(problem), atol=1e-3)

    # Known correlation leaves a little to learn from the satellites' motion.
    known = {"surface.gast_d.tau_max_s": 26, "surface.white_noise": "none"}
    ours = in_64_bits(surface_kernels.converge, *one_case(POOR | known))[0, 0]
    assert np.diag(ours) == pytest.approx(np.diag(gbas_only_covariance(problem)), rel=0.01)


def test_good_sensors_average_white_noise_down():
    problem, approach = one_case(WHITE | {"surface.sensors.doppler_m_s": 1e-4})
    ours = in_64_bits(surface_kernels.converge, problem, approach)[0, 0]
    epochs = approach.visible.shape[1]
    assert np.diag(ours) == pytest.approx(np.diag(gbas_only_covariance(problem)) / epochs, rel=0.03)


SPIN = skew(np.array([0, 0, inertial.EARTH_RATE_RAD_S]))


def strapdown(start, force_m_s2, rate_rad_s, seconds):
    """The nonlinear navigation equations in Earth-fixed axes: position, velocity and attitude."""

    def change(_, state):
        position, velocity, rotation = state[:3], state[3:6], state[6:].reshape(3, 3)
        gravity = -inertial.MU_M3_S2 * position / np.linalg.norm(position) ** 3 - SPIN @ SPIN @ position
        turning = rotation @ skew(rate_rad_s) - SPIN @ rotation
        return np.r_[velocity, rotation @ force_m_s2 + gravity - 2 * SPIN @ velocity, turning.ravel()]

    end = solve_ivp(change, (0, seconds), np.concatenate(start, axis=None), "DOP853", rtol=1e-13, atol=1e-12).y[:, -1]
    return end[:3], end[3:6], end[6:].reshape(3, 3)


def test_the_error_model_is_the_linearised_strapdown_navigator():
    site = airport_at(41.297, 2.078, 0)
    position, rotation, force, rate = (part[-1] for part in motion_at(load_flight(Approach(heading_deg=65)), site))
    # At rest, so that the specific force and the error model stay as they are.
    force = rotation.T @ (SPIN @ SPIN @ position + inertial.MU_M3_S2 * position / np.linalg.norm(position) ** 3)
    transition = expm(inertial.dynamics(position, rotation, force, rate, 1e12) * 60)
    truth = strapdown((position, np.zeros(3), rotation), force, rate, 60)

    for state, size in enumerate(np.repeat([10, 0.1, 1e-5, 1e-3, 1e-6, 1e-4, 1e-2], 3)):
        error = np.eye(21)[state].reshape(7, 3) * size
        start = position + error[0], error[1], expm(skew(error[2])) @ rotation
        end = strapdown(start, force * (1 + error[5]) + error[3], rate * (1 + error[6]) + error[4], 60)
        expected = transition[:6, state] * size
        for found, part in ((end[0] - truth[0], expected[:3]), (end[1] - truth[1], expected[3:])):
            assert np.linalg.norm(found - part) <= 2e-4 * np.linalg.norm(part) + 2e-7


def test_the_sensor_readings_fly_the_aircraft_through_its_turn():
    site, flight = airport_at(-33.9, 151.2, 0), load_flight(Approach(trajectory=TURNING))
    motion = motion_at(flight, site)
    step = int(np.median(np.flatnonzero(np.linalg.norm(flight.acceleration_m_s2, axis=1) > 3)))
    velocity = flight.velocity_m_s @ site.to_local
    start = motion.position_m[step], velocity[step], motion.body_to_earth[step]
    position, end_velocity, rotation = strapdown(start, motion.force_m_s2[step], motion.rate_rad_s[step], 1)

    assert np.linalg.norm(flight.acceleration_m_s2[step]) > 4
    assert abs(motion.force_m_s2[step, 1]) < 0.5  # A coordinated turn pushes through the floor.
    assert position == pytest.approx(motion.position_m[step + 1], abs=0.7)
    assert end_velocity == pytest.approx(velocity[step + 1], abs=0.1)
    assert rotation == pytest.approx(motion.body_to_earth[step + 1], abs=1e-3)
