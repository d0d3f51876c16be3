"""Which fault modes drive the ARAIM levels of one geometry."""

from collections.abc import Mapping, Sequence

import numpy as np

from fastint.methods.araim.reference.levels import UP, Equation, Ranges, Solution
from fastint.study.method import Driver

_SHOWN = 6
_AXIS_NAMES = {(0,): "east", (1,): "north", (2,): "up", (0, 1): "horizontal"}
Row = dict[str, str | float]


def drivers(ranges: Ranges, solutions: list[Solution], names: Sequence[str], systems: Sequence[str]) -> list[Row]:
    """For each level, the hypotheses with the largest shares of its risk. `solutions` has one for each candidate.

    With exclusion they are those of the worst exclusion. With no level, they are the faults that cannot be checked.
    """

    def label(removed: frozenset[int]) -> str:
        return fault_name(removed, names, systems)

    if solutions[0].status == "unmonitored_risk":
        unsolved = sorted(solutions[0].unsolved, key=lambda mode: -mode.exposure_prior)
        return [{"unchecked_fault": label(mode.removed), "prior": mode.exposure_prior} for mode in unsolved[:_SHOWN]]
    if solutions[0].status != "ok":
        return []
    if failed := [solution for solution in solutions if solution.status != "ok"]:
        return [{"excluded": label(solution.excluded), "status": solution.status} for solution in failed]

    rows: list[Row] = []
    for place in range(-1, len(solutions[0].equations) - 1):
        axes = solutions[0].equations[place].axes
        worst = max(solutions, key=lambda solution: solution.levels["vpl" if axes == [UP] else "hpl"])
        excluded = {"excluded": label(worst.excluded)} if len(solutions) > 1 else {}
        faults = ["no fault", *(label(mode.removed) for mode in worst.modes)]
        rows += [
            {"axis": _AXIS_NAMES[tuple(axes)], **excluded, "fault": faults[k], **terms}
            for k, terms in _shares(worst, worst.equations[place], ranges)
        ]
    return rows


def fault_name(removed: frozenset[int], names: Sequence[str], systems: Sequence[str]) -> str:
    """Some satellites by their places, such as "all galileo + G05"."""
    whole = [s for s in dict.fromkeys(systems) if all(i in removed for i, system in enumerate(systems) if system == s)]
    parts = [*(f"all {s}" for s in whole), *(names[i] for i in sorted(removed) if systems[i] not in whole)]
    return " + ".join(parts) or "none"


def main_driver(ranges: Ranges, solutions: list[Solution], limits_m: Mapping[str, float]) -> Driver:
    """For the level that is furthest over its limit: the likeliest way to pass it, and who carries that solution."""
    level = max(limits_m, key=lambda name: max(solution.levels[name] for solution in solutions) / limits_m[name])
    worst = max(solutions, key=lambda solution: solution.levels[level])
    if worst.status != "ok":
        unsolved = max(worst.unsolved, key=lambda mode: mode.exposure_prior, default=None)
        return Driver(level, worst.excluded | (unsolved.removed if unsolved else frozenset()), None)
    equation = max(worst.equations[:-1], key=lambda one: one.level_m) if level == "hpl" else worst.equations[-1]
    hypothesis = 0 if level == "sigma_acc" else int(equation.risks(equation.level_m).argmax())
    if level == "emt" and worst.modes:
        hypothesis = 1 + int(np.abs(worst.thresholds_m[:, UP] - worst.levels["emt"]).argmin())
    rows = np.concatenate([worst.estimator[None], worst.subsets])[hypothesis, equation.axes]
    variance_m2 = (rows**2).sum(axis=0) * ranges.variance_int_m2
    removed = worst.modes[hypothesis - 1].removed if hypothesis else frozenset()
    return Driver(level, worst.excluded | removed, variance_m2 / variance_m2.sum())


def _shares(solution: Solution, equation: Equation, ranges: Ranges) -> list[tuple[int, dict[str, float]]]:
    """For two axes together, the figures are root sums of squares."""
    rows = np.concatenate([solution.estimator[None], solution.subsets])[:, equation.axes]
    risk = equation.risks(equation.level_m)
    columns = {
        "prior": np.array([1.0, *(mode.prior for mode in solution.modes)]),
        "sigma_m": np.sqrt((rows**2 @ ranges.variance_int_m2).sum(axis=1)),
        "threshold_m": np.append(0.0, np.linalg.norm(solution.thresholds_m[:, equation.axes], axis=1)),
        "bias_m": np.linalg.norm(np.abs(rows) @ ranges.bias_m, axis=1),
        "share_of_risk": risk / risk.sum(),
    }
    largest = [k for k in np.argsort(-risk)[:_SHOWN] if risk[k] >= 0.01 * risk.sum()]
    return [(k, {key: float(values[k]) for key, values in columns.items()}) for k in largest]
