"""Compiles every kernel for an H100 with XLA's own GPU compiler, on a machine that has no GPU. None is run."""

import argparse
import inspect
import pkgutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import jax
import numpy as np
from jax.experimental import topologies

import fastint
import fastint_kernels
from benchmarks.gpu.hlo import work_of
from benchmarks.gpu.studies import araim_studies, levels_for, other_studies
from fastint.engine.devices import computing_on
from fastint.engine.plan import plan_study
from fastint.methods import Study
from fastint.study.given_function import giving
from fastint_kernels.core.compiling import Kernel
from fastint_kernels.core.platform import imitating_gpu
from fastint_kernels.core.sky import visibility
from fastint_kernels.replay.arcs import arc_statistics

_CARD = Path(__file__).with_name("h100.txtpb")
_ONE_EPOCH_CASES = 2520


class Compiler:
    """Stands in for each call of a kernel: compiles it for the card, prints a row, and makes up its results."""

    def __init__(self) -> None:
        card = topologies.get_topology_desc("h100", "cuda", target_config=_CARD.read_text(), topology="1x1x1")
        self._sharding = jax.sharding.SingleDeviceSharding(card.devices[0])
        self._run_on_cpu = Kernel.__call__
        self.study_name = ""
        self.compiled: set[tuple[str, str]] = set()
        """The names of each kernel and its study."""

    def call(self, kernel: Kernel[Any], *arguments: Any, **static: Any) -> Any:
        function, name = partial(kernel.function, **static), kernel.function.__name__
        # Other numbers of slots give much the same kernel, so each study compiles only its first.
        key = (name, str(jax.tree.structure(arguments)) if kernel is visibility else self.study_name)
        if key not in self.compiled:
            self.compiled.add(key)
            self._compile(kernel, function, arguments)
        # Visibility decides the shapes of the others, and a replay checks what its steps give.
        if kernel is visibility or not _has_tiles(kernel):
            return self._run_on_cpu(kernel, *arguments, **static)
        return jax.tree.map_with_path(_made_up, jax.eval_shape(function, *arguments))

    def _compile(self, kernel: Kernel[Any], function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        def on_card(leaf: Any) -> jax.ShapeDtypeStruct:
            kind = jax.typeof(leaf)
            return jax.ShapeDtypeStruct(kind.shape, kind.dtype, sharding=self._sharding, weak_type=kind.weak_type)

        start_s = time.perf_counter()
        lowered = jax.jit(function).lower(*jax.tree.map(on_card, arguments))
        compiled = lowered.compile()
        seconds, memory = time.perf_counter() - start_s, compiled.memory_analysis()
        has_tiles = _has_tiles(kernel)
        block_shape = jax.tree.leaves(lowered.out_info)[0].shape
        tiles, *_, width = block_shape if has_tiles else (1, 1)
        work = work_of(compiled.as_text() or "", tiles)
        per_case = f"{width:,} | {work.moved_bytes / width / 1e3:,.0f}" if has_tiles else "- | -"
        print(
            f"| {self.study_name} | `{kernel.function.__name__}` | {seconds:.0f} | {work.launches:,} | {per_case} "
            f"| {getattr(memory, 'temp_size_in_bytes', 0) / 1e6:,.0f} |",
            flush=True,
        )


def _has_tiles(kernel: Kernel[Any]) -> bool:
    return "tiles" in inspect.signature(kernel.function).parameters


def _made_up(path: Any, shape: jax.ShapeDtypeStruct) -> np.ndarray:
    """Ones, but ARAIM's bounds prove nothing, so that its full pass is called too."""
    value = {"['proved']": 0, "['at_most']": np.inf}.get(jax.tree_util.keystr(path), 1)
    return np.full(shape.shape, value, shape.dtype)


def _first_task(study: Study) -> None:
    """With the kernels that the whole study would take."""
    has_epochs = study.method.has_cases and not study.observations
    with giving(levels_for(study), study):
        plan = plan_study(fastint.load_study(study, {"output.chunk_cases": _ONE_EPOCH_CASES} if has_epochs else {}))
    list(plan.compute(0))


def _callers(folder: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    """By name, calls that between them reach every kernel."""
    studies = araim_studies() | other_studies(folder)
    studies["Surface movement, Langel's bound"] = fastint.load_study(
        studies["Surface movement"], {"surface.multipath_bound": "langel"}
    )
    studies["RAIM replay"] = fastint.load_study(studies["Replay"], {"kind": "raim", "raim.errors": "sa-aware"})
    base = {"ecef_m": [4627852.0, 121640.0, 4372950.0]}
    studies["GBAS replay"] = fastint.load_study(studies["Replay"], {"kind": "gbas", "observations.base": base})
    yield from ((name, partial(_first_task, study)) for name, study in studies.items())
    one_case = fastint.load_study("araim-lpv200", {"users.sites": [[47, 11]], "time.offsets_s": [0]})
    yield "`verify`", partial(fastint.verify, one_case, geometries=1, draws=256)
    arcs = (np.ones((64, 8)), np.zeros((64, 8), np.int8), np.ones(2), 5, 0.05)
    yield "Measured multipath", partial(arc_statistics, *arcs, bands=9)


def kernel_names() -> set[str]:
    """Of every kernel in the package."""
    modules = (import_module(info.name) for info in pkgutil.walk_packages(fastint_kernels.__path__, "fastint_kernels."))
    return {name for module in modules for name, value in vars(module).items() if isinstance(value, Kernel)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu.compile", description=__doc__)
    parser.add_argument("--only", nargs="+", metavar="STUDY", help="names from the table's first column")
    only, compiler = parser.parse_args().only, Compiler()
    warnings.simplefilter("ignore")  # The results are made up.
    print(f"XLA's compiler of JAX {jax.__version__}, for an H100. Launches and traffic are for one tile.\n")
    print("| Study | Kernel | Compiling, s | Launches | Cases a tile | kB moved a case | Temporary MB |")
    print("| --- " * 7 + "|")
    with (
        tempfile.TemporaryDirectory() as folder,
        computing_on("cpu"),
        imitating_gpu(),
        patch.object(Kernel, "__call__", lambda *arguments, **static: compiler.call(*arguments, **static)),
    ):
        for name, call in _callers(Path(folder)):
            if not only or name in only:
                compiler.study_name = name
                call()
    if not only and (missed := kernel_names() - {name for name, _ in compiler.compiled}):
        raise SystemExit(f"No study here calls {', '.join(sorted(missed))}. Add one to benchmarks/gpu.")


if __name__ == "__main__":
    main()
