"""Runs the multipath Monte Carlo on the device. The host gives each run only its place in the stream."""

import jax
import numpy as np

from fastint.engine.batching import Batch, Block, batches, collect
from fastint.methods.multipath.draws import HEAD_WORDS, normal_levels, start_and_tau, stream_at, words_a_run
from fastint.methods.multipath.settings import MultipathSettings
from fastint_kernels.core.tiles import Blocking
from fastint_kernels.multipath import histories
from fastint_kernels.multipath.pcg64 import Jump, Uint128, output

CPU_TILE_RUNS = 16
_GPU_TILE_SAMPLES = 2**24
"""Over all of a tile's runs and filters. It bounds the memory."""
_BLOCK_RUNS = 4096


def time_constants_steps(settings: MultipathSettings, runs: range) -> np.ndarray:
    """(run, 1 + filter): the estimated time constants of the raw and the smoothed histories, in steps."""
    samples, smoothing_steps = settings.samples, np.array(settings.smoothing_s) / settings.step_s
    gpu_tile_runs = int(np.clip(_GPU_TILE_SAMPLES // (samples * (1 + len(smoothing_steps))), 1, _BLOCK_RUNS))
    blocking = Blocking(CPU_TILE_RUNS, gpu_tile_runs, _BLOCK_RUNS)
    _, tile_runs = blocking.tiling()
    # A run keeps its place in a whole tile, and so its rounding, wherever the chunks are cut.
    first = runs.start // tile_runs * tile_runs
    count = -(-(runs.stop - first) // tile_runs) * tile_runs

    generator = stream_at(settings, first).state["state"]
    to_word = Jump.one_step(generator["inc"]).repeated(1 + words_a_run(settings))
    state = to_word.at([-1]).repeated(count).of(Uint128.of(generator["state"]))
    head = output(to_word.at(slice(1, 1 + HEAD_WORDS)).of(state.at((..., None))))
    start, tau_steps = start_and_tau(settings, head)
    noise = jax.device_put(histories.Noise(to_word.at(slice(1 + HEAD_WORDS, None)), normal_levels()))

    def estimated(chosen: np.ndarray, lags: int) -> np.ndarray:
        length = histories.transform_length(samples, lags)
        tables = jax.device_put(histories.tables(samples, length, smoothing_steps, settings.remove_mean))

        def run(batch: Batch) -> Block:
            of_runs = (Uint128(*map(batch.spread, state)), batch.spread(start).swapaxes(1, 2), batch.spread(tau_steps))
            return {"steps": histories.time_constants(batch.tiles, *of_runs, noise, tables, samples=samples)}

        return collect(count, ((batch, run(batch)) for batch in batches(chosen, blocking)))["steps"]

    # Nearly every lag is under a quarter of the history; a tile with a longer one is done again.
    steps = estimated(np.arange(count), samples // 4)
    again = np.flatnonzero(np.isnan(steps).reshape(count // tile_runs, -1).any(axis=1).repeat(tile_runs))
    if len(again):
        steps[again] = estimated(again, samples)[again]
    return steps[runs.start - first : runs.stop - first].astype(np.float64)
