"""Numbers and angles as people type them. Each parser raises ValueError with the cure."""

import math
import re
from typing import Literal

METRES_IN = {"m": 1.0, "ft": 0.3048, "km": 1000.0}

_FULL_WIDTH = dict(zip("０１２３４５６７８９．－＋", "0123456789.-+", strict=True))
_PLAIN_MARKS = str.maketrans({**_FULL_WIDTH, **dict.fromkeys("−–—‐‑", "-"), **dict.fromkeys("\u00a0\u2009\u202f", " ")})
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_MARKED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_SEXAGESIMAL = re.compile(rf"([+-]?) ?{_PART}(?: {_PART})?(?: {_PART})?")
_ANGLE_MARKS = re.compile(r"DEG(?:REES?)?|[°º˚D:'′’\"″”\s]")


def parse_number(text: str) -> float:
    """A finite number. A lone point or comma is the decimal mark; see `may_be_thousands`."""
    plain = text.translate(_PLAIN_MARKS).strip()
    if _SPACED_THOUSANDS.fullmatch(plain):
        plain = re.sub("[ '’]", "", plain)
    elif (grouped := _MARKED_THOUSANDS.fullmatch(plain)) and not may_be_thousands(plain):
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if len(plain) > 100 or not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"{text[:40]!r} is not a number. Write it like 1234.5.")
    return float(plain)


def may_be_thousands(text: str) -> bool:
    """Whether the number's one mark could as well group thousands, as in 1,234."""
    return bool(re.fullmatch(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}", text.strip()))


def parse_angle(text: str, hemispheres: Literal["NS", "EW", ""] = "") -> float:
    """Degrees from 47.26, 47,26°, 11.34 W, N47°15'36" or the chart form 471536N."""
    plain = text.translate(_PLAIN_MARKS).strip().upper()
    if len(plain) <= 100 and _NUMBER.fullmatch(plain.replace(",", ".")):
        return parse_number(plain)
    body, letter = _split_hemisphere(" ".join(_ANGLE_MARKS.sub(" ", plain[:100]).split()))
    if letter and letter in hemispheres:
        body = _unpack_chart_form(body, 2 if hemispheres == "NS" else 3)
    parts = _SEXAGESIMAL.fullmatch(body)
    if not parts or len(plain) > 100:
        raise ValueError(f"{text[:40]!r} is not an angle. Write it like 47.26, 47.26 N or 47°15'36\"N.")
    if letter not in hemispheres:
        allowed = f"only {' or '.join(hemispheres)}" if hemispheres else "no letter"
        raise ValueError(f"{text!r} has {letter} where {allowed} fits. Are two columns swapped?")
    if letter and parts[1] == "-":
        raise ValueError(f"{text!r} has both a minus sign and {letter}. Keep one of them.")
    written = [part.replace(",", ".") for part in parts.groups()[1:] if part]
    if any("." in part for part in written[:-1]) or any(float(part) >= 60 for part in written[1:]):
        raise ValueError(f"{text!r} is not an angle: write whole degrees, and minutes and seconds under 60.")
    degrees = sum(float(part) / 60**place for place, part in enumerate(written))
    return -degrees if parts[1] == "-" or letter in ("S", "W") else degrees


def _split_hemisphere(text: str) -> tuple[str, str]:
    if text.endswith(tuple("NSEW")):
        return text[:-1].strip(), text[-1]
    if text.startswith(tuple("NSEW")):
        return text[1:].strip(), text[0]
    return text, ""


def _unpack_chart_form(body: str, degree_digits: int) -> str:
    packed = re.fullmatch(rf"(\d{{{degree_digits}}})(\d\d)(\d\d)?([.,]\d+)?", body)
    return " ".join(filter(None, packed.groups()[:3])) + (packed[4] or "") if packed else body
