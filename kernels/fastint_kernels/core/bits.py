"""Sets of satellites as 64-bit words, one bit a satellite."""

import numpy as np

WORD_BITS = 64


def pack(flags: np.ndarray) -> np.ndarray:
    """Booleans along the last axis as 64-bit words, lowest bit first."""
    padding = [(0, 0)] * (flags.ndim - 1) + [(0, -flags.shape[-1] % WORD_BITS)]
    return np.ascontiguousarray(np.packbits(np.pad(flags, padding), axis=-1, bitorder="little")).view("<u8")


def unpack(words: np.ndarray, count: int) -> np.ndarray:
    """The first `count` booleans of words along the last axis."""
    as_bytes = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=count, bitorder="little").view(bool)
