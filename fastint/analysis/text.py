"""Numbers and tables as people read them."""

from collections.abc import Mapping, Sequence
from typing import Any

MOST_ROWS_SHOWN = 60
_SHARES = ("availability", "coverage", "share")


def heading(key: str) -> str:
    """A summary's key as words."""
    if "." in key.removesuffix("_m").replace("99.", ""):
        return key  # A study key, which is easiest to know as it was written.
    words = key.replace("_m_s", " (m/s)").replace("_", " ")
    return f"{words[:-2]} ({words[-1]})" if words.endswith((" m", " s")) else words


def value_text(key: str, value: Any) -> str:
    """Shares are percentages, never rounded up to 100; levels are to the centimetre."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if not any(share in key for share in _SHARES) else f"{100 * value} %"
    if not isinstance(value, float):
        return str(value)
    if any(share in key for share in _SHARES):
        return f"{min(100 * value, 99.999) if value < 1 else 100 * value:.3f} %"
    return f"{value:.2f}" if key.endswith("_m") and "." not in key.replace("99.", "") else f"{value:.5g}"


def table_lines(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Aligned columns, with words to the left and numbers to the right."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    shown = rows[:MOST_ROWS_SHOWN]
    columns = []
    for key in keys:
        cells = [heading(key), *(value_text(key, row.get(key)) for row in shown)]
        is_words = all(isinstance(row.get(key), str) and row[key] != "inf" for row in shown)
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if is_words else cell.rjust(width) for cell in cells])
    lines = ["  " + "  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return lines + [f"  ... and {len(rows) - len(shown):,} more rows, which --json gives"] * (len(rows) > len(shown))


def document_text(document: Mapping[str, Any]) -> str:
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
    return "\n".join(lines)


def summary_text(summary: Mapping[str, Any]) -> str:
    """What `fastint summary` prints."""
    shown = {key: value for key, value in summary.items() if key != "complete"}
    if summary["complete"]:
        shown.pop("cases_computed", None)
    if "sweep" in shown:
        rows = shown["sweep"]
        dull = {
            key for key in ("cases", "cases_computed", "availability_goal") if len({row.get(key) for row in rows}) == 1
        }
        brief = [key for key in rows[0] if key not in dull and not key.startswith(("mean_n_", "emt_", "sigma_acc_"))]
        shown["sweep"] = [{key: row.get(key) for key in brief} for row in rows]
    warning = "" if summary["complete"] else "INCOMPLETE: these figures are of the finished chunks alone.\n\n"
    return warning + document_text(shown)


def symbol(level: str) -> str:
    """A level's name as papers print it."""
    name = level.removesuffix("_percentile")
    return "σ_acc" if name == "sigma_acc" else name.upper().replace("_", " ")


def share_text(summary: Mapping[str, Any], key: str) -> str:
    """One of a summary's shares as a percentage."""
    return "not computed" if summary[key] is None else value_text(key, summary[key])
