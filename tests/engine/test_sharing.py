"""Variants compute each distinct geometry once, and give what they give alone."""

import json
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest

import fastint
from fastint.engine import families, runner
from fastint.engine.location import locate
from fastint.engine.plan import plan_study
from fastint.prediction import job, kept_levels, sharing
from fastint.prediction.job import SnapshotJob
from fastint.study.variants import sweep_labels, variant_at, with_out
from tests.helpers import assert_same_arrays, small_study

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
FLIGHT = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 3000}
STATION = {"gbas__station": [42.5, 1.51, 100], "users__trajectory": FLIGHT, "time__step": "10s"}


@pytest.fixture
def evaluated(monkeypatch):
    """How many geometries each call of an adapter gets from here on."""
    counts, evaluate = [], SnapshotJob.evaluate

    def counted(self, geometries, *arguments):
        counts.append(len(geometries.used))
        return evaluate(self, geometries, *arguments)

    monkeypatch.setattr(SnapshotJob, "evaluate", counted)
    return counts


def assert_as_alone(part, study):
    alone = fastint.run(study)
    for name, expected in alone.data_vars.items():
        found = part[name].sel(satellite=alone.satellite) if "satellite" in expected.dims else part[name]
        # A study's size picks its kernels, whose last digits differ.
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=name)


def assert_sweep_as_alone(study):
    together = fastint.run(study)
    for labels in sweep_labels(study):
        assert_as_alone(together.sel(labels), variant_at(study, labels))
    return together


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("araim", {}),
        ("raim", {"outages__periods": [{"satellite": "G03", "start": "2000-01-01T00:00:00"}]}),
        ("rraim", {"visibility__startup_s": 600}),
        ("gbas", STATION | {"gbas__critical": True, "visibility__body_mask_deg": 20}),
        ("gic", {"output__statistics_only": True}),
    ],
)
def test_each_outage_state_is_the_study_with_those_satellites_out(kind, changes):
    study = small_study(kind, outages__probabilities=[0.5, 0.3, 0.2], outages__states_per_count=6, **changes)
    together = fastint.run(study)
    in_view = together.get("n_visible", together.get("n_visible_mean"))
    assert len(np.unique(in_view, axis=0)) > 1
    for state in together.outage.values[1::2]:
        assert_as_alone(together.sel(outage=state), with_out(study, tuple(state.split("+"))))


def test_one_satellite_out_adds_only_the_cases_that_see_it(evaluated):
    results = fastint.run(small_study(outages__each=True))
    in_view = results.n_visible.sel(outage="none")
    assert sum(evaluated) == in_view.size + in_view.sum()


def test_two_out_add_only_the_cases_that_see_both(evaluated):
    sets = {"outages__probabilities": [0.5, 0.3, 0.2], "outages__states_per_count": 200}
    few = [f"G{number:02d}" for number in range(1, 7)]
    results = fastint.run(small_study(orbits__exclude=few, **sets))
    in_view = results.n_visible.sel(outage="none").values
    assert results.sizes["outage"] == 1 + 18 + 153
    assert sum(evaluated) == (1 + in_view + in_view * (in_view - 1) / 2).sum()


@pytest.mark.parametrize(
    ("kind", "changes", "sweep", "runs"),
    [
        ("araim", {}, {"limits.val_m": [12, 15, 35], "limits.sigma_acc_m": [1.0, 1.87]}, 1),
        ("araim", {"output__statistics_only": True}, {"limits.val_m": [12, 15, 35]}, 1),
        ("araim", {"araim__optimise": True}, {"limits.val_m": [12, 35]}, 2),
        ("gic", {}, {"limits.val_m": [8, 12], "gic.ura_m": [0.75, 1.0]}, 2),
        ("gbas", STATION, {"limits.val_m": [2, 10]}, 1),
        ("gbas", {"gbas__critical": True}, {"limits.val_m": [4, 10]}, 2),
    ],
)
def test_limits_share_their_levels_unless_the_method_reads_them(kind, changes, sweep, runs, evaluated):
    fastint.run(small_study(kind, **changes))
    once = sum(evaluated)
    study = small_study(kind, sweep=sweep, **changes)
    evaluated.clear()
    results = fastint.run(study)
    assert sum(evaluated) == runs * once
    available = results.get("available", results.get("availability"))
    assert available.isel({"limits.val_m": 0}).sum() < available.isel({"limits.val_m": -1}).sum()
    assert_sweep_as_alone(study)


def test_a_constellation_less_some_satellites_shares_with_the_whole(evaluated):
    skies = {"less one": {"orbits.exclude": ["G02"]}, "whole": {}, "less two": {"orbits.exclude": ["G02", "G11"]}}
    study = small_study("gbas", gbas__critical=True, sweep={"sky": skies})
    in_view = fastint.run(study).n_visible
    assert sum(evaluated) == sum(len(np.unique(case)) for case in in_view.values.reshape(3, -1).T)
    assert_sweep_as_alone(study)


def test_satellites_of_the_same_name_in_other_places_share_nothing(evaluated):
    walker = {"system": "gps", "walker": "24/6/1", "inclination_deg": 55, "semi_major_axis_km": 26560}
    skies = {"usual": {"orbits.sources": [walker]}, "steeper": {"orbits.sources": [walker | {"inclination_deg": 56}]}}
    study = small_study(sweep={"sky": skies}, time__start="2020-01-01T00:00:00")
    results = fastint.run(study)
    assert sum(evaluated) == results.available.size
    assert_sweep_as_alone(study)


def test_periods_of_outage_share_what_they_leave_unchanged(evaluated):
    sweep = {"out": {"G05": {"outages.periods": [{"satellite": "G05"}]}, "none": {}}}
    results = fastint.run(study := small_study(sweep=sweep))
    assert sum(evaluated) == 72 + results.n_visible.diff("out").sum() < 2 * 72
    assert_sweep_as_alone(study)


@pytest.mark.parametrize("statistics_only", [False, True])
def test_a_family_too_large_for_one_task_gives_the_same(statistics_only, monkeypatch):
    study = small_study(outages__each=True, output__statistics_only=statistics_only, sweep={"limits.val_m": [10, 35]})
    whole = fastint.run(study)
    monkeypatch.setattr(job, "_SKIES_A_FAMILY", (10, 10))
    monkeypatch.setattr("fastint.prediction.user_statistics.FAMILY_CASES", 100)
    monkeypatch.setattr("fastint.prediction.adapter.SnapshotAdapter.geometries_at_once", 50)
    assert [len(group) for group in plan_study(study).variant_groups] == [20, 20, 10]
    assert_same_arrays(fastint.run(study), whole)


def test_the_strategy_is_chosen_for_the_whole_study():
    def is_bounded(**changes):
        study = fastint.load_study("araim-lpv200", {"time.step": "30min"} | changes)
        return {job.adapter.passes.strategy.bounded for job in plan_study(study).jobs}

    assert is_bounded() == is_bounded(sweep={"limits.val_m": [20, 25, 30, 35, 40]}) == {False}
    assert is_bounded(outages={"each": True}) == is_bounded(sweep={"araim.gps.ura_m": [1, 2, 3, 4, 5]}) == {True}


def test_solving_for_a_limit_computes_the_levels_once(evaluated, monkeypatch):
    found = fastint.solve(small_study(), "limits.val_m", "availability=0.9")
    assert sum(evaluated) == 72 < len(found["trials"]) * 72
    monkeypatch.setattr(kept_levels, "_MOST_BYTES", 0)
    assert fastint.solve(small_study(), "limits.val_m", "availability=0.9") == found
    levels_m = np.sort(fastint.run(small_study()).vpl.values.ravel())
    assert found["value"] == pytest.approx(levels_m[64] + 0.005, abs=0.005)  # 65 of 72 are the first 90 %.


def test_a_store_that_records_no_groups_resumes_in_sixteens(tmp_path, computed):
    study, store = small_study(outages__each=True), tmp_path / "old.zarr"
    plan = plan_study(study)
    assert plan.tasks == 1
    runner.execute(replace(plan, variant_groups=families.consecutive_groups(25)), locate(store), runner.Resources())
    root = json.loads((store / "zarr.json").read_text())
    del root["attributes"]["variant_groups"]
    (store / "zarr.json").write_text(json.dumps(root))
    for _ in range(2):  # The first resumption records the groups, and the second reads them.
        shutil.rmtree(store / "vpl/c/20")
        computed.clear()
        resumed = fastint.run(study, store)
        assert computed == [1]
    assert_same_arrays(resumed, fastint.run(study))


def test_distinct_rows_of_several_words():
    random = np.random.default_rng(1)
    case, words = random.integers(5, size=400), random.choice(np.array([0, 1, 2**63], np.uint64), (400, 3))
    label, example = sharing._distinct_rows(case, words)
    rows = np.column_stack([case.astype(np.uint64), words])
    assert (rows[example[label]] == rows).all()
    assert len(example) == len(np.unique(rows, axis=0))


def test_two_threads_evaluate_at_once(monkeypatch):
    """A lock on the way, such as that of `cached_property` in Python 3.11, would leave one core working."""
    both_inside, evaluate = threading.Barrier(2, timeout=60), SnapshotJob.evaluate
    monkeypatch.setattr(SnapshotJob, "evaluate", lambda *arguments: (both_inside.wait(), evaluate(*arguments))[1])
    assert fastint.run(small_study(output__chunk_cases=36), threads=2).attrs["tasks_done"] == 2
