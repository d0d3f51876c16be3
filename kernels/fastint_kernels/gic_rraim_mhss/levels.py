"""The vertical protection levels of Walter et al., Proc. IEEE 96(12), 2008, whose equation numbers these are."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.elementary import elevation_deg
from fastint_kernels.core.least_squares import Fit, Geometry, fit, geometry_of, invert, leave_one_out, status_of
from fastint_kernels.core.range_errors import local_variance_m2
from fastint_kernels.core.roots import Hypotheses, protection_level_m
from fastint_kernels.core.sky import CaseIndices, Positions, SatellitesInView, satellites_in_view
from fastint_kernels.core.status import Status
from fastint_kernels.core.subsets import SlotRanges, Updates
from fastint_kernels.core.tiles import Operand, Scalar, added, dot, largest, look_up, materialize, over_tiles, total

UP = 2


class CodeModel(NamedTuple):
    """What the ground assures of each pseudorange."""

    ura_m2: Scalar
    ure_m2: Scalar
    bias_m: Scalar


class RraimModel(NamedTuple):
    carrier_m2: Scalar
    """Noise, multipath and clock drift over the coast."""
    distance_km: Scalar
    tropo_cap_m: Scalar
    k_fault_free: Scalar
    k_faulted: Operand
    """By the number of satellites; negative where a fault is too unlikely to need a level."""
    fault_sigmas: Operand
    """By the number of satellites and of degrees of freedom: the root of equation 32's noncentrality."""
    emt_sigmas: Operand
    """By degrees of freedom: the same for a fault that is missed half of the time."""


class MhssModel(NamedTuple):
    bias_acc_m: Scalar
    p_sat: Scalar
    budget: Scalar
    k_fa: Operand
    """By the number of satellites."""


def _weight(sky: SatellitesInView, variance_m2: Array) -> Array:
    return materialize(jnp.where(sky.constellation >= 0, 1 / variance_m2, 0))


def _bias_m(solution: Fit, code: CodeModel) -> Array:
    return code.bias_m * total(jnp.abs(solution.rows[UP]))


def _result(solution: Fit, code: CodeModel, checked: Array | bool, **levels_m: Array) -> dict[str, Array]:
    """Adds the status, and the accuracy: the solution's own variance with the URE in place of the URA."""
    up = solution.rows[UP]
    levels_m["sigma_acc"] = jnp.sqrt(solution.variance[UP] + (code.ure_m2 - code.ura_m2) * dot(up, up))
    status = jnp.where(solution.solvable & ~jnp.asarray(checked), Status.NO_REDUNDANCY, status_of(solution))
    return {name: jnp.where(status == Status.OK, value, jnp.inf) for name, value in levels_m.items()} | {
        "status": status
    }


@kernel
def gic_levels(
    tiles: Array, positions: Positions, cases: CaseIndices, code: CodeModel, k_hmi: Array, *, airborne: str
) -> dict[str, Array]:
    """The level with an integrity channel, which leaves only the fault-free case: equation 3.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: Where the satellites and users are, and which satellites each case uses.
        code: The errors of the code.
        k_hmi: The multiplier of the vertical σ.
        airborne: The name of the airborne error model.

    Returns:
        `vpl` and `sigma_acc` in metres, and `status`, each (tile, case).
    """

    def one_tile(cases: CaseIndices) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, cases)
        weight = _weight(sky, code.ura_m2 + local_variance_m2(sky, airborne))
        solution = fit(geometry_of(sky.los, sky.constellation, positions.constellations), weight)
        return _result(solution, code, True, vpl=k_hmi * jnp.sqrt(solution.variance[UP]) + _bias_m(solution, code))

    return over_tiles(one_tile, tiles, cases)


@kernel
def mhss_levels(
    tiles: Array, positions: Positions, cases: CaseIndices, code: CodeModel, separation: MhssModel, *, airborne: str
) -> dict[str, Array]:
    """The level by solution separation, with one satellite faulty at most: equations 36 to 44.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: Where the satellites and users are, and which satellites each case uses.
        code: The errors of the code.
        separation: The prior, the budget and the threshold multipliers.
        airborne: The name of the airborne error model.

    Returns:
        `vpl`, `emt` and `sigma_acc` in metres, and `status`, each (tile, case).
    """

    def one_tile(cases: CaseIndices) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, cases)
        in_view, local_m2 = sky.constellation >= 0, local_variance_m2(sky, airborne)
        weight = _weight(sky, code.ura_m2 + local_m2)
        geometry = geometry_of(sky.los, sky.constellation, positions.constellations)
        solution = fit(geometry, weight)
        bias_m, bias_acc_m = (jnp.full(weight.shape, value) for value in (code.bias_m, separation.bias_acc_m))
        ranges = SlotRanges(sky.los, sky.constellation, weight, materialize(code.ure_m2 + local_m2), bias_m, bias_acc_m)
        subsets = Updates(ranges, geometry, solution, None, axes=slice(UP, None)).without_each()
        k_fa = look_up(separation.k_fa, total(in_view * 1))
        threshold_m = materialize(k_fa * subsets.separation_sigma_m + jnp.asarray(subsets.separation_bias_m))
        offset_m = subsets.bias_m + threshold_m
        modes = Hypotheses(
            prior=jnp.concatenate([jnp.ones_like(weight[:1]), in_view * separation.p_sat]),
            offset_m=jnp.concatenate([_bias_m(solution, code)[None], offset_m[0]]),
            per_sigma=1 / jnp.sqrt(jnp.concatenate([solution.variance[UP:], subsets.variance_m2[0]])),
        )
        checked = ~largest(~subsets.solvable)
        vpl_m = protection_level_m(materialize(modes), separation.budget * checked, tails=2)
        return _result(solution, code, checked, vpl=vpl_m, emt=largest(jnp.where(in_view, threshold_m[0], 0)))

    return over_tiles(one_tile, tiles, cases)


@kernel
def rraim_levels(
    tiles: Array, positions: Positions, cases: CaseIndices, code: CodeModel, coast: RraimModel, *, airborne: str
) -> dict[str, Array]:
    """The level after coasting on the carrier from a checked position: equations 4 to 35.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: The satellites and users at two times: the end of the coast, and then its start.
        code: The errors of the code.
        coast: The carrier's errors over the coast, and the multipliers.
        airborne: The name of the airborne error model.

    Returns:
        `vpl`, `emt` and `sigma_acc` in metres, and `status`, each (tile, case).
    """

    def one_tile(cases: CaseIndices) -> dict[str, Array]:
        sky, earlier = satellites_in_view(positions, cases)
        geometry = geometry_of(sky.los, sky.constellation, positions.constellations)
        code_m2 = materialize(code.ura_m2 + local_variance_m2(earlier, airborne))
        tropo_m = (0.0122 + 0.0041 * (90 - elevation_deg(sky.los)) / 85) * coast.distance_km  # Equation 6
        carrier_m2 = materialize(coast.carrier_m2 + jnp.minimum(tropo_m, coast.tropo_cap_m) ** 2)
        solution = fit(geometry, _weight(sky, code_m2 + carrier_m2))
        start = fit(geometry._replace(los=earlier.los), _weight(sky, code_m2))
        noncentrality, checked = _noncentrality(geometry, _weight(sky, carrier_m2), sky.los - earlier.los, start)

        count, sigma_m = total((sky.constellation >= 0) * 1), jnp.sqrt(solution.variance[UP])
        freedom = jnp.maximum(solution.spare, 0).astype(int)
        fault_sigmas = look_up(coast.fault_sigmas.ravel(), count * coast.fault_sigmas.shape[1] + freedom)
        slope = jnp.abs(solution.rows[UP]) / jnp.sqrt(jnp.where(noncentrality > 0, noncentrality, jnp.inf))
        k_faulted, steepest = look_up(coast.k_faulted, count), largest(materialize(slope))
        faulted_m = jnp.where(k_faulted < 0, 0, fault_sigmas * steepest + k_faulted * sigma_m)
        vpl_m = _bias_m(solution, code) + jnp.maximum(coast.k_fault_free * sigma_m, faulted_m)
        emt_m = jnp.where(checked, look_up(coast.emt_sigmas, freedom) * steepest, jnp.inf)
        return _result(solution, code, start.solvable & (checked | (k_faulted < 0)), vpl=vpl_m, emt=emt_m)

    return over_tiles(one_tile, tiles, cases)


def _noncentrality(geometry: Geometry, weight: Array, turn: Array, start: Fit) -> tuple[Array, Array]:
    """λ of equation 22 for each satellite, and whether every fault that moves the position shows in the test.

    The full covariance of equation 18 is the diagonal one plus a term of rank three. So with M the
    parity matrix of the diagonal one, λ is the diagonal of M - M ΔG (P⁻¹ + ΔGᵀ M ΔG)⁻¹ ΔGᵀ M.
    """
    carrier = fit(geometry, weight)
    left_out, turn = leave_one_out(carrier), materialize(turn)
    moved = dot(carrier.rows[:, None], turn)
    clocks = dot(materialize(geometry.member * carrier.clock_share)[:, None], turn)
    fitted = added(carrier.centred[axis] * moved[axis][:, None] for axis in range(3))
    fitted += added(member * clock[:, None] for member, clock in zip(geometry.member, clocks, strict=True))
    parity = materialize(weight * (turn - fitted))
    middle, _ = invert(materialize(start.normal + dot(parity[:, None], turn)), total(start.weight), start.solvable)
    hidden = added(middle[a, b] * parity[a] * parity[b] for a in range(3) for b in range(3))
    shown = jnp.where(left_out.redundancy > 0, weight * left_out.redundancy - hidden, 0)
    return materialize(shown), ~largest(~left_out.solvable)
