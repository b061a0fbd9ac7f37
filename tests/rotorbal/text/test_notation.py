import cmath
import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorbal import RotorbalError
from rotorbal.files.spreadsheet import csv_text
from rotorbal.text import notation, units
from rotorbal.text.figures import write_vector
from tests.rotorbal.captures import polar


@pytest.mark.parametrize(
    ("typed", "grams", "degrees"),
    [
        ("8,6 @ 63°", 8.6, 63),
        ("10 g @ -90", 10, 270),
        ("7.2∠238", 7.2, 238),
        ("0,125 KG at 12,5 deg", 125, 12.5),
        ("1 oz @ −30", 28.349523125, 330),
        ("\u00a02.5\u00a0@\u00a0400 ", 2.5, 40),
        ("25e-1@0", 2.5, 0),
    ],
)
def test_a_vector_is_read_as_people_type_it(typed, grams, degrees):
    assert notation.vector(typed, "g", units.MASS) == pytest.approx(polar(grams, degrees))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("nan@0", "not a number"),
        ("1@inf", "not a number"),
        ("1e999@0", "beyond any real value"),
        ("-2@0", "negative"),
        ("1,234@0", "could mean 1234 or 1.2340"),
        ("1 23@0", "not a number"),
        ("1.23,5@0", "not a number"),
        ("2 mm@0", "cannot be converted"),
        ("2@1 rad", "not an angle"),
        ("2", "not a vector"),
        ("2@3@4", "not a vector"),
    ],
)
def test_a_doubtful_vector_is_refused_with_its_cause(typed, cause):
    with pytest.raises(RotorbalError, match=cause):
        notation.vector(typed, "g", units.MASS)


@given(st.floats(1e-9, 1e9), st.floats(-720, 720))
def test_a_written_vector_reads_back(size, degrees):
    value = polar(size, degrees)
    assert notation.vector(write_vector(value)) == pytest.approx(value, rel=2e-6)


@given(st.text() | st.text("0123456789.,e+-@∠° gknaif"))
def test_any_text_is_a_finite_vector_or_a_refusal(text):
    try:
        value = notation.vector(text, "g", units.MASS)
    except RotorbalError:
        return
    assert cmath.isfinite(value)


@given(st.text())
def test_no_text_becomes_a_spreadsheet_formula(text):
    (_, (cell,)) = csv.reader(io.StringIO(csv_text(["name"], [[text]])))
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
