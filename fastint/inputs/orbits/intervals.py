"""Sets of closed time intervals, as ordered lists of (first, last) that do not overlap."""

import math
from collections.abc import Iterable

Intervals = list[tuple[float, float]]
ALWAYS = (-math.inf, math.inf)


def union(intervals: Iterable[tuple[float, float]], bridge_s: float = 0.0) -> Intervals:
    """The times that lie in any of the intervals, or in a gap between them of at most `bridge_s`."""
    joined: Intervals = []
    for first, last in sorted(intervals):
        if joined and first <= joined[-1][1] + bridge_s:
            joined[-1] = (joined[-1][0], max(joined[-1][1], last))
        else:
            joined.append((first, last))
    return joined


def intersection(ours: Intervals, theirs: Intervals) -> Intervals:
    """The times that lie in both sets."""
    overlaps = ((max(a, c), min(b, d)) for a, b in ours for c, d in theirs)
    return [(first, last) for first, last in overlaps if first <= last]


def covers(intervals: Intervals, first: float, last: float) -> bool:
    """Whether every time from `first` to `last` lies in the set."""
    return any(start <= first and last <= end for start, end in intervals)
