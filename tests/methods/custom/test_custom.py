"""A user's own algorithm."""

import json
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fastint
from fastint.engine.plan import plan_study
from fastint.study.given_function import giving
from fastint.tools.reporting import write_report
from fastint_kernels.core import compiling
from tests.helpers import assert_same_arrays, refusal, run_command, small_study
from tests.inputs.terrain.ground import wall, write_tile

SCALE_M = 5.0


def by_dop(sky, scale_m=None):
    dop2 = jnp.diag(jnp.linalg.inv(sky.geometry.T @ sky.geometry))
    scale_m = SCALE_M if scale_m is None else scale_m
    lowest_deg = jnp.where(sky.used, sky.elevation_deg, 90).min()
    return {"vpl": scale_m * jnp.sqrt(dop2[2]), "hpl": scale_m * jnp.sqrt(dop2[:2].sum()), "lowest_deg": lowest_deg}


def counted(sky, scale_m=1.0):
    return {"vpl": scale_m * sky.used.sum(), "hpl": 1.0, "second": (sky.constellation == 1).sum()}


def run(levels=counted, out=None, engine="jax", **changes):
    return fastint.run(small_study("custom", **changes), out, levels=levels, engine=engine)


def test_it_gets_the_sky_that_explain_shows_in_both_engines():
    fast, plain = (run(by_dop, engine=engine, limits__val_m=7) for engine in ("jax", "reference"))
    for name in ("vpl", "hpl", "lowest_deg", "available"):
        np.testing.assert_allclose(fast[name], plain[name], rtol=1e-9)
    assert (fast.available == (fast.vpl <= 7)).all()
    assert 0 < fast.available.mean() < 1

    case = fastint.explain(fast, worst=True, levels=by_dop)
    az, el = np.radians(
        [[row["azimuth_deg"], row["elevation_deg"]] for row in case["satellites"] if row["state"] == "used"]
    ).T
    matrix = np.column_stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el), 1 + 0 * el])
    assert float(fast.vpl.max()) == pytest.approx(5 * np.linalg.inv(matrix.T @ matrix)[2, 2] ** 0.5, rel=2e-3)
    assert "not the one that the run had" in refusal(fastint.explain, fast, worst=True, levels=counted)
    assert "levels=mine" in refusal(fastint.explain, fast, worst=True)


def test_sweeps_outages_and_statistics_work_and_a_parameter_compiles_nothing(monkeypatch):
    compiled, compile_one = [], compiling.Kernel._compile
    monkeypatch.setattr(
        compiling.Kernel, "_compile", lambda k, *a: compiled.append(k.function.__name__) or compile_one(k, *a)
    )
    changes = {"orbits__sources": "baseline", "sweep": {"custom.parameters.scale_m": [1, 2, 3]}, "outages__each": True}
    results = run(**changes)
    assert compiled.count("user_function") == 1
    assert (results.vpl == results["custom.parameters.scale_m"] * results.n_visible).all()
    assert (results.second.sel(outage="E01") < results.second.sel(outage="none")).any()
    assert (results.second.sel(outage="G01") == results.second.sel(outage="none")).all()
    statistics = run(output__statistics_only=True, **changes)
    np.testing.assert_allclose(statistics.availability, results.available.mean("time"))


def test_flights_terrain_and_solve_work(tmp_path):
    write_tile(tile := tmp_path / "N42E001.hgt", wall(603))
    approach = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 140}
    results = run(users={"trajectory": approach}, time={}, visibility={"terrain": str(tile), "terrain_range_m": 1000})
    assert (results.vpl == results.n_visible).all()
    assert (results.vpl_open_sky == results.n_visible_open_sky).all()
    assert (results.n_lost_terrain > 0).any()
    found = fastint.solve(
        small_study("custom"), "limits.val_m", "availability=1", between=(1, 20), tolerance=1, levels=counted
    )
    assert found["value"] == run().n_visible.max()


def test_a_level_that_is_no_number_is_infinite_and_has_a_cause():
    def awkward(sky):
        count = sky.used.sum()
        return {"vpl": jnp.select([count == 7, count == 8], [jnp.nan, -1.0], 1.0)}

    results = run(awkward)
    is_lost = results.n_visible.isin([7, 8])
    assert (np.isinf(results.vpl) == is_lost).all()
    assert (results.available == ~is_lost).all()
    causes = fastint.summarize(results)["unavailable"]
    assert causes == [{"cause": "the function gave no finite level", "cases": is_lost.sum()}]


def test_a_store_is_read_with_no_function_and_resumes_only_with_the_same(tmp_path, computed, monkeypatch):
    def scaled(sky):
        return counted(sky, SCALE_M)

    first = run(scaled, store := tmp_path / "mine.zarr", limits__val_m=40).load()
    computed.clear()
    assert_same_arrays(run(lambda renamed: counted(renamed, 5.0), store, limits__val_m=40), first)
    assert not computed
    monkeypatch.setitem(globals(), "SCALE_M", 5.000001)
    assert "the function given as levels computes something else" in refusal(run, scaled, store, limits__val_m=40)

    done = run_command("summary", store, "--json")
    assert json.loads(done.stdout)["worst_regions"][0]["most_weight"]
    assert "fastint has not checked" in done.stdout
    assert "levels=mine" in write_report(fastint.open(store), tmp_path / "page.html")[0].read_text("utf-8")
    assert "no study file or store holds" in refusal(fastint.run, store)


@pytest.mark.parametrize("wrapped", [lambda helper: helper, jax.jit], ids=["plain", "in a compiled helper"])
def test_a_large_table_in_the_function_is_part_of_what_it_is_known_by(wrapped):
    def fingerprint(table):
        look_up = wrapped(lambda count: jnp.asarray(table)[count])
        results = run(lambda sky: {"vpl": look_up(sky.used.sum())}, engine="reference", time__step="6h")
        return json.loads(results.attrs["basis"])[0]["function"]["fingerprint"]

    table = np.arange(5000.0)
    assert fingerprint(table) == fingerprint(table.copy()) != fingerprint(np.where(table == 2500, 0, table))


def test_it_goes_to_worker_processes(tmp_path):
    scale_m = 2.0
    study = small_study("custom")
    results = fastint.run(study, tmp_path / "s.zarr", levels=lambda sky: {"vpl": scale_m * sky.used.sum()}, workers=1)
    assert (results.vpl == 2 * results.n_visible).all()


def test_a_worker_with_another_version_of_it_is_refused(monkeypatch):
    study = small_study("custom")
    with giving(by_dop, study):
        pickled = pickle.dumps(plan_study(study, "reference"))
    monkeypatch.setitem(globals(), "SCALE_M", 6.0)
    assert "differs from the caller's" in refusal(pickle.loads, pickled)


def test_an_error_points_at_the_users_line():
    def helper(sky):
        return 1.0 if sky.used.sum() > 4 else 2.0

    message = refusal(run, lambda sky: {"vpl": helper(sky)})
    assert f"test_custom.py, line {helper.__code__.co_firstlineno + 1}, in helper (return 1.0 if" in message
    assert "jnp.where" in message


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        (lambda sky: sky.used.sum(), "numbers by name"),
        (lambda sky: {"vpl": sky.elevation_deg}, "'vpl' has shape (24,)"),
        (lambda sky: {"vpl": "high"}, "is a str"),
        (lambda sky: {"VPL": 1.0}, "Call it 'vpl'"),
        (lambda sky: {"hpl": 1.0, "vpl_m": 1.0}, "Call it 'vpl'"),
        (lambda sky: {"gdop": 1.0}, "nothing can be held against a limit"),
        (lambda sky: {"vpl": 1.0, "available": 1.0}, "Choose another name"),
        (lambda sky: {"vpl": 1.0, "../x": 1.0}, "Choose another name"),
        (lambda sky, ura_m: {"vpl": ura_m}, "custom.parameters"),
        (lambda sky: {"vpl": sky.los[0, 0]}, "AttributeError"),
        (False, "output.levels = false"),
        (None, "levels=mine"),
    ],
)
def test_a_bad_function_is_refused_before_any_work(levels, words, computed):
    assert words in refusal(run, levels)
    assert not computed


def test_a_function_that_would_not_be_used_is_refused():
    assert 'Set kind = "custom"' in refusal(fastint.run, small_study("gic"), levels=counted)


def test_a_function_that_counts_its_padding_is_a_warning():
    with pytest.warns(fastint.InputWarning, match="depends on the slots that are only padding"):
        run(lambda sky: {"vpl": sky.elevation_deg.mean()}, engine="reference", time__step="6h")
