"""Weighted least squares for a position, and the same with any one or two satellites left out.

Subtracting each constellation's weighted mean line of sight eliminates its clock, which leaves a
3 x 3 inverse in closed form. Axes are (east/north/up, ..., slot, case).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import added, ahead, dot, materialize, slot, summed, total

LARGEST_DILUTION = 1e4
"""A geometry is singular where its position error passes this many times that of its ranges averaged."""
_ROUNDING, _WHOLE = 1e-15, 1 - 1e-13


class Geometry(NamedTuple):
    los: Array
    """(3, slot, case): unit vectors from the user to each satellite."""
    member: Array
    """(constellation, slot, case): 1.0 where the slot holds a satellite of that constellation."""


class Fit(NamedTuple):
    rows: Array
    """(3, ..., slot, case): the position rows of S = (GᵀWG)⁻¹GᵀW; finite even where not solvable."""
    variance: Array
    """(3, ..., case): the diagonal of the position covariance."""
    solvable: Array
    spare: Array
    """(..., case): how many more satellites there are than unknowns."""
    normal: Array
    """(3, 3, ..., case): the inverse of the position covariance."""
    weight: Array
    centred: Array
    """(3, ..., slot, case): rows of G with the clocks eliminated."""
    clock_share: Array
    """(..., slot, case): each satellite's share of its constellation's weight."""


class LeftOut(NamedTuple):
    """Without satellite k, the rows become S + gain[:, k] H[k, :], where H = G S - I."""

    gain: Array
    variance: Array
    solvable: Array
    redundancy: Array
    """-H[k, k]: the share of a fault on k that shows in its residual; 0 where nothing checks k."""


class PairsOut(NamedTuple):
    """Without satellites k and m, the rows become S + gains[0][:, k] H[k, :] + gains[1][:, k] H[m, :]."""

    gains: tuple[Array, Array]
    variance: Array
    solvable: Array
    coupling: tuple[Array, Array]
    """H[k, m] and H[m, k]; 0 where either gain is."""


def geometry_of(los: Array, constellation: Array, constellations: int) -> Geometry:
    """The lines of sight, with each satellite's clock."""
    return Geometry(los, materialize((constellation == jnp.arange(constellations)[:, None, None]) * 1.0))


def fit(geometry: Geometry, weight: Array) -> Fit:
    """Solves for weights (..., slot, case). A constellation with no weight has no clock."""
    mass, centred, clock_share = _without_clocks(geometry, weight)
    normal = dot(weight, centred[:, None], centred)
    spare = summed(jnp.sign, weight) - 3 - added(map(jnp.sign, mass))
    return _solved(normal, added(iter(mass)), spare, weight, centred, clock_share)


def fit_constellations(geometry: Geometry, weight: Array, kept: Array) -> Fit:
    """One fit for each choice of constellations, `kept` (constellation, choice, case), from weights (slot, case).

    With its clock eliminated, each constellation adds a part to the normal matrix that does not depend on the others.
    """
    mass, centred, clock_share = _without_clocks(geometry, weight)
    member_weight = materialize(geometry.member * weight)

    def of_kept(parts: Array) -> Array:
        return materialize(added(part[..., None, :] * is_kept for part, is_kept in zip(parts, kept, strict=True)))

    normal = of_kept(dot(member_weight[:, None, None], centred[:, None], centred))
    spare = of_kept(summed(jnp.sign, member_weight) - jnp.sign(mass)) - 3
    kept_weight = materialize(added(part * is_kept[:, None] for part, is_kept in zip(member_weight, kept, strict=True)))
    return _solved(normal, of_kept(mass), spare, kept_weight, centred[:, None], clock_share)


def chosen_fit(fits: Fit, pick: Callable[[Array, int], Array]) -> Fit:
    """One of those from `fit_constellations`. `pick` takes it from an array, given the axis of choices."""
    rows, variance, solvable, spare, normal, weight, centred, clock_share = fits
    chosen_weight = pick(weight, 0)
    picked = (pick(rows, 1), pick(variance, 1), pick(solvable, 0), pick(spare, 0), pick(normal, 2), chosen_weight)
    return Fit(*materialize(picked), centred[:, 0], materialize(jnp.where(chosen_weight > 0, clock_share, 0)))


def _without_clocks(geometry: Geometry, weight: Array) -> tuple[Array, Array, Array]:
    """Each constellation's sum of weights, and `Fit.centred` and `Fit.clock_share`."""
    los, member = (jnp.expand_dims(part, range(1, weight.ndim - 1)) for part in geometry)
    constellations = range(len(member))
    mass = dot(weight, member)
    per_mass = materialize(jnp.where(mass > 0, 1 / jnp.where(mass > 0, mass, 1), 0))[..., None, :]
    mean = materialize(dot(weight, member[:, None], los)[..., None, :] * per_mass[:, None])
    centred = materialize(added(mean[c] * member[c] for c in constellations) - los)
    return mass, centred, materialize(weight * added(per_mass[c] * member[c] for c in constellations))


def _solved(normal: Array, weight_sum: Array, spare: Array, weight: Array, centred: Array, clock_share: Array) -> Fit:
    covariance, solvable = invert(normal, weight_sum, spare >= 0)
    rows = weight * added(covariance[:, axis, ..., None, :] * centred[axis] for axis in range(3))
    variance = jnp.stack([covariance[axis, axis] for axis in range(3)])
    return Fit(*materialize((rows, variance, solvable, spare)), normal, weight, centred, clock_share)


def invert(normal: Array, weight_sum: Array, enough: Array) -> tuple[Array, Array]:
    """The inverse by cofactors, or the identity where there is none."""
    wrapped = materialize(jnp.tile(normal, (2, 2, *[1] * weight_sum.ndim)))
    adjugate = materialize(wrapped[1:4, 1:4] * wrapped[2:5, 2:5] - wrapped[1:4, 2:5] * wrapped[2:5, 1:4])
    determinant = materialize(added(normal[0, axis] * adjugate[0, axis] for axis in range(3)))
    trace = added(adjugate[axis, axis] for axis in range(3))
    # With two ranks lost, the trace is rounding noise too, so the determinant is tested by itself.
    solvable = enough & (determinant > _ROUNDING * weight_sum**3)
    solvable = materialize(solvable & (trace * weight_sum < LARGEST_DILUTION**2 * determinant))
    identity = jnp.expand_dims(jnp.eye(3), range(2, normal.ndim))
    return materialize(jnp.where(solvable, adjugate / jnp.where(solvable, determinant, 1), identity)), solvable


def status_of(solution: Fit) -> Array:
    """OK, or why there is no solution."""
    why = jnp.where(solution.spare < 0, Status.TOO_FEW_SATELLITES, Status.SINGULAR_GEOMETRY)
    return jnp.where(solution.solvable, Status.OK, why)


def figure_of_merit_m(solution: Fit, variance_m2: Array) -> Array:
    """HFOM (case,): twice the RMS horizontal error, from position variances (east/north/..., case); inf with no fit."""
    return jnp.where(solution.solvable, 2 * jnp.sqrt(variance_m2[0] + variance_m2[1]), jnp.inf)


def leave_one_out(solution: Fit) -> LeftOut:
    """Every single-satellite subset of a fit, by rank-one updates."""
    rows, weight = solution.rows, solution.weight
    variance, solvable, spare = (part[..., None, :] for part in (solution.variance, solution.solvable, solution.spare))
    redundancy, idle = _redundancy(solution)
    checked = ~idle & (redundancy > _ROUNDING) & (spare >= 1)
    gain = materialize(rows * materialize(jnp.where(checked, 1 / jnp.where(checked, redundancy, 1), 0)))
    variance = materialize(variance + gain * rows * materialize(1 / jnp.where(checked, weight, 1)))
    dilution2 = (variance[0] + variance[1] + variance[2]) * (total(weight)[..., None, :] - weight)
    solvable &= idle | checked & (dilution2 < LARGEST_DILUTION**2)
    return LeftOut(gain, variance, materialize(solvable), materialize(jnp.where(checked, redundancy, 0)))


def leave_two_out(solution: Fit, constellation: Array, distance: Array) -> PairsOut:
    """Every subset without slot k and the slot `distance` after it, counting round, by rank-two updates."""
    redundancy, idle = _redundancy(solution)
    by_slot = (solution.rows, solution.weight, solution.clock_share, constellation, redundancy, idle)
    rows, weight, share, label, other_redundancy, other_idle = ahead(by_slot, distance)
    same_clock = label == constellation
    # Once one of a constellation's only two satellites is gone, the other is idle.
    other_idle = materialize(other_idle | same_clock & (share + solution.clock_share > _WHOLE))
    first, second = materialize((jnp.where(idle, 1, redundancy), jnp.where(other_idle, 1, other_redundancy)))
    fitted = added(solution.centred[axis] * rows[axis] for axis in range(3)) + jnp.where(same_clock, share, 0)
    forward = materialize(jnp.where(idle | other_idle, 0, fitted))
    per_weight = materialize([1 / jnp.where(part > 0, part, 1) for part in (solution.weight, weight)])
    backward = forward * solution.weight * per_weight[1]

    determinant = materialize(first * second - forward * backward)
    checked = (determinant > _ROUNDING) & (first > 0) & (solution.spare >= 2 - idle * 1 - other_idle * 1)
    scale = materialize(jnp.where(checked, 1 / jnp.where(checked, determinant, 1), 0))
    gains = materialize(
        (
            jnp.where(idle, 0, (solution.rows * second + rows * backward) * scale),
            jnp.where(other_idle, 0, (solution.rows * forward + rows * first) * scale),
        )
    )
    growth = gains[0] * solution.rows * per_weight[0] + gains[1] * rows * per_weight[1]
    variance = materialize(solution.variance[:, None] + growth)
    dilution2 = (variance[0] + variance[1] + variance[2]) * (total(solution.weight) - solution.weight - weight)
    solvable = materialize(solution.solvable & checked & (dilution2 < LARGEST_DILUTION**2))
    return PairsOut(gains, variance, solvable, (forward, backward))


def _redundancy(solution: Fit) -> tuple[Array, Array]:
    """The diagonal of -H, and the slots whose loss changes nothing."""
    leverage = solution.clock_share + added(solution.centred[axis] * solution.rows[axis] for axis in range(3))
    # A constellation's only satellite fixes that clock and nothing else.
    return materialize((1 - leverage, (solution.weight == 0) | (solution.clock_share > _WHOLE)))


def residual_column(solution: Fit, constellation: Array, index: int) -> Array:
    """Column `index` of H = G S - I, as (slot, case). `constellation` labels each slot."""
    position = added(solution.centred[axis] * slot(solution.rows[axis], index) for axis in range(3))
    clock = jnp.where(constellation == slot(constellation, index), slot(solution.clock_share, index), 0)
    return position + clock - (jnp.arange(len(constellation)) == index)[:, None]
