import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest

import fastint
from fastint.error_models.multipath import exact_tau_s
from fastint.methods.multipath.draws import draw
from fastint.methods.multipath.reference import histories
from fastint.methods.multipath.settings import MultipathSettings
from fastint_kernels.multipath.pcg64 import Jump, Uint128, output


def study(chunk_cases=None, **keys):
    return {"kind": "multipath", "multipath": keys, "output": {"chunk_cases": chunk_cases}}


@pytest.fixture(scope="module")
def results():
    return fastint.run(study(runs=4000))


def test_percentiles_agree_with_table_8(results):
    paper = {30.0: (36, 48, 196), 100.0: (82, 116, 287)}
    for smoothing_s, (p5, p50, p95) in paper.items():
        ours = np.percentile(results["tau_smoothed"].sel(smoothing_s=smoothing_s), [5, 50, 95])
        assert ours[:2] == pytest.approx([p5, p50], rel=0.1)
        assert ours[2] == pytest.approx(p95, rel=0.2)


def test_only_the_estimates_are_kept(results):
    assert {name: variable.dims for name, variable in results.data_vars.items()} == {
        "tau_raw": ("run",),
        "tau_smoothed": ("run", "smoothing_s"),
    }


def test_the_summary_has_the_exact_values_beside_the_simulated(results):
    rows = {(row["smoothing_s"], row["source"]): row for row in fastint.summarize(results)["time_constants_s"]}
    exact = {0: [5, 7, 14, 170, 900], 30: [35.5, 37.9, 46.4, 202.9, 930.5], 100: [105.1, 107.3, 115.1, 287, 1006]}
    for smoothing_s, expected in exact.items():
        row = rows[smoothing_s, "exact"]
        assert [row[key] for key in ("min", "p5", "p50", "p95", "max")] == pytest.approx(expected, abs=0.06)
    assert rows[0, "simulated"]["p50"] == np.median(results["tau_raw"])


def test_a_run_is_the_same_for_any_chunking_and_number_of_runs(results):
    few = fastint.run(study(runs=45, chunk_cases=7))
    for name in ("tau_raw", "tau_smoothed"):
        np.testing.assert_array_equal(few[name], results[name][:45])
    assert not np.isin(fastint.run(study(runs=45, seed=1))["tau_raw"], few["tau_raw"]).any()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        # Lags beyond the quick transform's padding, a filter as slow as the process, and an odd length.
        {"duration_s": 250.5, "step_s": 0.5, "smoothing_s": [600, 40], "remove_mean": False}
        | {"distribution": "uniform", "tau_min_s": 40, "tau_max_s": 40},
        {"duration_s": 501, "smoothing_s": [1, 5000]}
        | {"distribution": "log-uniform", "tau_min_s": 0.01, "tau_max_s": 50_000},
    ],
)
def test_the_kernel_matches_histories_filtered_sample_by_sample(keys):
    ours, reference = (fastint.run(study(runs=48, **keys), engine=engine) for engine in ("jax", "reference"))
    for name in ("tau_raw", "tau_smoothed"):
        np.testing.assert_allclose(ours[name], reference[name], rtol=2e-4)


def test_long_histories_tend_to_the_exact_time_constants():
    keys = {"distribution": "uniform", "tau_min_s": 14, "tau_max_s": 14, "smoothing_s": [14, 600]}
    found = fastint.run(study(runs=32, duration_s=200_000, **keys), engine="reference").mean("run")
    assert found["tau_raw"] == pytest.approx(14, rel=0.01)
    assert found["tau_smoothed"].values == pytest.approx([exact_tau_s(14, 14), exact_tau_s(14, 600)], rel=0.05)
    assert exact_tau_s(14, 14) == pytest.approx(14 * 2.1461932)  # The root of (1 + x) e^-x = 1/e.


def test_histories_start_in_the_steady_state():
    draws = draw(MultipathSettings(duration_s=200), 0, 3000)
    series = np.array([histories(*one, 20.0, np.array([30.0])) for one in zip(*draws[:2], strict=True)])
    for sample in (0, 15, -1):
        assert np.cov(series[:, :, sample].T) == pytest.approx(np.array([[1, 0.4], [0.4, 0.4]]), rel=0.1)


def test_the_draws_are_normal_white_and_distributed_as_set():
    noise, _, tau_s = draw(MultipathSettings(duration_s=16), 0, 50_000)
    assert kstest(noise.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(noise.T) - np.eye(16)).max() < 0.02
    shares = [(tau_s <= limit_s).mean() for limit_s in (4.999, 7, 14, 170, 535, 900)]
    assert shares == pytest.approx([0, 0.05, 0.5, 0.95, 0.975, 1], abs=0.005)


@given(st.lists(st.floats(1e-3, 1e5), min_size=5, max_size=5))
def test_the_distribution_rises_through_its_percentiles(values):
    keys = ("tau_min_s", "tau_p5_s", "tau_p50_s", "tau_p95_s", "tau_max_s")
    settings = MultipathSettings(**dict(zip(keys, sorted(values), strict=True)))
    assert settings.tau_quantile_s(np.array([0.05, 0.5, 0.95, 1])) == pytest.approx(sorted(values)[1:])
    assert (np.diff(np.log(settings.tau_quantile_s(np.linspace(0, 1, 200)))) >= -1e-9).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"runs": 0}, "runs"),
        ({"duration_s": "10d"}, "864,000 samples"),
        ({"smoothing_s": [30, 30]}, "twice"),
        ({"smoothing_s": 0.5}, "less than one step"),
        ({"tau_p50_s": 200}, "out of order"),
        ({"distribution": "uniform", "tau_p5_s": 6}, "no meaning"),
        ({"duration_s": 20, "smoothing_s": 10_000}, "Raise duration_s"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(fastint.InputError, match=message):
        fastint.run(study(**keys))


def test_a_table_that_would_be_ignored_is_refused():
    with pytest.raises(fastint.InputError, match=r"\[time\] has no effect"):
        fastint.run(study() | {"time": {"duration": "4h"}})


@given(st.integers(0, 2**64), st.integers(0, 2**40), st.integers(1, 70))
def test_jumps_give_numpys_own_stream(seed, skipped, words):
    stream = np.random.PCG64(seed).advance(skipped)
    generator = stream.state["state"]
    states = Jump.one_step(generator["inc"]).repeated(1 + words).of(Uint128.of(generator["state"]))
    np.testing.assert_array_equal(output(states)[1:], stream.random_raw(words))
