"""Compiling or loading a large kernel frees some 50 MB, which glibc keeps for the thread that did it."""

import ctypes
import sys


def return_free_memory() -> None:
    """Hands that back to the system. Other C libraries have no such call."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
