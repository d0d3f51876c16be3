"""Each bound of the bounded pass and of the screen is a bound, on random and degenerate skies."""

from functools import cache, partial
from itertools import combinations, product

import jax
import numpy as np
import pytest
from scipy.special import ndtr

from fastint.methods.araim.passes.budgets import budgets_for
from fastint.methods.araim.passes.line_ups import LineUps
from fastint.methods.araim.reference.equations import joint_risks, radial_risks
from fastint.methods.araim.reference.levels import LEVELS, Ranges, candidate_solutions
from fastint.methods.araim.settings import AraimSettings
from fastint.reference.least_squares import project
from fastint_kernels.araim.bounded.bounds import Bounder, Bounds, _tail_at_most
from fastint_kernels.araim.bounded.leaders import Leaders
from fastint_kernels.araim.bounded.levels import lower_levels
from fastint_kernels.araim.bounded.solved_modes import CandidateSolver
from fastint_kernels.araim.bounded.tables import bound_table
from fastint_kernels.araim.equations import Terms, solve_equations, total_risk
from fastint_kernels.araim.screen.levels import Screen
from fastint_kernels.araim.screen.tables import screen_table
from fastint_kernels.core.compiling import accepted_cpu_options
from fastint_kernels.core.effort import Effort, compiling_with
from fastint_kernels.core.least_squares import fit, geometry_of
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import by_column, dot_absolute
from tests.helpers import random_geometries

SLOTS, CASES, K_FA = 12, 48, 5.0
LEVEL_M = np.array([25.0, 30.0])


def jit(function):
    """Each of these runs once on a few cases, so optimising its code would only take time."""

    def run(*arguments):
        with compiling_with(Effort.LEAST):
            return jax.jit(function, compiler_options=accepted_cpu_options())(*arguments)

    return run


def random_sky(seed, slots=SLOTS, fewest=(3, 0)):
    """A third each: ordinary, squeezed into a narrow band of elevation, and with satellites almost on top of others."""
    random = np.random.default_rng(seed)
    counts = np.stack(
        [random.integers(fewest[0], slots // 2 + 3, CASES), random.integers(fewest[1], slots // 2 - 1, CASES)], axis=1
    )
    geometry = random_geometries(random, counts, slots)
    los, used = np.nan_to_num(-geometry[..., :3], nan=1.0), ~np.isnan(geometry[..., 0])
    los[1::3, :, 2] = 0.5 + 10 ** random.uniform(-4, -1, (CASES // 3, 1)) * los[1::3, :, 2]
    los[1::3, :, :2] *= np.sqrt(0.75) / np.linalg.norm(los[1::3, :, :2], axis=-1, keepdims=True)
    los[2::3, 1::2] = los[2::3, ::2] + 10 ** random.uniform(-4, -1, (CASES // 3, 1, 1)) * los[2::3, 1::2]
    variance_m2 = 10 ** random.uniform(-0.5, 1.5, used.shape)
    columns = (variance_m2 * random.uniform(0.2, 1.2, used.shape), *random.uniform(0, 1, (2, *used.shape)))
    constellation = np.where(used, np.nan_to_num(geometry[..., 4]), -1).astype(np.int32)
    los /= np.linalg.norm(los, axis=-1, keepdims=True)
    return SlotRanges(los.T, constellation.T, (used / variance_m2).T, *(column.T for column in columns))


@jit
def all_bounds(ranges):
    """With a first axis of distances between the two slots; 0 is one slot alone."""
    base = fit(geometry_of(ranges.los, ranges.constellation, 2), ranges.weight)
    bounder = Bounder(ranges, base, dot_absolute(base.rows, ranges.bias_m), np.full((3, CASES), K_FA))
    bounder.prepare_pairs()
    pairs = jax.lax.map(bounder.without_pairs, np.arange(1, SLOTS // 2 + 1))
    bounds = jax.tree.map(lambda one, two: jax.numpy.concatenate([one[None], two]), bounder.without_each(), pairs)
    level_m = np.tile(LEVEL_M[:, None], CASES).astype(np.float32)
    tails = [
        jax.vmap(lambda each, f=form: bounder.tails_at_most(each, level_m, f))(bounds) for form in ("joint", "radial")
    ]
    return bounds._replace(reliable=bounds.reliable & base.solvable), tails, bounder.vertical_thresholds_m()


@pytest.mark.parametrize("seed", range(3))
def test_each_bound_is_a_bound(seed):
    ranges = random_sky(seed)
    with jax.enable_x64(True):
        bounds, (joint, radial), vertical_thresholds_m = jax.tree.map(np.asarray, all_bounds(ranges))
    checked = 0
    for distance, slot, case in np.argwhere(bounds.reliable):
        los, constellation, weight, variance_acc_m2, bias_m, bias_acc_m = (part[..., case] for part in ranges[:6])
        removed, used = np.isin(np.arange(SLOTS), [slot, (slot + distance) % SLOTS]), weight > 0
        if (removed & ~used).any():
            continue
        rows = [project(los.T[used], constellation[used], weights[used]) for weights in (weight, weight * ~removed)]
        assert rows[1] is not None
        separation = rows[1] - rows[0]
        variance_m2, mode_bias_m = np.square(rows) @ (1 / weight[used]), np.abs(rows) @ bias_m[used]
        threshold_m = K_FA * np.sqrt(separation**2 @ variance_acc_m2[used]) + np.abs(separation) @ bias_acc_m[used]
        bound = Bounds(*(part[distance, ..., slot, case] for part in bounds))
        assert (np.array(bound[:2]) >= np.array([variance_m2[1], threshold_m + mode_bias_m[1]]) * (1 - 1e-6)).all()
        assert distance or vertical_thresholds_m[slot, case] >= threshold_m[2] * (1 - 1e-6)
        horizontal = ((mode_bias_m + [[0], [1]] * threshold_m)[:, :2], np.sqrt(variance_m2)[:, :2])
        for ours, risks, share in ((joint, joint_risks, 1), (radial, radial_risks, 0.5)):
            assert ours[distance, 0, slot, case] >= share * risks(np.ones(2), np.ones(2), *horizontal)(LEVEL_M[0])[1]
        checked += 1
    assert 300 < checked < 0.9 * bounds.reliable.size


def exact_variance_and_offset(ranges, case, *slots):
    """By the reference path, for the mode that lacks those slots, which must be solvable."""
    los, constellation, weight, variance_acc_m2, bias_m = (part[..., case] for part in ranges[:5])
    bias_acc_m = 0 * bias_m if ranges.bias_acc_m is None else ranges.bias_acc_m[:, case]
    used, kept = weight > 0, ~np.isin(np.arange(len(weight)), slots)
    whole, rows = (project(los.T[used], constellation[used], weights[used]) for weights in (weight, weight * kept))
    threshold_m = K_FA * np.sqrt((rows - whole) ** 2 @ variance_acc_m2[used]) + np.abs(rows - whole) @ bias_acc_m[used]
    return np.array([rows**2 @ (1 / weight[used]), threshold_m + np.abs(rows) @ bias_m[used]])


@pytest.mark.parametrize(("seed", "hpl_form", "sharp"), [(5, "axes", False), (6, "radial", False), (7, "axes", True)])
def test_leaders_are_solved_and_every_pair_is_bounded_once(seed, hpl_form, sharp):
    ranges, within = random_sky(seed, 20, (7, 5)), np.arange(CASES) % 2 == 0
    if sharp:  # The bounds on a threshold and a bias then have no slack that could hide an error elsewhere.
        variance_m2 = 0.5 / np.where(ranges.weight > 0, ranges.weight, 1)
        ranges = ranges._replace(variance_acc_m2=variance_m2, bias_m=0 * variance_m2, bias_acc_m=None)

    @jit
    def by_leaders(ranges):
        base = fit(geometry_of(ranges.los, ranges.constellation, 2), ranges.weight)
        bounder = Bounder(ranges, base, dot_absolute(base.rows, ranges.bias_m), np.full((3, CASES), K_FA))
        leaders, used = Leaders(ranges, base, bounder, hpl_form, 3), ranges.weight > 0
        slot, subsets = leaders.at_leaders(np.indices(used.shape)[0]), leaders.subsets
        singles = jax.numpy.stack([subsets.variance_m2, subsets.threshold_m(bounder.k_fa) + subsets.bias_m])
        others = bounder.without_any_two(leaders.is_other & used, within)
        pairs, priors = leaders.without_pairs(), leaders.pair_priors(used * np.float32(1), within)
        return base.solvable, slot, singles, bounder.without_each().reliable, pairs, priors, leaders.is_other, others

    with jax.enable_x64(True):
        found = jax.tree.map(np.asarray, by_leaders(ranges))
    ratios = {"with a leader": [], "others": []}
    for case in np.flatnonzero(found[0])[:18]:
        _, slot, singles, reliable, pairs, priors, is_other, others = jax.tree.map(lambda a, c=case: a[..., c], found)
        used, constellation = np.flatnonzero(ranges.weight[:, case]), ranges.constellation[:, case]
        exact = cache(partial(exact_variance_and_offset, ranges, case))
        assert hpl_form == "axes" or (slot[0] == slot[1]).all()
        for axis, place in np.argwhere(reliable[slot]):
            np.testing.assert_allclose(singles[:, axis, place], exact(slot[axis, place])[:, axis], rtol=1e-7)
        for axis, (one, two) in product(range(3), combinations(used, 2)):
            listed = [
                (k, other) for k, lead in enumerate(slot[axis]) for other in {one, two} - {lead} if lead in (one, two)
            ]
            covering = [(pairs, (axis, *at), "with a leader") for at in listed if priors[axis, *at]]
            if is_other[axis, [one, two]].all():
                assert not listed
                covering = [(others, (axis, end), "others") for end in (one, two)]
            if not within[case] and constellation[one] == constellation[two]:
                continue
            assert len(covering) == 2 - bool(listed)
            for bounds, at, kind in covering:
                if bounds.reliable[at]:
                    ratios[kind].append([bounds.variance_m2[at], bounds.offset_m[at]] / exact(one, two)[:, axis])
    for of_kind in ratios.values():
        assert len(of_kind) > 500
        assert np.min(of_kind) >= 1 - 1e-6
    assert np.median(ratios["with a leader"]) < 1.1


def test_the_bound_on_the_tail_is_one():
    z = np.linspace(-3, 14, 20_001, dtype=np.float32)
    ours, exact = np.asarray(jax.jit(_tail_at_most)(z, np.ones_like(z))), np.where(z > 0, ndtr(-z.astype(float)), 1)
    assert (ours >= exact).all()
    assert (ours / exact)[(z > 2) & (z < 10)].max() < 1.3


P_SAT, P_CONST = np.array([[1e-5, 3e-5], [2e-5, 6e-5]]), np.array([[2e-6, 4e-5], [4e-6, 8e-5]])


def tables(ranges, settings, double_faults):
    """With a column for each case."""
    counts = (ranges.constellation.T[..., None] == np.arange(2)).sum(axis=1)
    constellation, modes, candidates = LineUps(np.arange(2), P_SAT, P_CONST, settings).plan(counts, len(ranges.weight))
    left = candidates.modes_left(modes._replace(prior=modes.prior[: 1 + settings.cap_by_exposure]))
    table = bound_table(left, candidates.excluded, constellation, 2, double_faults)
    return candidates, table, budgets_for(settings, table.most_modes)


@pytest.mark.parametrize("settings", [{}, {"hpl_form": "radial", "preset": "horizontal", "cap_by_exposure": True}])
def test_estimated_modes_have_their_exact_risk_between_two_close_bounds(settings):
    settings, ranges = AraimSettings(p_thres=1e-9, **settings), random_sky(3, 20, (5, 4))
    _, table, budgets = tables(ranges, settings, True)

    @jit
    def risks(ranges, table, budgets, levels_m):
        solver = CandidateSolver(
            ranges, geometry_of(ranges.los, ranges.constellation, 2), table, np.arange(CASES), budgets
        )
        bounder = Bounder(ranges, solver.base, solver.fault_free.bias_m, solver.k_fa)
        exact, estimate = solver.solved_singles(), solver.estimated_singles(bounder)
        ways = (lambda at: estimate.risk_at_least(at)[0], partial(total_risk, [exact.terms]), estimate.risk_at_most)
        least, (risk, _), most = (jax.lax.map(way, levels_m) for way in ways)
        return least, risk, most, exact.emt_m, estimate.emt_at_most_m(), ~estimate.unsolvable

    levels_m = np.geomspace(5, 500, 40)[:, None, None] * np.ones((len(budgets.integrity), CASES))
    with jax.enable_x64(True):
        *found, solvable = map(np.asarray, risks(ranges, by_column(table), budgets, levels_m))
    least, risk, most, emt_m, highest_emt_m = (part[..., solvable] for part in found)
    matters = risk > 1e-20
    assert (least <= risk)[matters].all()
    assert (risk <= most)[matters].all()
    ordinary = matters & (np.flatnonzero(solvable) % 3 == 0)  # The bounds widen as a sky degenerates.
    assert np.median(most[ordinary] / least[ordinary]) < 1.002
    assert (emt_m <= highest_emt_m).all()
    assert matters.sum() > 1000
    assert (emt_m > 0).sum() > 20


@pytest.mark.parametrize("with_minor", [False, True])
def test_a_lower_level_is_never_over_the_true_one_nor_its_risk_under(with_minor):
    """Even where minor modes lead after all, the guess is poor, or the risk jumps beside the level."""
    random = np.random.default_rng(5)
    shape = (2, 3, 4, 512)
    prior = 10 ** np.stack(
        [random.uniform(-5, -3, shape[1:]), random.uniform(-14, -4, shape[3:]) + np.zeros(shape[1:])]
    )
    major, minor = map(Terms, prior, [None] * 2, random.uniform(0, 9, shape), random.uniform(0.3, 1, shape), [None] * 2)
    budget = np.full((3, 512), 1e-7)

    @jit
    def true_level_m(major):
        return solve_equations([major, minor][: 1 + with_minor], budget)[0]

    @jit
    def lower(major):
        found = lower_levels([major], budget, partial(total_risk, [minor]) if with_minor else None)
        return found.level_m, found.risk, total_risk([major], found.level_m)[0]

    with jax.enable_x64(True):
        major.prior[:, 0, :64] = 1e-10
        major.offset_m[:, 0, :64] = np.asarray(true_level_m(major))[:, :64] + random.uniform(-1e-3, 1e-3, (3, 64))
        true_m, at_least_m, risk_at_most, risk = map(np.asarray, (true_level_m(major), *lower(major)))
    assert (at_least_m <= true_m).all()
    assert (risk_at_most >= risk * (1 - 1e-14)).all()
    exact = at_least_m == true_m
    assert exact.mean() > 0.5
    assert exact.all() == (not with_minor)
    assert np.median(risk_at_most[exact] / risk[exact]) < 1 + 1e-5


SCREENED = {
    "constellations lead": ({"p_thres": 2e-6}, False),
    "double faults": ({"p_thres": 1e-9}, True),
    "joint": ({"preset": "horizontal", "p_thres": 1e-9, "hpl_form": "joint", "cap_by_exposure": True}, True),
    "radial": ({"preset": "horizontal", "p_thres": 1e-9, "hpl_form": "radial"}, True),
}


@pytest.mark.parametrize("name", SCREENED)
def test_the_screen_is_over_the_reference_for_each_candidate(name):
    changes, double_faults = SCREENED[name]
    changes = changes | ({} if double_faults else {"phmi_vert": 1e-5})
    settings, ranges = AraimSettings(exclusion=True, **changes), random_sky(4, 20, (7, 6))
    candidates, table, budgets = tables(ranges, settings, double_faults)

    @jit
    def screened(ranges, table, budgets):
        budget = budgets.left_after(candidates.unmonitored, candidates.share)
        return Screen(ranges, table, budgets, double_faults).at_most(budget)

    with jax.enable_x64(True):
        at_most = np.asarray(screened(ranges, screen_table(table), budgets))
    ratios = []
    for case in np.flatnonzero(np.isfinite(at_most).any(axis=(0, 1)))[:3]:
        los, constellation, weight, *errors = (part[..., ranges.weight[:, case] > 0, case] for part in ranges[:6])
        in_view = Ranges(los.T, constellation, 1 / weight, *errors, *P_SAT[:, constellation], *P_CONST)
        for ours, solution in zip(at_most[..., case].T, candidate_solutions(in_view, settings), strict=False):
            if np.isfinite(ours[-1]):
                assert solution.status == "ok"
                assert not solution.unsolved
                ratios.append(ours / [solution.levels[figure] for figure in LEVELS])
    assert len(ratios) > 40
    assert np.min(ratios) >= 1
    assert np.median(ratios) < 1.3
    assert np.isinf(at_most[-1]).mean() > 0.05
