"""The sheets of an Excel workbook, as CSV text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from fastint.errors import InputError
from fastint.files.cells import csv_text
from fastint.files.reading import read_packed

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_CELLS = 2_000_000
_READ = (".xlsx", ".xlsm")
_NOT_READ = (".xls", ".xlsb", ".ods", ".numbers")


def is_workbook(path: str | Path) -> bool:
    """Whether the file is to be read as .xlsx. Other kinds of workbook are refused."""
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_READ:
        raise InputError(f"{path} is a kind of workbook that is not read. Save the sheet as CSV or .xlsx.")
    return suffix in _READ


def read_sheets(path: str | Path) -> dict[str, str]:
    """Each visible sheet by its name, one line a row. A formula gives the value that was last saved with it."""
    import openpyxl

    data = read_packed(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(archive.infolist(), path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions, which hold no values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            counter = _CellCounter(path)
            for sheet in sheets:
                sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the sheet short.
            return {sheet.title: csv_text(counter.rows(sheet.iter_rows(values_only=True))) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged workbook.
        raise InputError(
            f"{path} cannot be read as a workbook: it is damaged, or has a password ({str(error)[:80]}). "
            "Save it again as .xlsx or CSV."
        ) from None


def _check_size(members: list[zipfile.ZipInfo], path: str | Path) -> None:
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{path} is zipped by an unusual method. Save it again as .xlsx or CSV.")
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. Save the sheet as CSV."
        )


class _CellCounter:
    """Blank cells take no room in a workbook, so a small file can stand for a huge table."""

    def __init__(self, path: str | Path) -> None:
        self.path, self.cells = path, 0

    def rows(self, rows: Iterable[tuple[object, ...]]) -> Iterator[tuple[object, ...]]:
        for row in rows:
            self.cells += max(len(row), 1)
            if self.cells > MAX_CELLS:
                raise InputError(f"{self.path} has more than the limit of {MAX_CELLS:,} cells. Save the sheet as CSV.")
            yield row
