"""The worked case of docs/araim-proof.md has the numbers that the bounded pass finds."""

from pathlib import Path

import jax
import numpy as np

import fastint
from fastint.engine.plan import plan_study
from fastint.methods.araim.passes.budgets import budgets_for
from fastint.methods.araim.reference.levels import candidate_solutions
from fastint_kernels.araim.bounded.bounds import Bounder
from fastint_kernels.araim.bounded.leaders import Leaders
from fastint_kernels.araim.bounded.levels import lower_levels
from fastint_kernels.araim.bounded.risks import risk_and_emt_of_other_singles
from fastint_kernels.araim.bounded.solved_modes import CandidateSolver
from fastint_kernels.araim.bounded.tables import bound_table
from fastint_kernels.araim.equations import VERTICAL, as_float32
from fastint_kernels.core.least_squares import geometry_of
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import by_column
from tests.methods.araim.test_bounds import jit

PAGE = Path(__file__).parents[3] / "docs/araim-proof.md"


@jit
def bounded_steps(ranges, table, budgets, budget):
    solver = CandidateSolver(ranges, geometry_of(ranges.los, ranges.constellation, 2), table, np.arange(1), budgets)
    bounder = Bounder(ranges, solver.base, solver.fault_free.bias_m, solver.k_fa)
    leaders = Leaders(ranges, solver.base, bounder, "axes", 1)
    level_m, risk, _ = lower_levels([solver.wide_modes().terms, solver.leading_singles(leaders).terms], budget, None)
    others, _ = risk_and_emt_of_other_singles(solver, bounder, leaders, as_float32(level_m))
    return [values[VERTICAL, 0] for values in (level_m, risk, others)], leaders.is_other[VERTICAL, :, 0]


def test_the_page_has_the_numbers_of_its_case():
    study = fastint.load_study("araim-lpv200", {"users.sites": [[45, 10]], "time.offsets_s": [0]})
    (job,) = plan_study(study, "reference").jobs
    adapter, case = job.adapter, job.case_at(0, 0)[1]
    plain = adapter.case_ranges(case)
    (solution,) = candidate_solutions(plain, adapter.settings)

    constellation, modes, candidates = adapter.line_ups.plan(np.bincount(case.constellation)[None], len(case.los))
    table = bound_table([modes], candidates.excluded, constellation, 2, False)
    budgets = budgets_for(adapter.settings, table.most_modes)
    columns = (plain.los.T, plain.constellation, 1 / plain.variance_int_m2, plain.variance_acc_m2, plain.bias_m)
    with jax.enable_x64(True):
        budget = np.asarray(budgets.left_after(candidates.unmonitored, candidates.share))
        ranges = SlotRanges(*(column[..., None] for column in columns), None)
        found, is_other = jax.tree.map(np.asarray, bounded_steps(ranges, by_column(table), budgets, budget))
    level_m, solved_risk, others_at_most = map(float, found)

    risks = solution.equations[VERTICAL].risks(level_m)[1:]
    others = sum(
        risk
        for mode, risk in zip(solution.modes, risks, strict=True)
        if len(mode.removed) == 1 and is_other[min(mode.removed)]
    )
    assert others <= others_at_most <= budget[VERTICAL, 0] - solved_risk
    assert 0 <= level_m - solution.levels["vpl"] <= 5e-4
    quoted = [
        f"{len(case.los)} satellites",
        f"{len(solution.modes)} fault modes",
        adapter.ids[case.satellite[np.argmin(is_other)]],
        f"{level_m:.4f} m",
        f"{solution.levels['vpl']:.5f} m",
        *(f"{risk:.5e}" for risk in (budget[VERTICAL, 0], solved_risk)),
        *(f"{risk:.1e}" for risk in (budget[VERTICAL, 0] - solved_risk, others_at_most, others)),
    ]
    assert [text for text in quoted if text.replace("e-0", "e-") not in PAGE.read_text("utf-8")] == []
