"""The bounded pass: solve the few fault modes that commonly matter, and prove that the rest change nothing.

The solved modes give a level, which the full pass's cannot be under. If an upper bound on the risk of the others still
fits in the budget there, the full pass would give that very level.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bound_tables import BoundTable
from fastint_kernels.araim.bounded_candidate import Singles, bound_candidate
from fastint_kernels.araim.candidates import Candidates
from fastint_kernels.araim.equations import Budgets
from fastint_kernels.araim.solved_modes import Candidate
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import geometry_of
from fastint_kernels.core.range_errors import Broadcast, araim_ranges
from fastint_kernels.core.sky import CaseIndices, Positions, satellites_in_view
from fastint_kernels.core.subsets import kept_weight
from fastint_kernels.core.tiles import by_column, largest, look_up, materialize, over_tiles

BoundedTable = tuple[Candidates, BoundTable]
FIGURES = ("vpl", "hpl", "emt", "sigma_acc")


@kernel
def araim_bounded_levels(
    tiles: Array,
    cases: CaseIndices,
    line_up: Array,
    table: BoundedTable,
    budgets: Budgets,
    positions: Positions,
    broadcast: Broadcast,
    *,
    singles: Singles,
    airborne: str,
    signals: str,
) -> dict[str, Array]:
    """What is known of the results of `araim_levels` by least squares, from its arguments and `ranges_of_block`'s.

    Returns:
        Each of `FIGURES`: a value that the worst candidate's is not under. `at_most` (3, candidate, case): for the
        first three, a value that the candidate's own is not over, or 0 where that is already among the former.
        `proved`: no `at_most` is higher than the former, so those are the results, and the status is OK.
    """
    candidates, modes = table
    count, constellations = candidates.excluded.shape[1], len(modes.kept)
    excluded, modes = by_column((candidates.excluded, modes))

    def one_tile(own: CaseIndices, line_up: Array) -> dict[str, Array]:
        ranges = araim_ranges(satellites_in_view(positions, own)[0], broadcast, airborne, signals)
        geometry = geometry_of(ranges.los, ranges.constellation, constellations)
        budget = budgets.left_after(look_up(candidates.unmonitored, line_up), look_up(candidates.share, line_up))
        budget = materialize(budget)

        def add_candidate(candidate: Array, known: tuple[Array, Array]) -> tuple[Array, Array]:
            column, left = materialize(candidate.astype(jnp.int32) * len(candidates.share) + line_up), ranges
            if count > 1:
                left = ranges._replace(weight=kept_weight(ranges.weight, look_up(excluded, column)[:, None])[0])
            own = Candidate(left, geometry, modes, column, budgets)
            at_least, at_most = bound_candidate(own, budget, singles, count > 1)
            return jnp.maximum(known[0], at_least), known[1].at[:, candidate].set(at_most)

        known = (jnp.zeros((len(FIGURES), len(line_up))), jnp.zeros((3, count, len(line_up)), jnp.float32))
        if count == 1:
            at_least, at_most = add_candidate(jnp.asarray(0), known)
        else:
            needed = count - (ranges.weight == 0).sum(axis=0).min()
            at_least, at_most = lax.fori_loop(0, needed, add_candidate, known)
            # Every candidate's budget depends on which modes all in view cannot solve.
            in_doubt = jnp.isinf(at_most[-1, 0])
            at_least, at_most = jnp.where(in_doubt, 0, at_least), jnp.where(in_doubt, jnp.inf, at_most)
        proved = reduce(jnp.logical_and, largest(at_most) <= at_least[:3])
        return {**dict(zip(FIGURES, at_least, strict=True)), "at_most": at_most, "proved": proved}

    return over_tiles(one_tile, tiles, cases, line_up)
