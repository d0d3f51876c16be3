"""Every kernel lowers for CUDA, in a GPU's tiles. Nothing here runs on a GPU."""

from functools import partial

import jax
import numpy as np
import pytest

import fastint
from benchmarks.alternatives import plain_araim
from benchmarks.gpu.compile import kernel_names
from fastint.methods.araim.passes import strategy as workload
from fastint.methods.raim.monitoring import monitor_ranges
from fastint.methods.raim.settings import RaimSettings
from fastint_kernels.core.compiling import Kernel
from fastint_kernels.core.platform import imitating_gpu
from fastint_kernels.core.sky import visibility
from fastint_kernels.replay.arcs import arc_statistics
from tests.helpers import small_study
from tests.inputs.terrain.ground import wall, write_tile
from tests.methods.surface.studies import study as surface_study
from tests.replay.studies import simulated


@pytest.fixture
def lowered(monkeypatch):
    """Kernels are lowered in place of being run, and give ones. Visibility runs too, since it decides their shapes."""
    found, run = {}, Kernel.__call__

    def lower(kernel, *arguments, **static):
        key = kernel.function.__name__, str(jax.tree.map(np.shape, arguments)), str(static)
        if key not in found:
            found[key] = jax.export.export(jax.jit(partial(kernel.function, **static)), platforms=["cuda"])(*arguments)
        if kernel is visibility:
            return run(kernel, *arguments, **static)
        return found[key].out_tree.unflatten([np.ones(one.shape, one.dtype) for one in found[key].out_avals])

    monkeypatch.setattr(Kernel, "__call__", lower)
    with imitating_gpu():
        yield found


@pytest.mark.filterwarnings("ignore")
def test_every_kernel_lowers_for_cuda(lowered, tmp_path, monkeypatch):
    one_case = {"users__sites": [[47, 11]], "time__offsets_s": [0]}
    every_option = {"exclusion": True, "optimise": True, "signals": "l1", "gps": {"p_sat": 1e-4, "bias_acc_m": 0.1}}
    flight = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 200}
    for study in (
        small_study("araim", araim=every_option, **one_case),
        small_study("gbas", gbas__critical=True, gbas__screening=True, **one_case),
        small_study(users__trajectory=flight, visibility__terrain=write_tile(tmp_path / "N42E001.hgt", wall(700))),
        small_study(
            "gbas",
            users__sites=[[45, -30, 600]],
            visibility__terrain="made-up-valley",
            gbas__vdb=[45, -30.01, 510],
            output__levels=False,
        ),
        small_study("araim", limits__hfom_m=90, **one_case),
        small_study("rraim", **one_case),
        small_study("mhss", **one_case),
        small_study("sbas", sbas__model="network", **one_case),
        small_study("sbas", sbas={"mode": "npa", "klobuchar": [1e-8] * 8}, **one_case),
        small_study("raim", raim={"receiver": "c196", "exclusion": True, "baro_sigma_m": 50}, **one_case),
        surface_study({"time.duration": "1h", "surface.scenarios": "gps-gast-d", "surface.multipath_bound": "exact"}),
        surface_study({"time.duration": "1h", "surface.scenarios": "gps-gast-d"}),
        {"kind": "multipath", "multipath": {"runs": 1}},
        simulated("raim", duration="10s", raim__errors="sa-aware"),
        simulated("gbas", duration="10s"),
    ):
        fastint.run(study)
    fastint.run(small_study("custom", **one_case), levels=plain_araim)
    fastint.verify(small_study("araim", **one_case), geometries=1, draws=256)
    monkeypatch.setattr(workload, "_BOUNDED_FROM", 0)
    double_faults = {"preset": "horizontal", "integrity_data": "icao", "exclusion": True, "hpl_form": "joint"}
    three = {"orbits__sources": ["gps24", "galileo24", "glonass24"]}
    for changes in ({}, three, three | {"visibility__mask_deg": 20}, {"araim": double_faults}):
        fastint.run(small_study("araim", **changes, **one_case))
    with jax.enable_x64(True):
        monitor_ranges(np.ones((1, 6, 3)), np.zeros(6, int), *np.ones((2, 1, 6)), RaimSettings(exclusion=True))
        arc_statistics(np.ones((64, 8)), np.zeros((64, 8), np.int8), np.ones(2), 5, 0.05, bands=9)
    assert {name for name, *_ in lowered} == {*kernel_names(), "user_function"}
    bounded = [static for name, _, static in lowered if name == "araim_bounded_levels"]
    assert all(any(singles in static for static in bounded) for singles in ("bounded", "estimated", "solved"))
    assert all(exported.platforms == ("cuda",) for exported in lowered.values())
