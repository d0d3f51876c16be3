import json
import subprocess
import sys

import pytest

import fastint
from fastint.study.shipped import shipped_studies

SMALL = ("--set", "users.grid.step_deg=40", "--set", "time.step=3h")


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fastint", "--help"], capture_output=True, text=True, check=True
    )
    assert "summary" in done.stdout
    assert not {"jax", "numpy", "xarray"} & {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_a_small_run_imports_only_what_it_needs(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "fastint", "run", "araim-lpv200", "--set", "users.sites=[1,2]"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert imported & {"jax", "dask.array", "distributed", "matplotlib"} == {"jax"}


@pytest.mark.parametrize("name", ["summarize", "explain", "compare", "report.level_map"])
def test_each_way_into_a_store_brings_the_methods_with_it(name):
    """Results may come from xarray alone, in a process that has run nothing."""
    module = "fastint.report" if "." in name else "fastint"
    code = f"import {module}; fastint.{name}; from fastint.study.model import complete_study; complete_study()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_public_names_all_exist():
    assert all(getattr(fastint, name) for name in fastint.__all__)


def test_from_init_to_summary(cli, tmp_path):
    assert all(name in cli("studies").out for name in shipped_studies())
    assert cli("init", "araim-lpv200", "mine.toml").code == 0
    assert "725,760" in cli("check", "mine.toml").out
    done = cli("run", "mine.toml", *SMALL, "--figure", "map.png")
    assert done.code == 0
    assert all(word in done.out for word in ("availability", "coverage", "p99.5", "mine.zarr"))
    assert "chunks" in done.err
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("summary", "mine.zarr", "--json").out) == fastint.summarize(fastint.open("mine.zarr"))
    assert "already there" in cli("run", "mine.toml", *SMALL).out


def test_orbits_lists_the_satellites(cli):
    assert "24 GPS" in cli("orbits", "gps24").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "araim_lvp200"), "Did you mean 'araim-lpv200'"),
        (("run", "araim-lpv200", "--set", "araim.gps.ura=2"), "Did you mean 'ura_m'"),
        (("run", "araim-lpv200", "--set", "araim.gps.p_sat=2"), "out of range"),
        (("run", "araim-lpv200", "--set", "araim.gps.p_sat"), "key.path=value"),
        (("run", "araim-lpv200", "--set", "orbits.sources=[gps24]"), "double quotes"),
        (("run", "araim-lpv200", "--set", "orbits.sources=missing.alm"), "missing.alm"),
        (("run", "araim-lpv200", "--set", "orbits.sources=cut.alm"), "cut.alm, line"),
        (("run", "araim-lpv200", "--out", "."), "not a fastint store"),
        (("run", "araim-lpv200", "--out", "cut.alm/out.zarr"), "cut.alm"),
        (("run", "araim-lpv200", "--engine", "c"), "reference"),
        (("run", "araim-lpv200", "--workers", "0"), "1 or more"),
        (("run", "araim-lpv200", "--out", "nosuch://bucket/a"), "nosuch"),
        (("init", "araim-lpv200", "cut.alm"), "File exists"),
        (("summary", "nothing.zarr"), "holds no store"),
    ],
)
def test_bad_input_exits_2_and_touches_nothing(cli, tmp_path, arguments, message):
    cut = "******** Week 38 almanac for PRN-01 ********\nID:  01\nHealth:  000\nEccentricity:  0.92E-002\n"
    (tmp_path / "cut.alm").write_text(cut)
    done = cli(*arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"cut.alm": cut}
