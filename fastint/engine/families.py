"""Which of a study's variants go into one task."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from fastint.study.job import Job

T = TypeVar("T")
VariantGroups = tuple[tuple[int, ...], ...]
"""For each task of one region, the indices of its variants."""

VARIANTS_A_TASK = 16
"""How many variants of different families a task takes. They still share satellite positions and visibility."""


def grouped_by(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The items that have the same key, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def families_among(variants: Iterable[int], jobs: Sequence[Job]) -> list[list[int]]:
    """Some variants, as indices into `jobs`, by family. A job with no family is alone."""
    return grouped_by(variants, lambda at: at if jobs[at].family is None else (type(jobs[at]), jobs[at].family))


def variant_groups(jobs: Sequence[Job]) -> VariantGroups:
    """Keeps each family whole, however large, and joins small ones up to `VARIANTS_A_TASK`."""
    groups: list[list[int]] = []
    for family in families_among(range(len(jobs)), jobs):
        if groups and len(groups[-1]) + len(family) <= VARIANTS_A_TASK:
            groups[-1] += family
        else:
            groups.append(family)
    return tuple(map(tuple, groups))


def consecutive_groups(variants: int) -> VariantGroups:
    """The groups of a store that records none: its variants in their order, `VARIANTS_A_TASK` at a time."""
    return tuple(
        tuple(range(variants)[first : first + VARIANTS_A_TASK]) for first in range(0, variants, VARIANTS_A_TASK)
    )
