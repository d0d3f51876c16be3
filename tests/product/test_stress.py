"""Full disks, damaged stores, absurd input and hostile names: each gets a clear message, and nothing is lost."""

import gzip
import json
import subprocess
from pathlib import Path

import pytest

import fastint
from fastint.files import reading
from tests.helpers import COMMAND, assert_same_arrays, refusal, small_study

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")


@pytest.mark.parametrize("blocks", [8, 150])
def test_a_netcdf_export_on_a_full_disk(tmp_path, blocks):
    """The limit is passed first in the labels, and then in the levels."""
    fastint.run(small_study("raim", time__step="5s"), tmp_path / "a.zarr")
    command = ["sh", "-c", f'ulimit -f {blocks}; exec "$@"', "sh", *COMMAND, "export", "a.zarr", "--out", "a.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (
        2,
        "Error: a.nc was not written: File too large. Check the path and the free space.\n",
    )
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]


@pytest.mark.parametrize("kept_bytes", [0, 10, 2000, None])
def test_a_store_whose_root_is_cut_or_gone(tmp_path, kept_bytes):
    store, study = tmp_path / "a.zarr", small_study("raim")
    fastint.run(small_study("gic"), store, engine="reference")
    (store / "notes.txt").write_text("mine")
    root = store / "zarr.json"
    root.unlink() if kept_bytes is None else root.write_bytes(root.read_bytes()[:kept_bytes])
    for message in (refusal(fastint.open, store), refusal(fastint.run, study, store)):
        assert "is a fastint store, but its zarr.json" in message
        assert "overwrite=True" in message
    assert (store / "vpl").is_dir()
    assert_same_arrays(fastint.run(study, store, overwrite=True), fastint.run(study))
    assert not (store / "vpl").exists()
    assert (store / "notes.txt").read_text() == "mine"


def test_another_programs_damaged_store_is_never_replaced(tmp_path):
    (tmp_path / "zarr.json").write_text('{"zarr_format": 3, "node_')
    assert "never replaces" in refusal(fastint.run, small_study("raim"), tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("users.sites=" + "[" * 5000 + "]" * 5000, "32 deep"),
        ("users.sites=" + "[" * 40 + "]" * 40, "32 deep"),
        ("limits=" + "{a=" * 3000 + "1" + "}" * 3000, "32 deep"),
        ("sweep." + "araim." * 3000 + "a=[1]", "32 deep"),
        ("limits.val_m=" + "9" * 5000, "100 digits"),
        ("limits.val_m=" + "9" * 400, "100 digits"),
        ("limits.val_m=0x" + "f" * 9000, "100 digits"),
    ],
    ids=lambda value: value[:24],
)
def test_an_absurd_study_is_refused_from_a_file_or_a_change(cli, text, words):
    Path("a.toml").write_text(f'kind = "raim"\n{text}\n')
    for done in (cli("check", "a.toml"), cli("check", "raim-airports", "--set", text)):
        assert (done.code, words in done.err, len(done.err) < 300) == (2, True, True)


def test_an_absurd_study_is_refused_from_python():
    endless = {}
    endless["sweep"] = endless
    assert "32 deep" in refusal(fastint.load_study, {"kind": "raim"} | endless)
    assert "100 digits" in refusal(fastint.load_study, "raim-airports", {"limits.hal_m": 10**5000})


@pytest.mark.parametrize(
    ("key", "start", "repeated", "count", "words"),
    [
        ("users.sites", "name,lat,lon\nA,1,2\n", "\n", 2_000_000, "2,000,002 lines. The limit"),
        ("users.sites", "name,lat,lon\nA,1,2\n", "\r", 2_000_000, "2,000,002 lines. The limit"),
        ("users.sites", "name,lat,lon\nA,1,2\n", ",", 11_000_000, "line 3: it is over the limit"),
        ("users.sites", "name,lat,lon" + ",x" * 999 + "\n", "A,1,2\n", 70_000, "60,000,000 cells"),
        ("users.trajectory", "<gpx>", "<a/>", 5_000_001, "5,000,000 tags"),
        ("users.grid.region", '{"coordinates": [', "[],", 2_600_000, "5,000,000 values"),
        ("orbits.sources", '[{"OBJECT_NAME": "a", "MEAN_MOTION": 1},', "[],", 2_600_000, "5,000,000 values"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_small_packed_file_that_stands_for_too_much(tmp_path, key, start, repeated, count, words):
    (tmp_path / "a.gz").write_bytes(gzip.compress((start + repeated * count).encode(), 1))
    assert words in refusal(fastint.run, small_study("raim", **{key: str(tmp_path / "a.gz")}))


def test_many_lines_of_an_ordinary_length_are_within_the_limit():
    assert len(reading.decode_text(b"47.123,11.456\n" * 1_500_000, "a.csv")) == 21_000_000


def test_control_codes_in_a_name_do_not_reach_the_terminal(cli):
    name = "A\x1b[2J\x9b\u202e\nGo"
    text = json.dumps(name)
    Path("a.toml").write_text(
        f'kind = "raim"\nname = {text}\nusers.sites = [{{name = {text}, lat_deg = 47, lon_deg = 11}}]\n'
        'time.duration = "10min"\nlimits = {hal_m = 1, longest_outage = 60}'
    )
    runs = [cli("run", "a.toml", "--out", "a.zarr"), cli("check", "a.toml"), cli("compare", "a.zarr", "a.zarr")]
    runs += [cli("explain", "a.zarr", *how) for how in (["--worst"], ["--site", "B"])]
    assert [done.code for done in runs] == [0, 0, 0, 0, 2]
    for done in runs:
        assert "A\\x1b[2J\\x9b\\u202e" in done.out + done.err
        assert not {"\x1b", "\x9b", "\u202e"} & set(done.out + done.err)
    assert not any(line.startswith("Go") for line in runs[0].out.split("\n"))
    assert json.loads(cli("summary", "a.zarr", "--json").out)["sites"][0]["site"] == name
