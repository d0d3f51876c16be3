"""How much work an ARAIM study is, judged from its usual sky, and so how to go about it."""

import math
from typing import NamedTuple

import numpy as np

from fastint.inputs.gathering import StudyInputs
from fastint.methods.araim.line_ups import LineUps
from fastint.methods.araim.two_passes import Strategy
from fastint_kernels.araim.bound_tables import bound_table
from fastint_kernels.araim.bounded_candidate import Singles
from fastint_kernels.core.sky import SEMI_MAJOR_AXIS_M
from fastint_kernels.core.tiles import HEAVY

_BOUNDED_FROM = 500_000
"""The cost of a whole study by the full pass, from which compiling the bounded pass pays."""
_MOST_BOUNDED, _MOST_PLANNED, _WITH_REGIONAL = 56, 48, 36
_LEADERS_FROM = 21
"""With fewer evenly weighted satellites, pairs of those that do not lead are too seldom bounded closely enough."""
_WELL_BOUNDED_FROM = 15
"""With so many in view and no double faults, about 2 % of cases or fewer are left unproved."""
_RARELY_OVER = 1.18
"""About 1 % of GPS and Galileo skies hold more than this many times the mean number of satellites."""
_GEOSTATIONARY_M, _USUAL_LOCAL_M2 = 42_164e3, 0.6


class Work(NamedTuple):
    """Rough figures, fitted to the benchmark. The first two are as in `SnapshotAdapter`."""

    cost: float
    compile_s: float
    strategy: Strategy


def usual_work(
    inputs: StudyInputs,
    mask_deg: float,
    line_ups: LineUps,
    p_sat: np.ndarray,
    p_const: np.ndarray,
    ura_m: np.ndarray,
    cases: int,
) -> Work:
    """For a study of so many distinct cases. Refuses priors that need too many modes.

    The priors are (instant/exposure, satellite) and (instant/exposure, constellation), and `ura_m` is by satellite.
    """
    settings = line_ups.settings
    so_far = np.cumsum(_share_in_view(inputs, min(mask_deg, 5)))
    in_view = max(round(so_far[-1]), 1)

    def line_up(satellites: int) -> np.ndarray:
        spread = np.searchsorted(so_far, (np.arange(satellites) + 0.5) * so_far[-1] / satellites)
        return np.bincount(line_ups.run[spread], minlength=line_ups.run[-1] + 1)[None]

    line_ups.most_modes(line_up(min(in_view, _MOST_PLANNED)))
    # A fuller sky than usual decides whether there are double faults, since the cases that have them cost the most.
    fuller = min(round(1.2 * in_view), _MOST_PLANNED)
    sizes = np.bitwise_count(line_ups.plan(line_up(fuller), fuller).modes.removed[0]).sum(axis=-1)
    double_faults = bool((sizes > 1).sum() > line_ups.constellations) or in_view > 2 * _MOST_PLANNED
    singles: Singles = "solved"
    if line_ups.constellations > 1 and p_const[0].min() >= p_sat[0].max():  # Faults of constellations lead.
        if line_ups.constellations == 2 and not double_faults:
            singles = "bounded"
        elif settings.hpl_form != "joint":
            pairs_cross = p_sat[0].max() ** 2 < settings.consolidation * p_const[0].min()
            may_lead = line_ups.constellations > 2 and pairs_cross and not settings.exclusion
            singles = (
                "bounded" if may_lead and _evenly_weighted(inputs, mask_deg, ura_m) >= _LEADERS_FROM else "estimated"
            )

    candidates, size = int(line_ups.candidates_for(np.array(in_view))), in_view / 19
    full = candidates * (13 * size**2 * max(size / 2, 1) if double_faults else 1.3 * size**2) * (1 + settings.optimise)
    by_least_squares = not settings.optimise or settings.optimise_above_hpl_m > 0
    bounded = by_least_squares and in_view <= _MOST_BOUNDED and cases * full > _BOUNDED_FROM
    if bounded:  # It would prove nothing in a sky with three faults at once, or with pairs that count in EMT.
        constellation, modes, usual = line_ups.plan(line_up(in_view), in_view)
        table = bound_table([modes], usual.excluded[:, :1], constellation, line_ups.constellations, double_faults)
        likeliest_pair = 0 if table.pair_prior is None else table.pair_prior.max()
        bounded = table.tests.item() >= 0 and not 0 < likeliest_pair >= settings.p_emt
    if not bounded:
        cost = full * max(HEAVY.cpu_width / cases, 1)
    else:
        cost = 0.4 + (2 * candidates * size**3 if double_faults else (0.25 + 0.25 * candidates) * size)
    kernels = 1 + settings.optimise + bounded * (1 + settings.exclusion)
    compile_s = (2 + 2 * min(size, 3)) * (1 + double_faults) * kernels
    slots = _close_slots(in_view, double_faults, settings.exclusion) if bounded else ()
    leaves_little = not double_faults and _share_in_view(inputs, mask_deg).sum() >= _WELL_BOUNDED_FROM
    # With both, each number of slots takes three kernels that are slow to compile.
    up_to = math.ceil(_RARELY_OVER * so_far[-1]) if double_faults and settings.exclusion else None
    return Work(cost, compile_s, Strategy(bounded, double_faults, singles, slots, bool(leaves_little), up_to))


def _close_slots(in_view: int, double_faults: bool, exclusion: bool) -> tuple[int, ...]:
    """Room for most skies, and for nearly all, where the work grows with the square of the slots."""
    # With neither there is little to save, and with both, other sizes would take too long to compile.
    if double_faults == exclusion:
        return ()
    most = 2 * math.ceil(0.51 * in_view)
    if exclusion:
        return most, most + 8
    nearly_all = 8 * math.ceil(0.14 * in_view)
    # So full a sky commonly has regional satellites. The full pass takes the last size, and is then compiled once.
    return tuple(sorted({most, nearly_all, nearly_all + 8 * (in_view >= _WITH_REGIONAL)}))


def _evenly_weighted(inputs: StudyInputs, mask_deg: float, ura_m: np.ndarray) -> float:
    """How many satellites of equal weight the usual sky is worth."""
    share, weight = _share_in_view(inputs, mask_deg), 1 / (ura_m**2 + _USUAL_LOCAL_M2)
    return float((share @ weight) ** 2 / max(share @ weight**2, 1e-300))


def _share_in_view(inputs: StudyInputs, mask_deg: float) -> np.ndarray:
    """The share of the Earth from which each satellite is seen, at its height when the study starts."""
    radius_m = np.linalg.norm(inputs.orbits.usable_positions_m(inputs.gps_s[:1])[0], axis=-1)
    radius_m = np.nan_to_num(radius_m, nan=_GEOSTATIONARY_M).clip(1.01 * SEMI_MAJOR_AXIS_M)
    mask = np.radians(mask_deg)
    return (1 - np.cos(np.arccos(SEMI_MAJOR_AXIS_M / radius_m * np.cos(mask)) - mask)) / 2
