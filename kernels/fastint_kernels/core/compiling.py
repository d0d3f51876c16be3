"""Compiles each kernel once for each shape, with the options that suit the backend, and times that."""

import ctypes
import math
import sys
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args, overload

import jax
from jax.stages import Compiled, Lowered

from fastint_kernels.core import kernel_cache
from fastint_kernels.core.effort import Effort, current_effort
from fastint_kernels.core.platform import current_device, shaped_for_gpu

Results = TypeVar("Results")
Options = dict[str, str | bool | int]
_Key = tuple[object, ...]
Stage = Literal["loading", "waiting", "tracing", "compiling"]
"""What comes before a kernel's first result. "waiting" is for another process that is compiling the same kernel."""

_VECTOR_WIDTH = "xla_cpu_prefer_vector_width"
CPU_OPTIONS: Options = {
    # The older loop emitter vectorises unrolled sums over satellites; JAX 0.10's default one does not.
    "xla_cpu_use_fusion_emitters": False,
    _VECTOR_WIDTH: 512,
    # These shorten compilation by a third, and the loops come out no slower.
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 2,
    # Keeping barriers lets `tiles.materialize` end a fusion. Cores are shared out by chunk, so threads and
    # library calls inside a kernel only add waiting.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
"""These are XLA's internal matter and come and go, so each is passed only to a release that accepts it."""
_UNOPTIMISED: Options = {"xla_backend_optimization_level": 0}

cache_folder: Path | None = None
"""Where compiled kernels are kept; None keeps them in memory only."""


_warm_up_calls: ContextVar[Iterator[Callable[[], object]]] = ContextVar("warm_up", default=iter(()))  # noqa: B039


@contextmanager
def compiling_ahead(warm_up_calls: Iterator[Callable[[], object]]) -> Iterator[None]:
    """Puts a waiting thread to use. Each call needs a kernel that the work in here will need later.

    A thread that finds another compiling its kernel makes these calls meanwhile, and so compiles the later ones.
    """
    token = _warm_up_calls.set(warm_up_calls)
    try:
        yield
    finally:
        _warm_up_calls.reset(token)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether a device had no room. That is no fault of the kernel, so compiling it again would not help."""
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)


@dataclass
class _Executable:
    run: Compiled
    untried_file: Path | None = None
    """The file that it was loaded from, until it has run once."""


class Kernel(Generic[Results]):
    """A function compiled ahead of time. Keyword arguments are static; all others are traced.

    JAX's disk cache is a global switch, and still traces and lowers on every start, which costs
    more than a small study does. So kernels have a separate cache, and stay out of JAX's.

    Any number of threads may call a kernel. They wait for each other only to compile the same shape.
    """

    def __init__(self, function: Callable[..., Results], is_saved: bool = True) -> None:
        """`is_saved` is False for a function that depends on more than its source, and so stays out of the cache."""
        update_wrapper(self, function)
        self.function = function
        self.compiled: dict[_Key, _Executable] = {}
        self.seconds: dict[Stage, float] = dict.fromkeys(get_args(Stage), 0.0)
        """Elapsed time in each stage, added over this kernel's shapes."""
        self._locks: dict[_Key, threading.Lock] = {}
        self._failed_files: set[Path] = set()
        # Taken at import, since the source may have been edited by the time of the first call.
        source = Path(getattr(sys.modules.get(function.__module__), "__file__", None) or "")
        self._source_hash = kernel_cache.source_hash(source) if is_saved and source.is_file() else None
        _kernels.add(self)

    def __call__(self, *arguments: Any, **static: Any) -> Results:
        if not jax.enable_x64.value:
            raise RuntimeError("kernels need 64-bit floats: call them under jax.enable_x64(True)")
        leaves, structure = jax.tree.flatten(arguments)
        shapes = tuple((leaf.shape, leaf.dtype) if hasattr(leaf, "dtype") else type(leaf) for leaf in leaves)
        key = (structure, shapes, tuple(sorted(static.items())), current_device(), shaped_for_gpu(), current_effort())
        executable = self._executable(key, arguments, static)
        if executable.untried_file is None:
            return executable.run(*arguments)
        try:
            results = jax.block_until_ready(executable.run(*arguments))  # A call fails only when it is waited for.
        except Exception as error:  # Whatever is wrong with a saved kernel, compiling again is the cure.
            if is_out_of_memory(error):
                raise
            self._discard(key, executable)
            return self._executable(key, arguments, static).run(*arguments)
        executable.untried_file = None
        return results

    def _executable(self, key: _Key, arguments: tuple[Any, ...], static: Mapping[str, Any]) -> _Executable:
        if (executable := self.compiled.get(key)) is None:
            lock = self._locks.setdefault(key, threading.Lock())
            while lock.locked() and (warm_up := next(_warm_up_calls.get(), None)):
                warm_up()
            with lock:
                if (executable := self.compiled.get(key)) is None:
                    executable = self.compiled[key] = self._load_or_compile(key, arguments, static)
                    _return_free_memory()
        return executable

    def _discard(self, key: _Key, executable: _Executable) -> None:
        with self._locks[key]:
            if executable.untried_file and self.compiled.get(key) is executable:
                self._failed_files.add(executable.untried_file)  # The folder may be read-only.
                kernel_cache.remove(executable.untried_file)
                del self.compiled[key]

    def _load_or_compile(self, key: _Key, arguments: tuple[Any, ...], static: Mapping[str, Any]) -> _Executable:
        if cache_folder is None or self._source_hash is None:
            return _Executable(self._compile(arguments, static))
        identity = f"{self._source_hash} {CPU_OPTIONS} {key}"
        path = cache_folder / kernel_cache.file_name(self.function.__name__, identity, current_device())
        if loaded := self._load(path):
            return loaded
        with ExitStack() as lock:
            with self._timed("waiting"):
                lock.enter_context(kernel_cache.sole_compiler_of(path))
            if loaded := self._load(path):
                return loaded
            compiled = self._compile(arguments, static)
            kernel_cache.save(path, compiled)
        return _Executable(compiled)

    def _load(self, path: Path) -> _Executable | None:
        with self._timed("loading"):
            compiled = None if path in self._failed_files else kernel_cache.load(path, current_device())
        return None if compiled is None else _Executable(compiled, path)

    def _compile(self, arguments: tuple[Any, ...], static: Mapping[str, Any]) -> Compiled:
        with self._timed("tracing"):
            lowered = _lowered(partial(self.function, **static), self.function.__name__, arguments)
        with self._timed("compiling"):
            if current_device().platform == "cpu":
                # An option may be accepted, and yet fail on this kernel. Plain code is only slower.
                with suppress(jax.errors.JaxRuntimeError):
                    return _compiled(lowered, _safe_for(lowered, accepted_cpu_options()))
            return _compiled(lowered, {})

    @contextmanager
    def _timed(self, stage: Stage) -> Iterator[None]:
        start = time.perf_counter()
        try:
            with nullcontext() if stage == "loading" else activity.during(self.function.__name__):
                yield
        finally:
            with activity.lock:
                self.seconds[stage] += time.perf_counter() - start


@overload
def kernel(function: Callable[..., tuple[jax.Array, jax.Array]]) -> Kernel[Any]: ...  # Callers rebind these.
@overload
def kernel(function: Callable[..., Results]) -> Kernel[Results]: ...
def kernel(function: Callable[..., Any]) -> Kernel[Any]:
    """Decorates a top-level function, whose results depend only on its arguments and on the source of its imports.

    The types of the results carry over. Those of the arguments cannot: a caller gives NumPy arrays and
    numbers where the function sees JAX's arrays.
    """
    return Kernel(function)


class CompilerActivity:
    """What this process is compiling, or is waiting for another to compile."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.kernel_names: list[str] = []
        """Of the kernels under way now."""
        self.elapsed_s = 0.0
        """For how long at least one was under way. Unlike `seconds_spent`, it counts two threads' overlap once."""
        self._busy_since = 0.0

    @contextmanager
    def during(self, kernel_name: str) -> Iterator[None]:
        """Counts this kernel as under way."""
        with self.lock:
            if not self.kernel_names:
                self._busy_since = time.perf_counter()
            self.kernel_names.append(kernel_name)
        try:
            yield
        finally:
            with self.lock:
                self.kernel_names.remove(kernel_name)
                if not self.kernel_names:
                    self.elapsed_s += time.perf_counter() - self._busy_since


activity = CompilerActivity()
_kernels: weakref.WeakSet[Kernel[Any]] = weakref.WeakSet()


def seconds_spent() -> dict[Stage, float]:
    """`Kernel.seconds`, added over every kernel of this process."""
    return {stage: sum(one.seconds[stage] for one in list(_kernels)) for stage in get_args(Stage)}


def accepted_cpu_options() -> Options:
    """Those of `CPU_OPTIONS` that this release of XLA knows, for the current effort."""
    options = CPU_OPTIONS | (_UNOPTIMISED if current_effort() == Effort.LEAST else {})
    if _accepts(*options.items()):
        return options
    return dict(option for option in options.items() if _accepts(option))


def _safe_for(lowered: Lowered, options: Options) -> Options:
    """Leaves out 512-bit vectors where there is an arctangent, which XLA's newer emitter silently gets wrong in them.

    That is JAX's issue 39352. JAX 0.11.2 has no other emitter.
    """
    has_arctangent = "atan" in lowered.as_text()
    return {name: value for name, value in options.items() if not (has_arctangent and name == _VECTOR_WIDTH)}


@cache
def _accepts(*options: tuple[str, str | bool | int]) -> bool:
    try:
        _compiled(_lowered(lambda value: value, "probe", (0,)), dict(options))
    except (jax.errors.JaxRuntimeError, ValueError, TypeError):
        return False
    return True


def _lowered(function: Callable[..., Any], name: str, arguments: tuple[Any, ...]) -> Lowered:
    """Under a name never used before, so that JAX's disk cache cannot supply the executable.

    One that came from there runs, but is saved without its machine code, and then fails with NOT_FOUND.
    """

    def renamed(*traced: Any) -> Any:
        return function(*traced)

    renamed.__name__ = f"{name}_{uuid.uuid4().hex[:12]}"
    return jax.jit(renamed).lower(*arguments)


def _compiled(lowered: Lowered, options: Options) -> Compiled:
    # With its new name, an entry in JAX's disk cache would only take up room. The threshold that keeps it out
    # applies to this thread alone, but is private, so a later JAX may lack it.
    threshold = getattr(sys.modules.get("jax._src.config"), "persistent_cache_min_compile_time_secs", nullcontext)
    with threshold(math.inf):
        return lowered.compile(options or None)  # type: ignore[arg-type,unused-ignore]  # XLA takes integers too.


def _return_free_memory() -> None:
    """Compiling or loading a large kernel frees some 50 MB, which glibc would keep for the thread that did it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
