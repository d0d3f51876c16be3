"""Markdown for the validation page."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are text already."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def percent(share: float, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f} %"


def span(values: Iterable[float], digits: int = 2) -> str:
    """The least and the largest, as in "0.84 to 1.19"."""
    ordered = sorted(values)
    return f"{ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f}"
