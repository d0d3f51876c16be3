import numpy as np
import pytest

import fastint
from fastint.errors import InputError
from fastint.inputs.gathering import load_inputs
from tests.helpers import small_study
from tests.inputs.orbits import samples

pytestmark = pytest.mark.filterwarnings("ignore::fastint.errors.InputWarning")


@pytest.fixture
def sp3_day(tmp_path):
    path = tmp_path / "day.sp3"
    path.write_text(samples.sp3(samples.fleet(), count=96, first_s=-43_200))
    return {"kind": "gic", "orbits": {"sources": [path]}, "users": {"sites": [[47, 11]]}}


def test_the_default_day_stops_where_the_orbits_do(sp3_day):
    inputs = load_inputs(fastint.load_study(sp3_day))
    assert inputs.coords["time"].values[-1] == np.datetime64("2020-06-25T23:45")
    assert "the last epoch is 2020-06-25 23:45:00 GPS" in inputs.notes[1]
    results = fastint.run(fastint.load_study(sp3_day, {"output.statistics_only": True}), engine="reference")
    assert fastint.summarize(results)["cases"] == 286


@pytest.mark.parametrize("time", [{"duration": "24h"}, {"start": "2020-06-26"}])
def test_a_span_that_is_asked_for_is_never_cut(sp3_day, time):
    with pytest.raises(InputError, match="not extrapolated"):
        load_inputs(fastint.load_study(sp3_day | {"time": time}))


def test_loaded_orbits_are_a_source_that_survives_the_store(tmp_path):
    path = tmp_path / "almanac.txt"
    path.write_text(samples.yuma(samples.fleet(24)))
    walker = {"walker": "6/3/1", "system": "gps"}
    orbits = fastint.load_orbits(walker, path, near="2000-11-01")
    study = small_study(orbits__sources=orbits, time__start="2020-06-25")
    used = load_inputs(study).orbits
    assert used.ids == orbits.ids
    np.testing.assert_array_equal(used.positions("2020-06-25"), orbits.positions("2020-06-25"))

    first = fastint.run(study, out=tmp_path / "s.zarr", engine="reference")
    assert fastint.run(study, out=tmp_path / "s.zarr", engine="reference").equals(first)
    assert (
        len(fastint.explain(fastint.open(tmp_path / "s.zarr"), lat=20, lon=40, time="2020-06-25T01:00")["satellites"])
        == 30
    )

    path.write_text(samples.yuma(samples.fleet(23)))
    with pytest.raises(InputError, match="changed since load_orbits read it"):
        fastint.load_study({"kind": "gic", "orbits": orbits})


def test_a_file_source_is_recorded_as_earlier_stores_have_it():
    (source,) = small_study(orbits__sources=[{"file": "almanac.txt"}]).resolved()["orbits"]["sources"]
    assert set(source) == {"file", "system"}
