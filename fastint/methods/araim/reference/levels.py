"""ARAIM by multiple-hypothesis solution separation, for one geometry.

Equation numbers are those of Paternostro et al., "Evaluation of Advanced Receiver Autonomous
Integrity Monitoring Performance on Predicted Aircraft Trajectories".
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from fastint.methods.araim.reference.equations import axis_risks, joint_risks, radial_risks
from fastint.methods.araim.settings import NO_LIMITS, AraimSettings, VerticalLimits
from fastint.reference.fault_modes import (
    ALWAYS_MONITORED,
    Mode,
    after_exclusion,
    fault_events,
    monitored_modes,
    without,
)
from fastint.reference.least_squares import project, why_unsolved
from fastint.reference.roots import Risks, least_level_m

EAST, NORTH, UP = range(3)
LEVELS = ("vpl", "hpl", "emt", "sigma_acc")
_STEP_M = 5e-4
"""The optimised estimator is chosen on levels rounded up to this, as the kernels' are."""


@dataclass(frozen=True)
class Ranges:
    """The satellites in view, one row each; the last two arrays have one value a constellation."""

    los: np.ndarray
    constellation: np.ndarray
    variance_int_m2: np.ndarray
    variance_acc_m2: np.ndarray
    bias_m: np.ndarray
    bias_acc_m: np.ndarray
    p_sat: np.ndarray
    p_sat_exposure: np.ndarray
    p_const: np.ndarray
    p_const_exposure: np.ndarray


class Equation(NamedTuple):
    """One level with what it was solved from: of one axis, or of east and north together."""

    axes: list[int]
    risks: Risks
    level_m: float


@dataclass(frozen=True)
class Solution:
    """A position solution with its monitor. Arrays run over (mode, axis, satellite)."""

    excluded: frozenset[int]
    estimator: np.ndarray
    modes: list[Mode]
    """Those that can be solved."""
    unsolved: list[Mode]
    subsets: np.ndarray
    thresholds_m: np.ndarray
    equations: list[Equation]
    """The vertical one is last."""
    levels: dict[str, float]
    status: str
    budget_left: float = 0.0
    """The share of the integrity budget that unmonitored faults leave."""


def protection_levels(
    ranges: Ranges, settings: AraimSettings, limits: VerticalLimits = NO_LIMITS
) -> dict[str, float | str]:
    """VPL, HPL, EMT, σ_acc and a status; with exclusion, the worst over every candidate for it."""
    solutions = candidate_solutions(ranges, settings, limits)
    worst = {name: max(solution.levels[name] for solution in solutions) for name in LEVELS}
    status = next((solution.status for solution in solutions if solution.status != "ok"), "ok")
    if status != "ok" and solutions[0].status == "ok":
        status = "no_redundancy"
    return {**worst, "status": status}


def candidate_solutions(ranges: Ranges, settings: AraimSettings, limits: VerticalLimits = NO_LIMITS) -> list[Solution]:
    """All in view and, with exclusion, the solutions without each satellite and then without each constellation."""
    satellites, constellations = _events(ranges)
    options = [event.removed for event in satellites]
    if settings.exclude_constellations:
        options += [event.removed for event in constellations if event.prior > ALWAYS_MONITORED]
    share = 1 / (len(options) + 1) if settings.exclusion or settings.reserve_for_exclusion else 1.0
    modes, unmonitored = monitored_modes(
        satellites, constellations, settings.p_thres, settings.consolidation, settings.p_exclusion_thres
    )
    solver = _Solver(ranges, settings, limits, unmonitored, share)
    all_in_view = solver.solve(frozenset(), modes, None)
    if not settings.exclusion:
        return [all_in_view]
    return [
        all_in_view,
        *(solver.solve(excluded, after_exclusion(modes, excluded), all_in_view.unsolved) for excluded in options),
    ]


def _events(ranges: Ranges) -> tuple[list[Mode], list[Mode]]:
    return fault_events(
        ranges.constellation, ranges.p_sat, ranges.p_sat_exposure, ranges.p_const, ranges.p_const_exposure
    )


@dataclass(frozen=True)
class _Solver:
    """What the candidates of one geometry have in common."""

    ranges: Ranges
    settings: AraimSettings
    limits: VerticalLimits
    unmonitored: float
    share: float
    """Of the integrity budget, for each candidate."""
    _known: dict[frozenset[int], np.ndarray | None] = field(default_factory=dict)

    def solve(self, excluded: frozenset[int], modes: list[Mode], unsolved_before: list[Mode] | None) -> Solution:
        """The levels of one candidate. `unsolved_before` is that of all in view, and None for all in view itself."""
        ranges, settings, count = self.ranges, self.settings, len(self.ranges.los)
        estimator = self._rows_without(excluded)
        if estimator is None:
            no_rows, nothing = np.full((3, count), np.nan), (np.zeros((0, 3, count)), np.zeros((0, 3)))
            status = why_unsolved(np.delete(ranges.constellation, list(excluded)))
            return Solution(excluded, no_rows, [], [], *nothing, [], dict.fromkeys(LEVELS, np.inf), status)

        rows = [self._rows_without(excluded | mode.removed) for mode in modes]
        solved = [mode for mode, subset in zip(modes, rows, strict=True) if subset is not None]
        unsolved = [mode for mode, subset in zip(modes, rows, strict=True) if subset is None]
        subsets = np.reshape([subset for subset in rows if subset is not None], (len(solved), 3, count))

        # A mode that all in view cannot solve is unmonitored. One that only this exclusion cannot is charged whole.
        before = unsolved if unsolved_before is None else unsolved_before
        unmonitored = self.unmonitored + sum(mode.exposure_prior for mode in before)
        left = 1 - unmonitored / (settings.phmi_vert + settings.phmi_hor)
        charge = max(sum(map(self._largest_risk, unsolved)) - sum(map(self._largest_risk, before)), 0.0)

        equations, budgets = [], []
        for axes in [[EAST], [NORTH], [UP]] if settings.hpl_form == "axes" else [[EAST, NORTH], [UP]]:
            phmi = settings.phmi_vert if axes == [UP] else settings.phmi_hor / 2
            sides = 2 if len(axes) == 2 and settings.hpl_form == "radial" else 1
            budgets.append(self.share * left * phmi / settings.n_es_integrity - sides * charge)
            equations.append(self._equation(axes, estimator, subsets, solved, budgets[-1]))
        if settings.optimise and solved and _hpl_m(equations) > settings.optimise_above_hpl_m:
            for place, budget in enumerate(budgets):
                estimator, equations[place] = self._optimised(equations[place], estimator, subsets, solved, budget)
        emt_m, sigma_acc_m = self._emt_and_accuracy_m(estimator, subsets, solved)
        levels = dict(zip(LEVELS, (equations[-1].level_m, _hpl_m(equations), emt_m, sigma_acc_m), strict=True))
        status = "ok" if min(budgets) > 0 else "unmonitored_risk"
        thresholds_m = self._thresholds_m(estimator, subsets)
        return Solution(excluded, estimator, solved, unsolved, subsets, thresholds_m, equations, levels, status, left)

    def _rows_without(self, removed: frozenset[int]) -> np.ndarray | None:
        """Candidates have many subsets in common."""
        if removed not in self._known:
            weight = without(1 / self.ranges.variance_int_m2, Mode(removed, 0.0, 0.0))
            self._known[removed] = project(self.ranges.los, self.ranges.constellation, weight)
        return self._known[removed]

    def _largest_risk(self, mode: Mode) -> float:
        """The most that a mode can add to the risk in one sample."""
        if self.settings.cap_by_exposure:
            return min(mode.prior, mode.exposure_prior / self.settings.n_es_integrity)
        return mode.prior

    def _thresholds_m(self, estimator: np.ndarray, subsets: np.ndarray) -> np.ndarray:
        """Equations 8 and 9, as (mode, axis)."""
        settings, separation = self.settings, subsets - estimator
        tests = max(len(subsets), 1) * settings.n_es_continuity
        k_fa = -ndtri(np.array([settings.pfa_hor / 4, settings.pfa_hor / 4, settings.pfa_vert / 2]) / tests)
        return k_fa * np.sqrt(separation**2 @ self.ranges.variance_acc_m2) + np.abs(separation) @ self.ranges.bias_acc_m

    def _emt_and_accuracy_m(self, estimator: np.ndarray, subsets: np.ndarray, modes: list[Mode]) -> tuple[float, float]:
        """Equations 17 and 16."""
        likely = np.array([mode.prior >= self.settings.p_emt for mode in modes], bool)
        emt_m = self._thresholds_m(estimator, subsets)[likely, UP].max(initial=0.0)
        return emt_m, np.sqrt(estimator[UP] ** 2 @ self.ranges.variance_acc_m2)

    def _equation(
        self, axes: list[int], estimator: np.ndarray, subsets: np.ndarray, modes: list[Mode], budget: float
    ) -> Equation:
        rows = np.concatenate([estimator[None], subsets])[:, axes]
        sigma_m = np.sqrt(rows**2 @ self.ranges.variance_int_m2)  # Equation 6
        offset_m = np.abs(rows) @ self.ranges.bias_m  # Equation 7
        offset_m[1:] += self._thresholds_m(estimator, subsets)[:, axes]
        prior = np.array([1.0, *(mode.prior for mode in modes)])
        cap = np.array([1.0, *(self._largest_risk(mode) / mode.prior if mode.prior else 1.0 for mode in modes)])
        if len(axes) == 1:
            risks = axis_risks(prior, cap, offset_m[:, 0], sigma_m[:, 0])
        else:
            risks = (joint_risks if self.settings.hpl_form == "joint" else radial_risks)(prior, cap, offset_m, sigma_m)
        return Equation(axes, risks, least_level_m(risks, budget))

    def _optimised(
        self, plain: Equation, estimator: np.ndarray, subsets: np.ndarray, modes: list[Mode], budget: float
    ) -> tuple[np.ndarray, Equation]:
        """Moves the estimator on one equation's axes, unless that gains nothing or loses an available case."""
        settings, moved = self.settings, estimator.copy()
        for axis in plain.axes:
            limit_m = settings.optimise_sigma_vert_m if axis == UP else settings.optimise_sigma_hor_m
            moved[axis] = _toward_weakest(estimator[axis], subsets[:, axis], limit_m, self.ranges)
        trial = self._equation(plain.axes, moved, subsets, modes, budget)
        plain_steps, trial_steps = (np.ceil(equation.level_m / _STEP_M) for equation in (plain, trial))

        def within_limits(rows: np.ndarray, steps: float) -> bool:
            figures_m = (steps * _STEP_M, *self._emt_and_accuracy_m(rows, subsets, modes))
            return bool(np.less_equal(figures_m, self.limits).all())

        loses = plain.axes == [UP] and within_limits(estimator, plain_steps) and not within_limits(moved, trial_steps)
        return (moved, trial) if trial_steps < plain_steps - 2 and not loses else (estimator, plain)


def _hpl_m(equations: list[Equation]) -> float:
    """Equation 15, with the squares that it lacks."""
    return float(np.linalg.norm([equation.level_m for equation in equations[:-1]]))


def _toward_weakest(estimator: np.ndarray, subsets: np.ndarray, limit_m: float, ranges: Ranges) -> np.ndarray:
    """Blanch et al., IEEE TAES 51(3), 2015: give up spare accuracy to shrink the worst separation."""
    direction = subsets[np.argmax(subsets**2 @ ranges.variance_int_m2)] - estimator

    def excess(fraction: float) -> float:
        return float((estimator + fraction * direction) ** 2 @ ranges.variance_acc_m2) - (limit_m - 1e-6) ** 2

    if excess(0.0) >= 0:
        return estimator
    return estimator + direction * (1.0 if excess(1.0) <= 0 else brentq(excess, 0.0, 1.0, xtol=1e-14))
