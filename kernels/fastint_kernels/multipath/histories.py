"""Autocorrelation time constants of Gauss-Markov histories, raw and smoothed.

No history is ever formed. Summing s[t] = p s[t-1] + u[t] over t = 0 .. N-1 against dᵗ, d = e^(-iω), gives

    S (1 - p d) = U + p s[-1] - p s[N-1] dᴺ,

so the spectrum of the zero-padded history follows exactly from that of its input and its two end values.
At ω = 0 that would divide by almost nothing, so there S is summed directly, and gives the last value.
One transform of the noise then serves every filter, and nothing loops over time. Single precision
keeps a time constant to about 1e-6 of itself (1e-4 if it is longer than the history), far
inside its sampling noise.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Operand, look_up, materialize, over_tiles
from fastint_kernels.multipath.pcg64 import Jump, Uint128, output

_ONE_OVER_E = np.float32(np.exp(-1))


class Tables(NamedTuple):
    """What all histories share. Spectra are (real and imaginary part, ..., frequency)."""

    one_minus_d: ArrayLike
    d_to_n: ArrayLike
    mean_shape: ArrayLike
    """The spectrum of 1 / N, or zeros where the mean stays in."""
    smoothing_rate: ArrayLike
    total_weights: ArrayLike
    """For each filter, weights on its input's spectrum that give the sum of its outputs."""


def transform_length(samples: int, lags: int) -> int:
    """A quick length that leaves this many lags free of wrap-around."""
    needed = samples + lags
    return min(odd * 2 ** max(1, int(np.ceil(np.log2(needed / odd)))) for odd in (1, 3, 5, 9))


def tables(samples: int, length: int, smoothing_steps: np.ndarray, remove_mean: bool) -> Tables:
    """The constants for histories of `samples` values, padded to `length`."""
    turn = -2j * np.pi * np.arange(length // 2 + 1) / length
    rate = 1 / smoothing_steps
    response = -np.expm1(-rate[:, None] * np.arange(samples, 0, -1))
    both_halves = np.r_[1, np.full(length // 2 - 1, 2), 1] / length  # Parseval, on a real signal's half

    def parts(spectrum: np.ndarray) -> np.ndarray:
        return np.stack([spectrum.real, spectrum.imag]).astype(np.float32)

    return Tables(
        parts(-np.expm1(turn)),
        parts(np.exp(turn * samples)),
        parts(np.fft.rfft(np.full(samples, remove_mean / samples), length)),
        rate,
        parts(np.fft.rfft(response, length) * both_halves),
    )


class Noise(NamedTuple):
    """How a run's noise follows from the state of the generator at the start of that run."""

    jumps: Jump
    """(word,): to each 64-bit word of its noise. A word gives four samples, its lowest 16 bits first."""
    normal_levels: Operand
    """(65536,): equally likely quantiles of the standard normal distribution."""


@kernel
def time_constants(
    tiles: Array, state: Uint128, start: Array, tau_steps: Array, noise: Noise, shared: Tables, *, samples: int
) -> Array:
    """Draws histories, and gives the lag in steps at which each autocorrelation first falls to 1/e.

    Args:
        tiles: How many of the block's tiles to work on.
        state: (tile, run): the generator's, at the start of each run.
        start: (tile, run, 2): standard normal values, which draw the steady state before the first sample.
        tau_steps: (tile, run): the time constant of the raw multipath.
        samples: The length of a history.

    Returns:
        (tile, 1 + filter, run). NaN marks a lag beyond the padding of `shared`.
    """

    def one_tile(state: Uint128, start: Array, tau_steps: Array) -> Array:
        words = materialize(output(noise.jumps.of(state.at((..., None)))))
        level = lax.bitcast_convert_type(words, jnp.uint16).reshape(len(words), -1)[:, :samples]
        return _of_noise(look_up(noise.normal_levels, level.astype(jnp.int32)), start, tau_steps, shared)

    return over_tiles(one_tile, tiles, state, start, tau_steps)


def _of_noise(noise: Array, start: Array, tau_steps: Array, shared: Tables) -> Array:
    """One tile of `time_constants`, from standard normal noise (run, sample)."""
    samples, length = noise.shape[1], 2 * (jnp.shape(shared.d_to_n)[1] - 1)
    single = partial(jnp.asarray, dtype=jnp.float32)
    rate, smoothing_rate = 1 / tau_steps, jnp.asarray(shared.smoothing_rate)[:, None]

    gain, age = single(jnp.sqrt(-jnp.expm1(-2 * rate)))[:, None], single(np.arange(samples, 0, -1))
    forced = (gain * noise * jnp.expm1(-single(rate)[:, None] * age)).sum(axis=1) / jnp.expm1(-rate)
    spectrum = jnp.fft.rfft(noise, length)
    drive = gain * spectrum.real, gain * spectrum.imag
    raw = _filtered(drive, rate, start[:, 0], forced, samples, shared)

    weights = jnp.asarray(shared.total_weights)[:, :, None]
    forced = (raw[0] * weights[0] + raw[1] * weights[1]).sum(axis=-1)
    gain = single(-jnp.expm1(-smoothing_rate))[..., None]
    first = _steady_smoothed(rate, smoothing_rate, start)
    smoothed = _filtered((gain * raw[0], gain * raw[1]), smoothing_rate, first, forced, samples, shared)

    lags = min(length - samples, length // 2)  # Where half is the less, it is already past the history's end.
    return jnp.concatenate([_time_constant(raw, lags, shared)[None], _time_constant(smoothed, lags, shared)])


def _filtered(
    drive: tuple[Array, Array], rate: Array, first: Array, forced: Array, samples: int, shared: Tables
) -> tuple[Array, Array]:
    """The identity at the top of this file, for p = e^-rate. `forced` is the sum of s from a start at 0."""
    pole, leak = jnp.exp(-rate), -jnp.expm1(-rate)
    total = forced - first * pole * jnp.expm1(-samples * rate) / leak
    ends = pole * first, drive[0][..., 0] + pole * first - leak * total
    pole, leak, total, first, last = (value.astype(jnp.float32)[..., None] for value in (pole, leak, total, *ends))
    one_minus_d, d_to_n = jnp.asarray(shared.one_minus_d), jnp.asarray(shared.d_to_n)
    top = drive[0] + first - last * d_to_n[0], drive[1] - last * d_to_n[1]
    bottom = leak + pole * one_minus_d[0], pole * one_minus_d[1]  # 1 - p d, without cancellation
    scale = 1 / (bottom[0] ** 2 + bottom[1] ** 2)
    real = jnp.where(one_minus_d[0] == 0, total, (top[0] * bottom[0] + top[1] * bottom[1]) * scale)
    return real, (top[1] * bottom[0] - top[0] * bottom[1]) * scale


def _steady_smoothed(rate: Array, smoothing_rate: Array, start: Array) -> Array:
    """A draw of the smoothed value in the steady state, given the raw one."""
    both = rate + smoothing_rate
    covariance = jnp.expm1(-smoothing_rate) / jnp.expm1(-both)
    variance = covariance * (1 + jnp.exp(-both)) / (1 + jnp.exp(-smoothing_rate))
    return covariance * start[:, 0] + jnp.sqrt(jnp.maximum(variance - covariance**2, 0)) * start[:, 1]


def _time_constant(spectrum: tuple[Array, Array], lags: int, shared: Tables) -> Array:
    mean_shape, total = jnp.asarray(shared.mean_shape), spectrum[0][..., :1]
    power = (spectrum[0] - total * mean_shape[0]) ** 2 + (spectrum[1] - total * mean_shape[1]) ** 2
    # The power is real and even, so the forward transform serves, and it is twice as quick as XLA's inverse.
    power = materialize(power)
    sums = jnp.fft.rfft(jnp.concatenate([power, materialize(power[..., -2:0:-1])], axis=-1)).real[..., : lags + 1]
    level = _ONE_OVER_E * sums[..., :1]
    lag = jnp.where(sums <= level, np.arange(lags + 1, dtype=np.int32), lags + 1).min(axis=-1, keepdims=True)
    before, after = (jnp.take_along_axis(sums, at, axis=-1, mode="clip") for at in (lag - 1, lag))
    return jnp.where(lag > lags, jnp.nan, lag - (level - after) / (before - after))[..., 0]
