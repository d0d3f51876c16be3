"""The `KEY: value` lines of which NANUs and NAGUs are made."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

from fastint.errors import InputError
from fastint.inputs.notices.notice import unreadable

_TITLE = re.compile(r"NOTICE ADVISORY TO (?:NAVSTAR|GALILEO) USERS ?\((NA[NG]U)\) ?(\d+)")
_FIELD = re.compile(r"(?:> ?)*(?:1\. ?)?([A-Z][A-Z() ]{1,40}?) ?: ?(.*)")
_SERIES_OF_KEY = {
    **dict.fromkeys(("NANU TYPE", "NANU NUMBER", "NANU DTG"), "NANU"),
    **dict.fromkeys(("DATE GENERATED (UTC)", "NAGU TYPE", "NAGU NUMBER"), "NAGU"),
}
_LINE_TAGS = {"br", "p", "div", "pre", "title", "li", "tr", *(f"h{level}" for level in range(1, 7))}
_NUMBER = r"(?:19|20)\d{5}"


@dataclass
class Fields:
    """The lines of one notice, in capitals and with single spaces."""

    path: str
    series: str
    first_line: int
    title_number: str = ""
    values: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    """By key: the line and the value of each time that it is given."""
    prose: list[str] = field(default_factory=list)

    def __getitem__(self, key: str) -> str:
        if key not in self.values:
            raise unreadable(self.path, self.first_line, f"the {self.series} that starts here has no {key} line")
        (_, value), *repeats = self.values[key]
        if repeats:
            raise unreadable(self.path, repeats[0][0], f"{key} is given twice in one {self.series}")
        return value

    def first(self, key: str) -> str:
        """The value of a key that is not needed, or else nothing."""
        return self.values[key][0][1] if key in self.values else ""

    def error(self, key: str, problem: str) -> InputError:
        return unreadable(self.path, self.values[key][0][0], f"{key} is {self[key][:40]!r}, {problem}")

    def match(self, key: str, pattern: str, example: str) -> re.Match[str]:
        if not (found := re.fullmatch(pattern, self[key], re.ASCII)):
            raise self.error(key, f"but should be like {example}")
        return found

    def name(self, *, title_is_enough: bool = False) -> str:
        """The notice's series and number, such as "NANU 2022006"."""
        key = f"{self.series} NUMBER"
        if title_is_enough and re.fullmatch(_NUMBER, self.title_number):
            return f"{self.series} {self.title_number}"
        number = self.match(key, _NUMBER, "2022006")[0]
        if self.title_number not in ("", number):
            raise self.error(key, f"but the title has {self.title_number[:20]}")
        return f"{self.series} {number}"

    def references(self, key: str) -> tuple[str, ...]:
        listed = self.match(key, rf"N/?A|NONE|(?:(?:NA[NG]U ?)?{_NUMBER}(?:[ ,;/&]|AND)*)*", "2022006 or N/A")[0]
        return tuple(f"{self.series} {number}" for number in re.findall(_NUMBER, listed))


def split_notices(text: str, path: str) -> list[Fields]:
    """Each notice of a text. One starts at its title or, if that was not copied, at a key that only a notice has."""
    notices: list[Fields] = []
    for line, content in _lines(text):
        if title := _TITLE.search(content):
            # A web page has the title twice.
            if notices and notices[-1].title_number == title[2] and not notices[-1].values.keys() & _SERIES_OF_KEY:
                notices.pop()
            notices.append(Fields(path, title[1], line, title[2]))
            content = content[title.end() :].strip()
        key, value = pair.groups() if (pair := _FIELD.fullmatch(content)) else ("", "")
        series = _SERIES_OF_KEY.get(key)
        if series and (not notices or notices[-1].series != series or key in notices[-1].values):
            notices.append(Fields(path, series, line))
        if notices and key:
            notices[-1].values.setdefault(key, []).append((line, value))
        elif notices and content:
            notices[-1].prose.append(content)
    return notices


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, in capitals and without the markup of a page that a browser saved."""
    lines: Iterable[tuple[int, str]] = enumerate(text.split("\n"), 1)
    if re.search(r"<(br|p|pre)\b", text, re.IGNORECASE):
        page = _PageText()
        page.feed(text)
        page.close()
        lines = ((number, "".join(parts)) for number, parts in page.lines)
    return ((number, " ".join(content.upper().split())) for number, content in lines)


class _PageText(HTMLParser):
    """Gathers the lines of a page's text, each with its number in the file."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[int, list[str]]] = [(1, [])]

    def handle_starttag(self, tag: str, attrs: object = None) -> None:
        if tag in _LINE_TAGS:
            self.lines.append((self.getpos()[0], []))

    handle_endtag = handle_starttag

    def handle_data(self, data: str) -> None:
        first, *others = data.split("\n")
        self.lines[-1][1].append(first)
        self.lines += [(number, [content]) for number, content in enumerate(others, self.getpos()[0] + 1)]
