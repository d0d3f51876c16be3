"""Where a store is: a folder, an fsspec URL, or memory."""

import json
import os
import re
import shutil
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import fsspec
from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.buffer import cpu
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from fastint.errors import InputError
from fastint.files.writing import written_whole

Json = dict[str, Any]
_FILE_URL = re.compile(r"file:(?://(?P<host>[^/]*)|(?=/))(?P<path>.*)", re.IGNORECASE | re.DOTALL)


class RemoteError(OSError):
    """Any failure of a request to a remote store. Each kind of store has different errors, and few are OSErrors."""


class Location(ABC):
    """A store's place, and the few file operations that the engine needs there. Keys are paths inside the store.

    Any failure of an operation is an OSError.
    """

    name: str
    """As the user wrote it."""
    store: Store
    """The same place, for zarr and xarray."""
    folder: Path | None = None
    """None unless the store is on a file system."""
    in_memory = False

    @abstractmethod
    def files(self) -> set[str]:
        """The key of every file in the store."""

    @abstractmethod
    def top_names(self) -> set[str]:
        """The files and folders at the top of the store."""

    @abstractmethod
    def read(self, key: str) -> bytes:
        """A file's content. Raises FileNotFoundError if there is none."""

    @abstractmethod
    def write(self, contents: Mapping[str, bytes | memoryview]) -> None:
        """Replaces some files, each one whole."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Removes a file, or a folder with all that it holds, if it is there."""

    @property
    def existing_folder(self) -> Path | None:
        """The store's folder or, before it is made, the nearest one above it."""
        return self.folder and next(path for path in (self.folder, *self.folder.parents) if path.exists())

    def check_writable(self) -> None:
        folder = self.existing_folder
        if folder and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{self.name}: {folder} is not a folder that can be written to. Choose another --out.")

    def read_json(self, key: str) -> Json | None:
        """A JSON object, or None if the file is absent or holds anything else."""
        try:
            value = json.loads(self.read(key))
        except (FileNotFoundError, ValueError):  # Another run may remove it at any moment.
            return None
        return value if isinstance(value, dict) else None

    def write_json(self, key: str, value: Json) -> None:
        self.write({key: json.dumps(value).encode()})

    @contextmanager
    def requests(self) -> Iterator[None]:
        """For work on `store`: turns whatever a remote one raises into a `RemoteError`."""
        yield

    def cure_for(self, error: OSError) -> str:
        """What to do about a store that cannot be read or written, as the start of a sentence."""
        if "credential" not in f"{error} {type(error.__cause__).__name__}".lower():
            return "Check the path and your access"
        if self.name.lower().startswith("s3"):
            return (
                "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE (FSSPEC_S3_ANON=True if it is public)"
            )
        return "Give the credentials in the way that fsspec takes them for this kind of URL"


class _Folder(Location):
    folder: Path

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.folder, self.store = name, folder, LocalStore(folder)

    def files(self) -> set[str]:
        keys = set[str]()
        for parent, _, files in os.walk(self.folder):
            prefix = "".join(f"{part}/" for part in Path(parent).relative_to(self.folder).parts)
            keys.update(prefix + file for file in files)
        return keys

    def top_names(self) -> set[str]:
        return {path.name for path in self.folder.iterdir()} if self.folder.is_dir() else set()

    def read(self, key: str) -> bytes:
        if not (self.folder / key).is_file():
            raise FileNotFoundError(key)
        return (self.folder / key).read_bytes()

    def write(self, contents: Mapping[str, bytes | memoryview]) -> None:
        for key, content in contents.items():
            with written_whole(self.folder / key) as partial:
                partial.write_bytes(content)

    def delete(self, key: str) -> None:
        if (self.folder / key).is_dir():
            shutil.rmtree(self.folder / key)
        else:
            (self.folder / key).unlink(missing_ok=True)


class _Memory(Location):
    in_memory = True

    def __init__(self) -> None:
        self._buffers: dict[str, Buffer] = {}
        self.name, self.store = "memory", MemoryStore(self._buffers)

    def files(self) -> set[str]:
        return set(self._buffers)

    def top_names(self) -> set[str]:
        return {key.partition("/")[0] for key in self.files()}

    def read(self, key: str) -> bytes:
        if key not in self._buffers:
            raise FileNotFoundError(key)
        return self._buffers[key].to_bytes()

    def write(self, contents: Mapping[str, bytes | memoryview]) -> None:
        self._buffers.update({key: cpu.Buffer.from_bytes(bytes(content)) for key, content in contents.items()})

    def delete(self, key: str) -> None:
        for inside in [name for name in self.files() if f"{name}/".startswith(f"{key}/")]:
            del self._buffers[inside]


class _Url(Location):
    def __init__(self, name: str) -> None:
        url, options = name.rstrip("/"), {"use_listings_cache": False}
        self.name, self.store = name, FsspecStore.from_url(url, options)
        self.file_system, self._root = fsspec.url_to_fs(url, **options)

    def files(self) -> set[str]:
        with self.requests():
            return {path.removeprefix(f"{self._root}/") for path in self.file_system.find(self._root)}

    def top_names(self) -> set[str]:
        with self.requests(), suppress(FileNotFoundError):
            paths = (path.rstrip("/") for path in self.file_system.ls(self._root, detail=False))
            return {path.rpartition("/")[2] for path in paths}
        return set()

    def read(self, key: str) -> bytes:
        with self.requests(), suppress(FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return self.file_system.cat_file(f"{self._root}/{key}")
        raise FileNotFoundError(key)

    def write(self, contents: Mapping[str, bytes | memoryview]) -> None:
        with self.requests():  # An object store is sent them all at once.
            self.file_system.pipe({f"{self._root}/{key}": bytes(content) for key, content in contents.items()})

    def delete(self, key: str) -> None:
        with self.requests(), suppress(FileNotFoundError):
            self.file_system.rm(f"{self._root}/{key}", recursive=True)

    @contextmanager
    def requests(self) -> Iterator[None]:
        try:
            yield
        except (RemoteError, InputError):
            raise
        except Exception as error:
            raise RemoteError(str(error).strip().rstrip(".") or type(error).__name__) from error


def locate(where: str | os.PathLike[str] | None) -> Location:
    """A path or URL as a location; None is memory. Nothing is created."""
    if where is None:
        return _Memory()
    name = os.fspath(where)
    if not name.strip():
        raise InputError("The store's path is empty. Give one, such as results.zarr.")
    if (url := _FILE_URL.fullmatch(name)) or "://" not in name:
        folder = Path(_path_of(url) if url else name).expanduser().resolve()
        return _Folder(name, folder)
    try:
        return _Url(name)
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
