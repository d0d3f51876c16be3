"""GIC, RRAIM and MHSS as kinds of study."""

from typing import TYPE_CHECKING

from fastint.methods.snapshot.method import SnapshotMethod

if TYPE_CHECKING:
    from fastint.methods.snapshot.adapter import SnapshotAdapter


class Gic(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import GicAdapter

        return GicAdapter


class Rraim(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import RraimAdapter

        return RraimAdapter


class Mhss(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import MhssAdapter

        return MhssAdapter
