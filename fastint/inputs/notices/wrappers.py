"""Takes notices out of what they arrive in: mail, and RSS or Atom feeds."""

import re
from collections.abc import Iterator
from email import message_from_string, policy
from email.message import EmailMessage
from typing import cast
from xml.etree.ElementTree import Element

from fastint.errors import InputError
from fastint.files.reading import decode_text, parse_xml, unpacked
from fastint.inputs.orbits.xml_records import local_name

_ENCODED = re.compile(r"^content-(transfer-encoding: *(base64|quoted-printable)|type: *multipart/)", re.I | re.M)
_MAILBOX_SEPARATOR = re.compile(r"^From \S+ .*\d{4}.*\n", re.MULTILINE)
_FEED = re.compile(r"<(rss|feed|rdf:RDF)[\s>]")
_TEXTS_OF_AN_ITEM = ("encoded", "content", "description", "summary")
"""The fullest first."""
_LINE_ENDS = ("br", "p", "div", "pre", "li", "tr")


def unwrapped(data: bytes, text: str, path: str) -> list[tuple[str, str]]:
    """Each text in a file that may hold notices, with a name for it in messages. Most files are just one."""
    try:
        if text.lstrip().startswith("<") and _FEED.search(text[:4096]):
            items = [item for item in parse_xml(data, path).iter() if local_name(item) in ("item", "entry")]
            return [(_item_text(item), f"{path}, item {count}") for count, item in enumerate(items, 1)]
        if _ENCODED.search(text):
            # A blank at the end of a line would hide the name of an encoding, or the end of the headers.
            trimmed = "\n".join(map(str.rstrip, text.lstrip().split("\n")))
            mails = [message_from_string(mail, policy=policy.default) for mail in _MAILBOX_SEPARATOR.split(trimmed)]
            return [named for mail in mails for named in _mail_texts(mail, f"{path} (decoded)")]
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be mail or a feed. Save the notice as plain text.") from None
    return [(text, path)]


def _item_text(item: Element) -> str:
    parts = {local_name(part): _text_of(part) for part in item}
    body = next(filter(str.strip, (parts.get(name, "") for name in _TEXTS_OF_AN_ITEM)), "")
    return f"{parts.get('title', '')}\n{body}"


def _text_of(element: Element) -> str:
    """An Atom feed may hold its markup as elements, where RSS has it as text."""
    inner = (element.text or "") + "".join(_text_of(child) + (child.tail or "") for child in element)
    return f"\n{inner}\n" if local_name(element) in _LINE_ENDS else inner


def _mail_texts(mail: EmailMessage, name: str) -> Iterator[tuple[str, str]]:
    """The body and each attachment. The subject may hold a title that the body lacks."""
    parts = list(_parts(mail, name))
    if parts and "NOTICE ADVISORY" not in "".join(parts).upper():
        subject = str(mail.get("subject", ""))
        parts = [f"{subject}\n{part}" if re.search("NA[NG]U (TYPE|NUMBER)", part.upper()) else part for part in parts]
    return ((part, name) for part in parts)


def _parts(part: EmailMessage, name: str) -> Iterator[str]:
    if part.get_content_type() == "multipart/alternative" and (plain := part.get_body(("plain", "html"))):
        yield from _parts(cast(EmailMessage, plain), name)
    elif part.is_multipart():
        for inner in part.get_payload():
            yield from _parts(cast(EmailMessage, inner), name)
    elif content := cast(bytes, part.get_payload(decode=True)):
        try:
            yield decode_text(unpacked(content, name), name)
        except InputError:
            if part.get_content_maintype() == "text":  # Any other may be a logo or a PDF.
                raise
