"""GBAS protection levels, geometry screening and critical satellites.

Equation numbers are those of Wang et al., GPS Solutions 18, 2014.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import (
    Fit,
    Geometry,
    fit,
    geometry_of,
    leave_one_out,
    residual_column,
    status_of,
)
from fastint_kernels.core.sky import CaseIndices, Positions, satellites_in_view
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import added, dot, dot_square, largest, materialize, over_tiles, slot, total
from fastint_kernels.core.types import Operand, Scalar
from fastint_kernels.gbas.errors import AircraftState, ServiceModel, SlotVariances, gbas_variances

VERTICAL, LATERAL = 0, 1


class Multipliers(NamedTuple):
    axes: Operand
    """(2, 3): the vertical and lateral directions, in east, north and up."""
    k_ffmd: Scalar
    k_md: Scalar
    k_b: Scalar
    k_d: Scalar
    per_other_receiver: Scalar
    """1 / (M - 1)"""
    b_at_threshold: Scalar
    ephemeris_p: Scalar


class Screening(NamedTuple):
    one_limit: Scalar
    pair_limit: Scalar
    d_v_limit_m: Scalar
    fallback: ServiceModel


class _Levels(NamedTuple):
    """Each is (vertical/lateral, subset, case), and each bound has D in it."""

    h0: Array
    h1: Array
    ephemeris: Array
    d: Array

    @property
    def level(self) -> Array:
        return jnp.maximum(jnp.maximum(self.h0, self.h1), self.ephemeris)


@kernel
def gbas_levels(
    tiles: Array,
    positions: Positions,
    cases: CaseIndices,
    place: AircraftState,
    service: ServiceModel,
    k: Multipliers,
    screening: Screening | None,
    *,
    critical: bool,
) -> dict[str, Array]:
    """The levels, their parts and the DOPs of a block. `critical` has bit 0 for vertical, bit 1 for lateral."""

    def one_tile(cases: CaseIndices, place: AircraftState) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, cases)
        geometry = geometry_of(sky.los, sky.constellation, positions.constellations)
        in_view = sky.constellation >= 0
        variances, k_md_e = gbas_variances(sky.los, place, service), service.k_md_e
        used, falls_back = in_view, jnp.zeros(in_view.shape[1:], bool)
        if screening is not None:
            used, falls_back = _screen(geometry, in_view, variances, k, screening)
            own, other = (
                (used, variances, k_md_e),
                (in_view, gbas_variances(sky.los, place, screening.fallback), screening.fallback.k_md_e),
            )
            used, variances, k_md_e = materialize(jax.tree.map(lambda a, b: jnp.where(falls_back, b, a), own, other))

        solution = fit(geometry, materialize(jnp.where(used, 1 / variances.whole, 0)))
        rows = _onto(k.axes, solution.rows)
        columns = [slot(rows, i) for i in range(len(used))]
        levels = _levels(columns, variances, place, k, k_md_e)
        results = _dilutions(geometry, in_view)
        for axis, level, d in ((VERTICAL, "vpl", "d_v"), (LATERAL, "lpl", "d_l")):
            parts = (levels.level, levels.h0, levels.h1, levels.ephemeris, levels.d)
            for name, part in zip((level, f"{level}_h0", f"{level}_h1", f"{level}_eph", d), parts, strict=True):
                results[name] = jnp.where(solution.solvable, part[axis, 0], jnp.inf)
        results["status"] = jnp.where(solution.solvable & falls_back, Status.FALLBACK_GAST_C, status_of(solution))
        if screening is not None:
            results["n_screened"] = total((in_view & ~used) * 1)
        if critical:
            left_out = leave_one_out(solution)
            gain = _onto(k.axes, left_out.gain)
            columns = [row + gain * residual_column(solution, sky.constellation, i) for i, row in enumerate(columns)]
            limit_m = jnp.stack([place.val_m, place.lal_m])[:, None]
            over = materialize(
                used & (~left_out.solvable | (_levels(columns, variances, place, k, k_md_e).level > limit_m))
            )
            results["critical"] = (over[VERTICAL] * 1 + over[LATERAL] * 2).astype(jnp.uint8)
            results["n_critical_vertical"], results["n_critical_lateral"] = total(over * 1)
            results["n_critical"] = total((over[VERTICAL] | over[LATERAL]) * 1)
        return results

    return over_tiles(one_tile, tiles, cases, place)


def _onto(axes: Operand, rows: Array) -> Array:
    return materialize(added(rows[axis] * axes[:, axis, None, None] for axis in range(3)))


def _levels(
    columns: list[Array], variances: SlotVariances, place: AircraftState, k: Multipliers, k_md_e: Scalar
) -> _Levels:
    """Equations 1 to 8, 16 and 17, from each satellite's projections (vertical/lateral, subset, case)."""

    def spread_m2(variance_m2: Array) -> Array:
        return materialize(reduce(lax.add, (s * s * slot(variance_m2, i) for i, s in enumerate(columns))))

    columns = materialize(columns)
    whole_m2, ground_m2 = spread_m2(variances.whole), spread_m2(variances.ground)
    ground_m = materialize(jnp.sqrt(variances.ground))
    aligned_m = materialize(reduce(lax.add, (s * slot(ground_m, i) for i, s in enumerate(columns))))
    b_m = k.k_b * jnp.sqrt(k.per_other_receiver * jnp.where(k.b_at_threshold, aligned_m**2, ground_m2))
    d_m, sigma_m = materialize((k.k_d * jnp.sqrt(spread_m2(variances.divergence)), jnp.sqrt(whole_m2)))
    steepest = materialize(reduce(lax.max, map(jnp.abs, columns)))
    ephemeris_m = steepest * place.distance_m * k.ephemeris_p + k_md_e * sigma_m + d_m
    return _Levels(
        h0=k.k_ffmd * sigma_m + d_m,
        h1=materialize(b_m + k.k_md * jnp.sqrt(whole_m2 + k.per_other_receiver * ground_m2) + d_m),
        ephemeris=jnp.where(k.ephemeris_p > 0, ephemeris_m, 0),
        d=d_m,
    )


def _screen(
    geometry: Geometry, in_view: Array, variances: SlotVariances, k: Multipliers, screening: Screening
) -> tuple[Array, Array]:
    """Drops the satellite with the largest |s_vert| until the geometry passes. Gives who is left, and failures."""
    place = jnp.arange(len(in_view))[:, None]

    def inspect(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        used = state[0]
        solution = fit(geometry, materialize(jnp.where(used, 1 / variances.whole, 0)))
        s_vert = materialize(jnp.abs(_onto(k.axes, solution.rows)[VERTICAL]))
        steepest = largest(s_vert)
        is_steepest = place == largest(jnp.where(s_vert == steepest, place, 0))
        pair = steepest + largest(jnp.where(is_steepest, 0, s_vert))
        steep = (steepest > screening.one_limit) | (pair > screening.pair_limit)
        d_v_m = k.k_d * jnp.sqrt(dot_square(s_vert, variances.divergence))
        dropping = steep & solution.solvable & (solution.spare > 0)
        failed = steep | ~solution.solvable | (d_v_m > screening.d_v_limit_m)
        return used & ~(dropping & is_steepest), dropping, failed

    everyone = jnp.ones(in_view.shape[1:], bool)
    used, _, failed = lax.while_loop(lambda state: state[1].any(), inspect, (in_view, everyone, everyone))
    return used, failed


def _dilutions(geometry: Geometry, in_view: Array) -> dict[str, Array]:
    """The DOPs of all in view. GDOP counts the clock of the first constellation in view."""
    solution: Fit = fit(geometry, materialize(in_view * 1.0))
    east, north, up = solution.variance
    first = materialize(added(member * slot(member, 0) for member in geometry.member) * solution.clock_share)
    mean = dot(geometry.los, first)
    clock = dot_square(first + added(mean[axis] * solution.rows[axis] for axis in range(3)), solution.weight)
    squares = {"hdop": east + north, "vdop": up, "pdop": east + north + up, "gdop": east + north + up + clock}
    return {name: jnp.where(solution.solvable, jnp.sqrt(square), jnp.inf) for name, square in squares.items()}
