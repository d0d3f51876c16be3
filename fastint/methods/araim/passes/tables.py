"""Keeps the kernels' tables of fault modes for a whole study, and batches cases by them."""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any, Generic, TypeVar

import jax
import numpy as np

from fastint.engine.batching import Batch, aligned_empty, batches, slots_for
from fastint.engine.families import VARIANTS_A_TASK
from fastint.methods.araim.passes.line_ups import MOST_MODES, LineUps, distinct, neighbours
from fastint_kernels.core.tiles import Blocking

T = TypeVar("T")
TablesOf = Callable[[LineUps, bool, np.ndarray, int], Iterable[tuple[np.ndarray, T]]]
"""Makes one pass's tables, each after the indices of the line-ups that it is for.

It takes the study's `LineUps`, whether to leave room for double faults, (line-up, prior group), and a number of slots.
"""
_PLANNED_AT_ONCE, _PLANNED_IN_CACHE = 4_000_000, 400_000
"""How many modes are planned before their cases are run, and how many in one step."""
_MOST_GROUPS_AHEAD = 4
"""With more prior groups, a line-up has too many neighbours to plan them ahead."""
_SMALL_PAGE_COLUMNS, _SMALL_PAGE_BYTES = 1000, 2 << 20
_LARGE_PAGE_COLUMNS, _LARGE_PAGE_BYTES = 256, 8 << 20
"""The limits of the two kinds of page. The kind that holds more of a table's columns is taken.

The cases of each page take a call of their own, but a page that is left empty must still be cleared and copied.
"""
_MOST_CACHES = 2 * VARIANTS_A_TASK
"""One for each of the two passes of every variant in a task."""
_KEPT_BYTES = 128 << 20


class _Page(Generic[T]):
    """The tables of some line-ups, in arrays with a fixed number of columns.

    More line-ups then mean more pages of the same shape, and never another compilation.
    """

    def __init__(self, like: T) -> None:
        leaves, self._structure = jax.tree.flatten(like)
        column_bytes = sum(leaf[..., 0].nbytes for leaf in leaves)
        in_small_page = min(_SMALL_PAGE_COLUMNS, _SMALL_PAGE_BYTES // column_bytes)
        in_large_page = min(_LARGE_PAGE_COLUMNS, _LARGE_PAGE_BYTES // column_bytes)
        self.columns, self.filled = max(in_small_page, in_large_page, 1), 0
        self.bytes = self.columns * column_bytes
        self._leaves = [aligned_empty((*leaf.shape[:-1], self.columns), leaf.dtype) for leaf in leaves]
        self._on_device: T | None = None

    def add(self, table: T, first: int) -> range:
        """Takes as many of a table's columns as fit, from `first` on, and says where it put them."""
        leaves = jax.tree.leaves(table)
        place = range(self.filled, min(self.filled + leaves[0].shape[-1] - first, self.columns))
        for kept, leaf in zip(self._leaves, leaves, strict=True):
            kept[..., place.start : place.stop] = leaf[..., first : first + len(place)]
        self.filled, self._on_device = place.stop, None
        return place

    def on_device(self) -> T:
        if self._on_device is None:
            self._on_device = jax.device_put(jax.tree.unflatten(self._structure, self._leaves))
        return self._on_device


class TableCache(Generic[T]):
    """Makes each line-up's table once for a study. The last axis of a table's arrays is the line-up.

    Threads may share one of these.
    """

    def __init__(self, owner: "StudyTables", line_ups: LineUps, tables_of: TablesOf[T], double_faults: bool) -> None:
        self._owner, self._line_ups, self._tables_of = owner, line_ups, partial(tables_of, line_ups, double_faults)
        self._lock = threading.Lock()
        self._forget()

    def batches(
        self,
        counts: np.ndarray,
        usual_slots: tuple[int, ...],
        blocking: Callable[[T], Blocking],
        work: np.ndarray | None = None,
    ) -> Iterator[tuple[Batch, np.ndarray, T]]:
        """For counts (case, prior group): each batch, its cases' columns in the table, and the table.

        A tile takes as long as its slowest case, so cases go in order of `work`, and then of line-up.
        """
        if not len(counts):
            return
        line_ups, line_up_of_case = distinct(counts)
        with self._lock:
            self._plan_ahead(line_ups, usual_slots)
        order = np.argsort(line_up_of_case.astype(np.min_scalar_type(len(line_ups))), kind="stable")
        ends = np.append(0, np.bincount(line_up_of_case).cumsum())
        slots, first = slots_for(line_ups.sum(axis=1), usual_slots), 0
        column_of_line_up = np.zeros(len(line_ups), np.int32)
        while first < len(line_ups):
            size = int(slots[first])
            with self._lock:
                tables, page, column = self._look_up(line_ups[first : np.searchsorted(slots, size, "right")], size)
            cases = order[ends[first] : ends[first + len(page)]]
            if work is not None:
                cases = cases[np.argsort(work[cases], kind="stable")]
            column_of_line_up[first : first + len(page)] = column
            for number, table in enumerate(tables):
                on_page = cases if len(tables) == 1 else cases[page[line_up_of_case[cases] - first] == number]
                for batch in batches(on_page, blocking(table), size):
                    yield batch, batch.among(line_up_of_case).spread(column_of_line_up), table
            first += len(page)

    def _plan_ahead(self, line_ups: np.ndarray, usual_slots: tuple[int, ...]) -> None:
        """If one of these is new, plans their neighbours too, which later chunks would otherwise meet a few at a time.

        Each round of planning holds up every thread, and sends the tables to the device again.
        """

        def unplanned(some: np.ndarray) -> np.ndarray:
            keys = _keys(some, slots_for(some.sum(axis=1), usual_slots))
            return some[[key not in self._places for key in keys]]

        if self._owner.spare_plans <= 0 or line_ups.shape[1] > _MOST_GROUPS_AHEAD or not len(unplanned(line_ups)):
            return
        wanted = unplanned(neighbours(line_ups))
        self._owner.spare_plans -= len(wanted)
        if self._owner.spare_plans >= 0:
            slots = slots_for(wanted.sum(axis=1), usual_slots)
            for size in np.unique(slots).tolist():
                self._look_up(wanted[slots == size], size)

    def _look_up(self, line_ups: np.ndarray, slots: int) -> tuple[list[T], np.ndarray, np.ndarray]:
        """For as many leading line-ups as can be planned at once: the tables, and each one's table and column."""
        if self._bytes > _KEPT_BYTES:
            self._forget()
        keys = _keys(line_ups, slots)
        if missing := [row for row, key in enumerate(keys) if key not in self._places]:
            # A study is checked at the start on its usual sky; this only keeps a freak sky from filling the memory.
            modes = self._line_ups.most_modes(line_ups[missing], 20 * MOST_MODES)
            room = max(_PLANNED_AT_ONCE // (modes * int(self._line_ups.candidates_for(np.array(slots)))), 1)
            keys, missing = keys[: missing[room]] if len(missing) > room else keys, missing[:room]
            for some in np.array_split(missing, min(1 + len(missing) * modes // _PLANNED_IN_CACHE, len(missing))):
                for rows, table in self._tables_of(line_ups[some], slots):
                    self._keep([keys[row] for row in some[rows]], table)
        pages, columns = zip(*(self._places[key] for key in keys), strict=True)
        number = {page: index for index, page in enumerate(dict.fromkeys(pages))}
        return [page.on_device() for page in number], np.array([*map(number.get, pages)]), np.array(columns, np.int32)

    def _keep(self, keys: list[bytes], table: T) -> None:
        shapes, first = tuple(leaf.shape[:-1] for leaf in jax.tree.leaves(table)), 0
        while first < len(keys):
            page = self._open_pages.get(shapes)
            if page is None or page.filled == page.columns:
                page = self._open_pages[shapes] = _Page(table)
                self._bytes += page.bytes
            for column in page.add(table, first):
                self._places[keys[first]] = page, column
                first += 1

    def _forget(self) -> None:
        self._places: dict[bytes, tuple[_Page[T], int]] = {}
        self._open_pages: dict[object, _Page[T]] = {}
        self._bytes = 0


class StudyTables:
    """The caches of a study. Variants that have the same fault modes share theirs. A pickled copy starts empty.

    Tasks take the variants a group at a time, so the caches that were used longest ago are dropped.
    """

    def __init__(self, spare_plans: int = 0) -> None:
        self.spare_plans = spare_plans
        """How many more line-ups may be planned before they are met."""
        self._caches: dict[Hashable, TableCache[Any]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return StudyTables, (self.spare_plans,)

    def cache(self, line_ups: LineUps, tables_of: TablesOf[T], double_faults: bool) -> TableCache[T]:
        """The cache for one pass of one variant. Ask at each use: one that is held on to could not be dropped."""
        key = (line_ups.key, tables_of, double_faults)
        with self._lock:
            cache = self._caches.pop(key, None) or TableCache(self, line_ups, tables_of, double_faults)
            self._caches[key] = cache
            if len(self._caches) > _MOST_CACHES:
                del self._caches[next(iter(self._caches))]
        return cache


def _keys(line_ups: np.ndarray, slots: np.ndarray | int) -> list[bytes]:
    """For each line-up (line-up, prior group) in so many slots, the bytes of those numbers."""
    numbers = np.empty((len(line_ups), 1 + line_ups.shape[1]), np.int16)
    numbers[:, 0], numbers[:, 1:] = slots, line_ups
    return numbers.view((np.void, numbers.strides[0])).ravel().tolist()
