"""Reads each input once for all the studies that share it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from fastint.errors import held_back_warnings, warn

T = TypeVar("T")
_already_read: ContextVar[dict[Hashable, tuple[Any, list[str]]] | None] = ContextVar("already_read", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Within this, studies with the same input share what was read, as the variants of a sweep do."""
    token = _already_read.set({} if _already_read.get() is None else _already_read.get())
    try:
        yield
    finally:
        _already_read.reset(token)


def read_once(key: Hashable, read: Callable[[], T]) -> T:
    """The result of `read`, remembered by key inside `reading_once`.

    Its warnings are given at every call, so that each variant of a sweep is known to have them.
    """
    remembered = _already_read.get()
    if remembered is None:
        return read()
    if key not in remembered:
        with held_back_warnings() as messages:
            remembered[key] = read(), messages
    result, messages = remembered[key]
    for message in messages:
        warn(message)
    return result
