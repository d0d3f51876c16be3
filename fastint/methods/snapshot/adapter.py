"""What a method that works case by case must provide."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastint.analysis.document import Document
from fastint.engine.job import Arrays
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.snapshot.geometries import Case, Geometries
from fastint.study.model import Study

VPL = Variable("vertical protection level", "m", limit="limits.val_m")


class SnapshotAdapter(ABC):
    variables: Mapping[str, Variable]
    """Besides `status`. Their `dims` are empty, or ("satellite",)."""
    cost: float = 1.0
    """Time for a case, against ARAIM detection with two constellations. It sets the size of a chunk."""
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
    broken_premises: tuple[str, ...] = ()
    """As in `Job`."""

    def __init__(self, study: Study, inputs: StudyInputs) -> None:
        self.systems = tuple(dict.fromkeys(inputs.orbits.systems))
        self.constellation = np.array([self.systems.index(system) for system in inputs.orbits.systems], np.int32)
        self.ids = inputs.orbits.ids

    def is_large(self, cases: int) -> bool:
        """Whether so many cases repay compiling the kernels for a second number of slots."""
        return cases * self.cost > 400_000

    @abstractmethod
    def evaluate(self, geometries: Geometries) -> Arrays:
        """The variables and status of every case, by the kernels."""

    @abstractmethod
    def evaluate_case(self, case: Case) -> dict[str, Any]:
        """One case's variables by the reference path, and its `status` as a name such as "ok"."""

    def drivers(self, case: Case) -> list[Document]:
        """Rows that show what drives a case's levels; by default, the levels with each satellite left out."""
        levels = [name for name, variable in self.variables.items() if variable.limit]
        rows = []
        for place, satellite in enumerate(case.satellite):
            result = self.evaluate_case(case.without(place))
            levels_m = {f"{name}_m": float(result[name]) for name in levels}
            rows.append({"without": self.ids[satellite], **levels_m, "status": result["status"]})
        return sorted(rows, key=lambda row: -row[f"{levels[0]}_m"])
