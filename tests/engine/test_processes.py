"""Runs in real processes that are killed, interrupted or starved of disk."""

import signal
import subprocess
import sys
import time

import pytest

import fastint
from tests.engine.waiting import SLOW_DOWN, STUDY_TEXT, chunks_done, wait_until
from tests.helpers import assert_same_arrays, refusal


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "long.toml"
    path.write_text(STUDY_TEXT)
    return path


@pytest.fixture(scope="module")
def unbroken(study):
    return fastint.run(study)


@pytest.fixture
def start(study, tmp_path):
    started = []

    def start_run():
        command = command_after(
            "signal.signal(signal.SIGINT, signal.default_int_handler)", study, tmp_path / "out.zarr"
        )
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start_run
    for process in started:
        process.kill()
        process.communicate()


def command_after(statement, study, store):
    program = f"import gc, resource, signal, fastint.cli\ngc.disable()\n{SLOW_DOWN}\n{statement}\nfastint.cli.main()"
    return [sys.executable, "-c", program, "run", str(study), "--out", str(store), "--threads", "2"]


def assert_incomplete(store):
    with pytest.warns(fastint.InputWarning, match="incomplete"):
        assert not fastint.summarize(fastint.open(store))["complete"]


def test_sigkill_at_several_moments_then_a_resume(start, study, unbroken, tmp_path):
    store = tmp_path / "out.zarr"
    for moment in (store.exists, lambda: chunks_done(store) >= 1, lambda: chunks_done(store) >= 8):
        process = start()
        wait_until(moment)
        process.kill()
        process.wait()
    assert_incomplete(store)
    kept = {
        path: path.stat().st_mtime_ns
        for done in store.glob("progress/done/*")
        for path in store.glob(f"vpl/c/{done.name}/*/*")
    }
    assert len(kept) >= 8
    assert_same_arrays(fastint.run(study, store), unbroken)
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())


def test_ctrl_c_then_a_resume(start, study, unbroken, tmp_path):
    process, store = start(), tmp_path / "out.zarr"
    wait_until(lambda: chunks_done(store) >= 3)
    process.send_signal(signal.SIGINT)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "resumes" in message
    assert "Traceback" not in message
    assert_incomplete(store)
    assert_same_arrays(fastint.run(study, store), unbroken)


def test_a_second_run_is_kept_out_while_the_first_lives(start, study, unbroken, tmp_path):
    process, store = start(), tmp_path / "out.zarr"
    wait_until(lambda: chunks_done(store) >= 1)
    process.send_signal(signal.SIGSTOP)
    time.sleep(0.05)
    for overwrite in (False, True):
        assert "another run is writing" in refusal(fastint.run, study, store, overwrite=overwrite)
    process.send_signal(signal.SIGCONT)
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert_same_arrays(fastint.open(store), unbroken)


def test_a_failing_write_gives_a_clear_error_and_resumes(study, unbroken, tmp_path):
    """The system refuses files past a size that a chunk of levels has, as a full disk refuses any."""
    store = tmp_path / "out.zarr"
    command = command_after("resource.setrlimit(resource.RLIMIT_FSIZE, (16_000, 16_000))", study, store)
    failed = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert failed.returncode == 1
    assert "writing failed" in failed.stderr
    assert "run the same command again" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert_incomplete(store)
    assert_same_arrays(fastint.run(study, store), unbroken)
