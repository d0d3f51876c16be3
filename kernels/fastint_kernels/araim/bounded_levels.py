"""The bounded pass: solve the few fault modes that commonly matter, and prove that the rest change nothing.

The solved modes give a level, which the full pass's cannot be under. If an upper bound on the risk of the others still
fits in the budget there, the full pass would give that very level.
"""

import jax.numpy as jnp
from jax import Array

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
from fastint_kernels.core.tiles import by_column, look_up, materialize, over_tiles

FIGURES = ("vpl", "hpl", "emt", "sigma_acc")


@kernel
def araim_bounded_levels(
    tiles: Array,
    cases: CaseIndices,
    line_up: Array,
    candidate: Array | None,
    table: tuple[Candidates, BoundTable],
    budgets: Budgets,
    positions: Positions,
    broadcast: Broadcast,
    *,
    singles: Singles,
    airborne: str,
    signals: str,
) -> dict[str, Array]:
    """What is known of one candidate's results by least squares in each case; None is all in view.

    The other arguments are those of `araim_levels` and `ranges_of_block`.

    Returns:
        Each of `FIGURES`: a value that the candidate's is not under. `at_most` (3, case): for the first three, a value
        that it is not over, or 0 where the former is exact. `proved`: all four are exact, and the status is OK.
    """
    candidates, modes = table
    excluded, modes = by_column((candidates.excluded, modes))

    def one_tile(own: CaseIndices, line_up: Array, candidate: Array | None) -> dict[str, Array]:
        ranges = araim_ranges(satellites_in_view(positions, own)[0], broadcast, airborne, signals)
        geometry = geometry_of(ranges.los, ranges.constellation, len(modes.kept))
        budget = budgets.left_after(look_up(candidates.unmonitored, line_up), look_up(candidates.share, line_up))
        column = line_up
        if candidate is not None:
            column = materialize(candidate * len(candidates.share) + line_up)
            ranges = ranges._replace(weight=kept_weight(ranges.weight, look_up(excluded, column)[:, None])[0])
        left = Candidate(ranges, geometry, modes, column, budgets)
        at_least, at_most = bound_candidate(left, materialize(budget), singles, candidate is not None)
        proved = jnp.logical_and(at_most[0] + at_most[1] == 0, at_most[2] <= at_least[2])
        return {**dict(zip(FIGURES, at_least, strict=True)), "at_most": at_most, "proved": proved}

    return over_tiles(one_tile, tiles, cases, line_up, candidate)
