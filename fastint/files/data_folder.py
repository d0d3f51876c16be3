"""The user's data folder, where `fastint fetch` keeps its files, and the record of which of them are current.

A file is named after its content and never changed, so a store's input is still there after the next fetch.
"""

import os
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import BaseModel, NaiveDatetime, TypeAdapter, ValidationError

from fastint.errors import InputError, warn
from fastint.files.reading import read_packed
from fastint.files.writing import written_whole

CURRENT = "current"
"""The word that stands for the latest fetched files in a study."""
Download = Literal["gps_almanac", "gps_outages", "galileo_almanac", "runways", "navaids"]
STALE_AFTER: dict[Download, timedelta] = {
    "gps_almanac": timedelta(days=2),
    "gps_outages": timedelta(days=1),
    "galileo_almanac": timedelta(days=7),
    "runways": timedelta(days=56),
    "navaids": timedelta(days=56),
}
"""From the last good fetch. Outages are announced days ahead; 56 days are two cycles of aeronautical data."""
_RECORD = "current.json"


class FetchedFile(BaseModel):
    """The last good file of one download."""

    file: str
    """Its name in the data folder."""
    address: str
    fetched_utc: NaiveDatetime
    dated_utc: NaiveDatetime | None
    """The date that its content gives, if any."""
    records: int

    @property
    def age(self) -> timedelta:
        """The time since it was fetched."""
        return datetime.now(UTC).replace(tzinfo=None) - self.fetched_utc


_CurrentFiles = TypeAdapter(dict[Download, FetchedFile], config={"defer_build": True})


def data_folder() -> Path:
    """FASTINT_DATA, or else the system's usual place for a program's data."""
    return Path(os.environ.get("FASTINT_DATA") or platformdirs.user_data_dir("fastint")).expanduser().resolve()


def current_files(folder: Path) -> dict[Download, FetchedFile]:
    """What has been fetched into a folder, and is still there."""
    if not os.path.lexists(record := folder / _RECORD):
        return {}
    try:
        recorded = _CurrentFiles.validate_json(read_packed(record))
    except ValidationError:
        raise InputError(f"{record} is damaged. Delete it, and run fastint fetch again.") from None
    return {download: fetched for download, fetched in recorded.items() if (folder / fetched.file).is_file()}


def record_as_current(folder: Path, download: Download, fetched: FetchedFile) -> None:
    """From here on, `current` means this file."""
    with written_whole(folder / _RECORD) as partial:
        partial.write_bytes(_CurrentFiles.dump_json(current_files(folder) | {download: fetched}, indent=2))


def current_path(download: Download) -> str | None:
    """The latest good file of a download; None if it has never been fetched."""
    fetched = current_files(folder := data_folder()).get(download)
    return str(folder / fetched.file) if fetched else None


def not_fetched(what: str) -> str:
    """A clause for a file that a study needs and the data folder lacks."""
    return f"{data_folder()} has no {what}. Run fastint fetch, or set FASTINT_DATA to the folder that it filled"


def download_of(path: str) -> Download | None:
    """Which download a file of the data folder comes from; None for any other file."""
    name = Path(path).name
    return next((download for download in STALE_AFTER if Path(name).match(file_pattern(download))), None)


def file_pattern(download: Download) -> str:
    """Matches the name of each version of a download. The wildcards are its date, checksum and suffix."""
    return f"{download}_*{'[0-9a-f]' * 8}.*"


def warn_of_stale_files(paths: Iterable[str]) -> None:
    """Names those of a study's input files that are current, and were fetched too long ago."""
    for path in dict.fromkeys(paths):
        download = download_of(path)
        fetched = current_files(Path(path).parent).get(download) if download else None
        if download and fetched and fetched.file == Path(path).name and fetched.age > STALE_AFTER[download]:
            warn(f"{fetched.file} is stale: it was fetched {age_text(fetched.age)} ago. Run fastint fetch.")


def age_text(age: timedelta) -> str:
    """Such as "5 hours" or "12 days"."""
    count, unit = (age.days, "day") if age.days >= 2 else (round(age / timedelta(hours=1)), "hour")
    return f"{count:,} {unit}{'s' * (count != 1)}"
