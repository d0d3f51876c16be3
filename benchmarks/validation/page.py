"""The validation page, which is put together from sections so that one can be rerun without the others."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from benchmarks.validation.markdown import table

_HEADER = ("Source", "What was compared", "How close", "What is unexplained")
_ABOUT = (
    "`make validation` reruns all this, rewrites the page, and writes every cell and sensitivity to `validation/`. "
    "`python -m benchmarks.validation --only NAME` does one section. A value inferred from a paper's results is said "
    "to be so; no other has been fitted to a table. [Methods](methods.md) lists the sources."
)


class Section(NamedTuple):
    """One comparison. Its first four fields are its row of the opening table."""

    title: str
    compared: str
    how_close: str
    unexplained: str
    text: Sequence[str]
    """Paragraphs and tables for the page. Keep them short."""
    grids: Sequence[str] = ()
    """The same for validation/NAME.md, which has room for every cell."""


def rewritten(page: str, names: Sequence[str], fresh: Mapping[str, Section]) -> str:
    """The page with the sections of `names` in that order: the fresh ones, and the others as they stand."""
    opening, *parts = re.split(r"^<!-- (\w+) -->\n", page, flags=re.MULTILINE)
    texts = {name: text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}
    rows = {row[2]: row[1].split(" | ") for row in re.finditer(r"^\| (\[.*?\]\(#(.*?)\).*) \|$", opening, re.MULTILINE)}
    for name, section in fresh.items():
        texts[name] = document(f"## {section.title}", section.text).strip()
        rows[_anchor(section.title)] = [f"[{section.title}](#{_anchor(section.title)})", *section[1:4]]
    kept = [name for name in names if name in texts]
    anchors = (_anchor(texts[name].splitlines()[0].removeprefix("## ")) for name in kept)
    overview = table(_HEADER, (rows[anchor] for anchor in anchors if anchor in rows))
    return "\n".join([document("# Validation", [overview, _ABOUT]), *(f"<!-- {n} -->\n{texts[n]}\n" for n in kept)])


def document(heading: str, parts: Sequence[str]) -> str:
    """Markdown, with each paragraph wrapped. A part that has line breaks of its own is left alone."""
    wrapped = (
        part if "\n" in part else textwrap.fill(part, 120, break_long_words=False, break_on_hyphens=False)
        for part in parts
    )
    return "\n\n".join([heading, *wrapped]) + "\n"


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
