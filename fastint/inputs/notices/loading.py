"""Reads files and folders of notices, each format being known by its content."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path

from fastint.errors import InputError, InputWarning, joined
from fastint.files.reading import decode_text, parse_xml, read_bytes
from fastint.inputs.notices.amendments import Announcements, apply_amendments
from fastint.inputs.notices.fields import split_notices
from fastint.inputs.notices.nagu import read_nagu
from fastint.inputs.notices.nanu import read_nanu
from fastint.inputs.notices.notice import Action, Notice, utc_text
from fastint.inputs.notices.sof import OutageFile, read_sof
from fastint.inputs.notices.wrappers import unwrapped

MOST_FILES, LARGEST_FILE_BYTES = 20_000, 16 * 2**20
_MOST_NAMED = 12
_ABOUT_THE_FOLDER = re.compile(r"(readme|sources|licen[cs]e)(\.\w+)?|thumbs\.db|desktop\.ini", re.IGNORECASE)
_NAMED_LIKE_A_NOTICE = re.compile(r"na[ng]u|\d{7}|\.(nnu|sof|txt|xml|html?|gz|zip|z)$|^[^.]*$", re.IGNORECASE)


def read_notices(paths: Iterable[str | Path], as_of: datetime | None = None) -> Announcements:
    """The outages that some files and folders announce.

    Args:
        paths: NANUs, NAGUs and Satellite Outage Files. A file may hold many notices, may be packed, and may be
            mail or a feed.
        as_of: In UTC. Notices issued later are left out.

    Raises:
        InputError: A notice cannot be read.
    """
    contents = dict(_contents(paths))
    outage_files = [content for content in contents.values() if isinstance(content, OutageFile)]
    notices = _each_once(notice for content in contents.values() if isinstance(content, list) for notice in content)
    known, left_out = _known_by(notices, as_of)
    dates = [notice.issued for notice in known if notice.issued]
    if outage_files:
        chosen = _outage_file_for(outage_files, as_of)
        left_out += [
            (Notice(Path(other.path).name, "SOF", Action.INFORMS), f"{Path(chosen.path).name} takes its place")
            for other in outage_files
            if other is not chosen
        ]
        in_full = {notice.name for notice in known}
        known += [row for row in _rows_known_by(chosen, as_of) if row.name not in in_full]
        dates.append(chosen.created)
    found = apply_amendments(known)
    found.not_acted_on = sorted(found.not_acted_on + left_out, key=lambda pair: pair[0].name)
    found.newest, found.files = max(dates, default=None), tuple(contents)
    return found


def _contents(paths: Iterable[str | Path]) -> Iterator[tuple[str, list[Notice] | OutageFile]]:
    for path in map(Path, paths):
        if not path.is_dir():
            yield str(path), _read(path)
            continue
        found, others = 0, list[str]()
        for file in _files_in(path):
            try:
                yield str(file), _read(file)
                found += 1
            except _NotANoticeError:
                if _NAMED_LIKE_A_NOTICE.search(file.name):
                    raise
                others.append(str(file))
        if others:
            what = "are not notices, and are" if others[1:] else "is not a notice, and is"
            warnings.warn(f"{joined(others, _MOST_NAMED)} {what} passed over.", InputWarning, stacklevel=2)
        if not found:
            raise InputError(f"{path} holds no notices. Put NANUs, NAGUs or a Satellite Outage File in it.")


def _files_in(folder: Path) -> list[Path]:
    entries = list(islice(folder.rglob("*"), MOST_FILES + 1))
    if len(entries) > MOST_FILES:
        raise InputError(f"{folder} holds more than {MOST_FILES:,} files. Name a folder that has only notices.")
    return sorted(
        path
        for path in entries
        if (path.is_file() or not path.exists())  # A broken link is a notice that cannot be read.
        and not _ABOUT_THE_FOLDER.fullmatch(path.name)
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    )


class _NotANoticeError(InputError):
    """A file that shows no sign of being a notice, as against a notice with a fault in it."""


def _read(path: Path) -> list[Notice] | OutageFile:
    try:
        data = read_bytes(path)
        if len(data) > LARGEST_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {LARGEST_FILE_BYTES // 2**20} MiB for notices. Split it.")
        text = decode_text(data, str(path))
    except InputError as error:
        raise _NotANoticeError(str(error)) from None
    if re.search(r"<GPSISFILE[\s>]", text):
        return read_sof(parse_xml(data, str(path)), text, str(path))
    texts = unwrapped(data, text, str(path))
    if attached := [name for part, name in texts if re.search(r"<GPSISFILE[\s>]", part)]:
        raise InputError(f"{attached[0]} holds a Satellite Outage File. Save that attachment as a file of its own.")
    if not (blocks := [fields for part, name in texts for fields in split_notices(part, name)]):
        raise _NotANoticeError(
            f"{path}, line 1: this is not a NANU, a NAGU or a Satellite Outage File. If it should be one, "
            "download it again; if not, leave it out of the notices."
        )
    return [notice for fields in blocks for notice in (read_nanu if fields.series == "NANU" else read_nagu)(fields)]


def _each_once(notices: Iterable[Notice]) -> list[Notice]:
    distinct = list(dict.fromkeys(notices))
    for (name, _), count in Counter((notice.name, notice.satellite) for notice in distinct).items():
        if count > 1:
            message = f"{name} is given in {count} versions that differ, and all are applied. Remove the wrong one."
            warnings.warn(message, InputWarning, stacklevel=2)
    return distinct


def _known_by(notices: list[Notice], as_of: datetime | None) -> tuple[list[Notice], list[tuple[Notice, str]]]:
    """The notices issued by `as_of`, and the others. A NANU with no date is placed by its number."""
    if as_of is None:
        return notices, []
    later = {notice for notice in notices if notice.issued and notice.issued > as_of}
    first_later = min([f"NANU {as_of.year + 1}", *(notice.name for notice in later if notice.name.startswith("NANU"))])
    later |= {notice for notice in notices if not notice.issued and notice.name > first_later}
    reason = f"it was issued after {utc_text(as_of)}"
    return [n for n in notices if n not in later], [(notice, reason) for notice in notices if notice in later]


def _outage_file_for(files: list[OutageFile], as_of: datetime | None) -> OutageFile:
    """The newest that had been made by then, or else the oldest."""
    made = [file for file in files if as_of is None or file.created <= as_of]
    return max(made, key=lambda file: file.created) if made else min(files, key=lambda file: file.created)


def _rows_known_by(file: OutageFile, as_of: datetime | None) -> list[Notice]:
    if as_of is None or file.created <= as_of:
        return file.rows
    warnings.warn(
        f"{file.path} was made on {utc_text(file.created)}, after as_of, and does not say when each outage was "
        "announced. Unscheduled outages that start after as_of are left out; the others have their true times, not "
        "their forecast ones. For what was known then, use NANUs.",
        InputWarning,
        stacklevel=2,
    )
    return [row for row in file.rows if not (row.type.startswith("UNU") and row.start and row.start > as_of)]
