import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastint
from fastint.analysis import results as reading
from fastint.analysis.text import value_text
from fastint.histogram import Histograms
from tests.helpers import small_study

STUDY = small_study("mhss", time__step="10min", users__grid__step_deg=20, limits={"val_m": 22, "availability": 0.9})


def exact_percentiles(values, percent, **options):
    return np.percentile(values, percent, method="inverted_cdf", **options)


def test_figures_are_those_of_the_arrays():
    results = fastint.run(STUDY)
    summary, by_user = fastint.summarize(results), results.available.mean("time")
    assert summary == json.loads(json.dumps(summary, allow_nan=False))
    assert summary["cases"] == results.vpl.size
    assert summary["availability"] == pytest.approx(float((results.vpl <= 22).mean()))
    assert (
        0
        < summary["coverage"]
        == pytest.approx(float((by_user >= 0.9).weighted(np.cos(np.radians(results.lat))).mean()))
    )
    assert summary["coverage"] < 1
    assert summary["levels"][0]["p95_m"] == pytest.approx(exact_percentiles(results.vpl, 95), rel=1e-4)
    assert summary["unavailable"] == [{"cause": "vpl over its limit", "cases": int((results.vpl > 22).sum())}]


def test_each_level_is_held_against_its_own_limit():
    levels = fastint.summarize(fastint.run(small_study("araim")))["levels"]
    assert {row["level"]: row["limit_m"] for row in levels} == {"vpl": 35, "hpl": 40, "emt": 15, "sigma_acc": 1.87}


def test_least_mean_and_largest_for_all_cases_and_for_each_site(stores):
    results = stores["sites"].load().copy(deep=True)
    results.vpl[3, 1] = np.inf
    summary = fastint.summarize(results)
    (level,), finite = summary["levels"], results.vpl.where(np.isfinite(results.vpl))
    assert (level["min_m"], level["max_m"]) == (finite.min(), "inf")
    assert (level["mean_m"], level["infinite"]) == (pytest.approx(finite.mean().item()), np.isinf(results.vpl).sum())
    assert (summary["min_n_visible"], summary["max_n_visible"]) == (results.n_visible.min(), results.n_visible.max())
    for row in summary["sites"]:
        site = results.sel(site=row["site"])
        assert (row["vpl_min_m"], float(row["vpl_max_m"])) == (site.vpl.min(), site.vpl.max())
        assert row["vpl_mean_m"] == pytest.approx(finite.sel(site=row["site"]).mean().item())
        counts = [row[f"{name}_n_visible"] for name in ("min", "mean", "max")]
        assert counts == pytest.approx([reduce(site.n_visible.values) for reduce in (np.min, np.mean, np.max)])


def test_what_only_another_variant_has_is_unknown_and_not_zero():
    station = {"kind": "gbas", "gbas.station": [45, 7, 0], "gbas.critical": True, "limits.val_m": 3}
    study = small_study(
        users__sites=[[45.05, 7, 400]], sweep={"service": {"gbas": station, "gic": {"limits.val_m": 12}}}
    )
    results = fastint.run(study, engine="reference")
    row = fastint.summarize(results)["sweep"][1]
    assert (row["availability_open_sky"], row["mean_n_critical"]) == (None, None)
    limits = [fastint.summarize(results.sel(service=name))["levels"][0]["limit_m"] for name in ("gbas", "gic")]
    assert limits == ["val", 12]


@pytest.mark.parametrize("block_values", [5, 20, 100])
def test_summary_streams_in_bounded_blocks(tmp_path, monkeypatch, block_values):
    study = fastint.load_study(STUDY, {"time.step": "3h", "output.chunk_cases": 30})
    whole, sizes, read = fastint.summarize(fastint.run(study)), [], reading.read
    monkeypatch.setattr(reading, "BLOCK_VALUES", block_values)
    monkeypatch.setattr(reading, "read", lambda values: sizes.append(values.size) or read(values))
    assert fastint.summarize(fastint.run(study, tmp_path / "out.zarr")) == whole
    assert max(sizes) <= block_values


def test_statistics_only_keeps_each_users_figures():
    cases, kept = fastint.run(STUDY), fastint.run(fastint.load_study(STUDY, {"output.statistics_only": True}))
    assert "time" not in kept.dims
    np.testing.assert_allclose(kept.availability, cases.available.mean("time"), rtol=1e-6)
    exact = np.moveaxis(exact_percentiles(cases.vpl, kept.percentile, axis=0), 0, -1)
    assert ((kept.vpl_percentile >= exact) & (kept.vpl_percentile <= exact * 1.004)).all()
    for key in ("cases", "availability", "coverage"):
        assert fastint.summarize(kept)[key] == pytest.approx(fastint.summarize(cases)[key])


@pytest.mark.parametrize("statistics_only", [False, True])
def test_users_outside_the_region_do_not_count(tmp_path, statistics_only):
    (tmp_path / "region.csv").write_text("lat,lon\n-30,-10\n70,-10\n70,50\n")
    changes = {
        "users__grid__region": tmp_path / "region.csv",
        "output": {"statistics_only": statistics_only, "chunk_cases": 4},
    }
    results, everywhere = (
        fastint.run(small_study(limits__val_m=12, **changes)),
        fastint.run(small_study(limits__val_m=12)),
    )
    summary = fastint.summarize(results)
    assert 0 < summary["cases"] == 6 * results.in_region.sum() < 72
    assert summary["availability"] == pytest.approx(float(everywhere.available.where(results.in_region).mean()))
    assert statistics_only or (results.status.where(~results.in_region, 254) == 254).all()


@given(st.lists(st.one_of(st.floats(0.02, 2e5), st.sampled_from([0.0, np.inf, np.nan])), min_size=1, max_size=50))
def test_percentiles_err_only_upward_and_only_by_a_bin(values):
    histograms, known = Histograms(1, 8), np.array(values)[~np.isnan(values)]
    histograms.add(np.array(values)[:, None])
    ours = histograms.percentiles([50, 99.5, 100])[0]
    if not known.size:
        assert np.isnan(ours).all()
        return
    exact = exact_percentiles(known, [50, 99.5, 100])
    assert ((exact <= ours) & (ours <= exact * (1 + 2**-8))).all()


@pytest.mark.parametrize("samples", [60, 900], ids=["listed", "counted"])
def test_percentiles_of_several_series_added_in_parts(samples):
    values = np.random.default_rng(samples).lognormal(3, 1, (samples, 4))
    values[::2, 1], values[:, 2], values[::4, 3] = np.nan, np.nan, np.inf
    histograms = Histograms(4, 3)  # It has 196 bins.
    for part in np.array_split(values, 7):
        histograms.add(part)
    ours = histograms.percentiles([50, 90])
    assert np.isnan(ours[2]).all()
    for series in (0, 1, 3):
        exact = exact_percentiles(values[~np.isnan(values[:, series]), series], [50, 90])
        assert ((exact <= ours[series]) & (ours[series] <= exact * (1 + 2**-3))).all()


def test_a_share_is_never_rounded_up_to_all():
    assert value_text("availability", 1 - 1e-9) == "99.999 %"
    assert value_text("availability", 1.0) == "100.000 %"


def test_a_swept_limit_is_each_variants_own():
    results = fastint.run(small_study(time__step="3h", sweep={"limits.val_m": [10, 12]}), engine="reference")
    rows = fastint.summarize(results)["sweep"]
    assert [row["availability"] for row in rows] == [(results.vpl[0] <= val_m).mean() for val_m in (10, 12)]
    assert fastint.summarize(results.sel({"limits.val_m": 12}))["levels"][0]["limit_m"] == 12
