"""What a store holds, and what may happen to one."""

import hashlib
import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import fastint
from fastint.engine import capacity
from tests.helpers import assert_same_arrays, refusal, small_study

STUDY = small_study(output__chunk_cases=12, limits__val_m=12, limits__availability=0.8)


@pytest.fixture
def store(tmp_path):
    fastint.run(STUDY, tmp_path / "out.zarr")
    return tmp_path / "out.zarr"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_it_and_finds_it_described(store):
    results = xr.open_zarr(store)
    assert results.vpl.dims == ("time", "lat", "lon")
    assert all({"units", "long_name"} <= set(results[name].attrs) for name in results.data_vars)
    assert results.time.attrs["scale"] == "gps"
    assert results.time[1] == np.datetime64("1993-06-27T01:00")
    assert results.status.attrs["flag_meanings"].startswith("ok too_few_satellites")
    assert (results.attrs["format_version"], results.attrs["complete"], results.attrs["device"]) == (1, 1, "cpu")
    assert json.loads(results.attrs["study"])["gic"]["ura_m"] == 0.75
    assert_same_arrays(results, fastint.run(STUDY))
    assert fastint.open(store).vpl.chunks is not None


def test_jax_is_left_in_single_precision(store):
    assert fastint.open(store).vpl.dtype == np.float64
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize("changes", [{}, {"araim__gps__p_sat": 6e-5}, {"araim__exclusion": True}])
def test_results_do_not_depend_on_chunks_or_threads(changes):
    study = small_study("araim", users__grid__step_deg=10, **changes)
    whole = fastint.run(study)
    for cases in (40, 300):
        assert_same_arrays(whole, fastint.run(fastint.load_study(study, {"output.chunk_cases": cases}), threads=3))


def test_a_finished_store_is_not_computed_again(store, computed):
    assert fastint.run(STUDY, store).attrs["complete"] == 1
    assert computed == []


def test_missing_chunks_are_neither_available_nor_unavailable(store, computed):
    whole = fastint.open(store).load()
    for path in [*store.glob("*/c/2"), store / "progress/done/2"]:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    with pytest.warns(fastint.InputWarning, match="incomplete: 5 of 6"):
        partial = fastint.open(store)
    assert partial[["vpl", "available", "n_visible"]].isel(time=2).to_dataarray().isnull().all()
    assert (partial.status.isel(time=2) == 255).all()
    summary = fastint.summarize(partial)
    assert (summary["complete"], summary["cases"], summary["cases_computed"]) == (False, 72, 60)
    assert summary["availability"] == pytest.approx(float(whole.available.drop_isel(time=2).mean()))
    assert_same_arrays(fastint.run(STUDY, store), whole)
    assert computed == [2]


@pytest.mark.parametrize("damage", ["flip", "cut", "empty"])
@pytest.mark.parametrize("name", ["vpl", "available"])
def test_a_damaged_chunk_is_detected_and_recomputed(store, computed, name, damage):
    whole, chunk = fastint.open(store).load(), store / name / "c/3/0/0"
    data = chunk.read_bytes()
    chunk.write_bytes({"flip": data[:9] + bytes([data[9] ^ 1]) + data[10:], "cut": data[:-9], "empty": b""}[damage])
    assert "damaged chunk" in refusal(fastint.summarize, fastint.open(store))
    assert_same_arrays(fastint.run(STUDY, store), whole)
    assert computed == [3]


def test_a_deleted_chunk_is_detected_and_recomputed(store, computed):
    (store / "vpl/c/4/0/0").unlink()
    with pytest.warns(fastint.InputWarning, match="files are missing"):
        assert fastint.open(store).attrs["complete"] == 0
    assert not fastint.run(STUDY, store).vpl.isnull().any()
    assert computed == [4]


def test_another_study_is_refused_with_the_difference(store):
    before, other = contents(store), fastint.load_study(STUDY, {"gic.ura_m": 2})
    assert "gic.ura_m was 0.75, and is now 2.0" in refusal(fastint.run, other, store)
    assert "engine was jax" in refusal(fastint.run, STUDY, store, engine="reference")
    assert contents(store) == before


def test_changed_input_is_refused_and_moved_input_is_not(tmp_path):
    for folder in ("here", "there"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "sites.csv").write_text("name,lat,lon\nA,10,20\n")
    here, there = (small_study(users__sites=tmp_path / folder / "sites.csv") for folder in ("here", "there"))
    inputs = json.loads(fastint.run(here, tmp_path / "out.zarr").attrs["inputs"])
    assert list(inputs.values()) == [hashlib.sha256(b"name,lat,lon\nA,10,20\n").hexdigest()]
    assert fastint.run(there, tmp_path / "out.zarr").site.item() == "A"
    (tmp_path / "there/sites.csv").write_text("name,lat,lon\nA,11,20\n")
    assert "sites.csv has changed" in refusal(fastint.run, there, tmp_path / "out.zarr")


def test_overwrite_replaces_the_store_and_keeps_what_else_is_in_it(store):
    (store / "notes.txt").write_text("mine")
    results = fastint.run(small_study("mhss", users__sites=[[1, 2]]), store, overwrite=True)
    assert results.vpl.dims == ("time", "site")
    assert (store / "notes.txt").read_text() == "mine"
    assert len(list(store.glob("vpl/c/*"))) == 1


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("what", ["folder", "file", "zarr", "progress"])
def test_anything_else_is_never_replaced(tmp_path, what, overwrite):
    out = tmp_path / "out"
    if what == "zarr":
        xr.Dataset({"vpl": ("x", [1.0])}).to_zarr(out, consolidated=False)
    else:
        path = {"file": out, "folder": out / "thesis.tex", "progress": out / "progress/notes.txt"}[what]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("years of work")
    before = contents(tmp_path)
    assert "not a fastint store" in refusal(fastint.run, STUDY, out, overwrite=overwrite)
    assert contents(tmp_path) == before
    assert "store" in refusal(fastint.open, out)


def test_a_store_of_a_later_format_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(root))
    assert "Upgrade fastint" in refusal(fastint.open, store)


def test_studies_past_the_limits_or_the_disk_are_refused(tmp_path, monkeypatch):
    out = tmp_path / "out.zarr"
    assert "epochs, and the limit is" in refusal(
        fastint.run, small_study(time={"duration": "1000d", "step": "1s"}), out
    )
    huge = small_study(time={"duration": "30d", "step": "10s"}, users__grid={"step_deg": 0.25})
    assert "cases, and the limit is" in refusal(fastint.run, huge, out)
    assert "of memory is free" in refusal(fastint.run, fastint.load_study(huge, {"users.grid.step_deg": 1}))
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(capacity.shutil, "disk_usage", lambda path: usage._replace(free=10_000))
    assert "statistics_only" in refusal(fastint.run, STUDY, out)
    assert not out.exists()


def test_the_estimate_of_disk_covers_the_store(store):
    from fastint.engine.plan import plan_study

    assert sum(map(len, contents(store).values())) < capacity.store_bytes(plan_study(STUDY))


def test_an_absent_device_is_refused():
    assert "[cuda]" in refusal(fastint.run, STUDY, device="gpu:99")
