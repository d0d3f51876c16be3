"""What multipath of an uncertain time constant does to the position at the end of an approach.

Cases are the last axis. A time constant is given as its decay over one step.
"""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import materialize
from fastint_kernels.surface.inertial import (
    CLOCK,
    CLOCK_OFFSET,
    DRIFT,
    POSITION,
    STATES,
    VELOCITY,
    ApproachMeasurements,
    GaussMarkov,
    run_filter,
)


@kernel
def multipath_shares(
    transition: Array,
    noise: Array,
    initial_variance: Array,
    design: GaussMarkov,
    measurements: ApproachMeasurements,
    decays: Array,
) -> tuple[Array, Array]:
    """Runs the filter for one time constant, and finds each satellite's share of its final error under others.

    The final position is a weighted sum of the measurements, and a backward pass gives the weights w. A satellite's
    multipath then adds w R wᵀ to the covariance, where R holds decay^|t - t'|.

    Args:
        transition, noise, initial_variance, measurements: As for `final_covariance`.
        design: The filter's model of multipath.
        decays: (time constant,): those to try.

    Returns:
        The filter's own position covariance (3, 3, case), and the shares (time constant, 3, 3, slot, case), in m² and
        in Earth-fixed axes.
    """
    covariance, history = run_filter(transition, noise, initial_variance, design, measurements, keep_gains=True)
    states, _, cases = covariance.shape
    slots, state = states - STATES, jnp.arange(states)[:, None]
    second_clock = jnp.asarray(measurements.second_clock)

    def epoch(carried: tuple[Array, Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple[Array, ...], None]:
        sensitivity, later, shares = carried
        step, decay, gains, los, correlated_m = inputs

        def undo_update(done: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            (sensitivity, weights), slot = found, history.used_slots - 1 - done
            toward = jnp.zeros((states, cases))
            doppler_row = toward.at[VELOCITY].set(-los[:, slot]) + (state == DRIFT)
            code_row = toward.at[POSITION].set(-los[:, slot]) + (state == CLOCK)
            code_row += (state == CLOCK_OFFSET) * second_clock[slot] + (state == STATES + slot) * correlated_m[slot]
            sensitivity -= materialize((sensitivity * gains[slot, 1]).sum(axis=1))[:, None] * doppler_row
            weight = materialize((sensitivity * gains[slot, 0]).sum(axis=1))
            return sensitivity - weight[:, None] * code_row, weights.at[:, slot].set(weight * correlated_m[slot])

        start = sensitivity, jnp.zeros((3, slots, cases))
        sensitivity, weights = lax.fori_loop(0, history.used_slots, undo_update, start)
        inertial = jnp.einsum("isc,st->itc", sensitivity[:, :STATES], step)
        sensitivity = jnp.concatenate([inertial, sensitivity[:, STATES:] * decay], axis=1)
        # `later` sums the weights of the epochs after this one, each times its correlation with this one.
        shares += weights[:, None] * (later + weights / 2)[:, None]
        return (sensitivity, (later + weights) * decays[:, None, None, None], shares), None

    # The sensitivity is that of the final position to the estimate of each state.
    sensitivity = jnp.broadcast_to(jnp.eye(3, states)[..., None], (3, states, cases))
    nothing = jnp.zeros((len(decays), 3, slots, cases)), jnp.zeros((len(decays), 3, 3, slots, cases))
    inputs = history.transition, history.decay, history.gains, measurements.los, measurements.correlated_m
    (_, _, half), _ = lax.scan(epoch, (sensitivity, *nothing), inputs, reverse=True)  # type: ignore[arg-type]
    return covariance[POSITION, POSITION], half + half.swapaxes(1, 2)


@kernel
def most_information(measurements: ApproachMeasurements, decays: Array) -> Array:
    """What the code measurements tell of the position and both clocks, if all their changes are known exactly.

    No filter can have more. Each satellite's errors are whitened by a scalar Kalman filter of its own, which is
    applied to the columns of the geometry matrix.

    Args:
        measurements: The sky along the approach.
        decays: (time constant,): each is taken as known in turn.

    Returns:
        (time constant, 5, 5, case), in 1/m², for Earth-fixed position, clock and clock offset.
    """
    _, slots, cases = measurements.visible.shape
    clocks = jnp.stack([jnp.ones((slots, cases)), measurements.second_clock])
    decay = decays[:, None, None, None]

    def epoch(carried: tuple[Array, Array, Array], sky: tuple[Array, ...]) -> tuple[tuple[Array, Array, Array], None]:
        (predicted, variance, information), (los, visible, correlated_m, white_m2) = carried, sky
        innovation = materialize(jnp.concatenate([-los, clocks]) - correlated_m * predicted)
        weight = materialize(jnp.where(visible, 1 / jnp.where(visible, correlated_m**2 * variance + white_m2, 1), 0))
        gain = variance * correlated_m * weight
        variance = decay**2 * variance * (1 - gain * correlated_m) + (1 - decay**2)
        information += (weight * innovation)[:, None] * innovation[:, :, None]
        return (decay * (predicted + gain * innovation), variance, information), None

    shape = len(decays), 5, slots, cases
    start = jnp.zeros(shape), jnp.ones((len(decays), 1, slots, cases)), jnp.zeros((len(decays), 5, *shape[1:]))
    return lax.scan(epoch, start, tuple(map(jnp.asarray, measurements[:4])))[0][2].sum(axis=3)
