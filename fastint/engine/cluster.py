"""Runs a plan's tasks on a dask cluster, whose workers may come and go."""

import asyncio
import logging
import os
import pickle
import queue
import sys
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from itertools import islice

import distributed
from distributed import Client, KilledWorker, LocalCluster
from distributed.deploy import Cluster
from distributed.utils import silence_logging_cmgr

from fastint.engine.provenance import code_hash
from fastint.engine.scheduling import OnDone
from fastint.engine.tasks import Parts, run_on_worker
from fastint.engine.writing import RESUME_HINT, Writer
from fastint.errors import InputError, RunError

_QUEUED_TASKS, _TASKS_A_THREAD = 1024, 4
"""An adaptive cluster grows by the work that it can see, so far more is queued than there are threads."""
_FIRST_WORKER_WAIT_S, _LOST_WORKERS_WAIT_S = 3600.0, 600.0
POLL_S, NOTICE_S = 1.0, 5.0
_Outcome = Future[tuple[str, Parts]]
_log = logging.getLogger("fastint")


@contextmanager
def local_cluster(workers: int, threads: int = 1) -> Iterator[Client]:
    """Worker processes on this machine, which listen on loopback alone."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        _main_script_hidden(),
        LocalCluster(
            n_workers=workers, threads_per_worker=threads, memory_limit=0, silence_logs=logging.CRITICAL, **loopback
        ) as cluster,
        connected_to(cluster) as client,
    ):
        yield client


@contextmanager
def connected_to(scheduler: Client | Cluster | str) -> Iterator[Client]:
    """A client of a cluster or an address, closed afterwards; or the caller's own, left open."""
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"scheduler {scheduler!r}: no answer ({error}). Give the address that `dask scheduler` printed."
        ) from None
    try:
        yield client
    finally:
        with silence_logging_cmgr(logging.CRITICAL):  # Closing logs a traceback if the scheduler was lost.
            client.close()


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A new process runs its parent's script again, which without a main guard would start the study again.

    Workers need nothing from the script, and multiprocessing leaves alone a module that is itself called __main__.
    """
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def run_on_cluster(client: Client, writer: Writer, tasks: Sequence[int], device: str | None, on_done: OnDone) -> None:
    """Workers write their own chunks, unless the results are to stay in this process's memory."""
    run = _ClusterRun(client, writer, device)
    try:
        for task, outcome in run.finished(tasks):
            try:
                device_name, parts = outcome.result()
            except Exception as error:
                run.explain_failure(error)
                raise
            if writer.location.in_memory:
                for place, results in parts:
                    writer.write(place, results)
                writer.record(task)
            on_done(device_name)
    finally:
        run.cancel()


class _ClusterRun:
    """Keeps a cluster supplied with tasks, and watches that it has workers which can do them."""

    def __init__(self, client: Client, writer: Writer, device: str | None) -> None:
        self._client, self._device, self._name = client, device, uuid.uuid4().hex
        self._has_store = not writer.location.in_memory
        self._pickled_work = pickle.dumps(writer if self._has_store else writer.plan)
        self._running: dict[_Outcome, tuple[int, distributed.Future]] = {}
        self._threads, self._has_had_workers, self._has_said_so = 0, False, False
        self._workers_last_seen = time.monotonic()
        self._wait_limit_s = _wait_setting_s()

    def finished(self, tasks: Sequence[int]) -> Iterator[tuple[int, _Outcome]]:
        """Each task as it ends. Tasks are submitted even with no worker there, which is what makes a cluster adapt."""
        waiting, ended = iter(tasks), queue.SimpleQueue[_Outcome]()
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        with _scheduler_failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._check_workers()
            self._watch_workers()
            # A task, unlike scattered data, is made again when the worker that holds it dies.
            work = self._client.submit(pickle.loads, self._pickled_work, key=f"plan-{self._name}")
        while True:
            with _scheduler_failures():
                room = max(_QUEUED_TASKS, _TASKS_A_THREAD * self._threads) - len(self._running)
                for task in islice(waiting, max(room, 0)):
                    key = (f"chunk-{self._name}", task)
                    future = self._client.submit(run_on_worker, work, task, self._device, code_hash(), key=key)
                    outcome = asyncio.run_coroutine_threadsafe(_fetched(future), loop)
                    self._running[outcome] = task, future
                    outcome.add_done_callback(ended.put)
                if not self._running:
                    return
                if time.monotonic() - self._workers_last_seen > POLL_S:
                    self._watch_workers()
            with suppress(queue.Empty):
                outcome = ended.get(timeout=POLL_S)
                yield self._running.pop(outcome)[0], outcome

    def explain_failure(self, error: Exception) -> None:
        """Raises a clearer error for a failed task, if the cluster or one of its workers is at fault."""
        if isinstance(error, CancelledError):
            raise RunError(f"The cluster was closed, or its scheduler was lost. Restore it, {RESUME_HINT}") from error
        if isinstance(error, RunError):
            return
        with _scheduler_failures():
            self._check_workers()  # One that joined late has not been checked yet.
        if isinstance(error, KilledWorker):
            raise RunError(
                "Several workers in turn died on one chunk, perhaps for lack of memory. "
                f"Give them more, or fewer threads, {RESUME_HINT}"
            ) from error

    def cancel(self) -> None:
        with suppress(Exception):  # The scheduler may be gone, and the error that says so must not be hidden.
            if self._running and self._client.status == "running":
                self._client.cancel([future for _, future in self._running.values()])

    def _check_workers(self) -> None:
        def problem(pickled_writer: bytes | None, device: str | None, wanted_code: str) -> str | None:
            """A nested function is sent whole, so that a worker with no fastint can still run it."""
            try:
                from fastint.engine.tasks import worker_problem
            except Exception as error:
                return f"cannot load this version of fastint ({error}). Install it on every worker."
            return worker_problem(pickled_writer, device, wanted_code)

        arguments = (self._pickled_work if self._has_store else None, self._device, code_hash())
        for address, answer in self._client.run(problem, *arguments, on_error="ignore").items():
            if answer:
                raise InputError(f"Worker {address} {answer}")

    def _watch_workers(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection to it was lost")
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._workers_last_seen, self._has_had_workers, self._has_said_so = time.monotonic(), True, False
            return
        waited_s = time.monotonic() - self._workers_last_seen
        limit_s = self._wait_limit_s or (_LOST_WORKERS_WAIT_S if self._has_had_workers else _FIRST_WORKER_WAIT_S)
        state = "has lost all its workers" if self._has_had_workers else "has no workers"
        if waited_s > limit_s:
            raise RunError(f"The cluster {state}, and none came in {limit_s:g} s. Start some, {RESUME_HINT}")
        if waited_s > NOTICE_S and not self._has_said_so:
            _log.warning("The cluster %s. Waiting up to %g s for one; FASTINT_WORKER_WAIT_S sets that.", state, limit_s)
            self._has_said_so = True


async def _fetched(future: distributed.Future) -> tuple[str, Parts]:
    """On the client's own loop, since fetching from a worker that has just died waits until another comes."""
    return await future


def _wait_setting_s() -> float | None:
    setting = os.environ.get("FASTINT_WORKER_WAIT_S", "").strip()
    with suppress(ValueError):
        if not setting or float(setting) > 0:
            return float(setting) if setting else None
    raise InputError(f"FASTINT_WORKER_WAIT_S is {setting!r}. Give a number of seconds over 0, or unset it.")


@contextmanager
def _scheduler_failures() -> Iterator[None]:
    """dask raises OSErrors for a lost connection, which must not be taken for a failure of the disk."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(f"The cluster's scheduler does not answer: {error}. Restore it, {RESUME_HINT}") from error
