"""Chunks that are written without zarr are the ones that zarr would write."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import fastint
from fastint.engine import store
from fastint.engine.location import locate
from fastint.engine.store import chunk_bytes, chunk_key
from tests.helpers import small_study


def document(dtype="int16", fill=-1):
    return store._document(("time", "site"), [5, 7], [2, 4], np.dtype(dtype), fill, {})


def chunk_files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/c/**/*") if path.is_file()}


@pytest.mark.parametrize(("dtype", "fill"), [("float64", "NaN"), ("float32", "NaN"), ("int16", -1), ("uint8", 255)])
@pytest.mark.parametrize("index", [np.s_[2:4, 0:4], np.s_[4:5, 4:7]], ids=["inside", "at the edge"])
def test_a_chunk_has_the_bytes_that_zarr_gives_it(tmp_path, dtype, fill, index):
    array, values = document(dtype, fill), np.arange(35).reshape(7, 5).T[index]
    store.array_at(locate(tmp_path), "values", array)[index] = values
    assert bytes(chunk_bytes(array, values)) == (tmp_path / "values" / chunk_key(array, index)).read_bytes()


def test_a_store_is_the_same_by_either_way(tmp_path):
    study = small_study(output__chunk_cases=12, limits__val_m=12)
    fastint.run(study, tmp_path / "direct")
    shutil.copytree(tmp_path / "direct", tmp_path / "zarr", ignore=shutil.ignore_patterns("c"))
    for name, written in zarr.open_group(tmp_path / "direct").arrays():
        with zarr.config.set({"array.write_empty_chunks": True}):
            zarr.open_array(tmp_path / "zarr" / name)[...] = written[...]
    assert any(path.parts[0] == "vpl" for path in chunk_files(tmp_path / "zarr"))
    assert chunk_files(tmp_path / "direct") == chunk_files(tmp_path / "zarr")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def half_written(path, data):
        path.write_text("half")
        raise OSError("no room")

    location = locate(tmp_path)
    location.write({"vpl/c/0": b"old"})
    monkeypatch.setattr(Path, "write_bytes", half_written)
    with pytest.raises(OSError, match="no room"):
        location.write({"vpl/c/0": b"new"})
    assert location.files() == {"vpl/c/0"}
    assert (tmp_path / "vpl/c/0").read_bytes() == b"old"
