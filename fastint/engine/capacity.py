"""What a plan will take, and whether the machine has it."""

import shutil
from math import prod

import numpy as np
import psutil

from fastint.engine.location import Location
from fastint.engine.plan import Plan
from fastint.errors import InputError

_FILE_BYTES = 4096
_SURELY_FITS_BYTES = 20_000_000


def free_memory_bytes() -> int:
    """What the machine has free or, if less, what a container's limit leaves to this process."""
    from distributed.system import memory_limit  # Slow to import, so small studies do not ask.

    return max(min(psutil.virtual_memory().available, memory_limit() - psutil.Process().memory_info().rss), 0)


def store_bytes(plan: Plan) -> int:
    """At most this much. Counts and flags compress, so a store is somewhat smaller."""
    variables = [*plan.layout.variables.values(), *plan.layout.totals.values()]
    values = sum(prod(plan.sizes[dim] for dim in one.dims) * np.dtype(one.dtype).itemsize for one in variables)
    return values + _FILE_BYTES * len(variables) * len(plan.jobs) * prod(plan.task_grid[1:])


def size_text(size_bytes: float) -> str:
    """A size in words, such as "25 MB"."""
    power = int(np.clip(np.log10(max(size_bytes, 1)) // 3, 1, 4))
    return f"{size_bytes / 1000**power:,.1f} {' kMGT'[power]}B"


def check_room(plan: Plan, location: Location) -> None:
    """Refuses a study that cannot fit. An earlier store there is resumed or replaced, so its room counts as free."""
    needed = store_bytes(plan)
    if location.in_memory:
        if needed > _SURELY_FITS_BYTES and 2 * needed > (free := free_memory_bytes()):
            raise InputError(
                f"The results take {size_text(needed)}, twice over while they are gathered, and {size_text(free)} "
                "of memory is free. Give `out`, to keep them in a store."
            )
    elif location.folder:
        free = shutil.disk_usage(location.existing_folder or location.folder).free
        if needed > free and needed > free + sum((location.folder / key).stat().st_size for key in location.files()):
            raise InputError(
                f"{location.name}: the store needs up to {size_text(needed)}, and the disk has {size_text(free)} free. "
                "Free some, choose another --out, make the study smaller, or set output.statistics_only = true."
            )
