"""Keeps what later tasks of a run would compute again, up to a limit on its memory."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Kept(Generic[T]):
    """Values by key, for the threads of one process. A pickled copy starts empty.

    Once it is full, later values are not kept. Tasks go through their keys in the same order, so dropping the oldest
    would drop each just before it is needed.
    """

    def __init__(self, most_bytes: int, bytes_of: Callable[[T], int]) -> None:
        self._most_bytes, self._bytes_of = most_bytes, bytes_of
        self._values: dict[Hashable, T] = {}
        self._bytes, self._lock = 0, threading.Lock()
        self._lock_of_key: dict[Hashable, threading.Lock] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Kept, (self._most_bytes, self._bytes_of)

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What `compute` gives, or gave earlier under this key. Threads that ask together wait for one of them."""
        if self._is_full:
            return self._values[key] if key in self._values else compute()
        with self._lock_of_key.setdefault(key, threading.Lock()):
            return self._values[key] if key in self._values else self._kept(key, compute())

    @property
    def _is_full(self) -> bool:
        return self._bytes > self._most_bytes

    def _kept(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._bytes += self._bytes_of(value)
            if not self._is_full:
                self._values[key] = value
        return value
