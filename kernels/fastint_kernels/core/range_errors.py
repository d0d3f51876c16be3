"""Range error models for an aircraft with no ground station, and the ranges that they give."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.elementary import elevation_deg, exp2
from fastint_kernels.core.sky import CaseIndices, Positions, SatellitesInView, satellites_in_view
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import Operand, Scalar, look_up, materialize, over_tiles

MOST_CONSTELLATIONS = 5
"""Tables by satellite are padded to be longer than this."""
GAMMA = (1575.42 / 1176.45) ** 2
IONO_FREE_GAIN = (GAMMA**2 + 1) / (GAMMA - 1) ** 2
"""What the ionosphere-free combination of L1 and L5 multiplies a variance by."""
_SHELL = 6378.1363 / (6378.1363 + 350)
_NOISE = {"a": (0.15, 0.43, 6.9), "b": (0.11, 0.13, 4.0)}
_MULTIPATH_L1, _MULTIPATH_E1, _MULTIPATH_L5 = (0.13, 0.53, 10.0), (0.13, 0.17, 13.0), (0.11, 0.18, 15.0)
_POLE_LON, _POLE_TILT_DEG = math.radians(291.06), 11.52


class Broadcast(NamedTuple):
    """One value a satellite, or one a constellation, which is quicker."""

    ura_m2: Operand
    ure_m2: Operand
    bias_m: Operand
    bias_acc_m: Operand | None
    """None where all are 0."""
    is_galileo: Operand


def decaying_m(coefficients: Sequence[Scalar] | Operand, el_deg: Array) -> Array:
    """a0 + a1 exp(-elevation / θ)"""
    return coefficients[0] + coefficients[1] * exp2(jnp.maximum(el_deg * (-math.log2(math.e) / coefficients[2]), -120))


def obliquity2(los: Array) -> Array:
    """The square of slant delay over vertical delay, through a thin ionosphere."""
    return 1 / (1 - _SHELL**2 * (1 - los[2] * los[2]))


def local_variance_m2(
    sky: SatellitesInView, airborne: str, signals: str = "l1l5", is_galileo: Array | bool = False
) -> Array:
    """Troposphere, noise, multipath and, on one frequency, the ionosphere."""
    el_deg = materialize(elevation_deg(sky.los))
    troposphere_m2 = 0.12012**2 / (0.002001 + sky.los[2] * sky.los[2])
    if airborne != "ed259a":
        one_frequency_m2 = decaying_m(_NOISE[airborne[-1]], el_deg) ** 2 + decaying_m(_MULTIPATH_L1, el_deg) ** 2
        return materialize(troposphere_m2 + IONO_FREE_GAIN * one_frequency_m2)
    if signals == "l1l5":
        higher_order_m = 40 / (261 + el_deg * el_deg) + 0.018
        return materialize(troposphere_m2 + 0.4**2 + decaying_m((0.34, 0.4, 14.0), el_deg) ** 2 + higher_order_m**2)
    ionosphere_m2 = obliquity2(sky.los) * _vertical_ionosphere_m(sky) ** 2
    if signals == "l5":
        multipath_m, ionosphere_m2 = decaying_m(_MULTIPATH_L5, el_deg), GAMMA**2 * ionosphere_m2
    else:
        multipath_m = jnp.where(is_galileo, decaying_m(_MULTIPATH_E1, el_deg), decaying_m(_MULTIPATH_L1, el_deg))
    return materialize(troposphere_m2 + decaying_m(_NOISE["b"], el_deg) ** 2 + multipath_m**2 + ionosphere_m2)


def _vertical_ionosphere_m(sky: SatellitesInView) -> Array:
    """By the magnetic latitude of the pierce point, found as a unit vector from the Earth's centre."""
    east, north, up = sky.los
    reach = materialize(1 / jnp.sqrt(obliquity2(sky.los)) - _SHELL * up)
    frame = sky.frame[:, :, None]
    pierce = materialize(reach * (east * frame[0] + north * frame[1]) + (reach * up + _SHELL) * frame[2])
    toward_pole = pierce[0] * math.cos(_POLE_LON) + pierce[1] * math.sin(_POLE_LON)
    cos_from_pole = toward_pole / jnp.sqrt(jnp.maximum(pierce[0] ** 2 + pierce[1] ** 2, 1e-300))
    magnetic_deg = materialize(jnp.abs(elevation_deg(pierce) + _POLE_TILT_DEG * cos_from_pole))
    return jnp.where(magnetic_deg < 20, 9.0, jnp.where(magnetic_deg > 55, 6.0, 4.5))


def araim_ranges(sky: SatellitesInView, broadcast: Broadcast, airborne: str, signals: str) -> SlotRanges:
    """The weights, variances and biases of a tile's satellites."""

    def in_slots(column: Array) -> Array:
        if len(column) > MOST_CONSTELLATIONS:
            return look_up(column, sky.satellite)
        return reduce(
            lambda value, c: jnp.where(sky.constellation == c, column[c], value), range(len(column)), column[0]
        )

    by_slot = jax.tree.map(in_slots, broadcast)
    local_m2 = local_variance_m2(sky, airborne, signals, by_slot.is_galileo)
    weight = materialize(jnp.where(sky.constellation >= 0, 1 / (by_slot.ura_m2 + local_m2), 0))
    return SlotRanges(
        sky.los,
        sky.constellation,
        weight,
        materialize(by_slot.ure_m2 + local_m2),
        *materialize((by_slot.bias_m, by_slot.bias_acc_m)),
    )


@kernel
def ranges_of_block(
    tiles: Array, cases: CaseIndices, positions: Positions, broadcast: Broadcast, *, airborne: str, signals: str
) -> SlotRanges:
    """The lines of sight, weights and biases of a block of cases, as (tile, ..., slot, case).

    It is a separate kernel so that the costly full pass is compiled once for any orbits.

    Args:
        tiles: How many tiles hold cases.
        cases, positions: Which satellites each case uses, and where they and the users are.
        broadcast: URA², URE² and the nominal biases.
        airborne, signals: The keys of `[araim]` that choose the local error model.
    """

    def one_tile(tile_cases: CaseIndices) -> SlotRanges:
        ranges = araim_ranges(satellites_in_view(positions, tile_cases)[0], broadcast, airborne, signals)
        return jax.tree.map(lambda part: jnp.broadcast_to(part, (*part.shape[:-2], *ranges.weight.shape)), ranges)

    return over_tiles(one_tile, tiles, cases)
