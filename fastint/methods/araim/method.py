"""ARAIM as a kind of study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastint.methods.base import Method
from fastint.methods.snapshot.method import SnapshotMethod

if TYPE_CHECKING:
    from fastint.methods.snapshot.adapter import SnapshotAdapter
    from fastint.study.model import Study
    from fastint.study.no_effect import NoEffect


class Araim(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.araim.adapter import AraimAdapter

        return AraimAdapter

    def signals(self, study: "Study") -> str:
        return study.araim.signals

    def replay(self) -> Method:
        from fastint.methods.araim.replay import AraimReplay

        return AraimReplay()

    def without_effect(self, study: "Study") -> Iterator["NoEffect"]:
        from fastint.methods.araim.no_effect import without_effect

        return without_effect(study)
