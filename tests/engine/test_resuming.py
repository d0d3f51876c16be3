"""A resumed run never keeps results that belong to other users, and says so when they came from other code."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

import fastint
import fastint_kernels
from fastint.engine import provenance, resuming, store
from fastint.inputs.users import airports
from fastint.prediction.job import SnapshotJob
from tests.helpers import assert_same_arrays, refusal, small_study

STUDY = small_study(users__sites=["KDEN", "LOWI"], output__chunk_cases=4)


def run(out, study=STUDY, **options):
    return fastint.run(study, out, engine="reference", **options).load()


@pytest.fixture
def unfinished(tmp_path):
    run(tmp_path / "out.zarr")
    (tmp_path / "out.zarr/progress/done/1").unlink()
    return tmp_path / "out.zarr"


def use_code(monkeypatch, name):
    for module in (resuming, store):
        monkeypatch.setattr(module, "code_hash", lambda: name)


@pytest.mark.parametrize(("field", "coordinate"), [("lat", "lat"), ("lon", "lon"), ("elevation", "height")])
def test_a_site_that_the_airport_database_has_moved_is_refused(unfinished, monkeypatch, field, coordinate):
    airport = airports._airports()["LOWI"]
    monkeypatch.setitem(airport, field, airport[field] + 0.001)
    before = (unfinished / f"{coordinate}/c/0").read_bytes()
    message = refusal(run, unfinished)
    assert f"{coordinate} at site LOWI was" in message
    assert "--overwrite" in message
    assert (unfinished / f"{coordinate}/c/0").read_bytes() == before


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"junk")], ids=["deleted", "damaged"])
def test_a_damaged_coordinate_is_written_again(unfinished, damage):
    damage(unfinished / "lat/c/0")
    assert_same_arrays(run(unfinished), run(None))


def test_a_store_keeps_the_chunks_that_it_was_begun_with(unfinished, monkeypatch, computed):
    monkeypatch.setattr(SnapshotJob, "_chunks", lambda *_: {"time": 5, "site": 1})
    resumed = run(unfinished)
    assert computed == [1]
    assert (resumed.attrs["complete"], resumed.attrs["tasks"]) == (1, 3)
    assert_same_arrays(resumed, run(None))


def test_a_key_that_the_store_predates_counts_as_its_default(unfinished):
    root = json.loads((unfinished / "zarr.json").read_text())
    study = json.loads(root["attributes"]["study"])
    del study["gic"]["bias_m"]
    root["attributes"]["study"] = json.dumps(study)
    (unfinished / "zarr.json").write_text(json.dumps(root))
    assert "gic.bias_m was 1.125" in refusal(run, unfinished, fastint.load_study(STUDY, {"gic.bias_m": 2}))
    assert run(unfinished).attrs["complete"] == 1


def test_other_code_is_warned_of_until_the_store_is_overwritten(unfinished, monkeypatch):
    first = provenance.code_hash()
    use_code(monkeypatch, "second")
    for _ in range(2):
        with pytest.warns(fastint.InputWarning, match=f"Some of these results.*{first}; this is second.*--overwrite"):
            results = run(unfinished)
        assert results.attrs["code_hash"] == f"{first}, second"
        assert ["--overwrite" in text for text in fastint.summarize(results)["warnings"]] == [True]
    results = run(unfinished, overwrite=True)
    assert (results.attrs["code_hash"], results.attrs["warnings"]) == ("second", "[]")


def test_a_finished_store_stays_the_work_of_the_code_that_computed_it(tmp_path, monkeypatch):
    first = run(tmp_path / "out.zarr").attrs["code_hash"]
    use_code(monkeypatch, "second")
    with pytest.warns(fastint.InputWarning, match="These results were computed by another version"):
        assert run(tmp_path / "out.zarr").attrs["code_hash"] == first
    use_code(monkeypatch, first)
    with warnings.catch_warnings(action="error", category=fastint.InputWarning):
        assert run(tmp_path / "out.zarr").attrs["warnings"] == "[]"


def test_the_hash_follows_what_computes_and_nothing_else(tmp_path, monkeypatch):
    here = provenance.code_hash.__wrapped__()
    for package in (fastint, fastint_kernels):
        shutil.copytree(package.__path__[0], tmp_path / package.__name__, ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(provenance, "_PACKAGE", tmp_path / "fastint")
    monkeypatch.setattr(fastint_kernels, "__file__", str(tmp_path / "fastint_kernels/__init__.py"))

    def changes_with(name, edit=lambda source: source + b"\nx = 1"):
        source = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(edit(source))
        changed = provenance.code_hash.__wrapped__() != here
        (tmp_path / name).write_bytes(source)
        return changed

    assert all(
        map(changes_with, ["fastint_kernels/core/sky.py", "fastint/inputs/orbits/sp3.py", "fastint/study/limits.py"])
    )
    assert not any(map(changes_with, ["fastint/cli.py", "fastint/methods/gbas/figures.py"]))
    assert not changes_with("fastint/study/limits.py", lambda source: source.replace(b"\n", b"\r\n"))
