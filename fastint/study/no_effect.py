"""The one rule for input that changes nothing: whatever was written, and has no effect, is named in a warning.

A table or a method only says which of its keys are not used, and why, as `NoEffect`s. Whether such a key was written,
whether another variant of a sweep uses it, and the wording are settled here.
"""

import json
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from fastint.errors import joined
from fastint.study.base import Settings
from fastint.study.sweep import changes_at, labels_of

if TYPE_CHECKING:
    from fastint.study.model import BaseStudy

NO_EFFECT = "no effect, because"
"""What each of these warnings says."""
_MOST_NAMED = 12


class NoEffect:
    """Keys of one table that a study does not use, whether or not they are written.

    For example, `NoEffect("gbas", "s_vert_limit", "d_v_limit_m", because="gbas.screening is off")`. A key may be a
    table, a dotted path, or an item of a list such as "periods.0". With no keys, the whole table is meant.
    """

    def __init__(self, table: str, *keys: str, because: str) -> None:
        self.keys = tuple(f"{table}.{key}" for key in keys) or (table,)
        self.because = because


def unused_method_tables(study: "BaseStudy") -> dict[str, str]:
    """A warning for each table of a method that the study never runs. This much is known before any file is read."""
    written = {name for name in study.model_fields_set if isinstance(getattr(study, name), Settings)}
    unused = sorted(written - set(study.resolved()))
    return {name: f'[{name}] has no effect, because kind is "{study.kind}".' for name in unused}


def no_effect_warnings(study: "BaseStudy", variants: Sequence[tuple["BaseStudy", Iterable[NoEffect]]]) -> list[str]:
    """One warning for each reason. A written value is named only if no variant that holds it makes use of it."""
    reasons = [_first_reasons(found) for _, found in variants]
    used = set[tuple[str, str]]()
    for key in {key for reason_of in reasons for key in reason_of}:
        for (variant, _), reason_of in zip(variants, reasons, strict=True):
            used.update(value for value in _written(variant, key) if not _covered(value[0], reason_of))

    named: dict[str, dict[str, str]] = {}
    for (variant, _), reason_of in zip(variants, reasons, strict=True):
        for key, because in reason_of.items():
            written = list(_written(variant, key))
            unused = [leaf for leaf, value in written if (leaf, value) not in used]
            for name in [key] if unused and len(unused) == len(written) else unused:
                if not any(_covered(name, names) for names in named.values()):
                    named.setdefault(because, {})[name] = _label(name)
    for dimension, key in _replaced_by_alternatives(study, [variant for variant, _ in variants]):
        named.setdefault(f"every alternative of sweep.{dimension} replaces it", {})[key] = f"{key} outside the sweep"
    return [_sentence(list(names.values()), because) for because, names in named.items()]


def _first_reasons(all_found: Iterable[NoEffect]) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for found in all_found:
        for key in found.keys:
            reasons.setdefault(key, found.because)
    return reasons


def _written(study: "BaseStudy", key: str) -> Iterator[tuple[str, str]]:
    """The dotted keys written at or under this one, each with its value as text."""
    value: object = study
    for part in key.split("."):
        if isinstance(value, Settings) and part in value.model_fields_set:
            value = getattr(value, part)
        elif isinstance(value, dict) and part in value:
            value = value[part]
        elif isinstance(value, list | tuple) and part.isdigit() and int(part) < len(value):
            value = value[int(part)]
        else:
            return
    if isinstance(value, Settings) and not key.rpartition(".")[2].isdigit():
        for name in sorted(value.model_fields_set):
            yield from _written(study, f"{key}.{name}")
    elif value not in (None, [], (), {}):  # These only say "none".
        yield key, json.dumps(value, default=str)


def _covered(key: str, others: Container[str]) -> bool:
    """Whether the key is one of the others, or lies in one of them."""
    return key in others or ("." in key and _covered(key.rpartition(".")[0], others))


def _replaced_by_alternatives(study: "BaseStudy", variants: list["BaseStudy"]) -> Iterator[tuple[str, str]]:
    """Values that no variant keeps. A key swept by its own name is left out, since that is plain to see."""
    for dimension, entry in study.sweep.items():
        if isinstance(entry, dict):
            changed = [set(changes_at(dimension, entry, label)) for label in labels_of(entry)]
            for key in sorted(set.intersection(*changed) - {"kind"}):
                written = set(_written(study, key))
                if written and not any(written == set(_written(variant, key)) for variant in variants):
                    yield dimension, key


def _label(key: str) -> str:
    """An item of a list is counted from 1 for the reader: outages.periods (item 1)."""
    return re.sub(r"\.(\d+)\b", lambda index: f" (item {int(index[1]) + 1})", key)


def _sentence(names: list[str], because: str) -> str:
    return f"{joined(names, _MOST_NAMED)} {'have' if names[1:] else 'has'} {NO_EFFECT} {because}."
