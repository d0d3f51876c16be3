"""Stores that releases have written still open, whole. The samples are never rewritten."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastint
from fastint.engine.plan import Plan
from fastint.engine.reading import FORMAT_VERSION

SAMPLES = sorted(Path(__file__).parent.glob("format-*.zip"))


def test_every_format_has_samples():
    assert {int(path.name.split("-")[1]) for path in SAMPLES} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:Left out")
def test_it_opens_whole(sample, cli, tmp_path):
    """`expected.json` holds every array's values, and the headline figures, as they were when it was written."""
    with zipfile.ZipFile(sample) as archive:
        archive.extractall(tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    results = fastint.open("sample.zarr")
    assert results.attrs["complete"] == 1
    for opened in (results, xr.open_zarr("sample.zarr")):
        for name, (dims, values) in expected["arrays"].items():
            assert list(opened[name].dims) == dims
            found = opened[name].values
            np.testing.assert_array_equal(
                found.astype("datetime64[s]").astype(str) if found.dtype.kind == "M" else found, values
            )
    summary = fastint.summarize(results)
    assert {key: summary[key] for key in expected["summary"]} == pytest.approx(expected["summary"])
    assert cli("export", "sample.zarr").code == 0


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_it_resumes(sample, computed, tmp_path, monkeypatch):
    """With its own chunks and variables, though the study has since gained keys. One sample also lacks a task."""
    with zipfile.ZipFile(sample) as archive:
        archive.extractall(tmp_path)
    store, missing = tmp_path / "sample.zarr", [1] if "araim" in sample.name else []
    before = fastint.open(store).load()
    for task in missing:
        (store / f"progress/done/{task}").unlink()
    compute = Plan.compute  # The reference engine gives the same levels, with nothing to compile.
    monkeypatch.setattr(Plan, "compute", lambda plan, task: compute(replace(plan, engine="reference"), task))
    with pytest.warns(fastint.InputWarning, match=r"another version of fastint's code \(\w+; .*--overwrite"):
        after = fastint.run(json.loads(before.attrs["study_as_written"]), store, engine=before.attrs["engine"]).load()
    assert computed == missing
    assert after.attrs["complete"] == 1
    assert set(after.variables) == set(before.variables)
    xr.testing.assert_allclose(after, before, atol=1e-3)
