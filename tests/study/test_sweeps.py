import numpy as np
import pandas as pd
import pytest

import fastint
from fastint.inputs.orbits import Orbits
from tests.helpers import refusal, small_study


def test_each_slice_equals_the_separate_run():
    values = np.linspace(0.5, 2.5, 9).tolist()
    results = fastint.run(
        small_study("araim", sweep={"araim": {"gps": {"ura_m": values}}, "visibility.mask_deg": [5, 10]})
    )
    assert results.vpl.dims == ("araim.gps.ura_m", "visibility.mask_deg", "time", "lat", "lon")
    rows = fastint.summarize(results)["sweep"]
    assert len(rows) == 18
    for row in rows:
        labels = {key: row[key] for key in results.vpl.dims[:2]}
        alone = fastint.run(fastint.load_study(small_study("araim"), labels))
        for name in alone.data_vars:
            np.testing.assert_array_equal(results[name].sel(labels), alone[name])
        assert row["availability"] == fastint.summarize(alone)["availability"]


def test_the_sky_is_computed_once(monkeypatch):
    calls, locate = [], Orbits.usable_positions_m
    monkeypatch.setattr(Orbits, "usable_positions_m", lambda self, times: calls.append(1) or locate(self, times))
    fastint.run(small_study(sweep={"gic.ura_m": [0.5, 1, 2, 4]}))
    assert len(calls) == 1


def test_alternatives_may_change_satellites_methods_and_presets():
    sweep = {
        "sky": {"GPS": {}, "both": {"orbits": {"sources": ["gps24", "galileo24"]}, "limits.operation": "lpv"}},
        "kind": ["gbas", "gic"],
    }
    results = fastint.run(
        small_study("gbas", gbas__critical=True, limits__operation="cat3", sweep=sweep), engine="reference"
    )
    assert results.sizes["satellite"] == 48
    assert not results.critical.sel(sky="GPS", kind="gbas").isel(satellite=slice(24, None)).any()
    assert results.lpl.sel(kind="gic").isnull().all()
    alone = fastint.run(small_study("gbas", gbas__critical=True), engine="reference")
    np.testing.assert_array_equal(results.critical.sel(sky="GPS", kind="gbas")[..., :24], alone.critical)
    assert results.available.sel(kind="gic").mean(["time", "lat", "lon"]).values.tolist() == [
        pytest.approx(0.1, abs=0.1),
        1,
    ]


def test_paths_in_alternatives_are_relative_to_the_study_file(tmp_path):
    (tmp_path / "hill.csv").write_text("azimuth_deg,elevation_deg\n0,20\n180,20\n")
    lines = [
        'kind = "gic"',
        "users.sites = [[45, 7]]",
        "[sweep.ground]",
        "flat = {}",
        'hill = { visibility.horizon = "hill.csv" }',
    ]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    rows = fastint.summarize(fastint.run(tmp_path / "study.toml"))["sweep"]
    assert rows[0]["mean_n_visible"] > rows[1]["mean_n_visible"] + 1


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"gic.ura": [1, 2]}, "Did you mean 'ura_m'"),
        ({"gci.ura_m": [1, 2]}, "Did you mean 'gic'"),
        ({"gic.ura_m": [1, -2]}, "sweep at gic.ura_m = -2"),
        ({"gic.ura_m": 1}, "list of values"),
        ({"gic.ura_m": [1, 1]}, "twice"),
        ({"gbas.k_d": [1, 2]}, "no effect"),
        (
            {"gic.ura_m": list(range(1, 101)), "gic.bias_m": list(range(100))},
            "10,000 combinations, and the limit is 2,000",
        ),
        ({"time.step": [60, 120]}, "cannot be swept"),
        ({"users.grid.step_deg": [10, 20]}, "different coordinates"),
        ({"gic.ura_m": [1], "other": {"a": {"gic.ura_m": 2}}}, "two dimensions"),
        ({"lat": {"a": {}}}, "already use the name"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(tmp_path, sweep, message):
    assert message in refusal(lambda: fastint.run(small_study(sweep=sweep), tmp_path / "out.zarr"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (list(np.arange(5, 11, 5)), [5, 10]),
        (np.array([5.1, 10], np.float32), [5.1, 10]),
        ((np.float32(5.1), np.int8(10)), [5.1, 10]),
        (pd.Series([5, 10]), [5, 10]),
    ],
)
def test_numpy_numbers_can_be_swept(values, labels):
    sweep = {"visibility.mask_deg": values, "case": {"a": {"limits.val_m": np.int64(12)}}}
    results = fastint.run(small_study(time__step="6h", sweep=sweep), engine="reference")
    assert results["visibility.mask_deg"].values.tolist() == labels
    assert fastint.summarize(results.sel({"visibility.mask_deg": 10, "case": "a"}))["levels"][0]["limit_m"] == 12


def test_numpy_values_serve_for_any_key():
    changes = {"time.step": np.int64(600), "limits.val_m": np.float32(12.1), "time.duration": np.timedelta64(1, "h")}
    study = fastint.load_study({"kind": "gic", "time": {"start": np.datetime64("2020-01-02", "ns")}}, changes)
    assert (study.time.step, study.limits.val_m, study.time.duration, study.time.start.day) == (600, 12.1, 3600, 2)
