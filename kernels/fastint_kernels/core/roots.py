"""Solves Σ prior Q̄((level - offset) / σ) = budget, where Q̄ is the Gaussian tail above 0 and 1 below.

Axes are (..., mode, case).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.elementary import exp2, fitted, log_near_one, polynomial, rough_log
from fastint_kernels.core.tiles import dot, largest, materialize, total

TOLERANCE_M = 5e-4
"""A level is the least multiple of this that is within its budget. So it does not depend on how it was searched for,
and two axes combined stay within 1 mm of their roots."""

Risk = Callable[[Array], tuple[Array, Array]]
"""From levels to the risk there, and the rate per metre at which it falls."""
_NEWTON_STEPS, _MOST_STEPS = 8, 200
"""After the first count the search only bisects, and at the second it ends."""
_TAIL_SCALE = 4.0
_TAIL_END = 12.0
"""z is capped here, where Q is 2e-33. That overstates a tail, which is safe."""
_TAIL_ERROR = 1e-10
"""The relative error of the tail's polynomial in double precision, rounded up. A risk is raised by it."""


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


def tail_and_density(z: Array, prior: Array | float = 1.0, tails: int = 1) -> tuple[Array, Array]:
    """prior Q̄(z), and √(2π) times the rate at which it falls with z. With two tails, Q̄ is 2 Q above 0."""
    z_near = jnp.clip(z, 0, _TAIL_END)
    bell = materialize(jnp.where(z > 0, tails * prior * exp2(-0.5 * math.log2(math.e) * z_near * z_near), 0))
    scaled_tail = polynomial(_TAIL[z.dtype], 1 / (_TAIL_SCALE + z_near))
    return materialize(jnp.where(z > 0, bell * scaled_tail, prior)), bell


def risk_and_slope(hypotheses: Hypotheses, level_m: Array, tails: int = 1) -> tuple[Array, Array]:
    """The left side of the equation at a level, and the rate per metre at which it falls."""
    prior, offset_m, per_sigma = hypotheses
    risk, bell = tail_and_density((level_m[..., None, :] - offset_m) * per_sigma, prior, tails)
    return total(risk), dot(bell, per_sigma) / math.sqrt(2 * math.pi)


def coarse(hypotheses: Hypotheses) -> Hypotheses:
    """In single precision, for the search's first steps. Only the number of later steps depends on them."""
    return Hypotheses(*(part.astype(jnp.float32) for part in hypotheses))


def first_guess_m(hypotheses: Hypotheses, budget: Array) -> Array:
    """Near the largest level that any one mode needs by itself, which is just under the root."""
    prior, offset_m, per_sigma = coarse(hypotheses)
    excess = prior * materialize((1 / budget).astype(jnp.float32))[..., None, :]
    z = jnp.sqrt(jnp.maximum(1.86 * rough_log(excess) - 3.2, 0.01))  # Q⁻¹(p)² ≈ -1.86 ln p - 3.2
    return largest(materialize(jnp.where(excess > 1, offset_m + z / per_sigma, 0))).astype(hypotheses.offset_m.dtype)


def _newton_step_m(risk: Array, slope: Array, budget: Array) -> Array:
    """On the logarithm of the risk. Single precision is enough for a step, and much quicker."""
    risk, slope, budget = (part.astype(jnp.float32) for part in (risk, slope, budget))
    return log_near_one(risk / budget) * risk / slope


def improve_guess_m(risk: Risk, guess_m: Array, budget: Array, steps: int = 2) -> Array:
    """Newton's steps on the `coarse` risk. After two, two exact evaluations commonly end the search."""

    def step(_: Array, level_m: Array) -> Array:
        value, slope = risk(level_m)
        change_m = materialize(_newton_step_m(value, slope, budget))
        return jnp.where(jnp.abs(change_m) < level_m / 2, level_m + change_m, level_m)

    return lax.fori_loop(0, steps, step, guess_m).astype(budget.dtype)


class _Search(NamedTuple):
    """Levels here are whole numbers of `TOLERANCE_M`."""

    trial: Array
    unsafe: Array
    safe: Array
    at_safe: tuple[Array, Array]
    """The risk and its slope."""
    step: Array


def within_budget(risk: Array, budget: Array) -> Array:
    """Whether a risk is within its budget, allowing for the error of the tail's polynomial."""
    return risk * (1 + _TAIL_ERROR) <= budget


def solve_level(risk: Risk, guess_m: Array, budget: Array) -> Array:
    """The least multiple of `TOLERANCE_M` at which `risk`, a falling function, is within the budget; inf with none."""
    return level_and_risk(risk, guess_m, budget)[0]


def level_and_risk(risk: Risk, guess_m: Array, budget: Array) -> tuple[Array, Array, Array]:
    """`solve_level`, and the risk and its slope at that level.

    Newton's method on the logarithm of the risk, inside a bracket. It ends when a level has been found safe and the
    one below it unsafe, so a poor guess or slope only costs steps.
    """

    def is_open(unsafe: Array, safe: Array) -> Array:
        return (safe - unsafe > 1) & (budget > 0)

    def refine(search: _Search) -> _Search:
        trial, still_open = search.trial, is_open(search.unsafe, search.safe)
        value, slope = materialize(risk(trial * TOLERANCE_M))
        safe = jnp.where(still_open & within_budget(value, budget), trial, search.safe)
        unsafe = jnp.where(still_open & ~within_budget(value, budget), trial, search.unsafe)
        safe, unsafe = materialize((safe, unsafe))
        newton = trial + materialize(_newton_step_m(value, slope, budget)) * (1 / TOLERANCE_M)
        trusted = (newton > unsafe - 1) & (newton < jnp.minimum(safe + 1, 4 * trial + 1 / TOLERANCE_M))
        fallback = jnp.where(jnp.isinf(safe), 1.25 * trial + 1 / TOLERANCE_M, (unsafe + safe) / 2)
        aim = jnp.where(trusted & (search.step < _NEWTON_STEPS), newton, fallback)
        at_safe = jax.tree.map(partial(jnp.where, safe < search.safe), (value, slope), search.at_safe)
        return _Search(jnp.clip(jnp.floor(aim + 0.5), unsafe + 1, safe - 1), unsafe, safe, at_safe, search.step + 1)

    first = jnp.where(guess_m > TOLERANCE_M, jnp.round(guess_m / TOLERANCE_M), 1)
    unknown = jnp.full_like(first, jnp.inf)
    start = _Search(first, jnp.zeros_like(first), unknown, (unknown, unknown), jnp.asarray(0))
    found = lax.while_loop(lambda s: is_open(s.unsafe, s.safe).any() & (s.step < _MOST_STEPS), refine, start)
    return found.safe * TOLERANCE_M, *found.at_safe


def protection_level_m(hypotheses: Hypotheses, budget: Array, tails: int = 1) -> Array:
    """The root for one array of hypotheses, the fault-free one among them."""
    rough = materialize(coarse(hypotheses))
    guess_m = improve_guess_m(partial(risk_and_slope, rough, tails=tails), first_guess_m(rough, budget), budget)
    return solve_level(partial(risk_and_slope, hypotheses, tails=tails), guess_m, budget)
