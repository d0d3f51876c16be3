import subprocess
import sys

import numpy as np
import pytest
from matplotlib import dates
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text

import fastint
from fastint import report
from fastint.figures import bins, canvas, maps, sky
from fastint.reference import sky as reference_sky
from tests.figures.reading import causes, cells, key, line
from tests.helpers import small_study
from tests.tiny_stores import AWKWARD_NAMES

STORE_FOR = {
    "availability_map": "grid",
    "bias_table": "surface",
    "coasting_levels": "surface",
    "critical_satellites": "gbas",
    **dict.fromkeys(("give_map", "service_area_map"), "sbas"),
    "ground_track": "scan",
    "level_map": "statistics",
    "levels_over_time": "flight",
    "maps_by_number_in_view": "grid",
    "outage_causes": "grid",
    "outage_chart": "scan",
    "satellite_ranking": "outages",
    "satellites_over_time": "sites",
    "site_availability": "site-statistics",
    "site_levels": "sites",
    "sweep_curves": "sweep",
    "time_constants": "multipath",
    **dict.fromkeys(("errors_over_time", "exclusion_chart", "measured_and_predicted", "receiver_track"), "replay"),
    **dict.fromkeys(("monitor_tests", "residuals_by_satellite", "smoothing_differences", "stanford_diagram"), "replay"),
}


def with_values(results, name, place, value):
    results = results.load().copy(deep=True)
    results[name].values[place] = value
    return results


TESTED_ELSEWHERE = {
    "difference_plot",
    "flight_profile",
    "measured_time_constants",
    "multipath_by_elevation",
    "siting_map",
    "sky_plot",
    "vdb_line_of_sight",
}


@pytest.mark.parametrize("name", sorted(set(report.__all__) - TESTED_ELSEWHERE))
def test_each_figure_draws_on_the_axes_given_and_refuses_other_results(stores, name):
    mine, other = Figure().subplots(2)
    assert getattr(report, name)(stores[STORE_FOR[name]], mine) is mine
    assert mine.has_data()
    assert mine.figure.axes == [mine, other]
    assert not other.has_data()
    with pytest.raises(fastint.InputError, match=f"{name} needs"):
        getattr(report, name)(stores["grid" if name == "time_constants" else "multipath"])


def test_figures_leave_matplotlib_alone_and_need_no_jax(stores, tmp_path):
    script = f"""
import sys, matplotlib, fastint
before = dict(dict.items(matplotlib.rcParams))
from fastint import report
report.save_main_figure(fastint.open({str(stores.path("grid"))!r}), {str(tmp_path / "map.pdf")!r})
assert dict(dict.items(matplotlib.rcParams)) == before
assert not {{"matplotlib.pyplot", "jax"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert b"/Type3" not in (tmp_path / "map.pdf").read_bytes()


def test_an_unselected_sweep_is_refused_with_the_cure(stores):
    with pytest.raises(fastint.InputError, match=r"results.sel\(\{'visibility.mask_deg': 5\}\)"):
        report.levels_over_time(stores["sweep"])


def test_a_share_on_the_edge_of_a_class_belongs_to_it():
    shares = [1, 999 / 1000, 0.9989, 199 / 200, 0.99, 0.95, 0.9499, 0.5, 0.49]
    assert maps.availability_class(np.array(shares)).tolist() == [0, 0, 1, 1, 2, 3, 4, 6, 7]


def test_availability_classes_can_be_told_apart_without_colour():
    grey = maps.shades(8)[:, :3] @ [0.299, 0.587, 0.114]
    assert (np.diff(grey) < -0.07).all()


def test_the_map_shows_each_user_across_the_date_line(stores):
    results = stores["grid"]
    ax = report.availability_map(results)
    assert key(ax) == ["all 12 epochs", "≥ 90", "≥ 75", "≥ 50", "< 50"]
    for share, index in zip(results["available"].mean("time").values.flat, cells(ax).flat, strict=True):
        bounds = [101, 100, 90, 75, 50, 0]
        assert bounds[int(index) + 1] <= 100 * share < bounds[int(index)]
    assert ax.get_xlim() == (130, 230)
    assert ax.xaxis.get_major_formatter()(200, 0) == "160°W"
    coasts = next(artist for artist in ax.collections if isinstance(artist, LineCollection))
    hawaii = (360 - 155.5, 19.6)
    assert np.hypot(*(np.concatenate(coasts.get_segments()) - hawaii).T).min() < 1


def test_outside_the_region_is_not_called_not_computed(stores):
    results = stores["region"]
    ax = report.availability_map(results)
    np.testing.assert_array_equal(cells(ax) == -1, ~results["in_region"].values)
    assert "not computed" not in key(ax) + key(report.levels_over_time(results))


def test_a_level_map_has_the_limit_as_an_edge_and_shows_infinity_and_gaps(stores):
    results = with_values(stores["grid"], "vpl", np.s_[:, 0, :4], [14, 14.0001, np.inf, np.nan])
    ax = report.level_map(results)
    at_limit, over, infinite = (key(ax)[int(index)] for index in cells(ax)[0, :3])
    assert (at_limit.split()[-1], over.split()[0], infinite) == ("14", "14", "infinite")
    assert np.isnan(cells(ax)[0, 3])
    assert key(ax)[-1] == "not computed"


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"level": "vlp"}, "vpl"), ({"percentile": 0}, "above 0"), ({"percentile": 80}, "keeps only")],
)
def test_bad_options_of_a_level_map(stores, options, cause):
    with pytest.raises(fastint.InputError, match=cause):
        report.level_map(stores["statistics"], **options)


@pytest.mark.parametrize(
    ("options", "expected", "title"),
    [
        ({"level": "n_visible"}, lambda r: r.n_visible.mean("time"), "Mean number of satellites"),
        ({"level": "n_visible", "statistic": "min"}, lambda r: r.n_visible.min("time"), "Least number"),
        ({"level": "VPL", "statistic": "max"}, lambda r: r.vpl.max("time"), "Largest VPL"),
        ({"level": "mine", "percentile": 100}, lambda r: r.mine.max("time"), "Mine not exceeded 100 %"),
        ({"level": "status"}, lambda r: 100 * (r.status > 0).mean("time"), "Share of the time at which status"),
    ],
)
def test_any_variable_can_be_mapped(stores, options, expected, title):
    results = with_values(stores["grid"], "status", np.s_[:5, 1, 2], 2)
    results = results.assign(mine=(results.n_visible - results.vpl).drop_attrs())
    ax = report.level_map(results, **options)
    assert ax.get_title("left").startswith(title)
    edges = [-np.inf, *(float(label.split()[-1]) for label in key(ax)[:-1]), np.inf]
    assert len(set(cells(ax).flat)) > 1
    for value, index in zip(expected(results).values.flat, cells(ax).astype(int).flat, strict=True):
        assert edges[index] - 1e-6 < value <= edges[index + 1] + 1e-6


def test_any_variable_can_be_plotted_with_its_own_unit(stores):
    results = stores["gbas"]
    for name, label in (("d_v", "D_V (m)"), ("vdop", "VDOP"), ("n_critical", "n_critical")):
        ax = report.levels_over_time(results, level=name)
        assert ax.get_ylabel() == label
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), results[name][:, 0])
    (bar,) = report.site_levels(results, level="vdop").patches
    assert bar.get_width() == pytest.approx(results.vdop.mean().item())
    with pytest.raises(fastint.InputError, match=r"results.sel\(satellite='G01'\)"):
        report.levels_over_time(results, level="critical")


def test_bars_over_the_limit_differ_in_more_than_colour(stores):
    results = with_values(stores["sites"], "vpl", np.s_[:], [13, 14, 14.01, 20])
    ax = report.site_levels(results)
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, False, True, True]
    assert ax.patches[1].get_facecolor() != ax.patches[2].get_facecolor()
    assert [text.get_text() for text in ax.texts][1:3] == ["14.00 m", "14.01 m, over"]


def test_a_flight_is_drawn_against_open_sky_and_its_limit(stores):
    results = stores["flight"]
    ax = report.levels_over_time(results)
    assert (results["vpl"] > results["vpl_open_sky"]).any()
    np.testing.assert_array_equal(line(ax, "VPL").get_ydata(), results["vpl"])
    np.testing.assert_array_equal(line(ax, "open sky").get_ydata(), results["vpl_open_sky"])
    assert list(line(ax, "limit, 14 m").get_ydata()) == [14, 14]
    assert causes(ax) == ["VPL over its limit"]


def test_a_reduced_series_keeps_its_peak_and_its_infinity(stores, monkeypatch):
    monkeypatch.setattr(bins, "MOST_BINS", 4)
    ax = report.levels_over_time(with_values(stores["flight"], "vpl", [3, 20], [61.0, np.inf]))
    assert len(line(ax, "VPL").get_ydata()) == 4
    assert line(ax, "VPL").get_ydata().max() == 61 < ax.get_ylim()[1]
    assert len(line(ax, "infinite").get_xdata()) == 1


def test_the_outage_chart_tells_shadowing_from_open_sky_outages(stores):
    results = stores["scan"].load()
    expected = np.where(results["available"] == 1, 0, np.where(results["available_open_sky"] == 1, 2, 1))
    assert set(expected.flat) == {0, 1, 2}
    np.testing.assert_array_equal(cells(report.outage_chart(results)), expected.T)


def test_missing_chunks_are_drawn_as_not_computed(stores, tmp_path):
    ax = report.levels_over_time(stores.cut_short("grid", tmp_path / "cut.zarr"))
    assert ax.get_title("left").startswith("INCOMPLETE")
    assert "not computed" in key(ax)


def test_sweep_curves_follow_the_summary_and_mark_infinity(stores):
    results = stores["sweep"]
    ax = report.sweep_curves(results)
    expected = 100 * results["available"].mean(["time", "site"]).values.T
    np.testing.assert_allclose([artist.get_ydata() for artist in ax.lines], expected, rtol=1e-6)
    assert key(report.sweep_curves(results, measure="vpl_p99.5_m", along="case"))[-1] == "infinite"
    with pytest.raises(fastint.InputError, match="Did you mean 'availability'"):
        report.sweep_curves(results, measure="availabilty")


def test_the_bias_table_has_each_value_in_its_place(stores):
    results = with_values(stores["surface"], "max_bias", np.s_[0, 0, 1, 2], [0.1, -np.inf])
    texts = {text.get_position(): text.get_text() for text in report.bias_table(results).texts}
    assert (texts[0, 7], texts[1, 7]) == ("0.1", "none")


def test_many_sites_are_cut_to_the_worst_and_the_title_says_so(stores, monkeypatch):
    monkeypatch.setattr(canvas, "MOST_BARS", 2)
    results = stores["sites"]
    ax = report.site_availability(results)
    lowest = np.sort(100 * results["available"].mean("time").values)[:2]
    np.testing.assert_allclose(sorted(bar.get_width() for bar in ax.patches), lowest, rtol=1e-6)
    assert "2 worst of 4 sites" in ax.get_title("left")


def test_names_stay_text_in_figures(stores):
    ax = report.site_availability(stores["sites"])
    ax.figure.draw_without_rendering()  # Mathtext would fail on "$x^$".
    assert [text.get_text().replace(r"\$", "$") for text in ax.get_yticklabels()] == AWKWARD_NAMES


def test_the_aircraft_shadow_matches_the_reference_path():
    random = np.random.default_rng(1)
    los = random.normal(size=(50, 3))
    los /= np.linalg.norm(los, axis=1, keepdims=True)
    for attitude in random.uniform([-60, -20, 0], [60, 20, 360], (10, 3)):
        drawn = sky.body_elevation_deg(reference_sky.azimuth_deg(los), np.degrees(np.arcsin(los[:, 2])), attitude)
        np.testing.assert_allclose(drawn, reference_sky.body_elevation_deg(los, *attitude), atol=1e-9)


@pytest.mark.parametrize("projection", [None, "polar"])
def test_the_sky_plot_puts_hidden_satellites_under_the_horizon(stores, projection):
    explanation = fastint.explain(stores["sites"], worst=True)
    ax = Figure().add_subplot(projection=projection)
    assert report.sky_plot(explanation, ax) is ax
    polar = ax if projection else ax.child_axes[0]
    assert (polar.get_theta_offset(), polar.get_theta_direction()) == (np.pi / 2, -1)
    terrain = polar.collections[1].get_paths()[0]
    under = {
        label.split(" (")[0]: terrain.contains_points(marks.get_xydata()).tolist()
        for label, marks in zip(key(polar), polar.lines, strict=False)
    }
    assert set(under["hidden by terrain"]) == {True}
    assert set(under["used"]) == {False}
    above = {row["satellite"] for row in explanation["satellites"] if row["elevation_deg"] >= 0}
    assert above <= {text.get_text() for text in polar.findobj(Text)}


@pytest.mark.parametrize(
    "names",
    [
        [f"Chicago O'Hare International Airport, threshold of runway {end}" for end in ("32L", "32R")],
        [f"Chicago O'Hare International, runway {end}, at the decision height of 200 ft" for end in ("32L", "32R")],
        [f"{'a' * 30}{x}{'b' * 60}{y}{'c' * 30}" for x in "12" for y in "12"],
    ],
)
def test_long_names_are_never_cut_to_the_same_label(stores, names):
    results = stores["sites"].isel(site=slice(len(names))).assign_coords(site=names)
    labels = [text.get_text() for text in report.site_availability(results).get_yticklabels()]
    assert len(set(labels)) == len(names)
    assert max(map(len, labels)) <= 40
    assert len(names) > 2 or ("32L" in labels[0] and "32R" in labels[1])


def test_a_selection_of_a_grid_is_mapped_where_it_lies(stores):
    results = stores["grid"].load()
    whole = cells(report.availability_map(results))
    some = report.availability_map(results.isel(lat=[3, 0], lon=[4, 3]).transpose())
    np.testing.assert_array_equal(cells(some), [whole[0, 3:], [-1, -1], whole[3, 3:]])
    assert some.collections[0].get_coordinates()[:, 0, 1].tolist() == [-30, -10, 30, 50]
    np.testing.assert_array_equal(cells(report.availability_map(results.isel(lon=1))), whole[:, 1:2])


def test_a_region_is_outlined_with_its_file_or_without(stores):
    results = stores["region"]
    (ring,) = report.availability_map(results).collections[-1].get_segments()
    assert sorted(map(tuple, ring[:-1])) == [(-12, 35), (-12, 62), (32, 35)]
    moved = results.assign_attrs(inputs=results.attrs["inputs"].replace('": "', '": "0'))
    edges = report.availability_map(moved).collections[-1].get_segments()
    inside = results.in_region.values
    assert len(edges) == 2 * (inside.any(0).sum() + inside.any(1).sum())  # A staircase is as long as its box.


def test_figures_show_as_out_all_that_the_windows_do(stores):
    results = with_values(stores["sites"].isel(site=[0, 1]), "available", np.s_[:], 1)
    results.available[5, 0] = 0
    (window,) = fastint.summarize(results)["outage_windows"]
    assert np.flatnonzero(cells(report.outage_chart(results))[0]).tolist() == [4, 5]
    (shading,) = report.levels_over_time(results.isel(site=0)).collections
    ends = dates.date2num([np.datetime64(window[end]) for end in ("start", "end")])
    np.testing.assert_allclose(shading.get_paths()[0].get_extents().intervalx, ends, atol=1e-9, rtol=0)


def test_a_constellations_own_mask_is_explained_and_drawn():
    study = small_study(users__sites=[[45, 7, 0]], time__offsets_s=[0], visibility__masks_deg={"gps": 25})
    explanation = fastint.explain(fastint.run(study, engine="reference"))
    assert {row["state"] for row in explanation["satellites"] if 5 < row["elevation_deg"] < 25} == {"below the mask"}
    assert "gps mask, 25°" in key(report.sky_plot(explanation))
