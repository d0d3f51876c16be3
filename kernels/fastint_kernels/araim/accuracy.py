"""The horizontal accuracy of ARAIM's least-squares position, with all in view. Only ADS-B's limits need it."""

from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.least_squares import figure_of_merit_m, fit, geometry_of
from fastint_kernels.core.range_errors import Broadcast, araim_ranges
from fastint_kernels.core.sky import CaseIndices, Positions, satellites_in_view
from fastint_kernels.core.tiles import over_tiles, total


@kernel
def horizontal_accuracy(
    tiles: Array, positions: Positions, cases: CaseIndices, broadcast: Broadcast
) -> dict[str, Array]:
    """HFOM for a block of cases, with the weights of integrity and the variances of accuracy.

    Args:
        tiles: How many tiles hold cases.
        positions, cases: Where the satellites and users are, and which satellites each case uses.
        broadcast: URA², URE² and the local error models.

    Returns:
        `hfom` in metres, (tile, case).
    """

    def one_tile(tile_cases: CaseIndices) -> dict[str, Array]:
        ranges = araim_ranges(satellites_in_view(positions, tile_cases)[0], broadcast)
        solution = fit(geometry_of(ranges.los, ranges.constellation, positions.constellations), ranges.weight)
        return {"hfom": figure_of_merit_m(solution, total(solution.rows**2 * ranges.variance_acc_m2))}

    return over_tiles(one_tile, tiles, cases)
