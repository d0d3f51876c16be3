import numpy as np
import pytest

import fastint
from tests.helpers import assert_engines_agree, refusal, small_study

TIGHT = {"limits__val_m": 14, "limits__availability": 0.8}


def test_a_satellite_is_out_for_its_period_alone():
    period = {"satellite": "g2", "start": "1993-06-27T02:00", "end": "1993-06-27T04:00"}
    out = assert_engines_agree(small_study(outages__periods=[period]))
    whole, without = fastint.run(small_study()), fastint.run(small_study(orbits__exclude=["G02"]))
    np.testing.assert_array_equal(out.vpl[[0, 1, 4, 5]], whole.vpl[[0, 1, 4, 5]])
    np.testing.assert_array_equal(out.vpl[2:4], without.vpl[2:4])
    assert (whole.vpl[2:5] != without.vpl[2:5]).any(["lat", "lon"]).all()


def test_satellites_are_ranked_by_the_coverage_lost():
    summary = fastint.summarize(fastint.run(small_study(outages__each=True, **TIGHT)))
    ranking = summary["satellite_ranking"]
    assert len(ranking) == 24
    lost = [row["coverage_lost"] for row in ranking]
    assert lost == sorted(lost, reverse=True)
    alone = fastint.summarize(fastint.run(small_study(orbits__exclude=[ranking[0]["satellite_out"]], **TIGHT)))
    assert 0 < lost[0] == pytest.approx(summary["coverage"] - alone["coverage"])


def test_service_availability_weighs_the_states_and_states_its_error():
    probabilities = [0.7, 0.2, 0.09]
    study = small_study(
        outages={"probabilities": probabilities, "states_per_count": 276}, users__sites=[[10, 20], [50, 60]], **TIGHT
    )
    results = fastint.run(study)
    exact = fastint.summarize(results)
    by_count = [float(results.available.isel(outage=(results.outage_count == k).values).mean()) for k in range(3)]
    assert exact["service_availability"] == pytest.approx(np.dot(probabilities, by_count))
    assert exact["service_availability_error"] == 0
    sampled = fastint.summarize(fastint.run(fastint.load_study(study, {"outages.states_per_count": 30})))
    assert [row["sets_run"] for row in sampled["outage_states"]] == [1, 24, 30]
    assert (
        0
        < abs(sampled["service_availability"] - exact["service_availability"])
        < 3 * sampled["service_availability_error"]
    )


@pytest.mark.parametrize(
    ("outages", "message"),
    [
        ({"periods": [{"satellite": "G30"}]}, "G30 is not in"),
        ({"periods": [{"satellite": "G01", "start": "2020-01-02", "end": "2020-01-01"}]}, "not after start"),
        ({"probabilities": [0.9, 0.2]}, "add up to 1.1"),
        ({"probabilities": [0.1] * 8, "states_per_count": 5000}, "the limit is 2,000"),
    ],
)
def test_bad_outages_are_refused(outages, message):
    assert message in refusal(lambda: fastint.run(small_study(outages=outages)))
