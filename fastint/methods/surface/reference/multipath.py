"""What multipath of an uncertain time constant does to the position at the end of one approach."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import toeplitz

from fastint.methods.surface.reference.inertial import CLOCK, CLOCK_OFFSET, STATES, ApproachMeasurements, FilterEpoch
from fastint.methods.surface.settings import TAU_POINTS


def error_parts(epochs: Sequence[FilterEpoch]) -> tuple[np.ndarray, np.ndarray]:
    """Splits the filter's final position error, by a backward pass.

    Returns:
        The covariance (3, 3) from all but multipath, and the weights (satellite, 3, epoch) of each satellite's unit
        Gauss-Markov process. The axes are Earth-fixed.
    """
    sensitivity = np.eye(3, len(epochs[0].noise))
    rest_m2, weights = np.zeros((3, 3)), []
    for epoch in reversed(epochs):
        of_measurements = sensitivity @ epoch.gain
        weights.append(of_measurements @ epoch.observation[:, STATES:])
        sensitivity = sensitivity - of_measurements @ epoch.observation
        inertial = sensitivity[:, :STATES]
        rest_m2 += of_measurements @ epoch.white @ of_measurements.T
        rest_m2 += inertial @ epoch.noise[:STATES, :STATES] @ inertial.T
        sensitivity = sensitivity @ epoch.transition
    return rest_m2, np.array(weights[::-1]).T


def bounding_covariance(epochs: Sequence[FilterEpoch], tau_steps: tuple[float, float]) -> np.ndarray:
    """A position covariance that bounds the true one in every direction, whichever time constant each satellite has.

    In any direction, a satellite's variance f is a sum of hyperbolic secants of ln τ, so f'' ≥ -f. A peak between two
    time constants that are h apart in ln τ is therefore at most 1 / cos(h / 2) times the value at the nearer one.
    """
    covariance, weights = error_parts(epochs)
    shortest, longest = tau_steps
    bounds = np.zeros((len(weights), 3, 3))
    for tau in np.geomspace(longest, shortest, TAU_POINTS):
        for bound, share in zip(bounds, weights @ _correlation(len(epochs), tau) @ weights.mT, strict=True):
            excess, directions = np.linalg.eigh(share - bound)
            bound += directions @ np.diag(excess.clip(0)) @ directions.T
    return covariance + bounds.sum(axis=0) / np.cos(np.log(longest / shortest) / (TAU_POINTS - 1) / 2)


def least_covariance(sky: ApproachMeasurements, initial_variance: np.ndarray, tau_steps: float) -> np.ndarray:
    """The position covariance of the best estimator that knows the time constant, the motion and the clock's drift.

    That is generalised least squares on all the code measurements at once, for one position and the clocks.
    """
    information = np.diag(1 / initial_variance[[0, 1, 2, CLOCK, CLOCK_OFFSET]])
    correlation = _correlation(len(sky.los), tau_steps)
    for satellite, seen in enumerate(sky.visible.T):
        sigma_m, los = sky.correlated_m[seen, satellite], sky.los[seen, satellite]
        errors_m2 = np.outer(sigma_m, sigma_m) * correlation[np.ix_(seen, seen)]
        errors_m2 += np.diag(sky.white_m2[seen, satellite])
        geometry = np.column_stack([-los, np.ones(len(los)), np.full(len(los), sky.second_clock[satellite])])
        information += geometry.T @ np.linalg.solve(errors_m2, geometry)
    return np.linalg.inv(information)[:3, :3]


def _correlation(epochs: int, tau_steps: float) -> np.ndarray:
    return toeplitz(np.exp(-np.arange(epochs) / tau_steps))
