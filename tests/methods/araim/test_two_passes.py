"""The bounded pass: each bound is a bound, and with the full pass it gives what the full pass gives alone."""

import jax
import numpy as np
import pytest
from scipy.special import ndtr

import fastint
from fastint.methods.araim import table_pages, workload
from fastint.methods.araim.reference.equations import joint_risks, radial_risks
from fastint.methods.araim.two_passes import TwoPasses
from fastint.methods.reference.least_squares import project
from fastint_kernels.araim.bounds import Bounder, Bounds, _tail_at_most
from fastint_kernels.core.least_squares import fit, geometry_of
from fastint_kernels.core.subsets import SlotRanges
from fastint_kernels.core.tiles import dot_absolute
from tests.helpers import assert_same_arrays, random_geometries, small_study

SLOTS, CASES, K_FA = 12, 48, 5.0
LEVEL_M = np.array([25.0, 30.0])


def random_sky(seed):
    """A third each: ordinary, squeezed into a narrow band of elevation, and with satellites almost on top of others."""
    random = np.random.default_rng(seed)
    counts = np.stack([random.integers(3, 9, CASES), random.integers(0, 5, CASES)], axis=1)
    geometry = random_geometries(random, counts, SLOTS)
    los, used = np.nan_to_num(-geometry[..., :3], nan=1.0), ~np.isnan(geometry[..., 0])
    los[1::3, :, 2] = 0.5 + 10 ** random.uniform(-4, -1, (CASES // 3, 1)) * los[1::3, :, 2]
    los[1::3, :, :2] *= np.sqrt(0.75) / np.linalg.norm(los[1::3, :, :2], axis=-1, keepdims=True)
    los[2::3, 1::2] = los[2::3, ::2] + 10 ** random.uniform(-4, -1, (CASES // 3, 1, 1)) * los[2::3, 1::2]
    variance_m2 = 10 ** random.uniform(-0.5, 1.5, used.shape)
    columns = (variance_m2 * random.uniform(0.2, 1.2, used.shape), *random.uniform(0, 1, (2, *used.shape)))
    constellation = np.where(used, np.nan_to_num(geometry[..., 4]), -1).astype(np.int32)
    los /= np.linalg.norm(los, axis=-1, keepdims=True)
    return SlotRanges(los.T, constellation.T, (used / variance_m2).T, *(column.T for column in columns))


@jax.jit
def all_bounds(ranges):
    """With a first axis of distances between the two slots; 0 is one slot alone."""
    base = fit(geometry_of(ranges.los, ranges.constellation, 2), ranges.weight)
    bounder = Bounder(ranges, base, dot_absolute(base.rows, ranges.bias_m), np.full((3, CASES), K_FA))
    bounder.prepare_pairs()
    pairs = jax.lax.map(bounder.without_pairs, np.arange(1, SLOTS // 2 + 1))
    bounds = jax.tree.map(lambda one, two: jax.numpy.concatenate([one[None], two]), bounder.without_each(), pairs)
    level_m = np.tile(LEVEL_M[:, None], CASES).astype(np.float32)
    tails = [
        jax.vmap(lambda own, f=form: bounder.tails_at_most(own, level_m, f))(bounds) for form in ("joint", "radial")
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
        rows = [project(los.T[used], constellation[used], own[used]) for own in (weight, weight * ~removed)]
        assert rows[1] is not None
        separation = rows[1] - rows[0]
        variance_m2, own_bias_m = np.square(rows) @ (1 / weight[used]), np.abs(rows) @ bias_m[used]
        threshold_m = K_FA * np.sqrt(separation**2 @ variance_acc_m2[used]) + np.abs(separation) @ bias_acc_m[used]
        bound = Bounds(*(part[distance, ..., slot, case] for part in bounds))
        assert (np.array(bound[:2]) >= np.array([variance_m2[1], threshold_m + own_bias_m[1]]) * (1 - 1e-6)).all()
        assert distance or vertical_thresholds_m[slot, case] >= threshold_m[2] * (1 - 1e-6)
        horizontal = ((own_bias_m + [[0], [1]] * threshold_m)[:, :2], np.sqrt(variance_m2)[:, :2])
        for ours, risks, share in ((joint, joint_risks, 1), (radial, radial_risks, 0.5)):
            assert ours[distance, 0, slot, case] >= share * risks(np.ones(2), np.ones(2), *horizontal)(LEVEL_M[0])[1]
        checked += 1
    assert 300 < checked < 0.9 * bounds.reliable.size


def test_the_bound_on_the_tail_is_one():
    z = np.linspace(-3, 14, 20_001, dtype=np.float32)
    ours, exact = np.asarray(jax.jit(_tail_at_most)(z, np.ones_like(z))), np.where(z > 0, ndtr(-z.astype(float)), 1)
    assert (ours >= exact).all()
    assert (ours / exact)[(z > 2) & (z < 10)].max() < 1.3


MASKS = {"visibility.mask_deg": [5, 20, 35]}
STUDIES = {
    "singles bounded": {"sweep": MASKS},
    "singles solved, with exclusion": {"araim__exclusion": True, "araim__gps__p_const": 1e-8, "sweep": MASKS},
    "double faults and every option": {
        "araim": {
            "preset": "horizontal",
            "integrity_data": "icao",
            "exclusion": True,
            "exclude_constellations": True,
            "p_exclusion_thres": 9e-7,
        },
        "sweep": MASKS | {"araim.p_emt": [1e-5, 0], "araim.gps.bias_m": [0, 0.5]},
        "time__step": "3h",
    },
    "three constellations": {"orbits__sources": ["gps24", "galileo24", "glonass24"], "sweep": MASKS},
}


@pytest.mark.parametrize("name", STUDIES)
def test_both_passes_give_what_the_full_pass_gives(name, monkeypatch):
    """High masks leave the bounded pass thin and singular skies, which it must hand on."""
    study, unproved = small_study("araim", **STUDIES[name]), []
    full = fastint.run(study)
    honest = TwoPasses.bounded_levels

    def counted(self, counts, usual_slots, satellites):
        found = honest(self, counts, usual_slots[-1:], satellites)
        unproved.append((len(found[1]), len(counts)))
        return found

    monkeypatch.setattr(workload, "_BOUNDED_FROM", 0)
    monkeypatch.setattr(TwoPasses, "bounded_levels", counted)
    both = fastint.run(study)
    assert 0.02 < np.divide(*np.sum(unproved, axis=0)) < 0.9
    assert (full.status != 0).any()
    exact = ["vpl", "status", "available"]
    assert_same_arrays(both[exact], full[exact])
    for figure in ("hpl", "emt", "sigma_acc"):
        np.testing.assert_allclose(both[figure], full[figure], rtol=1e-9)
    if name == "singles bounded":
        assert_same_arrays(both, fastint.run(fastint.load_study(study, {"output.chunk_cases": 5})))


def test_tables_that_do_not_all_fit_give_the_same(monkeypatch):
    own = {f"G{number:02d}": {"p_sat": number * 1e-6} for number in range(1, 9)}
    study = small_study("araim", araim__satellites=own)
    roomy = fastint.run(study)
    monkeypatch.setattr(table_pages, "_PLANNED_AT_ONCE", 2000)
    monkeypatch.setattr(table_pages, "_KEPT_BYTES", 0)
    assert_same_arrays(roomy, fastint.run(study))
