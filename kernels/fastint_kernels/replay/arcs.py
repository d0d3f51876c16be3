"""The size and the time constants of code minus carrier, along arcs of unbroken tracking."""

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel


@kernel
def arc_statistics(
    series_m: Array, band: Array, smoothing_steps: Array, first_lag: Array, least_correlation: Array, *, bands: int
) -> dict[str, Array]:
    """The size and the time constants of code minus carrier, raw and after each smoothing filter.

    A filter's first time constant is left out, while it settles.

    Args:
        series_m: (sample, arc), padded with NaN.
        band: (sample, arc): each sample's band of elevation, under `bands`.
        smoothing_steps: (filter,): the filters' time constants, in samples.
        first_lag: The lag, in samples, by which white noise has gone.
        least_correlation: With less than this at that lag, an arc has no correlated time constant.

    Returns:
        `tau_steps` (1 + filter, arc), `tau_correlated_steps` (arc,), and `sum_m2` and `samples`
        (1 + filter, band, arc). The first of 1 + filter is the raw arc.
    """
    sample = jnp.arange(len(series_m))[:, None]
    present = ~jnp.isnan(series_m)
    raw_m = _centred(series_m, present)
    steps = jnp.concatenate([jnp.ones(1), jnp.maximum(smoothing_steps, 1)])[:, None]

    def advance(before_m: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        after_m = before_m + (now[0] - before_m) / jnp.minimum(now[1] + 1, steps)
        return after_m, after_m

    filtered_m = lax.scan(advance, jnp.zeros((len(steps), raw_m.shape[1])), (raw_m, sample))[1].swapaxes(0, 1)
    settling = jnp.concatenate([jnp.zeros(1), jnp.ceil(smoothing_steps)])
    kept = present & (sample >= settling[:, None, None])
    in_band = (band == jnp.arange(bands)[:, None, None]) * 1.0
    spectrum = jnp.fft.rfft(_centred(filtered_m, kept), 2 * len(sample), axis=1)
    sums_m2 = jnp.fft.irfft(spectrum.real**2 + spectrum.imag**2, axis=1)[:, : len(sample) + 1]
    correlated = sums_m2[0, first_lag] >= least_correlation * sums_m2[0, 0]
    return {
        "tau_steps": _steps_to_fall(sums_m2, jnp.asarray(0)),
        "tau_correlated_steps": jnp.where(correlated, _steps_to_fall(sums_m2[:1], first_lag)[0], jnp.nan),
        "sum_m2": jnp.einsum("fsa,bsa->fba", jnp.where(kept, filtered_m**2, 0), in_band),
        "samples": jnp.einsum("fsa,bsa->fba", kept * 1.0, in_band),
    }


def _centred(values: Array, kept: Array) -> Array:
    values = jnp.where(kept, values, 0)
    return jnp.where(kept, values - values.sum(axis=-2, keepdims=True) / kept.sum(axis=-2, keepdims=True), 0)


def _steps_to_fall(sums_m2: Array, first_lag: Array) -> Array:
    """From (series, lag, arc): how long the autocorrelation takes to fall to 1/e of its value at `first_lag`."""
    target_m2 = sums_m2[:, first_lag] / jnp.e
    fallen = (sums_m2 <= target_m2[:, None]) & (jnp.arange(sums_m2.shape[1])[:, None] > first_lag)
    lag = fallen.argmax(axis=1)
    after_m2, before_m2 = (jnp.take_along_axis(sums_m2, (lag - back)[:, None], axis=1)[:, 0] for back in (0, 1))
    return lag - first_lag - (target_m2 - after_m2) / (before_m2 - after_m2)
