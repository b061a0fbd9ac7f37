"""Values in any country's hand are read as meant, or said to be ambiguous."""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorbal import RotorbalError
from rotorbal.text import doubts, lists, notation, units
from rotorbal.text.doubtful_masses import mass_doubt

OUNCE_G = 28.349523125


@pytest.mark.parametrize(
    "typed",
    [
        "2.950", "2,950", "2 950", "2\u202f950", "2'950", "2.950,0", "2,950.0", "２９５０", "٢٩٥٠",
        "2950 cpm", "2.950 U/min", "2950 1/min", "2950/min", "2950 min⁻¹", "2950 min-1",
        "2950 tr/min", "2950 r.p.m.", "“2950”", "'2950 RPM'", "2950 rev/min",
    ],
    ids=ascii,
)  # fmt: skip
def test_a_speed(typed):
    assert notation.positive(typed, "rpm", units.SPEED) == 2950


@pytest.mark.parametrize(
    ("typed", "rpm"),
    [("147.312", 147.312), ("750.000", 750), ("2.950 Hz", 177), (2.955, 2.955), ("12.5000", 12.5)],
)
def test_a_speed_whose_point_is_a_decimal_one(typed, rpm):
    assert notation.positive(typed, "rpm", units.SPEED) == pytest.approx(rpm)


@pytest.mark.parametrize("typed", ["12.500", "12,500", "10.125", "120.000"])
def test_a_speed_that_could_be_either_is_questioned_with_two_ways_to_write_it(typed):
    told = []
    with doubts.heard_by(lambda doubt: told.append(doubt.message)):
        try:
            assert notation.speed(typed) == float(typed)
        except RotorbalError as refusal:
            told.append(str(refusal))
            assert "," in typed
        slow, fast = sorted(map(notation.speed, re.findall(r" (\d[\d.]*\d)", told[0])))
    assert len(told) == 1
    assert fast == pytest.approx(1000 * slow)


@pytest.mark.parametrize(
    ("typed", "ounces"),
    [
        ("1/4 oz", 0.25), ("1½ oz", 1.5), ("1 ½oz", 1.5), ("¾ oz.", 0.75), ("1 1/2 ozs", 1.5),
        ("1-1/2 OZ", 1.5), ("1/16 lb.", 1), ("１．５　ｏｚ", 1.5),
        ("1 000 oz", 1000), ("0,125oz", 0.125),
    ],
    ids=ascii,
)  # fmt: skip
def test_a_mass(typed, ounces):
    assert notation.positive(typed, "g", units.MASS) == pytest.approx(ounces * OUNCE_G)


@pytest.mark.parametrize(
    "typed", ['6"', "6”", "6″", "6''", "6 in.", "'6 in'", "5 8/8 inch"], ids=ascii
)
def test_a_length(typed):
    assert notation.positive(typed, "mm", units.LENGTH) == pytest.approx(152.4)


@pytest.mark.parametrize(
    "typed", ["10²", "1/0", "1,2,3", "1 2", "1.2.3", "1.000.5", "1e3.5"], ids=ascii
)
def test_what_is_no_number(typed):
    with pytest.raises(RotorbalError):
        notation.number(typed)


@pytest.mark.parametrize(
    ("typed", "peak"),
    [
        ("10 mm/s pk", 10), ("10 pk", 10), ("10mm/s(0-p)", 10), ("10 mm/s p-p", 5), ("10 pp", 5),
        ("10 mm/s Pk-Pk", 5), ("10 peak to peak", 5), ("10 mm/s RMS", 10 * math.sqrt(2)),
        ("10rms", 10 * math.sqrt(2)), ("10 mm/s eff.", 10 * math.sqrt(2)), ("1 ips pk", 25.4),
    ],
)  # fmt: skip
def test_a_detector_is_converted(typed, peak):
    assert notation.amplitude(typed, "mm/s", None) == pytest.approx(peak)
    assert notation.vibration(f"{typed}@90", "mm/s", "pk-pk") == pytest.approx(2j * peak)


def test_a_detector_may_follow_the_angle():
    assert notation.vibration("10@0 pk-pk", "um", None) == 5
    assert notation.vibration("10@0 pk", "um", "pk-pk") == 20


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("1,5, 2,5", [1.5, 2.5]), ("1,5;2,5", [1.5, 2.5]), ("1,5 2,5", [1.5, 2.5]),
        ("0,5, 1, 2", [0.5, 1, 2]), ("1,50, 2,50", [1.5, 2.5]), ("1,5g,2,5g", [1.5, 2.5]),
        ("1,2,5", [1, 2, 5]), ("1, 2, 5", [1, 2, 5]), ("1，2、5", [1, 2, 5]),
        ("1.5,2, 5", [1.5, 2, 5]),
        ("0,120,240", [0, 120, 240]), ("0,120,-120", [0, 120, -120]), ("0 120 240", [0, 120, 240]),
        ("0,90, 180,270", [0, 90, 180, 270]), ("1/4 1/2 1 1/2", [0.25, 0.5, 1.5]),
        ("500; 1 250", [500, 1250]), ("-20,150", [-20, 150]),
    ],
    ids=ascii,
)  # fmt: skip
def test_a_list(typed, values):
    assert [notation.quantity(item, "g", units.MASS) for item in lists.numbers(typed)] == values


@pytest.mark.parametrize("typed", ["1,5, 10", "1,5,2,5", "0,5,1", "1,250, 2,500", "1,250;5"])
def test_a_stock_that_could_be_either(typed):
    with pytest.raises(RotorbalError, match="could mean"):
        lists.inventory(lists.numbers(typed), notation.number)


@given(
    st.integers(1000, 999_999_999), st.integers(0, 99), st.sampled_from([",.", ".,", " ,", "'."])
)
def test_any_grouped_number_reads_back(whole, cents, marks):
    typed = f"{whole:,}".replace(",", marks[0]) + f"{marks[1]}{cents:02}"
    assert notation.number(typed) == pytest.approx(whole + cents / 100, rel=1e-12)


PIECES = [*"0159.,;/ -+e@x:=½²٢５，“”'°#", "000", "950", "oz", "rms", "rpm", "CW", "hole", " to "]
READERS = (
    notation.number,
    notation.degrees,
    notation.sample_rate,
    notation.grade,
    notation.speed,
    lambda text: len(lists.masses(text)),
    lambda text: notation.quantity(text, "g", units.MASS),
    lambda text: notation.whole(text, 10**6),
    lambda text: notation.positive(text, "rpm", units.SPEED),
    lambda text: abs(notation.vibration(text, "mm/s", None)),
    lambda text: len(mass_doubt(text, "g")),
    lambda text: sum(lists.counts(text, 500)),
    lambda text: len(lists.ends(text) + lists.names_or_count(text)),
    lambda text: sum(lists.inventory(lists.numbers(text), notation.number)),
)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_is_a_finite_value_or_a_refusal(text):
    for read in READERS:
        with suppress(RotorbalError):
            assert math.isfinite(read(text))
