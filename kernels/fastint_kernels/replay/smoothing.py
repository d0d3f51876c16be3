"""Carrier smoothing: the Hatch filter, with its tests for slips and jumps."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Operand, Scalar


class Restart(IntEnum):
    """Why a filter starts afresh."""

    NONE = 0
    GAP = 1
    LOSS_OF_LOCK = 2
    GEOMETRY_FREE_STEP = 3
    CODE_JUMP = 4


class Tracking(NamedTuple):
    """The measurements (satellite, epoch), and what is known of each epoch (epoch,)."""

    code_m: Operand
    carrier_m: Operand
    geometry_free_m: Operand
    """The difference of two carriers; 0 on one frequency."""
    lost_lock: Operand
    step_s: Operand
    """Since the epoch before; NaN after a gap."""
    slip_limit_m: Operand


class FilterState(NamedTuple):
    """(satellite,), after an epoch. All NaN before the first."""

    range_m: Operand
    carrier_m: Operand
    geometry_free_m: Operand
    samples: Operand
    age_s: Operand


@kernel
def hatch_filter(
    state: FilterState, tracking: Tracking, smoothing_s: Scalar, jump_limit_m: Scalar
) -> tuple[FilterState, dict[str, Array]]:
    """Smooths each satellite's code by its carrier, over one block of epochs.

    Args:
        state: Where the block before left each filter.
        tracking: The codes and carriers.
        smoothing_s: The time constant. 0 leaves the code as it is.
        jump_limit_m: A code this far from where its carrier puts it restarts the filter.

    Returns:
        The state to go on from, and `range_m`, `age_s` and `restart`, each (satellite, epoch).
    """

    def advance(before: FilterState, now: Tracking) -> tuple[FilterState, dict[str, Array]]:
        predicted_m = before.range_m + (now.carrier_m - before.carrier_m)
        innovation_m = now.code_m - predicted_m
        tests = {
            Restart.GAP: jnp.isnan(innovation_m + now.step_s),
            Restart.LOSS_OF_LOCK: now.lost_lock,
            Restart.GEOMETRY_FREE_STEP: jnp.abs(now.geometry_free_m - before.geometry_free_m) > now.slip_limit_m,
            Restart.CODE_JUMP: jnp.abs(innovation_m) > jump_limit_m,
        }
        restart = jnp.select(list(tests.values()), [int(cause) for cause in tests], int(Restart.NONE))
        goes_on = restart == Restart.NONE
        samples = jnp.where(goes_on, before.samples + 1, 1.0)
        age_s = jnp.where(goes_on, before.age_s + now.step_s, 0.0)
        weight = jnp.maximum(1 / samples, now.step_s / jnp.maximum(smoothing_s, now.step_s))
        range_m = jnp.where(goes_on, now.code_m - (1 - weight) * innovation_m, now.code_m)
        after = FilterState(range_m, now.carrier_m, now.geometry_free_m, samples, age_s)
        return after, {"range_m": range_m, "age_s": age_s, "restart": restart.astype(jnp.int8)}

    state, results = lax.scan(advance, state, Tracking(*(part.T for part in tracking)))
    return state, {name: values.T for name, values in results.items()}
