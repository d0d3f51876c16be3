"""The kernels as a GPU gets them, in its tiles and with no barriers, run on the CPU. Nothing here runs on a GPU."""

from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from jax import lax
from jax._src.interpreters import mlir

import fastint
from benchmarks.gpu.check import differences
from benchmarks.gpu.hlo import work_of
from fastint.engine import devices, runner
from fastint.engine.plan import Plan
from fastint.methods.araim.passes import strategy
from fastint_kernels.core import compiling, tiles
from fastint_kernels.core.effort import Effort
from fastint_kernels.core.platform import imitating_gpu
from tests.helpers import assert_engines_agree, assert_same_arrays, small_study
from tests.inputs.terrain.ground import wall, write_tile
from tests.methods.surface.studies import study as surface_study
from tests.replay.studies import simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
WRONG_BY_ULP = 8


@pytest.fixture
def gpu_shapes():
    with imitating_gpu():
        yield


@pytest.mark.parametrize("kind", ["araim", "raim", "gbas", "gic", "rraim", "mhss"])
def test_each_method_agrees_with_its_reference(kind, gpu_shapes):
    assert_engines_agree(small_study(kind))


def test_sbas_agrees_with_its_reference(gpu_shapes):
    results = assert_engines_agree(
        small_study("sbas", sbas__model="network", users={"sites": [[40, -100], [60, -150]]})
    )
    assert np.isfinite(results["vpl"]).all()


def test_radio_paths_agree_with_their_reference(gpu_shapes):
    valley = {"terrain": "made-up-valley", "terrain_range_m": 2000}
    study = small_study("gbas", users__sites=[[45, -30.05, 600]], visibility=valley, gbas__vdb=[45, -30.03, 510])
    assert_engines_agree(study)


def test_terrain_and_attitude_agree_with_their_reference(gpu_shapes, tmp_path):
    flight = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 200}
    terrain = write_tile(tmp_path / "N42E001.hgt", wall(700))
    assert_engines_agree(small_study(users__trajectory=flight, visibility__terrain=terrain, time={"step": "1s"}))


@pytest.mark.parametrize(
    "study",
    [
        lambda: {"kind": "multipath", "multipath": {"runs": 20, "duration_s": 600}},
        lambda: surface_study({"time.duration": "1h", "surface.scenarios": "gps-gast-d"}),
        lambda: simulated("raim", duration="50s"),
    ],
    ids=["multipath", "surface", "replay"],
)
def test_the_other_studies_agree_with_their_reference(study, gpu_shapes):
    assert not differences(fastint.run(study()), fastint.run(study(), engine="reference"))


def test_a_gpu_gets_wide_tiles_and_no_barriers():
    def traced():
        return str(jax.make_jaxpr(lambda values: tiles.tied_to(values, tiles.materialize(values)))(np.ones(2)))

    assert traced().count("optimization_barrier") == 2
    with imitating_gpu():
        assert "optimization_barrier" not in traced()
        assert tiles.LIGHT.tiling() == (4, 16384)


@contextmanager
def approximate_division_and_root(monkeypatch):
    """Single-precision results are 8 ulp too high or too low, by their own last bits. No such kernel is kept."""

    def wrongly(primitive):
        def wrong(*operands, **options):
            exact = primitive.bind(*(operand.astype(jnp.float64) for operand in operands), **options)
            bits = lax.bitcast_convert_type(exact.astype(jnp.float32), jnp.int32)
            moved = lax.bitcast_convert_type(bits + WRONG_BY_ULP * ((bits & 2) - 1), jnp.float32)
            return jnp.where((jnp.abs(exact) > 1e-30) & (jnp.abs(exact) < 1e30), moved, exact.astype(jnp.float32))

        def rule(context, *operands, **options):
            is_single = context.avals_out[0].dtype == np.float32
            chosen = mlir.lower_fun(wrong, multiple_results=False) if is_single else usual.rule
            return chosen(context, *operands, **options)

        usual = mlir._lowerings[primitive]
        return mlir.LoweringRuleEntry(rule, usual.inline)

    with monkeypatch.context() as patch:
        patch.setenv("FASTINT_CACHE", "")
        for kernel in list(compiling._kernels):
            patch.setattr(kernel, "compiled", {})
        for primitive in (lax.div_p, lax.sqrt_p):
            patch.setitem(mlir._lowerings, primitive, wrongly(primitive))
        yield


def test_the_imitation_of_a_gpus_arithmetic_is_8_ulp_out(monkeypatch):
    values = np.linspace(1, 3, 50, dtype=np.float32)
    with approximate_division_and_root(monkeypatch), jax.enable_x64(True):
        found = jax.jit(lambda x: (1 / x, jnp.sqrt(x)))(values)
    for ours, exact in zip(found, (1 / values, np.sqrt(values)), strict=True):
        assert set(np.asarray(ours).view(np.int32) - exact.view(np.int32)) == {-WRONG_BY_ULP, WRONG_BY_ULP}


@pytest.mark.parametrize(
    "changes",
    [{"araim__exclusion": True}, {"orbits__sources": ["gps24", "galileo24", "glonass24"], "visibility__mask_deg": 20}],
    ids=["screened and bounded", "estimated"],
)
def test_araim_is_unmoved_by_a_gpus_division_and_root(changes, monkeypatch):
    study = small_study("araim", users={"grid": {"step_deg": 20}}, **changes)
    exact = fastint.run(study)
    monkeypatch.setattr(strategy, "_BOUNDED_FROM", 0)
    monkeypatch.setattr("fastint.prediction.job.usual_slots", lambda *_, **__: (24,))
    monkeypatch.setattr(strategy.Workload, "_close_slots", lambda *_: ())
    monkeypatch.setattr(Plan, "effort", Effort.LESS)  # Its sums compile far sooner, and have no division or root.
    with imitating_gpu(), approximate_division_and_root(monkeypatch):
        found = fastint.run(study)
    assert_same_arrays(found[["vpl", "status", "available"]], exact[["vpl", "status", "available"]])
    xr.testing.assert_allclose(found, exact, rtol=1e-9)


def test_a_small_study_stays_on_the_cpu_unless_asked(monkeypatch):
    asked = []
    monkeypatch.setitem(jax.config.values, "jax_platforms", None)
    monkeypatch.setattr(runner, "run_on_threads", lambda writer, tasks, threads, device, on_done: asked.append(device))
    fastint.run(small_study())
    fastint.run(small_study(), device="cpu:0")
    with jax.default_device(jax.devices("cpu")[0]):
        fastint.run(small_study())
    monkeypatch.setattr(devices, "_GPU_FROM_CORE_SECONDS", 1e-9)
    fastint.run(small_study())
    assert asked == ["cpu", "cpu:0", None, None]  # None leaves it to JAX, which takes a GPU if there is one.


def test_running_out_of_memory_is_not_taken_for_a_bad_cache(monkeypatch):
    def exhausted(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 868000000 bytes.")

    monkeypatch.setattr(
        compiling.Kernel, "_executable", lambda *_: compiling._Executable(exhausted, untried_file="saved")
    )
    monkeypatch.setattr(compiling.Kernel, "_discard", lambda *_: pytest.fail("the kernel was discarded"))
    with pytest.raises(fastint.RunError, match=r"ran out of memory.*threads"):
        fastint.run(small_study())


def test_the_check_of_a_gpu_allows_one_step_of_the_root_and_no_more():
    results = fastint.run(small_study())

    def moved(name, by):
        return results.assign({name: results[name].copy(data=results[name].values + by)})

    assert differences(moved("vpl", 0.001), results) == []
    assert differences(moved("vpl", 0.002), results) == ["vpl in 72 of 72"]
    assert differences(moved("available", 1), results) == ["available in 72 of 72"]


def test_launches_and_traffic_by_hand():
    text = """
%inner (p: f32[10]) -> f32[10] {
  %p = f32[10]{0} parameter(0)
  ROOT %twice = f32[10]{0} fusion(%p), kind=kLoop, calls=%fused
}
%tile (q: f32[10]) -> f32[10] {
  %q = f32[10]{0} parameter(0)
  %known = f32[10]{0} while(%q), condition=%c, body=%inner, backend_config={"known_trip_count":{"n":"5"}}
  ROOT %unknown = f32[10]{0} while(%known), condition=%c, body=%inner
}
ENTRY %main (x: f64[10]) -> f32[10] {
  %x = f64[10]{0} parameter(0)
  %single = f32[10]{0} fusion(%x), kind=kLoop, calls=%fused
  ROOT %tiles = f32[10]{0} while(%single), condition=%c, body=%tile
}
"""
    assert work_of(text, tiles_a_block=4) == (1 + 5 + 3, 120 + 8 * 80)
    assert work_of(text, tiles_a_block=1) == (1 + 3 * (5 + 3), 120 + 24 * 80)
