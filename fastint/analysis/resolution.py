"""What a number of samples can show. One of 72 epochs is 1.4 % of the time, so they say nothing of 99.9 %."""

import math
import re
from collections.abc import Iterable, Mapping

MARK = "cannot resolve"
"""Words by which a store's warning of this is known."""
_USUAL_STEPS_S = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 3600)


def samples_needed(percent: float) -> int:
    """The fewest of which one can lie above this percentile. The 100th is the largest, however few there are."""
    return 1 if percent >= 100 else math.ceil(100 / (100 - percent) - 1e-6)


def resolves(samples: int, percent: float) -> bool:
    """Whether so many samples tell this percentile, or this availability, from their worst."""
    return samples >= samples_needed(percent)


def resolved_measure(measure: str, rows: Iterable[Mapping[str, object]]) -> str:
    """A key of a sweep's rows, such as "vpl_p99.5_m"; or "vpl_max_m", where every row has too few cases for that."""
    largest = re.sub(r"_p[\d.]+_m$", "_max_m", measure)
    known = [row for row in rows if row.get(largest) is not None]
    return largest if known and all(measure in row and row[measure] is None for row in known) else measure


def unresolved_goal_warning(goal: float, epochs: int, span_s: float) -> str | None:
    """For a coverage at a goal from 0 to 1, if the epochs are too few. `span_s` is from the first to the last."""
    if resolves(epochs, 100 * goal):
        return None
    needed = samples_needed(100 * goal)
    longest_step_s = span_s * epochs / max(epochs - 1, 1) / needed
    cure = "Lengthen time.duration."
    if step_s := max((step_s for step_s in _USUAL_STEPS_S if step_s <= longest_step_s + 1e-6), default=0):
        step = f"{step_s // 60}min" if step_s >= 60 else f"{step_s}s"
        cure = f'Set time.step = "{step}", or less.'
    return (
        f"limits.availability: {epochs:,} epoch{'s' * (epochs > 1)} {MARK} a goal of {100 * goal:g} %, which takes "
        f"{needed:,}. A user counts as covered if no epoch fails, and that can overstate the coverage. {cure}"
    )
