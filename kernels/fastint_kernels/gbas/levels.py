"""GBAS protection levels, geometry screening and critical satellites.

Equation numbers are those of Wang et al., GPS Solutions 18, 2014.
"""

from functools import partial, reduce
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
from fastint_kernels.core.tiles import (
    Operand,
    Scalar,
    added,
    dot,
    dot_square,
    largest,
    materialize,
    over_tiles,
    slot,
    total,
)
from fastint_kernels.gbas.errors import AircraftState, ServiceModel, SlotVariances, gbas_variances

VERTICAL, LATERAL = 0, 1


class Multipliers(NamedTuple):
    """What turns variances into levels."""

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
    """The limits on |s_vert| and D_V, and the GAST C service that takes over where they are not met."""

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
    b: Array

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
    with_parts: bool = True,
) -> dict[str, Array]:
    """The levels of a block of cases, with their parts and the DOPs.

    Args:
        tiles: How many tiles of the block hold cases.
        positions, cases: The satellites and users, and each case's indices into them.
        place: Each case's aircraft, as (tile, case).
        service, k: The error models and multipliers of the service type.
        screening: The limits of geometry screening, or None for no screening.
        critical: Whether to find the critical satellites too.
        with_parts: If false, it gives `vpl`, `lpl` and `status` alone.

    Returns:
        Arrays (tile, case) by the names of the result variables, with levels in metres. `critical` is
        (tile, slot, case), with bit 0 for vertical and bit 1 for lateral.
    """

    def one_tile(cases: CaseIndices, place: AircraftState) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, cases)
        geometry = geometry_of(sky.los, sky.constellation, positions.constellations)
        in_view = sky.constellation >= 0
        variances = gbas_variances(sky.los, place, service)
        limit_m = jnp.stack([place.val_m, place.lal_m])[:, None]

        if screening is None:
            solution, columns = _project(geometry, in_view, variances, k)
            results = _named(_levels(columns, variances, place, k, service.k_md_e), solution)
            if critical:
                left_out = leave_one_out(solution)
                gain = _onto(k.axes, left_out.gain)
                columns = [s + gain * residual_column(solution, sky.constellation, i) for i, s in enumerate(columns)]
                lost = ~left_out.solvable | (_levels(columns, variances, place, k, service.k_md_e).level > limit_m)
        else:
            fallback = (gbas_variances(sky.los, place, screening.fallback), screening.fallback.k_md_e)

            def screened(usable: Array) -> dict[str, Array]:
                passing, falls_back = _screen(geometry, usable, variances, k, screening)
                gast_d, gast_c = (passing, variances, service.k_md_e), (usable, *fallback)
                used, chosen, k_md_e = materialize(jax.tree.map(partial(jnp.where, falls_back), gast_c, gast_d))
                solution, columns = _project(geometry, used, chosen, k)
                found = _named(_levels(columns, chosen, place, k, k_md_e), solution)
                status = jnp.where(solution.solvable & falls_back, Status.FALLBACK_GAST_C, found["status"])
                return found | {"status": status, "n_screened": total((usable & ~used) * 1)}

            if critical:
                # Screening may remove other satellites once one is lost, so each subset is screened afresh.
                # The first subset is all in view.
                subsets = in_view & ~jnp.eye(len(in_view) + 1, len(in_view), -1, bool)[..., None]
                each = over_tiles(screened, 1 + total(in_view * 1).max(), subsets)
                results = {name: values[0] for name, values in each.items()}
                level_m = jnp.stack([each["vpl"][1:], each["lpl"][1:]])
                lost = (level_m > limit_m) | jnp.stack([each["status"][1:] != Status.OK, jnp.isinf(level_m[LATERAL])])
            else:
                results = screened(in_view)

        if critical:
            lost = materialize(in_view & lost)
            results["critical"] = (lost[VERTICAL] * 1 + lost[LATERAL] * 2).astype(jnp.uint8)
            results["n_critical_vertical"], results["n_critical_lateral"] = total(lost * 1)
            results["n_critical"] = total((lost[VERTICAL] | lost[LATERAL]) * 1)
        if not with_parts:
            return {name: results[name] for name in ("vpl", "lpl", "status")}
        return results | _dilutions(geometry, in_view)

    return over_tiles(one_tile, tiles, cases, place)


def _project(geometry: Geometry, used: Array, variances: SlotVariances, k: Multipliers) -> tuple[Fit, list[Array]]:
    """The solution, and each slot's (s_vert/s_lat, 1, case)."""
    solution = fit(geometry, materialize(jnp.where(used, 1 / variances.whole, 0)))
    rows = _onto(k.axes, solution.rows)
    return solution, [slot(rows, i) for i in range(len(used))]


def _named(levels: _Levels, solution: Fit) -> dict[str, Array]:
    """The result variables of one solution."""
    results = {"status": status_of(solution)}
    for axis, level in ((VERTICAL, "vpl"), (LATERAL, "lpl")):
        names = (level, f"{level}_h0", f"{level}_h1", f"{level}_eph", f"d_{level[0]}", f"b_{level[0]}")
        for name, part in zip(names, (levels.level, *levels), strict=True):
            results[name] = jnp.where(solution.solvable, part[axis, 0], jnp.inf)
    return results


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
        b=b_m,
    )


def _screen(
    geometry: Geometry, in_view: Array, variances: SlotVariances, k: Multipliers, screening: Screening
) -> tuple[Array, Array]:
    """Drops the satellite with the largest |s_vert| until the geometry passes. Gives those left, and failures."""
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
