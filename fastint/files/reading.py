"""Files as people have them: packed or plain, in any common encoding, with any line ending."""

import io
import json
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from bs4.dammit import EncodingDetector, UnicodeDammit
from xopen import xopen

from fastint.errors import InputError

MAX_BYTES = 256 * 2**20
"""The most that a file may hold, packed or unpacked."""
MOST_LINES, LONGEST_LINE, MOST_MARKS = 12_000_000, 10_000_000, 5_000_000
"""Each line of a text, tag of XML and value of JSON takes many times the memory of its letters."""
_MOST_SHORT_LINES, _SHORTEST_MEAN_LINE = 1_000_000, 10
_MAX_LAYERS = 3
"""A download is often packed twice, as a .gz inside a zip is."""
_ZIP_STARTS, _LZW_START = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x9d"


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2, xz, zip or Unix compress (.Z), whatever its name."""
    return unpacked(read_packed(path), str(path))


def unpacked(data: bytes, name: str) -> bytes:
    """Content that is at hand, unpacked as `read_bytes` does it. `name` is for messages."""
    for _ in range(_MAX_LAYERS + 1):
        if not data:
            raise InputError(f"{name} is empty. Download or save it again.")
        try:
            inner = _one_layer_unpacked(data, name)
        except InputError:
            raise
        except Exception as error:  # Each format's library has different errors.
            raise InputError(
                f"{name} cannot be unpacked: it is cut off or damaged ({error}). Download it again."
            ) from None
        if inner == data:
            return data
        data = inner
    raise InputError(f"{name} is packed more than {_MAX_LAYERS} times over. Unpack it first.")


def read_packed(path: str | Path) -> bytes:
    """A file's content as it is stored."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as stream:
            return _read_capped(stream, str(path))
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Check its name and permissions.") from None


def _too_large(name: str) -> InputError:
    return InputError(f"{name} holds more than the limit of {MAX_BYTES // 2**20} MiB. Use a smaller file.")


def _read_capped(stream: IO[bytes], name: str) -> bytes:
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _too_large(name)
    return data


def _one_layer_unpacked(data: bytes, name: str) -> bytes:
    """Content that is not packed comes back as it is."""
    if data.startswith(_ZIP_STARTS):
        return _unpack_zip(data, name)
    if data.startswith(_LZW_START):
        return _unpack_lzw(data, name)
    with xopen(io.BytesIO(data), "rb", threads=0) as stream:
        return _read_capped(stream, name)


def _unpack_zip(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith("/")
            and not member.filename.startswith("__MACOSX/")
            and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if name.lower().endswith(".kmz") or "doc.kml" in archive.namelist():  # Icons and models lie beside the KML.
            documents = [member for member in members if member.filename.lower().endswith(".kml")]
            members = [member for member in documents if member.filename == "doc.kml"] or documents
        if len(members) != 1:
            listed = "".join(f", {member.filename}" for member in members[:3])
            raise InputError(
                f"{name} is a zip archive of {len(members)} files{listed}. Unpack it and name the one to use."
            )
        if members[0].flag_bits & 1:
            raise InputError(f"{name} is locked with a password. Unpack it first.")
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The other methods are unpacked without a bound on their size.
            raise InputError(f"{name} is zipped by an unusual method. Unpack it first.")
        with archive.open(members[0]) as stream:
            return _read_capped(stream, name)


class _CappedPipe:
    """Both ends of ncompress, which aborts the process if a write raises: the input ends early instead."""

    def __init__(self, data: bytes) -> None:
        self.packed = io.BytesIO(data)
        self.unpacked = io.BytesIO()

    @property
    def overflowed(self) -> bool:
        return self.unpacked.tell() > MAX_BYTES

    def read(self, size: int) -> bytes:
        return b"" if self.overflowed else self.packed.read(size)

    def write(self, block: bytes) -> int:
        return len(block) if self.overflowed else self.unpacked.write(block)


def _unpack_lzw(data: bytes, name: str) -> bytes:
    import ncompress

    pipe: Any = _CappedPipe(data)
    ncompress.decompress(pipe, pipe)
    if pipe.overflowed:
        raise _too_large(name)
    return pipe.unpacked.getvalue()


def check_line_count(lines: int, characters: int, name: str) -> None:
    """Refuses a text of too many lines, before it is split into them."""
    most = max(min(characters // _SHORTEST_MEAN_LINE, MOST_LINES), _MOST_SHORT_LINES)
    if lines > most:
        raise InputError(
            f"{name} has {lines:,} lines. The limit is {MOST_LINES:,}, or {_MOST_SHORT_LINES:,} where they average "
            f"under {_SHORTEST_MEAN_LINE} characters. Remove the empty ones, or split the file."
        )


def _check_line_length(text: str, name: str) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        if (line_end := text.rfind("\n", start, start + LONGEST_LINE + 1)) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{name}, line {line}: it is over the limit of {LONGEST_LINE:,} characters. Break it up.")
        start = line_end + 1


def check_mark_count(text: str, marks: str, what: str, name: str) -> None:
    """Refuses XML or JSON of too many parts, each of which starts at one of the characters `marks`."""
    if sum(map(text.count, marks)) > MOST_MARKS:
        raise InputError(f"{name} has more than the limit of {MOST_MARKS:,} {what}. Split the file.")


def decode_text(data: bytes, name: str) -> str:
    """Text with lines that end in LF, from UTF-8, UTF-16, UTF-32, an XML declaration's encoding or Windows-1252."""
    # The first that fits is taken. A statistical guess would misread short files with degree signs.
    declared = EncodingDetector.find_declared_encoding(data) or "cp1252"
    encodings = [json.detect_encoding(data), declared, "cp1252", "latin-1"]
    text = UnicodeDammit(data, user_encodings=encodings).unicode_markup or ""
    # Files joined end to end keep their marks; DOS tools and padded copies leave Ctrl-Z and zeros.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_line_count(text.count("\n"), len(text), name)
    if not text[:4096].lstrip().startswith(("<", "[", "{")):  # XML and JSON may be all on one line.
        _check_line_length(text, name)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{name}, line {line}: this is binary data, or damaged text. Save the file as plain text.")
    return text


def read_text(path: str | Path) -> str:
    """A file's text, as `read_bytes` and `decode_text` give it."""
    return decode_text(read_bytes(path), str(path))


def parse_xml(data: bytes, name: str) -> Element:
    """The root of an XML document. Entities are refused, so nothing is expanded or fetched."""
    from defusedxml import DefusedXmlException, ElementTree

    text = decode_text(data, name)
    check_mark_count(text, "<=", "tags and attributes", name)
    body = text.lstrip()
    try:
        return ElementTree.fromstring(body)
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        cause = str(error).partition(": line")[0]
        raise InputError(
            f"{name}, line {line}: the XML is cut off or damaged ({cause}). Download or export it again."
        ) from None
    except DefusedXmlException:
        line = text.count("\n", 0, max(text.find("<!ENTITY"), 0)) + 1
        raise InputError(
            f"{name}, line {line}: the XML declares entities, which are not expanded. "
            "Remove its DOCTYPE and write their text in place."
        ) from None
