"""Where one chunk's time goes, on one thread."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import jax

from benchmarks.measuring import Options, Row, seconds_of
from benchmarks.methods import CRITICAL, DETECTION, studies
from fastint.engine.devices import computing_on
from fastint.engine.location import locate
from fastint.engine.plan import plan_study
from fastint.engine.writing import Writer
from fastint.inputs.orbits import Orbits
from fastint.study.model import Study
from fastint_kernels.araim import levels as araim
from fastint_kernels.core import compiling
from fastint_kernels.core.compiling import Kernel
from fastint_kernels.core.sky import visibility
from fastint_kernels.core.tiles import dot

_ORDER = ("orbits", "visibility", "lines of sight and error models", "subsets", "roots", "kernel", "dealing", "write")


def measure(options: Options) -> Iterator[Row]:
    for name, study in studies().items():
        if name not in (DETECTION, CRITICAL, "RRAIM"):
            continue
        spent = _stages(study, options)
        if name == DETECTION:
            # Three stages are one kernel, so they are told apart by cutting it short.
            whole = spent.pop("kernel")
            no_roots = _cut_short(study, options, "_root_m", _no_search)
            no_subsets = _cut_short(study, options, "over_candidates", _no_solution)
            spent["lines of sight and error models"] = no_subsets
            spent["subsets"], spent["roots"] = (
                [median(no_roots) - median(no_subsets)],
                [median(whole) - median(no_roots)],
            )
        yield from (Row(f"{name}: {stage}", spent[stage], "ns a geometry") for stage in _ORDER if stage in spent)


def _cut_short(study: Study, options: Options, name: str, stand_in: Callable[..., Any]) -> list[float]:
    afresh = Kernel(lambda *arguments, **static: araim.araim_levels.function(*arguments, **static))
    with patch.object(araim, name, stand_in), patch("fastint.methods.araim.adapter.araim_levels", afresh):
        return _stages(study, options)["kernel"]


def _no_solution(ranges: Any, table: Any, step: Any, start: dict[str, jax.Array]) -> dict[str, jax.Array]:
    return start | {"vpl": dot(ranges.weight, ranges.variance_acc_m2, ranges.bias_m, *ranges.los)}


def _no_search(fault_free: Any, faults: Any, *_: Any) -> jax.Array:
    """Stands in for the root finder, and uses every hypothesis so that the compiler keeps them all."""
    return faults.combine(lambda part: dot(*part), jax.numpy.add) + dot(*fault_free)


def _stages(study: Study, options: Options) -> dict[str, list[float]]:
    spent, found = Counter[str](), dict[str, list[float]]()

    def timed(function: Callable[..., Any], stage_of: Callable[[Any], str]) -> Callable[..., Any]:
        def call(owner: Any, *arguments: Any, **keywords: Any) -> Any:
            start = time.perf_counter_ns()
            result = jax.block_until_ready(function(owner, *arguments, **keywords))
            spent[stage_of(owner)] += time.perf_counter_ns() - start
            return result

        return call

    with ExitStack() as stack:
        stack.enter_context(computing_on(options.device))
        stack.enter_context(patch.object(compiling, "cache_folder", None))
        kernels = timed(Kernel.__call__, lambda kernel: "visibility" if kernel is visibility else "kernel")
        stack.enter_context(patch.object(Kernel, "__call__", kernels))
        stack.enter_context(
            patch.object(Orbits, "usable_positions_m", timed(Orbits.usable_positions_m, lambda _: "orbits"))
        )
        plan = plan_study(study)
        writer = Writer(locate(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "out.zarr"), plan)
        writer.begin(overwrite=False)
        list(plan.compute(0))
        for _ in range(options.repeats):
            spent.clear()
            start = time.perf_counter_ns()
            ((place, results),) = plan.compute(0)
            spent["dealing"] = time.perf_counter_ns() - start - spent.total()
            spent["write"] = round(1e9 * seconds_of(lambda: writer.write(place, results)))  # noqa: B023
            for stage, nanoseconds in spent.items():
                found.setdefault(stage, []).append(nanoseconds / results["available"].size)
    return found
