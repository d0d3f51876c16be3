"""Finds the value of a setting at which a study just meets a target."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from fastint.analysis.summary import summarize
from fastint.api import run
from fastint.errors import InputError, did_you_mean
from fastint.inputs.gathering import reading_once
from fastint.study.loading import StudyLike, changed, load_study
from fastint.study.model import KINDS, Study

MEASURES = ("coverage", "availability", "flight_availability", "service_availability", "service_coverage")
_USUAL = (  # The key's pattern, its range and its tolerance.
    (r"limits\.\w+_m", 0.01, 1000.0, 0.01),
    (r".*\.ura_m", 0.01, 50.0, 0.01),
    (r".*\.(ure|bias|bias_acc)_m", 0.0, 50.0, 0.01),
    (r"visibility\.(body_)?mask_deg", 0.0, 60.0, 0.01),
    (r".*\.coasting_s", 1.0, 3600.0, 1.0),
    (r"gbas\.sigma_vig_mm_km", 0.0, 100.0, 0.01),
)


def solve(
    study: StudyLike,
    keys: str | Sequence[str],
    target: str,
    *,
    between: tuple[float, float] | None = None,
    tolerance: float | None = None,
    on_trial: Callable[[float, float], None] | None = None,
) -> dict[str, Any]:
    """The most demanding value that meets a target, by bisection, which assumes one crossing in the range.

    Args:
        study: As for `run`.
        keys: Dotted keys that all take the value. "araim.gps.ure_m*0.5" takes that multiple of it.
        target: Such as "coverage=0.99", or "availability=99.9%".
        between: The range to search. URA, biases, masks, coasting time and limits have a default.
        tolerance: The step between the values tried.
        on_trial: Called with each value tried, and what it achieved.

    Returns:
        `value` (None if none in the range meets the target), what it `achieved`, a `statement`, and the `trials`.
    """
    factors = dict(map(_key_and_factor, [keys] if isinstance(keys, str) else keys))
    measure, goal = _target(target)
    base = _base(load_study(study), factors)
    low, high, step = _range(next(iter(factors)), between, tolerance, lambda value: _at(base, factors, value))
    last, achieved = math.ceil((high - low) / step - 1e-9), dict[int, float]()

    def value_at(index: int) -> float:
        return float(f"{min(low + index * step, high):.12g}")

    def meets(index: int) -> bool:
        summary = summarize(run(_at(base, factors, value_at(index))))
        if summary.get(measure) is None:
            raise InputError(f"This study has no {measure}. Aim at {' or '.join(m for m in MEASURES if m in summary)}.")
        achieved[index] = summary[measure]
        if on_trial:
            on_trial(value_at(index), achieved[index])
        return achieved[index] >= goal - 1e-12

    with reading_once():
        ends = meets(0), meets(last)
        rising_helps = ends[1] if ends[0] != ends[1] else next(iter(factors)).startswith("limits.")
        good, bad = (last, 0) if rising_helps else (0, last)
        while ends[0] != ends[1] and abs(good - bad) > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if meets(middle) else (good, middle)

    name, wanted, span = " and ".join(factors), f"{measure} of {100 * goal:g} %", f"from {low:g} to {high:g}"
    if not any(ends):
        best = max(achieved, key=achieved.__getitem__)
        found, statement = (
            None,
            f"No {name} {span} gives {wanted}. The best is {100 * achieved[best]:.3f} %, at {value_at(best):g}.",
        )
    elif all(ends):
        found, statement = (
            bad,
            f"Both ends of the range, {span}, give {wanted}. Widen it to find where {name} stops doing so.",
        )
    else:
        found = good
        statement = (
            f"The {'smallest' if rising_helps else 'largest'} {name} that gives {wanted} is {value_at(good):g} "
            f"({100 * achieved[good]:.3f} %). {value_at(bad):g} gives {100 * achieved[bad]:.3f} %."
        )
    return {
        "statement": statement,
        "value": None if found is None else value_at(found),
        "achieved": None if found is None else achieved[found],
        "tolerance": step,
        "trials": [{"value": value_at(index), measure: achieved[index]} for index in sorted(achieved)],
    }


def _key_and_factor(text: str) -> tuple[str, float]:
    key, times, factor = text.partition("*")
    try:
        return key.strip(), float(factor) if times else 1.0
    except ValueError:
        raise InputError(f"{text}: after the * comes a number, as in araim.gps.ure_m*0.5.") from None


def _target(text: str) -> tuple[str, float]:
    match = re.fullmatch(r"\s*(\w+)\s*>?=\s*(\d*\.?\d+)\s*(%?)\s*", text)
    if not match:
        raise InputError(f"target {text!r}: write it like coverage=0.99.")
    if match[1].lower() not in MEASURES:
        raise InputError(f"target {text!r}: no such measure. {did_you_mean(match[1], MEASURES)}")
    goal = float(match[2]) / (100 if match[3] else 1)
    if not 0 < goal <= 1:
        raise InputError(f"target {text!r}: the value is a share, above 0 and at most 1, or has a % sign.")
    return match[1].lower(), goal


def _base(study: Study, factors: dict[str, float]) -> Study:
    if not factors:
        raise InputError("solve needs a key to move, such as araim.gps.ura_m.")
    if others := [name for name in study.sweep if name not in factors]:
        raise InputError(
            f"solve takes one study, and this sweeps {others[0]}. Remove the sweep, as with --set 'sweep={{}}'."
        )
    if not study.method.has_cases:
        raise InputError(f"solve works on availability, which a {study.kind} study does not have as one figure.")
    if idle := [key for key in factors if key.split(".")[0] in set(KINDS) - {study.kind}]:
        raise InputError(f'{idle[0]} has no effect, because kind is "{study.kind}". Choose another key.')
    return changed(study, {"output.statistics_only": study.users.trajectory is None}, "study")


def _at(study: Study, factors: dict[str, float], value: float) -> Study:
    return changed(study, {key: value * factor for key, factor in factors.items()}, f"solve at {value:g}")


def _range(
    key: str, between: tuple[float, float] | None, tolerance: float | None, check: Callable[[float], Study]
) -> tuple[float, float, float]:
    usual = next((rest for pattern, *rest in _USUAL if re.fullmatch(pattern, key.lower())), None)
    if between is None and usual is None:
        try:
            check(1.0)
        except InputError as error:
            if "no such key" in str(error):
                raise
        raise InputError(f"{key} has no usual range. Give one, as in --between 1 10.")
    low, high = between or (usual or [])[:2]
    step = tolerance if tolerance is not None else usual[2] if usual else (high - low) / 1000
    if not (math.isfinite(high - low) and low < high and 0 < step <= high - low < 1e12 * step):
        raise InputError(
            f"The range {low:g} to {high:g} with tolerance {step:g} is empty or endless. "
            "Give low, then high, and a smaller step."
        )
    for value in (low, high):
        check(value)
    return low, high, step
