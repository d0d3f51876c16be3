"""What fastint raises and warns of when its input is at fault, and the wording that such messages share."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_MOST_CHOICES = 60
_UNIT = re.compile(r"(_(m|km|mm|m2|s|h|deg|per))+")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""What a terminal obeys and does not show: control codes, line breaks, and changes of the direction of writing."""
_on_command_line = ContextVar("on_command_line", default=False)


def printable_line(text: str) -> str:
    """The text with each control code and line break spelt out, as Python would write it."""
    return _CONTROLS.sub(lambda control: control[0].encode("unicode_escape").decode(), text)


def printable(text: str) -> str:
    """A text with each control code spelt out, as `printable_line` does it, but with its line breaks kept."""
    return "\n".join(map(printable_line, text.split("\n")))


class _PrintableMessage(Exception):
    """Messages quote users' files, and end on a terminal."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_PrintableMessage, ValueError):
    """Bad input. The message names the file, the line or key, and the cure."""


class RunError(_PrintableMessage, RuntimeError):
    """A run that a full disk, a lost cluster or the like has stopped. Running it again resumes it."""


class InputWarning(_PrintableMessage, UserWarning):
    """Input that can be used, but may not give what its user expects."""


def warn(message: str) -> None:
    """Gives an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def held_back_warnings() -> Iterator[list[str]]:
    """Keeps the block's `InputWarning`s from being shown. The list has their messages once the block has ended."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught if warning.category is InputWarning)
    for other in (warning for warning in caught if warning.category is not InputWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)


def joined(words: Iterable[str], most: int = _MOST_CHOICES) -> str:
    """Words as a list in a sentence: "A, B and C", or with more than `most` of them, "A, B and 7 more"."""
    listed = list(words)
    if len(listed) > most:
        listed = [*listed[:most], f"{len(listed) - most:,} more"]
    return " and ".join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


@contextmanager
def on_command_line() -> Iterator[None]:
    """Within this, messages give their cures as commands."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Python's own record of what it has shown is cleared whenever a library changes the filters."""
    shown, show = set[str](), warnings.showwarning

    def show_once(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show(message, *where, **more)

    warnings.showwarning = show_once
    try:
        yield
    finally:
        warnings.showwarning = show


def worded(for_command_line: str, for_python: str) -> str:
    """Whichever wording of a cure the reader can type."""
    return for_command_line if _on_command_line.get() else for_python


def option(name: str, in_python: str | None = None) -> str:
    """An option of a command, or the argument that stands for it in Python."""
    return worded(f"--{name}", in_python or name)


def choose_from(known: Iterable[str]) -> str:
    """A sentence that lists the choices."""
    choices = list(dict.fromkeys(known))
    more = f" and {len(choices) - _MOST_CHOICES:,} more" if len(choices) > _MOST_CHOICES else ""
    return f"Choose from: {', '.join(choices[:_MOST_CHOICES])}{more}."


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the one known word of which this is a misspelling, or else lists the choices.

    In this field one character is often the whole difference between two things: RNP 1 and RNP 0.1, HAL and VAL,
    RAIM and RRAIM, metres and feet. So a near word is not enough; see `_is_misspelling`.
    """
    choices = list(known)
    meant = {choice for choice in choices if _is_misspelling(word.strip().lower(), choice.lower())}
    return f"Did you mean '{meant.pop()}'?" if len(meant) == 1 else choose_from(choices)


def _is_misspelling(typed: str, known: str) -> bool:
    """Whether they differ only in punctuation, in a unit left off, or by a slip in one word. Numbers must agree."""
    if known.startswith(typed) and _UNIT.fullmatch(known, len(typed)):
        return True
    typed_parts, known_parts = (re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", text) for text in (typed, known))
    if [part for part in typed_parts if not part.isalpha()] != [part for part in known_parts if not part.isalpha()]:
        return False
    if "".join(typed_parts) == "".join(known_parts):
        return True
    differing = [pair for pair in zip(typed_parts, known_parts, strict=False) if pair[0] != pair[1]]
    return len(typed_parts) == len(known_parts) and len(differing) == 1 and _is_slip(*differing[0])


def _is_slip(typed: str, known: str) -> bool:
    """Two letters swapped, or one added or dropped; in a long word, also one replaced. Never at the start."""
    short, long = sorted((typed, known), key=len)
    if len(short) < 3 or short[0] != long[0] or short == long[1:]:
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :]
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return swapped or (len(short) > 5 and short[at + 1 :] == long[at + 1 :])
