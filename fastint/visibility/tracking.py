"""What a flight's past means for each satellite. Arrays are (departure, point, word), with a bit a satellite."""

import numpy as np


def tracked_for(tracked: np.ndarray, elapsed_s: np.ndarray, duration_s: float) -> np.ndarray:
    """The satellites tracked at every point since the last one that is at least `duration_s` back."""
    last = np.arange(len(elapsed_s))
    first = np.clip(np.searchsorted(elapsed_s, elapsed_s - duration_s + 1e-6) - 1, 0, last)
    doublings = np.log2(last - first + 1).astype(int)
    result = np.empty_like(tracked)
    # Any span is two overlapping spans of a power of two. In each pass, `tracked` covers 2**doubling points.
    for doubling in range(doublings.max() + 1):
        length, chosen = 2**doubling, doublings == doubling
        result[:, chosen] = tracked[:, first[chosen]] & tracked[:, last[chosen] - length + 1]
        tracked = tracked[:, :-length] & tracked[:, length:]
    return result


def never_lost(tracked: np.ndarray) -> np.ndarray:
    """The satellites that have not yet gone from tracked to untracked. One that is still to rise is among them."""
    seen = np.bitwise_or.accumulate(tracked, axis=1)
    return ~np.bitwise_or.accumulate(seen & ~tracked, axis=1)
