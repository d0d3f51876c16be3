"""ARAIM on measurements: test the separations, exclude where that helps, and correct the position."""

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.equations import FIGURES, Budgets
from fastint_kernels.araim.fault_modes import ALL_IN_VIEW
from fastint_kernels.araim.full.levels import FullTables, Solution, levels_of, over_candidates
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.status import Outcome, Status
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import dot, largest, over_tiles, quick_to_compile


@kernel
def araim_monitor(
    tiles: Array,
    ranges: SlotRanges,
    line_up: Array,
    queue: Array,
    table: FullTables,
    budgets: Budgets,
    *,
    constellations: int,
) -> dict[str, Array]:
    """ARAIM's tests, exclusion and levels for each draw of residuals. The arguments are those of `araim_levels`.

    All in view stands if it passes. Otherwise the exclusion that passes by the widest margin is taken: of one satellite
    if any does, and else of a constellation.

    Args:
        ranges: With `residuals_m` (draw, slot, case): measured less expected ranges.

    Returns:
        Arrays (tile, ..., draw, case). `outcome` is an `Outcome`, and `candidate` the one taken. The `FIGURES`, and
        `level` by equation, are in metres, and inf after an alert. `correction` (east/north/up) is in metres, and is
        that of all in view after an alert. `test_ratio` is the largest separation over its threshold, of all in view.
    """

    def one_tile(ranges: SlotRanges, line_up: Array, queue: Array) -> dict[str, Array]:
        residuals_m = jnp.asarray(ranges.residuals_m)
        first_slot_candidate = len(queue) - len(ranges.weight)

        def consider(candidate: Array, solution: Solution, best: dict[str, Array]) -> dict[str, Array]:
            usable, first = solution.status == Status.OK, candidate == ALL_IN_VIEW
            ratio = largest(jnp.asarray(solution.test_ratio))
            passes = usable & (ratio <= 1)
            levels = {**levels_of(solution, ranges), "level": solution.level_m[:, None]}
            failure = jnp.where(ratio > 1, Outcome.ALERT, Outcome.UNAVAILABLE)
            exclusion_rank = jnp.where(passes, ratio + 2 * (candidate < first_slot_candidate), jnp.inf)
            offer = {name: jnp.where(passes, value, jnp.inf) for name, value in levels.items()} | {
                "correction": dot(solution.estimator[:, None], residuals_m),
                "outcome": jnp.where(first, jnp.where(passes, Outcome.PASSED, failure), Outcome.EXCLUDED),
                "candidate": candidate,
                "test_ratio": jnp.where(first, ratio, best["test_ratio"]),
                # The lowest rank wins. Nothing displaces all in view unless it has levels and fails a test.
                "rank": jnp.where(first, jnp.where(usable & ~passes, 4.0, -1.0), exclusion_rank),
            }
            take = offer["rank"] < best["rank"]
            return {name: jnp.where(take, offer[name], best[name]) for name in best}

        shape = (len(residuals_m), len(line_up))
        start = dict.fromkeys((*FIGURES, "rank", "test_ratio"), jnp.full(shape, jnp.inf))
        start |= {"level": jnp.zeros((len(budgets.integrity), *shape)), "correction": jnp.zeros((3, *shape))}
        start |= dict.fromkeys(("outcome", "candidate"), jnp.zeros(shape, int))
        return over_candidates(ranges, line_up, queue, table, budgets, constellations, consider, start)

    with quick_to_compile(table.modes.pair_prior is not None):
        return over_tiles(one_tile, tiles, ranges, line_up, queue)
