"""Work that a study does once for all its tasks, and the long calls of its statistics. None changes a result."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastint
from fastint.engine.devices import computing_on
from fastint.engine.kept import Kept
from fastint.engine.plan import plan_study
from fastint.inputs.orbits import Orbits
from fastint.methods.araim import adapter
from fastint.methods.araim.passes import full, tables
from fastint.methods.araim.passes.line_ups import LineUps, neighbours
from fastint.methods.araim.settings import AraimSettings
from fastint.prediction import user_statistics
from fastint.prediction.job import task_count
from fastint_kernels.core import tiles
from fastint_kernels.core.bits import count_bits, pack
from fastint_kernels.core.compiling import Kernel
from tests.helpers import assert_same_arrays, small_study

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")


def test_kept_values_stop_at_the_limit_and_are_not_pickled():
    kept, computed = Kept(5, len), []

    def get(store, text):
        return store.get(text, lambda: computed.append(text) or text.upper())

    assert [get(kept, text) for text in ("abc", "def", "gh") * 2] == ["ABC", "DEF", "GH"] * 2
    assert computed == ["abc", "def", "gh", "def", "gh"]
    get(pickle.loads(pickle.dumps(kept)), "abc")
    assert computed[5:] == ["abc"]


def test_threads_that_ask_together_compute_a_value_once():
    kept, computed, all_asking = Kept(100, len), [], threading.Barrier(4, timeout=60)

    def slowly():
        time.sleep(0.05)  # Long enough for the others to miss it, if they did not wait.
        computed.append(1)
        return "value"

    def ask(_):
        all_asking.wait()
        return kept.get("key", slowly)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == ["value"] * 4
    assert computed == [1]


def test_statistics_place_the_satellites_once_for_all_tasks(monkeypatch):
    study = small_study("gic", users={"grid": {"step_deg": 10}}, output__statistics_only=True)
    located, locate = [], Orbits.usable_positions_m
    monkeypatch.setattr(Orbits, "usable_positions_m", lambda *given: located.append(1) or locate(*given))
    once = fastint.run(study, threads=1)
    assert len(located) == 1

    monkeypatch.setattr(user_statistics, "_KEPT_POSITIONS_BYTES", 0)
    assert_same_arrays(once, fastint.run(study, threads=1))
    assert len(located) > 4


@pytest.mark.parametrize(("core_seconds", "tasks"), [(0.1, 8), (16, 16), (256, 64), (4096, 256), (160_000, 10_000)])
def test_tasks_grow_in_number_and_in_length(core_seconds, tasks):
    assert task_count(core_seconds) == tasks


def test_a_costly_studys_chunks_grow_with_it_up_to_those_of_a_cheap_one():
    def epochs_a_chunk(**changes):
        study = fastint.load_study("araim-lpv200", changes)
        with computing_on("cpu"):
            return plan_study(study).jobs[0].layout.chunks["time"]

    three = {"orbits.sources": ["gps24", "galileo24", "glonass24"]}
    short, longer, longest = (epochs_a_chunk(**three, **{"time.step": step}) for step in ("20min", "2min", "10s"))
    assert 2 * short < longer < longest == epochs_a_chunk(**{"time.step": "10s"})


def test_long_blocks_take_fewer_calls_and_give_the_same(monkeypatch):
    study = small_study("gic", users={"grid": {"step_deg": 30}}, time__step="10s", output__statistics_only=True)
    calls, call = [], Kernel.__call__
    monkeypatch.setattr(Kernel, "__call__", lambda *given, **static: calls.append(1) or call(*given, **static))
    long = fastint.run(study)
    long_calls = len(calls)

    monkeypatch.setattr(user_statistics, "long_blocks", lambda _: tiles.long_blocks(False))
    assert_same_arrays(long, fastint.run(study))
    assert long_calls < len(calls) - long_calls


def test_neighbours_by_hand():
    found = neighbours(np.array([[0, 5], [2, 4]], np.int16))
    assert found.tolist() == [[0, 5], [1, 4], [2, 3], [0, 6], [1, 5], [2, 4], [3, 3]]


@pytest.fixture
def rounds(monkeypatch):
    """An entry for each time that the full pass plans some fault modes."""
    found, make = [], full._tables
    monkeypatch.setattr(full, "_tables", lambda *given: found.append(1) or make(*given))
    return found


@pytest.mark.parametrize(
    ("key", "values", "times_planned"),
    [
        ("araim.gps.ura_m", [1, 1.5, 2], 1),
        ("araim.gps.p_sat", [1e-5, 2e-5, 1e-6], 3),
        ("araim.galileo.p_const", [1e-4, 1e-5], 2),
        ("araim.p_thres", [8e-8, 9e-8], 2),
        ("araim.reserve_for_exclusion", [False, True], 2),
    ],
)
def test_variants_share_their_fault_modes_only_if_those_are_the_same(key, values, times_planned, rounds):
    swept = fastint.run(small_study("araim", sweep={key: values}), threads=1)
    assert len(rounds) == times_planned
    for place, value in enumerate(values):
        alone = fastint.run(fastint.load_study(small_study("araim"), {key: value}))
        np.testing.assert_array_equal(swept["vpl"][place], alone["vpl"])


def test_a_long_sweep_keeps_the_tables_of_its_latest_variants_alone(monkeypatch):
    monkeypatch.setattr(tables, "_MOST_CACHES", 2)
    study_tables = tables.StudyTables()

    def cache(p_sat):
        line_ups = LineUps(np.zeros(1, int), np.full((2, 1), p_sat), np.full((2, 1), 1e-8), AraimSettings())
        return study_tables.cache(line_ups, full._tables, False)

    first, second = cache(1e-5), cache(2e-5)
    assert cache(1e-5) is first
    cache(3e-5)
    assert cache(1e-5) is first
    assert cache(2e-5) is not second


def test_planning_ahead_takes_fewer_rounds_and_gives_the_same(rounds, monkeypatch):
    study = small_study("araim", output__chunk_cases=12)
    as_met = fastint.run(study, threads=1)
    rounds_as_met = len(rounds)

    monkeypatch.setattr(adapter, "_CASES_A_SPARE_PLAN", 0.01)
    assert_same_arrays(as_met, fastint.run(study, threads=1))
    assert len(rounds) - rounds_as_met < rounds_as_met


@pytest.mark.parametrize("satellites", [1, 64, 65, 300])
def test_bits_are_counted_over_any_number_of_words(satellites):
    flags = np.random.default_rng(satellites).random((20, satellites)) < np.linspace(0, 1, 20)[:, None]
    np.testing.assert_array_equal(count_bits(pack(flags)), flags.sum(axis=1))
