import os
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import fastint
from fastint.study.shipped import shipped_studies
from tests.helpers import refusal, small_study

ROOT = Path(__file__).parents[2]


def test_the_wheel_runs_and_reports_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
        names = set(wheel.namelist())
    assert {
        "fastint/py.typed",
        "fastint_kernels/py.typed",
        *(f"fastint/configs/{n}.toml" for n in shipped_studies()),
    } <= names
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"fastint", "fastint_kernels"}

    # -S leaves the editable install's path file unread, so only the wheel can supply fastint.
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
    for arguments in (["run", "araim-lpv200", "--set", "time.step=12h"], ["report", "araim-lpv200.zarr"]):
        command = [sys.executable, "-S", "-m", "fastint", *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    assert "data:image/png" in (tmp_path / "araim-lpv200.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("module", "changes", "options", "extra"),
    [
        ("rasterio", {"visibility__terrain": "ground.tif"}, {}, "[terrain]"),
        ("s3fs", {}, {"out": "s3://bucket/out.zarr"}, "[s3]"),
        ("jax_cuda12_plugin", {}, {"device": "gpu:99"}, "[cuda]"),
    ],
)
def test_a_missing_extra_says_what_to_install(monkeypatch, tmp_path, module, changes, options, extra):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")  # Should the guard fail, nothing leaves this machine.
    monkeypatch.delitem(import_module("fsspec.registry")._registry, "s3", raising=False)
    Path("ground.tif").write_bytes(b"II*\0" + bytes(100))
    assert extra in refusal(fastint.run, small_study(**changes), **options)


def test_the_wheels_for_a_gpu_machine_meet_every_dependency():
    # What docs/clusters.md asks such a machine to have.
    present = {"jax", "jaxlib", "ml-dtypes", "numpy", "scipy", "pandas", "xarray", "matplotlib", "h5py", "typer"}
    present |= {"cloudpickle", "filelock", "fsspec", "jinja2", "psutil", "requests", "rich", "urllib3"}
    carried = dict(line.split("==") for line in (ROOT / "benchmarks/gpu/wheels.txt").read_text("utf-8").split())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        name = canonicalize_name(needed.name)
        assert name in present or (name in carried and carried[name] in needed.specifier), needed
