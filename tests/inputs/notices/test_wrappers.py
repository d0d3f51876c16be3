"""Notices as they arrive: in mail and in feeds."""

import base64
import gzip
from email.message import EmailMessage
from html import escape

import pytest

from fastint import InputWarning
from fastint.inputs.notices.loading import read_notices
from tests.files.mutation import survivors
from tests.helpers import refusal
from tests.inputs.notices.samples import at, nagu, nanu, sof

pytestmark = pytest.mark.filterwarnings("error")
GPS, GALILEO = nanu(1, "FCSTDV", 8, 20), nagu(2, "PLN_OUTAGE", 5, 17)
OUTAGES = [("E12", at(5), at(17)), ("G05", at(8), at(20))]
LEAP = "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2016045\nSUBJ: LEAP SECOND\n1.  CONDITION: ONE IS COMING.\n"


def page(text):
    return f"<p>{text.replace(chr(10), '<br/>')}</p>"


def mail(text, encoding="base64", subtype="plain", also_html=False, attached=()):
    message = EmailMessage()
    message["From"], message["Subject"] = "notices@example.org", "A new notice"
    message.set_content(text, subtype, cte=encoding)
    if also_html:
        message.add_alternative(page(text), subtype="html", cte=encoding)
    for content in attached:
        message.add_attachment(content, "application", "octet-stream", filename="attached")
    if message.is_multipart():
        message.set_boundary("part")
    return message.as_string()


def feed(*texts):
    items = "".join(
        f"<item><title>{text.splitlines()[0]}</title><description>{escape(page(text))}</description></item>"
        for text in texts
    )
    return f'<?xml version="1.0"?>\n<rss version="2.0"><channel>{items}</channel></rss>'


def atom(*texts):
    entries = "".join(
        f'<entry><content><div xmlns="http://www.w3.org/1999/xhtml">{page(text)}</div></content></entry>'
        for text in texts
    )
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'


WRAPPED = {
    "base64": mail(GPS + GALILEO),
    "padded lines": mail(GPS + GALILEO).replace("\n", "  \n"),
    "quoted, with HTML too": mail(GPS + GALILEO, "quoted-printable", also_html=True),
    "HTML alone": mail(page(GPS + GALILEO), "quoted-printable", subtype="html"),
    "UTF-16": mail(GPS + GALILEO).partition("\n\n")[0].replace("utf-8", "utf-16")
    + "\n\n"
    + base64.encodebytes((GPS + GALILEO).encode("utf-16")).decode(),
    "attached": mail("Attached.", attached=[GPS.encode(), b"\x89PNG\0\1", gzip.compress(GALILEO.encode(), mtime=0)]),
    "mailbox": "".join(f"From notices@example.org Tue Mar  1 09:00:00 2022\n{mail(text)}\n" for text in (GPS, GALILEO)),
    "RSS": feed(GPS, GALILEO),
    "Atom": atom(GPS, GALILEO),
}


def outages_in(path):
    return sorted((outage.satellite, outage.start, outage.end) for outage in read_notices([path]).separate)


@pytest.mark.parametrize("name", WRAPPED)
def test_each_wrapper_gives_the_outages_alone_or_in_a_folder(tmp_path, name):
    (tmp_path / "a.eml").write_text(WRAPPED[name])
    assert outages_in(tmp_path / "a.eml") == outages_in(tmp_path) == OUTAGES


@pytest.mark.parametrize("name", ["quoted, with HTML too", "attached", "RSS"])
def test_a_damaged_one_is_read_or_refused_by_name(tmp_path, name):
    found = survivors(tmp_path / "a.eml", WRAPPED[name].encode(), outages_in)
    assert all(end is None or start <= end for outages in found for _, start, end in outages)


def test_other_mail_in_a_folder_is_passed_over_in_one_warning(tmp_path):
    for name, text in {"a.eml": GPS, "b.eml": "Lunch?", "c.eml": "Yes."}.items():
        (tmp_path / name).write_text(mail(text))
    with pytest.warns(InputWarning, match=r"b\.eml and .*c\.eml are not notices"):
        assert outages_in(tmp_path) == OUTAGES[1:]


def test_an_attached_outage_file_is_not_lost_in_silence(tmp_path):
    (tmp_path / "a.eml").write_text(mail("Attached.", attached=[sof().encode()]))
    assert "Save that attachment" in refusal(outages_in, tmp_path)


def test_a_nanu_with_no_type_is_prose_unless_it_is_a_cut_one(tmp_path):
    (tmp_path / "a.nnu").write_text(LEAP)
    found = read_notices([tmp_path])
    assert (found.separate, [notice.name for notice, _ in found.not_acted_on]) == ([], ["NANU 2016045"])
    (tmp_path / "b.nnu").write_text(GPS.partition("1. NANU TYPE")[0])
    assert "has no NANU TYPE line" in refusal(read_notices, [tmp_path])
