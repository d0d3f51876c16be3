"""Upper bounds on the whole risk of a candidate's modes that are neither solved nor estimated."""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bounded.bounds import Bounder, Bounds
from fastint_kernels.araim.bounded.leaders import Leaders
from fastint_kernels.araim.bounded.solved_modes import CandidateSolver
from fastint_kernels.araim.bounded.tables import MOST_DISTANCE
from fastint_kernels.araim.equations import UP, as_float32
from fastint_kernels.araim.fault_modes import INSTANT
from fastint_kernels.core.tiles import dot, largest, look_up_repeated, materialize, total


def risk_and_emt_of_other_singles(
    solver: CandidateSolver, bounder: Bounder, leaders: Leaders, level_m: Array
) -> tuple[Array, Array]:
    """Upper bounds for the modes that lack one satellite which is no leader: their risk at the levels, and their EMT.

    The risk is (equation, case). It is inf if any satellite's mode may not be solvable, even a leader's.
    """
    prior, bounds = as_float32(solver.satellite_priors[INSTANT]), bounder.without_each()
    in_emt = leaders.is_other[UP] & (prior >= jnp.asarray(solver.budgets.p_emt, jnp.float32))
    counted = jnp.where(leaders.by_equation(leaders.is_other), prior, 0)
    risk = _over_slots(solver, bounder, bounds, level_m, counted, prior >= 0)
    return risk, largest(materialize(jnp.where(in_emt, bounder.vertical_thresholds_m(), 0)))


def risk_of_pairs(solver: CandidateSolver, bounder: Bounder, leaders: Leaders | None, level_m: Array) -> Array:
    """An upper bound (equation, case) on the risk at the levels of the modes that lack two satellites.

    It is inf if one of them may not be solvable, or is so likely as to count in EMT.
    """
    distances, prior, within = (
        look_up_repeated(jnp.asarray(part), solver.column)
        for part in (solver.table.pair_distances, solver.table.pair_prior, solver.table.pairs_within)
    )
    prior = as_float32(jnp.where(prior < solver.budgets.p_emt, prior, jnp.inf))
    if leaders:
        return _risk_of_pairs_by_leaders(solver, bounder, leaders, level_m, prior, within)
    bounder.prepare_pairs()

    def add_distance(bit: Array, risk: Array) -> Array:
        return risk + _over_slots(
            solver, bounder, bounder.without_pairs(bit + 1), level_m, prior, distances >> bit & 1 > 0
        )

    return lax.fori_loop(
        jnp.uint32(0), jnp.uint32(min(len(prior) // 2, MOST_DISTANCE)), add_distance, jnp.zeros_like(level_m)
    )


def _risk_of_pairs_by_leaders(
    solver: CandidateSolver, bounder: Bounder, leaders: Leaders, level_m: Array, prior: Array, within: Array
) -> Array:
    """The pairs that hold a leader are bounded one by one, and all the others by their worst partner."""

    def risk(bounds: Bounds, prior: Array) -> Array:
        prior, reliable = leaders.by_equation(prior), leaders.by_equation(bounds.reliable)
        return _over_slots(solver, bounder, bounds._replace(reliable=reliable), level_m, prior, prior > 0)

    with_leader = risk(leaders.without_pairs(), leaders.pair_priors(prior, within))
    among = materialize(leaders.is_other & (prior > 0))
    # Each of the other pairs is counted from both of its ends.
    halves = jnp.where(among, prior * (total(among.astype(jnp.float32))[:, None] / 2), 0)
    return total(with_leader) + risk(bounder.without_any_two(among, within), halves)


def _over_slots(
    solver: CandidateSolver, bounder: Bounder, bounds: Bounds, level_m: Array, prior: Array, listed: Array
) -> Array:
    """The sum of prior times tail over the `listed` modes; inf if the bounds of one are not reliable."""
    prior = materialize(jnp.where(listed, jnp.where(bounds.reliable, prior, jnp.inf), 0))
    return dot(materialize(bounder.tails_at_most(bounds, level_m, solver.budgets.hpl_form)), prior)
