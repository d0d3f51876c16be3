"""Kernels are compiled once, kept on disk, and compiled again when what was kept fails."""

import hashlib
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

from fastint.engine.progress import progress_bar
from fastint_kernels.core import compiling, kernel_cache
from fastint_kernels.core.compiling import Kernel
from tests.engine.waiting import wait_until

VALUES = np.arange(4.0)


def doubled_sine(values):
    return 2 * jnp.sin(values)


def call(kernel, values=VALUES):
    with jax.enable_x64(True):
        np.testing.assert_allclose(kernel(values), 2 * np.sin(values), rtol=1e-14)
    return kernel


def compiles_on_next_start():
    """A new `Kernel` knows nothing but the disk, as a new process does."""
    return call(Kernel(doubled_sine)).seconds["compiling"] > 0


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", tmp_path / "kernels")
    return tmp_path / "kernels"


@pytest.fixture
def saved(folder):
    assert compiles_on_next_start()
    (path,) = (path for path in folder.iterdir() if not path.suffix)
    return path


def test_a_saved_kernel_is_loaded_and_the_time_is_counted(saved):
    before, busy_s = compiling.seconds_spent(), compiling.activity.elapsed_s
    kernel = call(Kernel(doubled_sine))
    assert kernel.seconds["loading"] > 0 == kernel.seconds["tracing"] == kernel.seconds["compiling"]
    assert compiling.activity.elapsed_s == busy_s
    call(kernel, np.arange(5.0))
    assert min(kernel.seconds["tracing"], kernel.seconds["compiling"]) > 0
    assert compiling.seconds_spent()["compiling"] > before["compiling"]
    assert compiling.activity.elapsed_s - busy_s > kernel.seconds["compiling"]


def test_jaxs_own_cache_neither_spoils_ours_nor_is_switched_off(saved, tmp_path):
    settings = {"jax_compilation_cache_dir": str(tmp_path / "jax"), "jax_persistent_cache_min_compile_time_secs": 0}
    with ExitStack() as stack:
        stack.callback(compilation_cache.reset_cache)
        for name, value in settings.items():
            stack.callback(jax.config.update, name, getattr(jax.config, name))
            jax.config.update(name, value)
        compilation_cache.reset_cache()
        for _ in range(2):  # The second miss in our cache would be a hit in JAX's.
            saved.unlink()
            assert compiles_on_next_start()
        jax.jit(lambda value: value + 1)(1)
    assert not compiles_on_next_start()
    assert [path.name.split("-")[0] for path in tmp_path.glob("jax/*-cache")] == ["jit__lambda"]


@pytest.mark.parametrize("damage", ["cut", "not a kernel"])
def test_a_file_that_does_not_load_is_replaced(saved, damage):
    junk = pickle.dumps((b"code", None, None))
    saved.write_bytes(saved.read_bytes()[:-9] if damage == "cut" else hashlib.sha256(junk).digest() + junk)
    assert compiles_on_next_start()
    assert not compiles_on_next_start()


class FailsWhenWaitedFor:
    def block_until_ready(self):
        raise jax.errors.JaxRuntimeError("NOT_FOUND: Function fusion not found")


@pytest.mark.parametrize("broken", [lambda _: FailsWhenWaitedFor(), lambda _: 1 / 0], ids=["later", "at once"])
def test_a_kernel_that_loads_and_then_fails_is_compiled_again(saved, monkeypatch, broken):
    written = saved.stat().st_mtime_ns
    monkeypatch.setattr(kernel_cache, "load", lambda *_: broken)
    assert compiles_on_next_start()
    assert saved.stat().st_mtime_ns > written


def test_the_bar_says_what_is_being_compiled_and_for_how_long(capsys, monkeypatch):
    with compiling.activity.during("levels"), progress_bar(0, 2):
        pass
    with progress_bar(1, 2) as advance:
        monkeypatch.setattr(compiling.activity, "elapsed_s", compiling.activity.elapsed_s + 7)
        advance()
    waiting, finished = capsys.readouterr().err.splitlines()
    assert waiting.endswith("compiling levels")
    assert "2/2 chunks" in finished
    assert finished.endswith("(7 s compiling)")


def test_a_folder_that_cannot_be_made_costs_only_time(folder):
    folder.write_text("a file")
    assert compiles_on_next_start()


def test_a_refused_option_does_not_take_the_others_with_it(monkeypatch):
    known, given, compile_with = compiling.accepted_cpu_options(), [], compiling._compiled
    assert "xla_disable_hlo_passes" in known
    monkeypatch.setattr(compiling, "CPU_OPTIONS", {"xla_cpu_no_such_option": True} | known)
    monkeypatch.setattr(
        compiling, "_compiled", lambda code, options: given.append(options) or compile_with(code, options)
    )
    assert compiles_on_next_start()
    assert given[-1] == known


@pytest.mark.parametrize("arctangent", [jnp.arctan, lambda x: jnp.arctan2(x, 1.0)], ids=["arctan", "arctan2"])
def test_an_arctangent_is_right_with_the_emitter_of_jax_0_11(monkeypatch, arctangent):
    """A user's function may hold one. Only AVX-512 shows the wrong values, so the option is checked too."""
    given, compile_with = [], compiling._compiled
    monkeypatch.delitem(compiling.CPU_OPTIONS, "xla_cpu_use_fusion_emitters")
    monkeypatch.setattr(
        compiling, "_compiled", lambda code, options: given.append(options) or compile_with(code, options)
    )
    slopes = np.linspace(0, 3, 720)
    with jax.enable_x64(True):
        found = Kernel(lambda values: arctangent(values), is_saved=False)(slopes)
    np.testing.assert_allclose(found, np.arctan(slopes), rtol=1e-14)
    assert "xla_cpu_prefer_vector_width" not in given[-1]


def test_two_shapes_compile_at_once_and_each_only_once():
    both_tracing, seen = threading.Barrier(2, timeout=60), []

    def meeting(values):
        both_tracing.wait()
        seen.append(list(compiling.activity.kernel_names))
        return doubled_sine(values)

    kernel = Kernel(meeting)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda length: call(kernel, np.arange(length * 1.0)), [2, 2, 3, 3]))
    assert len(seen) == 2
    assert seen[0] == ["meeting", "meeting"]
    assert compiling.activity.kernel_names == []


def test_a_thread_compiles_a_later_kernel_instead_of_waiting():
    started, warmed_up = threading.Event(), threading.Event()

    def held_up(values):
        started.set()
        assert warmed_up.wait(60)
        return doubled_sine(values)

    first, later = Kernel(held_up), Kernel(doubled_sine)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(call, first)
        assert started.wait(60)
        with compiling.compiling_ahead(iter([lambda: call(later), warmed_up.set])):
            call(first)
        other.result()
    assert len(first.compiled) == len(later.compiled) == 1
    with compiling.compiling_ahead(iter([pytest.fail])):  # With nothing to wait for, no call is run.
        call(Kernel(doubled_sine))


def test_a_kernel_that_another_process_is_compiling_is_waited_for(saved, monkeypatch):
    """The lock is the operating system's, and so keeps out another thread just as it does another process."""
    code = saved.read_bytes()
    saved.unlink()
    with ThreadPoolExecutor(1) as pool:
        with kernel_cache.sole_compiler_of(saved):
            second = pool.submit(compiles_on_next_start)
            wait_until(lambda: compiling.activity.kernel_names)
            with pytest.raises(TimeoutError):
                second.result(timeout=0.2)
            saved.write_bytes(code)
        assert not second.result()
        saved.unlink()
        with kernel_cache.sole_compiler_of(saved):
            monkeypatch.setattr(kernel_cache, "LONGEST_WAIT_S", 0.01)
            assert pool.submit(compiles_on_next_start).result()


@pytest.mark.parametrize(
    "statement",
    [
        "from fastint_kernels.core.sums import total",
        "from fastint_kernels.core import other, sums",
        "from fastint_kernels.core import (\n    other,\n    sums,\n)",
        "def later():\n    import fastint_kernels.core.sums",
    ],
)
def test_an_edit_to_any_imported_module_changes_the_key(statement, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    (tmp_path / "core").mkdir()
    (tmp_path / "levels.py").write_text(statement)
    (tmp_path / "core/sums.py").write_text("from fastint_kernels.core.deep import value")

    def key_with(name, text):
        (tmp_path / f"core/{name}.py").write_text(text)
        kernel_cache._hash_and_imports.cache_clear()
        return kernel_cache.source_hash(tmp_path / "levels.py")

    first = key_with("deep", "from fastint_kernels.core import sums\nvalue = 1")
    assert key_with("unused", "value = 2") == first
    assert key_with("deep", "from fastint_kernels.core import sums\nvalue = 2") != first
