"""Tabulated positions, interpolated within each satellite's unbroken runs and never beyond them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fastint.inputs.orbits.intervals import Intervals
from fastint.inputs.orbits.tracks import Tracks, record_type

SAMPLE_RECORD = record_type("x_m", "y_m", "z_m", "step_s")
_POINTS, _FEWEST_POINTS = 10, 7  # Nodes of the Lagrange polynomial.


class Tabulated(Tracks):
    """Positions from SP3 files."""

    kind = "SP3 table"
    rank = 0
    knows_health = False

    def __init__(self, records: np.ndarray) -> None:
        super().__init__(records)
        self.epochs_gps_s = self.records["epoch_gps_s"].copy()
        self.positions_m = np.stack([self.records[name] for name in ("x_m", "y_m", "z_m")], axis=-1)
        self.runs = [list(self._runs(rows)) for rows in self.rows]
        # Most satellites share their epochs, and so their weights.
        alike: dict[bytes, list[tuple[int, int]]] = {}
        for column, runs in enumerate(self.runs):
            for run in runs:
                alike.setdefault(self.epochs_gps_s[run].tobytes(), []).append((column, run.start))
        self._alike = [(np.frombuffer(nodes), np.array(members).T) for nodes, members in alike.items()]

    def _runs(self, rows: slice) -> Iterator[slice]:
        """A satellite's runs of epochs. One too short to interpolate counts as single epochs."""
        steps_s = self.records["step_s"][rows]
        broken = np.diff(self.epochs_gps_s[rows]) > 1.5 * np.maximum(steps_s[:-1], steps_s[1:])
        edges = (rows.start + np.flatnonzero(np.r_[True, broken, True])).tolist()
        for start, stop in pairwise(edges):
            length = stop - start if stop - start >= _FEWEST_POINTS else 1
            yield from (slice(first, first + length) for first in range(start, stop, length))

    def known(self) -> dict[str, Intervals]:
        epochs = self.epochs_gps_s
        return {
            name: [(float(epochs[run.start]), float(epochs[run.stop - 1])) for run in runs]
            for name, runs in zip(self.ids, self.runs, strict=True)
        }

    def locate(self, gps_s: np.ndarray, positions: np.ndarray) -> None:
        positions[:] = np.nan
        for nodes_s, (columns, first_rows) in self._alike:
            inside = np.flatnonzero((nodes_s[0] <= gps_s) & (gps_s <= nodes_s[-1]))
            windows, weights = _lagrange_weights(nodes_s, gps_s[inside])
            for block in self.blocks(len(inside)):
                positions[inside[block, None], columns] = sum(
                    weight[:, None, None] * self.positions_m.take(node[:, None] + first_rows, axis=0)
                    for weight, node in zip(weights[:, block], windows[:, block], strict=True)
                )


def _lagrange_weights(nodes_s: np.ndarray, gps_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes around each time, and their weights, by (node, time)."""
    count = min(_POINTS, len(nodes_s))
    first = np.clip(np.searchsorted(nodes_s, gps_s) - count // 2, 0, len(nodes_s) - count)
    windows = first + np.arange(count)[:, None]
    around_s = nodes_s[windows]
    weights = np.ones(windows.shape)
    for other in range(count):
        rest = np.arange(count) != other
        weights[rest] *= (gps_s - around_s[other]) / (around_s[rest] - around_s[other])
    return windows, weights
