"""What a thread or a worker does with one task."""

import pickle
from collections.abc import Iterator

from jax.errors import JaxRuntimeError

from fastint.engine.devices import computing_on, share_gpu
from fastint.engine.plan import Place, Plan
from fastint.engine.provenance import code_hash
from fastint.engine.writing import RESUME_HINT, Writer
from fastint.errors import InputError, RunError, option
from fastint.study.job import Arrays
from fastint_kernels.core.compiling import is_out_of_memory

Parts = list[tuple[Place, Arrays]]


def fill(writer: Writer, task: int, device: str | None) -> str:
    """Computes a task, writes its chunks and records it. Gives the device's name."""
    with computing_on(device) as device_name:
        for place, results in _results(writer.plan, task):
            writer.write(place, results)
    writer.record(task)
    return device_name


def run_on_worker(work: Writer | Plan, task: int, device: str | None, wanted_code: str) -> tuple[str, Parts]:
    """Gives the device's name and, for a plan that has no store, the results.

    Every task checks the code, since a worker may join at any time.
    """
    if problem := worker_problem(None, device, wanted_code):
        raise InputError(f"A worker {problem}")
    if isinstance(work, Writer):
        return fill(work, task, device), []
    with computing_on(device) as device_name:
        return device_name, list(_results(work, task))


def worker_problem(pickled_writer: bytes | None, device: str | None, wanted_code: str) -> str | None:
    """Why this worker cannot take part in a run, as the end of a sentence; None if it can."""
    if code_hash() != wanted_code:
        return (
            f"has another version of fastint's code ({code_hash()}, not {wanted_code}). "
            "Install the same one everywhere, and restart the workers."
        )
    share_gpu()
    try:
        with computing_on(device):
            if pickled_writer is not None:
                pickle.loads(pickled_writer).probe()
    except InputError as error:
        return f"cannot run this: {error}"
    except (OSError, ImportError, RunError) as error:
        cause = "it sees another run's at that path" if isinstance(error, RunError) else error
        return (
            f"cannot reach the store: {cause}. Put it on a file system that all workers share, "
            "or at a URL for which they all have credentials."
        )
    return None


def _results(plan: Plan, task: int) -> Iterator[tuple[Place, Arrays]]:
    try:
        yield from plan.compute(task)
    except JaxRuntimeError as error:
        if not is_out_of_memory(error):
            error.add_note("If this happens again, set FASTINT_CACHE to an empty folder, so that kernels compile anew.")
            raise
        raise RunError(
            f"The device ran out of memory. Lower {option('threads')}, or free some of it, {RESUME_HINT}"
        ) from error
