"""Fits the coefficients from which ARAIM estimates its work, and prints them beside those in use.

Each study is run by the full pass alone and by the bounded pass, with nothing in the kernel cache and then again.
The coefficients set the size of chunks and the point at which the bounded pass pays, so a rough fit is enough.
"""

import os
import warnings
from collections.abc import Mapping
from typing import Any
from unittest import mock

import numpy as np
from scipy.optimize import nnls

import fastint
from benchmarks.measuring import Options, core_seconds
from benchmarks.workloads import STUDIES, real_study
from fastint.engine.devices import computing_on
from fastint.engine.plan import plan_study
from fastint.methods.araim.adapter import AraimAdapter
from fastint.methods.araim.passes import strategy
from fastint.prediction.job import CASES_A_SECOND, SnapshotJob
from fastint_kernels.core.compiling import seconds_spent

_STEPS = {"real-two": "10min", "real-exclusion": "2h", "real-three": "1h", "real-four": "4h", "real-horizontal": "8h"}
"""Each is then a few seconds' work for the full pass."""
Observation = tuple[Mapping[str, float], float]
"""What each coefficient multiplies, and what was measured."""


def observed(name: str, bounded: bool) -> tuple[Observation, Observation]:
    """The cost of a case, and the seconds of compiling, for one study by one way."""
    changes: dict[str, Any] = {"time.step": _STEPS[name]}
    study, options = fastint.load_study(real_study(name), changes), Options(1, "cpu", STUDIES)
    with mock.patch.object(strategy, "_BOUNDED_FROM", 0 if bounded else np.inf):
        with computing_on("cpu"):
            (job,) = plan_study(study).jobs
        assert isinstance(job, SnapshotJob)
        assert isinstance(job.adapter, AraimAdapter)
        before_s = sum(seconds_spent().values())
        core_seconds(study, options)
        compile_s = sum(seconds_spent().values()) - before_s
        cost = core_seconds(study, options) * CASES_A_SECOND / job.cases
    workload = job.adapter.workload
    return (workload.cost_terms(bounded), cost), (workload.compile_terms(bounded), compile_s)


def print_fit(title: str, in_use: Mapping[str, float], observations: tuple[Observation, ...]) -> None:
    """By least squares on the relative errors, with no coefficient under 0."""
    design = np.array([[terms.get(name, 0) / measured for name in in_use] for terms, measured in observations])
    fit = nnls(design, np.ones(len(design)))[0]
    print(f"\n| {title} | In use | Fitted |\n| --- | --- | --- |")
    for (name, value), fitted in zip(in_use.items(), fit, strict=True):
        print(f"| {name} | {value:g} | {fitted:.2g} |")
    spans = (f"{ratio.min():.2f} to {ratio.max():.2f}" for ratio in (design @ list(in_use.values()), design @ fit))
    print(f"| Estimate over measurement | {' | '.join(spans)} |")


def main() -> None:
    os.environ["FASTINT_CACHE"] = ""
    warnings.simplefilter("ignore", fastint.InputWarning)
    costs, compile_times = zip(*(observed(name, bounded) for name in _STEPS for bounded in (False, True)), strict=True)
    print_fit("Cost of a case", strategy.COST_COEFFICIENTS, costs)
    print_fit("Seconds of compiling", strategy.COMPILE_COEFFICIENTS_S, compile_times)


if __name__ == "__main__":
    main()
