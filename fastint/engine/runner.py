"""One run, from a plan to a finished store."""

import errno
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

from fastint.engine.capacity import check_room
from fastint.engine.devices import computing_on, device_for, sharing_gpu
from fastint.engine.location import Location
from fastint.engine.locking import locked
from fastint.engine.plan import Plan, plan_study
from fastint.engine.scheduling import run_on_threads
from fastint.engine.writing import RESUME_HINT, Writer
from fastint.errors import InputError, InputWarning, RunError
from fastint.study.job import Engine
from fastint.study.model import BaseStudy

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Resources:
    """Where the tasks run. `fastint.run` describes each field."""

    scheduler: "Client | Cluster | str | None" = None
    workers: int | None = None
    device: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        for name, counted in (("workers", "local processes to start"), ("threads", "threads in each process")):
            if (count := getattr(self, name)) is None:
                continue
            if not isinstance(count, Integral) or int(count) < 1 or self.is_remote:
                raise InputError(f"{name} is the number of {counted}, 1 or more. With a scheduler, leave it out.")

    @property
    def is_remote(self) -> bool:
        """Whether the tasks go to a cluster that someone else has started."""
        return self.scheduler not in (None, "threads")


class TaskCounts(NamedTuple):
    """How much of a store a run had to compute."""

    computed: int
    total: int


def prepare(study: BaseStudy, engine: Engine, resources: Resources) -> Plan:
    """Plans a study. Horizons are traced on the CPU, unless another device of this machine was asked for."""
    in_processes = resources.is_remote or resources.workers
    with (
        sharing_gpu() if in_processes else nullcontext(),
        computing_on(device_for(None if resources.is_remote else resources.device)),
    ):
        if engine == "reference" and (resources.device or "cpu").lower() != "cpu":
            warnings.warn('device has no effect, because engine is "reference".', InputWarning, stacklevel=3)
        return plan_study(study, engine)


def execute(
    plan: Plan, location: Location, resources: Resources, *, overwrite: bool = False, progress: bool = False
) -> TaskCounts:
    """Computes what the store lacks."""
    writer, devices = _checked_writer(plan, location, overwrite), set()
    device = device_for(resources.device, plan.core_seconds)
    with _client_for(resources) as client, _store_failures(location), locked(location):
        tasks = writer.begin(overwrite)
        counts = TaskCounts(len(tasks), writer.plan.tasks)
        with _progress(counts, shown=progress) as advance:

            def on_done(device_name: str) -> None:
                devices.add(device_name if plan.engine == "jax" else "cpu")
                advance()

            if client is None:
                run_on_threads(writer, tasks, resources.threads, device, on_done)
            elif tasks:
                from fastint.engine.cluster import run_on_cluster

                run_on_cluster(client, writer, tasks, device, on_done)
        writer.finish(devices)
    return counts


def _checked_writer(plan: Plan, location: Location, overwrite: bool) -> Writer:
    """Refuses a location that is taken, too small or out of reach, and changes nothing there."""
    writer = Writer(location, plan)
    try:
        writer.check_claim(overwrite)
        location.check_writable()
        check_room(plan, location)
    except OSError as error:
        raise InputError(f"{location.name}: cannot be reached: {error}. {location.cure_for(error)}.") from None
    return writer


def _client_for(resources: Resources) -> "AbstractContextManager[Client | None]":
    """A dask client, or None for a run on threads, which saves the time that importing `distributed` takes."""
    if not resources.is_remote and not resources.workers:
        return nullcontext()
    from fastint.engine.cluster import connected_to, local_cluster

    if resources.workers:
        return local_cluster(resources.workers, resources.threads or 1)
    assert resources.scheduler is not None
    return connected_to(resources.scheduler)


@contextmanager
def _store_failures(location: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Free some space" if error.errno in _NO_ROOM else location.cure_for(error)
        raise RunError(f"{location.name}: writing failed: {error}. {cure}, {RESUME_HINT}") from error


def _progress(counts: TaskCounts, shown: bool) -> AbstractContextManager[Callable[[], None]]:
    if not shown:
        return nullcontext(lambda: None)
    from fastint.engine.progress import progress_bar

    return progress_bar(counts.total - counts.computed, counts.total)
