"""Writes study-file.md from the study model: `python docs/write_study_file.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from fastint.methods import Study
from fastint.methods.araim.settings import PRESETS
from fastint.study.base import Settings

PAGE = Path(__file__).with_name("study-file.md")
INTRODUCTION = """<!-- Written by docs/write_study_file.py. Edit that, or the descriptions in the settings classes. -->
# The study file

A study is a TOML file. `fastint init NAME` copies a shipped one, and `fastint check FILE` reads it without running it.

- Only `kind` is needed. Keys and choices may be in any letter case, and an unknown key is an error.
- Paths are relative to the file. A length of time is a number of seconds, or text such as `"5min"`, `"24h"` or `"10d"`.
- `--set key.path=value` changes a key. The value is TOML or a bare word, and paths are relative to the current folder.
  It removes what it contradicts: `users.sites` replaces a grid, and a swept key stops being swept.
- A key that is written and changes nothing is named in a warning, with the reason: a limit for a result that the method
  lacks, a setting of an option that is off, an outage that no epoch sees. In a sweep, a value is named only if no
  combination uses it. Defaults are never named; a written `limits.operation` is, if the method cannot judge its
  vertical or its horizontal limit.
- [Methods](methods.md) says what † and ‡ mark.
"""
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
Places = dict[type[Settings], list[str]]


def page() -> str:
    """One section for each kind of table, under the keys where it can stand."""
    places: Places = {}
    _find_tables(Study, "", places)
    sections = [INTRODUCTION]
    for model, paths in places.items():
        level = "###" if "." in paths[0] else "##"
        title = ", ".join(f"`{path}`" for path in paths if path) or "Top level"
        if sum(paths == others for others in places.values()) > 1:
            title = f"`{paths[0]}` with `{next(iter(model.model_fields))}`"
        about = " ".join((model.__doc__ or "").split())
        rows = (_row(key, field) for key, field in model.model_fields.items())
        sections.append(
            "\n".join(
                [f"{level} {title}\n\n{about}\n", "| Key | Default | Values | Meaning |", "| --- " * 4 + "|", *rows, ""]
            )
        )
        if paths == ["araim"]:
            changes = ", ".join(f"`{key} = {value:g}`" for key, value in PRESETS["horizontal"].items())
            sections.append(f"The `horizontal` preset has {changes}.\n")
    return "\n".join(sections)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _find_tables(model: type[Settings], path: str, places: Places) -> None:
    is_new = model not in places
    places.setdefault(model, []).append(path)
    for key, field in model.model_fields.items() if is_new else ():
        for part in _parts(field.annotation):
            if get_origin(part) is None and isinstance(part, type) and issubclass(part, Settings):
                _find_tables(part, f"{path}.{key}".lstrip("."), places)


def _row(key: str, field: FieldInfo) -> str:
    literals = (part for part in _parts(field.annotation) if get_origin(part) is Literal)
    values = [f"`{choice}`" for literal in literals for choice in get_args(literal)]
    for rule in field.metadata:
        values += [f"{sign} {getattr(rule, name):g}" for name, sign in _BOUNDS.items() if hasattr(rule, name)]
    default = "needed" if field.is_required() else _toml(field.default)
    meaning = (field.description or "").replace("|", "\\|")
    return f"| `{key}` | {default} | {', '.join(values)} | {meaning} |"


def _toml(value: Any) -> str:
    if isinstance(value, Settings):
        return ", ".join(f"{key} {_toml(item)}" for key, item in value.model_dump(exclude_unset=True).items())
    if value is None or value in ({}, [], ()):
        return ""
    if isinstance(value, tuple) and isinstance(value[0], float):
        return f"`[{', '.join(f'{item:g}' for item in value)}]`"
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
