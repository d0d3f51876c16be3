"""One run, from a plan to a finished store."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fastint.engine.capacity import check_room
from fastint.engine.devices import computing_on
from fastint.engine.job import Engine
from fastint.engine.location import Location
from fastint.engine.locking import locked
from fastint.engine.plan import Plan, plan_study
from fastint.engine.scheduling import client_for, run_on_cluster, run_on_threads
from fastint.engine.writing import Writer
from fastint.errors import InputError, RunError
from fastint.study.model import Study


@dataclass(frozen=True)
class Resources:
    """Where the tasks run."""

    scheduler: Any = None
    workers: int | None = None
    device: str | None = None


def prepare(study: Study, engine: Engine, resources: Resources) -> Plan:
    """Plans a study. A cluster's device need not be here too, so then horizons are worked out on JAX's default."""
    with computing_on(resources.device if resources.scheduler is None else None):
        return plan_study(study, engine)


def check_destination(plan: Plan, location: Location, overwrite: bool) -> Writer:
    """Refuses a location that is taken, too small or out of reach, and changes nothing there."""
    writer = Writer(location, plan)
    try:
        writer.check_claim(overwrite)
        location.check_writable()
        check_room(plan, location)
    except InputError:
        raise
    except Exception as error:  # Each kind of remote store has errors of its own.
        raise InputError(f"{location.name}: cannot be reached: {error}. Check the path and your access.") from error
    return writer


def execute(
    plan: Plan, location: Location, resources: Resources, *, overwrite: bool = False, progress: bool = False
) -> int:
    """Computes what the store lacks, and gives the number of tasks that this was."""
    writer, devices = check_destination(plan, location, overwrite), set()
    with client_for(resources.scheduler, resources.workers) as client, _failures_explained(location), locked(location):
        tasks = writer.begin(overwrite)
        with _progress_bar(plan, len(tasks), progress) as advance:

            def on_done(device: str) -> None:
                devices.add(device if plan.engine == "jax" else "cpu")
                advance()

            if client is None:
                run_on_threads(writer, tasks, resources.device, on_done)
            elif tasks:
                run_on_cluster(client, writer, tasks, resources.device, on_done)
        writer.finish(devices)
    return len(tasks)


@contextmanager
def _failures_explained(location: Location) -> Iterator[None]:
    resume = "then run the same command again: finished chunks are kept."
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{location.name}: writing failed: {error}. Free some space or restore access, {resume}"
        ) from error
    except Exception as error:
        if not type(error).__module__.startswith(("distributed", "botocore", "aiobotocore")):
            raise
        raise RunError(
            f"{location.name}: the cluster or the store's server failed: {error}. Restore it, {resume}"
        ) from error


@contextmanager
def _progress_bar(plan: Plan, to_do: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "chunks",
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        line = bar.add_task("", total=plan.tasks, completed=plan.tasks - to_do)
        yield lambda: bar.advance(line)
