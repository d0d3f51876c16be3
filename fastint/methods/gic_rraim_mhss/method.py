"""GIC, RRAIM and MHSS as kinds of study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastint.methods.gic_rraim_mhss.settings import GicSettings, RraimSettings
from fastint.prediction.method import SnapshotMethod
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect

if TYPE_CHECKING:
    from fastint.prediction.adapter import SnapshotAdapter


class _DualFrequency(SnapshotMethod):
    def signals(self, study: BaseStudy) -> str:
        return "l1l5"


class Gic(_DualFrequency):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import GicAdapter

        return GicAdapter

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        if not GicSettings.of(study).emt_and_accuracy:
            yield NoEffect("gic", "ure_m", because="gic.emt_and_accuracy is off")


class Rraim(_DualFrequency):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import RraimAdapter

        return RraimAdapter

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        if not RraimSettings.of(study).emt_and_accuracy:
            yield NoEffect("rraim", "ure_m", because="rraim.emt_and_accuracy is off")
        if not RraimSettings.of(study).speed_m_s:
            yield NoEffect("rraim", "tropo_cap_m", because="rraim.speed_m_s is 0")

    def lookback_s(self, study: BaseStudy) -> float:
        return RraimSettings.of(study).coasting_s


class Mhss(_DualFrequency):
    def adapter(self) -> "type[SnapshotAdapter]":
        from fastint.methods.gic_rraim_mhss.adapter import MhssAdapter

        return MhssAdapter
