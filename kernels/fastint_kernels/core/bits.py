"""Sets of satellites as 64-bit words, one bit a satellite."""

import numpy as np

WORD_BITS = 64


def pack(flags: np.ndarray) -> np.ndarray:
    """Booleans along the last axis as 64-bit words, lowest bit first."""
    as_bytes = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // WORD_BITS) * 8), np.uint8)
    as_bytes[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return as_bytes.view("<u8")


def unpack(words: np.ndarray, count: int) -> np.ndarray:
    """The first `count` booleans of words along the last axis."""
    as_bytes = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=count, bitorder="little").view(bool)
