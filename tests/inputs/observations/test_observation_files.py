import gzip

import hatanaka
import numpy as np
import pytest

from fastint import InputWarning
from fastint.inputs.observations import receiver, text
from fastint.inputs.observations.receiver import read_observations
from fastint.inputs.orbits.timescales import to_gps_s
from tests.files.mutation import survivors
from tests.helpers import refusal
from tests.inputs.observations.samples import START, epoch, header, labelled, observation_text, value

pytestmark = pytest.mark.filterwarnings("error::fastint.InputWarning")


@pytest.fixture
def read(tmp_path):
    def call(*contents, signals="l1l5", codes=None):
        paths = [tmp_path / f"file{index}.obs" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations(list(map(str, paths)), signals, "GE", codes)

    return call


def assert_same(first, second):
    for name in ("gps_s", "code_m", "carrier_m", "lost_lock", "antenna_enu_m"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


@pytest.mark.parametrize("version", [2.11, 3.04, 4.0])
def test_every_version_gives_the_values_written(read, version):
    found = read(observation_text(version, late_s=0.004, lost={("G03", "L5Q")}))
    assert found.satellites == (*(f"G{prn:02d}" for prn in range(1, 13)), "E11")
    np.testing.assert_allclose(found.gps_s - to_gps_s(START, "gps"), [0.004, 30.004, 60.004], atol=1e-6)
    for column, satellite in enumerate(found.satellites):
        assert found.code_m[:, 2, column].tolist() == [value(2, satellite, "C1C"), value(2, satellite, "C5Q")]
    assert found.carrier_m[1, 1, 4] == pytest.approx(value(1, "G05", "L5Q") * 0.254828049, rel=1e-8)
    assert np.flatnonzero(found.lost_lock[0]).tolist() == [2]  # An indicator of 4 is no slip.
    assert found.antenna_enu_m[0].tolist() == [0.25, -0.5, 1.5]


@pytest.mark.parametrize(
    "saved",
    [
        lambda plain: gzip.compress(hatanaka.rnx2crx(plain.encode())),
        lambda plain: hatanaka.rnx2crx(plain.encode()).replace(b"\n", b"\r\n") + b"\r\n  \r\n",
        lambda plain: plain.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda plain: plain.encode("utf-16"),
        lambda plain: plain.replace("TEST", "TØST").rstrip("\n"),
        lambda plain: f"\n{plain}\n\n",
    ],
)
@pytest.mark.parametrize("version", [2.11, 3.04])
def test_files_as_people_save_them(read, saved, version):
    assert_same(read(saved(observation_text(version))), read(observation_text(version)))


def test_several_files_in_any_order_or_joined_are_one_record(read):
    early, late, whole = (observation_text(epochs=span) for span in (range(3), range(2, 5), range(5)))
    assert_same(read(late, early), read(whole))
    assert_same(read(early + late), read(whole))
    assert "1 repeated epochs" in read(early, late).notes[-1]


def test_two_receivers_are_not_merged(read):
    other = observation_text(measure=lambda *place: value(*place) + 5)
    assert "observations.base" in refusal(read, observation_text(), other)
    with pytest.warns(InputWarning, match="several markers"):
        read(observation_text(), header(marker="ELSE") + epoch(7))


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_event_records(read, version):
    def event(flag, *lines):
        return (">" + " " * 30 if version >= 3 else " " * 28) + f"{flag}{len(lines):3}\n" + "".join(lines)

    raised = labelled(f"{2:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    body = [epoch(0, version), event(4, labelled("> a remark", "COMMENT")), event(5), epoch(0, version, flag=6)]
    body += [epoch(1, version, flag=1), event(3, raised), epoch(2, version)]
    found = read(header(version) + "".join(body))
    np.testing.assert_array_equal(found.code_m, read(observation_text(version)).code_m)
    assert found.lost_lock.all(axis=1).tolist() == [False, True, False]
    assert found.antenna_enu_m[:, 2].tolist() == [1.5, 1.5, 2]
    assert found.antenna_moves


def test_time_systems_and_scale_factors(read):
    first = labelled(f"{2020:6}{6:6}{25:6}{12:6}{0:6}{0:13.7f}     GLO", "TIME OF FIRST OBS")
    found = read(header(more=first + labelled("G   10   1 C1C", "SYS / SCALE FACTOR")) + epoch(0))
    assert found.gps_s[0] == to_gps_s(START, "gps") + 18
    assert found.code_m[:, 0, 0].tolist() == [value(0, "G01", "C1C") / 10, value(0, "G01", "C5Q")]


def test_blank_zero_and_negative_values(read):
    odd = {"G01": None, "G02": 0.0, "G03": -0.125}
    found = read(observation_text(measure=lambda k, name, code: odd.get(name, value(k, name, code))))
    np.testing.assert_array_equal(found.code_m[0, 0, :3], [np.nan, np.nan, -0.125])


def test_the_choice_of_codes(read):
    found = read(observation_text(), signals="l1l2")
    assert found.codes == {"G": ("C1W", "C2W"), "E": ("C1C", "C5Q")}
    assert "C1W with L1C" in found.notes[0]
    rare = observation_text(measure=lambda k, name, code: None if code == "C1W" and k else value(k, name, code))
    assert read(rare, signals="l1l2").codes["G"] == ("C1C", "C2W")
    assert read(observation_text(), signals="l1l2", codes={"G": ("C1C", "C2W")}).codes["G"] == ("C1C", "C2W")


def test_a_missing_signal_is_named_with_what_the_file_has(read):
    def without_l5(systems):
        return observation_text(measure=lambda k, name, code: None if code[1] == "5" and name[0] in systems else 2e7)

    assert 'for signals = "l1l5"' in refusal(read, without_l5("GE"))
    with pytest.warns(InputWarning, match="no GPS measurements .* C1C C1W C2W C5Q"):
        assert read(without_l5("G")).satellites == ("E11",)


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("cut", [8, 200, 1400])
def test_a_cut_file_keeps_its_whole_epochs(read, version, cut):
    with pytest.warns(InputWarning, match=r"file0.obs, line \d+: the file is cut off"):
        assert_same(read(observation_text(version)[:-cut]), read(observation_text(version, range(2))))


def test_other_damage_is_refused_by_line(read):
    plain = observation_text()
    assert "line 9: C1C should be a number" in refusal(read, plain.replace("20100001.000", "201OOOO1.000"))
    assert "line 23: expected the start of an epoch" in refusal(read, plain.replace("> 2020 06 25 12 00 30", "x"))
    assert "line 8: '2020 13" in refusal(read, plain.replace("> 2020 06", "> 2020 13"))
    assert "without a whole epoch" in refusal(read, header())
    assert "orbits.sources" in refusal(read, plain.replace("OBSERVATION DATA", "NAVIGATION DATA "))
    assert "Compact RINEX is cut off" in refusal(read, hatanaka.rnx2crx(plain)[:-100])


def test_the_size_limits(read, monkeypatch):
    monkeypatch.setattr(receiver, "MOST_EPOCHS", 5)
    assert "file1.obs takes" in refusal(read, observation_text(), observation_text(epochs=range(3, 6)))
    monkeypatch.setattr(text, "MOST_EXPANDED_BYTES", 1000)
    assert "more than the limit" in refusal(read, hatanaka.rnx2crx(observation_text()))


@pytest.mark.parametrize(("version", "compact", "count"), [(2.11, False, 120), (3.04, False, 120), (3.04, True, 40)])
def test_mutants_are_read_or_refused(tmp_path, version, compact, count):
    plain = observation_text(version).encode()
    data = hatanaka.rnx2crx(plain) if compact else plain
    for found in survivors(tmp_path / "a.obs", data, lambda path: read_observations([str(path)], "l1l5", "GE"), count):
        assert (np.diff(found.gps_s) > 0).all()
        assert not np.isinf(found.code_m).any()
