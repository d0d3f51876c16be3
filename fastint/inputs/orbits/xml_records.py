"""The records of an XML document as flat tables of text, each with the line on which it starts."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]


def xml_records(root: Element, text: str, tag: str) -> Iterator[tuple[int, dict[str, str]]]:
    """For each element with this tag, its line in `text` and the text of everything inside it, by tag."""
    # ElementTree keeps no line numbers, so they come from the start tags outside comments.
    marks = re.finditer(rf"<!--.*?-->|<(?:[\w.-]{{1,40}}:)?({tag})[\s/>]", text, re.S)
    starts = (mark.start() for mark in marks if mark[1])
    line, counted = 1, 0
    for element in root.iter():
        if local_name(element) == tag:
            start = next(starts, counted)
            line, counted = line + text.count("\n", counted, start), start
            yield line, {local_name(part): (part.text or "").strip() for part in element.iter()}
