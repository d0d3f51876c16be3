"""The protection levels of an SBAS user, from what the system broadcasts. docs/sbas.md has the equations."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.elementary import arctan2_deg, elevation_deg
from fastint_kernels.core.least_squares import figure_of_merit_m, fit, geometry_of, invert, status_of
from fastint_kernels.core.range_errors import (
    IONO_FREE_GAIN,
    MULTIPATH_L1,
    SHELL,
    decaying_m,
    higher_order_ionosphere_m,
    obliquity2,
    troposphere_m2,
    vertical_ionosphere_m,
)
from fastint_kernels.core.sky import CaseIndices, Positions, SatellitesInView, satellites_in_view
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import Operand, Scalar, added, largest, look_up, materialize, over_tiles, total
from fastint_kernels.replay.atmosphere import klobuchar_m
from fastint_kernels.sbas.cells import Cells, vertical_variance_m2

K_V = 5.33
Ionosphere = Literal["grid", "model", "two frequencies"]
"""What bounds the ionosphere's error. The model is that of a non-precision approach, and serves where no grid does."""
UPPER_TRIANGLE = tuple((row, column) for row in range(4) for column in range(row, 4))


class Broadcast(NamedTuple):
    """What the system says at some epochs."""

    satellites: Operand
    """(12, epoch × satellite). Ten rows are the `UPPER_TRIANGLE` of C, for which (σ_UDRE δ)² = IᵀCI. The next is added
    to σ_UDRE δ, and the last to the square of that. The last is infinite for a satellite that may not be used."""
    cells: Cells | None
    surfaces: Operand | None
    """From `cell_surfaces`."""


class Receiver(NamedTuple):
    """The aircraft's side."""

    noise: Operand
    """a0, a1 and θ of σ_noise = a0 + a1 exp(-elevation / θ), for a navigation satellite and then for a GEO: (2, 3)."""
    k_h: Scalar
    clock: Operand
    """(constellation,): the clock of each. GEOs have that of GPS."""
    is_geo: Operand
    """(constellation,)"""
    klobuchar: Operand | None
    """α and β, for the model."""


class CaseValues(NamedTuple):
    """One value for each case."""

    epoch: Operand
    """Among those of the `Broadcast`."""
    delta: Operand
    """The δUDRE of type 27 where the user is."""
    second_of_day: Operand | None
    """For Klobuchar's model."""


@kernel
def sbas_levels(
    tiles: Array,
    positions: Positions,
    cases: CaseIndices,
    values: CaseValues,
    broadcast: Broadcast,
    receiver: Receiver,
    *,
    ionosphere: Ionosphere,
    clocks: int,
    needs_geo: bool,
    with_hfom: bool = False,
) -> dict[str, Array]:
    """The levels of a block of cases.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: Where the satellites and users are, and which satellites, GEOs among them, each case has.
        values: The rest that differs from case to case.
        broadcast, receiver: The system's bounds, and the aircraft's errors.
        ionosphere: Where its bound comes from.
        clocks: How many there are.
        needs_geo: Whether there is no service without a GEO in view.
        with_hfom: Whether to give the accuracy that the same variances imply.

    Returns:
        `vpl`, `hpl` and any `hfom` in metres, `n_ranges` and `status`, each (tile, case).
    """

    def one_tile(tile_cases: CaseIndices, of_case: CaseValues) -> dict[str, Array]:
        (sky,) = satellites_in_view(positions, tile_cases)
        is_geo, clock = (_by_slot(column, sky.constellation) for column in (receiver.is_geo, receiver.clock))
        el_deg = materialize(elevation_deg(sky.los))
        noise_m = decaying_m(
            [jnp.where(is_geo, geo, other) for other, geo in receiver.noise.T[:2]] + [receiver.noise[0, 2]], el_deg
        )
        air_m2 = noise_m**2 + decaying_m(MULTIPATH_L1, el_deg) ** 2
        if ionosphere == "two frequencies":
            local_m2 = IONO_FREE_GAIN * air_m2 + higher_order_ionosphere_m(el_deg) ** 2
        else:
            local_m2 = air_m2 + _ionosphere_m2(sky, of_case, broadcast, receiver, ionosphere)
        satellites = positions.satellites_m[0].shape[1]
        variance_m2 = _clock_and_orbit_m2(sky, of_case, broadcast, satellites) + troposphere_m2(sky.los) + local_m2
        weight = materialize(jnp.where(sky.constellation >= 0, 1 / variance_m2, 0))

        solution = fit(geometry_of(sky.los, clock, clocks), weight)
        covariance_m2, _ = invert(solution.normal, total(weight), solution.solvable)
        east_m2, north_m2, across_m2 = covariance_m2[0, 0], covariance_m2[1, 1], covariance_m2[0, 1]
        major_m2 = (east_m2 + north_m2) / 2 + jnp.sqrt(((east_m2 - north_m2) / 2) ** 2 + across_m2**2)
        has_geo = largest(materialize(1.0 * (is_geo & (sky.constellation >= 0)))) > 0
        status = jnp.where(has_geo | (not needs_geo), status_of(solution), Status.NO_GEO)
        hfom_m = jnp.where(status == Status.OK, figure_of_merit_m(solution, solution.variance), jnp.inf)
        return ({"hfom": hfom_m} if with_hfom else {}) | {
            "vpl": jnp.where(status == Status.OK, K_V * jnp.sqrt(covariance_m2[2, 2]), jnp.inf),
            "hpl": jnp.where(status == Status.OK, receiver.k_h * jnp.sqrt(major_m2), jnp.inf),
            "n_ranges": total(materialize(jnp.sign(weight))).astype(jnp.int16),
            "status": status.astype(jnp.uint8),
        }

    return over_tiles(one_tile, tiles, cases, values)


def _by_slot(column: Operand, constellation: Array) -> Array:
    values = jnp.broadcast_to(column[0], constellation.shape)
    for index in range(1, len(column)):
        values = jnp.where(constellation == index, column[index], values)
    return materialize(values)


def _in_ecef(sky: SatellitesInView, east: Array, north: Array, up: Array) -> Array:
    frame = sky.frame[:, :, None]
    return materialize(east * frame[0] + north * frame[1] + up * frame[2])


def _clock_and_orbit_m2(sky: SatellitesInView, of_case: CaseValues, broadcast: Broadcast, satellites: int) -> Array:
    """σ²_flt, or its like on two frequencies."""
    index, toward = materialize(of_case.epoch * satellites + sky.satellite), [*_in_ecef(sky, *sky.los), 1.0]
    *covariance_m2, added_m, added_m2 = (look_up(row, index) for row in broadcast.satellites)
    along_m2 = added(
        (1 + (row != column)) * part_m2 * toward[row] * toward[column]
        for part_m2, (row, column) in zip(covariance_m2, UPPER_TRIANGLE, strict=True)
    )
    return materialize((of_case.delta * jnp.sqrt(jnp.maximum(along_m2, 0)) + added_m) ** 2 + added_m2)


def _ionosphere_m2(
    sky: SatellitesInView, of_case: CaseValues, broadcast: Broadcast, receiver: Receiver, ionosphere: Ionosphere
) -> Array:
    """σ²_UIRE; infinite where the grid is needed and gives no value."""
    slant2, by_grid_m2 = materialize(obliquity2(sky.los)), jnp.full(sky.satellite.shape, jnp.inf)
    if broadcast.cells is not None and broadcast.surfaces is not None:
        east, north, up = sky.los
        reach = materialize(1 / materialize(jnp.sqrt(slant2)) - SHELL * up)
        pierce = _in_ecef(sky, reach * east, reach * north, reach * up + SHELL)  # A unit vector from the centre.
        lat_deg, lon_deg = materialize((elevation_deg(pierce), arctan2_deg(pierce[1], pierce[0])))
        surfaces, epoch = jnp.asarray(broadcast.surfaces), jnp.asarray(of_case.epoch)
        by_grid_m2 = slant2 * vertical_variance_m2(broadcast.cells, surfaces, epoch, lat_deg, lon_deg)
    if ionosphere == "grid":
        return by_grid_m2
    by_model_m2 = slant2 * vertical_ionosphere_m(sky) ** 2
    if receiver.klobuchar is not None and of_case.second_of_day is not None:
        lat_rad, lon_rad = jnp.arcsin(sky.frame[2, 2]), jnp.arctan2(-sky.frame[0, 0], sky.frame[0, 1])
        delay_m = klobuchar_m(sky.los, lat_rad, lon_rad, receiver.klobuchar, of_case.second_of_day)
        by_model_m2 = jnp.maximum(by_model_m2, (delay_m / 5) ** 2)
    return jnp.where(by_grid_m2 < jnp.inf, by_grid_m2, by_model_m2)
