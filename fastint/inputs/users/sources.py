"""The text of a table of sites or of a flight, wherever the study keeps it."""

from fastint.files.delimited import TableFormat, table_text
from fastint.study.places import TableSource


def source_text(source: TableSource, form: TableFormat) -> tuple[str, str]:
    """The text, and its name for messages."""
    if source.file is None:
        return (source.table or "").replace("\r\n", "\n").replace("\r", "\n"), source.name
    return table_text(source.file, form, source.sheet)


def source_files(source: TableSource) -> tuple[str, ...]:
    """The files that a store must find unchanged."""
    return () if source.file is None else (source.file,)
