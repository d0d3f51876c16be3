"""Keeps compiled kernels on disk between runs, one file for each kernel and shape.

The cache only saves time, so nothing that goes wrong with it is an error.
"""

import hashlib
import os
import pickle
import platform
import re
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.stages import Compiled

LONGEST_WAIT_S = 180.0
"""For another process to compile a kernel. It may have been suspended, so after this the waiting one compiles too."""
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *(?:from|import) fastint_kernels\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_CHECKSUM_BYTES = 32


def file_name(kernel_name: str, identity: str, device: jax.Device) -> str:
    """A name that changes with `identity`, and with everything about this machine that compiled code depends on."""
    everything = f"{_build_identity()} {device.device_kind} {device.client.platform_version} {identity}"
    return f"{kernel_name}-{hashlib.sha256(everything.encode()).hexdigest()[:32]}"


def source_hash(file: Path) -> str:
    """A hash of a source file, and of every module of this package that it imports, directly or not."""
    hashes, unread = dict[Path, str](), [file]
    while unread:
        if (path := unread.pop()) not in hashes:
            hashes[path], imported = _hash_and_imports(path)
            unread += imported
    return hashlib.sha256(" ".join(sorted(hashes.values())).encode()).hexdigest()


def load(path: Path, device: jax.Device) -> Compiled | None:
    """The kernel saved there; None if the file is absent, damaged or of no use to this JAX."""
    with suppress(Exception):
        saved = path.read_bytes()
        checksum, payload = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() == checksum:
            code, argument_tree, result_tree = pickle.loads(payload)
            return serialize_executable.deserialize_and_load(code, argument_tree, result_tree, device.client, [device])
    return None


def save(path: Path, compiled: Compiled) -> None:
    """Replaces the file whole, so that a reader never sees a part of it."""
    unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(Exception):  # The disk may be full or read-only, and not every backend can save its code.
        payload = pickle.dumps(serialize_executable.serialize(compiled))
        unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
        unfinished.replace(path)
    remove(unfinished)


def remove(path: Path) -> None:
    """Deletes the file, if it is there and can be deleted."""
    with suppress(OSError):
        path.unlink()


@contextmanager
def sole_compiler_of(path: Path) -> Iterator[None]:
    """Waits for any other process that is compiling this kernel. The system frees the lock if its holder dies."""
    import filelock  # A run that finds all its kernels never needs it.

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # A timeout, a read-only folder, or one without locks.
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            stack.enter_context(filelock.FileLock(path.with_suffix(".lock"), timeout=LONGEST_WAIT_S))
        yield


@cache
def _build_identity() -> str:
    features = np.show_config("dicts").get("SIMD Extensions")
    machine = (platform.machine(), platform.system(), features, os.environ.get("XLA_FLAGS"))
    return f"{jax.__version__} {jaxlib.__version__} {platform.python_version()} {machine}"


@cache
def _hash_and_imports(file: Path) -> tuple[str, tuple[Path, ...]]:
    source, modules = file.read_bytes(), []
    for dotted, names in _IMPORT.findall(source):
        module = _PACKAGE.joinpath(*dotted.decode().split("."))
        # An imported name may be a module itself, as in `from fastint_kernels.core import tiles`.
        modules += [module, *(module / name.decode() for name in re.findall(rb"\w+", names) if module.is_dir())]
    files = (path for module in modules for path in (module.with_suffix(".py"), module / "__init__.py"))
    return hashlib.sha256(source).hexdigest(), tuple(path for path in files if path.is_file())
