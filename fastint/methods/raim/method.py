"""Classic RAIM as a kind of study."""

from typing import TYPE_CHECKING

from fastint.methods.snapshot.method import SnapshotMethod

if TYPE_CHECKING:
    from fastint.methods.snapshot.adapter import SnapshotAdapter


class Raim(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.raim.adapter import RaimAdapter

        return RaimAdapter
