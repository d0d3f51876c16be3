"""The covariance of a tightly coupled GBAS/INS filter, with errors in Earth-fixed axes.

The states are those of Song, Milner and No (2024), section 3.2, with both scale factors and a clock
offset for a second constellation. Each slot's Gauss-Markov state is in units of its sigma, which
changes with elevation. Cases are the last axis, and share the flight but not the sky.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Operand, Scalar, materialize

POSITION, VELOCITY, ATTITUDE, ACCEL_BIAS, GYRO_BIAS, ACCEL_SCALE, GYRO_SCALE = (
    slice(first, first + 3) for first in range(0, 21, 3)
)
CLOCK, DRIFT, CLOCK_OFFSET, STATES = range(21, 25)

_MU_M3_S2, _EARTH_RATE_RAD_S = 3.986005e14, 7.2921151467e-5
_SERIES_TERMS = 14


class Motion(NamedTuple):
    """The flight, one row for each step between measurements."""

    position_m: Operand
    body_to_earth: Operand
    force_m_s2: Operand
    """Specific force, in body axes."""
    rate_rad_s: Operand
    """Turn rate against the stars, in body axes."""


class ApproachMeasurements(NamedTuple):
    """Axes are (epoch, ..., slot, case)."""

    los: Operand
    """(epoch, 3, slot, case), in Earth-fixed axes."""
    visible: Operand
    correlated_m: Operand
    """The sigma of the Gauss-Markov part of the code error."""
    white_m2: Operand
    second_clock: Operand
    """(slot, case): 1.0 for a satellite of the second constellation."""
    doppler_m2_s2: Scalar
    """Infinite where there is no Doppler."""


class GaussMarkov(NamedTuple):
    """The filter's model of a Gauss-Markov state, over one step."""

    decay: Operand
    noise: Operand
    initial: Scalar


class FilterHistory(NamedTuple):
    """What a backward pass needs. The arrays have a row for each epoch."""

    transition: Array
    decay: Array
    gains: Array
    """(epoch, slot, code/Doppler, state, case), with no states unless the gains are kept."""
    used_slots: Array


def bounding_model(tau_min_steps: float, tau_max_steps: float) -> GaussMarkov:
    """Bounds a unit process of any time constant in the range (Langel et al., NAVIGATION 68(2), 2021).

    A range of one time constant gives that process itself.
    """
    ratio = tau_max_steps / tau_min_steps
    return GaussMarkov(np.exp(-1 / tau_max_steps), -ratio * np.expm1(-2 / tau_max_steps), 2 / (1 + 1 / ratio))


@kernel
def discretise(motion: Motion, density: Array, bias_tau_s: Array, step_s: Array) -> tuple[Array, Array]:
    """Each step's transition matrix and process noise, both (step, state, state).

    Both are Taylor series, which end quickly since the dynamics are nearly nilpotent.

    Args:
        motion: What ideal sensors feel at the start of each step.
        density: (state,): the white noise that drives each, as variance a second.
        bias_tau_s, step_s: The time constant of the sensors' biases, and the length of a step.
    """
    dynamics = _dynamics(motion, bias_tau_s) * step_s
    identity = jnp.broadcast_to(jnp.eye(STATES), dynamics.shape)
    driven = identity * density * step_s

    def horner(done: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        order = _SERIES_TERMS - done
        spread = dynamics @ sums[1]
        return identity + dynamics @ sums[0] / order, driven + (spread + spread.mT) / (order + 1)

    return lax.fori_loop(0, _SERIES_TERMS, horner, (identity, driven))


def _dynamics(motion: Motion, bias_tau_s: Array) -> Array:
    position_m, rotation, force_m_s2, rate_rad_s = motion
    eye = jnp.eye(3)
    spin = jnp.cross(eye, jnp.array([0, 0, _EARTH_RATE_RAD_S]))
    radius_m = jnp.linalg.norm(position_m, axis=1)[:, None, None]
    outward = position_m[:, :, None] * position_m[:, None] / radius_m**2
    blocks = [
        (POSITION, VELOCITY, eye),
        (VELOCITY, POSITION, _MU_M3_S2 / radius_m**3 * (3 * outward - eye) - spin @ spin),
        (VELOCITY, VELOCITY, -2 * spin),
        (VELOCITY, ATTITUDE, -jnp.cross(eye, (rotation @ force_m_s2[:, :, None]).mT)),
        (VELOCITY, ACCEL_BIAS, rotation),
        (VELOCITY, ACCEL_SCALE, rotation * force_m_s2[:, None]),
        (ATTITUDE, ATTITUDE, -spin),
        (ATTITUDE, GYRO_BIAS, rotation),
        (ATTITUDE, GYRO_SCALE, rotation * rate_rad_s[:, None]),
        (ACCEL_BIAS, ACCEL_BIAS, -eye / bias_tau_s),
        (GYRO_BIAS, GYRO_BIAS, -eye / bias_tau_s),
    ]
    dynamics = jnp.zeros((len(position_m), STATES, STATES)).at[:, CLOCK, DRIFT].set(1)
    for rows, columns, block in blocks:
        dynamics = dynamics.at[:, rows, columns].set(block)
    return dynamics


@kernel
def final_covariance(
    transition: Array, noise: Array, initial_variance: Array, multipath: GaussMarkov, measurements: ApproachMeasurements
) -> Array:
    """The filter's covariance (state, state, case) after the last epoch, in SI units.

    Args:
        transition, noise: From `discretise`. There is one step fewer than there are epochs.
        initial_variance: (state,), of the inertial and clock states.
        multipath: The model of each slot's Gauss-Markov state.
        measurements: The satellites and their errors at each epoch.
    """
    return run_filter(transition, noise, initial_variance, multipath, measurements, keep_gains=False)[0]


def run_filter(
    transition: Array,
    noise: Array,
    initial_variance: Array,
    multipath: GaussMarkov,
    measurements: ApproachMeasurements,
    *,
    keep_gains: bool,
) -> tuple[Array, FilterHistory]:
    """What `final_covariance` does, for use inside another kernel, and with the filter's history."""
    _, slots, cases = measurements.visible.shape
    kept_states = (STATES + slots) * keep_gains
    used_slots = jnp.where(measurements.visible.any(axis=(0, 2)), jnp.arange(slots) + 1, 0).max()
    # A state waits at its initial variance until its satellite first rises, and runs on after it sets.
    risen = lax.cummax(jnp.asarray(measurements.visible, jnp.int8), axis=0) > 0

    def epoch(covariance: Array, inputs: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        transition, noise, running, *sky = inputs
        decay = jnp.where(running, multipath.decay, 0)
        added = jnp.where(running, multipath.noise, multipath.initial)
        covariance = _predict(covariance, transition, noise, decay, added)

        def measure(slot: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            one = [part[..., slot, :] for part in (*sky, measurements.second_clock)]
            covariance, gains = _update(found[0], slot, ApproachMeasurements._make([*one, measurements.doppler_m2_s2]))
            return covariance, found[1].at[slot].set(gains[:, :kept_states])

        no_gains = jnp.zeros((slots, 2, kept_states, cases))
        covariance, gains = lax.fori_loop(0, used_slots, measure, (covariance, no_gains))
        return covariance, (decay, gains)

    # The first step makes the initial covariance out of nothing.
    inputs = (
        jnp.concatenate([jnp.zeros((1, STATES, STATES)), transition]),
        jnp.concatenate([jnp.diag(initial_variance)[None], noise]),
        jnp.concatenate([jnp.zeros_like(risen[:1]), risen[:-1]]),
        *map(jnp.asarray, measurements[:4]),
    )
    covariance, by_epoch = lax.scan(epoch, jnp.zeros((STATES + slots, STATES + slots, cases)), inputs)
    return covariance, FilterHistory(inputs[0], *by_epoch, used_slots)


def _predict(covariance: Array, transition: Array, noise: Array, decay: Array, added: Array) -> Array:
    top = jnp.tensordot(transition, covariance[:STATES], 1)
    inertial = jnp.tensordot(transition, materialize(top[:, :STATES].swapaxes(0, 1)), 1) + noise[:, :, None]
    inertial = (inertial + inertial.swapaxes(0, 1)) / 2
    cross = top[:, STATES:] * decay
    ranges = covariance[STATES:, STATES:] * (decay[:, None] * decay) + jnp.eye(len(decay))[:, :, None] * added
    inertial, cross, ranges = materialize((inertial, cross, ranges))
    return jnp.concatenate(
        [
            jnp.concatenate([inertial, cross], 1),
            materialize(jnp.concatenate([materialize(cross.swapaxes(0, 1)), ranges], 1)),
        ]
    )


def _update(covariance: Array, slot: Array, one: ApproachMeasurements) -> tuple[Array, Array]:
    """One satellite's code, then its Doppler, as two symmetric rank-one changes made in one pass; and both gains."""

    def code_row(values: Array) -> Array:
        clocks = values[CLOCK] + one.second_clock * values[CLOCK_OFFSET]
        return clocks + one.correlated_m * values[STATES + slot] - _along(one.los, values[POSITION])

    def doppler_row(values: Array) -> Array:
        return values[DRIFT] - _along(one.los, values[VELOCITY])

    def scale(innovation_variance: Array) -> Array:
        return materialize(jnp.where(one.visible, lax.rsqrt(jnp.where(one.visible, innovation_variance, 1)), 0))

    code = materialize(code_row(covariance))
    code_scale = scale(code_row(code) + one.white_m2)
    code = materialize(code * code_scale)
    doppler = materialize(doppler_row(covariance) - code * doppler_row(code))
    doppler_scale = scale(doppler_row(doppler) + one.doppler_m2_s2)
    doppler = materialize(doppler * doppler_scale)
    gains = jnp.stack([code * code_scale, doppler * doppler_scale])
    return covariance - code[:, None] * code - doppler[:, None] * doppler, gains


def _along(los: Operand, values: Array) -> Array:
    return values[0] * los[0] + values[1] * los[1] + values[2] * los[2]
