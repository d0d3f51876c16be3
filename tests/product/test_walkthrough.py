"""The walkthrough's output is what its commands print."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/walkthrough.md"


def words(line):
    """A level is printed to the centimetre, and a kernel's root may move by a millimetre between releases."""
    return [pytest.approx(float(x), abs=0.011) if re.fullmatch(r"\d+\.\d\d", x) else x for x in line.split()]


def printed_words(line):
    return [float(x) if re.fullmatch(r"\d+\.\d\d", x) else x for x in line.split()]


def test_each_line_shown_is_printed_in_that_order(cli):
    printed, checked = iter(()), 0
    for language, text in re.findall(r"```(\w+)\n((?s:.*?))```", PAGE.read_text("utf-8")):
        if language == "toml":
            Path("airports.toml").write_text(text, "utf-8")
        elif language == "sh" and "report" not in text:
            lines = [cli(*shlex.split(command)[1:]).out for command in text.splitlines()][-1].splitlines()
            printed = map(printed_words, lines)
        elif language == "text":
            for line in text.splitlines():
                assert line == "..." or words(line) in printed, line
                checked += 1
    assert checked > 40


def test_the_readme_opens_with_what_its_command_prints(cli):
    readme = (PAGE.parents[1] / "README.md").read_text("utf-8")
    command, shown = re.findall(r"^fastint (.*)\n```\n\n```text\n((?s:.*?))```", readme, re.MULTILINE)[0]
    lines = cli(*shlex.split(command)).out.splitlines()
    printed = map(printed_words, lines)
    assert [line for line in shown.splitlines() if line != "..." and words(line) not in printed] == []
