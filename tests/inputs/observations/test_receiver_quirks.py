"""What real receivers and converters write, though the format does not foresee it."""

import bz2
import lzma
from dataclasses import replace

import numpy as np
import pytest

import fastint
from fastint import InputWarning
from fastint.inputs.observations.carrier_drift import without_carrier_drift
from fastint.inputs.observations.receiver import read_observations
from fastint.inputs.observations.signals import wavelength_m
from fastint.replay.inputs import load_replay
from tests.files.mutation import survivors
from tests.inputs.observations.samples import epoch, header, labelled, observation_text, value
from tests.inputs.observations.test_observation_files import assert_same
from tests.replay.studies import simulated

pytestmark = pytest.mark.filterwarnings("error::fastint.InputWarning")


@pytest.fixture
def read(tmp_path):
    def call(content, signals="l1l5"):
        (tmp_path / "a.obs").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations([str(tmp_path / "a.obs")], signals, "GE")

    return call


def with_more_records(text, records):
    return text.replace("0 14\n", f"0{14 + len(records):3}\n") + "".join(records)


def version_2(version, types, *fields, more=""):
    text = labelled(f"{version:9.2f}{'':11}{'OBSERVATION DATA':20}G", "RINEX VERSION / TYPE")
    text += labelled(f"{len(types):6}" + "".join(f"{name:>6}" for name in types), "# / TYPES OF OBSERV") + more
    record = "".join(f"{number:14.3f}  " for number in fields)
    return text + labelled("", "END OF HEADER") + f" 20  6 25 12  0  0.0000000  0  1G01\n{record}\n"


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_other_packing(read, pack):
    assert_same(read(pack(observation_text().encode())), read(observation_text()))


def test_a_satellite_split_over_two_records_or_two_epochs_is_joined(read):
    def half(bands):
        return epoch(0, measure=lambda *key: value(*key) if key[2][1] in bands else None)

    whole = read(observation_text(epochs=[0]))
    assert_same(read(header() + with_more_records(half("1"), half("25").splitlines(True)[1:])), whole)
    assert_same(read(header() + half("1") + half("25")), whole)
    assert_same(read(header() + half("1") + header() + half("25")), whole)


def test_a_satellite_listed_twice_names_the_line_and_keeps_the_first(read):
    rivals = epoch(0, measure=lambda *key: value(*key) + 5).splitlines(True)[3:5]
    line = header().count("\n") + 16
    with pytest.warns(InputWarning, match=rf"line {line}: this satellite is listed twice.*like it: 2\)"):
        found = read(header() + with_more_records(epoch(0), rivals))
    assert_same(found, read(observation_text(epochs=[0])))


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("fault", ["count too high", "count far too high", "count too low", "record lost"])
def test_a_miscounted_epoch_is_left_out_by_its_line(read, version, fault):
    count = {"count too high": 15, "count far too high": 999, "count too low": 13, "record lost": 14}[fault]
    lines = epoch(1, version).replace("  0 14", f"  0{count:3}").splitlines(True)
    before = header(version) + epoch(0, version)
    with pytest.warns(InputWarning, match=f"line {before.count(chr(10)) + 1}: the epoch has more or fewer records"):
        found = read(before + "".join(lines[: -1 if fault == "record lost" else None]) + epoch(2, version))
    assert_same(found, read(observation_text(version, epochs=[0, 2])))


def test_an_event_with_no_mark(read):
    event = f"{'':31}4  1\n" + labelled("EVENT", "COMMENT")
    assert_same(read(header() + epoch(0) + event + epoch(1) + epoch(2)), read(observation_text()))


@pytest.mark.parametrize(("flag", "moves"), [(2, True), (3, False)])
def test_an_antenna_may_move_from_the_start(read, flag, moves):
    event = f">{'':30}{flag}  1\n" + labelled(f"{2:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    assert read(header() + event + epoch(0)).antenna_moves is moves


def test_a_carrier_that_may_be_half_a_cycle_off_is_skipped(read):
    field = f"{value(1, 'G03', 'L1C'):14.3f}"
    found = read(observation_text().replace(f"{field}4", f"{field}2"))
    assert np.argwhere(np.isnan(found.carrier_m)).tolist() == [[0, 1, 2]]
    assert np.isfinite(found.code_m).all()


@pytest.mark.parametrize(
    "text",
    [
        version_2(2.12, ["CA", "LA"], 22e6, 115e6),
        version_2(2.12, ["L1", "C1", "LA", "CA"], 1, 2, 115e6, 22e6),
        version_2(2.20, ["C1", "L1"], 22e6, 1150e6, more=labelled(f"{10:6}{1:6}    L1", "OBS SCALE FACTOR")),
        version_2(2.20, ["C1", "L1"], 220e6, 1150e6, more=labelled(f"{10:6}", "OBS SCALE FACTOR")),
    ],
    ids=["2.12", "2.12 with P(Y)", "one scaled", "all scaled"],
)
def test_later_kinds_of_rinex_2(read, text):
    found = read(text, "l1")
    assert (found.codes, found.code_m.item()) == ({"G": ("C1C",)}, 22e6)
    assert found.carrier_m.item() == pytest.approx(115e6 * wavelength_m("L1C"))


def test_satellites_with_another_code_are_named(read):
    def measure(index, satellite, name):
        return None if name == ("C1C" if satellite in ("G02", "G09") else "C1W") else value(index, satellite, name)

    with pytest.warns(InputWarning, match="G02, G09 with C1W and not C1C"):
        read(observation_text(measure=measure))


def test_a_damaged_file_with_these_quirks_is_read_or_refused_by_name(tmp_path):
    twice = with_more_records(epoch(0), epoch(0).splitlines(True)[1:3])
    texts = [
        header() + twice + f"{'':31}3  0\n" + epoch(1),
        version_2(2.2, ["CA", "LA"], 2e7, 1e9, more=labelled(f"{10:6}", "OBS SCALE FACTOR")),
    ]
    for text in texts:
        found = survivors(tmp_path / "a.obs", text.encode(), lambda path: read_observations([str(path)], "l1", "GE"))
        assert all((np.diff(observations.gps_s) > 0).all() for observations in found)


def test_only_the_users_pattern_is_a_pattern(tmp_path):
    folder = tmp_path / "run [2]"
    folder.mkdir()
    for name in ("a1.rnx", "a2.rnx", "b.rnx"):
        (folder / name).touch()
    (folder / "study.toml").write_text('kind = "raim"\nobservations.files = "a[0-9].*"')
    study = fastint.load_study(folder / "study.toml")
    assert study.observations.files == (str(folder / "a1.rnx"), str(folder / "a2.rnx"))
    assert len(fastint.load_study(study, {"observations.files": f"{folder}/*.rnx"}).observations.files) == 3
    (folder / "a1.rnx").unlink()  # A store's study must still load.
    assert fastint.load_study(study.as_written()) == study


class TestCarrierDrift:
    @staticmethod
    def measured(signals, step="1s", duration="300s"):
        return load_replay(simulated(duration=duration, step=step), signals).rover.observations

    @pytest.mark.parametrize("signals", ["l1", "l1l5"])
    @pytest.mark.parametrize(("step", "duration"), [("1s", "8s"), ("1s", "300s"), ("30s", "2h")])
    def test_sound_carriers_are_left_alone_even_across_a_clock_jump(self, signals, step, duration):
        sound = self.measured(signals, step, duration)
        jumped = replace(sound, code_m=sound.code_m + 299_792.458 * (np.arange(len(sound.gps_s)) > 4)[:, None])
        assert without_carrier_drift(sound, "files") is sound
        assert without_carrier_drift(jumped, "files") is jumped

    @pytest.mark.parametrize("signals", ["l1", "l1l5"])
    @pytest.mark.parametrize(("rate_m_s", "from_s"), [(0.05, 0), (-0.9, 0), (50, 0), (0.9, 250)])
    def test_a_drift_is_taken_out(self, signals, rate_m_s, from_s):
        sound = self.measured(signals)
        drift_m = rate_m_s * (sound.gps_s - sound.gps_s[0] - from_s).clip(0)
        with pytest.warns(InputWarning, match="files: all carriers drift from their codes together"):
            mended = without_carrier_drift(replace(sound, carrier_m=sound.carrier_m + drift_m[:, None]), "files")
        # What is left is the mean of the codes' own noise.
        assert np.nanmax(np.abs(mended.carrier_m - sound.carrier_m)) < 2.5
