"""What a method that works case by case must provide."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from fastint.document import Document
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays, Engine, SharedWork
from fastint.study.model import BaseStudy

VPL = Variable("vertical protection level", "m", limit="limits.val_m")
HPL = Variable("horizontal protection level", "m", limit="limits.hal_m")
EMT = Variable("effective monitor threshold", "m", limit="limits.emt_m")
SIGMA_ACC = Variable("vertical accuracy, 1 σ", "m", limit="limits.sigma_acc_m")
HFOM = Variable("horizontal figure of merit, 95 %", "m", limit="limits.hfom_m")


class SnapshotAdapter(ABC):
    variables: Mapping[str, Variable]
    """Besides `status`. Their `dims` are empty, or ("satellite",)."""
    cost: float = 1.0
    """The time for a case, in units of 2.5 µs. It sets the size of a chunk, and the estimate of `fastint check`."""
    geometries_at_once: int = 2**19
    """The most that `evaluate` is given, which bounds its memory."""
    compile_s: float = 2.0
    """Roughly how long its kernels take to compile."""
    may_compile_quickly: bool = False
    """As in `Job`."""
    lookback_s: float = 0.0
    """If not 0, the method uses satellites tracked since this long ago, and gets that earlier sky too."""
    station: tuple[float, float, float] | None = None
    """The latitude, longitude and height of a ground station that must see a satellite too."""
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    basis: Mapping[str, Any] = {}
    broken_premises: tuple[str, ...] = ()
    """As in `Job`."""
    by_user: Mapping[str, np.ndarray] = {}
    """Those of `variables` that depend on the user alone, such as a limit that varies along a flight."""

    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        self.systems = tuple(dict.fromkeys(inputs.orbits.systems))
        self.constellation = np.array([self.systems.index(system) for system in inputs.orbits.systems], np.int32)
        self.ids = inputs.orbits.ids
        self.with_hfom = study.judges_horizontal_accuracy
        """Whether a method that can give `hfom` should."""
        self.levels_key: Hashable = study.method_settings.model_dump_json()
        """Variants whose keys are equal must give the same results for the same geometry, but for `by_user`.

        An adapter whose kernels read anything else of the study, such as its limits, adds that to the key.
        """

    @property
    def levels(self) -> dict[str, Variable]:
        """Those of `variables` that are held against a limit."""
        return {name: variable for name, variable in self.variables.items() if variable.limit}

    def check_surroundings(self, study: BaseStudy, inputs: StudyInputs, engine: Engine) -> None:
        """Work on the terrain that the method needs beyond the horizons. It may add notes and broken premises."""
        return

    def prepare_for(self, geometries: int, shared: SharedWork) -> None:
        """Chooses its kernels, given how many geometries the whole study will put through them.

        Every variant that uses those kernels gets the same `shared`, in which it may leave what the others can use.
        """
        return

    def is_large(self, geometries: int) -> bool:
        """Whether so many geometries repay compiling the kernels for a second number of slots."""
        return geometries * self.cost > 400_000

    @abstractmethod
    def evaluate(self, geometries: Geometries) -> Arrays:
        """The variables and status of every case, by the kernels, less those of `by_user`."""

    def evaluate_against(self, geometries: Geometries, limits_m: Arrays) -> Arrays:
        """As `evaluate`, but a level need only be good enough to tell whether the case is available.

        Args:
            limits_m: By level, each limit that it may be held against, in rising order. It ends in inf if the level
                may have none.
        """
        return self.evaluate(geometries)

    @abstractmethod
    def evaluate_case(self, case: Case) -> dict[str, Any]:
        """One case's variables by the reference path, and its `status` as a name such as "ok"."""

    def drivers(self, case: Case) -> list[Document]:
        """Rows that show what drives a case's levels; by default, the levels with each satellite left out."""
        levels = list(self.levels)
        rows = []
        for place, satellite in enumerate(case.satellite):
            result = self.evaluate_case(case.without(place))
            levels_m = {f"{name}_m": float(result[name]) for name in levels}
            rows.append({"without": self.ids[satellite], **levels_m, "status": result["status"]})
        return sorted(rows, key=lambda row: -row[f"{levels[0]}_m"])


def tail_multiplier(probability: float) -> float:
    """Q⁻¹: the number of σ that a Gaussian error passes, on one side, with this probability."""
    return -NormalDist().inv_cdf(probability)
