"""Whether the files that a run read are still there, for what must read them again."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import xarray as xr


def changed_files(results: xr.Dataset, paths: Iterable[str] | None = None) -> list[str]:
    """Those of the run's input files, or of some of them, that are missing or are no longer what it read."""
    checksums = json.loads(results.attrs["inputs"])
    wanted = checksums if paths is None else [path for path in paths if path in checksums]
    return [path for path in wanted if _checksum_now(Path(path)) != checksums[path]]


def _checksum_now(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
