"""How much nominal bias the ground monitors leave room for (Song, Milner and No, 2024, equations 7 to 10).

A horizontal offset m, of fault and bias together, takes the aircraft off the pavement with the
probability P(m) of equation 8. Where that is too likely, the monitors must catch the fault, which they
do only from some size E(m). The bias may therefore be at most the least of m - projection E(m).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Scalar

_HALVINGS, _ZOOMS, _POINTS = 44, 4, 33
_FAR_SIGMAS = 9.0


class MissedDetectionCurve(NamedTuple):
    """The guaranteed missed-detection probability against the range fault."""

    onset_m: Scalar
    decades_per_m: Scalar
    end_m: Scalar
    floor: Scalar
    projection: Scalar


@kernel
def largest_offset_m(sigma_m: Array, clearance_m: Array, allowed: Array, curve: MissedDetectionCurve) -> Array:
    """The largest horizontal offset β_hor from nominal biases that the ground monitors leave room for.

    It is negative where even no bias will do, and infinite where faults are rare enough by themselves.

    Args:
        sigma_m: The total system error. The first three arguments broadcast, and give the result its shape.
        clearance_m: From the centre line to the edge of the pavement.
        allowed: P_HMI / P(fault).
        curve: The missed-detection probability that the monitors guarantee.
    """
    shape = jnp.broadcast_shapes(sigma_m.shape, clearance_m.shape, allowed.shape)

    def excess(offset_m: Array) -> Array:
        return (ndtr(-(offset_m + clearance_m) / sigma_m) + ndtr((offset_m - clearance_m) / sigma_m)) / allowed

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle_m = (ends[0] + ends[1]) / 2
        over = excess(middle_m) > 1
        return jnp.where(over, ends[0], middle_m), jnp.where(over, middle_m, ends[1])

    def zoom(_: Array, search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        low_m, high_m, _ = search
        offset_m = jnp.linspace(low_m, high_m, _POINTS)
        decades = jnp.log10(jnp.maximum(excess(offset_m), 1))
        caught_m = jnp.minimum(curve.onset_m + decades / curve.decades_per_m, curve.end_m)
        room_m = offset_m - curve.projection * caught_m
        best_m = jnp.take_along_axis(offset_m, room_m.argmin(axis=0)[None], axis=0)[0]
        step_m = (high_m - low_m) / (_POINTS - 1)
        return jnp.maximum(best_m - step_m, low_m), jnp.minimum(best_m + step_m, high_m), room_m.min(axis=0)

    far_m = jnp.broadcast_to(clearance_m + _FAR_SIGMAS * sigma_m, shape)
    harmless_m = lax.fori_loop(0, _HALVINGS, halve, (jnp.zeros(shape), far_m))[0]
    room_m = lax.fori_loop(0, _ZOOMS, zoom, (harmless_m, far_m, far_m))[2]
    return jnp.where(allowed >= 1, jnp.inf, jnp.where(allowed < curve.floor, -jnp.inf, room_m))
