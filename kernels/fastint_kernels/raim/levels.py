"""The horizontal protection level of classic RAIM: the steepest slope, times the smallest fault that the test finds.

A measurement's slope² is (S_east² + S_north²) / (weight × redundancy). That is also how much the horizontal
variance grows without it, so the slopes come from the updates that leave one or two measurements out.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import (
    Fit,
    LeftOut,
    figure_of_merit_m,
    fit,
    geometry_of,
    leave_one_out,
    leave_two_out,
    status_of,
)
from fastint_kernels.core.range_errors import local_variance_m2
from fastint_kernels.core.sky import CaseIndices, Positions, SatellitesInView, satellites_in_view
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import Operand, Scalar, ahead, largest, look_up, materialize, over_tiles


class ReceiverModel(NamedTuple):
    """A receiver's errors and the reach of its test."""

    range_m2: Scalar
    """The variance of a range; for an SA-aware receiver, that of the clock and orbit alone."""
    baro_m2: Scalar | None
    """The variance of the altimeter; None without one."""
    noncentrality: Operand
    """By degrees of freedom: the λ of a fault that the test misses with the allowed probability."""
    is_galileo: Operand
    """By constellation."""


class Measurements(NamedTuple):
    """Ranges in slots. An altimeter is a range from straight below that has no clock."""

    los: Array
    """(east/north/up, slot, case): unit vectors from the user."""
    constellation: Array
    """(slot, case); -1 for an altimeter and in an unused slot."""
    weight: Array
    """(slot, case): 1/σ² in 1/m²; 0 in an unused slot."""


@kernel
def raim_levels(
    tiles: Array,
    positions: Positions,
    cases: CaseIndices,
    receiver: ReceiverModel,
    *,
    sa_aware: bool,
    exclusion: bool,
    with_hfom: bool = False,
) -> dict[str, Array]:
    """Classic RAIM's horizontal protection level for a block of cases.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: Where the satellites and users are, and which satellites each case uses.
        receiver: Its range errors, any altimeter, and the test's non-centrality.
        sa_aware: Whether the ionosphere, troposphere, noise and multipath add to each range's error.
        exclusion: Whether the level is the worst over all in view and each satellite excluded.
        with_hfom: Whether to give the accuracy of all in view too.

    Returns:
        `hpl` and any `hfom` in metres, and `status`, each (tile, case).
    """

    def one_tile(cases: CaseIndices) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, cases)
        measured = _measurements(sky, receiver, sa_aware)
        solution = fit(geometry_of(measured.los, measured.constellation, positions.constellations), measured.weight)
        left_out = leave_one_out(solution)
        hpl_m = detection_level_m(solution, left_out, receiver.noncentrality)
        if exclusion:
            worst_m = _worst_exclusion_level_m(solution, left_out, measured.constellation, receiver.noncentrality)
            hpl_m = jnp.maximum(hpl_m, worst_m)
        accuracy = {"hfom": figure_of_merit_m(solution, solution.variance)} if with_hfom else {}
        return {"hpl": hpl_m, **accuracy, "status": level_status(solution, hpl_m)}

    return over_tiles(one_tile, tiles, cases)


def detection_level_m(solution: Fit, left_out: LeftOut, noncentrality: Operand) -> Array:
    """The HPL (case,) of a fit; inf where a fault on some measurement would not show in the residuals."""
    slope_m2 = _horizontal(left_out.variance) - _horizontal(solution.variance)
    steepest_m2 = largest(materialize(jnp.where(left_out.solvable, slope_m2, jnp.inf)))
    return _level_m(steepest_m2, solution.spare, noncentrality)


def level_status(solution: Fit, hpl_m: Array) -> Array:
    """OK, or why the level is infinite."""
    return jnp.where(solution.solvable & jnp.isinf(hpl_m), Status.NO_REDUNDANCY, status_of(solution))


def _worst_exclusion_level_m(solution: Fit, left_out: LeftOut, constellation: Array, noncentrality: Operand) -> Array:
    # Excluding a constellation's only satellite changes nothing, and the altimeter is never excluded.
    excludable = (constellation >= 0) & (left_out.redundancy > 0)
    excluded_m2 = materialize(jnp.where(excludable, _horizontal(left_out.variance), jnp.inf))

    def steeper(distance: Array, steepest_m2: Array) -> Array:
        pairs = leave_two_out(solution, constellation, distance)
        # Either of a pair may be the excluded one, and the other the faulty one.
        before_m2 = jnp.minimum(excluded_m2, ahead(excluded_m2, distance))
        slope_m2 = jnp.where(pairs.solvable, _horizontal(pairs.variance) - before_m2, jnp.inf)
        return jnp.maximum(steepest_m2, jnp.where(jnp.isinf(before_m2), 0, slope_m2))

    steepest_m2 = lax.fori_loop(1, len(constellation) // 2 + 1, steeper, jnp.zeros_like(excluded_m2))
    return _level_m(largest(steepest_m2), solution.spare - 1, noncentrality)


def _level_m(slope_m2: Array, freedom: Array, noncentrality: Operand) -> Array:
    needed = look_up(noncentrality, jnp.maximum(freedom, 1).astype(jnp.int32))
    return jnp.where(freedom >= 1, jnp.sqrt(needed * slope_m2), jnp.inf)


def _horizontal(variance: Array) -> Array:
    return variance[0] + variance[1]


def _measurements(sky: SatellitesInView, receiver: ReceiverModel, sa_aware: bool) -> Measurements:
    variance_m2 = receiver.range_m2
    if sa_aware:
        is_galileo = look_up(receiver.is_galileo, jnp.maximum(sky.constellation, 0))
        variance_m2 += local_variance_m2(sky, "ed259a", "l1", is_galileo)
    ranges = Measurements(sky.los, sky.constellation, jnp.where(sky.constellation >= 0, 1 / variance_m2, 0))
    if receiver.baro_m2 is None:
        return materialize(ranges)

    def with_slot(values: Array, value: Scalar) -> Array:
        return jnp.concatenate([values, jnp.full_like(values[..., :1, :], value)], axis=-2)

    below = jnp.array([0.0, 0.0, -1.0])[:, None, None]
    return materialize(Measurements(*map(with_slot, ranges, (below, -1, 1 / receiver.baro_m2))))
