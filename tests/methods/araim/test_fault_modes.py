import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from fastint.reference import fault_modes as plain
from fastint_kernels.araim import fault_modes as tables
from fastint_kernels.araim.bounded.cross_pairs import CrossPairs
from fastint_kernels.araim.bounded.tables import bound_table
from fastint_kernels.core.bits import pack, unpack

PRIORS = st.sampled_from([0, 1e-8, 1e-6, 1e-5, 3e-5, 1e-4, 8e-4])


def as_sets(modes):
    flags = unpack(modes.removed[0], modes.removed.shape[-1] * 64)
    return {
        frozenset(np.flatnonzero(row).tolist()): p for row, p in zip(flags, modes.prior[0, 0], strict=True) if row.any()
    }


def assert_same_modes(constellation, p_sat, p_const, exposure=1.0, excluded=0, p_exclusion_thres=1.0):
    p_sat, p_const = np.array([p_sat, p_sat * exposure]), np.array([p_const, p_const * exposure])
    modes, unmonitored = plain.monitored_modes(
        *plain.fault_events(constellation, *p_sat, *p_const), 8e-8, 0.05, p_exclusion_thres
    )
    table = tables.monitored_modes(
        tables.Events(constellation[None], p_sat[:, None], p_const), 8e-8, 0.05, p_exclusion_thres
    )
    assert table.unmonitored[0] == pytest.approx(unmonitored, abs=1e-14)
    gone = pack(np.arange(len(constellation)) == excluded)[None]
    for ours, theirs in (
        (table, modes),
        (tables.after_exclusion(table, gone), plain.after_exclusion(modes, frozenset([excluded]))),
    ):
        assert as_sets(ours) == pytest.approx({mode.removed: mode.prior for mode in theirs}, rel=1e-9, abs=0)
    return modes, unmonitored


@given(
    st.lists(st.tuples(st.integers(0, 3), PRIORS), min_size=1, max_size=14),
    st.tuples(*[PRIORS] * 4),
    st.sampled_from([1, 2]),
)
def test_tables_match_the_reference_and_leave_little_unmonitored(satellites, p_const, exposure):
    constellation, p_sat = map(np.array, zip(*sorted(satellites), strict=True))
    _, unmonitored = assert_same_modes(constellation, p_sat, np.array(p_const), exposure)
    assert unmonitored <= 8e-8
    assert_same_modes(constellation, p_sat, np.array(p_const), exposure, p_exclusion_thres=9e-7)


def test_a_rare_constellation_fault_is_passed_over_where_the_other_may_be_excluded():
    sky = (np.repeat([0, 1], [8, 10]), np.repeat([1e-5, 3e-5], [8, 10]), np.array([1e-8, 2e-4]), 2.5)
    first = frozenset(range(8))
    assert first in {mode.removed for mode in assert_same_modes(*sky)[0]}
    assert first not in {mode.removed for mode in assert_same_modes(*sky, p_exclusion_thres=9e-7)[0]}


def test_more_satellites_than_one_word_holds():
    modes, _ = assert_same_modes(np.repeat([0, 1], 35), np.full(70, 1e-5), np.full(2, 1e-4), excluded=66)
    assert frozenset(range(35, 70)) in {mode.removed for mode in modes}


def test_usual_priors_need_each_satellite_and_each_constellation():
    modes, _ = assert_same_modes(np.repeat([0, 1], 8), np.full(16, 1e-5), np.full(2, 1e-4))
    assert sorted(len(mode.removed) for mode in modes) == [1] * 16 + [8, 8]


@pytest.mark.parametrize("p_thres", [1e-3, 8e-8, 1e-12])
def test_the_most_faults_at_once_follow_the_binomial_tail(p_thres):
    priors = np.array([0, 1e-6, 1e-4, 1e-2, 0.3, 0.99])
    expected = np.maximum((binom.sf(np.arange(30)[:, None], 30, priors) > p_thres).sum(axis=0), 2)
    events = np.tile(priors[:, None], 30)
    assert tables.most_simultaneous(events, p_thres).tolist() == expected.tolist()
    assert [tables.most_simultaneous(row[None], p_thres).item() for row in events] == expected.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_the_short_cut_past_pairs_gives_the_table_that_listing_them_does(seed):
    random = np.random.default_rng(seed)
    count, slots = 3 + seed % 2, 47 + seed % 3
    sizes = random.choice([0, 1, 2, 3, *[7, 9, 10, 11] * 4], (150, count))
    constellation = np.array([np.repeat([*range(count), -1], [*row, slots - row.sum()]) for row in sizes])
    p_sat = random.choice([0, 1e-6, 1e-5, 1e-5, 2e-5], constellation.shape)
    p_sat[::5, :4] = 2e-3 if seed % 2 else 3e-4  # Pairs that are always monitored, or three faults at once.
    p_const = random.choice([1e-4, 2e-4], count)
    events = tables.Events(constellation, np.array([p_sat, p_sat * (1 + seed % 2)]), np.array([p_const, p_const]))
    choice = (8e-8, [0.01, 0.01, 5e-6][seed % 3])

    def table_of(modes):
        return bound_table([modes], np.zeros((1, 1, len(sizes)), np.uint64), constellation, count, True)

    listed, pairs = tables.monitored_modes(events, *choice), CrossPairs(events, *choice)
    assert 0.02 < pairs.holds.mean() < 0.9
    for ours, theirs in zip(pairs.added_to(table_of(pairs.other_modes)), table_of(listed), strict=True):
        np.testing.assert_allclose(ours[..., pairs.holds] * 1.0, theirs[..., pairs.holds] * 1.0, rtol=1e-12)
    np.testing.assert_allclose(pairs.other_modes.unmonitored[pairs.holds], listed.unmonitored[pairs.holds], rtol=1e-9)
