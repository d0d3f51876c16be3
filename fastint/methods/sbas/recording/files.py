"""Reads the 250-bit messages of one GEO from EMS, RINEX-B and RTKLIB files."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError, joined, warn
from fastint.files.reading import read_text
from fastint.inputs.orbits.timescales import DAY_S, WEEK_S

MOST_MESSAGES = 700_000
"""Eight days of one GEO."""
_PREAMBLES = np.array([0x53, 0x9A, 0xC6])
"""By the second in which a message starts, modulo 3."""
_CRC_24Q, _DATA_BITS = 0x1864CFB, 226
_STRAY_S = 600
"""A message that is this far in time from every other is taken to have a damaged stamp."""
_DATE = r"(\d{1,3}) +(\d{1,2}|\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?)"
_EMS = re.compile(rf"{_DATE} +(\d\d?) +([0-9A-F]{{63}})[0-9A-F]?", re.A)
_RINEX_B = re.compile(rf"{_DATE}\.\d+ +(\w+) +\d+ +\d+(?: +\w+)? +(\d\d?)((?: +[0-9A-F]{{2}}){{32}}).*", re.A)
_RTKLIB = re.compile(r"(\d{1,4}) +(\d{1,6}) +(\d{1,3}) +(\d\d?) *: *([0-9A-F]{58})[0-9A-F]{0,6}", re.A)


class Messages(NamedTuple):
    """One GEO's, in order of time, with at most one a second."""

    prn: int
    sent_s: np.ndarray
    """The whole GPS second in which each one's first bit was sent."""
    frames: np.ndarray
    """(message, 32) bytes."""
    notes: tuple[str, ...] = ()


class _Records(NamedTuple):
    """Arrays by record of a file."""

    line: np.ndarray
    prn: np.ndarray
    sent_s: np.ndarray
    frames: np.ndarray


def bits(frames: np.ndarray, first: int | np.ndarray, width: int, signed: bool = False) -> np.ndarray:
    """A field of up to 32 bits from bit `first`, as (message,); or one from each of several, as (message, field)."""
    first, value = np.asarray(first), np.zeros((), np.int64)
    count = (int(np.max(first % 8)) + width + 7) // 8
    for byte in range(count):
        value = value << 8 | frames[:, np.minimum(first // 8 + byte, frames.shape[1] - 1)]
    value = value >> (8 * count - first % 8 - width) & ((1 << width) - 1)
    return value - (value >> (width - 1) << width) if signed else value


def crc_24q(frames: np.ndarray) -> np.ndarray:
    """Of each frame's first 226 bits. They are taken as 29 bytes, after six zeros, which change nothing."""
    crc = np.zeros(len(frames), np.int64)
    for byte in (frames[:, 0] >> 6, *bits(frames, np.arange(2, _DATA_BITS, 8), 8).T):
        crc = (crc << 8 & 0xFFFFFF) ^ _crc_of_each_byte()[crc >> 16 ^ byte]
    return crc


@cache
def _crc_of_each_byte() -> np.ndarray:
    crc = np.arange(256) << 16
    for _ in range(8):
        crc = crc << 1 ^ _CRC_24Q * (crc >> 23 & 1)
    return crc


def read_messages(paths: Sequence[str], prn: int | None) -> Messages:
    """Those of `prn`, or else of the GEO that has most. A damaged one is counted in a warning, and skipped."""
    parts, notes = list[_Records](), list[str]()
    for path in paths:
        parts.append(_read_file(path, MOST_MESSAGES - sum(len(part.prn) for part in parts), notes))
    _, prns, sent_s, frames = map(np.concatenate, zip(*parts, strict=True))
    held, counts = np.unique(prns, return_counts=True)
    if prn is None:
        prn = int(held[counts.argmax()])
        if len(held) > 1:
            warn(f"sbas.messages are from PRN {joined(map(str, held))}, and only {prn} is used. Choose with sbas.prn.")
    elif prn not in held:
        raise InputError(
            f"sbas.prn: the messages are from PRN {joined(map(str, held))}, and not {prn}. Choose one of them."
        )

    # Files may overlap. Where two messages claim one second, neither can be trusted.
    frames[:, _DATA_BITS // 8] &= 0xC0
    frames[:, _DATA_BITS // 8 + 1 :] = 0
    keyed = np.column_stack([sent_s.astype(">i8")[:, None].view(np.uint8), frames])[prns == prn]
    keyed = np.unique(keyed.view("V40")).view(np.uint8).reshape(-1, 40)
    sent_s = keyed[:, :8].copy().view(">i8").ravel().astype(np.int64)
    nearest_s = np.minimum(np.diff(sent_s, prepend=-np.inf), np.diff(sent_s, append=np.inf))
    is_kept = (nearest_s > 0) & (nearest_s < _STRAY_S)
    if not is_kept.any():
        raise InputError(f"{paths[0]}, line 1: no two messages of PRN {prn} follow each other. Give a whole recording.")
    if not is_kept.all():
        count = (~is_kept).sum()
        warn(f"sbas.messages: skipped {count:,} that share a second with another, or whose time is far from all.")
    return Messages(prn, sent_s[is_kept], keyed[is_kept, 8:], tuple(notes))


def _read_file(path: str, room: int, notes: list[str]) -> _Records:
    text = read_text(path).upper().replace("\t", " ").replace("\xa0", " ")
    is_rinex = "RINEX VERSION" in text[:200]
    if text.count("\n") > room * (3 if is_rinex else 1) + 100:
        raise InputError(
            f"{path}: a study may have {MOST_MESSAGES:,} messages, and these are more. Give fewer days or GEOs."
        )
    lines = ((line, content) for line, raw in enumerate(text.split("\n"), 1) if (content := raw.strip()))
    records = list(_rinex_records(lines) if is_rinex else (entry for entry in lines if entry[1][0] not in "#%"))
    if is_rinex:
        records = [(line, content) for line, content in records if not re.search(r"\.\d+ +L[25] ", content[:32])]
    pattern = (
        _RINEX_B
        if is_rinex
        else max(_EMS, _RTKLIB, key=lambda form: sum(bool(form.fullmatch(x)) for _, x in records[:200]))
    )
    found = [(line, match.groups()) for line, content in records if (match := pattern.fullmatch(content))]
    sound = _sound_records(found, pattern) if found else None
    if sound is None or not len(sound.line):
        line, content = records[0] if records else (1, "")
        raise InputError(
            f"{path}, line {line}: {content[:40]!r} is no sound SBAS L1 message, and nor is any after it. "
            "Give an EMS, RINEX-B or RTKLIB .sbs file."
        )
    if damaged := sorted({line for line, _ in records}.difference(sound.line.tolist())):
        share = f"{len(damaged):,} of {len(records):,} messages"
        warn(f"{path}: skipped {share} as damaged or not of L1, from line {damaged[0]} on.")
    if pattern is _RTKLIB:
        notes.append(f"{path} has no CRCs, so damage to its messages' data would not be seen.")
    return sound


def _rinex_records(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Each record as one line. Its first is the one that has a time, with a decimal point."""
    start, parts, in_header = 0, list[str](), False
    for line, content in lines:
        if in_header or "RINEX VERSION" in content:  # Files may have been joined end to end.
            in_header = "END OF HEADER" not in content
            continue
        if "." in content and parts:
            yield start, " ".join(parts)
            parts = []
        start = start if parts else line
        parts.append(content)
    if parts:
        yield start, " ".join(parts)


def _sound_records(found: list[tuple[int, tuple[str, ...]]], pattern: re.Pattern[str]) -> _Records:
    """Those whose date, preamble, type and any CRC are right."""
    line, groups = zip(*found, strict=True)
    *columns, hexadecimal = zip(*groups, strict=True)
    digits = "".join(text.replace(" ", "").ljust(64, "0") for text in hexadecimal)
    frames = np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, 32)
    stated_type = np.array(columns[-1], int)
    if pattern is _RTKLIB:
        week, second, prn = np.array(columns[:3], int)
        stamp_s, is_sound = week * int(WEEK_S) + second, second <= WEEK_S
    else:
        prn, *date = np.array(columns[:7], int)
        stamp_s, is_sound = _calendar_s(*date)
        stamp_s -= pattern is _EMS  # Its stamp is that of a message's end.
        is_sound &= crc_24q(frames) == bits(frames, _DATA_BITS, 24)
    phase = frames[:, :1] == _PREAMBLES
    is_sound &= phase.any(axis=1) & (bits(frames, 8, 6) == stated_type) & (prn >= 120) & (prn <= 158)
    # Writers differ by a second in their stamps, so the preamble settles it.
    sent_s = stamp_s + (phase.argmax(axis=1) - stamp_s + 1) % 3 - 1
    return _Records(*(column[is_sound] for column in (np.array(line), prn, sent_s, frames)))


def _calendar_s(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, hour: np.ndarray, minute: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since 1980-01-06, and whether each date exists."""
    year = np.where(year < 80, year + 2000, np.where(year < 100, year + 1900, year))
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    exists = (days.astype("M8[M]") == months) & (month >= 1) & (month <= 12) & (year >= 1980) & (year < 2150)
    exists &= (hour < 24) & (minute < 60) & (second <= 60)
    return (days - np.datetime64("1980-01-06")).astype(int) * DAY_S + 3600 * hour + 60 * minute + second, exists
