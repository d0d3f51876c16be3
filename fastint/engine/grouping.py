"""Makes one warning of those that the variants of a sweep give alike, and says which variants it is about."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fastint.study.variants import variants_text

_FIGURE = re.compile(r"(?<![\w./:=-])(?<!line )(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?)(?![\w/-]|[.:]\w)")
"""A number that stands alone, and is no part of a name, a date or a time."""
_MOST_LISTED = 6


def grouped_warnings(labels: Sequence[Mapping[str, Any]], messages: Sequence[Iterable[str]]) -> list[str]:
    """The warnings of a whole study. Those that differ only in their figures become one.

    Args:
        labels: Each variant's, by swept dimension.
        messages: Each variant's warnings.
    """
    variants_of: dict[str, list[int]] = {}
    for variant, of_variant in enumerate(messages):
        for message in dict.fromkeys(of_variant):
            variants_of.setdefault(message, []).append(variant)
    kinds: dict[tuple[str, ...], list[str]] = {}
    for message, variants in variants_of.items():
        words = (message,) if len(variants) == len(labels) else tuple(_FIGURE.split(message)[::2])
        kinds.setdefault(words, []).append(message)
    return [_as_one(labels, {message: variants_of[message] for message in alike}) for alike in kinds.values()]


def _as_one(labels: Sequence[Mapping[str, Any]], variants_of: Mapping[str, list[int]]) -> str:
    """Several warnings as one: "With station = A / B: it is 12 / 30 m under". Of many, only each figure's range."""
    is_long = len(variants_of) > _MOST_LISTED
    pieces = []
    for versions in zip(*map(_FIGURE.split, variants_of), strict=True):
        if len(set(versions)) == 1:
            pieces.append(versions[0])
        elif is_long:
            rising = sorted(versions, key=lambda figure: float(figure.replace(",", "")))
            pieces.append(f"{rising[0]} to {rising[-1]}")
        else:
            pieces.append(" / ".join(versions))
    if is_long:
        which = variants_text(labels, sorted({index for variants in variants_of.values() for index in variants}))
        return f"{f'With {which}' if which else 'Over the sweep'}: {''.join(pieces)}"
    names = [variants_text(labels, variants) for variants in variants_of.values()]
    dimension = f"{names[0].partition(' = ')[0]} = "
    which = " / ".join([names[0], *(name.removeprefix(dimension) for name in names[1:])])
    return f"With {which}: {''.join(pieces)}" if which else "".join(pieces)
