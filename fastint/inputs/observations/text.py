"""The text of an observation file, as bytes from which whole columns are cut at once."""

import codecs
import re
import warnings
from bisect import bisect_right
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastint.errors import InputError
from fastint.files.reading import check_line_count, decode_text, read_bytes
from fastint.inputs.orbits.source import damaged

MOST_EXPANDED_BYTES = 2**30
"""The most that a Compact RINEX file may expand to."""
FIELD_WIDTH = 16
"""A value as F14.3, its loss-of-lock indicator and its signal strength."""
_VALUE_WIDTH, _POINT = 14, 10
_SECONDS_POINT = 18
_VERSION_2_EPOCH = re.compile(r"( [ \d]\d){6}\.\d{7}  \d")
_SCAN_BYTES = 2**24
_BLANK, _MINUS, _DIGIT, _OTHER = range(4)
_KIND_OF_BYTE = np.full(256, _OTHER, np.int8)
_KIND_OF_BYTE[[ord(" "), ord("-")]] = _BLANK, _MINUS
_KIND_OF_BYTE[ord("0") : ord("9") + 1] = _DIGIT


class ObservationText:
    """Lines count from 0 here, and from 1 in messages."""

    def __init__(self, path: str) -> None:
        data, self.name = read_bytes(path), path
        if b"\r" in data or b"\0" in data or data.startswith(codecs.BOM_UTF8) or data.endswith(b"\x1a"):
            data = decode_text(data, path).encode()
        if b"CRINEX VERS" in data[:200]:
            data, self.name = _expanded(data, path), f"{path} (once expanded)"
        check_line_count(data.count(b"\n"), len(data), self.name)
        self.ends_in_newline = data.endswith(b"\n")
        self._data = data + b"\n" * (not self.ends_in_newline) + b" " * FIELD_WIDTH
        self._bytes = np.frombuffer(self._data, np.uint8)
        blocks = range(0, len(self._bytes), _SCAN_BYTES)
        self._ends = np.concatenate([at + np.flatnonzero(self._bytes[at : at + _SCAN_BYTES] == 10) for at in blocks])
        self._starts = np.append(0, self._ends[:-1] + 1)

    def __len__(self) -> int:
        return len(self._ends)

    def line(self, index: int) -> str:
        """One line, with a character for each byte."""
        return self._data[self._starts[index] : self._ends[index]].decode("latin-1")

    def next_epoch_line(self, index: int, version: float) -> int:
        """The first line after this one that has the look of a dated epoch's start; else the number of lines."""
        starts = self._modern_epoch_lines if version >= 3 else self._version_2_epoch_lines
        return starts[bisect_right(starts, index)]

    @cached_property
    def _modern_epoch_lines(self) -> list[int]:
        return [*np.flatnonzero(self._bytes[self._starts] == ord(">")).tolist(), len(self)]

    @cached_property
    def _version_2_epoch_lines(self) -> list[int]:
        """The point of the seconds is in a column where no measurement has one."""
        dated = np.flatnonzero(self.columns(np.arange(len(self)), _SECONDS_POINT, 1)[:, 0] == ord("."))
        return [*(at for at in dated.tolist() if _VERSION_2_EPOCH.match(self.line(at))), len(self)]

    def error(self, index: int, problem: str) -> InputError:
        """The error for a line that breaks the format."""
        return damaged(self.name, int(index) + 1, problem)

    def columns(self, lines: np.ndarray, first: int, width: int) -> np.ndarray:
        """Bytes (line, width) from one column on, with blanks past the end of a line."""
        ends = self._ends[lines]
        starts = np.minimum(self._starts[lines] + first, ends)
        cut = sliding_window_view(self._bytes, width)[starts]
        cut[np.arange(width) >= (ends - starts)[:, None]] = ord(" ")
        return cut

    def measurements(self, lines: np.ndarray, first: int, what: str) -> tuple[np.ndarray, np.ndarray]:
        """One field of many lines: its value, NaN where it is blank or 0, and its loss-of-lock indicator."""
        field = self.columns(lines, first, FIELD_WIDTH)
        characters = np.ascontiguousarray(field[:, :_VALUE_WIDTH].T)
        kind = _KIND_OF_BYTE[characters]
        whole, decimals = kind[:_POINT], kind[_POINT + 1 :]
        is_number = (characters[_POINT] == ord(".")) & (decimals == _DIGIT).all(axis=0) & (whole[-1] != _OTHER)
        is_number &= (whole[1:] >= whole[:-1]).all(axis=0) & ((whole == _MINUS).sum(axis=0) <= 1)
        is_absent = (kind == _BLANK).all(axis=0) | (characters == ord("*")).all(axis=0)  # Fortran's overflow.
        if len(bad := np.flatnonzero(~is_number & ~is_absent)):
            written = field[bad[0], :_VALUE_WIDTH].tobytes().decode("latin-1")
            raise self.error(lines[bad[0]], f"{what} should be a number with three decimals, not {written!r}")
        thousandths = np.zeros(len(lines), np.int64)
        for place in (*range(_POINT), *range(_POINT + 1, _VALUE_WIDTH)):
            thousandths = 10 * thousandths + (characters[place] - ord("0")) * (kind[place] == _DIGIT)
        values = np.where((whole == _MINUS).any(axis=0), -thousandths, thousandths) / 1000
        indicator = field[:, _VALUE_WIDTH]
        return np.where(thousandths == 0, np.nan, values), (_KIND_OF_BYTE[indicator] == _DIGIT) * (indicator - ord("0"))


def _expanded(compact: bytes, path: str) -> bytes:
    """Blank lines at the end may be an editor's, or may be satellites with no data, so both readings are tried."""
    try:
        return _expanded_exactly(compact, path)
    except InputError:
        content_end = len(compact.rstrip())
        if compact.count(b"\n", content_end) < 2:
            raise
        return _expanded_exactly(compact[: compact.index(b"\n", content_end) + 1], path)


def _expanded_exactly(compact: bytes, path: str) -> bytes:
    import hatanaka

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # It warns where its output is corrupt.
            data: bytes = hatanaka.crx2rnx(compact)
    except (hatanaka.HatanakaException, UserWarning) as error:
        cause = " ".join(str(error).split())[:160] or "no reason is given"
        raise InputError(
            f"{path} cannot be expanded: this Compact RINEX is cut off or damaged ({cause}). Download it again."
        ) from None
    if len(data) > MOST_EXPANDED_BYTES:
        raise InputError(
            f"{path} expands to more than the limit of {MOST_EXPANDED_BYTES // 2**20} MiB. Split it into shorter files."
        )
    return data
