"""The walkthrough's output is what its commands print."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/walkthrough.md"


def words(line):
    """A level is printed to the centimetre, and a kernel's root may move by a millimetre between releases."""
    return [pytest.approx(float(x), abs=0.011) if re.fullmatch(r"\d+\.\d\d", x) else x for x in line.split()]


def test_each_line_shown_is_printed_in_that_order(cli):
    printed, checked = iter(()), 0
    for language, text in re.findall(r"```(\w+)\n((?s:.*?))```", PAGE.read_text("utf-8")):
        if language == "toml":
            Path("airports.toml").write_text(text, "utf-8")
        elif language == "sh" and "report" not in text:
            lines = [cli(*shlex.split(command)[1:]).out for command in text.splitlines()][-1].splitlines()
            printed = ([float(x) if re.fullmatch(r"\d+\.\d\d", x) else x for x in line.split()] for line in lines)
        elif language == "text":
            for line in text.splitlines():
                assert line == "..." or words(line) in printed, line
                checked += 1
    assert checked > 40
