"""One whole chunk as the bytes of its file. zarr's own way there, through its event loop, costs four times as much."""

import numpy as np
from numcodecs import CRC32C, Zstd

from fastint.engine.location import Json
from fastint.engine.reading import chunk_shape_of

Index = tuple[slice, ...]


def first_chunk_key(document: Json, index: Index) -> str:
    """The key, within its array, of the chunk in which an index starts."""
    place = (str((cut.start or 0) // length) for cut, length in zip(index, chunk_shape_of(document), strict=True))
    return "/".join(["c", *place])


def chunk_key(document: Json, index: Index) -> str | None:
    """The same for an index that covers exactly that chunk; None if it covers anything else."""
    for cut, length, size in zip(index, chunk_shape_of(document), document["shape"], strict=True):
        start, stop, _ = cut.indices(size)
        if start % length or stop != min(start + length, size):
            return None
    return first_chunk_key(document, index)


def chunk_bytes(document: Json, values: np.ndarray) -> memoryview:
    """For an array of numbers, with the codecs that `store` gives it. A chunk at an edge is filled to its full size."""
    data = np.asarray(values, np.dtype(document["data_type"]).newbyteorder("<"), order="C")
    if data.shape != (shape := tuple(chunk_shape_of(document))):
        data = np.full(shape, document["fill_value"], data.dtype)
        data[tuple(map(slice, values.shape))] = values
    encoded = data.data
    for codec in document["codecs"][1:]:
        encoded = {"zstd": Zstd, "crc32c": CRC32C}[codec["name"]](**codec.get("configuration", {})).encode(encoded)
    return memoryview(encoded)
