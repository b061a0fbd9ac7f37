import datetime
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorbal import RotorbalError
from rotorbal.text import notation
from rotorbal.text.figures import angle_text, clock_text, write_vector
from tests.rotorbal.captures import polar


@given(st.integers(0, 12), st.integers(0, 59), st.sampled_from(["{}:{:02}", " {:02}:{:02} "]))
def test_an_hour_is_30_degrees_from_12_at_the_mark(hours, minutes, form):
    expected = (30 * hours + 30 * minutes / 60) % 360
    assert notation.degrees(form.format(hours, minutes)) == expected
    assert notation.vector("5@" + form.format(hours, minutes)) == pytest.approx(polar(5, expected))


@given(st.floats(-720, 720))
def test_a_shown_clock_angle_reads_back_to_half_a_minute(angle_deg):
    apart = notation.degrees(clock_text(angle_deg)) - angle_deg
    assert abs((apart + 180) % 360 - 180) <= 0.25 + 1e-9


@given(st.floats(0, 360))
def test_the_degrees_and_the_clock_of_an_instruction_are_one_angle(angle_deg):
    in_degrees, on_clock = angle_text(angle_deg, clock=True).split()
    assert notation.degrees(in_degrees) == notation.degrees(on_clock.strip("()"))


@given(st.floats(0, 360) | st.integers(0, 720).map(lambda minutes: minutes / 2))
def test_writing_as_on_a_clock_loses_nothing(angle_deg):
    written = write_vector(polar(5, angle_deg), clock=True)
    assert notation.vector(written) == pytest.approx(polar(5, angle_deg), abs=1e-5)


@given(st.text("0123456789:-., o'clock°٤", max_size=12))
def test_anything_typed_with_a_colon_is_an_angle_within_a_turn_or_is_refused(text):
    with suppress(RotorbalError):
        assert 0 <= notation.degrees(text + ":" + text[::-1][:2]) < 360


@pytest.mark.parametrize("typed", ["3 o'clock", "3 O’Clock", "3:00 o'clock", datetime.time(3)])
def test_other_ways_to_write_an_hour(typed):
    assert notation.has_clock(typed)
    assert notation.degrees(typed) == 90


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("4:75", "60 minutes"),
        ("4:60", "60 minutes"),
        ("13:00", "12 hours"),
        ("90:00", "12 hours"),
        ("4:5", "two digits"),
        ("4:", "two digits"),
        ("-4:30", "two digits"),
        ("4:30°", "two digits"),
        ("4:30:15", "two digits"),
    ],
)
def test_what_no_clock_shows_is_refused(typed, cause):
    with pytest.raises(RotorbalError, match=cause):
        notation.vector(f"5@{typed}")


def test_a_clock_angle_is_found_among_values_and_not_among_names():
    assert notation.has_clock([{"left": ["2@0", "5@4:30"]}, None])
    assert not notation.has_clock({"clock: 4:30": ["2@0", 12]})
