"""Numbers and tables as people read them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from fastint.document import Document
from fastint.errors import printable_line

MOST_ROWS_SHOWN = 60
SHADOWS = {
    "terrain": "hidden by terrain",
    "attitude": "hidden by the aircraft",
    "station": "not seen by the station",
    "startup": "not tracked for long enough",
}
"""What becomes of a satellite, by the last word of the variable `n_lost_*` that counts it."""
SAID_BY_A_VERDICT = ("outcome", "assumptions", "broken_premises")
_SHARES = ("availability", "coverage", "share")
_HEADLINES = ("service_coverage", "coverage", "service_availability", "flight_availability", "availability")
_DULL_IF_CONSTANT = ("cases", "cases_computed", "availability_goal", "satellites_out", "flights", "startup_s")
_WINDOW_DETAIL = ("scale", "worst_at", "epochs_out")
_NOT_IN_BRIEF = re.compile(r"(min|mean|max)_n_.*|(emt|sigma_acc)_.*|.*_(min|mean|p50)_m|windows|longest_window_s")
"""Columns of a sweep's table that only the JSON and the report have."""


def is_share(key: str) -> bool:
    """Whether a summary's key holds a share from 0 to 1."""
    return any(word in key for word in _SHARES) and ("." not in key or key == "limits.availability")


def heading(key: str) -> str:
    """A summary's key as words."""
    if "." in key.removesuffix("_m").replace("99.", ""):
        return key  # A study key, which is easiest to know as it was written.
    key = re.sub(r"(^|_)([ab])$", lambda side: side[0].upper(), key)  # The two sides of a comparison.
    words = key.replace("_m_s", " (m/s)").replace("_percent", " (%)").replace("_", " ")
    return re.sub(r" (m|s|deg)$", r" (\1)", words)


def value_text(key: str, value: object) -> str:
    """Shares are percentages, never rounded up to 100; levels are to the centimetre."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and is_share(key) and key.endswith("_change"):
        return f"{math.copysign(max(abs(100 * value), 0.001 * bool(value)), value):+.3f} points"
    if isinstance(value, int):
        return f"{value:,}" if not is_share(key) else f"{100 * value} %"
    if not isinstance(value, float):
        return str(value)
    if key in ("lat_deg", "lon_deg"):
        return f"{round(value, 5):.8g}"
    if key.endswith("_percent"):
        return f"{value:.1f}"
    if is_share(key):
        return f"{min(100 * value, 99.999) if value < 1 else 100 * value:.3f} %"
    return f"{value:.2f}" if key.endswith("_m") and "." not in key.replace("99.", "") else f"{value:.5g}"


def table_lines(rows: Sequence[Document]) -> list[str]:
    """Aligned columns, with words to the left and numbers to the right."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    shown = rows[:MOST_ROWS_SHOWN]
    columns = []
    for key in keys:
        cells = list(map(printable_line, [heading(key), *(value_text(key, row.get(key)) for row in shown)]))
        to_left = all(is_words(row.get(key)) for row in shown) and any(row.get(key) for row in shown)
        width = max(map(_width, cells))
        padded = [(cell, " " * (width - _width(cell))) for cell in cells]
        columns.append(["".join(parts if to_left else parts[::-1]) for parts in padded])
    lines = ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return lines + [f"  ... and {len(rows) - len(shown):,} more rows, which --json gives"] * (len(rows) > len(shown))


def is_words(value: object) -> bool:
    """Whether a table's cell may stand in a column of words."""
    return value is None or (isinstance(value, str) and value != "inf")


def _width(text: str) -> int:
    """In a terminal, where Chinese and Japanese letters take two places."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def document_text(document: Document) -> str:
    """A summary, or the like: its single values, then each of its tables and lists."""
    single = {
        heading(key): value_text(key, value)
        for key, value in document.items()
        if not isinstance(value, list) and value is not None
    }
    width = max(map(len, single), default=0)
    lines = [f"{label.ljust(width)}  {text}" for label, text in single.items()]
    for key, rows in document.items():
        if isinstance(rows, list) and rows:
            lines += [
                "",
                heading(key),
                *(table_lines(rows) if isinstance(rows[0], dict) else [f"  {row}" for row in rows]),
            ]
    return "\n".join(map(printable_line, lines))


def summary_text(summary: Document) -> str:
    """What `fastint summary` prints."""
    shown = {key: value for key, value in summary.items() if key != "complete"}
    if summary["complete"]:
        shown.pop("cases_computed", None)
    if "sweep" in shown:
        rows = shown["sweep"]
        dull = {key for key in _DULL_IF_CONSTANT if len({row.get(key) for row in rows}) == 1}
        brief = [key for key in rows[0] if key not in dull and not _NOT_IN_BRIEF.fullmatch(key)]
        shown["sweep"] = [{key: row.get(key) for key in brief} for row in rows]
    if "levels" in shown:
        has_infinite = any(row.get("infinite") for row in shown["levels"])
        repeated = ("p100_m",) if has_infinite else ("p100_m", "infinite")
        shown["levels"] = [{key: value for key, value in row.items() if key not in repeated} for row in shown["levels"]]
    if "worst_regions" in shown:
        shown["worst_regions"] = [row["description"] for row in shown["worst_regions"]]
    if unused := shown.pop("notices_not_acted_on", None):
        shown |= {"notices_not_acted_on_(listed_below)": len(unused), "notices_not_acted_on": unused}
    warning = "" if summary["complete"] else "INCOMPLETE: these figures are of the finished chunks alone.\n\n"
    verdict = "".join(f"{printable_line(sentence)}\n" for sentence in shown.pop("verdict", []))
    if outages := outages_in_brief(summary):
        shown[outages_key(summary)] = outages
    if verdict:
        shown = {key: value for key, value in shown.items() if key not in ("outage_windows", *SAID_BY_A_VERDICT)}
    return warning + verdict + "\n" * bool(verdict) + document_text(shown)


def outages_key(summary: Document) -> str:
    """The table of outages to show. A verdict's own says all that the windows would, and which are allowed."""
    return "outages" if "verdict" in summary else "outage_windows"


def outages_in_brief(summary: Document) -> list[Document]:
    """With the time scale in the headings, and without the columns that are empty or that only the JSON has."""
    rows = summary.get(outages_key(summary), [])
    keys = [key for key in filled_columns(rows) if key not in _WINDOW_DETAIL]
    if all(row.get("cause", "").startswith(row.get("level") or "") for row in rows):
        keys = [key for key in keys if key != "level"]
    names = {key: f"{key} ({summary.get('scale', '').upper()})" for key in ("start", "end")}
    return [{names.get(key, key): row.get(key) for key in keys} for row in rows]


def filled_columns(rows: Sequence[Document]) -> list[str]:
    """The keys of a table for which some row has a value."""
    filled = {key for row in rows for key, value in row.items() if value is not None}
    return [key for key in dict.fromkeys(key for row in rows for key in row) if key in filled]


def symbol(level: str) -> str:
    """A variable's name as papers print it: VPL, VPL H0, D_V, σ_acc. One that is no acronym stays as it is."""
    name = level.removesuffix("_percentile")
    first, *rest = name.split("_")
    if first == "n" or len(first) > 4:
        return name.replace("sigma_", "σ_")
    return ("_" if len(first) == 1 else " ").join([first.upper(), *(w.upper() if len(w) <= 2 else w for w in rest)])


def headline(row: Document) -> str | None:
    """The key of the figure that says most about one variant."""
    return next((key for key in _HEADLINES if key in row), None)


def measure_name(measure: str) -> str:
    """A summary's key as an axis or a sentence names it."""
    if measure.endswith("_max_m"):
        return f"Largest {symbol(measure.removesuffix('_max_m'))}"
    level, is_level, percentile = measure.removesuffix("_m").rpartition("_p")
    if is_level and measure.endswith("_m"):
        return f"{symbol(level)} at {percentile} %"
    return heading(measure).capitalize()


def cause_text(cause: str, shadow: str | None = None) -> str:
    """Why a case is not available, with its level as papers print it, and with what took its satellites."""
    level, is_level, _ = cause.partition(" over its limit")
    words = f"{symbol(level)}{is_level}" if is_level else cause
    return f"{words}, with satellites {SHADOWS.get(shadow, f'lost to {shadow}')}" if shadow else words


def capitalized(words: str) -> str:
    """With a capital first letter, unless that is a Greek one, and the rest as they are."""
    return words[:1].upper() + words[1:] if words[:1].isascii() else words


def time_text(moment: np.datetime64 | np.ndarray) -> str:
    """ISO 8601, with fractions of a second only where there are any."""
    return str(np.datetime_as_string(moment, unit="s" if moment == moment.astype("datetime64[s]") else "ms"))


def share_text(summary: Document, key: str) -> str:
    """One of a summary's shares as a percentage."""
    return "not computed" if summary[key] is None else value_text(key, summary[key])
