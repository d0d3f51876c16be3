"""ARAIM's integrity equations: their budgets, the terms of each mode, and the levels that solve them.

With `hpl_form = "axes"` there are three equations: east, north and up. The other forms have two: horizontal and up.
Axes are (equation, mode, case).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.fault_modes import EXPOSURE, INSTANT
from fastint_kernels.core.roots import (
    Hypotheses,
    Risk,
    first_guess_m,
    improve_guess_m,
    level_and_risk,
    tail_and_density,
)
from fastint_kernels.core.tiles import Operand, Scalar, added, dot, materialize, total

T = TypeVar("T")
UP = 2
"""On an axis of east, north and up."""
VERTICAL = -1
"""On an axis of equations, whichever form the horizontal ones have."""


class Figures(NamedTuple):
    """What ARAIM holds against limits, in metres."""

    vpl: Array
    hpl: Array
    emt: Array
    sigma_acc: Array


FIGURES = Figures._fields


class Optimiser(NamedTuple):
    """When, and how far, the estimator may move from least squares."""

    sigma_m: Operand
    """(3,): the accuracy up to which it may."""
    above_hpl_m: Scalar
    vertical_limits_m: Operand
    """(3,): the limits of VPL, EMT and σ_acc, which the move must not break."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Budgets:
    """ARAIM's settings, as the kernels take them. None leaves an option out of the compiled code."""

    integrity: Operand
    """(equation,): the right side of each, for one sample, before candidates and unmonitored faults take shares."""
    phmi: Scalar
    k_fa: Operand
    """(3, N): the threshold multiplier with N modes monitored."""
    p_emt: Scalar
    cap_samples: Scalar | None
    """The number of samples among which a mode's exposure prior is shared, to cap its risk."""
    optimiser: Optimiser | None
    hpl_form: str = field(metadata={"static": True})

    def largest_risk(self, prior: Array) -> Array:
        """The most that a mode can add in one sample, from its priors (instant/exposure, ...)."""
        if self.cap_samples is None:
            return prior[INSTANT]
        return jnp.minimum(prior[INSTANT], prior[EXPOSURE] / self.cap_samples)

    def left_after(self, unmonitored: Array, share: Array) -> Array:
        """(equation, case): what one candidate may spend, given P_nm and its share ρ, each (case,)."""
        return jnp.asarray(self.integrity)[:, None] * share * (1 - unmonitored / self.phmi)


class Boxes(NamedTuple):
    """What the joint form needs besides: each mode's box, whose half-widths are offset + K σ on east and north."""

    across_m2: Array
    """(mode, case): the square of the offset's part at right angles to (σ_east, σ_north)."""
    far_z: Array
    """(east/north, mode, case): the box's half-width at K = 0, as a z-score of the fault-free error."""
    far_z_per_k: Array


class Terms(NamedTuple):
    """The terms of the equations. Each adds min(cap, prior Q̄((level - offset) / σ)) to the risk."""

    prior: Array
    cap: Array | None
    offset_m: Array
    per_sigma: Array
    boxes: Boxes | None

    def map(self, change: Callable[["Terms"], "Terms"]) -> "Terms":
        return materialize(change(self))

    def combine(self, measure: Callable[["Terms"], T], merge: Callable[[Array, Array], Array]) -> T:
        return measure(self)


class Part(Protocol):
    """Some of an equation's terms, in one array or in several.

    `map` changes each array of terms. `combine` measures each, and merges the measures into one.
    """

    def map(self, change: Callable[[Terms], Terms]) -> "Part": ...
    def combine(self, measure: Callable[[Terms], T], merge: Callable[[Array, Array], Array]) -> T: ...


class FaultFree(NamedTuple):
    """The nominal bias b_0 and the variance σ_0² of the fault-free solution, each (3, case)."""

    bias_m: Array
    variance_m2: Array


def terms_of(
    hpl_form: str, prior: Array, cap: Array | None, offset_m: Array, variance_m2: Array, fault_free: FaultFree
) -> Terms:
    """The terms of some modes. `offset_m`, the threshold plus the bias, and `variance_m2` are (3, mode, case)."""
    if hpl_form == "axes":
        return Terms(prior, cap, offset_m, _per_root(variance_m2), None)
    per_sigma = materialize(_per_root(_by_equation(variance_m2[0] + variance_m2[1], variance_m2[UP])))
    east_m, north_m, up_m = offset_m
    if hpl_form == "radial":
        return Terms(prior, cap, _by_equation(jnp.sqrt(east_m**2 + north_m**2), up_m), per_sigma, None)
    sigma_m = materialize(jnp.sqrt(variance_m2[:UP]))
    along_m = (east_m * sigma_m[0] + north_m * sigma_m[1]) * per_sigma[0]
    across_m = (east_m * sigma_m[1] - north_m * sigma_m[0]) * per_sigma[0]
    per_sigma_0 = materialize(_per_root(fault_free.variance_m2[:UP, None]))
    boxes = Boxes(across_m**2, (offset_m[:UP] - fault_free.bias_m[:UP, None]) * per_sigma_0, sigma_m * per_sigma_0)
    return Terms(prior, prior if cap is None else cap, _by_equation(along_m, up_m), per_sigma, boxes)


def _by_equation(horizontal: Array, vertical: Array) -> Array:
    """Stacks arrays (mode, case), by a choice, which vectorises where `jnp.stack` does not."""
    return jnp.where(jnp.array([True, False])[:, None, None], horizontal, vertical)


def _per_root(variance_m2: Array) -> Array:
    """1 / σ. Without the barrier this becomes XLA's rsqrt, which is not vectorised in double precision."""
    return 1 / materialize(jnp.sqrt(variance_m2))


def fault_free_prior(hpl_form: str) -> Array:
    """(equation, 1, 1). On one axis the error counts on both sides; the other forms allow for that themselves."""
    return jnp.array([2.0, 2.0, 2.0] if hpl_form == "axes" else [1.0, 2.0])[:, None, None]


def risk_and_slope(terms: Terms, level_m: Array) -> tuple[Array, Array]:
    """The sum of the terms at levels (equation, case), and the rate per metre at which it falls."""
    prior, cap, offset_m, per_sigma, boxes = terms
    if boxes is None:
        risk, bell = tail_and_density((level_m[:, None] - offset_m) * per_sigma, prior)
    else:
        risk, bell = _joint_terms(terms, boxes, level_m)
    if cap is not None:
        risk, bell = materialize((jnp.minimum(risk, cap), jnp.where(risk < cap, bell, 0)))
    return total(risk), dot(bell, per_sigma) / math.sqrt(2 * math.pi)


def _joint_terms(terms: Terms, boxes: Boxes, level_m: Array) -> tuple[Array, Array]:
    """The horizontal term is Q̄(K) for the sides toward which the fault pushes, and half a tail for each far side."""
    reach_m = materialize(jnp.sqrt(jnp.maximum(level_m[0] ** 2 - boxes.across_m2, 0)))
    z = materialize((_by_equation(reach_m, level_m[1]) - terms.offset_m) * terms.per_sigma)
    tail, bell = tail_and_density(z)
    far_tail, far_bell = tail_and_density(materialize(boxes.far_z + z[0] * boxes.far_z_per_k))
    far_bell = added(map(jnp.multiply, far_bell, boxes.far_z_per_k))
    horizontal_bell = materialize((bell[0] + far_bell / 2) * level_m[0] / jnp.maximum(reach_m, 1e-9))
    risk = _by_equation(tail[0] + (far_tail[0] + far_tail[1]) / 2, tail[1])
    return materialize((terms.prior * risk, terms.prior * _by_equation(horizontal_bell, bell[1])))


def total_risk(parts: Sequence[Part], level_m: Array) -> tuple[Array, Array]:
    """The risk of all the parts at levels (equation, case), and the rate per metre at which it falls."""
    sums = [part.combine(lambda terms: risk_and_slope(terms, level_m), jnp.add) for part in parts]
    return materialize((added(risk for risk, _ in sums), added(slope for _, slope in sums)))


def guess_levels_m(parts: Sequence[Part], budget: Array, minor: Risk | None = None) -> Array:
    """(equation, case), commonly far closer than `TOLERANCE_M`. `minor` is the risk of modes that do not lead."""

    def guess_m(terms: Terms) -> Array:
        return first_guess_m(Hypotheses(terms.prior, terms.offset_m, terms.per_sigma), budget)

    rough = [part.map(single_precision) for part in parts]
    start_m = reduce(jnp.maximum, (part.combine(guess_m, jnp.maximum) for part in rough))
    start_m = improve_guess_m(partial(total_risk, rough), start_m, budget)
    if minor is None:
        return start_m
    return improve_guess_m(partial(_risk_with, rough, minor(start_m)), single_precision(start_m), budget, steps=1)


def solve_equations(parts: Sequence[Part], budget: Array) -> tuple[Array, Array, Array]:
    """The levels (equation, case), and the risks and slopes there. The parts include the fault-free hypothesis."""
    return level_and_risk(partial(total_risk, parts), guess_levels_m(parts, budget), budget)


def _risk_with(parts: Sequence[Part], more: tuple[Array, Array], level_m: Array) -> tuple[Array, Array]:
    return jax.tree.map(jnp.add, total_risk(parts, level_m), more)


def single_precision(values: T) -> T:
    """Every array of a tree as float32, of which twice as many fit a vector register."""
    return jax.tree.map(lambda part: part.astype(jnp.float32), values)


def as_float32(values: Operand | Scalar) -> Array:
    """One array in single precision. It is converted once, and not in each loop that reads it."""
    return materialize(jnp.asarray(values, jnp.float32))


def hpl_m(level_m: Array) -> Array:
    """The HPL, from the levels (equation, ...) of any form."""
    return level_m[0] if len(level_m) == 2 else jnp.sqrt(level_m[0] ** 2 + level_m[1] ** 2)
