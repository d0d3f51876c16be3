import tracemalloc

import numpy as np
import pytest
import xarray as xr

from fastint.analysis import reductions
from fastint.analysis import results as reading


@pytest.fixture
def levels():
    random = np.random.default_rng(0)
    values = random.uniform(5, 50, (203, 5, 7))
    values[random.random(values.shape) < 0.02] = np.inf
    values[random.random(values.shape) < 0.2] = np.nan
    values[:, 0, 0] = np.nan
    return xr.Dataset({"vpl": (("time", "lat", "lon"), values)})


@pytest.mark.parametrize("kept_values", [10, 500, 10**6])
@pytest.mark.parametrize("percentile", [1, 50, 95, 99.5, 100])
def test_percentiles_are_exact_however_the_users_are_banded(levels, monkeypatch, kept_values, percentile):
    monkeypatch.setattr(reductions, "_KEPT_VALUES", kept_values)
    found = reductions.user_percentile(levels, "vpl", percentile)
    assert np.isnan(found[0, 0])
    for user in list(np.ndindex(5, 7))[1:]:
        of_user = levels["vpl"].values[:, *user]
        assert found[user] == np.quantile(of_user[~np.isnan(of_user)], percentile / 100, method="inverted_cdf")


def test_extremes_keep_every_peak_infinity_and_gap(levels, monkeypatch):
    monkeypatch.setattr(reading, "BLOCK_VALUES", 20)
    found = reductions.extremes(levels, "vpl", {"lon": np.arange(7), "time": np.arange(203) // 7})
    binned = levels["vpl"].values.reshape(29, 35, 7).transpose(2, 0, 1)
    finite = np.ma.masked_invalid(binned)
    np.testing.assert_array_equal(found.low, finite.min(axis=2))
    np.testing.assert_array_equal(found.high, finite.max(axis=2))
    np.testing.assert_array_equal(found.infinite, np.isinf(binned).any(axis=2))
    np.testing.assert_array_equal(found.missing, np.isnan(binned).any(axis=2))


def test_memory_does_not_grow_with_the_store(monkeypatch):
    monkeypatch.setattr(reading, "BLOCK_VALUES", 50_000)
    monkeypatch.setattr(reductions, "_KEPT_VALUES", 50_000)
    values = np.broadcast_to(1.0, (4000, 25, 40))  # It takes no memory until it is worked on.
    results = xr.Dataset({"vpl": (("time", "lat", "lon"), values)})
    tracemalloc.start()
    try:
        assert (reductions.user_percentile(results, "vpl", 99.5) == 1).all()
        assert (reductions.extremes(results, "vpl", {"time": np.arange(4000) // 40}).high == 1).all()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 4
