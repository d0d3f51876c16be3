"""Compares a GPU with the CPU for every method, times both, and writes a table for the docs."""

import argparse
import multiprocessing
import os
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from multiprocessing.pool import AsyncResult
from pathlib import Path

import jax
import numpy as np
import xarray as xr

import fastint
from benchmarks.gpu.studies import araim_studies, levels_for, other_studies
from benchmarks.measuring import Options, run_seconds
from benchmarks.workloads import real_study, trade_studies
from fastint.engine.devices import computing_on, share_gpu
from fastint.engine.plan import plan_study
from fastint.engine.scheduling import cores
from fastint.methods import Study
from fastint_kernels.core.platform import imitating_gpu

_SHARE_FOR_COMPARING = 0.65
"""Of the time allowed. Comparing compiles the kernels, which the timing then finds in the cache."""
_ROOT_STEP_M = 1e-3
"""A level is a multiple of this, so two devices may differ by one."""
_SINGLE_PRECISION_SHARE = 1e-4
"""Multipath's time constants are found in single precision."""
_UNFINISHED = "not finished in time"


def differences(gpu: xr.Dataset, cpu: xr.Dataset) -> list[str]:
    """For each variable in which two runs differ by more than rounding can explain, its name and by how much."""
    found = []
    for name, variable in cpu.data_vars.items():
        ours, theirs = gpu[name].values.astype(float), variable.values.astype(float)
        step = _ROOT_STEP_M * 1.001 if variable.attrs.get("units") == "m" else 0
        share = _SINGLE_PRECISION_SHARE if str(name).startswith("tau") else 1e-6
        if count := int((~np.isclose(ours, theirs, share, max(step, 1e-9), equal_nan=True)).sum()):
            found.append(f"{name} in {count:,} of {ours.size:,}")
    return found


class Check:
    """The work for a process of its own. To rehearse, the CPU stands in for the GPU, with the GPU's shapes."""

    def __init__(self, is_rehearsal: bool) -> None:
        self.device = "cpu" if is_rehearsal else "gpu"
        self._shaping: Callable[[], AbstractContextManager[None]] = imitating_gpu if is_rehearsal else nullcontext

    def device_name(self) -> str:
        with computing_on(self.device) as name:
            return name

    def compared(self, study: Study) -> str:
        with self._shaping():
            on_gpu = fastint.run(study, device=self.device, levels=levels_for(study))
        found = differences(on_gpu, fastint.run(study, device="cpu", levels=levels_for(study)))
        return f"DIFFERS: {', '.join(found)}" if found else "agrees"

    def timed(self, study: Study) -> str:
        """The better of two runs on each, from orbits to store."""
        with self._shaping():
            gpu_s = min(run_seconds(study, Options(1, self.device, Path())) for _ in range(2))
        cpu_s = min(run_seconds(study, Options(1, "cpu", Path())) for _ in range(2))
        with computing_on("cpu"):
            cases = plan_study(study).cases
        return f"{cases:,} | {gpu_s:.2f} | {cpu_s:.2f} | {cpu_s / gpu_s:.2f}"


def _real_studies() -> dict[str, Study]:
    """On the real sky, and long enough to be timed on many cores. The slowest to compile is first."""
    steps = {"real-four": "4min", "real-three": "2min", "real-exclusion": "2min"}
    return {
        f"{name} at {step}": fastint.load_study(real_study(name), {"time.step": step}) for name, step in steps.items()
    }


def _outcome(pending: "AsyncResult[str]", deadline_s: float) -> str:
    try:
        return pending.get(max(deadline_s - time.monotonic(), 0))
    except multiprocessing.TimeoutError:
        return _UNFINISHED
    except Exception as error:  # One method's failure must not cost the others their turn.
        return f"FAILED: {type(error).__name__}: {' '.join(str(error).split())[:300]}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu.check", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("gpu-check.md"))
    parser.add_argument("--seconds", type=float, default=390, help="what is not done by then is listed as such")
    parser.add_argument("--only", nargs="+", metavar="STUDY", help="names from the tables' first columns")
    parser.add_argument("--rehearse", action="store_true", help="with no GPU: run its shapes on the CPU")
    asked, start_s = parser.parse_args(), time.monotonic()
    check, processes = Check(asked.rehearse), multiprocessing.get_context("spawn")
    share_gpu()
    os.environ["PYTHONWARNINGS"] = "ignore"  # The studies' own warnings say nothing of the device.
    warnings.simplefilter("ignore")

    def chosen(studies: dict[str, Study]) -> dict[str, Study]:
        return {name: study for name, study in studies.items() if not asked.only or name in asked.only}

    def table(
        title: str, work: Callable[[Study], str], studies: dict[str, Study], workers: int, share: float
    ) -> list[str]:
        rows = ["", title, "| --- " * (title.count("|") - 1) + "|"]
        with processes.Pool(workers) as pool:  # Leaving it ends whatever is still at work.
            pending = {name: pool.apply_async(work, (study,)) for name, study in chosen(studies).items()}
            for name, result in pending.items():
                rows.append(f"| {name} | {_outcome(result, start_s + share * asked.seconds)} |")
                print(rows[-1], flush=True)
        return rows

    try:
        device_name = check.device_name()
    except fastint.InputError as error:
        raise SystemExit(f"{error} To try this check with no GPU, add --rehearse.") from None
    rehearsal = " This is a rehearsal: nothing ran on a GPU." * asked.rehearse
    lines = [f"Device {device_name}, beside {cores()} cores; JAX {jax.__version__}.{rehearsal}"]
    with tempfile.TemporaryDirectory() as folder:
        compared = _real_studies() | araim_studies() | other_studies(Path(folder))
        workers = min(cores(), len(compared))
        lines += table("| Study | GPU against CPU |", check.compared, compared, workers, _SHARE_FOR_COMPARING)
    timed = araim_studies() | trade_studies()
    timed["ten-days at 2.5°"] = fastint.load_study(timed["ten-days"], {"users.grid.step_deg": 2.5})
    timed |= _real_studies()
    lines += table("| Study | Cases | GPU, s | CPU, s | CPU over GPU |", check.timed, timed, 1, 1)
    asked.out.write_text("\n".join([*lines, ""]), "utf-8")
    print(f"Wrote {asked.out} after {time.monotonic() - start_s:.0f} s.")
    if any(word in line for line in lines for word in ("DIFFERS", "FAILED", _UNFINISHED)):
        raise SystemExit("Not every study finished and agreed.")


if __name__ == "__main__":
    main()
