"""Classic RAIM on measurements: test the residuals, exclude a satellite where that helps, and correct the position."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import Fit, Geometry, fit, geometry_of, leave_one_out
from fastint_kernels.core.status import Outcome
from fastint_kernels.core.tiles import Operand, added, dot, dot_square, largest, look_up, materialize, over_tiles
from fastint_kernels.raim.levels import Measurements, detection_level_m, level_status

_TIE = 1e-6
"""Two exclusions are equally good if what they remove from the test statistic differs by less than this share."""


class ResidualTest(NamedTuple):
    """The χ² test's threshold and non-centrality, each indexed by the degrees of freedom."""

    threshold: Operand
    noncentrality: Operand


class _Tested(NamedTuple):
    """One set of measurements, fitted and tested. The last axis is the case."""

    correction_m: Array
    statistic: Array
    threshold: Array
    hpl_m: Array
    status: Array
    relief: Array
    """(slot, case): how far the statistic falls without each measurement."""

    @property
    def passes(self) -> Array:
        return jnp.isfinite(self.hpl_m) & (self.statistic <= self.threshold)


@kernel
def raim_monitor(
    tiles: Array, measured: Measurements, residual_m: Array, test: ResidualTest, *, constellations: int, exclusion: bool
) -> dict[str, Array]:
    """Results (tile, ..., case) for residuals (tile, slot, case), which are measured less predicted ranges.

    All in view stands if it passes. Otherwise the satellite that explains most of the residuals is excluded,
    if no other explains as much and the rest then pass. `excluded` is its slot, or -1. `hpl` and `correction`
    (east/north/up) are those of the set in use; after an alert they are inf and that of all in view.
    `statistic`, `threshold` and `status` are always those of all in view.
    """

    def one_tile(measured: Measurements, residual_m: Array) -> dict[str, Array]:
        geometry = geometry_of(measured.los, measured.constellation, constellations)
        in_view = _tested(geometry, measured.weight, residual_m, test)
        failure = jnp.where(jnp.isfinite(in_view.hpl_m), Outcome.ALERT, Outcome.UNAVAILABLE)
        outcome = jnp.where(in_view.passes, Outcome.PASSED, failure)
        hpl_m, correction_m = jnp.where(in_view.passes, in_view.hpl_m, jnp.inf), in_view.correction_m
        excluded = jnp.full_like(outcome, -1)
        if exclusion:
            suspect = in_view.relief >= largest(in_view.relief) * (1 - _TIE)
            rest = _tested(geometry, jnp.where(suspect, 0, measured.weight), residual_m, test)
            one_satellite = (suspect.sum(axis=0) == 1) & largest(suspect & (measured.constellation >= 0))
            mended = (outcome == Outcome.ALERT) & one_satellite & rest.passes
            outcome, excluded = jnp.where(mended, Outcome.EXCLUDED, outcome), jnp.where(mended, suspect.argmax(0), -1)
            hpl_m = jnp.where(mended, rest.hpl_m, hpl_m)
            correction_m = jnp.where(mended, rest.correction_m, correction_m)
        return {
            "outcome": outcome,
            "excluded": excluded,
            "hpl": hpl_m,
            "correction": correction_m,
            "statistic": in_view.statistic,
            "threshold": in_view.threshold,
            "status": in_view.status,
        }

    return over_tiles(one_tile, tiles, measured, residual_m)


def _tested(geometry: Geometry, weight: Array, residual_m: Array, test: ResidualTest) -> _Tested:
    solution = fit(geometry, materialize(weight))
    left_out = leave_one_out(solution)
    correction_m, post_fit_m = _fitted(solution, geometry, residual_m)
    hpl_m = detection_level_m(solution, left_out, test.noncentrality)
    checked = left_out.redundancy > 0
    return _Tested(
        correction_m=jnp.where(solution.solvable, correction_m, jnp.nan),
        statistic=jnp.where(jnp.isfinite(hpl_m), dot_square(post_fit_m, weight), jnp.nan),
        threshold=look_up(test.threshold, jnp.maximum(solution.spare, 0).astype(jnp.int32)),
        hpl_m=hpl_m,
        status=level_status(solution, hpl_m),
        relief=materialize(jnp.where(checked, weight * post_fit_m**2 / jnp.where(checked, left_out.redundancy, 1), 0)),
    )


def _fitted(solution: Fit, geometry: Geometry, residual_m: Array) -> tuple[Array, Array]:
    """The correction (3, case) to the position, and the residuals (slot, case) that it and the clocks leave."""
    # The clocks go first: they may be 300 km, which would swamp the rounding of the rest.
    clocks_m = added(member * dot(member, solution.clock_share, residual_m) for member in geometry.member)
    centred_m = materialize(residual_m - clocks_m)
    correction_m = dot(solution.rows, centred_m)
    return correction_m, centred_m - added(solution.centred[axis] * correction_m[axis] for axis in range(3))
