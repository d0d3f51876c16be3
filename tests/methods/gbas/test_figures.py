import numpy as np
import pytest

import fastint
from fastint import report
from fastint.methods.gbas.maps import sums_by_number_in_view
from tests.helpers import refusal, small_study


@pytest.fixture(scope="module")
def grid():
    return fastint.run(small_study("gbas", gbas__critical=True, visibility__mask_deg=15))


def planned(results):
    return [figure.name for figure in fastint.load_study({"kind": "gbas"}).method.figures(results)]


@pytest.mark.parametrize("name", ["n_critical", "vdop"])
def test_each_map_is_of_the_epochs_with_that_number_in_view(grid, name):
    sums, cases = sums_by_number_in_view(grid, name)
    assert set(cases) == set(np.unique(grid.n_visible))
    for count in cases:
        np.testing.assert_array_equal(cases[count], (grid.n_visible == count).sum("time"))
        np.testing.assert_allclose(sums[count], grid[name].where(grid.n_visible == count).sum("time"))


def test_the_maps_share_one_key_and_refuse_a_number_never_in_view(grid):
    figure = report.maps_by_number_in_view(grid, level="vdop", in_view=[6, 7]).figure
    assert [panel.get_title("left") for panel in figure.axes] == ["6 in view", "7 in view"]
    assert "never that number" in [text.get_text() for text in figure.legends[0].get_texts()]
    assert "no case has 30" in refusal(report.maps_by_number_in_view, grid, in_view=30)


def test_a_report_ends_with_the_papers_figures(grid):
    assert planned(grid)[-3:] == [f"{name}-by-number-in-view" for name in ("n_critical", "vpl", "vdop")]
    assert planned(grid.isel(lat=0, lon=0))[-2:] == ["d_v-over-time", "b_v-over-time"]
