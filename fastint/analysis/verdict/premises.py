"""What is known to be wrong with a study's input, so that no levels could make it a go."""

import xarray as xr

from fastint.analysis.assumptions import limits_text
from fastint.analysis.basis import stored_basis
from fastint.analysis.results import judged_limits, study_of
from fastint.inputs.orbits.combined import STALE_DAYS


def broken_premises(results: xr.Dataset) -> list[str]:
    """What is known to be wrong with one variant's input, each as a clause."""
    study, basis = study_of(results), stored_basis(results)
    found = list(basis.get("broken_premises", []))
    age_days = basis.get("almanac_age_days") or 0
    if "broken_premises" not in basis and age_days > STALE_DAYS:  # An earlier release kept only the age.
        found.append(f"the orbits are dated up to {age_days:,.0f} days from the epochs, so they are not that day's sky")
    if study.limits.val_m and "vpl" not in judged_limits(results):
        cure = 'an LPV receiver is kind = "sbas"'
        found.append(f"the operation has a vertical limit, and {study.in_words} has no vertical level ({cure})")
    elif study.judges_horizontal_accuracy and "hfom" not in judged_limits(results):
        found.append(f"the operation limits the horizontal accuracy, and {study.in_words} gives no hfom")
    elif study.limits.operation != "none" and not limits_text(results):
        found.append(f"{study.in_words} has no level that the operation's limits apply to")
    return found
