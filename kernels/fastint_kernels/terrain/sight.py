"""How far a radio path between two antennas clears the ground.

Refraction bends the path down, which is the same as a straight path over an Earth of 4/3 its radius. The path is tested
wherever it crosses a line of the ground's lattice, and several times in each cell.
"""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.sky import ECCENTRICITY2, SEMI_MAJOR_AXIS_M
from fastint_kernels.terrain.ground import Ground, RowAndColumn, crossings, surface_m

RADIO_EARTH_RADIUS_M = 4 / 3 * 6_371_000.0
"""The effective radius in a standard atmosphere (ITU-R P.834, as remembered)."""
_STEPS_A_CELL = 3
_BLOCK_STEPS = 16


@kernel
def clearance_m(ground: Ground, start: Array, end: Array, missing_ground_m: Array) -> Array:
    """The least height of each path over the ground; negative where the ground blocks it.

    Args:
        ground: The terrain's heights.
        start, end: (latitude/longitude/height, tile, path). The paths of a tile take as long as its longest.
        missing_ground_m: (tile, path): the height taken where the ground is not known.

    Returns:
        (tile, path)
    """
    tiles = (start.swapaxes(0, 1), end.swapaxes(0, 1), missing_ground_m)
    return lax.map(lambda tile: _least_clearance_m(ground, *tile), tiles)


def _least_clearance_m(ground: Ground, start: Array, end: Array, missing_ground_m: Array) -> Array:
    middle_lat_deg, middle_lon_deg, length_m = _middle_and_length(start, end)
    first, middle, last = (
        jnp.stack([(lat - ground.south_deg) / ground.lat_step_deg, (lon - ground.west_deg) / ground.lon_step_deg])
        for lat, lon in (start[:2], (middle_lat_deg, middle_lon_deg), end[:2])
    )
    bow = 4 * (middle - (first + last) / 2)  # A straight path is nearly a parabola in latitude and longitude.
    steps = jnp.ceil(_STEPS_A_CELL * jnp.abs(last - first).max(axis=0)) + 1

    def position(share: Array) -> RowAndColumn:
        row, column = (
            first[axis, None] + share * ((last - first)[axis, None] + (1 - share) * bow[axis, None]) for axis in (0, 1)
        )
        return row, column

    def height_over(ground_m: Array, share: Array) -> Array:
        bulge_m = share * (1 - share) * (length_m**2 / (2 * RADIO_EARTH_RADIUS_M))[None]
        path_m = start[2, None] + share * (end - start)[2, None]
        return path_m - bulge_m - jnp.where(jnp.isnan(ground_m), missing_ground_m[None], ground_m)

    def block(state: tuple[Array, Array]) -> tuple[Array, Array]:
        steps_done, least_m = state
        step = (steps_done + jnp.arange(_BLOCK_STEPS, dtype=float))[:, None]
        before, after = (jnp.minimum(count / steps[None], 1.0) for count in (step, step + 1))
        found_m = height_over(surface_m(ground, *position(before)), before)
        for crossing in crossings(ground, position(before), position(after)):
            at_crossing_m = height_over(crossing.ground_m, before + crossing.share * (after - before))
            found_m = jnp.minimum(found_m, jnp.where(crossing.exists, at_crossing_m, jnp.inf))
        return steps_done + _BLOCK_STEPS, jnp.minimum(least_m, found_m.min(axis=0))

    nothing_tested = (jnp.zeros(()), jnp.full_like(length_m, jnp.inf))
    return lax.while_loop(lambda state: state[0] <= steps.max(), block, nothing_tested)[1]


def _middle_and_length(start: Array, end: Array) -> tuple[Array, Array, Array]:
    """The latitude and longitude halfway between two points of the ellipsoid, and the chord between them."""

    def on_ellipsoid_m(place: Array) -> Array:
        lat, lon = jnp.radians(place[0]), jnp.radians(place[1] - start[1])
        normal_m = SEMI_MAJOR_AXIS_M / jnp.sqrt(1 - ECCENTRICITY2 * jnp.sin(lat) ** 2)
        axial = (1 - ECCENTRICITY2) * jnp.sin(lat)
        return normal_m[None] * jnp.stack([jnp.cos(lat) * jnp.cos(lon), jnp.cos(lat) * jnp.sin(lon), axial])

    x, y, z = on_ellipsoid_m(start) + on_ellipsoid_m(end)
    lat_deg = jnp.degrees(jnp.arctan2(z, jnp.hypot(x, y) * (1 - ECCENTRICITY2)))
    length_m = jnp.linalg.norm(on_ellipsoid_m(end) - on_ellipsoid_m(start), axis=0)
    return lat_deg, start[1] + jnp.degrees(jnp.arctan2(y, x)), length_m
