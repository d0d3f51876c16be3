"""Keeps two runs from writing one store. The lock is released if the run crashes."""

import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock
import psutil

from fastint.engine.location import Json, Location, RemoteError
from fastint.errors import InputError

LOCK = "progress/lock"
LEASE_S, _SETTLE_S = 60.0, 0.2


@contextmanager
def locked(location: Location) -> Iterator[None]:
    """Holds the store, or raises InputError if a live run does."""
    if location.in_memory:
        yield
    elif location.folder:
        lock = filelock.FileLock(location.folder / LOCK)  # The system frees it when its process ends.
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise _busy(location) from None
        try:
            yield
        finally:
            lock.release()
    else:
        with _Lease(location):
            yield


class _Lease:
    """An object store has no locks, so the run keeps renewing a file which says that it is alive.

    A run that is cut off for longer than `LEASE_S` may be replaced by another. It then leaves the new lease alone, and
    its next write is stopped by `Writer.check_current`.
    """

    def __init__(self, location: Location) -> None:
        self._location, self._id = location, uuid.uuid4().hex
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> None:
        if (holder := self._location.read_json(LOCK)) and _is_live(holder):
            who = f" (process {holder.get('pid')} on {holder.get('host')}; if it has died, wait {LEASE_S:.0f} s)"
            raise _busy(self._location, who)
        self._write()
        time.sleep(_SETTLE_S)  # Of two runs that start together, the later write stands.
        if self._holder_id() != self._id:
            raise _busy(self._location)
        self._renewer.start()

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._renewer.join(LEASE_S)
        with suppress(RemoteError):  # Left behind, it expires.
            if self._holder_id() == self._id:
                self._location.delete(LOCK)

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_S / 6):
            with suppress(RemoteError):  # There are five more tries before it expires.
                if self._holder_id() not in (self._id, None):
                    return
                self._write()

    def _holder_id(self) -> str | None:
        return (self._location.read_json(LOCK) or {}).get("id")

    def _write(self) -> None:
        lease = {"host": socket.gethostname(), "pid": os.getpid(), "id": self._id, "renewed": time.time()}
        self._location.write_json(LOCK, lease)


def _is_live(lease: Json) -> bool:
    died_here = lease.get("host") == socket.gethostname() and not psutil.pid_exists(lease.get("pid", -1))
    return time.time() - lease.get("renewed", 0) < LEASE_S and not died_here


def _busy(location: Location, who: str = "") -> InputError:
    return InputError(f"{location.name}: another run is writing this store{who}. Let it end, or choose another --out.")
