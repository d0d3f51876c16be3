"""Fault modes laid out for the screen: what holds for all in view and for every candidate that is one satellite."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.bounded.tables import BoundTable
from fastint_kernels.araim.fault_modes import INSTANT
from fastint_kernels.core.tiles import Operand


class ScreenTable(NamedTuple):
    """As in `BoundTable`, with no axis of candidates. A prior is the largest of theirs at an instant."""

    kept: Operand
    wide_prior: Operand
    single_prior: Operand
    """(wide mode, slot, line-up), for each that could be a parent."""
    pair_distances: Operand | None
    pair_prior: Operand | None
    tests: Operand
    """The most that any has; -1 if one has a mode with no place here."""


def screen_table(table: BoundTable) -> ScreenTable:
    """The screen's table, from the bounded pass's, whose last candidates are the slots."""
    slots, candidates = table.single_prior.shape[1], len(table.tests)

    def screened(part: Operand) -> np.ndarray:
        return np.asarray(part)[..., np.r_[0, candidates - slots : candidates], :]

    kept, wide_prior, is_parent, tests = map(
        screened, (table.kept, table.wide_prior[INSTANT], table.is_parent, table.tests)
    )
    by_wide_mode = np.take_along_axis(screened(table.single_prior[INSTANT]), is_parent.cumsum(axis=0)[None] - 1, axis=1)
    placed = ((kept == kept[:, :, :1]).all(axis=0) | (wide_prior < 0)).all(axis=(0, 1)) & (tests >= 0).all(axis=0)
    return ScreenTable(
        kept=kept[:, :, 0],
        wide_prior=wide_prior.max(axis=1),
        single_prior=np.where(is_parent, by_wide_mode, -1).max(axis=2).swapaxes(0, 1),
        pair_distances=None
        if table.pair_distances is None
        else np.bitwise_or.reduce(screened(table.pair_distances), 1),
        pair_prior=None if table.pair_prior is None else screened(table.pair_prior).max(axis=1),
        tests=np.where(placed, tests.max(axis=0), -1).astype(np.int32),
    )
