"""Solves Σ prior Q̄((level - offset) / σ) = budget, where Q̄ is the Gaussian tail above 0 and 1 below.

Axes are (..., mode, case).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.elementary import exp2, fitted, log_near_one, polynomial, rough_log
from fastint_kernels.core.tiles import dot, largest, materialize, total

TOLERANCE_M = 5e-4
"""A level is never under the root, and at most this far over it; two axes combined stay within 1 mm."""

Risk = Callable[[Array], tuple[Array, Array]]
_AIM_M = 0.4 * TOLERANCE_M
_NEWTON_STEPS, _MOST_STEPS = 8, 200
_TAIL_SCALE, _TAIL_END, _TAIL_ERROR = 4.0, 12.0, 1e-10


def _scaled_tail(t: np.ndarray) -> np.ndarray:
    """Q(z) exp(z²/2), which is smooth in t = 1 / (4 + z)."""
    return np.array([math.erfc(z / math.sqrt(2)) / 2 * math.exp(z * z / 2) for z in 1 / t - _TAIL_SCALE])


_TAIL = {
    np.dtype(dtype): fitted(_scaled_tail, degree, 1 / (_TAIL_SCALE + _TAIL_END), 1 / _TAIL_SCALE)
    for dtype, degree in (("float64", 13), ("float32", 6))
}


class Hypotheses(NamedTuple):
    prior: Array
    offset_m: Array
    per_sigma: Array
    """1 / σ, in 1/m."""


def risk_and_slope(hypotheses: Hypotheses, level_m: Array, tails: int = 1) -> tuple[Array, Array]:
    """The left side of the equation at a level, and the rate per metre at which it falls.

    With two tails, Q̄ is 2 Q above 0.
    """
    prior, offset_m, per_sigma = hypotheses
    z = (level_m[..., None, :] - offset_m) * per_sigma
    z_near = jnp.clip(z, 0, _TAIL_END)  # Q(12) is 2e-33, and overstating a tail is safe.
    bell = materialize(jnp.where(z > 0, tails * prior * exp2(-0.5 * math.log2(math.e) * z_near * z_near), 0))
    scaled_tail = polynomial(_TAIL[z.dtype], 1 / (_TAIL_SCALE + z_near))
    risk = total(materialize(jnp.where(z > 0, bell * scaled_tail, prior)))
    return risk, dot(bell, per_sigma) / math.sqrt(2 * math.pi)


def coarse(hypotheses: Hypotheses) -> Hypotheses:
    """In single precision, for the search's first steps. Only the number of later steps depends on them."""
    return Hypotheses(*(part.astype(jnp.float32) for part in hypotheses))


def first_guess_m(hypotheses: Hypotheses, budget: Array) -> Array:
    """Near the largest level that any one mode needs by itself, which is just under the root."""
    prior, offset_m, per_sigma = coarse(hypotheses)
    excess = prior * materialize((1 / budget).astype(jnp.float32))[..., None, :]
    z = jnp.sqrt(jnp.maximum(1.86 * rough_log(excess) - 3.2, 0.01))  # Q⁻¹(p)² ≈ -1.86 ln p - 3.2
    return largest(materialize(jnp.where(excess > 1, offset_m + z / per_sigma, 0))).astype(hypotheses.offset_m.dtype)


def improve_guess_m(risk: Risk, guess_m: Array, budget: Array) -> Array:
    """Two of Newton's steps on the `coarse` risk, after which one exact evaluation commonly ends the search."""

    def step(_: Array, level_m: Array) -> Array:
        value, slope = risk(level_m)
        change_m = log_near_one(value / budget.astype(jnp.float32)) * value / slope
        return jnp.where(jnp.abs(change_m) < level_m / 2, level_m + change_m, level_m)

    return lax.fori_loop(0, 2, step, guess_m).astype(budget.dtype) + _AIM_M


class _Search(NamedTuple):
    level_m: Array
    low_m: Array
    high_m: Array
    done: Array
    step: Array


def solve_level(risk: Risk, guess_m: Array, budget: Array, floor_m: Array | float = 0.0) -> Array:
    """The level at which `risk` meets the budget, or `floor_m` if that is higher; inf with no budget.

    Newton's method on the logarithm of the risk, inside a bracket. Only a level whose risk has been
    evaluated and found within the budget is ever returned.
    """

    def refine(search: _Search) -> _Search:
        level_m = search.level_m
        value, slope = materialize(risk(level_m))
        value *= 1 + _TAIL_ERROR
        safe = value <= budget
        high_m = jnp.where(safe & ~search.done, level_m, search.high_m)
        low_m = jnp.where(safe, search.low_m, level_m)
        # Every term lies above its tangent, so this shows that one tolerance lower is unsafe.
        close = safe & (value + TOLERANCE_M * slope >= budget)
        done = search.done | close | (high_m - low_m <= TOLERANCE_M)

        newton_m = jnp.maximum(level_m + log_near_one(value / budget) * value / slope + _AIM_M, floor_m)
        trusted = (newton_m > low_m) & (newton_m < jnp.minimum(high_m, 4 * level_m + 1))
        trusted &= search.step < _NEWTON_STEPS
        fallback_m = jnp.where(jnp.isinf(high_m), 1.25 * level_m + 1, (low_m + high_m) / 2)
        next_m = jnp.where(trusted, newton_m, jnp.maximum(fallback_m, floor_m))
        return _Search(next_m, low_m, high_m, done, search.step + 1)

    hopeless = jnp.broadcast_to(~(budget > 0) | jnp.isinf(floor_m), guess_m.shape)
    start = _Search(
        level_m=jnp.maximum(guess_m, floor_m),
        low_m=jnp.zeros_like(guess_m) + floor_m - TOLERANCE_M / 2,
        high_m=jnp.full_like(guess_m, jnp.inf),
        done=hopeless,
        step=jnp.asarray(0),
    )
    return lax.while_loop(lambda s: ~s.done.all() & (s.step < _MOST_STEPS), refine, start).high_m


def protection_level_m(hypotheses: Hypotheses, budget: Array, tails: int = 1) -> Array:
    """The root for one array of hypotheses, the fault-free one among them."""
    rough = materialize(coarse(hypotheses))
    guess_m = improve_guess_m(partial(risk_and_slope, rough, tails=tails), first_guess_m(rough, budget), budget)
    return solve_level(partial(risk_and_slope, hypotheses, tails=tails), guess_m, budget)
