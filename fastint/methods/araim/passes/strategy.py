"""Chooses how an ARAIM study is computed, from its usual sky and its size. No choice here changes a result.

The thresholds were found by timing the workloads of `benchmarks/studies`.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import slots_for
from fastint.inputs.gathering import StudyInputs
from fastint.methods.araim.passes.cases import Cases
from fastint.methods.araim.passes.line_ups import LineUps
from fastint.methods.araim.settings import AraimSettings
from fastint_kernels.araim.bounded.levels import Singles
from fastint_kernels.araim.bounded.tables import bound_table
from fastint_kernels.araim.fault_modes import INSTANT
from fastint_kernels.core.sky import SEMI_MAJOR_AXIS_M
from fastint_kernels.core.tiles import HEAVY

COST_COEFFICIENTS = {
    "full, single faults": 1.3,
    "full, double faults": 13.0,
    "bounded, any case": 0.4,
    "bounded, single faults": 0.25,
    "bounded, double faults": 2.0,
}
"""Of `Workload.cost_terms`, in the unit of `SnapshotAdapter.cost`. `python -m benchmarks.fit_costs` fits them."""
COMPILE_COEFFICIENTS_S = {"any kernel": 2.0, "by size of sky": 2.0}
"""Of `Workload.compile_terms`. The same script fits them."""

_BOUNDED_FROM = 500_000
"""The cost of a whole study by the full pass, from which compiling the bounded pass pays."""
_MOST_BOUNDED = 56
"""With more satellites in the usual sky, the bounded pass is not used."""
_MOST_PLANNED = 48
"""Fault modes are listed for no more satellites than this, just to choose a strategy."""
_LEADERS_FROM = 21
"""With fewer evenly weighted satellites, pairs of those that do not lead are too seldom bounded closely enough."""
_REGIONAL_FROM = 36
"""A sky this full commonly has regional satellites, and so has many more in some places."""
_GPS_AND_GALILEO_IN_VIEW = 19
"""The size of sky to which the coefficients refer."""

# Numbers of satellites in view, as multiples of the mean.
_MOST_SKIES, _NEARLY_ALL_SKIES, _FULLER_SKY = 1.02, 1.12, 1.2
_RARELY_OVER = 1.18
"""About 1 % of GPS and Galileo skies hold more."""

_GEOSTATIONARY_M = 42_164e3
"""The radius taken for a satellite that has no position when the study starts."""
_USUAL_LOCAL_M2 = 0.6
"""Troposphere, noise and multipath at a middling elevation."""


class Strategy(NamedTuple):
    """How to spend the time."""

    bounded: bool
    """Whether to use the bounded pass at all. It is another compilation, which only a large study repays."""
    double_faults: bool
    """Whether the usual sky has modes of two events."""
    singles: Singles
    close_slots: tuple[int, ...] = ()
    """Numbers of slots that fit the study's skies more closely than the usual ones."""
    bounded_up_to: int | None = None
    """A number of satellites. Skies that need more slots than it does are too rare to repay the bounded kernels."""

    def slots_in_place_of(self, usual: tuple[int, ...]) -> tuple[int, ...]:
        """The numbers of slots to use: any `close_slots` replace the two largest of the usual ones."""
        if not self.close_slots:
            return usual
        return (*(size for size in usual[:-2] if size < self.close_slots[0]), *self.close_slots)

    def repays_bounding(self, cases: Cases) -> np.ndarray:
        """(case,): whether it is to go through the screen and the bounded pass."""
        if self.bounded_up_to is None:
            return np.ones(len(cases.line_up), bool)
        return cases.satellites <= slots_for(np.array(self.bounded_up_to), cases.usual_slots)


class Workload:
    """What an ARAIM study's usual sky says of its work. It refuses priors that need too many modes.

    Args:
        inputs: The study's orbits and epochs.
        mask_deg: Its elevation mask.
        line_ups: Its priors.
        settings: Its `[araim]` table.
        ura_m: (satellite,).
    """

    def __init__(
        self, inputs: StudyInputs, mask_deg: float, line_ups: LineUps, settings: AraimSettings, ura_m: np.ndarray
    ) -> None:
        self._line_ups, self._settings = line_ups, settings
        # A higher mask is taken as 5°, so that the variants of a sweep of masks share their kernels.
        self._running_share = np.cumsum(_share_in_view(inputs, min(mask_deg, 5)))
        self._in_view = max(round(self._running_share[-1]), 1)
        self._size = self._in_view / _GPS_AND_GALILEO_IN_VIEW
        line_ups.most_modes(self._line_up(min(self._in_view, _MOST_PLANNED)))
        self._double_faults = self._has_double_faults()
        self._singles = self._choose_singles(_evenly_weighted(_share_in_view(inputs, mask_deg), ura_m))

    def strategy(self, cases: int) -> Strategy:
        """The strategy for a study of so many distinct cases."""
        repays = cases * _weighted(self.cost_terms(bounded=False), COST_COEFFICIENTS) > _BOUNDED_FROM
        is_bounded = repays and self._can_be_bounded
        strategy = Strategy(is_bounded, self._double_faults, self._singles)
        if not (is_bounded and self._double_faults):
            return strategy
        if self._settings.exclusion:  # Each number of slots then takes three kernels that are slow to compile.
            return strategy._replace(bounded_up_to=math.ceil(_RARELY_OVER * self._running_share[-1]))
        return strategy._replace(close_slots=self._close_slots())

    def cost(self, bounded: bool, cases: int) -> float:
        """The time for a case, as `SnapshotAdapter.cost` has it. However few the cases, a whole tile is computed."""
        cost = _weighted(self.cost_terms(bounded), COST_COEFFICIENTS)
        return cost if bounded else cost * max(HEAVY.cpu_width / cases, 1)

    def compile_s(self, bounded: bool) -> float:
        """Roughly how long the kernels take to compile."""
        return _weighted(self.compile_terms(bounded), COMPILE_COEFFICIENTS_S)

    def cost_terms(self, bounded: bool) -> dict[str, float]:
        """What each of `COST_COEFFICIENTS` multiplies. The work is modes times satellites, for each candidate."""
        size, candidates = self._size, int(self._line_ups.candidates_for(np.array(self._in_view)))
        solutions = candidates * (1 + self._settings.optimise)
        if not bounded and self._double_faults:
            return {"full, double faults": solutions * size**2 * max(size / 2, 1)}
        if not bounded:
            return {"full, single faults": solutions * size**2}
        if self._double_faults:
            return {"bounded, any case": 1, "bounded, double faults": candidates * size**3}
        return {"bounded, any case": 1, "bounded, single faults": (1 + candidates) * size}

    def compile_terms(self, bounded: bool) -> dict[str, float]:
        """What each of `COMPILE_COEFFICIENTS_S` multiplies. A kernel with double faults counts twice."""
        kernels = (1 + self._settings.optimise + bounded * (1 + self._settings.exclusion)) * (1 + self._double_faults)
        return {"any kernel": kernels, "by size of sky": kernels * min(self._size, 3)}

    def _line_up(self, satellites: int) -> np.ndarray:
        """(1, prior group): a sky of so many satellites, each drawn as often as it is in view."""
        shares = (np.arange(satellites) + 0.5) * self._running_share[-1] / satellites
        group = self._line_ups.prior_group
        return np.bincount(group[np.searchsorted(self._running_share, shares)], minlength=group[-1] + 1)[None]

    def _has_double_faults(self) -> bool:
        """A fuller sky than usual decides, since the cases that have them cost the most."""
        fuller = min(round(_FULLER_SKY * self._in_view), _MOST_PLANNED)
        removed = np.bitwise_count(self._line_ups.plan(self._line_up(fuller), fuller).modes.removed[0]).sum(axis=-1)
        return bool((removed > 1).sum() > self._line_ups.constellations) or self._in_view > 2 * _MOST_PLANNED

    def _choose_singles(self, evenly_weighted: float) -> Singles:
        """The rows of the table in docs/araim-proof.md."""
        settings, constellations = self._settings, self._line_ups.constellations
        p_sat, p_const = self._line_ups.p_sat[INSTANT].max(), self._line_ups.p_const[INSTANT].min()
        if constellations == 1 or p_const < p_sat:  # Faults of satellites may hold most of the risk.
            return "solved"
        if constellations == 2 and not self._double_faults:
            return "bounded"
        if settings.hpl_form == "joint":
            return "solved"
        pairs_within_are_merged = p_sat**2 < settings.consolidation * p_const
        may_lead = constellations > 2 and pairs_within_are_merged and not settings.exclusion
        return "bounded" if may_lead and evenly_weighted >= _LEADERS_FROM else "estimated"

    @cached_property
    def _can_be_bounded(self) -> bool:
        """The bounded pass proves nothing with three faults at once, or with pairs that count in EMT."""
        settings, line_ups = self._settings, self._line_ups
        if self._in_view > _MOST_BOUNDED or (settings.optimise and not settings.optimise_above_hpl_m):
            return False
        constellation, modes, candidates = line_ups.plan(self._line_up(self._in_view), self._in_view)
        all_in_view = candidates.excluded[:, :1]
        table = bound_table([modes], all_in_view, constellation, line_ups.constellations, self._double_faults)
        likeliest_pair = 0 if table.pair_prior is None else table.pair_prior.max()
        return bool(table.tests.item() >= 0 and not 0 < likeliest_pair >= settings.p_emt)

    def _close_slots(self) -> tuple[int, ...]:
        """Room for most skies, and for nearly all. With double faults the work grows with the square of the slots."""
        most = 2 * math.ceil(_MOST_SKIES / 2 * self._in_view)
        nearly_all = 8 * math.ceil(_NEARLY_ALL_SKIES / 8 * self._in_view)
        # The full pass takes the last size alone, so that one must hold the regional satellites too.
        return tuple(sorted({most, nearly_all, nearly_all + 8 * (self._in_view >= _REGIONAL_FROM)}))


def _weighted(terms: Mapping[str, float], coefficients: Mapping[str, float]) -> float:
    return sum(coefficients[name] * term for name, term in terms.items())


def _evenly_weighted(share_in_view: np.ndarray, ura_m: np.ndarray) -> float:
    """How many satellites of equal weight the usual sky is worth."""
    weight = 1 / (ura_m**2 + _USUAL_LOCAL_M2)
    return float((share_in_view @ weight) ** 2 / max(share_in_view @ weight**2, 1e-300))


def _share_in_view(inputs: StudyInputs, mask_deg: float) -> np.ndarray:
    """The share of the Earth from which each satellite is seen, at its height when the study starts."""
    radius_m = np.linalg.norm(inputs.orbits.usable_positions_m(inputs.gps_s[:1])[0], axis=-1)
    radius_m = np.nan_to_num(radius_m, nan=_GEOSTATIONARY_M).clip(1.01 * SEMI_MAJOR_AXIS_M)
    mask = np.radians(mask_deg)
    return (1 - np.cos(np.arccos(SEMI_MAJOR_AXIS_M / radius_m * np.cos(mask)) - mask)) / 2
