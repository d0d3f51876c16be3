"""How deep and how large a study's values may be. Past these, TOML's parser and Python's own limits would fail."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from fastint.errors import InputError

DEEPEST, MOST_DIGITS = 32, 100
_TOO_DEEP = f"its tables, lists or dotted keys are nested more than {DEEPEST} deep. No study needs that: flatten them."
_TOO_LONG = f"a whole number has more than {MOST_DIGITS} digits. Correct it."
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_LONG_KEY = re.compile(rf"(?<![\w-])(?:{_KEY_PART}){{{4 * DEEPEST}}}")
"""Parsing a dotted key takes memory by the square of its length, so an absurd one is found beforehand."""


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """As `tomllib.loads`, within the limits. `source` names the text in an error."""
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(f"{source}, line {line}: {_TOO_DEEP}")
    try:
        parsed = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError(f"{source}: {_TOO_LONG}") from None
    check_size(parsed, source)
    return parsed


def check_size(table: Mapping[Any, Any], source: str) -> None:
    """Refuses a study's keys, or changes to them, that are past the limits. Each dot of a key counts as a level."""
    for top_key, top_value in table.items():
        where, pending = f"{source}: {str(top_key)[:60]}", [(top_value, 1 + str(top_key).count("."))]
        while pending:
            value, depth = pending.pop()
            if depth > DEEPEST:
                raise InputError(f"{where}: {_TOO_DEEP}")
            if isinstance(value, int) and abs(value) >= 10**MOST_DIGITS:
                raise InputError(f"{where}: {_TOO_LONG}")
            if isinstance(value, dict):
                pending += [(item, depth + 1 + str(key).count(".")) for key, item in value.items()]
            elif isinstance(value, list | tuple):
                pending += [(item, depth + 1) for item in value]
