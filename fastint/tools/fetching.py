"""`fastint fetch`: downloads today's files, and makes each current only once fastint has read it."""

import hashlib
import re
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from fastint.errors import InputError, did_you_mean, held_back_warnings
from fastint.files.data_folder import (
    STALE_AFTER,
    Download,
    FetchedFile,
    age_text,
    current_files,
    file_pattern,
    record_as_current,
)
from fastint.files.download import DownloadError, NotFoundError, download
from fastint.files.reading import read_text
from fastint.files.writing import written_whole
from fastint.inputs.notices.loading import read_notices
from fastint.inputs.orbits import load_orbits
from fastint.inputs.orbits.timescales import from_gps_s
from fastint.inputs.users.fixes import read_fixes
from fastint.inputs.users.runways import read_runway_table
from fastint.study.messages import syntax_message
from fastint.study.moments import utc_now
from fastint.study.size_limits import parse_toml

ADDRESSES_FILE = "addresses.toml"
DAYS_LOOKED_BACK = 14
"""For an address with {date}. Galileo's almanac is not published every day."""
VERSIONS_KEPT = 60
"""Of each download, so that recent stores still find their input."""
_LEAST_SHARE_OF_RECORDS = 0.9
"""Of the last good file's. A server that gives no length can cut a file between two records, unseen."""
_OLD_ALMANAC = timedelta(days=14)


class Contents(NamedTuple):
    """What reading a file shows."""

    records: int
    dated_utc: datetime | None = None


def _almanac(system: str, path: Path) -> Contents:
    orbits = load_orbits({"file": path, "system": system})
    (source,) = orbits.summaries
    if source.about.nominal:
        raise InputError(f"{path} is an idealised almanac, and not the real sky.")
    return Contents(len(orbits.ids), from_gps_s(source.epochs_gps_s[1]).astype("datetime64[s]").item())


def _outages(path: Path) -> Contents:
    announced = read_notices([path])
    return Contents(len(announced.separate), announced.newest)


class Source(NamedTuple):
    """One of the downloads."""

    address: str
    suffix: str
    record_name: str
    read: Callable[[Path], Contents]


_NAVCEN, _GSC = "https://www.navcen.uscg.gov/sites/default/files/gps", "https://www.gsc-europa.eu/sites/default/files"
_OURAIRPORTS = "https://davidmegginson.github.io/ourairports-data"
SOURCES: dict[Download, Source] = {
    "gps_almanac": Source(f"{_NAVCEN}/almanac/current_yuma.alm", ".alm", "satellites", partial(_almanac, "gps")),
    "gps_outages": Source(f"{_NAVCEN}/sof/current_sof.sof", ".sof", "outages", _outages),
    "galileo_almanac": Source(
        f"{_GSC}/sites/all/files/{{date}}.xml", ".xml", "satellites", partial(_almanac, "galileo")
    ),
    "runways": Source(
        f"{_OURAIRPORTS}/runways.csv", ".csv", "runways", lambda path: Contents(len(read_runway_table(path).lines))
    ),
    "navaids": Source(
        f"{_OURAIRPORTS}/navaids.csv", ".csv", "beacons", lambda path: Contents(len(read_fixes(path).table.lines))
    ),
}


class Outcome(NamedTuple):
    """How one download went."""

    succeeded: bool
    text: str


def fetch(folder: Path, addresses: Mapping[str, object], only: Sequence[str], overwrite: bool) -> Iterator[Outcome]:
    """Gets each file in turn. One that fails leaves its last good version current, and does not stop the others.

    Args:
        folder: The data folder, which is made if need be.
        addresses: By download, in place of those in the folder's addresses.toml and of the usual ones.
        only: The downloads to get; all if this is empty.
        overwrite: Take a file even if it is older, or much shorter, than the last good one.
    """
    chosen = _saved_addresses(folder / ADDRESSES_FILE) | _checked_addresses(addresses, "--set")
    wanted = list(dict.fromkeys(_download_named(name, "--only") for name in only)) or list(SOURCES)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            for name in wanted:
                yield _fetch_one(folder, name, chosen.get(name, SOURCES[name].address), overwrite)
    except OSError as error:
        raise InputError(f"{folder} cannot be written to ({error.strerror}). Give another with --into.") from None


def _fetch_one(folder: Path, name: Download, address: str, overwrite: bool) -> Outcome:
    source, last = SOURCES[name], current_files(folder).get(name)
    try:
        data = _latest_at(address)
        contents = _contents_of(data, source)
        if last and not overwrite:
            _check_against_last(contents, last, source)
    except DownloadError as error:
        kept = "There is no earlier file."
        if last:
            stale = ", which is stale" * (last.age > STALE_AFTER[name])
            kept = f"Still current: {last.file}, fetched {age_text(last.age)} ago{stale}."
        return Outcome(False, f"{name}: NOT fetched from {_without_login(address)}: {error}. {kept}")

    date = f"{contents.dated_utc:%Y-%m-%d}_" if contents.dated_utc else ""
    file = f"{name}_{date}{hashlib.sha256(data).hexdigest()[:8]}{source.suffix}"
    with written_whole(folder / file) as partial_file:
        partial_file.write_bytes(data)
    fetched = FetchedFile(file=file, address=_without_login(address), fetched_utc=utc_now(), **contents._asdict())
    record_as_current(folder, name, fetched)
    earlier = sorted(set(folder.glob(file_pattern(name))) - {folder / file}, key=lambda path: -path.stat().st_mtime)
    for path in earlier[VERSIONS_KEPT - 1 :]:
        path.unlink()

    text = f"{name}: {contents.records:,} {source.record_name} in {file}"
    text += ", as before." if last and last.file == file else "."
    if contents.dated_utc and (age := utc_now() - contents.dated_utc) > _OLD_ALMANAC:
        text += f" Its content is {age_text(age)} old."
    return Outcome(True, text)


def _latest_at(address: str) -> bytes:
    """With {date} in the address, the file of the latest day that has one."""
    if "{date}" not in address:
        return download(address)
    for days_ago in range(DAYS_LOOKED_BACK + 1):
        try:
            return download(address.replace("{date}", f"{utc_now() - timedelta(days=days_ago):%Y-%m-%d}"))
        except NotFoundError:
            continue
    raise DownloadError(f"the server has none for today or the {DAYS_LOOKED_BACK} days before")


def _contents_of(data: bytes, source: Source) -> Contents:
    """Reads a download as a study would. Its warnings are left for that study to give."""
    with tempfile.TemporaryDirectory() as scratch, held_back_warnings():
        (path := Path(scratch, "download").resolve()).write_bytes(data)
        try:
            return source.read(path)
        except InputError as error:
            cause = str(error).replace(str(path), "the download").rstrip(".")
            raise DownloadError(f"what came cannot be read ({cause})") from None


def _check_against_last(contents: Contents, last: FetchedFile, source: Source) -> None:
    cure = "If that is right, add --overwrite"
    if contents.dated_utc and last.dated_utc and contents.dated_utc < last.dated_utc:
        raise DownloadError(f"it is dated {contents.dated_utc:%Y-%m-%d %H:%M}, before the last good one. {cure}")
    if contents.records < _LEAST_SHARE_OF_RECORDS * last.records:
        counts = f"{contents.records:,} {source.record_name}, and the last good one {last.records:,}"
        raise DownloadError(f"it has {counts}, so it seems cut off. {cure}")


def _saved_addresses(path: Path) -> dict[Download, str]:
    if not path.is_file():
        return {}
    text = read_text(path)
    try:
        return _checked_addresses(parse_toml(text, str(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(syntax_message(str(path), text, error)) from None


def _checked_addresses(given: Mapping[str, object], where: str) -> dict[Download, str]:
    for name, address in given.items():
        if not re.match(r"https?://", str(address)):
            raise InputError(f"{where}: {name} is not a web address. Start it with https:// or http://.")
    return {_download_named(name, where): str(address) for name, address in given.items()}


def _download_named(name: str, where: str) -> Download:
    for known in SOURCES:
        if known == name.strip().lower():
            return known
    raise InputError(f"{where}: '{name}' is not a download. {did_you_mean(name, SOURCES)}")


def _without_login(address: str) -> str:
    return re.sub(r"//[^/@]*@", "//", address, count=1)
