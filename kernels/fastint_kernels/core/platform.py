"""Which kind of device the kernels are shaped for. A CPU's and a GPU's differ only in their sizes and barriers."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax

_is_imitating_gpu = False


def current_device() -> jax.Device:
    """The device that `jax.default_device` has chosen, or else JAX's first."""
    chosen = jax.default_device.value
    return chosen if isinstance(chosen, jax.Device) else jax.devices(chosen)[0]


def shaped_for_gpu() -> bool:
    """Whether kernels take a GPU's tiles, and leave out the barriers that only the CPU's compiler needs."""
    return _is_imitating_gpu or current_device().platform != "cpu"


@contextmanager
def imitating_gpu() -> Iterator[None]:
    """In here every thread shapes its kernels for a GPU, so that they can be checked on a machine that has none."""
    global _is_imitating_gpu
    before, _is_imitating_gpu = _is_imitating_gpu, True
    try:
        yield
    finally:
        _is_imitating_gpu = before
