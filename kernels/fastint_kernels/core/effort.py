"""How hard to work at compiling a kernel. A short run waits far longer for the compiler than for the kernel."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum


class Effort(IntEnum):
    """Each step down compiles sooner and runs slower. The arithmetic is the same, but for its last digit."""

    LEAST = 0
    """As `LESS`, and on a CPU the machine code is not optimised."""
    LESS = 1
    """Sums over slots are left to XLA's own reduction, which is one operation to compile and does not vectorise."""
    FULL = 2

    @property
    def share_of_compile_time(self) -> float:
        """Roughly, as measured on ARAIM's full pass."""
        return (0.45, 0.7, 1.0)[self]


_MOST_CORE_SECONDS = {Effort.LEAST: 0.004, Effort.LESS: 0.075}
"""Up to about these, one run loses less than it saves in compiling."""
_effort = ContextVar("effort", default=Effort.FULL)


def effort_for(core_seconds: float) -> Effort:
    """What suits kernels that would take so long with full effort."""
    return next((effort for effort, most in _MOST_CORE_SECONDS.items() if core_seconds <= most), Effort.FULL)


def current_effort() -> Effort:
    """The effort with which this thread compiles."""
    return _effort.get()


@contextmanager
def compiling_with(effort: Effort) -> Iterator[None]:
    """Sets the effort for the kernels that this thread calls in here."""
    token = _effort.set(effort)
    try:
        yield
    finally:
        _effort.reset(token)
