"""Sets of satellites as 64-bit words, one bit a satellite."""

from functools import reduce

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


def count_bits(words: np.ndarray) -> np.ndarray:
    """How many satellites each set (case, word) holds, as int16."""
    # A word at a time, since NumPy's own sum along so short an axis takes ten times as long.
    return reduce(np.add, (np.bitwise_count(word).astype(np.int16) for word in words.T))
