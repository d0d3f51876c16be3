"""Keeps levels from one run to the next, for a search in which only the limits change."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fastint.study.job import Arrays

_MOST_BYTES = 300_000_000
"""About 8 million ARAIM geometries. A larger study computes the rest again in each run."""


class KeptLevels:
    """The results of chunks, for runs on threads of this process."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Arrays] = {}
        self._bytes = 0

    def get(self, key: Hashable, compute: Callable[[], Arrays]) -> Arrays:
        """What `compute` gives, or gave earlier under this key."""
        if key in self._results:
            return self._results[key]
        results = compute()
        self._bytes += sum(values.nbytes for values in results.values())
        if self._bytes <= _MOST_BYTES:
            self._results[key] = results
        return results


_kept: ContextVar[KeptLevels | None] = ContextVar("kept_levels", default=None)


@contextmanager
def keeping_levels() -> Iterator[None]:
    """Studies that are planned in here share their levels. Use it inside `reading_once`, whose inputs key them."""
    token = _kept.set(KeptLevels())
    try:
        yield
    finally:
        _kept.reset(token)


def kept_levels() -> KeptLevels | None:
    """The levels of the innermost `keeping_levels`, or None outside one."""
    return _kept.get()
