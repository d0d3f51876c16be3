import pytest

from fastint.errors import choose_from, did_you_mean


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("rnp1", "rnp0.1"),
        ("rnp10", "rnp1"),
        ("rnp10", "rnp1.0"),
        ("raim", "rraim"),
        ("rraim", "raim"),
        ("raim", "araim"),
        ("G18", "G31"),
        ("G18", "E18"),
        ("G1", "G18"),
        ("lpv250", "lpv200"),
        ("lp", "lpv"),
        ("cat2", "cat3"),
        ("sbas", "gbas"),
        ("rnav", "lnav"),
        ("l1l2", "l1l5"),
        ("aad-c", "aad-a"),
        ("gps-gast-e", "gps-gast-f"),
        ("galileo30", "galileo24"),
        ("hpl", "vpl"),
        ("hal_m", "val_m"),
        ("ure_m", "ura_m"),
        ("height_ft", "height_m"),
        ("length_km", "length_m"),
        ("mask_rad", "mask_deg"),
        ("tau_max_s", "tau_min_s"),
        ("pfa", "pfa_vert"),
        ("ut1", "utc"),
    ],
)
def test_a_near_word_that_means_something_else_is_never_offered(typed, known):
    assert did_you_mean(typed, [known, "other"]) == f"Choose from: {known}, other."


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("LPV-200", "lpv200"),
        ("gsp24", "gps24"),
        ("ura", "ura_m"),
        ("sigma_vig", "sigma_vig_mm_km"),
        ("maskdeg", "mask_deg"),
        ("visibilty", "visibility"),
        ("visability", "visibility"),
        ("galilleo", "galileo"),
    ],
)
def test_a_misspelling_is_corrected(typed, meant):
    assert did_you_mean(typed, ["other", meant]) == f"Did you mean '{meant}'?"


def test_a_word_that_could_be_either_of_two_lists_them():
    assert did_you_mean("bias", ["bias_m", "bias_s"]) == "Choose from: bias_m, bias_s."


def test_a_long_list_says_how_much_is_left_out():
    assert choose_from(map(str, range(1000))).endswith("58, 59 and 940 more.")
