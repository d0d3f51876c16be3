"""Joins a study to the user's function."""

import re
import threading
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fastint.engine.batching import Batch, Block, slots_for
from fastint.engine.scheduling import cores
from fastint.errors import InputError, joined, warn
from fastint.inputs.cache import read_once
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.custom.function import UserFunction, padded_sky
from fastint.methods.custom.settings import CustomSettings
from fastint.prediction.adapter import EMT, HFOM, HPL, SIGMA_ACC, VPL, SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.reference.sky import elevation_deg
from fastint.study.given_function import given_function
from fastint.study.job import Arrays
from fastint.study.model import BaseStudy
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import Blocking
from fastint_kernels.custom.levels import Sky, skies_of_block

LEVELS = {
    "vpl": VPL,
    "hpl": HPL,
    "lpl": Variable("lateral protection level", "m", limit="limits.lal_m"),
    "emt": EMT,
    "sigma_acc": SIGMA_ACC,
}
"""The outputs that are held against a limit. Any others are only stored."""
_NAMES_IN_A_STORE = re.compile(
    r"availab(le|ility)|status|lost_to|n_visible.*|n_lost_.*|[vhl]al|.*_(limit|open_sky|percentile)|outage.*|progress"
    r"|time|departure|elapsed|site|satellite|percentile|lat|lon|height|in_region|roll|pitch|heading|phase|airport"
)
_BLOCKING = Blocking(cpu_width=64, gpu_width=4096, cases=8192)
# jaxlib's LAPACK calls share a large batch out among XLA's threads, and wait for them. If all of those threads are
# themselves in such a call, they wait for ever. So the batches are kept small, and half the threads are kept free.
_LAPACK_BLOCKING = _BLOCKING._replace(cpu_width=8)
_lapack_callers = threading.Semaphore(max(cores() // 2, 1))
_USUAL_SLOTS = (24,)
_FEWEST_SATELLITES = 4


class CustomAdapter(SnapshotAdapter):
    cost = 40.0
    """Roughly that of `fastint.jax`'s ARAIM. A function's own cost is not known."""

    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.parameters = {name: float(value) for name, value in CustomSettings.of(study).parameters.items()}
        function, names = given_function(), tuple(sorted(self.parameters))
        with jax.enable_x64(True):
            # The variants of a sweep share it, and with it their compiled kernels.
            self.function = read_once(
                ("function", id(function), self.systems, names), lambda: UserFunction(function, self.systems, names)
            )
        self.variables = _variables(self.function)
        if self.with_hfom and "hfom" in self.variables:
            self.variables |= {"hfom": HFOM}
        self.basis = {"function": {"name": self.function.name, "fingerprint": self.function.fingerprint}}
        self._warn_if_padding_counts()

    def is_large(self, geometries: int) -> bool:
        return geometries > 400_000

    def evaluate(self, geometries: Geometries) -> Arrays:
        def block(batch: Batch) -> Block:
            skies = skies_of_block(batch.tiles, *geometries.sky(batch), systems=self.systems)
            if not self.function.calls_lapack:
                return self.function.over_block(batch.tiles, skies, self.parameters)
            with _lapack_callers:
                return jax.block_until_ready(self.function.over_block(batch.tiles, skies, self.parameters))

        blocking = _LAPACK_BLOCKING if self.function.calls_lapack else _BLOCKING
        return self._with_status(geometries.map(block, blocking), geometries.count)

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        """The function has no twin, so this checks only the sky that the kernels give it."""
        count = np.array(len(case.los))
        sky = padded_sky(case.los, case.constellation, int(slots_for(count, _USUAL_SLOTS)), self.systems)
        results = self._with_status(self._of_one_sky(sky), count)
        return {name: float(results[name]) for name in self.variables} | {
            "status": Status(int(results["status"])).name.lower()
        }

    def _of_one_sky(self, sky: Sky) -> Arrays:
        with jax.enable_x64(True):
            return jax.tree.map(np.asarray, self.function.of_one_sky(sky, self.parameters))

    def _with_status(self, numbers: Arrays, satellites: np.ndarray) -> Arrays:
        """A level that is NaN or negative becomes infinite. In a store, NaN means that a case is not computed."""
        levels_m = {name: np.where(numbers[name] >= 0, numbers[name], np.inf) for name in self.levels}
        why_not = np.where(satellites < _FEWEST_SATELLITES, Status.TOO_FEW_SATELLITES, Status.SINGULAR_GEOMETRY)
        status = np.where(np.isfinite(list(levels_m.values())).all(axis=0), Status.OK, why_not)
        return numbers | levels_m | {"status": status.astype(np.uint8)}

    def _warn_if_padding_counts(self) -> None:
        """Tries a made-up sky twice, with other directions in its padding."""
        slots, in_use = _USUAL_SLOTS[0], 18
        up, azimuth = np.linspace(0.15, 0.95, slots)[np.arange(slots) * 7 % slots], 2.4 * np.arange(slots)
        los = np.column_stack([np.sqrt(1 - up**2) * np.sin(azimuth), np.sqrt(1 - up**2) * np.cos(azimuth), up])
        sky = padded_sky(los[:in_use], np.arange(in_use) * len(self.systems) // in_use, slots, self.systems)
        other: dict[str, Any] = {"line_of_sight": los, "elevation_deg": elevation_deg(los)}
        first, second = self._of_one_sky(sky), self._of_one_sky(replace(sky, **other))
        if moved := [name for name in first if not np.isclose(first[name], second[name], 1e-6, equal_nan=True)]:
            warn(
                f"levels: the {joined(moved)} of {self.function.name} depends on the slots that are only padding, "
                "as if they held satellites overhead. Give them no weight, by sky.used."
            )


def _variables(function: UserFunction) -> dict[str, Variable]:
    for name in function.outputs:
        meant = name.lower().removesuffix("_m")
        if name not in LEVELS and meant in LEVELS:
            raise InputError(
                f"levels: {function.name} returns '{name}', which no limit would judge. Call it '{meant}'."
            )
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) or _NAMES_IN_A_STORE.fullmatch(name):
            raise InputError(
                f"levels: {function.name} returns {name[:70]!r}, which cannot name a variable of a store, or does "
                "already. Choose another name, of letters, digits and underscores."
            )
    if not (levels := {name: level for name, level in LEVELS.items() if name in function.outputs}):
        raise InputError(
            f"levels: {function.name} returns {joined(function.outputs)}, so nothing can be held against a limit. "
            f"Return any of {joined(LEVELS)} too."
        )
    return levels | {
        name: Variable(f"{name}, from the function {function.name}", "m" if name.endswith("_m") else "1")
        for name in function.outputs
        if name not in levels
    }
