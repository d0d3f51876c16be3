"""The main study's levels as one would first write them in JAX, to measure the kernels against."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtr, ndtri

import fastint
from benchmarks.measuring import MAIN, Options, seconds_of
from fastint.engine.devices import computing_on
from fastint.engine.plan import plan_study
from fastint.methods.araim.adapter import AraimAdapter
from fastint.prediction.job import SnapshotJob

SLOTS, CASES = 24, 2000


def levels(geometry: Array, variance_int: Array, variance_acc: Array) -> Array:
    """East, north and up, with each satellite and each constellation monitored. An unused row is zeros."""
    used = geometry[:, 3:].sum(axis=1)
    keep = jnp.vstack([jnp.ones(SLOTS), 1 - geometry[:, 3:].T, 1 - jnp.eye(SLOTS)])
    prior = jnp.concatenate([jnp.array([2, 1e-4, 1e-4]), 1e-5 * used])

    def solve(weight: Array) -> tuple[Array, Array]:
        normal = geometry.T @ (weight[:, None] * geometry)
        covariance = jnp.linalg.inv(normal + jnp.diag(jnp.diag(normal) == 0))
        return (covariance @ geometry.T * weight)[:3], jnp.sqrt(jnp.diag(covariance)[:3])

    rows, sigma_m = jax.vmap(solve)(keep / variance_int)
    k_fa = -ndtri(jnp.array([9e-8 / 4, 9e-8 / 4, 3.9e-6 / 2]) / (used.sum() + 2))
    offset_m = 0.75 * jnp.abs(rows).sum(axis=-1) + k_fa * jnp.sqrt((rows - rows[0]) ** 2 @ variance_acc)
    unmonitored = jnp.prod(1e-4 + 1e-5 * geometry[:, 3:].sum(axis=0))
    budget = jnp.array([1e-9, 1e-9, 9.8e-8]) * (1 - unmonitored / 1e-7)

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        safe = prior @ ndtr((offset_m - middle) / sigma_m) <= budget
        return jnp.where(safe, ends[0], middle), jnp.where(safe, middle, ends[1])

    return lax.fori_loop(0, 18, halve, (jnp.zeros(3), (offset_m + 7 * sigma_m).max(axis=0)))[1]


def vmap_rates(options: Options) -> list[float]:
    """On geometries of the main study, after checking that it gives the same answers."""
    geometry, variances = np.zeros((CASES, SLOTS, 5)), np.ones((2, CASES, SLOTS))
    with computing_on(options.device):
        (job,) = plan_study(fastint.load_study(MAIN)).jobs
        assert isinstance(job, SnapshotJob)
        assert isinstance(job.adapter, AraimAdapter)
        for case in range(CASES):
            ranges = job.adapter.case_ranges(job.case_at(0, case)[1])
            geometry[case, : len(ranges.los)] = np.hstack([-ranges.los, np.eye(2)[ranges.constellation]])
            variances[:, case, : len(ranges.los)] = ranges.variance_int_m2, ranges.variance_acc_m2
        batched = jax.jit(jax.vmap(levels))
        vpl_m = fastint.protection_levels(geometry, *variances)["vpl"]
        np.testing.assert_allclose(batched(geometry, *variances)[:, 2], vpl_m, atol=0.01)
        return [
            CASES / seconds_of(lambda: batched(geometry, *variances).block_until_ready())
            for _ in range(options.repeats)
        ]
