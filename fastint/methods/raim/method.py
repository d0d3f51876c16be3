"""Classic RAIM as a kind of study."""

from typing import TYPE_CHECKING

from fastint.methods.raim.replay import RaimReplay
from fastint.prediction.method import SnapshotMethod
from fastint.study.method import Method

if TYPE_CHECKING:
    from fastint.prediction.adapter import SnapshotAdapter


class Raim(SnapshotMethod):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.raim.adapter import RaimAdapter

        return RaimAdapter

    def replay(self) -> Method:
        return RaimReplay()
