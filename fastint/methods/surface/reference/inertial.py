"""The tightly coupled GBAS/INS filter of Song, Milner and No (2024), section 3.2, for one approach.

Errors are in Earth-fixed axes. The states are position, velocity, attitude, the accelerometer and gyro
biases, their scale factors, clock, drift, a second constellation's clock offset, and then one
Gauss-Markov state for each satellite, in units of its sigma.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, expm

from fastint.methods.surface.inertial_settings import Sensors

MU_M3_S2, EARTH_RATE_RAD_S = 3.986005e14, 7.2921151467e-5
CLOCK, DRIFT, CLOCK_OFFSET, STATES = 21, 22, 23, 24


@dataclass(frozen=True)
class ApproachMeasurements:
    """Axes are (epoch, satellite), and `los` has Earth-fixed components last."""

    los: np.ndarray
    visible: np.ndarray
    correlated_m: np.ndarray
    white_m2: np.ndarray
    second_clock: np.ndarray
    """(satellite,)"""


@dataclass(frozen=True)
class FilterEpoch:
    """One prediction and update. The first epoch's noise is the initial covariance."""

    transition: np.ndarray
    noise: np.ndarray
    observation: np.ndarray
    white: np.ndarray
    gain: np.ndarray
    covariance: np.ndarray


def skew(vector: np.ndarray) -> np.ndarray:
    """The matrix of the cross product with this vector."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def dynamics(
    position_m: np.ndarray, to_earth: np.ndarray, force_m_s2: np.ndarray, rate_rad_s: np.ndarray, tau_s: float
) -> np.ndarray:
    """F, for a body with this specific force and turn rate in its own axes."""
    spin, one, zero = skew(np.array([0, 0, EARTH_RATE_RAD_S])), np.eye(3), np.zeros((3, 3))
    radius_m = np.linalg.norm(position_m)
    gradient = -MU_M3_S2 * (one / radius_m**3 - 3 * np.outer(position_m, position_m) / radius_m**5)
    tilt, stretch = -skew(to_earth @ force_m_s2), to_earth @ np.diag(force_m_s2)
    navigation = np.block(
        [
            [zero, one, zero, zero, zero, zero, zero],
            [gradient - spin @ spin, -2 * spin, tilt, to_earth, zero, stretch, zero],
            [zero, zero, -spin, zero, to_earth, zero, to_earth @ np.diag(rate_rad_s)],
        ]
    )
    whole = block_diag(np.zeros((9, 9)), -np.eye(6) / tau_s, np.zeros((6, 6)), [[0, 1], [0, 0]], [[0]])
    whole[:9, :CLOCK] = navigation
    return whole


def discretise(continuous: np.ndarray, density: np.ndarray, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The transition matrix and process noise of one step, by Van Loan's method."""
    size = density.max() or 1.0  # Keeps a very noisy sensor from swamping the exponential's scaling.
    both = np.block([[-continuous, np.diag(density / size)], [np.zeros_like(continuous), continuous.T]])
    exponential = expm(both * step_s)
    transition = exponential[STATES:, STATES:].T
    return transition, transition @ exponential[:STATES, STATES:] * size


def run_filter(
    steps: list[tuple[np.ndarray, np.ndarray]],
    sky: ApproachMeasurements,
    sensors: Sensors,
    tau_steps: tuple[float, float],
) -> Iterator[FilterEpoch]:
    """Every epoch in turn, for multipath time constants anywhere between the two of `tau_steps`."""
    # The bound of Langel, García Crespillo and Joerger (2021).
    shortest, longest = tau_steps
    decay, steady, initial = np.exp(-1 / longest), longest / shortest, 2 / (1 + shortest / longest)

    risen = np.zeros(len(sky.second_clock), bool)
    covariance = np.zeros((STATES + len(risen),) * 2)
    start = np.zeros((STATES, STATES)), np.diag(sensors.initial_variance())
    for epoch, (inertial_transition, inertial_noise) in enumerate([start, *steps]):
        transition = block_diag(inertial_transition, np.diag(decay * risen))
        noise = block_diag(inertial_noise, np.diag(np.where(risen, steady * (1 - decay**2), initial)))
        covariance = transition @ covariance @ transition.T + noise
        risen |= sky.visible[epoch]

        observation, white = _observation(sky, epoch, sensors)
        seen = observation @ covariance
        gain = np.linalg.solve(seen @ observation.T + white, seen).T
        kept = np.eye(len(covariance)) - gain @ observation
        covariance = kept @ covariance @ kept.T + gain @ white @ gain.T  # Joseph's form
        covariance = (covariance + covariance.T) / 2
        yield FilterEpoch(transition, noise, observation, white, gain, covariance)


def _observation(sky: ApproachMeasurements, epoch: int, sensors: Sensors) -> tuple[np.ndarray, np.ndarray]:
    visible = sky.visible[epoch]
    code, doppler = np.zeros((2, len(visible), STATES + len(visible)))
    code[:, 0:3], code[:, CLOCK], code[:, CLOCK_OFFSET] = -sky.los[epoch], 1, sky.second_clock
    code[:, STATES:] = np.diag(sky.correlated_m[epoch])
    doppler[:, 3:6], doppler[:, DRIFT] = -sky.los[epoch], 1
    doppler = doppler[visible & sensors.doppler]
    white = np.append(sky.white_m2[epoch, visible], np.full(len(doppler), sensors.doppler_m_s**2))
    return np.vstack([code[visible], doppler]), np.diag(white)
