"""Runs a plan's tasks under dask, on threads or on a cluster, with a bounded number in the graph."""

import os
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import psutil

from fastint.engine.devices import computing_on
from fastint.engine.job import Arrays
from fastint.engine.plan import Place, Plan
from fastint.engine.writing import Writer
from fastint.errors import InputError
from fastint.version import __version__

OnDone = Callable[[str], None]
"""Called with the device's name as each task ends."""
_GRAPH_TASKS, _TASKS_A_THREAD, _WAIT_FOR_WORKER_S = 2048, 4, 3600


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_on_threads(writer: Writer, tasks: Sequence[int], device: str | None, on_done: OnDone) -> None:
    """In this process, with a thread for each core."""
    from dask.threaded import get

    # A thread's chunk takes up to about 250 MB, so a machine with many cores and little memory gets fewer.
    pool = ThreadPoolExecutor(max(min(cores(), psutil.virtual_memory().available // 250_000_000), 1))
    callbacks = [(None, None, None, lambda key, result, *_: on_done(result), None)]
    interrupted = False
    try:
        for first in range(0, len(tasks), _GRAPH_TASKS):
            graph = {("chunk", task): (_fill, writer, task, device) for task in tasks[first : first + _GRAPH_TASKS]}
            get(graph, list(graph), pool=pool, callbacks=callbacks)
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)


@contextmanager
def client_for(scheduler: Any, workers: int | None) -> Iterator[Any]:
    """A distributed Client for an address, a cluster or a number of local processes; None for threads."""
    if workers is None and scheduler in (None, "threads"):
        yield None
        return
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError(
            "workers is the number of local processes to start, 1 or more. With a scheduler, leave it out."
        )
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if workers is not None:
            loopback = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "worker_dashboard_address": "127.0.0.1:0",
            }
            cluster = LocalCluster(n_workers=workers, threads_per_worker=1, memory_limit=0, silence_logs=50, **loopback)
            scheduler = stack.enter_context(cluster)
        try:
            client = (
                scheduler
                if isinstance(scheduler, Client)
                else stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"scheduler {scheduler!r}: no answer ({error}). Give the address that `dask scheduler` printed."
            ) from None
        yield client


def run_on_cluster(client: Any, writer: Writer, tasks: Sequence[int], device: str | None, on_done: OnDone) -> None:
    """Workers write their own chunks, unless the results are to stay in this process's memory."""
    from distributed import as_completed

    in_memory, run = writer.location.in_memory, uuid.uuid4().hex
    client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
    payload = pickle.dumps(writer.plan if in_memory else writer)
    _check_workers(client, None if in_memory else payload, device)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, unlike scattered data, is made again when the worker that holds it dies.
        shared = client.submit(pickle.loads, payload, key=f"plan-{run}")
    waiting, running = iter(tasks), as_completed(with_results=True, loop=client.loop)

    def top_up() -> None:
        threads = sum(client.nthreads().values())
        for task in islice(waiting, max(_TASKS_A_THREAD * max(threads, 1) - running.count(), 0)):
            running.add(
                client.submit(_compute if in_memory else _fill, shared, task, device, key=(f"chunk-{run}", task))
            )

    try:
        top_up()
        for future, result in running:
            if in_memory:
                result, parts = result
                for place, arrays in parts:
                    writer.write(place, arrays)
                writer.record(future.key[1])
            on_done(result)
            top_up()
    finally:
        client.cancel([shared, *running.futures])


def _check_workers(client: Any, writer: bytes | None, device: str | None) -> None:
    try:
        problems = client.run(_problem_on_worker, writer, device, __version__)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load fastint ({error}). Install fastint {__version__} on every worker."
        ) from None
    for address, problem in problems.items():
        if problem:
            raise InputError(f"Worker {address} {problem}")


def _problem_on_worker(writer: bytes | None, device: str | None, version: str) -> str | None:
    if version != __version__:
        return f"has fastint {__version__}, not {version}. Install the same version everywhere."
    try:
        with computing_on(device):
            if writer is not None:
                pickle.loads(writer).probe()
    except InputError as error:
        return f"cannot run this: {error}"
    except Exception as error:  # Each kind of remote store has errors of its own.
        return f"cannot reach the store: {error}. Put it on a file system that all workers share, or at a URL."
    return None


def _fill(writer: Writer, task: int, device: str | None) -> str:
    with computing_on(device) as name:
        for place, results in writer.plan.compute(task):
            writer.write(place, results)
    writer.record(task)
    return name


def _compute(plan: Plan, task: int, device: str | None) -> tuple[str, list[tuple[Place, Arrays]]]:
    with computing_on(device) as name:
        return name, list(plan.compute(task))
