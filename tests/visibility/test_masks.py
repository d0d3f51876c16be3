"""A mask for each constellation."""

import numpy as np
import pytest

import fastint
from fastint.methods.surface.job import SurfaceJob
from tests.helpers import assert_engines_agree, assert_same_arrays, refusal, small_study
from tests.methods.surface import studies

TWO = {"orbits__sources": ["gps24", "galileo24"]}


def test_each_constellation_is_counted_over_its_own_mask():
    both = assert_engines_agree(small_study(visibility={"mask_deg": 2, "masks_deg": {"Galileo": 20}}, **TWO))
    gps = fastint.run(small_study(visibility__mask_deg=2), engine="reference")
    galileo = fastint.run(small_study(visibility__mask_deg=20, orbits__sources=["galileo24"]), engine="reference")
    np.testing.assert_array_equal(both.n_visible, gps.n_visible + galileo.n_visible)


@pytest.mark.parametrize("kind", ["araim", "gbas", "rraim", "mhss"])
def test_masks_that_are_all_alike_equal_one_mask(kind):
    def run(**visibility):
        return fastint.run(small_study(kind, visibility=visibility, time__step="6h", **TWO), engine="reference")

    assert_same_arrays(run(mask_deg=40, masks_deg={"gps": 15, "galileo": 15}), run(mask_deg=15))


def test_a_mask_of_zero_is_a_mask_and_can_be_swept():
    swept = fastint.run(small_study(sweep={"visibility.masks_deg.gps": [0, 15]}), engine="reference")
    for index, mask_deg in enumerate([0, 15]):
        alone = fastint.run(small_study(visibility__mask_deg=mask_deg), engine="reference")
        np.testing.assert_array_equal(swept.n_visible[index], alone.n_visible)


def test_the_surface_study_masks_the_approach_and_the_taxi_alike():
    job = SurfaceJob(studies.study({"visibility.masks_deg.galileo": 25}))
    mask_deg = np.where(np.array(job.orbits.systems) == "galileo", 25, 5)
    for sky in (job.approach_sky(job.gps_s, 0), job.problem(job.gps_s, 0, "gps-galileo-gast-f").ends):
        np.testing.assert_array_equal(sky.visible, sky.el_deg >= mask_deg)


def test_a_bad_mask_is_refused_by_its_key():
    assert "visibility.masks_deg.gps: 90 is out of range" in refusal(small_study, visibility__masks_deg={"gps": 90})
    assert "visibility.masks_deg.sbas: no such key" in refusal(small_study, visibility__masks_deg={"sbas": 5})
