"""Sets JAX up for fastint's own work, and leaves it as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import jax
from platformdirs import user_cache_path

from fastint.errors import InputError
from fastint_kernels.core import compiling
from fastint_kernels.core.platform import current_device

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_GPU_FROM_CORE_SECONDS = 120
"""A smaller study is done on a few cores sooner than a GPU's kernels are compiled. It is a judgement, not measured."""


def device_for(asked: str | None, core_seconds: float = 0.0) -> str | None:
    """The device asked for; else the CPU for a small job, and None, which is JAX's own choice, for a large one.

    A choice made through JAX's settings counts as asking.
    """
    is_set_in_jax = jax.default_device.value is not None or bool(jax.config.values["jax_platforms"])
    return asked if asked or is_set_in_jax or core_seconds >= _GPU_FROM_CORE_SECONDS else "cpu"


def gpu_memory_bytes(device: str | None) -> int | None:
    """How much JAX may take of a device's own memory; None for a CPU."""
    with computing_on(device):
        return (current_device().memory_stats() or {}).get("bytes_limit")


def share_gpu() -> None:
    """Has this process take GPU memory as it needs it, and not 75 % at once, unless its user has chosen.

    JAX reads the variable when it first uses a device, so this must come before that.
    """
    if "XLA_PYTHON_CLIENT_MEM_FRACTION" not in os.environ:
        os.environ.setdefault(_PREALLOCATE, "false")


@contextmanager
def sharing_gpu() -> Iterator[None]:
    """`share_gpu` for the user's own process, whose environment is left as it was."""
    was_set = _PREALLOCATE in os.environ
    share_gpu()
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop(_PREALLOCATE, None)


@contextmanager
def computing_on(device: str | None = None) -> Iterator[str]:
    """64-bit floats on a device such as "cpu", "gpu" or "gpu:1", in this thread. Gives the device's name."""
    folder = os.environ.get("FASTINT_CACHE", str(user_cache_path("fastint")))
    compiling.cache_folder = Path(folder) if folder else None
    platform, _, number = (device or "").lower().partition(":")
    try:
        chosen = jax.local_devices(backend=platform)[int(number or 0)] if platform else current_device()
    except (RuntimeError, IndexError, ValueError):
        raise InputError(
            f"device: JAX has no {device!r} here, only {', '.join(map(_name, jax.local_devices()))}. "
            'For an NVIDIA GPU, pip install ".[cuda]" in a checkout of fastint, or ".[cuda13]" for CUDA 13.'
        ) from None
    with jax.enable_x64(True), jax.default_device(chosen):
        yield _name(chosen)


def _name(device: jax.Device) -> str:
    return "cpu" if device.platform == "cpu" else f"{device.platform}:{device.id} ({device.device_kind})"
