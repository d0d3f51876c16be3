import json

import numpy as np
import pytest

import fastint
from fastint import report
from fastint.analysis import results as reading
from tests.figures.reading import cells, key
from tests.helpers import refusal
from tests.tiny_stores import BRIEF, GIC, GRID, SITES


def run(out=None, **changes):
    return fastint.run(GIC | {"time": BRIEF} | changes, out, engine="reference")


@pytest.fixture(scope="module")
def other_grid(tmp_path_factory):
    """A higher mask loses some cases, and a higher limit gains others."""
    path = tmp_path_factory.mktemp("compare") / "b.zarr"
    run(path, users=GRID, time=GIC["time"], visibility={"mask_deg": 10}, limits=GIC["limits"] | {"val_m": 15})
    return path


@pytest.mark.parametrize("block_values", [7, 10**6])
def test_cases_gained_and_lost_are_those_of_the_arrays(stores, other_grid, monkeypatch, block_values):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block_values)
    a, b = stores["grid"].load(), fastint.open(other_grid).load()
    found = fastint.compare(a, b.transpose())
    differences = {row["key"]: (row["a"], row["b"]) for row in found["differences"]}
    assert differences == {"visibility.mask_deg": (5, 10), "limits.val_m": (14, 15), "output.chunk_cases": (60, None)}
    assert 0 < found["cases_gained"] == (b.available > a.available).sum()
    assert 0 < found["cases_lost"] == (b.available < a.available).sum()
    assert found["availability_change"] == pytest.approx((found["cases_gained"] - found["cases_lost"]) / a.vpl.size)
    assert found["coverage_change"] == pytest.approx(
        fastint.summarize(b)["coverage"] - fastint.summarize(a)["coverage"]
    )
    assert found["levels"][0]["max_change_m"] == (b.vpl - a.vpl).where(np.isfinite(b.vpl)).max()


def test_the_command_prints_saves_and_never_overwrites(cli, stores, other_grid, tmp_path):
    arguments = ("compare", stores.path("grid"), other_grid, "--figure", "change.png")
    done = cli(*arguments)
    assert all(words in done.out for words in ("visibility.mask_deg", "coverage", "points", "cases gained"))
    assert (tmp_path / "change.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in cli(*arguments).err
    assert json.loads(cli(*arguments[:3], "--json").out) == fastint.compare(*arguments[1:3])


def test_the_map_has_each_users_change(stores, other_grid):
    a, b = stores["grid"], fastint.open(other_grid)
    ax = report.difference_plot(a, b)
    change = (b.available.sum("time") - a.available.sum("time")).values
    words = [key(ax)[int(index)].split()[0] for index in cells(ax).flat]
    assert words == [{1: "up", 0: "no", -1: "down"}[sign] for sign in np.sign(change).flat]
    assert {"up", "down"} <= set(words)
    assert report.difference_plot(a, b, level="vpl").get_title("left").startswith("Largest VPL of 12 epochs")


def test_sites_are_matched_by_name():
    a, b = run(), run(users={"sites": SITES[::-1]}, visibility={"mask_deg": 15})
    change = (b.vpl - a.vpl).where(np.isfinite(b.vpl))
    for row in fastint.compare(a, b)["sites"]:
        assert row["cases_lost"] == (b.available < a.available).sel(site=row["site"]).sum()
    ax = report.difference_plot(a, b)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), change.max("site"))
    assert "cases lost in B" in key(ax)


def test_statistics_are_compared_with_cases(stores):
    found = fastint.compare(stores["statistics"], stores["grid"])
    assert found["availability_change"] == pytest.approx(0, abs=1e-7)
    assert "cases_gained" not in found
    bars = report.difference_plot(stores["site-statistics"], run(limits={"val_m": 1})).patches
    np.testing.assert_allclose(
        [bar.get_width() for bar in bars], -100 * stores["site-statistics"].availability, atol=1e-4
    )


def test_variants_of_a_sweep(cli, stores):
    sweep, path = stores["sweep"], stores.path("sweep")
    options = ("--at", "case=$y_$", "--at-a", "visibility.mask_deg=5", "--at-b", "visibility.mask_deg=60", "--json")
    found = json.loads(cli("compare", path, path, *options).out)
    assert found["differences"] == [{"key": "visibility.mask_deg", "a": 5, "b": 60}]
    assert (found["cases_lost"], found["levels"][0]["now_infinite"]) == (3, 3)
    rows = fastint.compare(sweep.sel({"visibility.mask_deg": 5, "case": "$y_$"}), sweep)["sweep"]
    assert [row["cases_lost"] for row in rows] == (sweep.available == 0).sum(["time", "site"]).values.ravel().tolist()
    assert "A sweeps case" in refusal(fastint.compare, sweep.isel(case=[0]), sweep)
    assert "--at" in cli("compare", path, path, "--figure", "x.png").err


def test_a_file_that_changed_under_its_name_is_a_difference_and_warnings_come_along(tmp_path):
    horizon, found = tmp_path / "horizon.csv", []
    for height_deg in (10, 20):
        horizon.write_text(f"azimuth_deg,elevation_deg\n0,0\n90,{height_deg}\n180,0\n270,0\n")
        found.append(run(visibility={"horizon": str(horizon)}))
    compared = fastint.compare(found[0], found[1].assign_attrs(warnings='["Old."]'))
    assert [row["key"] for row in compared["differences"]] == ["SHA-256 of horizon.csv"]
    assert compared["warnings"] == ["B: Old."]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"users": GRID}, "users differ: A has a list of 4 sites, and B has a grid of 4 by 5"),
        ({"users": {"sites": SITES[:3]}}, 'sites differ: A has Zürich, "LSZH", which the other lacks'),
        ({"users": {"sites": [*SITES[:3], SITES[3] | {"lon_deg": 11.01}]}}, "not in the same places"),
        ({"time": BRIEF | {"step": "90min"}}, "times differ: A has 3 from 1993-06-27T00:00:00"),
        ({"time": BRIEF | {"start": "1993-06-27", "scale": "utc"}}, "02:00:00 UTC"),
        ({"time": BRIEF | {"start": "1993-06-28"}, "output": {"statistics_only": True}}, "times differ"),
    ],
)
def test_other_users_or_times_are_refused_with_the_reason(stores, changes, reason):
    assert reason in refusal(fastint.compare, stores["sites"].isel(time=slice(3)), run(**changes))


def test_grids_that_differ_are_refused(stores):
    grid = stores["grid"]
    assert "B has a grid of 3 by 5" in refusal(fastint.compare, grid, grid.isel(lat=slice(3)))
    assert "multipath" in refusal(fastint.compare, grid, stores["multipath"])
