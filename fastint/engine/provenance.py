"""What a store says of the study that made it, and whether another run is the same study."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from fastint.study.sweep import dotted


def checksums(paths: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each file."""

    def checksum(path: str) -> str:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return {path: checksum(path) for path in dict.fromkeys(paths)}


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """How the attributes of two stores differ in what decides the results. A folder may have moved."""
    found = [
        f"{key} was {stored.get(key)}, and is now {wanted[key]}"
        for key in ("engine", "fastint_version", "format_version")
        if stored.get(key) != wanted[key]
    ]
    old, new = (dotted(_by_file_name(json.loads(attrs["study"]))) for attrs in (stored, wanted))
    keys = [key for key in old | new if key not in ("name", "description") and old.get(key) != new.get(key)]
    if "kind" in keys:
        keys = ["kind"]
    found += [f"{key} was {json.dumps(old.get(key))[:80]}, and is now {json.dumps(new.get(key))[:80]}" for key in keys]
    if found:
        return found
    old_files, new_files = (
        {(PurePath(p).name, s) for p, s in json.loads(a["inputs"]).items()} for a in (stored, wanted)
    )
    found = [f"the input file {name} has changed" for name in sorted({name for name, _ in old_files ^ new_files})]
    if not found and stored.get("coordinates_checksum") != wanted["coordinates_checksum"]:
        found = ["its times, users or swept values have changed"]
    return found


def _by_file_name(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _by_file_name(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_by_file_name(item) for item in value]
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else value
