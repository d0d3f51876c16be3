"""ARAIM on geometry matrices: the published case, parity, and what the equations imply."""

import numpy as np
import pytest
from scipy.stats import norm

import fastint
from fastint_kernels.core.status import Status
from tests.helpers import assert_results_agree, random_geometries, refusal

pytestmark = pytest.mark.usefixtures("least_effort")

# Blanch et al., IEEE TAES 51(1), 2015, Appendix J: east, north, up, constellation, C_int, C_acc.
PUBLISHED = np.array(
    [
        [0.0225, 0.9951, -0.0966, 1, 3.8865, 3.5740],
        [0.6750, -0.6900, -0.2612, 1, 1.4377, 1.1252],
        [0.0723, -0.6601, -0.7477, 1, 0.8604, 0.5479],
        [-0.9398, 0.2553, -0.2269, 1, 1.6383, 1.3258],
        [-0.5907, -0.7539, -0.2877, 1, 1.3229, 1.0104],
        [-0.3236, -0.0354, -0.9455, 2, 0.8434, 0.5309],
        [-0.6748, 0.4356, -0.5957, 2, 0.8963, 0.5838],
        [0.0938, -0.7004, -0.7075, 2, 0.8669, 0.5544],
        [0.5571, 0.3088, -0.7709, 2, 0.8573, 0.5448],
        [0.6622, 0.6958, -0.2780, 2, 1.3616, 1.0491],
    ]
)


def skies(seed, cases=40, low=4, high=10):
    random = np.random.default_rng(seed)
    geometry = random_geometries(random, random.integers(low, high, (cases, 2)), 2 * high)
    variance = random.uniform(1, 3, geometry.shape[:2])
    return geometry, variance, variance - 0.75


def both_engines(*arguments, **settings):
    fast, plain = (fastint.protection_levels(*arguments, engine=e, **settings) for e in ("jax", "reference"))
    assert_results_agree(fast, plain)
    return fast


@pytest.mark.parametrize("engine", ["jax", "reference"])
def test_published_case_matches_maast(engine):
    rows, labels, c_int, c_acc = PUBLISHED[:, :3], *PUBLISHED[:, 3:].T
    levels = fastint.protection_levels(rows, c_int, c_acc, constellation=labels, bias_m=0.5, engine=engine)
    ours = [levels[name].item() for name in ("vpl", "hpl", "emt", "sigma_acc")]
    assert ours == pytest.approx([19.0975, 14.3570, 7.8194, 1.4698], abs=1.1e-3)


def test_row_order_and_padding_do_not_matter():
    geometry, variance, accuracy = skies(1)
    order = np.random.default_rng(0).permutation(geometry.shape[1])
    shuffled = fastint.protection_levels(geometry[:, order], variance[:, order], accuracy[:, order])
    np.testing.assert_allclose(shuffled.vpl, fastint.protection_levels(geometry, variance, accuracy).vpl, atol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"p_sat": 1e-4},
        {"p_sat": np.geomspace(1e-6, 2e-4, 20), "p_const": [1e-8, 2e-4], "exposure_h": 1},
        {"p_sat": 0, "p_const": 0},
        {"exclusion": True},
        {"optimise": True, "bias_acc_m": 0.1},
    ],
    ids=["plain", "pairs", "own priors", "no faults", "exclusion", "optimised"],
)
def test_engines_agree_on_random_skies(settings):
    assert np.isfinite(both_engines(*skies(2), **settings).vpl).mean() > 0.5


def test_engines_agree_with_three_faults_at_once():
    assert np.isfinite(both_engines(*skies(3, 6, 6, 8), p_sat=1e-3).vpl).any()


@pytest.mark.parametrize("exclusion", [False, True])
def test_engines_agree_on_thin_skies(exclusion):
    counts = [(first, second) for first in range(8) for second in range(8)]
    geometry = random_geometries(np.random.default_rng(4), counts, 14)
    levels = both_engines(geometry, 2.0, p_const=1e-9, exclusion=exclusion)
    status = dict(zip(counts, levels.status.values, strict=True))
    assert status[0, 0] == status[3, 0] == status[2, 2] == Status.TOO_FEW_SATELLITES
    assert status[4, 0] == status[4, 1] == Status.UNMONITORED_RISK
    assert status[7, 1] == status[7, 0] == Status.OK
    assert status[5, 0] == (Status.NO_REDUNDANCY if exclusion else Status.OK)
    np.testing.assert_array_equal(np.isinf(levels.vpl), levels.status != Status.OK)


@pytest.mark.parametrize("settings", [{}, {"exclusion": True}, {"optimise": True, "bias_acc_m": 0.1}], ids=str)
def test_engines_agree_on_pairs_of_faults_in_thin_skies(settings):
    """A pair may hold a constellation's only satellite, or its only two, or leave too few."""
    counts = [(first, second) for first in range(3, 10) for second in range(5)]
    geometry = random_geometries(np.random.default_rng(7), counts, 14)
    levels = both_engines(geometry, 2.0, 1.0, p_sat=1e-4, p_const=1e-9, p_thres=1e-8, **settings)
    assert 0.3 < np.isfinite(levels.vpl).mean() < 0.9


def test_engines_agree_where_a_pair_of_faults_loses_rank():
    azimuth = np.linspace(0, 6, 8)
    cone = np.stack([0.8 * np.sin(azimuth), 0.8 * np.cos(azimuth), np.full(8, -0.6)], 1)
    geometry = np.vstack([cone, [[0, 0, -1], [0, 0.28, -0.96]]])
    levels = both_engines(geometry, 1.0, constellation=[1, 2] * 4 + [1, 1], p_sat=1e-4, p_const=0, p_thres=1e-9)
    assert np.isfinite(levels.vpl)


def test_lost_rank_gives_infinity_and_a_status():
    azimuth = np.linspace(0, 6, 10)
    cone = np.stack([0.8 * np.sin(azimuth), 0.8 * np.cos(azimuth), np.full(10, -0.6)], 1)
    plane = np.stack([0 * azimuth, np.cos(azimuth / 2), -np.sin(azimuth / 2)], 1)
    two_points = cone[[0, 3] * 5]
    levels = both_engines([cone, plane, two_points, cone[[0] * 10]], 1.0, constellation=[1] * 5 + [2] * 5)
    assert (levels.status == Status.SINGULAR_GEOMETRY).all()
    assert np.isinf(levels[["vpl", "hpl", "emt", "sigma_acc"]].to_array()).all()


def test_more_satellites_than_usual_slots_are_all_used():
    geometry = random_geometries(np.random.default_rng(5), [(12, 12), (13, 12), (16, 15)], 31)
    assert np.isfinite(both_engines(geometry, 1.5).vpl).all()


@pytest.mark.parametrize("seed", range(5))
def test_level_satisfies_its_equation(seed):
    """With no constellation faults the modes are the single satellites, so the equation is written out here."""
    geometry, variance, accuracy = (part[0] for part in skies(seed, 1, 5, 8))
    vpl = fastint.protection_levels(geometry, variance, accuracy, p_const=0).vpl.item()
    used = ~np.isnan(geometry[:, 0])
    count, p = used.sum(), 1e-5
    roots = np.vstack([np.ones(count), 1 - np.eye(count)]) / np.sqrt(variance[used])
    up = np.array([np.linalg.pinv(root[:, None] * geometry[used])[2] * root for root in roots])
    offset = 0.75 * np.abs(up).sum(1) + norm.isf(3.9e-6 / 2 / count) * np.sqrt((up - up[0]) ** 2 @ accuracy[used])
    prior = np.append(2, np.full(count, p * (1 - p) ** (count - 1)))
    budget = 9.8e-8 * (1 - (1 - (1 - p) ** count - prior[1:].sum()) / 1e-7)
    risk = [prior @ norm.sf((level - offset) / np.sqrt(up**2 @ variance[used])) for level in (vpl, vpl - 1e-3)]
    assert risk[0] <= budget < risk[1]


def test_levels_grow_with_variance_and_bias():
    geometry, variance, accuracy = skies(6, 300, 5, 10)
    base = fastint.protection_levels(geometry, variance, accuracy)
    for worse in (
        fastint.protection_levels(geometry, variance + 0.5, accuracy),
        fastint.protection_levels(geometry, variance, accuracy, bias_m=0.8),
        fastint.protection_levels(geometry, variance, accuracy, exclusion=True),
    ):
        assert (worse.vpl > base.vpl).all()
        assert (worse.hpl > base.hpl).all()


def test_optimised_estimator_helps_within_its_accuracy():
    sky = skies(7, 100, 6, 10)
    plain = fastint.protection_levels(*sky, bias_acc_m=0.1)
    moved = fastint.protection_levels(*sky, bias_acc_m=0.1, optimise=True, optimise_sigma_vert_m=1.6)
    assert (moved.vpl <= plain.vpl + 1e-3).all()
    assert (moved.vpl < 0.95 * plain.vpl).any()
    assert (moved.sigma_acc <= np.maximum(1.6, plain.sigma_acc + 1e-9)).all()


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ((np.ones(4), 1), {}, "shape"),
        ((np.ones((6, 4)), 1), {}, "unit vector"),
        ((PUBLISHED[:, :4], 1), {}, "needs one 1"),
        ((PUBLISHED[:, :3], np.ones(3)), {}, "variance_int_m2 has shape"),
        ((PUBLISHED[:, :3], np.diag(PUBLISHED[:, 4])), {}, "diagonal"),
        ((PUBLISHED[:, :3], [1] * 9 + [np.nan]), {}, "row 9"),
        ((PUBLISHED[:, :3], -1), {}, "above 0"),
        ((PUBLISHED[:, :3], 1), {"p_sat": 2}, "p_sat must be"),
        ((PUBLISHED[:, :3], 1), {"phmi_ver": 1e-7}, "Did you mean 'phmi_vert'"),
        ((PUBLISHED[:, :3], 1), {"signals": "l1"}, "no effect"),
        ((PUBLISHED[:, :3], 1), {"engine": "numpy"}, "reference"),
    ],
)
def test_bad_arguments_are_named(arguments, settings, message):
    assert message in refusal(fastint.protection_levels, *arguments, **settings)
