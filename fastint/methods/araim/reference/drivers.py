"""Which fault modes drive the ARAIM levels of one geometry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from fastint.methods.araim.reference.fault_modes import Mode
from fastint.methods.araim.reference.levels import (
    EAST,
    NORTH,
    UP,
    Ranges,
    Solution,
    candidate_solutions,
    modes_of,
    without,
)
from fastint.methods.araim.settings import AraimSettings
from fastint.methods.reference.least_squares import project

_SHOWN = 6


def drivers(
    ranges: Ranges, settings: AraimSettings, names: Sequence[str], systems: Sequence[str]
) -> list[dict[str, Any]]:
    """For each axis, the hypotheses with the largest shares of the risk at its level.

    With exclusion they are those of the worst exclusion. With no level, they are the faults that cannot be checked.
    """

    def label(mode: Mode) -> str:
        whole = [
            s for s in dict.fromkeys(systems) if all(i in mode.removed for i, own in enumerate(systems) if own == s)
        ]
        return " + ".join(
            [*(f"all {s}" for s in whole), *(names[i] for i in sorted(mode.removed) if systems[i] not in whole)]
        )

    solutions = candidate_solutions(ranges, settings)
    if solutions[0].status == "unmonitored_risk":
        weight, modes = 1 / ranges.variance_int_m2, modes_of(ranges, settings)[0]
        unsolved = [mode for mode in modes if project(ranges.los, ranges.constellation, without(weight, mode)) is None]
        unsolved.sort(key=lambda mode: -mode.exposure_prior)
        return [{"unchecked_fault": label(mode), "prior": mode.exposure_prior} for mode in unsolved[:_SHOWN]]
    if failed := [j for j, solution in enumerate(solutions) if solution.status != "ok"]:
        return [{"excluded": names[j - 1], "status": solutions[j].status} for j in failed if failed[0] > 0]

    rows = []
    for axis, name, level in ((UP, "up", "vpl"), (EAST, "east", "hpl"), (NORTH, "north", "hpl")):
        worst = int(np.argmax([solution.levels[level] for solution in solutions]))
        excluded = {"excluded": names[worst - 1] if worst else "none"} if settings.exclusion else {}
        faults = ["no fault", *map(label, solutions[worst].modes)]
        rows += [
            {"axis": name, **excluded, "fault": faults[k], **terms}
            for k, terms in _shares(solutions[worst], axis, ranges)
        ]
    return rows


def _shares(solution: Solution, axis: int, ranges: Ranges) -> list[tuple[int, dict[str, float]]]:
    rows = np.vstack([solution.estimator[axis], solution.subsets[:, axis]])
    prior = np.array([1.0, *(mode.prior for mode in solution.modes)])
    sigma_m, bias_m = np.sqrt(rows**2 @ ranges.variance_int_m2), np.abs(rows) @ ranges.bias_m
    threshold_m = np.append(0.0, solution.thresholds_m[:, axis])
    z = (solution.level_m[axis] - threshold_m - bias_m) / sigma_m
    risk = np.append(2.0, prior[1:]) * np.where(z > 0, ndtr(-z), 1.0)
    columns = {
        "prior": prior,
        "sigma_m": sigma_m,
        "threshold_m": threshold_m,
        "bias_m": bias_m,
        "share_of_risk": risk / risk.sum(),
    }
    largest = [k for k in np.argsort(-risk)[:_SHOWN] if risk[k] >= 0.01 * risk.sum()]
    return [(k, {key: float(values[k]) for key, values in columns.items()}) for k in largest]
