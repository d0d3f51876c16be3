"""Results behave as any xarray Dataset does, fresh or opened from a store."""

import pickle

import pytest
import xarray as xr

import fastint
from tests.tiny_stores import AWKWARD_NAMES, studies

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
PLAN = {"route": "LOWI,EDDM", "speed_kt": 2000, "search": 0, "margin": 0, "arrival_window": 0}


def assert_labels_work(results):
    words = [name for name, coord in results.coords.items() if coord.dtype.kind in "OUT"]
    assert words
    for name in words:
        labels, (dim,) = results[name].compute(), results[name].dims
        values = next(variable for variable in results.data_vars.values() if dim in variable.dims).compute()
        first = labels.values[0]
        assert labels.where(labels != first).isnull().values.tolist() == [label == first for label in labels.values]
        assert labels.str.len()[0] == len(first)
        assert set(values.groupby(name).count(...)[name].values) == set(labels.values)
        assert results.compute().sortby(name)[name].values.tolist() == sorted(labels.values)
        if name == dim:
            assert set(values.fillna(0).idxmax(dim).values.flat) <= set(labels.values)
            assert results.sel({dim: [first]}).sizes[dim] == 1
            assert results.drop_sel({dim: first}).sizes[dim] == results.sizes[dim] - 1
            assert xr.align(results, results.isel({dim: [0]}), join="outer")[1].sizes == results.sizes
            assert first in values.to_series().index.get_level_values(dim)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(results)).chunk("auto").compute(), results.compute())


@pytest.mark.parametrize("name", ["sites", "site-statistics", "scan", "sweep", "outages", "replay", "surface"])
def test_labels_of_an_opened_store(stores, name):
    assert_labels_work(fastint.open(stores.path(name)))


def test_labels_of_fresh_results(stores):
    results = fastint.run(studies(stores.folder)["sites"], engine="reference")
    assert_labels_work(results)
    assert results["site"].values.tolist() == AWKWARD_NAMES
    assert results["site"].attrs["long_name"] == "name of the site"
    assert results["vpl"].idxmax("site")[0] == AWKWARD_NAMES[results["vpl"][0].values.argmax()]
    assert_labels_work(fastint.run({"kind": "raim", "users": {"trajectory": PLAN}}, engine="reference"))
