"""Upper bounds on the whole risk of a candidate's modes that are neither solved nor estimated."""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.araim.bounds import Bounder, Bounds
from fastint_kernels.araim.equations import UP, rounded
from fastint_kernels.araim.leaders import Leaders
from fastint_kernels.araim.solved_modes import Candidate
from fastint_kernels.core.tiles import dot, largest, look_up_runs, materialize, total


def risk_and_emt_of_other_singles(
    own: Candidate, bounder: Bounder, leaders: Leaders, priors: Array, level_m: Array
) -> tuple[Array, Array]:
    """Upper bounds. That on the risk (equation, case) is inf if a mode may not be solvable, even a leader's."""
    prior, bounds = rounded(priors[0]), bounder.without_each()
    in_emt = leaders.is_other[UP] & (prior >= jnp.asarray(own.budgets.p_emt, jnp.float32))
    counted = jnp.where(leaders.by_equation(leaders.is_other), prior, 0)
    risk = _over_slots(own, bounder, bounds, level_m, counted, prior >= 0)
    return risk, largest(materialize(jnp.where(in_emt, bounder.vertical_thresholds_m(), 0)))


def risk_of_pairs(own: Candidate, bounder: Bounder, leaders: Leaders | None, level_m: Array) -> Array:
    """The same for pairs. It is inf too if one is so likely as to count in EMT."""
    distances, prior, within = (
        look_up_runs(jnp.asarray(part), own.column)
        for part in (own.table.pair_distances, own.table.pair_prior, own.table.pairs_within)
    )
    prior = rounded(jnp.where(prior < own.budgets.p_emt, prior, jnp.inf))
    if leaders:
        return _risk_of_pairs_by_leaders(own, bounder, leaders, level_m, prior, within)
    bounder.prepare_pairs()

    def add_distance(bit: Array, risk: Array) -> Array:
        return risk + _over_slots(
            own, bounder, bounder.without_pairs(bit + 1), level_m, prior, distances >> bit & 1 > 0
        )

    return lax.fori_loop(jnp.uint32(0), jnp.uint32(min(len(prior) // 2, 32)), add_distance, jnp.zeros_like(level_m))


def _risk_of_pairs_by_leaders(
    own: Candidate, bounder: Bounder, leaders: Leaders, level_m: Array, prior: Array, within: Array
) -> Array:
    def risk(bounds: Bounds, prior: Array) -> Array:
        prior, reliable = leaders.by_equation(prior), leaders.by_equation(bounds.reliable)
        return _over_slots(own, bounder, bounds._replace(reliable=reliable), level_m, prior, prior > 0)

    with_leader = risk(leaders.without_pairs(), leaders.pair_priors(prior, within))
    among = materialize(leaders.is_other & (prior > 0))
    # Each of the other pairs is counted from both of its ends.
    halves = jnp.where(among, prior * (total(among.astype(jnp.float32))[:, None] / 2), 0)
    return total(with_leader) + risk(bounder.without_any_two(among, within), halves)


def _over_slots(own: Candidate, bounder: Bounder, bounds: Bounds, level_m: Array, prior: Array, listed: Array) -> Array:
    prior = materialize(jnp.where(listed, jnp.where(bounds.reliable, prior, jnp.inf), 0))
    return dot(materialize(bounder.tails_at_most(bounds, level_m, own.budgets.hpl_form)), prior)
