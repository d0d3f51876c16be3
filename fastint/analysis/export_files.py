"""Output files: never replaced unasked, and never left half-written."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fastint.errors import InputError, option
from fastint.files.writing import written_whole


def check_output(path: str | os.PathLike[str], suffixes: Sequence[str], overwrite: bool) -> Path:
    """Refuses a path before any work is spent on what would go there."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: give a file name that ends in {' or '.join(suffixes)}.")
    _check_free(path, overwrite)
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: {folder} is not a folder that can be written to. Give another path.")
    return path


@contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """An open file that takes the path's name only once it is whole."""
    with partial_path(path, overwrite) as partial, partial.open("xb") as file:
        yield file


@contextmanager
def partial_path(path: Path, overwrite: bool) -> Iterator[Path]:
    """A temporary path, for a library that opens the file itself. It takes the name of `path` once it is whole."""
    try:
        with written_whole(path) as partial:
            yield partial
            _check_free(path, overwrite)
    except OSError as error:
        raise InputError(
            f"{path} was not written: {error.strerror or error}. Check the path and the free space."
        ) from None


def _check_free(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not overwrite:
            raise InputError(
                f"{path} exists already. Give another name, or add {option('overwrite', 'overwrite=True')}."
            )
