"""A cut or corrupted file is refused with its line, or gives positions that are whole and plausible."""

import random
import re

import numpy as np
import pytest

from fastint.errors import InputError
from fastint.inputs.orbits import describe, load_orbits
from tests.inputs.orbits import samples
from tests.inputs.orbits.samples import NOON, fleet, glonass, kepler, rinex

pytestmark = pytest.mark.filterwarnings("error")
FILES = {
    "yuma": samples.yuma(fleet()),
    "sem": samples.sem(fleet()),
    "gsc": samples.gsc(samples.GALILEO),
    "tle": samples.tle() + samples.tle("E01", 90002),
    **{f"omm-{encoding}": samples.omm(encoding) for encoding in ("csv", "json", "kvn", "xml")},
    "rinex2": rinex([kepler(orbit, 2.11) for orbit in fleet(2)], 2.11),
    "rinex3": rinex([kepler(fleet()[0]), glonass(), kepler(samples.GALILEO[0])]),
    "rinex4": rinex([glonass(4.0, 5), kepler(fleet()[0], 4.0)], 4.0),
    "cnav": rinex([samples.modern(fleet()[0]), samples.modern(samples.Orbit("C20"), "CNV1")], 4.0),
    "sp3": samples.sp3(fleet(2)),
}
JUNK = ["", "x", " ", "\n", "\0", "nan", "inf", "1e999", "9" * 30, "-", ".", "é", "٣", "<", '"', "*", ">"]


def corrupted(text, rng):
    lines = text.split("\n")
    line, start = rng.randrange(len(lines)), rng.randrange(len(text))
    number = rng.choice(list(re.finditer(r"[\d.]+(?:[ED][-+]\d+)?", text)))
    return rng.choice(
        [
            text[:start] + rng.choice(JUNK) + text[start + rng.choice([0, 1, 1, 20]) :],
            text[: number.start()] + rng.choice(JUNK).rjust(len(number[0])) + text[number.end() :],
            "\n".join(lines[:line] + lines[line + 1 :]),
            "\n".join(lines[: line + 1] + lines[line:]),
        ]
    )


def loaded_or_refused(path):
    try:
        return load_orbits(path, near=NOON)
    except InputError as error:
        message = str(error)
    assert re.match(rf"{re.escape(str(path.resolve()))}, line \d+: ", message), message
    return None


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_never_moves_a_satellite(saved, kind):
    text, rng = FILES[kind], random.Random(kind)
    whole = load_orbits(saved(text), near=NOON)
    expected = dict(zip(whole.ids, whole.positions(NOON)[0], strict=True))
    refused = 0
    for length in [*rng.sample(range(1, len(text)), 50), *range(len(text) - 25, len(text))]:
        if orbits := loaded_or_refused(saved(text[:length], "cut")):
            np.testing.assert_array_equal(orbits.positions(NOON)[0], [expected[name] for name in orbits.ids])
        refused += orbits is None
    assert refused > 40


@pytest.mark.parametrize("kind", FILES)
def test_a_corrupted_file_gives_no_traceback_and_no_silent_nan(saved, kind):
    rng, refused = random.Random(kind), 0
    for _ in range(120):
        if orbits := loaded_or_refused(saved(corrupted(FILES[kind], rng), "corrupted")):
            assert describe(orbits)
            gps_s = [epoch for summary in orbits.summaries for epoch in summary.epochs_gps_s]
            radii_m = np.linalg.norm(orbits.usable_positions_m(gps_s), axis=-1)[:, orbits.healthy]
            assert ((radii_m > 6e6) & (radii_m < 8e7)).any(axis=0).all()
        refused += orbits is None
    assert refused > 30


def test_xml_entities_are_not_expanded(load):
    with pytest.raises(InputError, match="line 2: the XML declares entities"):
        load(FILES["gsc"].replace("?>\n", '?>\n<!DOCTYPE signalData [<!ENTITY a "01">]>').replace(">01<", ">&a;<"))
