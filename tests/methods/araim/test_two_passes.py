"""With the full pass, the bounded pass gives what the full pass gives alone."""

import numpy as np
import pytest

import fastint
from fastint.methods.araim import table_pages, workload
from fastint.methods.araim.bounded_pass import BoundedPass
from tests.helpers import assert_same_arrays, small_study

MASKS = {"visibility.mask_deg": [5, 20, 35]}
STUDIES = {
    "singles bounded": {"sweep": MASKS},
    "singles solved, with exclusion": {"araim__exclusion": True, "araim__gps__p_const": 1e-8, "sweep": MASKS},
    "double faults and every option": {
        "araim": {
            "preset": "horizontal",
            "integrity_data": "icao",
            "exclusion": True,
            "exclude_constellations": True,
            "p_exclusion_thres": 9e-7,
        },
        "sweep": {"visibility.mask_deg": [1, 20, 35], "araim.p_emt": [1e-5, 0], "araim.gps.bias_m": [0, 0.5]},
        "time__step": "3h",
    },
    "three constellations, by leaders and estimated": {
        "orbits__sources": ["gps24", "galileo24", "glonass24"],
        "sweep": MASKS,
    },
}


@pytest.mark.parametrize("name", STUDIES)
def test_both_passes_give_what_the_full_pass_gives(name, monkeypatch):
    """High masks leave the bounded pass thin and singular skies, which it must hand on."""
    study, unproved = small_study("araim", **STUDIES[name]), []
    full = fastint.run(study)
    honest, ways, fullest = BoundedPass.bounds, set(), []

    def counted(self, skies):
        found = honest(self, skies.in_most_slots())
        ways.add(self._singles)
        fullest.append(skies.counts.sum(axis=1).max())
        unproved.append((len(found.open), len(skies.counts)))
        return found

    monkeypatch.setattr(workload, "_BOUNDED_FROM", 0)
    monkeypatch.setattr(workload, "_RARELY_OVER", 0.5)
    monkeypatch.setattr(BoundedPass, "bounds", counted)
    both = fastint.run(study)
    assert 0.02 < np.divide(*np.sum(unproved, axis=0)) < 0.9
    assert (full.status != 0).any()
    assert ("three" in name) == (ways == {"bounded", "estimated"})
    assert ("double faults" in name) == (max(fullest) < full.n_visible.max())  # Its fullest skies skip the bounds.
    exact = ["vpl", "status", "available"]
    assert_same_arrays(both[exact], full[exact])
    for figure in ("hpl", "emt", "sigma_acc"):
        np.testing.assert_allclose(both[figure], full[figure], rtol=1e-9)
    if name == "singles bounded":
        assert_same_arrays(both, fastint.run(fastint.load_study(study, {"output.chunk_cases": 5})))


def test_tables_that_do_not_all_fit_give_the_same(monkeypatch):
    own = {f"G{number:02d}": {"p_sat": number * 1e-6} for number in range(1, 9)}
    study = small_study("araim", araim__satellites=own)
    roomy = fastint.run(study)
    monkeypatch.setattr(table_pages, "_PLANNED_AT_ONCE", 2000)
    monkeypatch.setattr(table_pages, "_KEPT_BYTES", 0)
    assert_same_arrays(roomy, fastint.run(study))
