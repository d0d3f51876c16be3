import bz2
import gzip
import io
import lzma
import zipfile

import ncompress
import pytest

from fastint.errors import InputError
from fastint.files import reading
from fastint.files.reading import decode_text, parse_xml, read_bytes, read_text

TEXT = "name,lat\nZürich,47°\n" + "".join(f"site {n},{n * n}\n" for n in range(200))


def zipped(data, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("folder/data.txt", *others):
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, lambda data: ncompress.compress(data)]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "file.dat"
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize(
    "pack", [bytes, *PACKERS, lambda data: zipped(gzip.compress(data)), lambda data: zipped(data, "__MACOSX/._data")]
)
def test_packing_is_found_by_content(saved, pack):
    assert read_text(saved(pack(TEXT.encode()))) == TEXT


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_size_is_capped(saved, monkeypatch, pack):
    monkeypatch.setattr(reading, "MAX_BYTES", 2**20)
    assert len(read_bytes(saved(pack(b"a" * 2**20)))) == 2**20
    for size in (2**20 + 1, 2**21):
        with pytest.raises(InputError, match="limit of 1 MiB"):
            read_bytes(saved(pack(b"a" * size)))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_cut_archive_is_refused(saved, pack):
    data = pack(TEXT.encode())
    for length in (6, 20, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match=r"file\.dat.*cut off"):
            read_bytes(saved(data[:length]))


def test_damaged_lzw_is_refused(saved):
    with pytest.raises(InputError, match="damaged"):
        read_bytes(saved(b"\x1f\x9d\x90" + b"\xff" * 50))


def test_unusable_paths(saved, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_bytes(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)
    for empty in (b"", gzip.compress(b"")):
        with pytest.raises(InputError, match="is empty"):
            read_bytes(saved(empty))
    with pytest.raises(InputError, match=r"2 files.*other\.txt"):
        read_bytes(saved(zipped(b"a", "other.txt")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(encoding, mark, ending):
    assert decode_text((mark + TEXT.replace("\n", ending)).encode(encoding), "f") == TEXT


def test_legacy_code_page_and_dos_end_mark():
    assert decode_text(TEXT.encode("cp1252") + b"\x1a", "f") == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", ["47°15'N;11°20'E\n", "47°,11°\n", "Ø,1,2\n"])
def test_a_short_text_is_not_taken_for_another_encoding(text, encoding):
    assert decode_text(text.encode(encoding), "f") == text


def test_binary_is_not_text():
    with pytest.raises(InputError, match="f, line 2: this is binary"):
        decode_text(b"one line\nand\x00\x01more", "f")


@pytest.mark.parametrize(
    ("declared", "actual"), [("UTF-8", "utf-8"), ("UTF-8", "utf-16"), ("ISO-8859-2", "iso-8859-2")]
)
def test_xml_encodings(declared, actual):
    document = f'\n<?xml version="1.0" encoding="{declared}"?>\n<a>Łódź</a>'
    assert parse_xml(document.encode(actual), "f").text == "Łódź"


def test_xml_errors_name_the_line():
    with pytest.raises(InputError, match="f, line 4: the XML is cut off"):
        parse_xml(b"\n<a>\n<b>\n</a>", "f")


def test_xml_entities_are_not_expanded():
    with pytest.raises(InputError, match="f, line 2: the XML declares entities"):
        parse_xml(b'<!DOCTYPE a [\n<!ENTITY x "many">]><a>&x;</a>', "f")
