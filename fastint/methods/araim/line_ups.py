"""Groups ARAIM cases by the priors of their satellites, and gives each group its table of fault modes."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from fastint.engine.batching import Batch, batches, padded_last, slots_for
from fastint.errors import InputError
from fastint.methods.araim.settings import AraimSettings
from fastint_kernels.araim.fault_modes import Events, Modes, candidate_count, monitored_modes, most_simultaneous
from fastint_kernels.araim.mode_tables import LEAST_PAIRED, ModeTable, capacity_for, mode_table

MOST_MODES = 20_000
_PLANNED_AT_ONCE, _PAGE_ROWS, _PAGE_MODES = 2_000_000, 256, 500_000


class Page(NamedTuple):
    """The tables of some line-ups, on the device."""

    line_ups: np.ndarray
    table: ModeTable


def check_mode_count(exposure_prior: np.ndarray, p_thres: float, limit: int = MOST_MODES) -> int:
    """The most modes that events (line-up, event) could need; an error if that is absurd."""
    size, events = int(most_simultaneous(exposure_prior, p_thres).max()), exposure_prior.shape[1]
    count = candidate_count(events, size)
    if count > limit:
        raise InputError(
            f"araim: these priors call for up to {size} faults at once, which is {count:,} fault modes for each "
            f"geometry; the limit is {MOST_MODES:,}. Lower p_sat, p_const or exposure_h, or raise araim.p_thres."
        )
    return count


class LineUps:
    """A line-up is how many satellites of each run are in view; a run is consecutive satellites with equal priors."""

    def __init__(
        self, constellation: np.ndarray, p_sat: np.ndarray, p_const: np.ndarray, settings: AraimSettings
    ) -> None:
        """Priors are (instant/exposure, satellite) and (instant/exposure, constellation)."""
        differs = (np.diff(constellation) != 0) | (np.diff(p_sat) != 0).any(axis=0)
        first = np.flatnonzero(np.append(True, differs))
        self.run = np.cumsum(np.append(0, differs))
        """Each satellite's run."""
        self._constellation, self._p_sat = (
            np.append(constellation[first], -1),
            padded_last(p_sat[:, first], len(first) + 1),
        )
        self._p_const, self._settings = p_const, settings
        self.always_paired = False
        """Gives line-ups that need no pairs the kernel of those that do, which is slower but saves compiling."""
        self._known: dict[int, tuple[dict[bytes, int], list[Page]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}

    def batches(
        self, counts: np.ndarray, usual_slots: tuple[int, ...]
    ) -> Iterator[tuple[Batch, np.ndarray, ModeTable]]:
        """For counts (case, run): each batch, its cases' columns in the table, and the table.

        Like cases go together, because a tile takes as long as its case with the most modes or satellites.
        """
        line_ups, line_up_of_case = _distinct(counts)
        slots = slots_for(line_ups.sum(axis=1), usual_slots)
        order = np.argsort(line_up_of_case.astype(np.min_scalar_type(len(line_ups))), kind="stable")
        ends = np.searchsorted(line_up_of_case[order], np.arange(len(line_ups) + 1))
        for size in np.unique(slots).tolist():
            wanted = np.flatnonzero(slots == size)
            for own, columns, table in self._tables(line_ups[wanted], size):
                column_of = np.full(len(line_ups), -1, np.int32)
                column_of[wanted[own]] = columns
                cases = order[ends[wanted[own].min()] : ends[wanted[own].max() + 1]]
                for batch in batches(cases[column_of[line_up_of_case[cases]] >= 0], size, table.pair_prior is not None):
                    yield batch, column_of[line_up_of_case[batch.padded]], table

    def _tables(self, line_ups: np.ndarray, slots: int) -> Iterator[tuple[np.ndarray, np.ndarray, ModeTable]]:
        """Which of the line-ups each table holds, and in which columns. A study with few keeps their tables."""
        number, pages = self._known.get(slots, ({}, []))
        keys = [row.tobytes() for row in line_ups[: _PAGE_ROWS + 1]]
        if not number.keys() >= set(keys):
            number = {key: index for index, key in enumerate(dict.fromkeys([*number, *keys]))}
            if len(number) > _PAGE_ROWS:
                yield from (
                    (page.line_ups, np.arange(len(page.line_ups)), page.table) for page in self._plan(line_ups, slots)
                )
                return
            pages = list(self._plan(np.frombuffer(b"".join(number), line_ups.dtype).reshape(len(number), -1), slots))
            self._known[slots] = number, pages
        numbers = np.array([number[key] for key in keys])
        for page in pages:
            own = np.flatnonzero(np.isin(numbers, page.line_ups))
            if len(own):
                yield own, np.searchsorted(page.line_ups, numbers[own]), page.table

    def _plan(self, line_ups: np.ndarray, slots: int) -> Iterator[Page]:
        settings, constellations = self._settings, self._p_const.shape[1]
        ends = np.cumsum(line_ups, axis=1)
        run = (ends[:, None, :] <= np.arange(max(ends[:, -1].max(), 1))[:, None]).sum(axis=-1)
        exposure_prior = np.hstack([self._p_sat[1, run], np.tile(self._p_const[1], (len(run), 1))])
        # A study is checked at the start on its usual sky; this only keeps a freak sky from filling the memory.
        step = max(_PLANNED_AT_ONCE // check_mode_count(exposure_prior, settings.p_thres, 20 * MOST_MODES), 1)
        for first in range(0, len(run), step):
            own = run[first : first + step]
            events = Events(self._constellation[own], self._p_sat[:, own], self._p_const)
            modes = monitored_modes(events, settings.p_thres, settings.consolidation)
            capacities = capacity_for(modes, constellations, self.always_paired)
            for capacity in np.unique(capacities).tolist():
                rows = np.flatnonzero(capacities == capacity)
                entries = capacity + (slots**2 // 2 if capacity >= LEAST_PAIRED else 0)
                entries *= slots + 1 if settings.exclusion else 1
                width = int(np.clip(_PAGE_MODES // entries, 1, _PAGE_ROWS))
                for part in np.split(rows, range(width, len(rows), width)):
                    chosen = Modes(modes.removed[part], modes.prior[:, part], modes.unmonitored[part])
                    table = mode_table(chosen, slots, capacity, settings.exclusion)
                    yield Page(first + part, jax.device_put(jax.tree.map(partial(padded_last, length=width), table)))


def _distinct(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, fewest satellites first, and each row's place among them."""
    label = counts.sum(axis=1, dtype=np.int64)
    for column in counts.T:
        label = label * (int(column.max()) + 1) + column
        if label.max() > len(label):
            label = np.unique(label, return_inverse=True)[1]
    label = (np.cumsum(np.bincount(label) > 0) - 1)[label]
    example = np.empty(label.max() + 1, int)
    example[label] = np.arange(len(label))
    return counts[example], label
