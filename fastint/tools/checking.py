"""What a study would take, without running it."""

import os

from fastint.document import Document
from fastint.engine.capacity import check_room, size_text, store_bytes
from fastint.engine.location import locate
from fastint.engine.runner import Resources, prepare
from fastint.engine.scheduling import cores
from fastint.study.model import BaseStudy


def check(study: BaseStudy, out: str | os.PathLike[str]) -> Document:
    """Reads every input file, and raises what a run would raise at its start."""
    plan = prepare(study, "jax", Resources())
    check_room(plan, locate(out))
    seconds = plan.core_seconds / min(cores(), plan.tasks)
    size, unit = next(
        (size, unit)
        for size, unit in ((86400, "days"), (3600, "h"), (60, "min"), (1, "s"))
        if seconds >= 2 * size or size == 1
    )
    compile_s = max(job.compile_s for job in plan.jobs) * plan.effort.share_of_compile_time
    return {
        "name": study.name,
        "kind": study.kind,
        "cases": plan.cases,
        "dimensions": ", ".join(f"{name} {length:,}" for name, length in plan.sizes.items()),
        "chunks": plan.tasks,
        "disk": f"up to {size_text(store_bytes(plan))}",
        "time": f"roughly {max(seconds / size, 1):,.0f} {unit} on {cores()} cores, "
        f"and {compile_s:.0f} s more if its kernels have yet to be compiled",
        "notes": list(plan.notes),
        "warnings": list(plan.warnings),
    }
