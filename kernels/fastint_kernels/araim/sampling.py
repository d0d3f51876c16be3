"""Importance sampling of range errors, so that events of 1e-9 occur in thousands of draws."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logsumexp

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Operand


class Aims(NamedTuple):
    """Ways of pushing the errors toward an event. Axes are (aim, satellite)."""

    chance: Operand
    """(aim,): how often each is drawn."""
    mean_m: Operand
    """The true mean: biases and faults."""
    push: Operand
    """What is added to the noise, in units of σ. The weights take it out again."""


@kernel
def draw_errors(seed: Array, aims: Aims, sigma_m: Array, *, draws: int, pooled: bool) -> tuple[Array, Array, Array]:
    """Range errors that are pushed toward rare events, with the weights that undo the push.

    The mean of weight times an event's indicator estimates the sum over aims of the event's probability under each
    one's true mean.

    Args:
        seed: Of the random numbers.
        aims: The ways of pushing.
        sigma_m: (satellite,): the noise.
        draws: How many.
        pooled: Whether all aims have one true mean. The estimate is then of that one probability.

    Returns:
        The errors (draw, satellite) in metres, each draw's aim, and each draw's weight.
    """
    choose_key, noise_key = jax.random.split(jax.random.key(seed))
    aim = jax.random.choice(choose_key, len(aims.chance), (draws,), p=aims.chance)
    noise = jax.random.normal(noise_key, (draws, len(sigma_m))) + aims.push[aim]
    half_square = 0.5 * (aims.push**2).sum(axis=1)
    if pooled:
        log_density = logsumexp(noise @ aims.push.T - half_square, axis=1, b=aims.chance)
    else:
        log_density = (noise * aims.push[aim]).sum(axis=1) - half_square[aim] + jnp.log(aims.chance[aim])
    return aims.mean_m[aim] + noise * sigma_m, aim, jnp.exp(-log_density)
