"""ARAIM on measurements: test the separations, exclude a satellite where that helps, and correct the position."""

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.levels import Budgets, levels_of, over_candidates, solve
from fastint_kernels.araim.mode_tables import ModeTable
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.status import Outcome, Status
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import dot, largest, over_tiles


@kernel
def araim_monitor(
    tiles: Array, ranges: SlotRanges, line_up: Array, table: ModeTable, budgets: Budgets, *, constellations: int
) -> dict[str, Array]:
    """Results (..., draw, case) for each draw of residuals.

    All in view stands if it passes. Otherwise the exclusion that passes by the widest margin is taken.
    `level` is (axis, draw, case), and inf after an alert; `correction` is then that of all in view.
    """

    def one_tile(ranges: SlotRanges, line_up: Array) -> dict[str, Array]:
        residuals_m = jnp.asarray(ranges.residuals_m)

        def consider(candidate: Array, best: dict[str, Array]) -> dict[str, Array]:
            solution = solve(ranges, line_up, table, budgets, constellations, candidate)
            usable, first = solution.status == Status.OK, candidate == 0
            ratio = largest(jnp.asarray(solution.test_ratio))
            passes = usable & (ratio <= 1)
            levels = {**levels_of(solution, ranges), "level": solution.level_m[:, None]}
            failure = jnp.where(usable, Outcome.ALERT, Outcome.UNAVAILABLE)
            offer = {name: jnp.where(passes, value, jnp.inf) for name, value in levels.items()} | {
                "correction": dot(solution.estimator[:, None], residuals_m),
                "outcome": jnp.where(first, jnp.where(passes, Outcome.PASSED, failure), Outcome.EXCLUDED),
                "excluded": candidate - 1,
                "ratio": jnp.where(passes, ratio, jnp.inf),
            }
            open_to_it = (best["outcome"] == Outcome.ALERT) | (best["outcome"] == Outcome.EXCLUDED)
            in_use = ranges.weight[jnp.maximum(candidate - 1, 0)] > 0
            take = first | open_to_it & in_use & (offer["ratio"] < best["ratio"])
            return {name: jnp.where(take, offer[name], best[name]) for name in best}

        shape = (len(residuals_m), len(line_up))
        start = dict.fromkeys(("vpl", "hpl", "emt", "sigma_acc", "ratio"), jnp.zeros(shape))
        start |= dict.fromkeys(("level", "correction"), jnp.zeros((3, *shape)))
        start |= dict.fromkeys(("outcome", "excluded"), jnp.zeros(shape, int))
        return over_candidates(ranges, table, consider, start)

    return over_tiles(one_tile, tiles, ranges, line_up)
