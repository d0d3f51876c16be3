"""Compiles kernels with the options that suit the backend, and keeps them on disk between runs."""

import hashlib
import inspect
import os
import pickle
import platform
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

CPU_OPTIONS: dict[str, str | bool | int] = {
    # The older loop emitter vectorises unrolled sums over satellites; the default one does not.
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # These shorten compilation by a third, and the loops come out no slower.
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 2,
    # Keeping barriers lets `tiles.stored` end a fusion. Cores are shared out by chunk, so threads and
    # library calls inside a kernel only add waiting.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_experimental_ynn_fusion_type": "",
}

cache_folder: Path | None = None
"""Where compiled kernels are kept; None keeps them in memory only."""


def current_device() -> jax.Device:
    """The device that `jax.default_device` has chosen, or else JAX's first."""
    chosen = jax.default_device.value
    return chosen if isinstance(chosen, jax.Device) else jax.devices(chosen)[0]


class Kernel:
    """A function compiled ahead of time. Keyword arguments are static; all others are traced.

    JAX's own disk cache is a global switch, and still traces and lowers on every start, which costs
    more than a small study does.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.compiled: dict[Any, Any] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any, **static: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        shapes = tuple((np.shape(leaf), getattr(leaf, "dtype", type(leaf))) for leaf in leaves)
        key = (structure, shapes, tuple(sorted(static.items())), current_device())
        if not jax.enable_x64.value:
            raise RuntimeError("kernels need 64-bit floats: call them under jax.enable_x64(True)")
        if key not in self.compiled:
            with self._lock:
                if key not in self.compiled:
                    self.compiled[key] = self._load_or_compile(key, arguments, static)
        return self.compiled[key](*arguments)

    def _load_or_compile(self, key: Any, arguments: tuple[Any, ...], static: dict[str, Any]) -> Any:
        device = current_device()
        if cache_folder is None:
            return self._compile(arguments, static)
        identity = f"{_build_identity()} {_source_hash(self.function.__module__)} {device.device_kind} {key}"
        path = cache_folder / f"{self.function.__name__}-{hashlib.sha256(identity.encode()).hexdigest()[:32]}"
        with suppress(Exception):  # Whatever is wrong with the file, compiling again is the cure.
            saved = path.read_bytes()
            if hashlib.sha256(saved[32:]).digest() == saved[:32]:
                code, taken, given = pickle.loads(saved[32:])
                return serialize_executable.deserialize_and_load(code, taken, given, device.client, [device])
        compiled = self._compile(arguments, static)
        with suppress(OSError):  # A read-only or full disk costs only the next start-up.
            _save(path, pickle.dumps(serialize_executable.serialize(compiled)))
        return compiled

    def _compile(self, arguments: tuple[Any, ...], static: dict[str, Any]) -> Any:
        function = partial(self.function, **static)
        if current_device().platform == "cpu":
            # The tuning is XLA's internal matter. A release that refuses it gets plain, slower code.
            with suppress(jax.errors.JaxRuntimeError):
                return jax.jit(function, compiler_options=CPU_OPTIONS).lower(*arguments).compile()
        return jax.jit(function).lower(*arguments).compile()


def kernel(function: Callable[..., Any]) -> Kernel:
    """Decorates a top-level kernel."""
    return Kernel(function)


@cache
def _build_identity() -> str:
    """Everything besides its source and arguments that a compiled kernel depends on."""
    features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    machine = (platform.machine(), platform.system(), features, os.environ.get("XLA_FLAGS"), CPU_OPTIONS)
    return f"{jax.__version__} {jaxlib.__version__} {platform.python_version()} {machine}"


@cache
def _source_hash(module: str) -> str:
    """Of a kernel's module, and of every module of this package that it imports, directly or not."""
    source = inspect.getsource(import_module(module))
    imported = re.findall(r"^from (fastint_kernels\.\w+\.\w+) import", source, re.MULTILINE)
    return hashlib.sha256(" ".join([source, *map(_source_hash, imported)]).encode()).hexdigest()


def _save(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    unfinished = path.with_suffix(f".{os.getpid()}")
    unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
    unfinished.replace(path)
