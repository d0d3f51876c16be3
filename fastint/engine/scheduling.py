"""Runs a plan's tasks on threads of this process, under dask."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from dask.system import cpu_count

from fastint.engine.capacity import free_memory_bytes
from fastint.engine.devices import gpu_memory_bytes
from fastint.engine.plan import Plan
from fastint.engine.tasks import fill
from fastint.engine.writing import Writer
from fastint.errors import InputError

OnDone = Callable[[str], None]
"""Called with the device's name as each task ends."""
_GRAPH_TASKS = 2048
_BYTES_A_THREAD = 250_000_000
_GPU_BYTES_A_THREAD = 2_000_000_000
"""More than the largest kernel of `make gpu-compile` needs while it runs."""
_MOST_THREADS_FOR_GPU = 8
"""More only wait for the card and for Python's lock. On an H100, 16 took a fifth longer."""
_SMALL_STUDY_CASES = 100_000


def cores() -> int:
    """How many to use: FASTINT_THREADS, or else those that the process's affinity and its container allow."""
    if not (setting := os.environ.get("FASTINT_THREADS", "").strip()):
        return cpu_count()
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"FASTINT_THREADS is {setting!r}. Give a whole number, 1 or more, or unset it.")
    return int(setting)


def default_threads(plan: Plan, device: str | None = "cpu") -> int:
    """One for each core, or fewer for a GPU, or where the machine has too little memory for so many."""
    if os.environ.get("FASTINT_THREADS", "").strip() or plan.cases < _SMALL_STUDY_CASES:
        return cores()
    room = [cores(), free_memory_bytes() // _BYTES_A_THREAD]
    if on_gpu := gpu_memory_bytes(device):
        room += [on_gpu // _GPU_BYTES_A_THREAD, _MOST_THREADS_FOR_GPU]
    return max(min(room), 1)


def run_on_threads(
    writer: Writer, tasks: Sequence[int], threads: int | None, device: str | None, on_done: OnDone
) -> None:
    """Computes and writes these tasks, a bounded number to a graph."""
    from dask.threaded import get

    pool = ThreadPoolExecutor(threads or default_threads(writer.plan, device))
    callbacks = [(None, None, None, lambda key, result, *_: on_done(result), None)]
    interrupted = False
    try:
        for first in range(0, len(tasks), _GRAPH_TASKS):
            graph = {("chunk", task): (fill, writer, task, device) for task in tasks[first : first + _GRAPH_TASKS]}
            get(graph, list(graph), pool=pool, callbacks=callbacks)
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)
