"""Where a store is: a folder, an fsspec URL, or memory."""

import json
import os
import re
import shutil
import socket
import uuid
from collections.abc import AsyncIterator, Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from zarr.abc.store import Store
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from fastint.errors import InputError

T = TypeVar("T")
Json = dict[str, Any]
_FILE_URL = re.compile(r"file:(?://(?P<host>[^/]*)|(?=/))(?P<path>.*)", re.IGNORECASE | re.DOTALL)


class RemoteError(OSError):
    """Any failure of a request to a remote store. Each kind of store has errors of its own, and few are OSErrors."""


@dataclass(frozen=True, eq=False)
class Location:
    """A store's place, and the few file operations that the engine needs there. Keys are paths inside the store."""

    name: str
    """As the user wrote it."""
    store: Store
    folder: Path | None = None
    """None unless the store is on a file system."""

    @property
    def in_memory(self) -> bool:
        return isinstance(self.store, MemoryStore)

    @property
    def existing_folder(self) -> Path | None:
        """The store's folder or, before it is made, the nearest one above it."""
        return self.folder and next(path for path in (self.folder, *self.folder.parents) if path.exists())

    def check_writable(self) -> None:
        folder = self.existing_folder
        if folder and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{self.name}: {folder} is not a folder that can be written to. Choose another --out.")

    def files(self) -> set[str]:
        """Every file in the store."""
        if self.folder:
            return {
                Path(os.path.relpath(parent, self.folder), file).as_posix()
                for parent, _, files in os.walk(self.folder)
                for file in files
            }
        return self.wait_for(_gathered(self.store.list_prefix("")))

    def top_names(self) -> set[str]:
        """What the store's own folder holds, without looking into it any further."""
        if self.folder:
            return {path.name for path in self.folder.iterdir()} if self.folder.is_dir() else set()
        return self.wait_for(_gathered(self.store.list_dir("")))

    def read_json(self, key: str) -> Json | None:
        """A JSON object, or None if the file is absent or holds anything else."""
        try:
            value = json.loads(self._read(key))
        except (FileNotFoundError, ValueError):  # Another run may remove it at any moment.
            return None
        return value if isinstance(value, dict) else None

    def _read(self, key: str) -> bytes:
        if self.folder:
            return (self.folder / key).read_bytes() if (self.folder / key).is_file() else b""
        data = self.wait_for(self.store.get(key, default_buffer_prototype()))
        return data.to_bytes() if data else b""

    def write_json(self, key: str, value: Json) -> None:
        self.write(key, json.dumps(value).encode())

    def write(self, key: str, data: bytes | memoryview) -> None:
        """Replaces a file whole. A process that is killed half-way leaves only a ".partial" one, as zarr does."""
        if not self.folder:
            self.wait_for(self.store.set(key, cpu.Buffer.from_bytes(data)))
            return
        path = self.folder / key
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise

    def delete(self, key: str) -> None:
        self.wait_for(self.store.delete(key))

    def delete_folder(self, key: str) -> None:
        if not self.folder:
            self.wait_for(self.store.delete_dir(key))
        elif (self.folder / key).is_dir():
            shutil.rmtree(self.folder / key)

    def wait_for(self, request: Coroutine[Any, Any, T]) -> T:
        """The result of a request to the store. Any failure is an OSError."""
        with self.requests():
            return sync(request)

    @contextmanager
    def requests(self) -> Iterator[None]:
        """Turns whatever a remote store raises into a `RemoteError`."""
        try:
            yield
        except Exception as error:
            if self.folder or self.in_memory or isinstance(error, RemoteError | InputError):
                raise
            raise RemoteError(str(error).strip().rstrip(".") or type(error).__name__) from error

    def cure_for(self, error: OSError) -> str:
        """What to do about a store that cannot be read or written, as the start of a sentence."""
        if "credential" not in f"{error} {type(error.__cause__).__name__}".lower():
            return "Check the path and your access"
        if self.name.lower().startswith("s3"):
            return (
                "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE (FSSPEC_S3_ANON=True if it is public)"
            )
        return "Give the credentials in the way that fsspec takes them for this kind of URL"


def locate(where: str | os.PathLike[str] | None) -> Location:
    """A path or URL as a location; None is memory. Nothing is created."""
    if where is None:
        return Location("memory", MemoryStore())
    name = os.fspath(where)
    if not name.strip():
        raise InputError("The store's path is empty. Give one, such as results.zarr.")
    if (url := _FILE_URL.fullmatch(name)) or "://" not in name:
        folder = Path(_path_of(url) if url else name).expanduser().resolve()
        return Location(name, LocalStore(folder), folder)
    try:
        return Location(name, FsspecStore.from_url(name.rstrip("/"), {"use_listings_cache": False}))
    except ImportError as error:
        cure = 'pip install ".[s3]" in a checkout of fastint' if name.startswith("s3") else str(error)
        raise InputError(f"{name}: this kind of URL needs another package: {cure}.") from None
    except Exception as error:  # Some file systems connect, or look for credentials, as they are made.
        raise InputError(
            f"{name}: {error}. Give a folder, or a URL that fsspec knows and that you can reach."
        ) from None


def _path_of(url: re.Match[str]) -> str:
    """The path of a file URL, as in RFC 8089."""
    host, path = url["host"] or "", url["path"]
    if not host and not path:
        raise InputError(f"{url[0]} names no folder. Give one, such as file:///data/results.zarr.")
    if host.lower() not in ("", "localhost", socket.gethostname().lower()):
        # As fsspec has it, file://out/run.zarr is a relative path. That cannot be meant if there is no such folder.
        if path.strip("/") and not Path(host).expanduser().is_dir():
            raise InputError(
                f"{url[0]}: '{host}' is neither this machine nor a folder here. "
                "Give the path at which it is mounted; an absolute one starts with file:///."
            )
        path = host + path
    elif os.name == "nt":
        path = re.sub(r"^/(?=[A-Za-z]:)", "", path)
    # Earlier releases took %20 as written, and their stores must still open.
    return path if (Path(path) / "zarr.json").is_file() and not Path(unquote(path)).exists() else unquote(path)


async def _gathered(names: AsyncIterator[str]) -> set[str]:
    return {name async for name in names}
