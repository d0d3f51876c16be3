"""One candidate in the bounded pass: which of its modes are solved, which are bounded, and what that proves."""

from functools import reduce
from typing import Literal

import jax.numpy as jnp
from jax import Array

from fastint_kernels.araim.bounded_risks import risk_and_emt_of_other_singles, risk_of_pairs
from fastint_kernels.araim.bounds import Bounder
from fastint_kernels.araim.equations import UP, hpl_m, rounded, single_precision, total_risk
from fastint_kernels.araim.leaders import Leaders
from fastint_kernels.araim.lower_levels import lower_levels
from fastint_kernels.araim.solved_modes import Candidate
from fastint_kernels.araim.tangents import has_tangents
from fastint_kernels.core.roots import TOLERANCE_M, within_budget
from fastint_kernels.core.tiles import dot_square, materialize

Singles = Literal["bounded", "estimated", "solved"]
"""How the modes that take one satellite from a parent are treated; the cheapest first.

With "bounded", those of the `Leaders` are solved, and any whose parent is a wide mode are estimated.
"""
_SLOTS_A_LEADER = 6
"""As measured: more leaders cost more than the cases that they keep from the full pass."""


def bound_candidate(own: Candidate, budget: Array, singles: Singles, among_others: bool) -> tuple[Array, Array]:
    """Lower bounds (4, case) on VPL, HPL, EMT and σ_acc, and upper bounds (3, case) on the first three.

    An upper bound is 0 for a level that is proved. They are all inf, and the lower ones 0, where it is in doubt that
    every mode can be solved. `among_others` spends more on the upper bounds, since they may dismiss this candidate.
    """
    bounder = Bounder(own.ranges, own.base, own.fault_free.bias_m, own.k_fa)
    double_faults = own.table.pair_prior is not None
    solved, leaders, estimate, doubtful = [own.wide_modes()], None, None, jnp.asarray(False)
    if singles == "solved":
        solved.append(own.solved_singles())
    elif singles == "estimated":
        estimate, doubtful = own.estimated_singles(bounder)
    else:
        count = max(len(own.ranges.weight) // _SLOTS_A_LEADER, 2) if double_faults else 1
        leaders, priors = Leaders(own.ranges, own.base, bounder, own.budgets.hpl_form, count), own.single_priors()
        solved.append(own.leading_singles(leaders, priors))
        if double_faults:
            estimate, doubtful = own.estimated_singles(bounder, first_parent=1)
    doubtful |= ~own.base.solvable | (own.tests < 0) | (budget[0] <= 0)
    doubtful = materialize(reduce(jnp.logical_or, (part.unsolvable for part in solved), doubtful))
    parts, minor = [part.terms for part in solved], estimate.risk_at_least if estimate else None
    # Only where constellations lead is a guess reliably close.
    least_sigma_m = own.fault_free_sigma_m() if leaders and has_tangents(own.budgets) else None
    level_m, risk, slope = lower_levels(parts, jnp.where(doubtful, 0, budget), minor, least_sigma_m)

    def risk_at_most(level_m: Array) -> Array:
        return total_risk(parts, level_m)[0] + (estimate.risk_at_most(level_m) if estimate else 0)

    bounded_risk, highest_emt_m = jnp.zeros_like(risk), jnp.zeros_like(risk[0])
    if estimate:
        risk, highest_emt_m = risk + estimate.risk_at_most(level_m), estimate.emt_at_most_m()
    if leaders:
        bounded_risk, emt_m = risk_and_emt_of_other_singles(own, bounder, leaders, priors, rounded(level_m))
        highest_emt_m = jnp.maximum(highest_emt_m, emt_m)
    if double_faults:
        bounded_risk += risk_of_pairs(own, bounder, leaders, rounded(level_m))
    doubtful |= ~jnp.isfinite(bounded_risk[0])

    proved, highest_m = within_budget(risk + bounded_risk, budget), jnp.full_like(level_m, jnp.inf)
    if among_others and double_faults:
        # A little more than Newton's step toward room for the bounded risk, which only falls on the way.
        step_m = 1.3 * jnp.log(jnp.maximum(risk, budget) / (budget - bounded_risk)) * risk / slope
        near_m = materialize(jnp.where(step_m < level_m, level_m + TOLERANCE_M + step_m, level_m))
        highest_m = jnp.where(within_budget(risk_at_most(near_m) + bounded_risk, budget), near_m + TOLERANCE_M, jnp.inf)
    highest_m = materialize(jnp.where(proved, level_m, highest_m))

    sigma_acc_m = jnp.sqrt(dot_square(own.base.rows[UP], own.ranges.variance_acc_m2))
    at_least = [level_m[-1], hpl_m(level_m), reduce(jnp.maximum, (part.emt_m for part in solved)), sigma_acc_m]
    at_most = [jnp.where(proved[-1], 0, highest_m[-1]), jnp.where(proved[0] & proved[-2], 0, hpl_m(highest_m))]
    rounded_up = single_precision(jnp.stack(materialize([*at_most, highest_emt_m])) * (1 + 1e-6))
    return jnp.where(doubtful, 0, jnp.stack(materialize(at_least))), jnp.where(doubtful, jnp.inf, rounded_up)
