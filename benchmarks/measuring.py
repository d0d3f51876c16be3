"""Timing, and the rows that every benchmark gives."""

import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import fastint
from fastint.engine.devices import computing_on
from fastint.engine.plan import plan_study
from fastint.methods import Study

MAIN = "araim-lpv200"
_SAMPLES_A_SECOND = 500


@dataclass(frozen=True)
class Options:
    repeats: int
    device: str | None
    shared: Path
    """Holds `data/`, the real files. What needs one of them is left out where it is absent."""

    @property
    def device_arguments(self) -> tuple[str, ...]:
        return ("--device", self.device) if self.device else ()


@dataclass(frozen=True)
class Row:
    measure: str
    values: Sequence[float]
    unit: str

    def markdown(self) -> str:
        """The median, and the range of the repeats."""
        spread = f"{_number(min(self.values))} to {_number(max(self.values))}" if len(self.values) > 1 else ""
        return f"| {self.measure} | {_number(statistics.median(self.values))} {self.unit} | {spread} |"


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def seconds_of(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def run_seconds(study: Study, options: Options, **more: Any) -> float:
    """From the study to a finished store on disk."""
    with tempfile.TemporaryDirectory() as folder:
        return seconds_of(lambda: fastint.run(study, Path(folder) / "out.zarr", device=options.device, **more))


def core_seconds(study: Study, options: Options, with_summary: bool = False) -> float:
    """The same in processor time, of all threads together."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        results = fastint.run(study, Path(folder) / "out.zarr", device=options.device)
        if with_summary:
            fastint.summarize(results)
        return time.process_time() - start


def user_epochs(study: Study) -> int:
    """The cases of one variant."""
    with computing_on("cpu"):
        return plan_study(study).jobs[0].cases


def lock_time_us(study: Study, options: Options) -> float:
    """For how long one user at one epoch holds Python's lock, as py-spy samples a warm run on one thread."""
    run_seconds(study, options)
    with tempfile.TemporaryDirectory() as folder:
        stacks = Path(folder) / "stacks.txt"
        command = ["py-spy", "record", "--gil", "--nonblocking", "--format=raw", f"--rate={_SAMPLES_A_SECOND}"]
        with subprocess.Popen([*command, f"--pid={os.getpid()}", f"--output={stacks}"], stdout=subprocess.PIPE) as spy:
            assert spy.stdout is not None
            spy.stdout.readline()  # It has begun.
            fastint.run(study, Path(folder) / "out.zarr", device=options.device, threads=1)
            spy.send_signal(signal.SIGINT)
            spy.communicate()
        samples = sum(int(line.rsplit(" ", 1)[1]) for line in stacks.read_text().splitlines())
    return 1e6 * samples / _SAMPLES_A_SECOND / user_epochs(study)


def yardstick_us() -> list[float]:
    """The C yardstick's time for one geometry, measured now; empty where there is no gcc to build it."""
    if not shutil.which("gcc"):
        return []
    return [1e6 / float(in_process("-m", "benchmarks.yardstick")[2].split()[-1])]


def core_times_us(
    studies: Mapping[str, Study], options: Options, with_summary: bool = False
) -> tuple[dict[str, list[float]], list[float]]:
    """Each study's processor time for one user at one epoch, warm, and the yardstick's. They take turns."""
    cases = {name: user_epochs(study) for name, study in studies.items()}
    for study in studies.values():
        core_seconds(study, options, with_summary)
    ours_us, theirs_us = {name: list[float]() for name in studies}, list[float]()
    for _ in range(options.repeats):
        theirs_us += yardstick_us()
        for name, study in studies.items():
            ours_us[name].append(1e6 * core_seconds(study, options, with_summary) / cases[name])
    return ours_us, theirs_us


def cost_row(name: str, times_us: Sequence[float], theirs_us: Sequence[float]) -> Row:
    """In yardstick times, or in µs where there is no yardstick."""
    return Row(name, ratios(times_us, theirs_us), "yardstick times") if theirs_us else Row(name, times_us, "µs")


def rates(studies: Mapping[str, Study], options: Options) -> dict[str, list[float]]:
    """Geometries a second, warm. The studies take turns, so that a slow spell of the machine slows them all."""
    cases = {name: int(fastint.run(study, device=options.device)["available"].size) for name, study in studies.items()}
    found: dict[str, list[float]] = {name: [] for name in studies}
    for _ in range(options.repeats):
        for name, study in studies.items():
            found[name].append(cases[name] / run_seconds(study, options))
    return found


def ratios(first: Sequence[float], second: Sequence[float]) -> list[float]:
    return [a / b for a, b in zip(first, second, strict=True)]


def in_process(*arguments: str, cache: str | None = None) -> tuple[float, float, str]:
    """Runs Python with these arguments in an empty folder. Gives seconds, peak memory in MB, and its output."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    environment |= {} if cache is None else {"FASTINT_CACHE": cache}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        child = psutil.Popen(
            [sys.executable, *arguments], cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT
        )
        while child.poll() is None:
            try:
                peak = max(peak, child.memory_info().rss)
                time.sleep(0.02)
            except psutil.NoSuchProcess:
                break
        seconds, code = time.perf_counter() - start, child.wait()
        output.seek(0)
        if code:
            raise RuntimeError(f"{arguments} failed:\n{output.read()}")
        return seconds, peak / 1e6, output.read()


def warm_in_process(
    changes: Mapping[str, Any], options: Options, repeats: int, cores: int | None = None
) -> tuple[list[float], float]:
    """Rates of the main study in a process of its own, after a warm-up, and its peak memory with a summary."""
    request = json.dumps({"changes": changes, "device": options.device, "repeats": repeats})
    pin = f"import os; os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}]); " if cores else ""
    _, peak_mb, output = in_process("-c", f"{pin}from benchmarks.measuring import _child; _child({request!r})")
    return json.loads(output.splitlines()[-1]), peak_mb


def _child(request: str) -> None:
    asked, found = json.loads(request), []
    fastint.run(MAIN, "warm-up.zarr", device=asked["device"])
    study = fastint.load_study(MAIN, asked["changes"])
    for repeat in range(asked["repeats"]):
        start = time.perf_counter()
        results = fastint.run(study, f"{repeat}.zarr", device=asked["device"])
        found.append(results["available"].size / (time.perf_counter() - start))
    fastint.summarize(results)
    print(json.dumps(found))
