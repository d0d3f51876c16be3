"""Output files: never replaced unasked, and never left half-written."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastint.errors import InputError, option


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
    """The same for a library that opens the file itself."""
    partial = path.with_name(f".fastint-{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        _check_free(path, overwrite)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} was not written: {error.strerror or error}. Check the path and the free space."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _check_free(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not overwrite:
            raise InputError(
                f"{path} exists already. Give another name, or add {option('overwrite', 'overwrite=True')}."
            )
