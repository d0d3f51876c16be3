import pytest

import fastint
from fastint.report import page
from fastint.study.shipped import shipped_studies


def shrunk(study):
    if study.observations:
        return ["observations.simulated.step=1min"]
    if study.kind == "multipath":
        return ["multipath.runs=32"]
    if study.kind == "surface":
        return ["time.duration=20min"]
    if study.time.departures:
        return ["time.departures.step=6h"]
    if study.users.trajectory:
        return ["time.step=10s"]
    return ["time.duration=6h", "time.step=2h", *(["users.grid.step_deg=40"] if study.users.grid else [])]


@pytest.mark.parametrize("name", shipped_studies())
def test_it_runs_and_reports(cli, tmp_path, monkeypatch, name):
    monkeypatch.setattr(page, "MOST_VARIANTS", 2)  # Every variant runs, but only the worst and the best are drawn.
    changes = [part for change in shrunk(fastint.load_study(name)) for part in ("--set", change)]
    run = cli("run", name, *changes)
    assert run.code == 0, run.err
    assert fastint.open(f"{name}.zarr").attrs["complete"] == 1
    assert cli("report", f"{name}.zarr").code == 0
    assert name in (tmp_path / f"{name}.html").read_text("utf-8")
