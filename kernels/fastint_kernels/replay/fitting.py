"""Weighted least squares for a position, with one clock for GPS and one for Galileo."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import added, materialize

_LARGEST_DILUTION = 1e4
"""A geometry is singular where its position error passes this many times that of its ranges averaged."""


class RangeFit(NamedTuple):
    """What the fit makes of some residuals. Where it is not solvable, the rows are 0."""

    rows: Array
    """(axis, satellite, epoch): S, which takes residuals to a correction of the position."""
    geometry: Array
    """(axis, satellite, epoch): G's position columns, less each constellation's weighted mean."""
    residual_m: Array
    """(satellite, epoch), less each constellation's weighted mean."""
    clock_share: Array
    """(satellite, epoch): each satellite's share in that mean."""
    spare: Array
    solvable: Array

    @property
    def correction_m(self) -> Array:
        return materialize((self.rows * self.residual_m).sum(axis=1))

    def left_by(self, correction_m: Array) -> Array:
        """The residuals once the position is corrected, and the clocks with it."""
        return self.residual_m - added(self.geometry[axis] * correction_m[axis] for axis in range(3))


def fit_ranges(los: Array, weight: Array, residual_m: Array, is_galileo: Array) -> RangeFit:
    """A satellite of weight 0 takes no part, but still gets a residual. The clocks are removed by centring."""
    galileo = is_galileo[:, None]

    def summed_over_constellation(values: Array) -> Array:
        of_galileo, of_gps = (
            materialize(jnp.where(member, values, 0).sum(axis=-2, keepdims=True)) for member in (galileo, ~galileo)
        )
        return jnp.where(galileo, of_galileo, of_gps)

    used = weight > 0
    share = materialize(weight / jnp.maximum(summed_over_constellation(weight), 1e-300))
    columns = jnp.nan_to_num(jnp.concatenate([-los, residual_m[None]]))
    centred = materialize(columns - summed_over_constellation(share * columns))
    geometry = centred[:3]
    normal = materialize((geometry[:, None] * geometry[None] * weight).sum(axis=2))
    adjugate = jnp.stack([jnp.cross(normal[(i + 1) % 3], normal[(i + 2) % 3], axis=0) for i in range(3)])
    determinant, trace = (adjugate[0] * normal[0]).sum(axis=0), added(adjugate[i, i] for i in range(3))
    spare = used.sum(axis=0) - 3 - (used & galileo).any(axis=0) - (used & ~galileo).any(axis=0)
    solvable = (spare >= 0) & (trace > 0) & (trace * weight.sum(axis=0) < _LARGEST_DILUTION**2 * determinant)
    covariance = materialize(jnp.where(solvable, adjugate / jnp.where(solvable, determinant, 1), 0))
    rows = materialize(weight * added(covariance[:, axis, None] * geometry[axis] for axis in range(3)))
    return RangeFit(rows, geometry, centred[3], share, spare, solvable)


@kernel
def weighted_fit(los: Array, weight: Array, residual_m: Array, given_m: Array, is_galileo: Array) -> dict[str, Array]:
    """Weighted least squares on the residuals of each epoch.

    Args:
        los: (east/north/up, satellite, epoch): unit vectors to the satellites.
        weight, residual_m: (satellite, epoch): 1 / σ² in 1/m², and measured less expected ranges.
        given_m: (east/north/up, epoch): another estimator's correction, which stands wherever it is not NaN.
        is_galileo: (satellite,): which have Galileo's clock.

    Returns:
        `rows` of S, `correction_m`, and the `residual_m` that it leaves, all NaN with no solution; and `spare`, how
        many more satellites there are than unknowns.
    """
    fit = fit_ranges(los, weight, residual_m, is_galileo)
    correction_m = jnp.where(jnp.isnan(given_m), fit.correction_m, given_m)
    left_m = jnp.where(jnp.isnan(residual_m), jnp.nan, fit.left_by(correction_m))
    results = {"rows": fit.rows, "correction_m": correction_m, "residual_m": left_m}
    return {name: jnp.where(fit.solvable, values, jnp.nan) for name, values in results.items()} | {"spare": fit.spare}
