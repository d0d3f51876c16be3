"""Checks by Monte Carlo that ARAIM's levels and thresholds keep to their budgets."""

import numpy as np

from fastint.document import Document, plain
from fastint.engine.batching import padded_last, round_size
from fastint.engine.devices import computing_on, device_for
from fastint.engine.plan import plan_study
from fastint.engine.scheduling import cores
from fastint.errors import InputError
from fastint.methods.araim.adapter import AraimAdapter
from fastint.methods.araim.matrix_cases import GeometryMatrices
from fastint.methods.araim.reference.levels import UP, Ranges, Solution, candidate_solutions
from fastint.methods.araim.settings import AraimSettings
from fastint.methods.araim.threats import Threat, aims_of, false_alert_aims, threats_to
from fastint.prediction.job import SnapshotJob
from fastint.study.loading import StudyLike, changed, read_study
from fastint_kernels.araim.sampling import Aims, draw_errors
from fastint_kernels.core.status import Outcome

CONFIDENCE, _Z = 0.9999, 3.8906
MOST_GEOMETRIES, MOST_DRAWS = 10_000, 200_000
_DRAWS_A_CASE, _TRIES_A_GEOMETRY = 16, 10


def verify(
    study: StudyLike, *, geometries: int = 12, draws: int = 4096, seed: int = 0, level_scale: float = 1.0
) -> Document:
    """Sends noise, biases and worst-case faults through the monitor, on geometries sampled from an ARAIM study.

    Args:
        study: As for `run`.
        geometries: How many to sample. Those with no finite level promise nothing, and are passed over.
        draws: For each geometry and each of the rates.
        seed: Of the sample and of the noise.
        level_scale: Multiplies the levels. Under 1 it shows how much margin they have, and that the check can fail.

    Returns:
        `passed`, and in `rates` each rate at its worst geometry, with its confidence interval and budget.
        A bound is broken where a whole interval is above the budget.
    """
    from dask.threaded import get

    if not (1 <= geometries <= MOST_GEOMETRIES and 256 <= draws <= MOST_DRAWS and seed >= 0 and level_scale > 0):
        raise InputError(
            f"verify takes 1 to {MOST_GEOMETRIES:,} geometries, 256 to {MOST_DRAWS:,} draws, "
            "a seed from 0 and a level scale above 0."
        )
    draws = -(-draws // _DRAWS_A_CASE) * _DRAWS_A_CASE
    sample = _sample(study, geometries, np.random.default_rng(seed))
    graph = {
        ("geometry", at): (_Trial(*geometry, draws, level_scale).rates, 3 * (seed * MOST_GEOMETRIES + at))
        for at, geometry in enumerate(sample)
    }
    rates = []
    for rows in zip(*get(graph, list(graph), num_workers=cores()), strict=True):
        broken = sum(row["low"] > row["budget"] for row in rows)
        worst = max(rows, key=lambda row: (row["low"] > row["budget"], row["observed"] / row["budget"]))
        rates.append(worst | {"events": sum(row["events"] for row in rows), "geometries_broken": broken})
    passed = not any(row["geometries_broken"] for row in rates)
    return plain(
        {"passed": passed, "geometries": len(sample), "draws": draws, "confidence": CONFIDENCE, "rates": rates}
    )


def _sample(
    study: StudyLike, count: int, random: np.random.Generator
) -> list[tuple[Ranges, list[Solution], AraimSettings]]:
    with computing_on(device_for(None)):
        plan = plan_study(changed(read_study(study), {"output.statistics_only": False}, "study"))
    jobs = [
        (job, job.adapter)
        for job in plan.jobs
        if isinstance(job, SnapshotJob) and isinstance(job.adapter, AraimAdapter)
    ]
    if plan.study.observations:
        raise InputError("verify draws errors for a prediction. Run a study of [observations] to see its real errors.")
    if not jobs:
        raise InputError(f'verify checks ARAIM studies, and this one has kind = "{plan.study.kind}".')
    sample = []
    for _ in range(_TRIES_A_GEOMETRY * count):
        job, adapter = jobs[random.integers(len(jobs))]
        user = random.choice(job.shadowing.counted(range(len(job.inputs.users.lat_deg))))
        ranges = adapter.case_ranges(job.case_at(int(random.integers(len(job.inputs.gps_s))), int(user))[1])
        solutions = candidate_solutions(ranges, adapter.settings)
        if all(solution.status == "ok" for solution in solutions):
            sample.append((ranges, solutions, adapter.settings))
        if len(sample) == count:
            break
    if not sample:
        raise InputError(
            "No sampled geometry has a finite level, so there is no bound to verify. `fastint run` says why."
        )
    return sample


class _Trial:
    """One geometry. The reference path only aims the errors; the kernels' monitor and levels judge them."""

    def __init__(
        self, ranges: Ranges, solutions: list[Solution], settings: AraimSettings, draws: int, level_scale: float
    ) -> None:
        self.ranges, self.solutions, self.settings = ranges, solutions, settings
        self.draws, self.level_scale = draws, level_scale

    def rates(self, seed: int) -> list[Document]:
        settings = self.settings
        threats = threats_to(self.ranges, self.solutions, self.level_scale)
        rows, wrong_rows = list[Document](), []
        for name, phmi in (("vertical", settings.phmi_vert), ("horizontal", settings.phmi_hor)):
            on_axis = [threat for threat in threats if bool(threat.direction[UP]) == (name == "vertical")]
            seen, aim, weight = self._run(seed + len(rows), aims_of(on_axis), self.ranges.variance_int_m2, pooled=False)
            misleading, weight = (
                self._misleading(on_axis, aim, seen),
                weight * np.array([t.prior for t in on_axis])[aim],
            )
            budget = phmi * self.solutions[0].budget_left / settings.n_es_integrity
            rows.append(_row(f"misleading information, {name}", misleading, weight, budget))
            if settings.exclusion:
                wrong = misleading & np.array([threat.is_wrong_exclusion for threat in on_axis])[aim]
                exclusions_share = 1 - 1 / len(self.solutions)
                wrong_rows.append(_row(f"after a wrong exclusion, {name}", wrong, weight, budget * exclusions_share))
        aims = false_alert_aims(self.ranges, self.solutions[0])
        seen, _, weight = self._run(seed + len(rows), aims, self.ranges.variance_acc_m2, pooled=True)
        budget = (settings.pfa_vert + settings.pfa_hor) / settings.n_es_continuity
        return [*rows, _row("false alert", seen["outcome"] != Outcome.PASSED, weight, budget), *wrong_rows]

    def _misleading(self, threats: list[Threat], aim: np.ndarray, seen: dict[str, np.ndarray]) -> np.ndarray:
        """For each draw: the monitor took the solution that its threat aims at, and the error passed that level."""
        excluded = np.arange(len(self.ranges.los)) == seen["excluded"][:, None]
        excluded |= self.ranges.constellation == seen["excluded_constellation"][:, None]
        aimed_at = np.zeros((len(threats), excluded.shape[1]), bool)
        for row, threat in zip(aimed_at, threats, strict=True):
            row[list(threat.solution.excluded)] = True
        error_m = (seen["correction"] * np.array([threat.direction for threat in threats])[aim]).sum(axis=1)
        if self.settings.hpl_form != "axes" and not threats[0].direction[UP]:
            error_m = np.sign(error_m) * np.hypot(*seen["correction"].T[:UP])  # The whole radius, on the side aimed at.
        level_m = seen["level"][np.arange(self.draws), np.array([threat.equation for threat in threats])[aim]]
        return (excluded == aimed_at[aim]).all(axis=1) & (error_m > self.level_scale * level_m)

    def _run(
        self, seed: int, aims: Aims, variance_m2: np.ndarray, pooled: bool
    ) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        ranges, count, cases = self.ranges, len(variance_m2), self.draws // _DRAWS_A_CASE
        size, width = round_size(len(aims.chance), 256), round_size(count, 32)
        mean_m, push = (np.pad(part, ((0, size - len(part)), (0, width - count))) for part in aims[1:])
        columns = (
            ranges.los.T,
            ranges.constellation,
            ranges.variance_int_m2,
            ranges.variance_acc_m2,
            ranges.bias_m,
            ranges.bias_acc_m,
        )
        copies = (np.broadcast_to(column, (cases, *column.shape)) for column in columns)
        priors = (np.array([ranges.p_sat, ranges.p_sat_exposure]), np.array([ranges.p_const, ranges.p_const_exposure]))
        with computing_on(device_for(None)):
            padded = Aims(padded_last(aims.chance, size), mean_m, push)
            drawn = draw_errors(seed, padded, padded_last(np.sqrt(variance_m2), width), draws=self.draws, pooled=pooled)
            errors_m, aim, weight = map(np.asarray, drawn)
            matrices = GeometryMatrices(*copies, *priors, self.settings)  # type: ignore[call-arg,arg-type]
            seen = matrices.monitor(errors_m[:, :count].reshape(cases, -1, count))
        return (
            {name: np.moveaxis(v, -1, 1).reshape(self.draws, *v.shape[1:-1]) for name, v in seen.items()},
            aim,
            weight,
        )


def _row(name: str, happened: np.ndarray, weight: np.ndarray, budget: float) -> Document:
    terms = happened * weight
    observed, margin = terms.mean(), _Z * terms.std(ddof=1) / np.sqrt(len(terms))
    interval = {"low": max(observed - margin, 0.0), "high": observed + margin}
    return {"rate": name, "observed": observed, **interval, "budget": budget, "events": int(happened.sum())}
