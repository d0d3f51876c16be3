"""The shape of a study's results: its variables, their coordinates and their chunks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Variable:
    """A result variable. Floats read as NaN until written; so do signed integers, kept as -1."""

    long_name: str
    units: str = "1"
    dims: tuple[str, ...] = ()
    dtype: str = "float64"
    flags: Mapping[int, str] | None = None
    """The CF flags of a uint8 variable, which reads as 255, "not_computed", until written."""
    limit: str | None = None
    """The study key, or result variable, that holds the limit which this variable must not pass."""

    @property
    def labels(self) -> dict[str, Any]:
        """The variable's attributes, as the CF conventions name them."""
        labels: dict[str, Any] = {"long_name": self.long_name, "units": self.units}
        if self.flags:
            labels |= {"flag_values": list(map(int, self.flags)), "flag_meanings": " ".join(self.flags.values())}
        return labels

    @property
    def fill(self) -> float:
        """What stands for "not computed" in the store."""
        return {"f": np.nan, "i": -1, "u": 255}[np.dtype(self.dtype).kind]


@dataclass(frozen=True)
class Coordinate:
    """Labels along one or more dimensions, written once when the store is made."""

    dims: tuple[str, ...]
    values: np.ndarray
    long_name: str
    units: str = "1"
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """The shape of a study's results. Every dimension has a coordinate of its own name."""

    coords: Mapping[str, Coordinate]
    chunks: Mapping[str, int]
    """The dimensions that are cut into tasks, and a task's length along each."""
    variables: Mapping[str, Variable]
    """Each has all the dimensions of `chunks`."""
    totals: Mapping[str, Variable] = field(default_factory=dict)
    """Each has none of the dimensions of `chunks`, and comes from `Job.totals`."""
