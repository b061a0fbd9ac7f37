import pytest

from daq import DaqError
from daq.encoding import decode

TEXT = 'name = "Lüfter – 8,6 @ 63°"\r\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_comes_back_however_it_was_saved(encoding):
    assert decode(TEXT.encode(encoding)) == TEXT


def test_a_legacy_character_at_the_very_end_is_kept():
    assert decode("7@63 café".encode("cp1252")) == "7@63 café"


def test_a_named_code_page_is_used_but_a_byte_order_mark_outranks_it():
    assert decode("вал".encode("cp1251"), encoding="windows-1251") == "вал"
    assert decode("вал".encode("utf-16"), encoding="cp1252") == "вал"


@pytest.mark.parametrize(
    ("data", "encoding"),
    [(TEXT.encode("utf-16")[:-1], None), (b"\xff", "utf-8"), (b"a", "klingon"), (b"a", "rot13")],
)
def test_broken_text_and_unknown_encodings_are_refused(data, encoding):
    with pytest.raises(DaqError, match=r"(?i)utf-8"):
        decode(data, encoding=encoding)
