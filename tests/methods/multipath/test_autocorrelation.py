import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from fastint.errors import InputError, InputWarning
from fastint.methods.multipath.autocorrelation import estimate_time_constant


def gauss_markov(tau_steps, shape, seed=0):
    return lfilter([1], [1, -np.exp(-1 / tau_steps)], np.random.default_rng(seed).standard_normal(shape))


def test_a_gauss_markov_series_gives_its_time_constant_and_three_times_that_to_decorrelate():
    found = estimate_time_constant(gauss_markov(20, 400_000) + 50, step_s=0.5)
    assert found.tau_s == pytest.approx(10, rel=0.04)
    assert found.decorrelation_s == pytest.approx(10 * np.log(20), rel=0.1)


def test_a_moving_average_has_a_triangular_autocorrelation():
    series = np.convolve(np.random.default_rng(1).standard_normal(400_000), np.ones(50), "valid")
    found = estimate_time_constant(series, decorrelated_below=0.1)
    assert (found.tau_s, found.decorrelation_s) == pytest.approx((50 * (1 - 1 / np.e), 45), rel=0.03)


def test_missing_samples_do_not_shorten_the_estimate():
    series = gauss_markov(20, 400_000)
    missing = np.random.default_rng(2).random(len(series)) < 0.4
    whole = estimate_time_constant(series).tau_s
    assert estimate_time_constant(np.where(missing, np.nan, series)).tau_s == pytest.approx(whole, rel=0.02)
    masked = np.ma.array(np.where(missing, 999, series), mask=missing)
    assert estimate_time_constant(masked).tau_s == pytest.approx(whole, rel=0.02)


def test_several_series_give_the_median_whatever_their_lengths_and_sizes():
    slow, middle, quick = gauss_markov(100, 9000) * 1e6, gauss_markov(20, 20_000), gauss_markov(3, 5000)
    assert estimate_time_constant([slow, middle, quick]).tau_s == estimate_time_constant(middle).tau_s


def test_rows_columns_and_lists_agree():
    rows = gauss_markov(5, (3, 2000))
    expected = estimate_time_constant(rows).tau_s
    assert estimate_time_constant(pd.DataFrame(rows.T)).tau_s == expected
    assert estimate_time_constant(rows.tolist()).tau_s == expected
    assert estimate_time_constant(pd.Series(rows[0])).tau_s == estimate_time_constant(rows[0]).tau_s


def test_a_short_record_warns():
    with pytest.warns(InputWarning, match="longer records"):
        estimate_time_constant(gauss_markov(500, 600))


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ([], {}, "at least 8"),
        (3.0, {}, "real numbers"),
        ("multipath", {}, "real numbers"),
        (np.ones(50), {}, "constant"),
        (np.full(50, np.nan), {}, "0 values"),
        (np.r_[np.arange(20), np.inf], {}, "sample 20"),
        (np.arange(200.0).reshape(100, 2), {}, "each row is a series"),
        (np.arange(50).astype("datetime64[s]"), {}, "without times"),
        (np.arange(50), {"step_s": 0}, "step_s"),
        (np.arange(50), {"decorrelated_below": 1}, "decorrelated_below"),
    ],
)
def test_bad_input_is_refused(series, options, message):
    with pytest.raises(InputError, match=message):
        estimate_time_constant(series, **options)
