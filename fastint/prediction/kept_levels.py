"""Keeps levels from one run to the next, for a search in which only the limits change."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fastint.engine.kept import Kept
from fastint.study.job import Arrays

_MOST_BYTES = 300_000_000
"""About 8 million ARAIM geometries. A larger study computes the rest again in each run."""


def _bytes_of(results: Arrays) -> int:
    return sum(values.nbytes for values in results.values())


_kept: ContextVar[Kept[Arrays] | None] = ContextVar("kept_levels", default=None)


@contextmanager
def keeping_levels() -> Iterator[None]:
    """Studies that are planned in here share their levels. Use it inside `reading_once`, whose inputs key them."""
    token = _kept.set(Kept(_MOST_BYTES, _bytes_of))
    try:
        yield
    finally:
        _kept.reset(token)


def kept_levels() -> Kept[Arrays] | None:
    """The results of chunks for the innermost `keeping_levels`, or None outside one."""
    return _kept.get()
