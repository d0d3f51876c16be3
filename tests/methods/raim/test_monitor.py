import jax
import numpy as np
import pytest

from fastint.methods.raim.monitoring import monitor_ranges
from fastint.methods.raim.settings import RaimSettings
from fastint_kernels.core.status import Outcome
from tests.helpers import random_geometries

CONSTELLATION = np.repeat([0, 1], [9, 3])
SETTINGS = RaimSettings(exclusion=True, baro_sigma_m=20, pfa=1e-2)
SHIFT_M = np.array([3.0, -4.0, 12.0])


def sky(epochs, seed):
    random = np.random.default_rng(seed)
    los = -random_geometries(random, [[9, 3]] * epochs, 12)[..., :3]
    sigma_m = random.uniform(1, 4, (epochs, 12))
    return random, los, sigma_m, -los @ SHIFT_M + np.array([3e5, -70.0])[CONSTELLATION]


def monitor(los, sigma_m, residual_m, engine="jax", height_m=None):
    with jax.enable_x64(True):
        return monitor_ranges(los, CONSTELLATION, sigma_m**-2, residual_m, SETTINGS, engine, height_m)


def test_engines_agree_on_every_outcome():
    random, los, sigma_m, residual_m = sky(200, 1)
    residual_m += random.normal(0, sigma_m) + 80 * (random.random(sigma_m.shape) < 0.08)
    residual_m[random.random(sigma_m.shape) < random.uniform(0, 0.7, (200, 1))] = np.nan
    residual_m[0] = np.nan
    height_m = random.choice([np.nan, np.nan, 15, 400], 200)
    fast, plain = (monitor(los, sigma_m, residual_m, engine, height_m) for engine in ("jax", "reference"))
    assert set(fast["outcome"]) == set(Outcome)
    assert set(fast) == set(plain)
    for name in fast:
        np.testing.assert_allclose(fast[name], plain[name], rtol=1e-6, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("engine", ["jax", "reference"])
def test_the_faulty_satellite_is_excluded_and_the_true_position_found(engine):
    _, los, sigma_m, residual_m = sky(9, 2)
    residual_m[np.arange(9), np.arange(9)] += 500
    seen = monitor(los, sigma_m, residual_m, engine)
    assert list(seen["excluded"]) == list(range(9))
    np.testing.assert_allclose(seen["correction"], np.tile(SHIFT_M, (9, 1)), atol=1e-6)


@pytest.mark.parametrize("engine", ["jax", "reference"])
def test_a_fault_on_either_of_a_constellations_two_satellites_is_an_alert(engine):
    _, los, sigma_m, residual_m = sky(5, 3)
    residual_m[:, 10:] += [500, np.nan]
    seen = monitor(los, sigma_m, residual_m, engine)
    assert (seen["outcome"] == Outcome.ALERT).all()
    assert np.isinf(seen["hpl"]).all()


def test_noise_passes_the_threshold_as_often_as_pfa_says():
    random, los, sigma_m, residual_m = sky(8000, 4)
    seen = monitor(los, sigma_m, residual_m + random.normal(0, sigma_m))
    assert abs(np.sum(seen["statistic"] > seen["threshold"]) - 80) < 3 * np.sqrt(80)
