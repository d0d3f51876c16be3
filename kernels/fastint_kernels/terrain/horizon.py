"""The terrain's horizon round each user.

Each ray is tested exactly where it crosses a line of the ground's lattice, so no thin ridge falls between samples.
Close to the user, where the bulge inside a cell is a visible angle, the surface is sampled as well.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.elementary import arctan2_deg
from fastint_kernels.core.sky import ECCENTRICITY2, SEMI_MAJOR_AXIS_M
from fastint_kernels.terrain.ground import Ground, crossings, surface_m

_NEAR_CELLS = np.geomspace(0.05, 40.0, 128)
_SECTOR_RAYS = 24  # Rays that stop together, once nothing farther can top any of them.
_BLOCK_STEPS = 16
_PATCH_CELLS = _BLOCK_STEPS // 2


class _Rays(NamedTuple):
    path: Array
    """(power, row or column, ray): lattice position as a cubic in the share of the range."""
    range_m: Array
    radius_m: Array
    height_m: Array
    cell_m: Array


def local_peaks(heights_m: np.ndarray) -> np.ndarray:
    """For each square patch of the lattice, the highest ground in it and in the patches round it."""
    spare = [(_PATCH_CELLS, _PATCH_CELLS + -size % _PATCH_CELLS) for size in heights_m.shape]
    peaks = np.pad(heights_m, spare, constant_values=np.nan)
    for _ in range(2):
        peaks = np.fmax.reduce(peaks.reshape(-1, _PATCH_CELLS, peaks.shape[1]), axis=1)
        peaks = np.fmax(np.fmax(peaks[:-2], peaks[1:-1]), peaks[2:]).T
    return peaks


@kernel
def horizon_deg(
    ground: Ground,
    lat_deg: Array,
    lon_deg: Array,
    height_m: Array,
    range_m: Array,
    *,
    azimuths: int = 360,
    batch: int | None = None,
) -> Array:
    """The elevation (user, azimuth) of the horizon, clockwise from north and never under 0.

    Args:
        ground: The terrain's heights.
        lat_deg, lon_deg, height_m: (user,).
        range_m: How far each ray is followed.
        azimuths: How many rays, at equal steps.
        batch: How many sectors run side by side. None suits a CPU, and thousands a GPU.
    """
    sectors = -(-azimuths // _SECTOR_RAYS)
    bearings = 2 * jnp.pi / azimuths * jnp.arange(sectors * _SECTOR_RAYS).reshape(sectors, _SECTOR_RAYS)

    def one_sector(index: Array) -> Array:
        user, sector = jnp.divmod(index, sectors)
        rays = _rays(ground, lat_deg[user], lon_deg[user], height_m[user], bearings[sector], range_m)
        return _steepest(ground, rays)

    slopes = lax.map(one_sector, jnp.arange(lat_deg.size * sectors), batch_size=batch)
    # JAX's own arctan gives wrong values on some processors, with no error (its issue 39352).
    return arctan2_deg(slopes.reshape(lat_deg.size, -1)[:, :azimuths], jnp.ones(()))


def _rays(ground: Ground, lat_deg: Array, lon_deg: Array, height_m: Array, bearing: Array, range_m: Array) -> _Rays:
    """Fits each ray's path through the lattice at four points, which spares the steps all trigonometry."""
    sin_lat, cos_lat = jnp.sin(jnp.radians(lat_deg)), jnp.cos(jnp.radians(lat_deg))
    flattened = 1 - ECCENTRICITY2 * sin_lat**2
    east_radius = SEMI_MAJOR_AXIS_M / jnp.sqrt(flattened)
    north_radius = east_radius * (1 - ECCENTRICITY2) / flattened
    radius = jnp.sqrt(east_radius * north_radius)

    shares = np.linspace(0, 1, 4)
    arc = range_m / radius * shares[:, None]
    east, north = (radius * jnp.sin(arc) * part[None] for part in (jnp.sin(bearing), jnp.cos(bearing)))
    up = radius * (jnp.cos(arc) - 1)
    outward = (east_radius + up) * cos_lat - north * sin_lat
    axial = (east_radius * (1 - ECCENTRICITY2) + up) * sin_lat + north * cos_lat
    lat = jnp.degrees(jnp.arctan2(axial, jnp.hypot(outward, east) * (1 - ECCENTRICITY2)))
    lon = lon_deg + jnp.degrees(jnp.arctan2(east, outward))
    points = jnp.stack(
        [(lat - ground.south_deg) / ground.lat_step_deg, (lon - ground.west_deg) / ground.lon_step_deg], axis=1
    )
    path = jnp.tensordot(np.linalg.inv(np.vander(shares, increasing=True)), points, axes=1)
    cell_m = radius * jnp.radians(jnp.minimum(ground.lat_step_deg, ground.lon_step_deg * cos_lat))
    return _Rays(path, range_m, radius, height_m, cell_m)


def _position(rays: _Rays, distance_m: Array) -> tuple[Array, Array]:
    share = distance_m[:, None] / rays.range_m
    row, column = (
        ((path[3, None] * share + path[2, None]) * share + path[1, None]) * share + path[0, None]
        for path in (rays.path[:, 0], rays.path[:, 1])
    )
    return row, column


def _slope(rays: _Rays, ground_m: Array, distance_m: Array) -> Array:
    """The tangent of a point's elevation over a curved Earth, or 0 if it is unknown or out of range."""
    arc_squared = (distance_m * (1 / rays.radius_m)) ** 2
    scale = 1 + ground_m * (1 / rays.radius_m)
    rise = ground_m - rays.height_m - rays.radius_m * scale * arc_squared * (0.5 - arc_squared * (1 / 24))
    run = distance_m * scale * (1 - arc_squared * (1 / 6))
    counts = (rise > 0) & (distance_m > 0) & (distance_m <= rays.range_m)
    return jnp.where(counts, rise / jnp.where(counts, run, 1.0), 0.0)


def _near_slope(ground: Ground, rays: _Rays) -> Array:
    distance_m = rays.cell_m * _NEAR_CELLS
    return _slope(rays, surface_m(ground, *_position(rays, distance_m)), distance_m[:, None]).max(axis=0)


def _crossing_slope(ground: Ground, rays: _Rays, start_m: Array, step_m: Array) -> Array:
    """The steepest of the crossings in the steps that begin at `start_m`."""
    start, end = _position(rays, start_m), _position(rays, start_m + step_m)
    steepest = jnp.zeros_like(start[0])
    for crossing in crossings(ground, start, end):
        slope = _slope(rays, crossing.ground_m, start_m[:, None] + crossing.share * step_m)
        steepest = jnp.maximum(steepest, jnp.where(crossing.exists, slope, 0.0))
    return steepest.max(axis=0)


def _peak_near(ground: Ground, rays: _Rays, distance_m: Array) -> Array:
    """No ground within half a block of this distance along a ray is higher."""
    (row, column), sizes = _position(rays, distance_m[None]), (ground.rows, ground.columns)
    row, column = (
        jnp.floor(jnp.clip(place[0], 0, size - 1) / _PATCH_CELLS)
        for place, size in zip((row, column), sizes, strict=True)
    )
    patch = row * jnp.ceil(ground.columns / _PATCH_CELLS) + column
    return ground.peaks_m[patch.astype(jnp.int32)].astype(distance_m.dtype)


def _steepest(ground: Ground, rays: _Rays) -> Array:
    # Half a block, and the nodes that it leans on, must stay within one patch: under 7/8 of a cell a step.
    # A ray crosses cells fastest at one of its ends, or very nearly.
    pace = jnp.maximum(jnp.abs(rays.path[1]), jnp.abs(rays.path[1] + 2 * rays.path[2] + 3 * rays.path[3]))
    step_m = 0.87 * rays.range_m / pace.max()

    def worth_going_on(state: tuple[Array, Array]) -> Array:
        reached_m, steepest = state
        here, ahead = _position(rays, reached_m[None]), _position(rays, rays.range_m[None])
        gone = jnp.zeros(steepest.shape, bool)
        for now, last, size in zip(here, ahead, (ground.rows, ground.columns), strict=True):
            # A ray bends, so it has left for good only if it is past the edge by more than its bow.
            bow = (jnp.abs(rays.path[2]) + 3 * jnp.abs(rays.path[3])).max(axis=0) / 4
            gone |= (jnp.maximum(now, last)[0] < -bow) | (jnp.minimum(now, last)[0] > size - 1 + bow)
        could_top = _slope(rays, ground.top_m, jnp.maximum(reached_m, 1e-3)) > steepest
        return (could_top & ~gone).any()

    def block(state: tuple[Array, Array]) -> tuple[Array, Array]:
        reached_m, steepest = state
        peak_m = _peak_near(ground, rays, reached_m + step_m * _BLOCK_STEPS / 2)
        found = lax.cond(
            (_slope(rays, peak_m, jnp.maximum(reached_m, 1e-3)) > steepest).any(),
            lambda: _crossing_slope(ground, rays, reached_m + step_m * jnp.arange(_BLOCK_STEPS), step_m),
            lambda: steepest,
        )
        return reached_m + step_m * _BLOCK_STEPS, jnp.maximum(steepest, found)

    return lax.while_loop(worth_going_on, block, (jnp.zeros_like(step_m), _near_slope(ground, rays)))[1]
