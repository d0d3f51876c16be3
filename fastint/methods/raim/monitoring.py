"""Classic RAIM on the measurements of many epochs, by either engine."""

from collections.abc import Mapping

import numpy as np

from fastint.engine.batching import Batch, batches_by_count, collect, padded_last
from fastint.methods.raim.adapter import residual_test
from fastint.methods.raim.settings import RaimSettings
from fastint.study.job import Arrays, Engine
from fastint_kernels.core.status import Outcome, Status
from fastint_kernels.core.tiles import BY_SLOT, Operand
from fastint_kernels.raim.levels import Measurements
from fastint_kernels.raim.monitor import raim_monitor

_USUAL_SLOTS = (16,)


def monitor_ranges(
    los: np.ndarray,
    constellation: np.ndarray,
    weight: np.ndarray,
    residual_m: np.ndarray,
    settings: RaimSettings,
    engine: Engine = "jax",
    height_residual_m: np.ndarray | None = None,
) -> Arrays:
    """Tests each epoch's residuals and, with `settings.exclusion`, tries to exclude a faulty satellite.

    The kernels need JAX's 64-bit mode, which a task has.

    Args:
        los: (epoch, satellite, east/north/up), unit vectors from the assumed position to each satellite.
        constellation: (satellite,), counting from 0. Each constellation has a clock.
        weight: (epoch, satellite), 1/σ² in 1/m². Where it is 0 or NaN, or the residual is NaN, a satellite is unused.
        residual_m: (epoch, satellite), measured less predicted ranges.
        height_residual_m: (epoch,), an altimeter's height less the assumed one, NaN where it has none. Its σ is
            `settings.baro_sigma_m`. Without both, there is no baro aiding.

    Returns, by epoch:
        outcome: an `Outcome`.
        excluded: the index of the excluded satellite, or -1.
        hpl: in metres, of the satellites in use; inf after an alert, and where the test is unavailable.
        correction: (epoch, east/north/up), metres to add to the assumed position; NaN where there is no solution.
        statistic, threshold: the weighted sum of squared residuals of all in view, and its limit; NaN with no test.
        status: a `Status`, of all in view.
    """
    used = (weight > 0) & np.isfinite(residual_m)
    if height_residual_m is None or settings.baro_sigma_m is None:
        height_residual_m = np.full(len(los), np.nan)
    by_engine = _by_kernel if engine == "jax" else _by_reference
    return by_engine(los, constellation, np.where(used, weight, 0), residual_m, height_residual_m, settings)


def _by_kernel(
    los: np.ndarray,
    constellation: np.ndarray,
    weight: np.ndarray,
    residual_m: np.ndarray,
    height_residual_m: np.ndarray,
    settings: RaimSettings,
) -> Arrays:
    # The altimeter is one more measurement, after the satellites.
    baro_weight = np.isfinite(height_residual_m) / (settings.baro_sigma_m or 1) ** 2
    weight, residual_m = np.column_stack([weight, baro_weight]), np.column_stack([residual_m, height_residual_m])
    los = np.concatenate([los, np.broadcast_to([0.0, 0.0, -1.0], (len(los), 1, 3))], axis=1)
    clock, used = np.broadcast_to(np.append(constellation, -1).astype(np.int32), weight.shape), weight > 0
    in_slot = np.argsort(~used, axis=1, kind="stable")

    def spread(batch: Batch, values: np.ndarray, unused: float) -> Operand:
        slotted = np.take_along_axis(np.where(used, values, unused), in_slot[:, : batch.slots], axis=1)
        return batch.spread(padded_last(slotted, batch.slots, unused))

    def run(batch: Batch) -> tuple[Batch, Mapping[str, Operand]]:
        directions = np.stack([spread(batch, los[..., axis], 0.0) for axis in range(3)], axis=1)
        measured = Measurements._make([directions, spread(batch, clock, -1), spread(batch, weight, 0.0)])
        static = {"constellations": int(constellation.max(initial=0)) + 1, "exclusion": settings.exclusion}
        test = residual_test(settings.pfa, settings.pmd)
        return batch, raim_monitor(batch.tiles, measured, spread(batch, residual_m, 0.0), test, **static)

    results = collect(len(los), map(run, batches_by_count(used.sum(axis=1), _USUAL_SLOTS, BY_SLOT)))
    slot = results["excluded"]
    return results | {"excluded": np.where(slot < 0, -1, in_slot[np.arange(len(los)), slot])}


def _by_reference(
    los: np.ndarray,
    constellation: np.ndarray,
    weight: np.ndarray,
    residual_m: np.ndarray,
    height_residual_m: np.ndarray,
    settings: RaimSettings,
) -> Arrays:
    from fastint.methods.raim.reference import RaimDecision, monitor

    rows = []
    for epoch, height_m in enumerate(height_residual_m):
        used = np.flatnonzero(weight[epoch])
        ranges = los[epoch, used], constellation[used], weight[epoch, used], residual_m[epoch, used]
        decision = monitor(*ranges, settings, None if np.isnan(height_m) else height_m)
        coded = {
            "outcome": Outcome[decision.outcome.upper()],
            "status": Status[decision.status.upper()],
            "excluded": -1 if decision.excluded < 0 else used[decision.excluded],
        }
        rows.append(decision._asdict() | coded)
    return {name: np.array([row[name] for row in rows]) for name in RaimDecision._fields}
